//! Patterns and matches.

use super::scope::Generator;
use super::ty::{Holder, Ty};

impl Generator {
    pub fn matching(&mut self, ty: &Ty) -> Option<String> {
        let subject =
            match self.find(|own| own.generic.is_none() && !matches!(own.ty, Ty::Fun(..) | Ty::Locus | Ty::LocusRec)) {
                Some(at) if self.choices.chance(60) => self.variables[at].ty.clone(),
                _ => self.any_type(2),
            };
        Some(format!("(match {} with {})", self.expression(&subject), self.arms(&subject, ty)))
    }

    pub fn arms(&mut self, subject: &Ty, result: &Ty) -> String {
        let arm = |this: &mut Self| {
            let pattern = this.pattern(subject, 2, true);
            let guard =
                if this.choices.chance(20) { format!(" when {}", this.expression(&Ty::Bool)) } else { String::new() };
            format!("\n| {pattern}{guard} -> {}", this.expression(result))
        };
        let mut arms: String = (0..=self.choices.below(3)).map(|_| self.scoped(arm)).collect();
        if !self.choices.chance(3) {
            arms += &self.scoped(|this| format!("\n| {} -> {}", this.irrefutable(subject), this.leaf(result)));
        }
        arms
    }

    /// A pattern that matches every value.
    pub fn irrefutable(&mut self, ty: &Ty) -> String {
        match ty {
            Ty::Tuple(parts) if self.choices.chance(60) => {
                format!("({})", parts.iter().map(|part| self.irrefutable(part)).collect::<Vec<_>>().join(", "))
            }
            Ty::Point if self.choices.chance(40) => format!("{{ down = {}; _ }}", self.parameter(&Ty::Float)),
            _ => self.parameter(ty),
        }
    }

    fn pattern(&mut self, ty: &Ty, depth: usize, binds: bool) -> String {
        match self.choices.below(if depth == 0 { 5 } else { 16 }) {
            0 | 1 if binds => self.parameter(ty),
            0..3 => "_".into(),
            5 => format!("({} | {})", self.pattern(ty, depth - 1, false), self.pattern(ty, depth - 1, false)),
            6 if binds => format!("({} as {})", self.pattern(ty, depth - 1, true), self.parameter(ty)),
            _ => format!("({})", self.structure(ty, depth.saturating_sub(1), binds)),
        }
    }

    fn structure(&mut self, ty: &Ty, depth: usize, binds: bool) -> String {
        let choice = self.choices.below(6);
        let mut part = |ty: &Ty| self.pattern(ty, depth, binds);
        match (ty, choice) {
            (Ty::Unit, _) => "()".into(),
            (Ty::Bool, _) => choice.is_multiple_of(2).to_string(),
            (Ty::Int, _) => ["0", "1", "2", "3", "-1", "7"][choice].into(),
            (Ty::Float, _) => ["0.0", "1.0", "-0.0"][choice % 3].into(),
            (Ty::Char, _) => ["'a'", "'a' .. 'm'", "'0' .. '9'"][choice % 3].into(),
            (Ty::String, _) => ["\"\"", "\"a\"", "\"ab\""][choice % 3].into(),
            (Ty::Tuple(parts), _) => parts.iter().map(part).collect::<Vec<_>>().join(", "),
            (Ty::Point, _) => format!("{{ down = {}; across = {} }}", part(&Ty::Float), part(&Ty::Int)),
            (Ty::Shape, 0) => "Dot".into(),
            (Ty::Shape, 1) => format!("Line {}", part(&Ty::Int)),
            (Ty::Shape, 2) => format!("Rect ({}, {})", part(&Ty::Float), part(&Ty::Int)),
            (Ty::Shape, 3) => format!("Tag {}", part(&Ty::String)),
            (Ty::Shape, 4) if binds => format!("Line {0} | Rect (_, {0})", self.parameter(&Ty::Int)),
            (Ty::Shape, _) => "Gap".into(),
            (Ty::Partly, 0..2) => format!("Known {}", part(&Ty::Int)),
            (Ty::Partly, _) => format!("Later {}", part(&Ty::code(Ty::Int))),
            (Ty::Of(Holder::List, _), 0) => "[]".into(),
            (Ty::Of(Holder::List, inner), _) => format!("{} :: {}", part(inner), part(ty)),
            (Ty::Of(Holder::Option, _), 0) => "None".into(),
            (Ty::Of(Holder::Option, inner), _) => format!("Some {}", part(inner)),
            (Ty::Of(Holder::Tree, _), 0) => "Leaf".into(),
            (Ty::Of(Holder::Tree, inner), _) => format!("Node ({}, {}, {})", part(ty), part(inner), part(ty)),
            (Ty::Of(Holder::Array, inner), _) => {
                format!("[| {} |]", (0..choice % 3).map(|_| part(inner)).collect::<Vec<_>>().join("; "))
            }
            (Ty::Of(Holder::Slot, inner), _) => format!("{{ held = {}; _ }}", part(inner)),
            _ if binds => self.parameter(ty),
            _ => "_".into(),
        }
    }
}
