//! Function literals, recursive groups and polymorphic definitions.
//!
//! A recursive function counts down, so it ends. The members of a group share a result type, but
//! each has parameters of its own:
//!
//! ```text
//! let rec v1 v3 v4 v5 = if v3 <= 0 then (digest of v4 and v5) else v2 (v3 - 1) [v4]
//! and v2 v6 v7 = if v6 <= 0 then (digest of v7) else v1 (v6 - 1) 2.5 "a" - (digest of v7)
//! ```

use super::profile::Topic;
use super::scope::Generator;
use super::ty::{Holder, Ty};

/// A recursive function, whose first parameter is the count and is not listed.
#[derive(Clone)]
struct Signature {
    name: String,
    params: Vec<Ty>,
}

/// The member of a recursive group that is being written.
struct Member<'a> {
    group: &'a [Signature],
    /// The member after this one, or the first.
    next: &'a Signature,
    result: &'a Ty,
    /// Whether the group is like an automaton, with only tail calls between its members.
    is_a_state: bool,
    count: String,
    /// A digest of its parameters.
    digest: String,
}

impl Generator {
    pub fn lambda(&mut self, ty: &Ty) -> Option<String> {
        let Ty::Fun(param, result) = ty else {
            return None;
        };
        self.scoped(|this| {
            let written = this
                .tries(Topic::Annotations, 25)
                .then(|| this.written_type(param));
            let pattern = this.irrefutable(param);
            let pattern = written.map_or(pattern.clone(), |written| {
                format!("({pattern} : {written})")
            });
            // A curried function is no deeper than one of a tuple.
            let is_curried = this.depth > 0 && matches!(**result, Ty::Fun(..));
            Some(format!(
                "(fun {pattern} -> {})",
                if is_curried {
                    this.main_part(result)
                } else {
                    this.expression(result)
                }
            ))
        })
    }

    /// `let rec`, whose functions stay in scope with their counts supplied.
    pub fn recursive_definition(&mut self, _: &Ty) -> Option<String> {
        let result = self.type_of_a_definition();
        let (text, group) = self.recursive_group(&result);
        for Signature { name, params } in &group {
            let count = self.choices.below(6);
            self.declare(&format!("({name} {count})"), &Ty::curried(params, &result));
        }
        Some(text)
    }

    /// `let rec`, and at once a call of one of its functions or a choice between two.
    pub fn recursive_call(&mut self, result: &Ty) -> Option<String> {
        let (text, group) = self.recursive_group(result);
        let call = |this: &mut Self| {
            let count = this.phrase("count");
            this.call(&group, &count)
        };
        Some(if group.len() > 1 && self.choices.chance(60) {
            format!(
                "({text} in\nif {} then {} else {})",
                self.leaf(&Ty::Bool),
                call(self),
                call(self)
            )
        } else {
            format!("({text} in\n{})", call(self))
        })
    }

    pub fn digest_of_a_recursive_call(&mut self, _: &Ty) -> Option<String> {
        let result = self.mixed_type();
        self.scoped(|this| {
            this.depth = 1;
            this.recursive_call(&result)
                .map(|call| this.digest(&call, &result))
        })
    }

    /// An `int`, a `float` or most likely a reference, which are each passed in their own way.
    fn mixed_type(&mut self) -> Ty {
        match self.choices.below(4) {
            0 => Ty::Int,
            1 => Ty::Float,
            _ => self.any_type(1),
        }
    }

    fn recursive_group(&mut self, result: &Ty) -> (String, Vec<Signature>) {
        let size = 1 + usize::from(self.choices.chance(25) || self.tries(Topic::Signatures, 50));
        let size = size + usize::from(self.tries(Topic::Signatures, 15));
        let group: Vec<Signature> = (0..size)
            .map(|_| Signature {
                name: self.fresh(),
                params: self.parameter_types(result),
            })
            .collect();
        let is_automaton = size > 1 && self.choices.chance(35);
        let members: Vec<String> = group
            .iter()
            .map(|own| {
                self.shrinkable(|this| {
                    this.scoped(|this| this.member(own, &group, result, is_automaton))
                })
            })
            .collect();
        (format!("let rec {}", members.join("\nand ")), group)
    }

