//! Functions and their closures.
//!
//! ```text
//! fun x -> fun y -> k * x + y          function1(closure, x, y):
//!                                        k = field.2 closure
//!                                        return add (mul k, x), y
//!                                      and where it is written: alloc function1, 2, k
//! ```
//!
//! Nested `fun`s become one function of several parameters. A function on its own gets its closure
//! as its environment. The members of a `let rec`, and a function with more parameters than a
//! closure may take, get a bare environment, and are wrapped only where they are used as values.

use r2ec_core::internal::erased::{Term, Var};
use r2ec_core::internal::middle::visit::{FunctionBody, Parameter, Uncurried};
use r2ec_core::internal::source::Span;
use rustc_hash::FxHashMap;

use super::scope::{BindingContent, FunctionFrame, KnownFunction, VariableMeaning};
use super::{Destination, Lowering};
use crate::native::abi::closure::{CAPTURES, MAX_ARITY};
use crate::native::abi::{Space, Word};
use crate::native::compile::ir::{
    BlockId, CallPosition, Function, FunctionId, MachineType, Opcode, ValueId,
};

/// The outermost wrapper of each function that has one, by whether it is static.
pub type Wrappers = FxHashMap<(FunctionId, bool), FunctionId>;

impl Lowering<'_, '_> {
    pub(super) fn lambda(&mut self, term: &Term) -> ValueId {
        let known = self.known_lambda(term);
        self.closure(known)
    }

    pub(super) fn known_lambda(&mut self, term: &Term) -> KnownFunction {
        let function = Uncurried::of(term);
        self.abstraction(function.arity(), term.span(), |this, args| {
            this.function_body(&function, args)
        })
    }

    /// A function whose body `body` builds from its arguments.
    pub(super) fn abstraction(
        &mut self,
        arity: usize,
        span: &Span,
        body: impl FnOnce(&mut Self, &[ValueId]),
    ) -> KnownFunction {
        let group = self.open_group(&[arity]);
        let site = self.site_word(span);
        self.define(group[0].id, arity, site, body);
        self.close_group(&group);
        group[0]
    }

    /// Binds the functions of a `let rec`.
    pub(super) fn recursive(&mut self, bindings: &[(Var, Term)]) {
        if bindings.is_empty() {
            return;
        }
        let functions: Vec<_> = bindings
            .iter()
            .map(|(_, term)| Uncurried::of(term))
            .collect();
        let group = self.open_group(&functions.iter().map(Uncurried::arity).collect::<Vec<_>>());
        for ((var, _), &known) in bindings.iter().zip(&group) {
            self.scope.bind(var, VariableMeaning::Function(known));
        }
        for (((_, term), function), known) in bindings.iter().zip(&functions).zip(&group) {
            let site = self.site_word(term.span());
            self.define(known.id, known.arity, site, |this, args| {
                this.function_body(function, args)
            });
        }
        self.close_group(&group);
    }

    /// Makes `function` the one under construction, whose parameters are `args`.
    fn function_body(&mut self, function: &Uncurried<'_>, args: &[ValueId]) {
        let last = match function.body {
            FunctionBody::Term(_) => None,
            FunctionBody::Arms(_, node) => Some(node),
        };
        // The `fun` of each parameter. A ghost has none.
        let nodes = function.params.iter().map(|param| match param {
            Parameter::Plain(_, node) => Some(*node),
            Parameter::Ghost(_) => None,
        });
        let mut result = MachineType::Word;
        for (node, &arg) in nodes.chain([last]).zip(args) {
            let ty;
            [ty, result] = node.map_or([MachineType::Word; 2], |node| self.function_types(node));
            self.function().narrow(arg, ty);
        }
        self.function().result = result;
        self.expand(function, args, Destination::Return);
    }

    /// Lowers the body of `function` on these arguments.
    pub(super) fn expand(
        &mut self,
        function: &Uncurried<'_>,
        args: &[ValueId],
        destination: Destination,
    ) {
        self.scoped(|this| {
            for (param, &arg) in function.params.iter().zip(args) {
                match *param {
                    Parameter::Ghost(var) => this.bind(var, arg),
                    Parameter::Plain(pattern, node) => {
                        this.destructure(pattern, arg, node.span())
                            .into_iter()
                            .for_each(|(var, value)| this.bind(var, value));
                    }
                }
            }
            match function.body {
                FunctionBody::Term(body) => this.lower(body, destination),
                FunctionBody::Arms(arms, node) => {
                    this.arms(args[function.params.len()], arms, node.span(), destination)
                }
            }
        });
    }

    /// Builds a function in the innermost frame.
    pub(super) fn define(
        &mut self,
        id: FunctionId,
        arity: usize,
        site: Word,
        body: impl FnOnce(&mut Self, &[ValueId]),
    ) {
        let function = Function::new(&vec![MachineType::Word; arity], MachineType::Word, site);
        let args = function.params()[1..].to_vec();
        *self.function() = function;
        self.enter(BlockId::ENTRY);
        body(self, &args);
        let (budget, frame) = (self.unit.budget, self.frame());
        budget.refund(std::mem::take(&mut frame.charged));
        let function = std::mem::take(&mut frame.function);
        self.unit.replace(id, function);
    }

