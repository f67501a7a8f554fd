//! Trees as text that parses back to an equal tree, with no parenthesis that the parser can do
//! without. The exception is tuples, which always have theirs.

mod expr;
mod form;
mod item;
mod layout;
mod pattern;
mod spell;
mod types;

use std::fmt;

use layout::{Break, Document};

use super::lexer::is_symbol;
use super::operator::Precedence;
use super::{Expr, Ident, Pattern, ScopeParam, TypeExpr};
use crate::stack::grow;

const DEFAULT_WIDTH: usize = 100;
const ONE_LINE: usize = usize::MAX;

/// Source text, indented to 100 columns or to the width given, as in `{:60}`.
impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        print(f, DEFAULT_WIDTH, |printer| printer.whole(self))
    }
}

/// Source text, on one line unless a width is given.
impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        print(f, ONE_LINE, |printer| {
            printer.pattern(self, Precedence::Sequence)
        })
    }
}

/// Source text, on one line unless a width is given.
impl fmt::Display for TypeExpr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        print(f, ONE_LINE, |printer| {
            printer.ty(self, Precedence::Sequence)
        })
    }
}

fn print(
    f: &mut fmt::Formatter<'_>,
    default_width: usize,
    content: impl FnOnce(&mut SourcePrinter),
) -> fmt::Result {
    let mut printer = SourcePrinter::default();
    content(&mut printer);
    let width = f.width().unwrap_or(default_width);
    printer.layout.write(f, width)
}

#[derive(Default)]
struct SourcePrinter {
    layout: Document,
    /// Whether the last text was an operator, which a symbol would run into.
    after_prefix: bool,
}

impl SourcePrinter {
    fn text(&mut self, text: &str) {
        if std::mem::take(&mut self.after_prefix) && text.bytes().next().is_some_and(is_symbol) {
            self.layout.text(" ");
        }
        self.layout.text(text);
    }

    fn prefix(&mut self, operator: &str) {
        self.text(operator);
        self.after_prefix = true;
    }

    fn gap(&mut self, gap: Break, indent: u8) {
        self.layout.gap(gap, indent);
    }

    fn operator(&mut self, operator: &str, gap: Break) {
        self.gap(gap, 0);
        self.text(operator);
        self.text(" ");
    }

    /// Every recursion of the printer passes through here.
    fn group(&mut self, content: impl FnOnce(&mut Self)) {
        self.layout.open();
        grow(|| content(self));
        self.layout.close();
    }

    fn enclosed(&mut self, open: &str, close: &str, content: impl FnOnce(&mut Self)) {
        self.text(open);
        self.group(content);
        self.text(close);
    }

    fn parenthesised_if(&mut self, needed: bool, content: impl FnOnce(&mut Self)) {
        if needed {
            self.enclosed("(", ")", content)
        } else {
            self.group(content)
        }
    }

    /// `element` is told whether its element is the last.
    fn separated<T>(
        &mut self,
        elements: &[T],
        separator: &str,
        gap: Break,
        element: impl Fn(&mut Self, &T, bool),
    ) {
        for (index, each) in elements.iter().enumerate() {
            let is_last = index + 1 == elements.len();
            element(self, each, is_last);
            if !is_last {
                self.text(separator);
                self.gap(gap, 0);
            }
        }
    }

    fn scope_use(&mut self, scope: Option<&Ident>) {
        if let Some(scope) = scope {
            self.text(&format!("@{}", spell::scope(&scope.name)));
        }
    }

    fn scope_binder(&mut self, scope: Option<&Ident>) {
        if let Some(scope) = scope {
            self.text(&format!("@{}", spell::lower(&scope.name)));
        }
    }

    fn scope_params(&mut self, params: &[ScopeParam]) {
        self.enclosed("[", "]", |printer| {
            printer.separated(
                params,
                ",",
                Break::Fill,
                |printer, ScopeParam { name, bound }, _| {
                    printer.text(&format!(
                        "{} :> {}",
                        spell::lower(&name.name),
                        spell::scope(&bound.name)
                    ));
                },
            );
        });
    }
}
