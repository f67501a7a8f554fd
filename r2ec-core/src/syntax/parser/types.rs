//! Types. From loosest to tightest: `[h :> g]` and `->`, `*`, a name after its arguments.

use super::{Parsed, Parser};
use crate::syntax::lexer::token_at;
use crate::syntax::problem::ExpectedSyntax;
use crate::syntax::token::TokenKind;
use crate::syntax::{Ident, TypeExpr, TypeExprKind};

impl Parser<'_> {
    pub(super) fn type_node(&self, kind: TypeExprKind, start: usize) -> TypeExpr {
        TypeExpr::at(kind, self.span_from(start))
    }

    /// A type, perhaps after OCaml's `'a 'b.`, which adds nothing because every `let` generalises
    /// what it can.
    pub(super) fn quantified_type(&mut self) -> Parsed<TypeExpr> {
        let mut last = self.token;
        while last.kind == TokenKind::TypeVar {
            last = self.after(last);
        }
        if last != self.token && last.kind == TokenKind::Dot {
            self.token = last;
            self.bump();
        }
        self.ty()
    }

    pub(super) fn ty(&mut self) -> Parsed<TypeExpr> {
        self.nested(Self::arrow_type)
    }

    fn arrow_type(&mut self) -> Parsed<TypeExpr> {
        let start = self.token.start;
        let kind = if self.at_scope_params() {
            TypeExprKind::Forall(self.scope_params()?, self.ty()?)
        } else {
            let param = self.product_type()?;
            if !self.eat_symbol("->") {
                return Ok(param);
            }
            TypeExprKind::Fun(param, self.ty()?)
        };
        Ok(self.type_node(kind, start))
    }

    pub(super) fn product_type(&mut self) -> Parsed<TypeExpr> {
        let start = self.token.start;
        let factors = self.factors()?;
        Ok(self.product_of(factors, start))
    }

    pub(super) fn product_of(&self, mut factors: Vec<TypeExpr>, start: usize) -> TypeExpr {
        if factors.len() == 1 {
            factors.remove(0)
        } else {
            self.type_node(TypeExprKind::Tuple(factors), start)
        }
    }

    pub(super) fn factors(&mut self) -> Parsed<Vec<TypeExpr>> {
        let mut factors = vec![self.applied_type()?];
        while self.eat_symbol("*") {
            factors.push(self.applied_type()?);
        }
        Ok(factors)
    }

    fn at_type_name(&self) -> bool {
        self.at(TokenKind::Lower) || self.at_path()
    }

    fn applied_type(&mut self) -> Parsed<TypeExpr> {
        let start = self.token.start;
        let mut args = if self.at_type_name() {
            Vec::new()
        } else {
            self.type_arguments()?
        };
        while args.len() != 1 || self.at_type_name() {
            let name = if self.at_path() {
                self.path()?
            } else {
                self.ident_of(TokenKind::Lower, ExpectedSyntax::TypeName)?
            };
            let scope = if self.at_scope_of_code() {
                None
            } else {
                self.scope_use()?
            };
            args = vec![self.type_node(TypeExprKind::Named(name, args, scope), start)];
        }
        Ok(args.remove(0))
    }

    /// Whether `@g>` comes next.
    fn at_scope_of_code(&self) -> bool {
        self.at_symbol("@") && {
            let scope = token_at(self.text, self.token.start + 1);
            let end = if self.text_of(scope).starts_with('!') {
                scope.start + 1
            } else {
                scope.end
            };
            self.text_of(token_at(self.text, end)).starts_with('>')
        }
    }

    /// One type with nothing after it, or several in parentheses.
    fn type_arguments(&mut self) -> Parsed<Vec<TypeExpr>> {
        let start = self.token.start;
        let kind = if self.at(TokenKind::OpenParen) {
            let opener = self.bump();
            let types = self.separated(TokenKind::Comma, Self::ty)?;
            self.finish(opener, TokenKind::CloseParen)?;
            return Ok(types);
        } else if self.eat_symbol("<") {
            let opener = self.previous;
            let code = TypeExprKind::Code(self.ty()?, self.scope_use()?);
            self.finish_symbol(opener, ">")?;
            code
        } else if self.eat(TokenKind::Underscore) {
            TypeExprKind::Any
        } else if self.at(TokenKind::TypeVar) {
            TypeExprKind::Var(self.type_variable()?.name)
        } else {
            return self.expected(ExpectedSyntax::Type);
        };
        Ok(vec![self.type_node(kind, start)])
    }

    pub(super) fn type_variable(&mut self) -> Parsed<Ident> {
        let Ident { name, span } =
            self.ident_of(TokenKind::TypeVar, ExpectedSyntax::TypeVariable)?;
        Ok(Ident::at(&name[1..], span))
    }
}
