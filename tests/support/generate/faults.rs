//! Faults in the middle of generation, and the nested calls that catch them. See
//! `support/nested.rs` for `catch`.

use super::profile::Topic;
use super::scope::Generator;
use super::ty::{Holder, Ty};

impl Generator {
    /// Whether `catch` can be used here. Under a `run` it persists into the code, which may itself
    /// be a generator.
    pub fn can_catch(&self) -> bool {
        self.weight(Topic::Faults) > 0 && (self.level == 0 || self.persisting > 0)
    }

    /// A fault, if a `catch` is waiting for one at this level.
    pub fn awaited_fault(&mut self, ty: &Ty) -> Option<String> {
        (self.caught_level == Some(self.level)).then(|| self.fault(ty))
    }

    /// A fault where a value was due. Most are reached, and some depend on the data.
    fn fault(&mut self, ty: &Ty) -> String {
        let fault = self.phrase("fault");
        let guard = if self.choices.chance(30) {
            self.expression(&Ty::Bool)
        } else {
            "true".into()
        };
        format!("((if {guard} then {fault}); {})", self.expression(ty))
    }

    /// The value of an expression, or another if that fails.
    pub fn caught(&mut self, ty: &Ty) -> Option<String> {
        let otherwise = self.can_catch().then(|| self.leaf(ty))?;
        Some(self.through_a_nested_call(ty, &otherwise, |this, cell| {
            format!("{cell} := {}", this.main_part(ty))
        }))
    }

    /// A `genrec` that gives its name away before its definition exists, as one that memoises does.
    pub fn early_insertion(&mut self, locus: &str, code: &Ty) -> String {
        let otherwise = self.leaf(code);
        self.through_a_nested_call(code, &otherwise, |this, cell| {
            let own = this.fresh();
            let definition = if this.choices.chance(40) {
                this.fault(code)
            } else {
                this.main_part(code)
            };
            format!("ignore (genrec {locus} (fun {own} -> {cell} := {own}; {definition}))")
        })
    }

    /// What is left in a cell that starts as `first`, after a nested call has tried the statement
    /// that `job` makes.
    fn through_a_nested_call(
        &mut self,
        ty: &Ty,
        first: &str,
        job: impl FnOnce(&mut Self, &str) -> String,
    ) -> String {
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
