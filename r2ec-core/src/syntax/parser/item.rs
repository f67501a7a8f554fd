//! Programs and their top-level items.

use super::binding::Group;
use super::expr::Step;
use super::recover::Recovery;
use super::{Parsed, Parser};
use crate::literal::Literal;
use crate::syntax::problem::{Problem, Wanted};
use crate::syntax::token::Tok;
use crate::syntax::{
    Binding, Expr, ExprKind, FieldDecl, Ident, Item, Pattern, PatternKind, TypeBody, TypeDecl, TypeExpr, TypeExprKind,
};

enum Phrase {
    Item(Item),
    Expr(Expr),
}

impl Parser<'_> {
    pub(super) fn program(&mut self) -> Result<Expr, Vec<Problem>> {
        let start = self.token.start;
        let (mut items, mut result, mut recovery) = (Vec::new(), None::<Expr>, Recovery::default());
        loop {
            while self.eat(Tok::SemiSemi) {}
            if self.at(Tok::EndOfInput) {
                break;
            }
            items.extend(result.take().map(|effect| {
                Item::Let(vec![Binding::new(Pattern::at(PatternKind::Any, effect.span().clone()), effect)])
            }));
            let first = self.token;
            match self.phrase() {
                Ok(Phrase::Item(item)) => items.push(item),
                Ok(Phrase::Expr(expr)) => result = Some(expr),
                Err(problem) => self.recover(&mut recovery, *problem, first),
            }
        }
        recovery.verdict()?;
        let result = result.unwrap_or_else(|| self.node(ExprKind::Literal(Literal::Unit), self.previous.end));
        Ok(if items.is_empty() { result } else { self.node(ExprKind::Program(items, result), start) })
    }

    fn phrase(&mut self) -> Parsed<Phrase> {
        let expr = match self.token.kind {
            Tok::Type => {
                self.bump();
                return Ok(Phrase::Item(Item::Type(self.separated(Tok::And, Self::type_declaration)?)));
            }
            Tok::External => return self.external().map(Phrase::Item),
            Tok::Let => {
                let group = self.group_of_bindings()?;
                if !self.eat(Tok::In) {
                    return self.definition(group).map(Phrase::Item);
                }
                self.sequence_after(vec![Step::Let(group)])?
            }
            _ if self.at_expr() => self.sequence()?,
            _ if self.token.kind.is_closer() || self.previous.end > 0 && self.previous.kind != Tok::SemiSemi => {
                return self.expected(Wanted::Item);
            }
            _ => return self.expected(Wanted::Expression),
        };
        match self.token.kind {
            Tok::SemiSemi | Tok::EndOfInput | Tok::Type | Tok::External => Ok(Phrase::Expr(expr)),
            _ => self.expected(Wanted::Item),
        }
    }

    fn definition(&self, group: Group) -> Parsed<Item> {
        self.refuse_rust_statement(&group)?;
        Ok(if group.recursive { Item::LetRec(group.bindings) } else { Item::Let(group.bindings) })
    }

    fn external(&mut self) -> Parsed<Item> {
        let keyword = self.bump();
        let name = self.value_name()?;
        self.finish(keyword, Tok::Colon)?;
        Ok(Item::External(name, self.ty()?))
    }

    fn type_declaration(&mut self) -> Parsed<TypeDecl> {
        let keyword = self.previous;
        let params = match self.token.kind {
            Tok::TypeVar => vec![self.type_variable()?],
            Tok::OpenParen => {
                let opener = self.bump();
                let params = self.separated(Tok::Comma, Self::type_variable)?;
                self.finish(opener, Tok::CloseParen)?;
                params
            }
            _ => Vec::new(),
        };
        let (name, scope) = (self.ident_of(Tok::Lower, Wanted::TypeName)?, self.scope_binder()?);
        self.finish_symbol(keyword, "=")?;
        Ok(TypeDecl::new(name, params, scope, self.type_body()?))
    }

    fn type_body(&mut self) -> Parsed<TypeBody> {
        if self.at(Tok::OpenBrace) {
            let opener = self.bump();
            if self.at(Tok::CloseBrace) {
                return self.expected(Wanted::Field);
            }
            return self.elements(opener, Tok::CloseBrace, Self::field_declaration).map(TypeBody::Record);
        }
        if self.eat(Tok::Bar) || (self.at(Tok::Upper) && !self.at_path()) {
            return self.separated(Tok::Bar, Self::case_declaration).map(TypeBody::Variant);
        }
        self.ty().map(TypeBody::Alias)
    }

    fn field_declaration(&mut self) -> Parsed<FieldDecl> {
        let mutable = self.eat(Tok::Mutable);
        let name = self.field_name()?;
        self.expect(Tok::Colon)?;
        Ok(FieldDecl { name, mutable, ty: self.ty()? })
    }

    fn case_declaration(&mut self) -> Parsed<(Ident, Vec<TypeExpr>)> {
        let name = self.ident_of(Tok::Upper, Wanted::Constructor)?;
        if self.at(Tok::OpenParen) && self.token.start == self.previous.end {
            return self.expected(Wanted::Token(Tok::Of));
        }
        if !self.eat(Tok::Of) {
            return Ok((name, Vec::new()));
        }
        if self.at_scope_params() {
            return Ok((name, vec![self.ty()?]));
        }
        let start = self.token.start;
        let fields = self.factors()?;
        if !self.at_symbol("->") {
            return Ok((name, fields));
        }
        let param = self.product_of(fields, start);
        self.eat_symbol("->");
        let function = TypeExprKind::Fun(param, self.ty()?);
        Ok((name, vec![self.type_node(function, start)]))
    }
}
