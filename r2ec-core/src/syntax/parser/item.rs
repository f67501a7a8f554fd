//! Programs and their top-level items.

use super::binding::LetGroup;
use super::expr::SequenceStep;
use super::recover::Recovery;
use super::{Parsed, Parser};
use crate::literal::Literal;
use crate::syntax::problem::{ExpectedSyntax, SyntaxError};
use crate::syntax::token::TokenKind;
use crate::syntax::{
    Binding, Expr, ExprKind, FieldDecl, Ident, Item, Pattern, PatternKind, TypeBody, TypeDecl,
    TypeExpr, TypeExprKind,
};

enum Phrase {
    Item(Item),
    Expr(Expr),
}

impl Parser<'_> {
    pub(super) fn program(&mut self) -> Result<Expr, Vec<SyntaxError>> {
        let start = self.token.start;
        let (mut items, mut result, mut recovery) = (Vec::new(), None::<Expr>, Recovery::default());
        loop {
            while self.eat(TokenKind::SemiSemi) {}
            if self.at(TokenKind::EndOfInput) {
                break;
            }
            items.extend(result.take().map(|effect| {
                Item::Let(vec![Binding::new(
                    Pattern::at(PatternKind::Any, effect.span().clone()),
                    effect,
                )])
            }));
            let first = self.token;
            match self.phrase() {
                Ok(Phrase::Item(item)) => items.push(item),
                Ok(Phrase::Expr(expr)) => result = Some(expr),
                Err(problem) => self.recover(&mut recovery, *problem, first),
            }
        }
        recovery.verdict()?;
        let result = result
            .unwrap_or_else(|| self.node(ExprKind::Literal(Literal::Unit), self.previous.end));
        Ok(if items.is_empty() {
            result
        } else {
            self.node(ExprKind::Program(items, result), start)
        })
    }

    fn phrase(&mut self) -> Parsed<Phrase> {
        let expr = match self.token.kind {
            TokenKind::Type => {
                self.bump();
                return Ok(Phrase::Item(Item::Type(
                    self.separated(TokenKind::And, Self::type_declaration)?,
                )));
            }
            TokenKind::External => return self.external().map(Phrase::Item),
            TokenKind::Let => {
                let group = self.group_of_bindings()?;
                if !self.eat(TokenKind::In) {
                    return self.definition(group).map(Phrase::Item);
                }
                self.sequence_after(vec![SequenceStep::Let(group)])?
            }
            _ if self.at_expr() => self.sequence()?,
            _ if self.token.kind.is_closer()
                || self.previous.end > 0 && self.previous.kind != TokenKind::SemiSemi =>
            {
                return self.expected(ExpectedSyntax::Item);
            }
            _ => return self.expected(ExpectedSyntax::Expression),
        };
        match self.token.kind {
            TokenKind::SemiSemi | TokenKind::EndOfInput | TokenKind::Type | TokenKind::External => {
                Ok(Phrase::Expr(expr))
            }
            _ => self.expected(ExpectedSyntax::Item),
        }
    }

    fn definition(&self, group: LetGroup) -> Parsed<Item> {
        self.refuse_rust_statement(&group)?;
        Ok(if group.recursive {
            Item::LetRec(group.bindings)
        } else {
            Item::Let(group.bindings)
        })
    }

    fn external(&mut self) -> Parsed<Item> {
        let keyword = self.bump();
        let name = self.value_name()?;
        self.finish(keyword, TokenKind::Colon)?;
        Ok(Item::External(name, self.ty()?))
    }

    fn type_declaration(&mut self) -> Parsed<TypeDecl> {
        let keyword = self.previous;
        let params = match self.token.kind {
            TokenKind::TypeVar => vec![self.type_variable()?],
            TokenKind::OpenParen => {
                let opener = self.bump();
                let params = self.separated(TokenKind::Comma, Self::type_variable)?;
                self.finish(opener, TokenKind::CloseParen)?;
                params
            }
            _ => Vec::new(),
        };
        let (name, scope) = (
            self.ident_of(TokenKind::Lower, ExpectedSyntax::TypeName)?,
            self.scope_binder()?,
        );
        if scope.is_none() && self.at_end_of_declaration() {
            return Ok(TypeDecl::new(name, params, None, TypeBody::Opaque));
        }
        self.finish_symbol(keyword, "=")?;
        Ok(TypeDecl::new(name, params, scope, self.type_body()?))
    }

    fn at_end_of_declaration(&self) -> bool {
        matches!(
            self.token.kind,
            TokenKind::And
                | TokenKind::Let
                | TokenKind::Type
                | TokenKind::External
                | TokenKind::SemiSemi
                | TokenKind::EndOfInput
        )
    }

    fn type_body(&mut self) -> Parsed<TypeBody> {
        if self.at(TokenKind::OpenBrace) {
            let opener = self.bump();
            if self.at(TokenKind::CloseBrace) {
                return self.expected(ExpectedSyntax::Field);
            }
            return self
                .elements(opener, TokenKind::CloseBrace, Self::field_declaration)
                .map(TypeBody::Record);
        }
        if self.eat(TokenKind::Bar) || (self.at(TokenKind::Upper) && !self.at_path()) {
            return self
                .separated(TokenKind::Bar, Self::case_declaration)
                .map(TypeBody::Variant);
        }
        self.ty().map(TypeBody::Alias)
    }

    fn field_declaration(&mut self) -> Parsed<FieldDecl> {
        let mutable = self.eat(TokenKind::Mutable);
        let name = self.field_name()?;
        self.expect(TokenKind::Colon)?;
        Ok(FieldDecl {
            name,
            mutable,
            ty: self.ty()?,
        })
    }

    fn case_declaration(&mut self) -> Parsed<(Ident, Vec<TypeExpr>)> {
        let name = self.ident_of(TokenKind::Upper, ExpectedSyntax::Constructor)?;
        if self.at(TokenKind::OpenParen) && self.token.start == self.previous.end {
            return self.expected(ExpectedSyntax::Token(TokenKind::Of));
        }
        if !self.eat(TokenKind::Of) {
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
