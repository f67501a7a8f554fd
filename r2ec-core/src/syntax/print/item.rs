//! Definitions and declarations.

use super::form::as_lambda;
use super::{Break, SourcePrinter, spell};
use crate::syntax::operator::Precedence;
use crate::syntax::{Binding, Expr, ExprKind, FieldDecl, Item, PatternKind, TypeBody, TypeDecl};

impl SourcePrinter {
    pub(super) fn program(&mut self, items: &[Item], result: &Expr) {
        for item in items {
            self.group(|printer| printer.item(item));
            self.gap(Break::Hard, 0);
        }
        self.text(";;");
        self.gap(Break::Hard, 0);
        self.whole(result);
    }

    fn item(&mut self, item: &Item) {
        match item {
            Item::Let(bindings) => self.bindings("let ", bindings),
            Item::LetRec(bindings) => self.bindings("let rec ", bindings),
            Item::Type(declarations) => {
                self.joined("type ", Break::Hard, declarations, Self::type_declaration)
            }
            Item::External(name, ty) => {
                self.text(&format!("external {} : ", spell::binder(&name.name)));
                self.ty(ty, Precedence::Sequence);
            }
        }
    }

    /// `keyword a and b`
    fn joined<T>(&mut self, keyword: &str, gap: Break, members: &[T], member: fn(&mut Self, &T)) {
        for (index, each) in members.iter().enumerate() {
            if index > 0 {
                self.gap(gap, 0);
            }
            self.group(|printer| {
                printer.text(if index == 0 { keyword } else { "and " });
                member(printer, each);
            });
        }
    }

    pub(super) fn bindings(&mut self, keyword: &str, bindings: &[Binding]) {
        self.joined(keyword, Break::Line, bindings, Self::binding);
    }

    fn binding(&mut self, Binding { pattern, value }: &Binding) {
        let mut body = value;
        self.group(|printer| match pattern.kind() {
            PatternKind::Annotate(inner, ty) => {
                printer.pattern(inner, Precedence::Sequence);
                printer.annotation(ty);
            }
            kind => {
                printer.pattern(pattern, Precedence::Sequence);
                // The parser takes `let mut x` for a Rust habit.
                if matches!(kind, PatternKind::Var(name, _) if &*name.name != "mut") {
                    body = printer.signature(value);
                }
            }
        });
        self.text(" =");
        self.gap(Break::Line, 2);
        self.whole(body);
    }

    /// Prints the parameters and result type of a function, and gives its body.
    fn signature<'a>(&mut self, function: &'a Expr) -> &'a Expr {
        let mut rest = function;
        loop {
            rest = match rest.kind() {
                ExprKind::Fun(arms) if let Some((param, body)) = as_lambda(arms) => {
                    self.gap(Break::Fill, 2);
                    self.pattern(param, Precedence::Atom);
                    body
                }
                ExprKind::Abstract(params, scope, body) => {
                    self.gap(Break::Fill, 2);
                    self.scope_params(params);
                    self.scope_binder(scope.as_ref());
                    body
                }
                ExprKind::Annotate(body, ty) if !std::ptr::eq(rest, function) => {
                    self.annotation(ty);
                    return body;
                }
                _ => return rest,
            };
        }
    }

    fn type_declaration(
        &mut self,
        TypeDecl {
            name,
            params,
            scope,
            body,
        }: &TypeDecl,
    ) {
        self.type_arguments(params, |printer, param, _| {
            printer.text(&spell::type_variable(&param.name))
        });
        self.text(&spell::lower(&name.name));
        self.scope_binder(scope.as_ref());
        if *body != TypeBody::Opaque {
            self.text(" =");
        }
        match body {
            TypeBody::Opaque => {}
            TypeBody::Alias(ty) => {
                self.gap(Break::Line, 2);
                self.ty(ty, Precedence::Sequence);
            }
            TypeBody::Variant(cases) => {
                for (index, (name, fields)) in cases.iter().enumerate() {
                    self.gap(if index == 0 { Break::Case } else { Break::Line }, 2);
                    self.text(&format!(
                        "{}{}",
                        if index == 0 { "" } else { "| " },
                        spell::upper(&name.name)
                    ));
                    if !fields.is_empty() {
                        self.enclosed(" of ", "", |printer| printer.factors(fields));
                    }
                }
            }
            TypeBody::Record(fields) => {
                self.gap(Break::Line, 2);
                self.enclosed("{ ", " }", |printer| {
                    printer.separated(fields, ";", Break::Line, Self::field_declaration)
                });
            }
        }
    }

    fn field_declaration(&mut self, FieldDecl { name, mutable, ty }: &FieldDecl, _is_last: bool) {
        self.text(&format!(
            "{}{} : ",
            if *mutable { "mutable " } else { "" },
            spell::field(&name.name)
        ));
        self.ty(ty, Precedence::Sequence);
    }
}
