//! Patterns. They borrow the levels of the expressions that they resemble, with `as` the loosest.

use super::{Break, SourcePrinter, spell};
use crate::literal::Literal;
use crate::syntax::operator::Precedence;
use crate::syntax::{Ident, Pattern, PatternKind};

impl SourcePrinter {
    pub(super) fn pattern(&mut self, pattern: &Pattern, least: Precedence) {
        if let Some((elements, tail)) = pattern.as_list() {
            return self.list_pattern(&elements, tail, least);
        }
        let level = match pattern.kind() {
            PatternKind::As(..) => Precedence::Sequence,
            PatternKind::Or(..) => Precedence::Or,
            PatternKind::Literal(literal) if spell::is_negative(literal) => Precedence::Negate,
            PatternKind::Construct(_, Some(_)) => Precedence::Apply,
            _ => Precedence::Atom,
        };
        self.parenthesised_if(level < least, |printer| printer.bare_pattern(pattern));
    }

    fn list_pattern(&mut self, elements: &[&Pattern], tail: Option<&Pattern>, least: Precedence) {
        let Some(tail) = tail else {
            return self.patterns("[", ";", "]", elements.iter().copied());
        };
        self.parenthesised_if(Precedence::Cons < least, |printer| {
            for element in elements {
                printer.pattern(element, Precedence::Negate);
                printer.operator("::", Break::Fill);
            }
            printer.pattern(tail, Precedence::Negate);
        });
    }

    fn bare_pattern(&mut self, pattern: &Pattern) {
        match pattern.kind() {
            PatternKind::Any => self.text("_"),
            PatternKind::Var(name, scope) => self.binder(name, scope.as_ref()),
            PatternKind::Literal(literal) => self.text(&spell::literal(literal)),
            PatternKind::CharRange(low, high) => {
                self.text(
                    &[low, high]
                        .map(|end| spell::literal(&Literal::Char(*end)))
                        .join(" .. "),
                );
            }
            PatternKind::Tuple(parts) => self.patterns("(", ",", ")", parts),
            PatternKind::Array(parts) => self.patterns("[|", ";", "|]", parts),
            PatternKind::Construct(name, argument) => {
                self.text(&spell::constructor(&name.name));
                if let Some(argument) = argument {
                    self.gap(Break::Greedy, 2);
                    self.pattern(argument, Precedence::Atom);
                }
            }
            PatternKind::Record(fields) => self.enclosed("{ ", " }", |printer| {
                printer.separated(fields, ";", Break::Fill, |printer, (name, part), _| {
                    printer.text(&format!("{} = ", spell::field(&name.name)));
                    printer.pattern(part, Precedence::Sequence);
                });
            }),
            PatternKind::Or(first, second) => {
                self.pattern(first, Precedence::Or);
                self.operator("|", Break::Fill);
                self.pattern(second, Precedence::Cons);
            }
            PatternKind::As(inner, name, scope) => {
                self.pattern(inner, Precedence::Sequence);
                self.operator("as", Break::Fill);
                self.binder(name, scope.as_ref());
            }
            PatternKind::Annotate(inner, ty) => self.enclosed("(", ")", |printer| {
                printer.pattern(inner, Precedence::Sequence);
                printer.annotation(ty);
            }),
        }
    }

    fn binder(&mut self, name: &Ident, scope: Option<&Ident>) {
        self.text(&spell::binder(&name.name));
        self.scope_binder(scope);
    }

    fn patterns<'a>(
        &mut self,
        open: &str,
        separator: &str,
        close: &str,
        parts: impl IntoIterator<Item = &'a Pattern>,
    ) {
        let least = if separator == "," {
            Precedence::Cons
        } else {
            Precedence::Sequence
        };
        let parts: Vec<_> = parts.into_iter().collect();
        self.enclosed(open, close, |printer| {
            printer.separated(&parts, separator, Break::Fill, |printer, part, _| {
                printer.pattern(part, least)
            });
        });
    }
}