    fn parameter_types(&mut self, result: &Ty) -> Vec<Ty> {
        if self.tries(Topic::Signatures, 20) {
            // More floats than any calling convention has registers for, with other types between.
            let mut params = vec![Ty::Float; 9 + self.choices.below(4)];
            for _ in 0..self.choices.pick(&[0, 1, 2, 8]) {
                params.insert(self.choices.below(params.len() + 1), self.mixed_type());
            }
            params
        } else if self.tries(Topic::Signatures, 60) {
            (0..2 + self.choices.below(4))
                .map(|_| self.mixed_type())
                .collect()
        } else if self.choices.chance(60) {
            vec![self.any_type(1)]
        } else {
            vec![result.clone()]
        }
    }

    fn member(
        &mut self,
        own: &Signature,
        group: &[Signature],
        result: &Ty,
        is_a_state: bool,
    ) -> String {
        let count = self.parameter(&Ty::Int);
        let names: Vec<String> = own
            .params
            .iter()
            .map(|param| self.parameter(param))
            .collect();
        let next = group
            .iter()
            .cycle()
            .skip_while(|other| other.name != own.name)
            .nth(1)
            .expect("a cycle has no end");
        let member = Member {
            group,
            next,
            result,
            is_a_state,
            count,
            digest: self.digest_of_all(&names, &own.params),
        };
        let base = if self.choices.chance(30) {
            self.expression(result)
        } else {
            self.leaf(result)
        };
        let base = if self.choices.chance(75) {
            self.combined(&base, result, &member.digest)
        } else {
            base
        };
        let step = match self.choices.chance(30) {
            true => format!(
                "if {} then {} else {}",
                self.leaf(&Ty::Bool),
                self.step(&member),
                self.step(&member)
            ),
            false => self.step(&member),
        };
        format!(
            "{} {count} {} = if {count} <= 0 then {base} else {step}",
            own.name,
            names.join(" "),
            count = member.count
        )
    }

    /// `value`, with `digest` mixed into it if it is a number. Otherwise the digest is printed.
    fn combined(&mut self, value: &str, ty: &Ty, digest: &str) -> String {
        match ty {
            Ty::Int => format!(
                "({value} {} {digest})",
                self.choices.pick(&["+", "-", "lxor"])
            ),
            Ty::Float => format!("({value} +. float_of_int ({digest} land 4095))"),
            _ if self.weight(Topic::Printing) > 0 => {
                format!("(let it = {value} in print_int {digest}; it)")
            }
            _ => value.into(),
        }
    }

    /// What a function does when its count has not run out.
    fn step(&mut self, member: &Member<'_>) -> String {
        let (result, count) = (member.result, format!("({} - 1)", member.count));
        let form = if member.is_a_state {
            0
        } else {
            self.choices.below(8)
        };
        if form == 7 {
            // It may call the group anywhere, or nowhere.
            return self.scoped(|this| {
                let callee = this.choices.pick(member.group);
                this.declare(
                    &format!("({} {count})", callee.name),
                    &Ty::curried(&callee.params, result),
                );
                this.expression(result)
            });
        }
        // Mostly the next member is called, so that the calls form a cycle.
        let callees = if self.choices.chance(35) {
            member.group
        } else {
            std::slice::from_ref(member.next)
        };
        let call = self.call(callees, &count);
        match (form, result) {
            (0..3, _) => call,
            // These three become loops.
            (3 | 4, Ty::Int) => format!(
                "({} {} {call})",
                member.digest,
                self.choices.pick(&["+", "*", "lor"])
            ),
            (3 | 4, Ty::Of(Holder::List, element)) => {
                format!("({} :: {call})", self.expression(element))
            }
            (3 | 4, Ty::Of(Holder::Tree, element)) => {
                format!("(Node (Leaf, {}, {call}))", self.expression(element))
            }
            // The parameters are live across the call.
            (3..6, _) => self.combined(&call, result, &member.digest),
            _ => self.scoped(|this| {
                format!(
                    "(let {} = {call} in {})",
                    this.parameter(result),
                    this.expression(result)
                )
            }),
        }
    }

