//! Patterns. From loosest to tightest: `as`, `|`, `,`, `::`, a constructor's argument.

use super::{Parsed, Parser};
use crate::literal::Literal;
use crate::syntax::problem::{ExpectedSyntax, SyntaxErrorKind};
use crate::syntax::token::TokenKind;
use crate::syntax::{Ident, Pattern, PatternKind, TypeExpr, constant};

impl Parser<'_> {
    fn pattern_node(&self, kind: PatternKind, start: usize) -> Pattern {
        Pattern::at(kind, self.span_from(start))
    }

    pub(super) fn pattern(&mut self) -> Parsed<Pattern> {
        let start = self.token.start;
        let mut pattern = self.nested(Self::applied_pattern)?;
        loop {
            // `p as x` can be the left operand of anything.
            pattern = self.alternatives(pattern, start)?;
            if !self.eat(TokenKind::As) {
                return Ok(pattern);
            }
            let kind = PatternKind::As(pattern, self.value_name()?, self.scope_binder()?);
            pattern = self.pattern_node(kind, start);
        }
    }

    fn alternatives(&mut self, first: Pattern, start: usize) -> Parsed<Pattern> {
        let mut pattern = self.tuple_pattern(first, start)?;
        while self.eat(TokenKind::Bar) {
            let (next_start, next) = (self.token.start, self.nested(Self::applied_pattern)?);
            let next = self.tuple_pattern(next, next_start)?;
            pattern = self.pattern_node(PatternKind::Or(pattern, next), start);
        }
        Ok(pattern)
    }

    fn tuple_pattern(&mut self, first: Pattern, start: usize) -> Parsed<Pattern> {
        let mut parts = vec![self.cons_pattern(first, start)?];
        while self.eat(TokenKind::Comma) {
            let (next_start, next) = (self.token.start, self.nested(Self::applied_pattern)?);
            parts.push(self.cons_pattern(next, next_start)?);
        }
        Ok(if parts.len() == 1 {
            parts.remove(0)
        } else {
            self.pattern_node(PatternKind::Tuple(parts), start)
        })
    }

    fn cons_pattern(&mut self, mut last: Pattern, mut start: usize) -> Parsed<Pattern> {
        let mut heads = Vec::new();
        while self.eat_symbol("::") {
            heads.push((last, start));
            (start, last) = (self.token.start, self.nested(Self::applied_pattern)?);
        }
        Ok(heads.into_iter().rfold(last, |tail, (head, start)| {
            Pattern::cons(head, tail, self.span_from(start))
        }))
    }

    fn applied_pattern(&mut self) -> Parsed<Pattern> {
        if !self.at_constructor() {
            return self.simple_pattern();
        }
        let start = self.token.start;
        let name = self.constructor()?;
        let argument = match self.token.kind {
            TokenKind::Upper => Some(self.nested(Self::applied_pattern)?),
            _ if self.at_simple_pattern() => Some(self.simple_pattern()?),
            _ => None,
        };
        Ok(self.pattern_node(PatternKind::Construct(name, argument), start))
    }

    pub(super) fn at_simple_pattern(&self) -> bool {
        use TokenKind::*;
        matches!(
            self.token.kind,
            Lower | Upper | Underscore | OpenParen | OpenBracket | OpenArray | OpenBrace
        ) || self.at_constant()
            || self.at_text("-")
    }

    pub(super) fn simple_pattern(&mut self) -> Parsed<Pattern> {
        let opener = self.token;
        let kind = match opener.kind {
            _ if self.at_constructor() => PatternKind::Construct(self.constructor()?, None),
            TokenKind::OpenParen if !self.at_operator_name() => return self.pattern_group(),
            TokenKind::OpenBracket | TokenKind::OpenArray | TokenKind::OpenBrace => {
                return self.collection_pattern();
            }
            _ => self.leaf_pattern()?,
        };
        Ok(self.pattern_node(kind, opener.start))
    }

    fn at_operator_name(&self) -> bool {
        self.peek().kind == TokenKind::Operator
            && self.after(self.peek()).kind == TokenKind::CloseParen
    }

    fn leaf_pattern(&mut self) -> Parsed<PatternKind> {
        match self.token.kind {
            TokenKind::Lower | TokenKind::OpenParen => self.variable(),
            TokenKind::Upper => {
                let path = self.path()?;
                let float = constant::named_float(&path.name).map(PatternKind::Literal);
                float.ok_or_else(|| self.problem(SyntaxErrorKind::ModulePath(path.span.range())))
            }
            TokenKind::Underscore => self
                .expect(TokenKind::Underscore)
                .map(|()| PatternKind::Any),
            _ if self.at_constant() => self.constant_pattern(),
            _ => self.signed_number()?.map_or_else(
                || self.expected(ExpectedSyntax::Pattern),
                |n| Ok(PatternKind::Literal(n)),
            ),
        }
    }

    /// `x` or `x@g`
    pub(super) fn variable(&mut self) -> Parsed<PatternKind> {
        Ok(PatternKind::Var(self.value_name()?, self.scope_binder()?))
    }

    fn constant_pattern(&mut self) -> Parsed<PatternKind> {
        match self.constant(false)? {
            Literal::Char(low) if self.eat(TokenKind::DotDot) => {
                match self
                    .at(TokenKind::Char)
                    .then(|| self.constant(false))
                    .transpose()?
                {
                    Some(Literal::Char(high)) => Ok(PatternKind::CharRange(low, high)),
                    _ => self.expected(ExpectedSyntax::Character),
                }
            }
            literal => Ok(PatternKind::Literal(literal)),
        }
    }

    fn pattern_group(&mut self) -> Parsed<Pattern> {
        let opener = self.bump();
        if self.eat(TokenKind::CloseParen) {
            return Ok(self.pattern_node(PatternKind::Literal(Literal::Unit), opener.start));
        }
        let mut inner = self.pattern()?;
        if self.eat(TokenKind::Colon) {
            let ty = self.ty()?;
            inner = self.annotated(inner, ty, opener.start)?;
        }
        self.finish(opener, TokenKind::CloseParen)?;
        Ok(match inner.kind() {
            PatternKind::Tuple(_) | PatternKind::Annotate(..) => {
                inner.moved_to(self.span_from(opener.start))
            }
            _ => inner,
        })
    }

    /// `pattern : ty`. The paper may name a variable's scope after its type: `y : <int@g>@h`.
    pub(super) fn annotated(
        &mut self,
        mut pattern: Pattern,
        ty: TypeExpr,
        start: usize,
    ) -> Parsed<Pattern> {
        if let PatternKind::Var(name, None) = pattern.kind()
            && let Some(scope) = self.scope_binder()?
        {
            pattern = Pattern::at(
                PatternKind::Var(name.clone(), Some(scope)),
                pattern.span().clone(),
            );
        }
        Ok(self.pattern_node(PatternKind::Annotate(pattern, ty), start))
    }

    fn collection_pattern(&mut self) -> Parsed<Pattern> {
        let opener = self.bump();
        let kind = match opener.kind {
            TokenKind::OpenBracket => {
                let elements = self.elements(opener, TokenKind::CloseBracket, Self::pattern)?;
                return Ok(Pattern::list(
                    elements,
                    &self.span_from(opener.start),
                    &self.span_of(self.previous),
                ));
            }
            TokenKind::OpenArray => {
                PatternKind::Array(self.elements(opener, TokenKind::CloseArray, Self::pattern)?)
            }
            _ if matches!(
                self.token.kind,
                TokenKind::CloseBrace | TokenKind::Underscore
            ) =>
            {
                return self.expected(ExpectedSyntax::Field);
            }
            _ => {
                let fields = self.elements(opener, TokenKind::CloseBrace, Self::field_pattern)?;
                PatternKind::Record(fields.into_iter().flatten().collect())
            }
        };
        Ok(self.pattern_node(kind, opener.start))
    }

    /// `x = p`, `x`, `x@g`, or the `_` that stands for the other fields.
    fn field_pattern(&mut self) -> Parsed<Option<(Ident, Pattern)>> {
        if self.eat(TokenKind::Underscore) {
            return Ok(None);
        }
        let name = self.field_name()?;
        let pattern = if self.eat_symbol("=") {
            self.pattern()?
        } else {
            Pattern::at(
                PatternKind::Var(name.clone(), self.scope_binder()?),
                name.span.clone(),
            )
        };
        Ok(Some((name, pattern)))
    }
}
