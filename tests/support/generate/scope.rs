//! The variables in scope, which of them may be used, and how to get a value out of one.
//!
//! Three habits keep scopes right, nearly always. Code mentions a variable of an earlier stage only
//! under a `run` that the variable outlives. What is run mentions no generated variable. What is
//! stored mentions nothing newer than the store.

use std::cmp::Ordering;

use super::choices::Choices;
use super::profile::{Profile, Size, Topic, Weights};
use super::ty::{Holder, Ty};

/// The part that a variable plays in loops. Indices made of these stay near an array's bounds,
/// where one made of any `int` would nearly always fail at once.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// An `int` that is about as large as an array is long.
    Length,
    /// An `int` close to zero.
    Offset,
    /// The counter of a loop.
    Counter,
    /// An `int ref` that moves in small steps.
    Cursor,
}

impl Role {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "length" => Some(Self::Length),
            "offset" => Some(Self::Offset),
            "counter" => Some(Self::Counter),
            "cursor" => Some(Self::Cursor),
            _ => None,
        }
    }

    pub fn ty(self) -> Ty {
        if self == Self::Cursor {
            Ty::of(Holder::Ref, Ty::Int)
        } else {
            Ty::Int
        }
    }
}

#[derive(Clone)]
pub struct Variable {
    /// Its name, or any atom that can be used like one.
    pub text: String,
    pub ty: Ty,
    pub level: usize,
    /// The type parameter that each use chooses.
    pub generic: Option<Ty>,
    /// Whether code in it may mention a generated variable.
    pub open: bool,
    pub hidden: bool,
    pub role: Option<Role>,
}

pub struct Generator {
    pub choices: Choices,
    pub profile: Profile,
    /// The profile's weights, except in the body of an element-wise loop.
    pub weights: Weights,
    pub variables: Vec<Variable>,
    /// The names that annotations have given to scopes.
    pub scope_names: Vec<String>,
    /// How many quotations are around this point.
    pub level: usize,
    /// No splice may go below this level, so that a polymorphic `let` stays polymorphic.
    pub floor: usize,
    /// The variables before this index may be mentioned at later stages.
    pub persisting: usize,
    pub depth: usize,
    /// Expressions left before only leaves are made.
    pub budget: usize,
    /// The level of the innermost `catch` around this point.
    pub caught_level: Option<usize>,
    names: usize,
}

impl Generator {
    pub fn new(mut choices: Choices, profile: Profile) -> Self {
        let Size { depth, budget } = choices.weighted(profile.sizes);
        Self {
            choices,
            profile,
            weights: profile.weights,
            variables: Vec::new(),
            scope_names: Vec::new(),
            level: 0,
            floor: 0,
            persisting: 0,
            depth,
            budget,
            caught_level: None,
            names: 0,
        }
    }

    pub fn weight(&self, topic: Topic) -> usize {
        if self.profile.stages == 0 && topic.needs_stages() {
            0
        } else {
            (self.weights)(topic)
        }
    }

    /// Whether to do something of `topic`, given how often it is done at a weight of 100.
    pub fn tries(&mut self, topic: Topic, percent: usize) -> bool {
        let percent = percent * self.weight(topic) / 100;
        percent > 0 && self.choices.chance(percent)
    }

    /// Whether a quotation may begin here.
    pub fn can_quote(&self) -> bool {
        self.level < self.profile.stages
    }

    /// Whether to break a habit, given how often a leaky program does.
    pub fn slips(&mut self, percent: usize) -> bool {
        self.profile.carelessness > 0
            && self
                .choices
                .chance(percent * self.profile.carelessness / 100)
    }

    pub fn number(&mut self) -> usize {
        self.names += 1;
        self.names
    }

    pub fn fresh(&mut self) -> String {
        if self.is_untyped() {
            self.phrase("function_name")
        } else {
            format!("v{}", self.number())
        }
    }

    pub fn declare(&mut self, text: &str, ty: &Ty) -> &mut Variable {
        let (level, open) = (
            self.level,
            self.variables
                .iter()
                .any(|other| other.level > self.level || other.open),
        );
        let (text, ty, open) = (text.into(), ty.clone(), open && ty.holds_code());
        self.variables.push(Variable {
            text,
            ty,
            level,
            generic: None,
            open,
            hidden: false,
            role: None,
        });
        self.variables.last_mut().unwrap()
    }

    /// Declares a variable whose value comes from elsewhere.
    pub fn declare_parameter(&mut self, name: &str, ty: &Ty) -> &mut Variable {
        let variable = self.declare(name, ty);
        variable.open = ty.holds_code();
        variable
    }

    /// The same, with a fresh name.
    pub fn parameter(&mut self, ty: &Ty) -> String {
        let name = self.fresh();
        self.declare_parameter(&name, ty);
        name
    }

