//! Expressions that can be arguments: atoms, and the fields and elements of atoms.

use super::{Holes, Parsed, Parser};
use crate::literal::Literal;
use crate::syntax::problem::{ExpectedSyntax, RustHabit, SyntaxErrorKind};
use crate::syntax::token::{Token, TokenKind};
use crate::syntax::{Expr, ExprKind, Ident, constant, operator};

/// What follows a dot.
enum DotSuffix {
    Field(Ident),
    Element(Expr),
    Byte(Expr),
}

/// Whether `<-` may follow.
#[derive(Clone, Copy, PartialEq)]
enum AtomRole {
    Place,
    Argument,
}

impl Parser<'_> {
    pub(super) fn at_atom(&self) -> bool {
        use TokenKind::*;
        match self.token.kind {
            Lower | Upper | Hole | Begin | OpenParen | OpenBracket | OpenArray | OpenBrace => true,
            OpenQuote | Splice | Lift => true,
            Operator => operator::is_prefix(self.text_of(self.token)),
            _ => self.at_constant(),
        }
    }

    /// `a.x.(i)`
    pub(super) fn argument(&mut self) -> Parsed<Expr> {
        let start = self.token.start;
        let subject = self.atom()?;
        self.accesses(subject, start, AtomRole::Argument)
    }

    /// `a.x.(i)`, or `a.x.(i) <- v`
    pub(super) fn place(&mut self) -> Parsed<Expr> {
        let start = self.token.start;
        let subject = self.atom()?;
        self.accesses(subject, start, AtomRole::Place)
    }

    fn accesses(&mut self, mut subject: Expr, start: usize, role: AtomRole) -> Parsed<Expr> {
        while self.eat(TokenKind::Dot) {
            let opener = self.token;
            let access = match opener.kind {
                TokenKind::OpenParen => DotSuffix::Element(self.enclosed(TokenKind::CloseParen)?),
                TokenKind::OpenBracket => DotSuffix::Byte(self.enclosed(TokenKind::CloseBracket)?),
                _ => DotSuffix::Field(self.field_name()?),
            };
            let value = if role == AtomRole::Place && self.eat(TokenKind::LeftArrow) {
                Some(self.expr()?)
            } else {
                None
            };
            subject = self.access(subject, access, value, start);
        }
        Ok(subject)
    }

    fn access(&self, subject: Expr, access: DotSuffix, value: Option<Expr>, start: usize) -> Expr {
        let (function, index) = match (access, &value) {
            (DotSuffix::Field(name), None) => {
                return self.node(ExprKind::Field(subject, name), start);
            }
            (DotSuffix::Field(name), Some(value)) => {
                return self.node(ExprKind::SetField(subject, name, value.clone()), start);
            }
            (DotSuffix::Element(index), None) => ("Array.get", index),
            (DotSuffix::Element(index), Some(_)) => ("Array.set", index),
            (DotSuffix::Byte(index), None) => ("String.get", index),
            (DotSuffix::Byte(index), Some(_)) => ("Bytes.set", index),
        };
        let span = self.span_from(start);
        Expr::var(function, span.clone()).call([subject, index].into_iter().chain(value), &span)
    }

    /// The sequence between the token and `closer`.
    fn enclosed(&mut self, closer: TokenKind) -> Parsed<Expr> {
        let opener = self.bump();
        let inner = self.sequence()?;
        self.finish(opener, closer)?;
        Ok(inner)
    }

    fn atom(&mut self) -> Parsed<Expr> {
        let form: fn(&mut Self) -> Parsed<Expr> = match self.token.kind {
            _ if !self.at_atom() => return self.expected(ExpectedSyntax::Expression),
            _ if self.at_constructor() => Self::bare_constructor,
            TokenKind::OpenParen | TokenKind::Begin => Self::group,
            TokenKind::OpenBracket => Self::list,
            TokenKind::OpenArray => Self::array,
            TokenKind::OpenBrace => Self::record,
            TokenKind::OpenQuote => Self::quotation,
            TokenKind::Splice => Self::splice,
            TokenKind::Lift | TokenKind::Operator => Self::prefixed,
            _ => Self::leaf,
        };
        form(self)
    }

    /// The atom after a prefix.
    fn inner_atom(&mut self) -> Parsed<Expr> {
        match self.token.kind {
            _ if !self.at_atom() => self.expected(ExpectedSyntax::Atom),
            TokenKind::Splice | TokenKind::Lift | TokenKind::Operator => self.nested(Self::atom),
            _ => self.atom(),
        }
    }

    fn leaf(&mut self) -> Parsed<Expr> {
        let token = self.token;
        let kind = match token.kind {
            TokenKind::Lower => ExprKind::Var(self.ident().name),
            TokenKind::Upper => {
                let name = self.path()?.name;
                constant::named_float(&name).map_or(ExprKind::Var(name), ExprKind::Literal)
            }
            TokenKind::Hole => match self.text_of(token)[1..].parse() {
                Ok(index) if self.holes == Holes::Allowed => {
                    self.bump();
                    ExprKind::Hole(index)
                }
                _ => return self.expected(ExpectedSyntax::Expression),
            },
            _ => ExprKind::Literal(self.constant(false)?),
        };
        Ok(self.node(kind, token.start))
    }

    fn bare_constructor(&mut self) -> Parsed<Expr> {
        let start = self.token.start;
        let name = self.constructor()?;
        Ok(self.node(ExprKind::Construct(name, None), start))
    }

    fn group(&mut self) -> Parsed<Expr> {
        if let Some(Ident { name, span }) = self.enclosed_operator() {
            return Ok(Expr::at(ExprKind::Var(name), span));
        }
        let opener = self.bump();
        self.rest_of_group(opener)
    }

    fn rest_of_group(&mut self, opener: Token) -> Parsed<Expr> {
        let closer = if opener.kind == TokenKind::Begin {
            TokenKind::End
        } else {
            TokenKind::CloseParen
        };
        if self.eat(closer) {
            return Ok(self.node(ExprKind::Literal(Literal::Unit), opener.start));
        }
        let inner = self.sequence()?;
        self.close_group(inner, opener, closer)
    }

    fn close_group(&mut self, inner: Expr, opener: Token, closer: TokenKind) -> Parsed<Expr> {
        let ty = if self.eat(TokenKind::Colon) {
            Some(self.ty()?)
        } else {
            None
        };
        self.finish(opener, closer)?;
        Ok(match (ty, inner.kind()) {
            (Some(ty), _) => self.node(ExprKind::Annotate(inner, ty), opener.start),
            (None, ExprKind::Tuple(_)) => inner.moved_to(self.span_from(opener.start)),
            (None, _) => inner,
        })
    }

    fn list(&mut self) -> Parsed<Expr> {
        let opener = self.bump();
        let elements = self.elements(opener, TokenKind::CloseBracket, Self::expr)?;
        Ok(Expr::list(
            elements,
            &self.span_from(opener.start),
            &self.span_of(self.previous),
        ))
    }

    fn array(&mut self) -> Parsed<Expr> {
        let opener = self.bump();
        let elements = self.elements(opener, TokenKind::CloseArray, Self::expr)?;
        Ok(self.node(ExprKind::Array(elements), opener.start))
    }

    fn record(&mut self) -> Parsed<Expr> {
        let opener = self.bump();
        let next = self.text_of(self.peek());
        let at_field = matches!(self.token.kind, TokenKind::Lower | TokenKind::Run)
            && (next.starts_with('=') || matches!(next, ";" | "}" | ":" | ","));
        let base = if at_field {
            None
        } else {
            Some(self.record_base(opener)?)
        };
        if self.at(TokenKind::CloseBrace) {
            return self.expected(ExpectedSyntax::Field);
        }
        let fields = self.elements(opener, TokenKind::CloseBrace, Self::field)?;
        Ok(self.node(ExprKind::Record(base, fields), opener.start))
    }

    fn record_base(&mut self, opener: Token) -> Parsed<Expr> {
        let base = if self.at_atom() {
            Some(self.expr()?)
        } else {
            None
        };
        match base {
            Some(base) if self.eat(TokenKind::With) => Ok(base),
            _ if matches!(
                self.token.kind,
                TokenKind::Invalid(_) | TokenKind::EndOfInput
            ) =>
            {
                Err(self.problem(SyntaxErrorKind::Unfinished {
                    opener,
                    wanted: ExpectedSyntax::Token(TokenKind::CloseBrace),
                }))
            }
            _ => Err(self.problem(SyntaxErrorKind::Rust(RustHabit::Block, opener.range()))),
        }
    }

    fn field(&mut self) -> Parsed<(Ident, Expr)> {
        let name = self.field_name()?;
        if self.at(TokenKind::Colon) {
            return Err(self.problem(SyntaxErrorKind::Rust(
                RustHabit::FieldColon,
                self.token.range(),
            )));
        }
        if !self.eat_symbol("=") {
            return Ok((name.clone(), Expr::at(ExprKind::Var(name.name), name.span)));
        }
        let value = self.expr()?;
        self.refuse_comma_between_fields(&value)?;
        Ok((name, value))
    }

    /// `{ x = 1, y = 2 }` would give `x` a pair that ends in a comparison, which nobody means.
    fn refuse_comma_between_fields(&self, value: &Expr) -> Parsed<()> {
        let ExprKind::Tuple(parts) = value.kind() else {
            return Ok(());
        };
        let (first, second) = (parts[0].span().range(), parts[1].span().range());
        let name = self.after(Token {
            kind: TokenKind::Comma,
            start: second.start,
            end: second.start,
        });
        let is_bare = value.span().range().start == first.start;
        let between = &self.text[first.end..second.start];
        if is_bare
            && between.trim() == ","
            && name.kind == TokenKind::Lower
            && self.text_of(self.after(name)) == "="
        {
            let comma = first.end + between.find(',').unwrap_or(0);
            return Err(self.problem(SyntaxErrorKind::Rust(
                RustHabit::FieldComma,
                comma..comma + 1,
            )));
        }
        Ok(())
    }

    fn quotation(&mut self) -> Parsed<Expr> {
        let opener = self.bump();
        let scope = self.scope_use()?;
        let body = self.sequence()?;
        self.finish(opener, TokenKind::CloseQuote)?;
        Ok(self.node(ExprKind::Quote(scope, body), opener.start))
    }

    /// `.~2@g e`, or the paper's `.~2(@g e)`
    fn splice(&mut self) -> Parsed<Expr> {
        let start = self.bump().start;
        let depth = self.splice_depth();
        let mut scope = self.scope_binder()?;
        let names_scope =
            || self.text_of(self.peek()) == "@" && self.after(self.peek()).kind == TokenKind::Lower;
        let code = if scope.is_none() && self.at(TokenKind::OpenParen) && names_scope() {
            let opener = self.bump();
            scope = self.scope_binder()?;
            self.rest_of_group(opener)?
        } else {
            self.inner_atom()?
        };
        Ok(self.node(ExprKind::Splice(depth, scope, code), start))
    }

    /// A number after `.~` is a depth if something to splice follows it.
    fn splice_depth(&mut self) -> u32 {
        let (number, previous) = (self.token, self.previous);
        let Ok(depth) = self.text_of(number).parse() else {
            return 1;
        };
        self.bump();
        if self.at_atom() || self.at_text("@") {
            return depth;
        }
        (self.token, self.previous) = (number, previous);
        1
    }

    /// `!r`, `.%e`
    fn prefixed(&mut self) -> Parsed<Expr> {
        let prefix = self.bump();
        let operand = self.inner_atom()?;
        let lifts = prefix.kind == TokenKind::Lift;
        let function = Expr::var(
            if lifts {
                "Stdlib.lift"
            } else {
                self.text_of(prefix)
            },
            self.span_of(prefix),
        );
        let call = function.call([operand], &self.span_from(prefix.start));
        Ok(if lifts {
            self.node(ExprKind::Splice(1, None, call), prefix.start)
        } else {
            call
        })
    }
}
