//! Types and scopes written out at random. A type has the right shape, but its scopes are guesses.
//!
//! ```text
//! fun (v1@g2 : <(int)@!>) -> ([h3 :> g2] (.<@h3 1 >.))
//! ```

use super::profile::Topic;
use super::scope::Generator;
use super::ty::{BASE_NAMES, HOLDER_NAMES, Holder, Ty};

impl Generator {
    /// Declares a parameter, and writes it as a pattern that may name its scope.
    pub fn binder(&mut self, ty: &Ty) -> String {
        self.parameter(ty) + &self.scope_binder()
    }

    /// Now and then, the `@g` that names the scope which a binder opens.
    pub fn scope_binder(&mut self) -> String {
        if !self.tries(Topic::Annotations, 50) {
            return String::new();
        }
        let name = format!("g{}", self.number());
        self.scope_names.push(name.clone());
        format!("@{name}")
    }

    /// Now and then, an `@g` that mentions a scope.
    pub fn scope_annotation(&mut self) -> String {
        if self.tries(Topic::Annotations, 12) {
            format!("@{}", self.recent_scope())
        } else {
            String::new()
        }
    }

    fn recent_scope(&mut self) -> String {
        let back = self.choices.below(3);
        self.scope_names
            .iter()
            .nth_back(back)
            .map_or("!".into(), String::clone)
    }

    /// `[h :> g]` in front of what `body` writes.
    fn abstraction(&mut self, body: impl FnOnce(&mut Self) -> String) -> String {
        let (name, bound) = (format!("h{}", self.number()), self.recent_scope());
        self.scoped(|this| {
            this.scope_names.push(name.clone());
            format!("([{name} :> {bound}] {})", body(this))
        })
    }

    /// Only a function literal or a quotation can be polymorphic in a scope.
    pub fn abstracted_value(&mut self, ty: &Ty) -> Option<String> {
        Some(self.abstraction(|this| this.constant(ty)))
    }

    pub fn annotated_expression(&mut self, ty: &Ty) -> Option<String> {
        Some(format!(
            "({} : {})",
            self.main_part(ty),
            self.written_type(ty)
        ))
    }

    pub fn written_type(&mut self, ty: &Ty) -> String {
        match ty {
            Ty::Declared(declaration) => declaration.name.into(),
            Ty::Tuple(parts) => {
                format!(
                    "({})",
                    parts
                        .iter()
                        .map(|part| self.written_type(part))
                        .collect::<Vec<_>>()
                        .join(" * ")
                )
            }
            Ty::Fun(param, result) => {
                let arrow = |this: &mut Self| {
                    format!(
                        "({} -> {})",
                        this.written_type(param),
                        this.written_type(result)
                    )
                };
                if self.tries(Topic::Annotations, 25) {
                    self.abstraction(arrow)
                } else {
                    arrow(self)
                }
            }
            Ty::Of(Holder::Code, inner) => format!(
                "(<({}){}>)",
                self.written_type(inner),
                self.scope_annotation()
            ),
            Ty::Of(Holder::Table, inner) => {
                format!("((int, {}) Hashtbl.t)", self.written_type(inner))
            }
            Ty::Of(holder, inner) => {
                let (name, _) = HOLDER_NAMES
                    .iter()
                    .find(|own| own.1 == *holder)
                    .expect("each holder has a name");
                format!("({} {name})", self.written_type(inner))
            }
            _ => BASE_NAMES
                .iter()
                .find(|base| base.1 == *ty)
                .map_or("_", |base| base.0)
                .into(),
        }
    }
}