    /// Starts a frame for functions that share an environment.
    fn open_group(&mut self, arities: &[usize]) -> Vec<KnownFunction> {
        let flat = matches!(arities, [..=MAX_ARITY]);
        self.frames
            .push(FunctionFrame::new(if flat { CAPTURES } else { 0 }));
        let environment = self.scope.add(BindingContent::Local(
            self.frames.len(),
            ValueId::ENVIRONMENT,
            MachineType::Ref,
        ));
        let known = |&arity| KnownFunction {
            id: self.unit.add(Function::default()),
            arity,
            environment,
            flat,
        };
        arities.iter().map(known).collect()
    }

    /// Makes the environment, now that it is known what the functions capture.
    fn close_group(&mut self, group: &[KnownFunction]) {
        // Nested functions may each capture all that those inside them do, which takes far more
        // room than the term.
        let captures = self
            .frames
            .pop()
            .filter(|_| self.has_room())
            .map(|frame| frame.captures)
            .unwrap_or_default();
        self.name_captures(group, captures.iter());
        let first = group[0];
        let environment = if captures.is_empty() {
            let word = if first.flat {
                self.unit.static_closure(first.id, first.arity)
            } else {
                0
            };
            // The environment is a constant, so the functions need not be given it.
            for known in group {
                let function = &mut self.unit.functions[known.id.index()];
                let constant = function.word(word);
                for block in function.block_ids() {
                    function.map_operands(block, |_, value| {
                        if value == ValueId::ENVIRONMENT {
                            constant
                        } else {
                            value
                        }
                    });
                }
            }
            self.word(word)
        } else {
            let values: Vec<_> = captures.into_iter().map(|place| self.read(place)).collect();
            if first.flat {
                self.new_closure(first.id, first.arity, &values)
            } else {
                self.object(Space::Frozen, 0, &values)
            }
        };
        let content = self.content(environment);
        self.scope.set(first.environment, content);
    }

    fn new_closure(&mut self, id: FunctionId, arity: usize, captures: &[ValueId]) -> ValueId {
        let header = [
            self.function().intern(Opcode::Code(id)),
            self.word(arity as Word),
        ];
        self.object(Space::Frozen, 0, &[&header, captures].concat())
    }

    /// A known function as a value.
    pub(super) fn closure(&mut self, known: KnownFunction) -> ValueId {
        let environment = self.read(known.environment);
        if known.flat {
            return environment;
        }
        let is_static = self.function().as_word(environment) == Some(0);
        let (wrapper, arity) = (self.wrapper(known, is_static), known.arity.min(MAX_ARITY));
        if is_static {
            let closure = self.unit.static_closure(wrapper, arity);
            return self.word(closure);
        }
        self.new_closure(wrapper, arity, &[environment])
    }

    /// The code of a closure for `known`. Each wrapper but the last takes a batch of the arguments,
    /// and gives a closure that holds its own closure and that batch.
    fn wrapper(&mut self, known: KnownFunction, is_static: bool) -> FunctionId {
        if let Some(&wrapper) = self.wrappers.get(&(known.id, is_static)) {
            return wrapper;
        }
        let site = self.function().site;
        let batches = (known.arity - 1) / MAX_ARITY;
        let (mut id, mut arity) = (
            self.unit.add(Function::default()),
            known.arity - batches * MAX_ARITY,
        );
        self.frames.push(FunctionFrame::new(CAPTURES));
        self.define(id, arity, site, |this, last| {
            let (mut closure, mut reversed) = (
                ValueId::ENVIRONMENT,
                last.iter().rev().copied().collect::<Vec<_>>(),
            );
            for _ in 0..batches {
                reversed.extend(
                    (1..=MAX_ARITY)
                        .rev()
                        .map(|index| this.field(closure, CAPTURES + index, MachineType::Word)),
                );
                closure = this.field(closure, CAPTURES, MachineType::Ref);
            }
            reversed.push(if is_static {
                this.word(0)
            } else {
                this.field(closure, CAPTURES, MachineType::Ref)
            });
            reversed.extend([
                this.function().intern(Opcode::Code(known.id)),
                this.word(site),
            ]);
            reversed.reverse();
            let result = this.push(Opcode::call(CallPosition::Tail), &reversed);
            this.deliver(result, Destination::Return);
        });
        for _ in 0..batches {
            let outer = self.unit.add(Function::default());
            self.define(outer, MAX_ARITY, site, |this, batch| {
                let closure =
                    this.new_closure(id, arity, &[&[ValueId::ENVIRONMENT], batch].concat());
                this.deliver(closure, Destination::Return);
            });
            (id, arity) = (outer, MAX_ARITY);
        }
        self.frames.pop();
        self.wrappers.insert((known.id, is_static), id);
        if !is_static {
            self.name_wrapper(known);
        }
        id
    }
}
