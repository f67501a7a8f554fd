//! Patterns and matches. A pattern is made from the same rows as a constructor.

use super::forms::{PATTERNS, VALUES};
use super::profile::Topic;
use super::scope::Generator;
use super::table::{Row, rows_for};
use super::ty::Ty;

impl Generator {
    pub fn matching(&mut self, ty: &Ty) -> Option<String> {
        let subject = match self.find(|own| {
            own.generic.is_none() && !matches!(own.ty, Ty::Fun(..) | Ty::Locus | Ty::LocusRec)
        }) {
            Some(at) if self.choices.chance(60) => self.variables[at].ty.clone(),
            _ => self.any_type(2),
        };
        Some(format!(
            "(match {} with {})",
            self.expression(&subject),
            self.arms(&subject, ty)
        ))
    }

    pub fn function_by_cases(&mut self, ty: &Ty) -> Option<String> {
        let Ty::Fun(param, result) = ty else {
            return None;
        };
        Some(format!("(function {})", self.arms(param, result)))
    }

    fn arms(&mut self, subject: &Ty, result: &Ty) -> String {
        let arm = |this: &mut Self| {
            let pattern = this.pattern(subject, 2, true);
            let guard = if this.choices.chance(20) {
                format!(" when {}", this.expression(&Ty::Bool))
            } else {
                String::new()
            };
            format!("\n| {pattern}{guard} -> {}", this.expression(result))
        };
        let mut arms: String = (0..=self.choices.below(3))
            .map(|_| self.shrinkable(|this| this.scoped(arm)))
            .collect();
        if !self.tries(Topic::Failures, 3) {
            arms += &self.scoped(|this| {
                format!("\n| {} -> {}", this.irrefutable(subject), this.leaf(result))
            });
        }
        arms
    }

    /// A match on a variable, whose arms read the fields that they bind. It favours the oldest
    /// variables, so the same value is matched again inside an arm, where most cases cannot run.
    pub fn case_analysis(&mut self, result: &Ty) -> Option<String> {
        let mut subjects = self.usable(|own| own.ty.is_variant() && own.generic.is_none());
        subjects.reverse();
        let oldest = self
            .choices
            .pick(&[1, 1, 2, 4, usize::MAX])
            .min(subjects.len());
        let at = (oldest > 0).then(|| self.choices.pick(&subjects[..oldest]))?;
        Some(self.cases_of(at, result))
    }

    /// The same for the newest variable, which must be a variant, giving an `int`.
    pub fn integer_by_cases(&mut self, _: &Ty) -> Option<String> {
        Some(self.cases_of(self.variables.len() - 1, &Ty::Int))
    }

    fn cases_of(&mut self, at: usize, result: &Ty) -> String {
        let subject = self.variables[at].clone();
        let arm = |this: &mut Self, case| {
            let outside = this.variables.len();
            let pattern = this
                .draw_from(vec![case], &subject.ty, &Self::parameter)
                .expect("a case is a template");
            let body = match (result, this.choices.below(5)) {
                (Ty::Int, 0..2) => this.digest_of_variables(outside),
                (Ty::Int, 2..4) => format!(
                    "{} + {}",
                    this.digest_of_variables(outside),
                    this.expression(result)
                ),
                _ => this.expression(result),
            };
            format!("\n| {pattern} -> {body}")
        };
        let mut cases = constructors(&subject.ty);
        cases.retain(|_| self.choices.chance(50));
        let arms: String = cases
            .into_iter()
            .map(|case| self.scoped(|this| arm(this, case)))
            .collect();
        format!(
            "(match {} with {arms}\n| _ -> {})",
            subject.text,
            self.leaf(result)
        )
    }

    /// A pattern that matches every value.
    pub fn irrefutable(&mut self, ty: &Ty) -> String {
        match ty {
            Ty::Tuple(parts) if self.choices.chance(60) => {
                format!(
                    "({})",
                    parts
                        .iter()
                        .map(|part| self.irrefutable(part))
                        .collect::<Vec<_>>()
                        .join(", ")
                )
            }
            Ty::Declared(own) if own.name == "point" && self.choices.chance(40) => {
                format!("{{ down = {}; _ }}", self.parameter(&Ty::Float))
            }
            _ => self.binder(ty),
        }
    }

    /// `binds` is false inside an or-pattern, whose sides would have to bind the same variables.
    pub fn pattern(&mut self, ty: &Ty, depth: usize, binds: bool) -> String {
        let ty = &self.type_to_make(ty);
        let binds = binds || self.is_untyped();
        // A function that meets `|` or `as` is not inferred to be polymorphic in scopes, as if it
        // had been stored.
        let may_alias = !ty.holds_code() || self.weight(Topic::StoredCode) > 0;
        let part = |this: &mut Self, ty: &Ty| this.pattern(ty, depth.saturating_sub(1), binds);
        let structure = match self.choices.below(if depth == 0 { 5 } else { 16 }) {
            0 | 1 => None,
            2 => Some("_".into()),
            5 if may_alias => Some(format!(
                "({} | {})",
                self.pattern(ty, depth - 1, false),
                self.pattern(ty, depth - 1, false)
            )),
            6 if binds && may_alias => {
                Some(format!("({} as {})", part(self, ty), self.parameter(ty)))
            }
            7 if binds && *ty == Ty::parse("shape") => Some(format!(
                "(Line {0} | Rect (_, {0}))",
                self.parameter(&Ty::Int)
            )),
            _ => self.draw_from(
                [constructors(ty), rows_for(&PATTERNS, ty)].concat(),
                ty,
                &part,
            ),
        };
        structure.unwrap_or_else(|| {
            if binds {
                self.parameter(ty)
            } else {
                "_".into()
            }
        })
    }
}

fn constructors(ty: &Ty) -> Vec<(&'static Ty, &'static Row)> {
    let mut rows = rows_for(&VALUES, ty);
    rows.retain(|(_, row)| row.topic == Topic::Constructors);
    rows
}
