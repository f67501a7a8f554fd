//! Faults in the middle of generation, and the nested calls that catch them. See `support/nested.rs` for `catch`.

use super::scope::Generator;
use super::ty::{Holder, Ty};
use crate::support::nested::CATCH;

/// Statements that fail at once, in the same way on both back ends.
const FAULTS: [&str; 6] = [
    "failwith \"planned\"",
    "print_int (1 / 0)",
    "print_int [| 1 |].(1)",
    "(match 0 with 1 -> ())",
    "refuse ()",
    "ignore (Array.make max_int 0)",
];

impl Generator {
    /// A function of `catch`. It has no top-level definitions, so any code that it gives must be closed.
    pub fn faulty_program(&mut self) -> String {
        let ty = self.any_type(1);
        let body = match self.choices.below(8) {
            0 => self.block(&ty),
            1 => format!("run {}", self.with_locus("with_locus_rec", &Ty::LocusRec, &ty)),
            2..4 => self.block(&Ty::code(ty)),
            4 => self.with_locus("with_locus", &Ty::Locus, &ty),
            _ => self.with_locus("with_locus_rec", &Ty::LocusRec, &ty),
        };
        format!("external refuse : unit -> unit ;;\nfun {CATCH} ->\n{body}")
    }

    /// Whether `catch` can be used here. Under a `run` it persists into the code, which may itself be a generator.
    pub fn can_catch(&self) -> bool {
        self.is_faulty() && (self.level == 0 || self.persisting > 0)
    }

    /// A fault where a value was due. Most are reached, and some depend on the data.
    pub fn fault(&mut self, ty: &Ty) -> Option<String> {
        let fault = self.choices.pick(&FAULTS);
        let guard = if self.choices.chance(30) { self.expression(&Ty::Bool) } else { "true".into() };
        Some(format!("((if {guard} then {fault}); {})", self.expression(ty)))
    }

    /// The value of an expression, or another if that fails.
    pub fn caught(&mut self, ty: &Ty) -> Option<String> {
        let otherwise = self.leaf(ty);
        Some(self.through_a_nested_call(ty, &otherwise, |this, cell| format!("{cell} := {}", this.main_part(ty))))
    }

    /// A `genrec` that gives its name away before its definition exists, as one that memoises does.
    pub fn early_insertion(&mut self, locus: &str, code: &Ty) -> String {
        let otherwise = self.leaf(code);
        self.through_a_nested_call(code, &otherwise, |this, cell| {
            let own = this.fresh();
            let definition = if this.choices.chance(40) { this.fault(code) } else { None };
            let definition = definition.unwrap_or_else(|| this.main_part(code));
            format!("ignore (genrec {locus} (fun {own} -> {cell} := {own}; {definition}))")
        })
    }

    /// What is left in a cell that starts as `first`, after a nested call has tried the statement that `job` makes.
    fn through_a_nested_call(&mut self, ty: &Ty, first: &str, job: impl FnOnce(&mut Self, &str) -> String) -> String {
        self.scoped(|this| {
            let cell = this.fresh();
            this.declare(&cell, &Ty::of(Holder::Ref, ty.clone()));
            let outer = this.caught_level.replace(this.level);
            let before = if this.choices.chance(30) { this.statement() + "; " } else { String::new() };
            let job = job(this, &cell);
            this.caught_level = outer;
            format!("(let {cell} = ref {first} in print_string (catch (fun () -> {before}{job})); !{cell})")
        })
    }
}
