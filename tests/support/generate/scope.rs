//! The variables in scope, which of them may be used, and how to get a value out of one.
//!
//! Three habits keep scopes right, nearly always. Code mentions a variable of an earlier stage only
//! under a `run` that the variable outlives. What is run mentions no generated variable. What is
//! stored mentions nothing newer than the store.

use super::Style;
use super::choices::Choices;
use super::ty::{Holder, Ty};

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
}

pub struct Generator {
    pub choices: Choices,
    style: Style,
    pub variables: Vec<Variable>,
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
    pub fn new(mut choices: Choices, style: Style) -> Self {
        // Most programs are small, since those find most faults for their cost.
        let (depth, budget) = choices.weighted(&[(10, (2, 12)), (9, (3, 25)), (1, (4, 120))]);
        Self {
            choices,
            style,
            variables: Vec::new(),
            level: 0,
            floor: 0,
            persisting: 0,
            depth,
            budget,
            caught_level: None,
            names: 0,
        }
    }

    pub fn is_staged(&self) -> bool {
        matches!(self.style, Style::Staged | Style::Leaky | Style::Faulty)
    }

    pub fn is_faulty(&self) -> bool {
        self.style == Style::Faulty
    }

    /// Whether to break a habit, given how often a leaky program does.
    pub fn slips(&mut self, percent: usize) -> bool {
        self.style == Style::Leaky && self.choices.chance(percent)
    }

    pub fn number(&mut self) -> usize {
        self.names += 1;
        self.names
    }

    pub fn fresh(&mut self) -> String {
        format!("v{}", self.number())
    }

    pub fn declare(&mut self, text: &str, ty: &Ty) -> &mut Variable {
        let (level, open) = (self.level, self.variables.iter().any(|other| other.level > self.level || other.open));
        let open = open && ty.holds_code();
        self.variables.push(Variable { text: text.into(), ty: ty.clone(), level, generic: None, open, hidden: false });
        self.variables.last_mut().unwrap()
    }

    /// Declares a variable whose value comes from elsewhere.
    pub fn parameter(&mut self, ty: &Ty) -> String {
        let name = self.fresh();
        self.declare(&name, ty).open = ty.holds_code();
        name
    }

    /// Does `work`, then forgets what it declared and restores the level.
    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (count, outer) = (self.variables.len(), (self.level, self.floor, self.persisting, self.depth));
        let result = work(self);
        self.variables.truncate(count);
        (self.level, self.floor, self.persisting, self.depth) = outer;
        result
    }

    /// Does `work` without the variables from index `first` on that could make code open.
    pub fn closed_from<T>(&mut self, first: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        let risky = |own: &Variable| !own.hidden && (own.open || own.level > self.level);
        let mut hidden: Vec<usize> = (first..self.variables.len()).filter(|&at| risky(&self.variables[at])).collect();
        if self.slips(40) {
            hidden.clear();
        }
        hidden.iter().for_each(|&at| self.variables[at].hidden = true);
        let result = self.scoped(work);
        hidden.iter().for_each(|&at| self.variables[at].hidden = false);
        result
    }

    /// The index of a variable that can be used here and passes `test`. Newer ones are likelier.
    pub fn find(&mut self, test: impl Fn(&Variable) -> bool) -> Option<usize> {
        let persisting = if self.level > 0 && self.slips(4) { usize::MAX } else { self.persisting };
        let usable = |at: usize, own: &Variable| own.level == self.level || (own.level < self.level && at < persisting);
        let all = self.variables.iter().enumerate().rev();
        let found: Vec<usize> =
            all.filter(|(at, own)| !own.hidden && usable(*at, own) && test(own)).map(|own| own.0).collect();
        let choice = self.choices.below(found.len().max(1) * 3 / 2);
        found.get(choice % found.len().max(1)).copied()
    }

    pub fn variable(&mut self, ty: &Ty) -> Option<String> {
        self.find(|own| own.ty == *ty && own.generic.is_none()).map(|at| self.variables[at].text.clone())
    }

    /// A value of `wanted` got from a variable by calling it, reading it or taking it apart.
    pub fn elimination(&mut self, wanted: &Ty) -> Option<String> {
        let at = self.find(|own| instance(own, wanted).is_some_and(|ty| gives(&ty, wanted)))?;
        let variable = self.variables[at].clone();
        let mut ty = instance(&variable, wanted)?;
        if let Some(param) = &variable.generic {
            ty = ty.substitute(param, &self.data_type(0));
        }
        Some(self.eliminate(variable.text, &ty, wanted))
    }

    pub fn eliminate(&mut self, text: String, ty: &Ty, wanted: &Ty) -> String {
        let (text, inner) = match ty {
            _ if ty == wanted => return text,
            Ty::Fun(param, result) => (format!("({text} {})", self.expression(param)), &**result),
            Ty::Tuple(parts) => {
                let at = parts.iter().position(|part| gives(part, wanted)).unwrap();
                let pattern: Vec<_> = (0..parts.len()).map(|own| if own == at { "part" } else { "_" }).collect();
                (format!("(let ({}) = {text} in part)", pattern.join(", ")), &parts[at])
            }
            Ty::Of(Holder::Ref, inner) => (format!("(!{text})"), &**inner),
            Ty::Of(Holder::Slot, inner) => (format!("({text}.held)"), &**inner),
            Ty::Of(Holder::Table, inner) => (format!("(Hashtbl.find {text} 0)"), &**inner),
            Ty::Of(_, inner) => (format!("({text}.({}))", self.index(&format!("Array.length {text}"))), &**inner),
            _ => return format!("({text}.{})", if *wanted == Ty::Int { "across" } else { "down" }),
        };
        self.eliminate(text, inner, wanted)
    }

    /// An index that is usually below `length`.
    pub fn index(&mut self, length: &str) -> String {
        match self.choices.below(25) {
            0..8 => "0".into(),
            8..12 => format!("({length} - 1)"),
            12..24 => format!("(({} land 255) mod {length})", self.expression(&Ty::Int)),
            _ => self.expression(&Ty::Int),
        }
    }
}

/// The type of `variable`, with its parameter chosen so that its result may be `wanted`.
fn instance(variable: &Variable, wanted: &Ty) -> Option<Ty> {
    let Some(param) = &variable.generic else { return Some(variable.ty.clone()) };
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
            Ty::Point => matches!(wanted, Ty::Int | Ty::Float),
            _ => false,
        }
}
