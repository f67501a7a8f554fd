//! Conversions between Rust's `Result` and the enums that stand for the library's `result`.
//!
//! ```text
//! (int, string) result      is Result<i64, String> to a caller who asks for it,
//!                           and `enum ResultIntString { Ok(i64), Error(rt::Text) }` inside
//! ```

use super::decls::TypePrinter;
use crate::emit::rust::module::ResultForm;
use crate::emit::rust::types::MonoType;
use crate::stack::grow;

/// It has its full path, because a program may declare a type of its own called `result`.
const RESULT: &str = "::std::result::Result";

impl TypePrinter<'_> {
    /// Whether callers see the type as Rust's `Result`.
    pub fn is_standard_result(&self, ty: MonoType) -> bool {
        self.results == ResultForm::Standard && self.types.is_result(ty)
    }

    /// Rust's type for the `result` `ty`. `path` leads to the generated module.
    pub fn standard_result(&self, path: &str, ty: MonoType) -> String {
        let [ok, error] = [0, 1].map(|case| grow(|| self.outer(path, self.payload(ty, case))));
        format!("{RESULT}<{ok}, {error}>")
    }

    /// A copy of the caller's `Result` in `place`, for the module.
    pub fn import_result(&self, place: &str, ty: MonoType) -> String {
        let [ok, error] = [0, 1].map(|case| {
            let payload = self.payload(ty, case);
            let mut value = grow(|| self.import("x", payload));
            if self.is_boxed(ty, payload) {
                value = format!("rt::Shared::new({value})");
            }
            self.case(ty, case, vec![value])
        });
        format!("{place}.as_ref().map_or_else(|x| {error}, |x| {ok})")
    }

    /// A copy of the module's `result` in `place`, for the caller.
    pub fn export_result(&self, place: &str, ty: MonoType) -> String {
        let [ok, error] = [(0, "Ok"), (1, "Err")].map(|(case, name)| {
            let payload = self.payload(ty, case);
            let inside = if self.is_boxed(ty, payload) {
                "(**x)"
            } else {
                "x"
            };
            let value = grow(|| self.export(inside, payload));
            format!(
                "{} => {RESULT}::{name}({value})",
                self.case(ty, case, vec!["x".into()])
            )
        });
        format!("match &{place} {{ {ok}, {error} }}")
    }

    /// Implements `From` in both directions for each `result` that a value in `public` can hold.
    pub fn result_conversions(&self, public: &[MonoType], lines: &mut Vec<String>) {
        let held = self.contents(public.iter().copied());
        for ty in held.into_iter().filter(|&ty| self.types.is_result(ty)) {
            let (own, standard) = (self.name(ty), self.standard_result("", ty));
            for (from, to, body) in [
                (&own, &standard, self.export_result("value", ty)),
                (&standard, &own, self.import_result("value", ty)),
            ] {
                lines.push(format!(
                    "impl ::std::convert::From<{from}> for {to} {{\n\
                     fn from(value: {from}) -> Self {{\n{body}\n}}\n}}\n"
                ));
            }
        }
    }

    fn payload(&self, ty: MonoType, case: usize) -> MonoType {
        self.types.cases(ty)[case][0]
    }
}
