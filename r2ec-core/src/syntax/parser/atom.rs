//! Expressions that can be arguments: atoms, and the fields and elements of atoms.

use super::{Holes, Parsed, Parser};
use crate::literal::Literal;
use crate::syntax::problem::{Habit, Mistake, Wanted};
use crate::syntax::token::{Tok, Token};
use crate::syntax::{Expr, ExprKind, Ident, constant, operator};

/// What follows a dot.
enum Access {
    Field(Ident),
    Element(Expr),
    Byte(Expr),
}

/// Whether `<-` may follow.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Place,
    Argument,
}

impl Parser<'_> {
    pub(super) fn at_atom(&self) -> bool {
        use Tok::*;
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
        self.accesses(subject, start, Role::Argument)
    }

    /// `a.x.(i)`, or `a.x.(i) <- v`
    pub(super) fn place(&mut self) -> Parsed<Expr> {
        let start = self.token.start;
        let subject = self.atom()?;
        self.accesses(subject, start, Role::Place)
    }

    fn accesses(&mut self, mut subject: Expr, start: usize, role: Role) -> Parsed<Expr> {
        while self.eat(Tok::Dot) {
            let opener = self.token;
            let access = match opener.kind {
                Tok::OpenParen => Access::Element(self.enclosed(Tok::CloseParen)?),
                Tok::OpenBracket => Access::Byte(self.enclosed(Tok::CloseBracket)?),
                _ => Access::Field(self.field_name()?),
            };
            let value = if role == Role::Place && self.eat(Tok::LeftArrow) { Some(self.expr()?) } else { None };
            subject = self.access(subject, access, value, start);
        }
        Ok(subject)
    }

    fn access(&self, subject: Expr, access: Access, value: Option<Expr>, start: usize) -> Expr {
        let (function, index) = match (access, &value) {
            (Access::Field(name), None) => return self.node(ExprKind::Field(subject, name), start),
            (Access::Field(name), Some(value)) => {
                return self.node(ExprKind::SetField(subject, name, value.clone()), start);
            }
            (Access::Element(index), None) => ("Array.get", index),
            (Access::Element(index), Some(_)) => ("Array.set", index),
            (Access::Byte(index), None) => ("String.get", index),
            (Access::Byte(index), Some(_)) => ("Bytes.set", index),
        };
        let span = self.span_from(start);
        Expr::var(function, span.clone()).call([subject, index].into_iter().chain(value), &span)
    }

    /// The sequence between the token and `closer`.
    fn enclosed(&mut self, closer: Tok) -> Parsed<Expr> {
        let opener = self.bump();
        let inner = self.sequence()?;
        self.finish(opener, closer)?;
        Ok(inner)
    }

    fn atom(&mut self) -> Parsed<Expr> {
        let form: fn(&mut Self) -> Parsed<Expr> = match self.token.kind {
            _ if !self.at_atom() => return self.expected(Wanted::Expression),
            _ if self.at_constructor() => Self::bare_constructor,
            Tok::OpenParen | Tok::Begin => Self::group,
            Tok::OpenBracket => Self::list,
            Tok::OpenArray => Self::array,
            Tok::OpenBrace => Self::record,
            Tok::OpenQuote => Self::quotation,
            Tok::Splice => Self::splice,
            Tok::Lift | Tok::Operator => Self::prefixed,
            _ => Self::leaf,
        };
        form(self)
    }

    /// The atom after a prefix.
    fn inner_atom(&mut self) -> Parsed<Expr> {
        match self.token.kind {
            _ if !self.at_atom() => self.expected(Wanted::Atom),
            Tok::Splice | Tok::Lift | Tok::Operator => self.nested(Self::atom),
            _ => self.atom(),
        }
    }

    fn leaf(&mut self) -> Parsed<Expr> {
        let token = self.token;
        let kind = match token.kind {
            Tok::Lower => ExprKind::Var(self.ident().name),
            Tok::Upper => {
                let name = self.path()?.name;
                constant::named_float(&name).map_or(ExprKind::Var(name), ExprKind::Literal)
            }
            Tok::Hole => match self.text_of(token)[1..].parse() {
                Ok(index) if self.holes == Holes::Allowed => {
                    self.bump();
                    ExprKind::Hole(index)
                }
                _ => return self.expected(Wanted::Expression),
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
        let closer = if opener.kind == Tok::Begin { Tok::End } else { Tok::CloseParen };
        if self.eat(closer) {
            return Ok(self.node(ExprKind::Literal(Literal::Unit), opener.start));
        }
        let inner = self.sequence()?;
        self.close_group(inner, opener, closer)
    }

    fn close_group(&mut self, inner: Expr, opener: Token, closer: Tok) -> Parsed<Expr> {
        let ty = if self.eat(Tok::Colon) { Some(self.ty()?) } else { None };
        self.finish(opener, closer)?;
        Ok(match (ty, inner.kind()) {
            (Some(ty), _) => self.node(ExprKind::Annotate(inner, ty), opener.start),
            (None, ExprKind::Tuple(_)) => inner.moved_to(self.span_from(opener.start)),
            (None, _) => inner,
        })
    }

    fn list(&mut self) -> Parsed<Expr> {
        let opener = self.bump();
        let elements = self.elements(opener, Tok::CloseBracket, Self::expr)?;
        Ok(Expr::list(elements, &self.span_from(opener.start), &self.span_of(self.previous)))
    }

    fn array(&mut self) -> Parsed<Expr> {
        let opener = self.bump();
        let elements = self.elements(opener, Tok::CloseArray, Self::expr)?;
        Ok(self.node(ExprKind::Array(elements), opener.start))
    }

    fn record(&mut self) -> Parsed<Expr> {
        let opener = self.bump();
        let next = self.text_of(self.peek());
        let at_field = matches!(self.token.kind, Tok::Lower | Tok::Run)
            && (next.starts_with('=') || matches!(next, ";" | "}" | ":" | ","));
        let base = if at_field { None } else { Some(self.record_base(opener)?) };
        if self.at(Tok::CloseBrace) {
            return self.expected(Wanted::Field);
        }
        let fields = self.elements(opener, Tok::CloseBrace, Self::field)?;
        Ok(self.node(ExprKind::Record(base, fields), opener.start))
    }

    fn record_base(&mut self, opener: Token) -> Parsed<Expr> {
        let base = if self.at_atom() { Some(self.expr()?) } else { None };
        match base {
            Some(base) if self.eat(Tok::With) => Ok(base),
            _ if matches!(self.token.kind, Tok::Invalid(_) | Tok::EndOfInput) => {
                Err(self.problem(Mistake::Unfinished { opener, wanted: Wanted::Token(Tok::CloseBrace) }))
            }
            _ => Err(self.problem(Mistake::Rust(Habit::Block, opener.range()))),
        }
    }

    fn field(&mut self) -> Parsed<(Ident, Expr)> {
        let name = self.field_name()?;
        if self.at(Tok::Colon) {
            return Err(self.problem(Mistake::Rust(Habit::FieldColon, self.token.range())));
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
        let ExprKind::Tuple(parts) = value.kind() else { return Ok(()) };
        let (first, second) = (parts[0].span().range(), parts[1].span().range());
        let name = self.after(Token { kind: Tok::Comma, start: second.start, end: second.start });
        let is_bare = value.span().range().start == first.start;
        let between = &self.text[first.end..second.start];
        if is_bare && between.trim() == "," && name.kind == Tok::Lower && self.text_of(self.after(name)) == "=" {
            let comma = first.end + between.find(',').unwrap_or(0);
            return Err(self.problem(Mistake::Rust(Habit::FieldComma, comma..comma + 1)));
        }
        Ok(())
    }

    fn quotation(&mut self) -> Parsed<Expr> {
        let opener = self.bump();
        let scope = self.scope_use()?;
        let body = self.sequence()?;
        self.finish(opener, Tok::CloseQuote)?;
        Ok(self.node(ExprKind::Quote(scope, body), opener.start))
    }

    /// `.~2@g e`, or the paper's `.~2(@g e)`
    fn splice(&mut self) -> Parsed<Expr> {
        let start = self.bump().start;
        let depth = self.splice_depth();
        let mut scope = self.scope_binder()?;
        let names_scope = || self.text_of(self.peek()) == "@" && self.after(self.peek()).kind == Tok::Lower;
        let code = if scope.is_none() && self.at(Tok::OpenParen) && names_scope() {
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
        let Ok(depth) = self.text_of(number).parse() else { return 1 };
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
        let lifts = prefix.kind == Tok::Lift;
        let function = Expr::var(if lifts { "Stdlib.lift" } else { self.text_of(prefix) }, self.span_of(prefix));
        let call = function.call([operand], &self.span_from(prefix.start));
        Ok(if lifts { self.node(ExprKind::Splice(1, None, call), prefix.start) } else { call })
    }
}
