//! Patterns. They borrow the levels of the expressions that they resemble, with `as` the loosest.

use super::{Gap, Printer, spell};
use crate::literal::Literal;
use crate::syntax::operator::Level;
use crate::syntax::{Ident, Pattern, PatternKind};

impl Printer {
    pub(super) fn pattern(&mut self, pattern: &Pattern, least: Level) {
        if let Some((elements, tail)) = pattern.as_list() {
            return self.list_pattern(&elements, tail, least);
        }
        let level = match pattern.kind() {
            PatternKind::As(..) => Level::Sequence,
            PatternKind::Or(..) => Level::Or,
            PatternKind::Literal(literal) if spell::is_negative(literal) => Level::Negate,
            PatternKind::Construct(_, Some(_)) => Level::Apply,
            _ => Level::Atom,
        };
        self.parenthesised_if(level < least, |printer| printer.bare_pattern(pattern));
    }

    fn list_pattern(&mut self, elements: &[&Pattern], tail: Option<&Pattern>, least: Level) {
        let Some(tail) = tail else { return self.patterns("[", ";", "]", elements.iter().copied()) };
        self.parenthesised_if(Level::Cons < least, |printer| {
            for element in elements {
                printer.pattern(element, Level::Negate);
                printer.operator("::", Gap::Fill);
            }
            printer.pattern(tail, Level::Negate);
        });
    }

    fn bare_pattern(&mut self, pattern: &Pattern) {
        match pattern.kind() {
            PatternKind::Any => self.text("_"),
            PatternKind::Var(name, scope) => self.binder(name, scope.as_ref()),
            PatternKind::Literal(literal) => self.text(&spell::literal(literal)),
            PatternKind::CharRange(low, high) => {
                self.text(&[low, high].map(|end| spell::literal(&Literal::Char(*end))).join(" .. "));
            }
            PatternKind::Tuple(parts) => self.patterns("(", ",", ")", parts),
            PatternKind::Array(parts) => self.patterns("[|", ";", "|]", parts),
            PatternKind::Construct(name, argument) => {
                self.text(&spell::constructor(&name.name));
                if let Some(argument) = argument {
                    self.gap(Gap::Greedy, 2);
                    self.pattern(argument, Level::Atom);
                }
            }
            PatternKind::Record(fields) => self.enclosed("{ ", " }", |printer| {
                printer.separated(fields, ";", Gap::Fill, |printer, (name, part), _| {
                    printer.text(&format!("{} = ", spell::field(&name.name)));
                    printer.pattern(part, Level::Sequence);
                });
            }),
            PatternKind::Or(first, second) => {
                self.pattern(first, Level::Or);
                self.operator("|", Gap::Fill);
                self.pattern(second, Level::Cons);
            }
            PatternKind::As(inner, name, scope) => {
                self.pattern(inner, Level::Sequence);
                self.operator("as", Gap::Fill);
                self.binder(name, scope.as_ref());
            }
            PatternKind::Annotate(inner, ty) => self.enclosed("(", ")", |printer| {
                printer.pattern(inner, Level::Sequence);
                printer.annotation(ty);
            }),
        }
    }

    fn binder(&mut self, name: &Ident, scope: Option<&Ident>) {
        self.text(&spell::binder(&name.name));
        self.scope_binder(scope);
    }

    fn patterns<'a>(&mut self, open: &str, separator: &str, close: &str, parts: impl IntoIterator<Item = &'a Pattern>) {
        let least = if separator == "," { Level::Cons } else { Level::Sequence };
        let parts: Vec<_> = parts.into_iter().collect();
        self.enclosed(open, close, |printer| {
            printer.separated(&parts, separator, Gap::Fill, |printer, part, _| printer.pattern(part, least));
        });
    }
}