    /// Does `work`, then forgets what it declared and restores the level, depth and weights.
    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (variables, scope_names) = (self.variables.len(), self.scope_names.len());
        let outer = (
            self.level,
            self.floor,
            self.persisting,
            self.depth,
            self.weights,
        );
        let result = work(self);
        self.variables.truncate(variables);
        self.scope_names.truncate(scope_names);
        (
            self.level,
            self.floor,
            self.persisting,
            self.depth,
            self.weights,
        ) = outer;
        result
    }

    /// Does `work` without the variables from index `first` on that could make code open.
    pub fn closed_from<T>(&mut self, first: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        let risky = |own: &Variable| !own.hidden && (own.open || own.level > self.level);
        let mut hidden: Vec<usize> = (first..self.variables.len())
            .filter(|&at| risky(&self.variables[at]))
            .collect();
        if self.slips(40) {
            hidden.clear();
        }
        hidden
            .iter()
            .for_each(|&at| self.variables[at].hidden = true);
        let result = self.scoped(work);
        hidden
            .iter()
            .for_each(|&at| self.variables[at].hidden = false);
        result
    }

    /// The indices of the variables that can be used here and pass `test`, newest first.
    pub fn usable(&mut self, test: impl Fn(&Variable) -> bool) -> Vec<usize> {
        let persisting = if self.level > 0 && self.slips(4) {
            usize::MAX
        } else {
            self.persisting
        };
        let too_early = self.variables.iter().any(|own| own.level > self.level) && self.slips(2);
        let is_in_stage = |at: usize, own: &Variable| match own.level.cmp(&self.level) {
            Ordering::Less => at < persisting,
            Ordering::Equal => true,
            Ordering::Greater => too_early,
        };
        let all = self.variables.iter().enumerate().rev();
        all.filter(|(at, own)| !own.hidden && is_in_stage(*at, own) && test(own))
            .map(|own| own.0)
            .collect()
    }

    /// The index of a variable that can be used here and passes `test`. Newer ones are likelier.
    /// A cursor is left out, since any `int` assigned to it would be far out of bounds.
    pub fn find(&mut self, test: impl Fn(&Variable) -> bool) -> Option<usize> {
        let found = self.usable(|own| own.role != Some(Role::Cursor) && test(own));
        (!found.is_empty()).then(|| found[self.choices.below(found.len() * 3 / 2) % found.len()])
    }

    pub fn variable(&mut self, ty: &Ty) -> Option<String> {
        self.find(|own| own.ty == *ty && own.generic.is_none())
            .map(|at| self.variables[at].text.clone())
    }

    /// The newest variable in this role.
    pub fn playing(&mut self, role: Role) -> Option<String> {
        self.usable(|own| own.role == Some(role))
            .first()
            .map(|&at| self.variables[at].text.clone())
    }

    /// A value of `wanted` got from a variable by calling it, reading it or taking it apart.
    pub fn elimination(&mut self, wanted: &Ty) -> Option<String> {
        let at = self.find(|own| instance(own, wanted).is_some_and(|ty| gives(&ty, wanted)))?;
        let variable = self.variables[at].clone();
        let mut ty = instance(&variable, wanted)?;
        if let Some(param) = &variable.generic {
            ty = ty.substitute(param, &self.type_argument(param));
        }
        Some(self.eliminate(variable.text, &ty, wanted))
    }

    pub fn eliminate(&mut self, text: String, ty: &Ty, wanted: &Ty) -> String {
        let (text, inner) = match ty {
            _ if ty == wanted => return text,
            Ty::Fun(param, result) => (format!("({text} {})", self.expression(param)), &**result),
            Ty::Tuple(parts) => {
                let at = parts.iter().position(|part| gives(part, wanted)).unwrap();
                let pattern: Vec<_> = (0..parts.len())
                    .map(|own| if own == at { "part" } else { "_" })
                    .collect();
                (
                    format!("(let ({}) = {text} in part)", pattern.join(", ")),
                    &parts[at],
                )
            }
            Ty::Of(Holder::Ref, inner) => (format!("(!{text})"), &**inner),
            Ty::Of(Holder::Slot, inner) => (format!("({text}.held)"), &**inner),
            Ty::Of(Holder::Table, inner) => (format!("(Hashtbl.find {text} 0)"), &**inner),
            Ty::Of(_, inner) => (
                format!("({text}.({}))", self.index(&format!("Array.length {text}"))),
                &**inner,
            ),
            _ => unreachable!("{ty:?} does not give {wanted:?}"),
        };
        self.eliminate(text, inner, wanted)
    }

    /// An element of a packed array in scope, at an index that follows a loop's counter.
    pub fn packed_read(&mut self, wanted: &Ty) -> Option<String> {
        let at = self.find(|own| matches!(own.ty, Ty::Packed(_, element) if element == wanted))?;
        let Variable { text, ty, .. } = self.variables[at].clone();
        Some(format!(
            "({}.get {text} ({}))",
            ty.module(),
            self.phrase("index")
        ))
    }

    /// An index that is usually below `length`.
    pub fn index(&mut self, length: &str) -> String {
        match self.choices.below(6) {
            _ if self.tries(Topic::Failures, 4) => self.expression(&Ty::Int),
            0..2 => "0".into(),
            2 => format!("({length} - 1)"),
            _ => format!("(({} land 255) mod {length})", self.expression(&Ty::Int)),
        }
    }
}

/// The type of `variable`, with its parameter chosen so that its result may be `wanted`.
fn instance(variable: &Variable, wanted: &Ty) -> Option<Ty> {
    let Some(param) = &variable.generic else {
        return Some(variable.ty.clone());
    };
    let mut result = &variable.ty;
    while let Ty::Fun(_, rest) = result {
        result = rest;
    }
    let argument = result.opposite(param, wanted).unwrap_or(param);
    (argument.is_data() || !param.is_data()).then(|| variable.ty.substitute(param, argument))
}

fn gives(ty: &Ty, wanted: &Ty) -> bool {
    use Holder::{Array, Ref, Slot, Table};
    ty == wanted
        || match ty {
            Ty::Fun(_, inner) | Ty::Of(Ref | Slot | Array | Table, inner) => gives(inner, wanted),
            Ty::Tuple(parts) => parts.iter().any(|part| gives(part, wanted)),
            _ => false,
        }
}
