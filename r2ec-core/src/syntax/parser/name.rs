//! Names, scopes and constants, which expressions, patterns and types share.

use super::{Parsed, Parser};
use crate::literal::Literal;
use crate::name::Name;
use crate::syntax::problem::{ExpectedSyntax, SyntaxErrorKind};
use crate::syntax::token::{Token, TokenKind};
use crate::syntax::{Ident, ScopeParam, constant, operator};

impl Parser<'_> {
    /// Takes the token as a name.
    pub(super) fn ident(&mut self) -> Ident {
        let token = self.bump();
        Ident::at(self.name(self.text_of(token)), self.span_of(token))
    }

    fn name(&mut self, text: &str) -> Name {
        self.names.get(text).cloned().unwrap_or_else(|| {
            let name = Name::from(text);
            self.names.insert(name.clone());
            name
        })
    }

    pub(super) fn ident_of(&mut self, kind: TokenKind, wanted: ExpectedSyntax) -> Parsed<Ident> {
        if self.at(kind) {
            Ok(self.ident())
        } else {
            self.expected(wanted)
        }
    }

    /// `run` is a keyword only where an expression can stand.
    pub(super) fn field_name(&mut self) -> Parsed<Ident> {
        if self.at(TokenKind::Run) {
            Ok(self.ident())
        } else {
            self.ident_of(TokenKind::Lower, ExpectedSyntax::Field)
        }
    }

    /// `x` or `( + )`
    pub(super) fn value_name(&mut self) -> Parsed<Ident> {
        self.enclosed_operator()
            .map_or_else(|| self.ident_of(TokenKind::Lower, ExpectedSyntax::Name), Ok)
    }

    /// `( + )`, if that comes next.
    pub(super) fn enclosed_operator(&mut self) -> Option<Ident> {
        let inner = self.at(TokenKind::OpenParen).then(|| self.peek())?;
        if inner.kind != TokenKind::Operator || self.after(inner).kind != TokenKind::CloseParen {
            return None;
        }
        let [open, _, _] = [self.bump(), self.bump(), self.bump()];
        Some(Ident::at(
            operator::canonical(self.text_of(inner)),
            self.span_from(open.start),
        ))
    }

    pub(super) fn at_path(&self) -> bool {
        self.at(TokenKind::Upper) && self.peek().kind == TokenKind::Dot
    }

    /// `List.map`, `Stdlib.( + )`, `Hashtbl.t`
    pub(super) fn path(&mut self) -> Parsed<Ident> {
        let (start, mut path) = (self.token.start, String::new());
        while self.at_path() {
            path.extend([self.text_of(self.token), "."]);
            self.bump();
            self.bump();
        }
        let not_a_name = SyntaxErrorKind::ModulePath(start..self.token.end);
        let last = self.value_name().map_err(|_| self.problem(not_a_name))?;
        Ok(Ident::at(path + &last.name, self.span_from(start)))
    }

    /// A constructor: `Some`, or `( :: )`.
    pub(super) fn at_constructor(&self) -> bool {
        let at_cons = || self.at(TokenKind::OpenParen) && self.text_of(self.peek()) == "::";
        (self.at(TokenKind::Upper) && !self.at_path()) || at_cons()
    }

    pub(super) fn constructor(&mut self) -> Parsed<Ident> {
        self.enclosed_operator().map_or_else(
            || self.ident_of(TokenKind::Upper, ExpectedSyntax::Constructor),
            Ok,
        )
    }

    /// `g` or `!`
    pub(super) fn scope(&mut self) -> Parsed<Ident> {
        if self.eat_symbol("!") {
            return Ok(Ident::at("!", self.span_of(self.previous)));
        }
        self.ident_of(TokenKind::Lower, ExpectedSyntax::Scope)
    }

    /// `@g` or `@!`, if that comes next.
    pub(super) fn scope_use(&mut self) -> Parsed<Option<Ident>> {
        self.eat_symbol("@").then(|| self.scope()).transpose()
    }

    /// `@g`, if that comes next.
    pub(super) fn scope_binder(&mut self) -> Parsed<Option<Ident>> {
        self.eat_symbol("@")
            .then(|| self.ident_of(TokenKind::Lower, ExpectedSyntax::Scope))
            .transpose()
    }

    pub(super) fn at_scope_params(&self) -> bool {
        self.at(TokenKind::OpenBracket)
            && self.peek().kind == TokenKind::Lower
            && self.after(self.peek()).kind == TokenKind::Above
    }

    /// `[h :> g, k :> !]`
    pub(super) fn scope_params(&mut self) -> Parsed<Vec<ScopeParam>> {
        let opener = self.bump();
        let params = self.separated(TokenKind::Comma, |parser| {
            let name = parser.ident_of(TokenKind::Lower, ExpectedSyntax::Scope)?;
            parser.expect(TokenKind::Above)?;
            Ok(ScopeParam::new(name, parser.scope()?))
        })?;
        self.finish(opener, TokenKind::CloseBracket)?;
        Ok(params)
    }

    /// Whether `[g, !]` comes next. Without a `!` it is also a list, and only the checker can tell
    /// which.
    pub(super) fn at_scope_args(&self) -> bool {
        let (mut separator, mut has_top): (Token, bool) = (self.token, false);
        if separator.kind != TokenKind::OpenBracket {
            return false;
        }
        loop {
            let scope = self.after(separator);
            match self.text_of(scope) {
                "!" => has_top = true,
                _ if scope.kind == TokenKind::Lower => {}
                _ => return false,
            }
            separator = self.after(scope);
            if separator.kind != TokenKind::Comma {
                return has_top && separator.kind == TokenKind::CloseBracket;
            }
        }
    }

    pub(super) fn at_constant(&self) -> bool {
        matches!(
            self.token.kind,
            TokenKind::Number
                | TokenKind::Char
                | TokenKind::String
                | TokenKind::True
                | TokenKind::False
        )
    }

    /// The constant at the token, negated if it is a number and `negative`.
    pub(super) fn constant(&mut self, negative: bool) -> Parsed<Literal> {
        let text = self.text_of(self.token);
        let literal = match self.token.kind {
            TokenKind::Number => constant::number(text, negative),
            TokenKind::Char => constant::character(text).map(Literal::Char),
            TokenKind::String => constant::string(text).map(|text| Literal::String(text.into())),
            kind => Ok(Literal::Bool(kind == TokenKind::True)),
        };
        let literal = literal.map_err(|bad| self.problem(SyntaxErrorKind::Constant(bad)))?;
        self.bump();
        Ok(literal)
    }

    /// `-1`, `- 2.5`, `-. 2.5` or `+1`, if that comes next.
    pub(super) fn signed_number(&mut self) -> Parsed<Option<Literal>> {
        let sign = self.text_of(self.token);
        if !matches!(sign, "-" | "-." | "+" | "+.") || self.peek().kind != TokenKind::Number {
            return Ok(None);
        }
        let has_other_type = || {
            matches!(
                constant::number(self.text_of(self.peek()), true),
                Ok(Literal::Int(_) | Literal::Sized(..) | Literal::Float32(_))
            )
        };
        if sign.ends_with('.') && has_other_type() {
            return Ok(None);
        }
        self.bump();
        self.constant(sign.starts_with('-')).map(Some)
    }
}
