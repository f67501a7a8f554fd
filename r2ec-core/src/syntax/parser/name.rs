//! Names, scopes and constants, which expressions, patterns and types share.

use super::{Parsed, Parser};
use crate::literal::Literal;
use crate::name::Name;
use crate::syntax::problem::{Mistake, Wanted};
use crate::syntax::token::{Tok, Token};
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

    pub(super) fn ident_of(&mut self, kind: Tok, wanted: Wanted) -> Parsed<Ident> {
        if self.at(kind) { Ok(self.ident()) } else { self.expected(wanted) }
    }

    /// `run` is a keyword only where an expression can stand.
    pub(super) fn field_name(&mut self) -> Parsed<Ident> {
        if self.at(Tok::Run) { Ok(self.ident()) } else { self.ident_of(Tok::Lower, Wanted::Field) }
    }

    /// `x` or `( + )`
    pub(super) fn value_name(&mut self) -> Parsed<Ident> {
        self.enclosed_operator().map_or_else(|| self.ident_of(Tok::Lower, Wanted::Name), Ok)
    }

    /// `( + )`, if that comes next.
    pub(super) fn enclosed_operator(&mut self) -> Option<Ident> {
        let inner = self.at(Tok::OpenParen).then(|| self.peek())?;
        if inner.kind != Tok::Operator || self.after(inner).kind != Tok::CloseParen {
            return None;
        }
        let [open, _, _] = [self.bump(), self.bump(), self.bump()];
        Some(Ident::at(operator::canonical(self.text_of(inner)), self.span_from(open.start)))
    }

    pub(super) fn at_path(&self) -> bool {
        self.at(Tok::Upper) && self.peek().kind == Tok::Dot
    }

    /// `List.map`, `Stdlib.( + )`, `Hashtbl.t`
    pub(super) fn path(&mut self) -> Parsed<Ident> {
        let (start, mut path) = (self.token.start, String::new());
        while self.at_path() {
            path.extend([self.text_of(self.token), "."]);
            self.bump();
            self.bump();
        }
        let not_a_name = Mistake::ModulePath(start..self.token.end);
        let last = self.value_name().map_err(|_| self.problem(not_a_name))?;
        Ok(Ident::at(path + &last.name, self.span_from(start)))
    }

    /// A constructor: `Some`, or `( :: )`.
    pub(super) fn at_constructor(&self) -> bool {
        let at_cons = || self.at(Tok::OpenParen) && self.text_of(self.peek()) == "::";
        (self.at(Tok::Upper) && !self.at_path()) || at_cons()
    }

    pub(super) fn constructor(&mut self) -> Parsed<Ident> {
        self.enclosed_operator().map_or_else(|| self.ident_of(Tok::Upper, Wanted::Constructor), Ok)
    }

    /// `g` or `!`
    pub(super) fn scope(&mut self) -> Parsed<Ident> {
        if self.eat_symbol("!") {
            return Ok(Ident::at("!", self.span_of(self.previous)));
        }
        self.ident_of(Tok::Lower, Wanted::Scope)
    }

    /// `@g` or `@!`, if that comes next.
    pub(super) fn scope_use(&mut self) -> Parsed<Option<Ident>> {
        self.eat_symbol("@").then(|| self.scope()).transpose()
    }

    /// `@g`, if that comes next.
    pub(super) fn scope_binder(&mut self) -> Parsed<Option<Ident>> {
        self.eat_symbol("@").then(|| self.ident_of(Tok::Lower, Wanted::Scope)).transpose()
    }

    pub(super) fn at_scope_params(&self) -> bool {
        self.at(Tok::OpenBracket) && self.peek().kind == Tok::Lower && self.after(self.peek()).kind == Tok::Above
    }

    /// `[h :> g, k :> !]`
    pub(super) fn scope_params(&mut self) -> Parsed<Vec<ScopeParam>> {
        let opener = self.bump();
        let params = self.separated(Tok::Comma, |parser| {
            let name = parser.ident_of(Tok::Lower, Wanted::Scope)?;
            parser.expect(Tok::Above)?;
            Ok(ScopeParam::new(name, parser.scope()?))
        })?;
        self.finish(opener, Tok::CloseBracket)?;
        Ok(params)
    }

    /// Whether `[g, !]` comes next. Without a `!` it is also a list, and only the checker can tell which.
    pub(super) fn at_scope_args(&self) -> bool {
        let (mut separator, mut has_top): (Token, bool) = (self.token, false);
        if separator.kind != Tok::OpenBracket {
            return false;
        }
        loop {
            let scope = self.after(separator);
            match self.text_of(scope) {
                "!" => has_top = true,
                _ if scope.kind == Tok::Lower => {}
                _ => return false,
            }
            separator = self.after(scope);
            if separator.kind != Tok::Comma {
                return has_top && separator.kind == Tok::CloseBracket;
            }
        }
    }

    pub(super) fn at_constant(&self) -> bool {
        matches!(self.token.kind, Tok::Number | Tok::Char | Tok::String | Tok::True | Tok::False)
    }

    /// The constant at the token, negated if it is a number and `negative`.
    pub(super) fn constant(&mut self, negative: bool) -> Parsed<Literal> {
        let text = self.text_of(self.token);
        let literal = match self.token.kind {
            Tok::Number => constant::number(text, negative),
            Tok::Char => constant::character(text).map(Literal::Char),
            Tok::String => constant::string(text).map(|text| Literal::String(text.into())),
            kind => Ok(Literal::Bool(kind == Tok::True)),
        };
        let literal = literal.map_err(|bad| self.problem(Mistake::Constant(bad)))?;
        self.bump();
        Ok(literal)
    }

    /// `-1`, `- 2.5`, `-. 2.5` or `+1`, if that comes next.
    pub(super) fn signed_number(&mut self) -> Parsed<Option<Literal>> {
        let sign = self.text_of(self.token);
        if !matches!(sign, "-" | "-." | "+" | "+.") || self.peek().kind != Tok::Number {
            return Ok(None);
        }
        let is_int = || matches!(constant::number(self.text_of(self.peek()), true), Ok(Literal::Int(_)));
        if sign.ends_with('.') && is_int() {
            return Ok(None);
        }
        self.bump();
        self.constant(sign.starts_with('-')).map(Some)
    }
}