    /// A call of any function of `group`.
    fn call(&mut self, group: &[Signature], count: &str) -> String {
        let Signature { name, params } = self.choices.pick(group);
        // A long list is mostly a shuffle of the caller's own parameters.
        let argument = |param| match params.len() {
            ..=3 => self.expression(param),
            _ => self
                .variable(param)
                .filter(|_| self.choices.chance(70))
                .unwrap_or_else(|| self.leaf(param)),
        };
        let arguments: Vec<String> = params.iter().map(argument).collect();
        if !self.tries(Topic::Signatures, 12) {
            return format!("({name} {count} {})", arguments.join(" "));
        }
        // A closure that the optimiser cannot see through, which may hold some of the arguments.
        let (early, late) = arguments.split_at(self.choices.below(arguments.len()));
        format!(
            "({} ({name} {count} {}) {})",
            self.phrase("opaque"),
            early.join(" "),
            late.join(" ")
        )
    }

    /// A polymorphic function of two parameters, which stays in scope.
    pub fn polymorphic_definition(&mut self, _: &Ty) -> Option<String> {
        let (name, param) = (
            self.fresh(),
            Ty::Param(self.number(), self.choices.chance(60)),
        );
        let around = |this: &mut Self| match this.choices.below(7) {
            0..3 => param.clone(),
            3 if this.tries(Topic::State, 50) => Ty::of(
                this.choices.pick(&[Holder::Array, Holder::Ref]),
                param.clone(),
            ),
            3 => Ty::of(
                this.choices.pick(&[Holder::List, Holder::Option]),
                param.clone(),
            ),
            4 => Ty::Tuple(vec![Ty::Bool, param.clone()]),
            5 if this.can_quote() && param.is_data() => Ty::code(param.clone()),
            5 => Ty::Float,
            _ => Ty::Bool,
        };
        let second = if self.choices.chance(30) {
            Ty::fun(param.clone(), param.clone())
        } else {
            around(self)
        };
        let (params, result) = (vec![param.clone(), second], around(self));
        let ty = Ty::curried(&params, &result);
        // A recursive one is not inlined, so one piece of machine code serves every type.
        let is_recursive = self.tries(Topic::Signatures, 60);
        let text = self.scoped(|this| {
            this.floor = this.level;
            if is_recursive {
                let group = [Signature {
                    name: name.clone(),
                    params,
                }];
                return format!("let rec {}", this.member(&group[0], &group, &result, false));
            }
            let (first, second) = (this.parameter(&params[0]), this.parameter(&params[1]));
            format!("let {name} {first} {second} = {}", this.expression(&result))
        });
        let atom = if is_recursive {
            format!("({name} 3)")
        } else {
            name
        };
        self.declare(&atom, &ty).generic = Some(param);
        Some(text)
    }

    /// A polymorphic definition, and a digest of what it gives at `float` and at two other types.
    pub fn polymorphic_calls(&mut self, ty: &Ty) -> Option<String> {
        self.scoped(|this| {
            let definition = this.polymorphic_definition(ty)?;
            let function = this.variables.pop()?;
            let param = function.generic?;
            let (mut calls, mut results) = (Vec::new(), Vec::new());
            for argument in [
                Ty::Float,
                this.type_argument(&param),
                this.type_argument(&param),
            ] {
                let Ty::Fun(first, rest) = function.ty.substitute(&param, &argument) else {
                    return None;
                };
                let Ty::Fun(second, result) = *rest else {
                    return None;
                };
                calls.push(format!(
                    "({} {} {})",
                    function.text,
                    this.leaf(&first),
                    this.leaf(&second)
                ));
                results.push(*result);
            }
            Some(format!(
                "({definition} in\n{})",
                this.digest_of_all(&calls, &results)
            ))
        })
    }
}
