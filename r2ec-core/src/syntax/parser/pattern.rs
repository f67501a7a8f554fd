//! Patterns. From loosest to tightest: `as`, `|`, `,`, `::`, a constructor's argument.

use super::{Parsed, Parser};
use crate::literal::Literal;
use crate::syntax::problem::{Mistake, Wanted};
use crate::syntax::token::Tok;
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
            if !self.eat(Tok::As) {
                return Ok(pattern);
            }
            let kind = PatternKind::As(pattern, self.value_name()?, self.scope_binder()?);
            pattern = self.pattern_node(kind, start);
        }
    }

    fn alternatives(&mut self, first: Pattern, start: usize) -> Parsed<Pattern> {
        let mut pattern = self.tuple_pattern(first, start)?;
        while self.eat(Tok::Bar) {
            let (next_start, next) = (self.token.start, self.nested(Self::applied_pattern)?);
            let next = self.tuple_pattern(next, next_start)?;
            pattern = self.pattern_node(PatternKind::Or(pattern, next), start);
        }
        Ok(pattern)
    }

    fn tuple_pattern(&mut self, first: Pattern, start: usize) -> Parsed<Pattern> {
        let mut parts = vec![self.cons_pattern(first, start)?];
        while self.eat(Tok::Comma) {
            let (next_start, next) = (self.token.start, self.nested(Self::applied_pattern)?);
            parts.push(self.cons_pattern(next, next_start)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { self.pattern_node(PatternKind::Tuple(parts), start) })
    }

    fn cons_pattern(&mut self, mut last: Pattern, mut start: usize) -> Parsed<Pattern> {
        let mut heads = Vec::new();
        while self.eat_symbol("::") {
            heads.push((last, start));
            (start, last) = (self.token.start, self.nested(Self::applied_pattern)?);
        }
        Ok(heads.into_iter().rfold(last, |tail, (head, start)| Pattern::cons(head, tail, self.span_from(start))))
    }

    fn applied_pattern(&mut self) -> Parsed<Pattern> {
        if !self.at_constructor() {
            return self.simple_pattern();
        }
        let start = self.token.start;
        let name = self.constructor()?;
        let argument = match self.token.kind {
            Tok::Upper => Some(self.nested(Self::applied_pattern)?),
            _ if self.at_simple_pattern() => Some(self.simple_pattern()?),
            _ => None,
        };
        Ok(self.pattern_node(PatternKind::Construct(name, argument), start))
    }

    pub(super) fn at_simple_pattern(&self) -> bool {
        use Tok::*;
        matches!(self.token.kind, Lower | Upper | Underscore | OpenParen | OpenBracket | OpenArray | OpenBrace)
            || self.at_constant()
            || self.at_text("-")
    }

    pub(super) fn simple_pattern(&mut self) -> Parsed<Pattern> {
        let opener = self.token;
        let kind = match opener.kind {
            _ if self.at_constructor() => PatternKind::Construct(self.constructor()?, None),
            Tok::OpenParen if !self.at_operator_name() => return self.pattern_group(),
            Tok::OpenBracket | Tok::OpenArray | Tok::OpenBrace => return self.collection_pattern(),
            _ => self.leaf_pattern()?,
        };
        Ok(self.pattern_node(kind, opener.start))
    }

    fn at_operator_name(&self) -> bool {
        self.peek().kind == Tok::Operator && self.after(self.peek()).kind == Tok::CloseParen
    }

    fn leaf_pattern(&mut self) -> Parsed<PatternKind> {
        match self.token.kind {
            Tok::Lower | Tok::OpenParen => self.variable(),
            Tok::Upper => {
                let path = self.path()?;
                let float = constant::named_float(&path.name).map(PatternKind::Literal);
                float.ok_or_else(|| self.problem(Mistake::ModulePath(path.span.range())))
            }
            Tok::Underscore => self.expect(Tok::Underscore).map(|()| PatternKind::Any),
            _ if self.at_constant() => self.constant_pattern(),
            _ => self.signed_number()?.map_or_else(|| self.expected(Wanted::Pattern), |n| Ok(PatternKind::Literal(n))),
        }
    }

    /// `x` or `x@g`
    pub(super) fn variable(&mut self) -> Parsed<PatternKind> {
        Ok(PatternKind::Var(self.value_name()?, self.scope_binder()?))
    }

    fn constant_pattern(&mut self) -> Parsed<PatternKind> {
        match self.constant(false)? {
            Literal::Char(low) if self.eat(Tok::DotDot) => {
                match self.at(Tok::Char).then(|| self.constant(false)).transpose()? {
                    Some(Literal::Char(high)) => Ok(PatternKind::CharRange(low, high)),
                    _ => self.expected(Wanted::Character),
                }
            }
            literal => Ok(PatternKind::Literal(literal)),
        }
    }

    fn pattern_group(&mut self) -> Parsed<Pattern> {
        let opener = self.bump();
        if self.eat(Tok::CloseParen) {
            return Ok(self.pattern_node(PatternKind::Literal(Literal::Unit), opener.start));
        }
        let mut inner = self.pattern()?;
        if self.eat(Tok::Colon) {
            let ty = self.ty()?;
            inner = self.annotated(inner, ty, opener.start)?;
        }
        self.finish(opener, Tok::CloseParen)?;
        Ok(match inner.kind() {
            PatternKind::Tuple(_) | PatternKind::Annotate(..) => inner.moved_to(self.span_from(opener.start)),
            _ => inner,
        })
    }

    /// `pattern : ty`. The paper may name a variable's scope after its type: `y : <int@g>@h`.
    pub(super) fn annotated(&mut self, mut pattern: Pattern, ty: TypeExpr, start: usize) -> Parsed<Pattern> {
        if let PatternKind::Var(name, None) = pattern.kind()
            && let Some(scope) = self.scope_binder()?
        {
            pattern = Pattern::at(PatternKind::Var(name.clone(), Some(scope)), pattern.span().clone());
        }
        Ok(self.pattern_node(PatternKind::Annotate(pattern, ty), start))
    }

    fn collection_pattern(&mut self) -> Parsed<Pattern> {
        let opener = self.bump();
        let kind = match opener.kind {
            Tok::OpenBracket => {
                let elements = self.elements(opener, Tok::CloseBracket, Self::pattern)?;
                return Ok(Pattern::list(elements, &self.span_from(opener.start), &self.span_of(self.previous)));
            }
            Tok::OpenArray => PatternKind::Array(self.elements(opener, Tok::CloseArray, Self::pattern)?),
            _ if matches!(self.token.kind, Tok::CloseBrace | Tok::Underscore) => return self.expected(Wanted::Field),
            _ => {
                let fields = self.elements(opener, Tok::CloseBrace, Self::field_pattern)?;
                PatternKind::Record(fields.into_iter().flatten().collect())
            }
        };
        Ok(self.pattern_node(kind, opener.start))
    }

    /// `x = p`, `x`, `x@g`, or the `_` that stands for the other fields.
    fn field_pattern(&mut self) -> Parsed<Option<(Ident, Pattern)>> {
        if self.eat(Tok::Underscore) {
            return Ok(None);
        }
        let name = self.field_name()?;
        let pattern = if self.eat_symbol("=") {
            self.pattern()?
        } else {
            Pattern::at(PatternKind::Var(name.clone(), self.scope_binder()?), name.span.clone())
        };
        Ok(Some((name, pattern)))
    }
}
