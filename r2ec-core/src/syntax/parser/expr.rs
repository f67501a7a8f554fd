//! Sequences, operators, control forms and applications.
//!
//! Operators are read in a loop, by the shunting-yard method. For `a + b * c - d`:
//!
//! ```text
//! read    waiting        why
//! a +     a +
//! b *     a +, b *       `*` binds tighter, so `+` goes on waiting
//! c -     (a + b*c) -    `-` binds no tighter than either, so both are finished
//! d       nothing        ((a + b*c) - d)
//! ```

use super::binding::{LetGroup, OperatorBinding};
use super::{Parsed, Parser};
use crate::literal::{Direction, Literal};
use crate::source::Span;
use crate::syntax::operator::{self, Precedence};
use crate::syntax::problem::{ExpectedSyntax, SyntaxErrorKind};
use crate::syntax::token::{Token, TokenKind};
use crate::syntax::{Arm, Expr, ExprKind, Pattern, PatternKind};

/// Something that takes the rest of a sequence as its last part.
pub(super) enum SequenceStep {
    /// `let ... in`
    Let(LetGroup),
    /// `let* ... in`
    Bind(OperatorBinding),
    /// `e;`, and where `e` starts.
    Effect(Expr, usize),
}

/// An operator that waits for its right operand.
struct PendingOperator {
    /// One operand, or those of a tuple so far.
    left: Vec<Expr>,
    start: usize,
    operator: Token,
    level: Precedence,
}

impl Parser<'_> {
    /// `a; let x = b in c; d`
    pub(super) fn sequence(&mut self) -> Parsed<Expr> {
        self.sequence_after(Vec::new())
    }

    pub(super) fn sequence_after(&mut self, mut steps: Vec<SequenceStep>) -> Parsed<Expr> {
        loop {
            if self.at(TokenKind::Let) {
                self.nested(Self::local_group)
                    .map(|group| steps.push(SequenceStep::Let(group)))?;
                continue;
            }
            if self.at_binding_operator("let") {
                self.nested(Self::bind)
                    .map(|bind| steps.push(SequenceStep::Bind(bind)))?;
                continue;
            }
            let start = self.token.start;
            let last = self.expr()?;
            if !self.eat(TokenKind::Semi) || !self.at_expr() {
                return Ok(self.wrap(steps, last));
            }
            steps.push(SequenceStep::Effect(last, start));
        }
    }

    fn wrap(&self, steps: Vec<SequenceStep>, last: Expr) -> Expr {
        steps.into_iter().rfold(last, |rest, step| match step {
            SequenceStep::Effect(effect, start) => self.node(ExprKind::Seq(effect, rest), start),
            SequenceStep::Bind(OperatorBinding {
                function,
                pattern,
                start,
            }) => {
                let span = self.span_from(start);
                function.call([Expr::fun(pattern, rest, span.clone())], &span)
            }
            SequenceStep::Let(LetGroup {
                keyword,
                recursive,
                bindings,
                ..
            }) => self.node(
                if recursive {
                    ExprKind::LetRec
                } else {
                    ExprKind::Let
                }(bindings, rest),
                keyword.start,
            ),
        })
    }

    pub(super) fn node(&self, kind: ExprKind, start: usize) -> Expr {
        Expr::at(kind, self.span_from(start))
    }

    pub(super) fn at_expr(&self) -> bool {
        use TokenKind::*;
        matches!(
            self.token.kind,
            Let | Fun | Function | If | Match | While | For | Run | Assert
        ) || self.at_sign()
            || self.at_binding_operator("let")
            || self.at_atom()
    }

    fn at_sign(&self) -> bool {
        matches!(self.text_of(self.token), "-" | "-." | "+" | "+.")
    }

    /// Operands and the operators between them, by shunting yard. It stops at `;`.
    pub(super) fn expr(&mut self) -> Parsed<Expr> {
        let mut pending = Vec::new();
        loop {
            let start = self.token.start;
            let operand = self.nested(Self::operand)?;
            if let Some(whole) = self.shunt(&mut pending, operand, start) {
                return Ok(whole);
            }
        }
    }

    /// Takes the operator after `operand`. If there is none, gives the finished expression.
    fn shunt(
        &mut self,
        pending: &mut Vec<PendingOperator>,
        mut operand: Expr,
        mut start: usize,
    ) -> Option<Expr> {
        let level = match self.token.kind {
            TokenKind::Comma => Some(Precedence::Tuple),
            TokenKind::Operator => Precedence::of_infix(self.text_of(self.token)),
            _ => None,
        };
        let waits = |top: &PendingOperator| {
            level.is_some_and(|next| {
                top.level < next
                    || (top.level == next && (next.groups_right() || next == Precedence::Tuple))
            })
        };
        while let Some(top) = pending.pop_if(|top| !waits(top)) {
            start = top.start;
            operand = self.combine(top, operand);
        }
        let Some(level) = level else {
            return Some(operand);
        };
        let operator = self.bump();
        match pending.last_mut() {
            Some(top) if level == Precedence::Tuple && top.level == level => top.left.push(operand),
            _ => pending.push(PendingOperator {
                left: vec![operand],
                start,
                operator,
                level,
            }),
        }
        None
    }

    fn combine(
        &self,
        PendingOperator {
            left: mut parts,
            start,
            operator,
            level,
        }: PendingOperator,
        right: Expr,
    ) -> Expr {
        if level == Precedence::Tuple {
            parts.push(right);
            return self.node(ExprKind::Tuple(parts), start);
        }
        let left = parts.remove(0);
        match level {
            Precedence::Or => self.node(ExprKind::Or(left, right), start),
            Precedence::And => self.node(ExprKind::And(left, right), start),
            Precedence::Cons => Expr::cons(left, right, self.span_from(start)),
            _ => Expr::var(
                operator::canonical(self.text_of(operator)),
                self.span_of(operator),
            )
            .call([left], &Span::new(self.source, start..operator.end))
            .call([right], &self.span_from(start)),
        }
    }

    fn operand(&mut self) -> Parsed<Expr> {
        let form: fn(&mut Self) -> Parsed<Expr> = match self.token.kind {
            TokenKind::Let => Self::sequence,
            TokenKind::Fun => Self::fun,
            TokenKind::Function => Self::function,
            TokenKind::If => Self::conditional,
            TokenKind::Match => Self::matching,
            TokenKind::While => Self::while_loop,
            TokenKind::For => Self::for_loop,
            TokenKind::Assert => Self::assertion,
            _ if self.at_binding_operator("let") => Self::sequence,
            _ if self.at_sign() => Self::signed,
            _ if self.at_scope_params() => Self::abstraction,
            _ => Self::application,
        };
        form(self)
    }

    fn signed(&mut self) -> Parsed<Expr> {
        let sign = self.token;
        if let Some(number) = self.signed_number()? {
            return Ok(self.node(ExprKind::Literal(number), sign.start));
        }
        self.bump();
        let operand = self.nested(Self::operand)?;
        let function = Expr::var(&format!("~{}", self.text_of(sign)), self.span_of(sign));
        Ok(function.call([operand], &self.span_from(sign.start)))
    }

    fn abstraction(&mut self) -> Parsed<Expr> {
        let start = self.token.start;
        let (params, scope) = (self.scope_params()?, self.scope_binder()?);
        let body = self.nested(Self::operand)?;
        Ok(self.node(ExprKind::Abstract(params, scope, body), start))
    }

    fn function(&mut self) -> Parsed<Expr> {
        let keyword = self.bump();
        let arms = self.arms(keyword)?;
        Ok(self.node(ExprKind::Fun(arms), keyword.start))
    }

    /// The expression after `keyword`, up to the keyword `next`.
    fn head(&mut self, keyword: Token, next: TokenKind) -> Parsed<Expr> {
        let head = self.sequence()?;
        self.finish(keyword, next)?;
        Ok(head)
    }

    fn matching(&mut self) -> Parsed<Expr> {
        let keyword = self.bump();
        let subject = self.head(keyword, TokenKind::With)?;
        let arms = self.arms(keyword)?;
        Ok(self.node(ExprKind::Match(subject, arms), keyword.start))
    }

    fn arms(&mut self, keyword: Token) -> Parsed<Vec<Arm>> {
        self.eat(TokenKind::Bar);
        self.separated(TokenKind::Bar, |parser| {
            let pattern = parser.pattern()?;
            let guard = if parser.eat(TokenKind::When) {
                Some(parser.sequence()?)
            } else {
                None
            };
            parser.finish_symbol(keyword, "->")?;
            Ok(Arm::new(pattern, guard, parser.sequence()?))
        })
    }

    fn conditional(&mut self) -> Parsed<Expr> {
        let keyword = self.bump();
        let condition = self.head(keyword, TokenKind::Then)?;
        let then = self.expr()?;
        let otherwise = if self.eat(TokenKind::Else) {
            Some(self.expr()?)
        } else {
            None
        };
        Ok(self.node(ExprKind::If(condition, then, otherwise), keyword.start))
    }

    fn while_loop(&mut self) -> Parsed<Expr> {
        let keyword = self.bump();
        let condition = self.head(keyword, TokenKind::Do)?;
        let body = self.loop_body()?;
        Ok(self.node(ExprKind::While(condition, body), keyword.start))
    }

    fn for_loop(&mut self) -> Parsed<Expr> {
        let keyword = self.bump();
        let start = self.token.start;
        let index = if self.eat(TokenKind::Underscore) {
            PatternKind::Any
        } else {
            self.variable()?
        };
        let index = Pattern::at(index, self.span_from(start));
        self.finish_symbol(keyword, "=")?;
        let first = self.sequence()?;
        let direction = match self.token.kind {
            TokenKind::To => Direction::Up,
            TokenKind::Downto => Direction::Down,
            _ => {
                return Err(self.problem(SyntaxErrorKind::Unfinished {
                    opener: keyword,
                    wanted: ExpectedSyntax::Direction,
                }));
            }
        };
        self.bump();
        let last = self.head(keyword, TokenKind::Do)?;
        let body = self.loop_body()?;
        Ok(self.node(
            ExprKind::For(index, first, direction, last, body),
            keyword.start,
        ))
    }

    /// What follows `do`.
    fn loop_body(&mut self) -> Parsed<Expr> {
        let opener = self.previous;
        if self.eat(TokenKind::Done) {
            return Ok(self.node(ExprKind::Literal(Literal::Unit), opener.start));
        }
        self.head(opener, TokenKind::Done)
    }

    /// `assert c` is `if c then () else failwith ...`. As in OCaml, `assert false` has any type.
    fn assertion(&mut self) -> Parsed<Expr> {
        let start = self.bump().start;
        let condition = self.argument()?;
        let span = self.span_from(start);
        let message = Expr::literal(Literal::String("assertion failed".into()), span.clone());
        let failure = Expr::var("Stdlib.failwith", span.clone()).call([message], &span);
        Ok(match condition.kind() {
            ExprKind::Literal(Literal::Bool(false)) => failure,
            _ => self.node(
                ExprKind::If(condition, Expr::literal(Literal::Unit, span), Some(failure)),
                start,
            ),
        })
    }

    fn application(&mut self) -> Parsed<Expr> {
        let first = self.token;
        let head: fn(&mut Self) -> Parsed<Expr> = match first.kind {
            TokenKind::Run => Self::run,
            _ if self.at_constructor() => Self::construction,
            _ => Self::place,
        };
        let function = head(self)?;
        self.arguments(function, first)
    }

    fn arguments(&mut self, mut function: Expr, first: Token) -> Parsed<Expr> {
        while self.at_atom() {
            let kind = if self.at_scope_args() {
                self.instantiation(function)?
            } else {
                ExprKind::Apply(function, self.argument()?)
            };
            function = self.node(kind, first.start);
        }
        if self.at(TokenKind::LeftArrow) {
            return Err(self.problem(SyntaxErrorKind::NotAssignable(
                first.start..self.previous.end,
            )));
        }
        Ok(function)
    }

    fn instantiation(&mut self, function: Expr) -> Parsed<ExprKind> {
        let opener = self.bump();
        let scopes = self.separated(TokenKind::Comma, Self::scope)?;
        self.finish(opener, TokenKind::CloseBracket)?;
        Ok(ExprKind::Instantiate(function, scopes))
    }

    fn run(&mut self) -> Parsed<Expr> {
        let start = self.bump().start;
        let scope = if self.at_text("@") {
            self.scope_binder()?
        } else {
            None
        };
        if !self.at_atom() {
            return self.expected(ExpectedSyntax::Atom);
        }
        let code = self.argument()?;
        Ok(self.node(ExprKind::Splice(0, scope, code), start))
    }

    fn construction(&mut self) -> Parsed<Expr> {
        let start = self.token.start;
        let name = self.constructor()?;
        let argument = if self.at_atom() {
            Some(self.argument()?)
        } else {
            None
        };
        Ok(self.node(ExprKind::Construct(name, argument), start))
    }
}
