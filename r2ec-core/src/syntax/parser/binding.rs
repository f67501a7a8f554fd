//! `let` groups and functions with several parameters.

use super::{Parsed, Parser};
use crate::syntax::lexer::token_at;
use crate::syntax::problem::{ExpectedSyntax, RustHabit, SyntaxErrorKind};
use crate::syntax::token::{Token, TokenKind};
use crate::syntax::{Binding, Expr, ExprKind, Ident, Pattern, PatternKind, ScopeParam, TypeExpr};

/// `let rec p = e and q = f`, without what follows.
pub(super) struct LetGroup {
    pub keyword: Token,
    pub recursive: bool,
    pub bindings: Vec<Binding>,
}

/// `let* p = e and* q = f in`, as `( let* ) (( and* ) e f)` and the parameter `(p, q)` of what
/// follows.
pub(super) struct OperatorBinding {
    pub function: Expr,
    pub pattern: Pattern,
    pub start: usize,
}

enum FunctionParam {
    Value(Pattern),
    Scopes(Vec<ScopeParam>, Option<Ident>),
}

/// The parameters of a function, each with its start, and its result type.
struct FunctionHeader {
    params: Vec<(FunctionParam, usize)>,
    result: Option<TypeExpr>,
}

impl Parser<'_> {
    pub(super) fn group_of_bindings(&mut self) -> Parsed<LetGroup> {
        let keyword = self.bump();
        let recursive = self.eat(TokenKind::Rec);
        let bindings = self.separated(TokenKind::And, |parser| parser.binding(keyword))?;
        Ok(LetGroup {
            keyword,
            recursive,
            bindings,
        })
    }

    /// A group and its `in`.
    pub(super) fn local_group(&mut self) -> Parsed<LetGroup> {
        let group = self.group_of_bindings()?;
        let could_end = self.token.kind.is_closer()
            || matches!(self.token.kind, TokenKind::EndOfInput | TokenKind::SemiSemi);
        if could_end && let Some(semicolon) = self.semicolon_in(&group) {
            return Err(self.problem(SyntaxErrorKind::SemicolonForIn {
                opener: group.keyword,
                semicolon,
            }));
        }
        self.finish(group.keyword, TokenKind::In)?;
        Ok(group)
    }

    /// Whether the token is an operator such as `let*`, for this `keyword`.
    pub(super) fn at_binding_operator(&self, keyword: &str) -> bool {
        self.at(TokenKind::Operator) && self.text_of(self.token).starts_with(keyword)
    }

    pub(super) fn bind(&mut self) -> Parsed<OperatorBinding> {
        let (keyword, operator) = (self.token, self.binding_operator());
        let Binding {
            mut pattern,
            mut value,
            ..
        } = self.binding(keyword)?;
        while self.at_binding_operator("and") {
            let (pair, next) = (self.binding_operator(), self.binding(keyword)?);
            let span = self.span_from(keyword.start);
            pattern = Pattern::at(
                PatternKind::Tuple(vec![pattern, next.pattern]),
                span.clone(),
            );
            value = pair.call([value, next.value], &span);
        }
        let function = operator.call([value], &self.span_from(keyword.start));
        self.finish(keyword, TokenKind::In)?;
        Ok(OperatorBinding {
            function,
            pattern,
            start: keyword.start,
        })
    }

    fn binding_operator(&mut self) -> Expr {
        let token = self.bump();
        Expr::var(self.text_of(token), self.span_of(token))
    }

    /// The first `;` of the last right side, if that is a sequence outside parentheses.
    pub(super) fn semicolon_in(&self, group: &LetGroup) -> Option<Token> {
        let value = &group.bindings.last()?.value;
        match value.kind() {
            ExprKind::Seq(first, _) if value.span().range().end == self.previous.end => {
                let tokens = std::iter::successors(
                    Some(token_at(self.text, first.span().range().end)),
                    |token| token.kind.is_closer().then(|| self.after(*token)),
                );
                tokens.last().filter(|token| token.kind == TokenKind::Semi)
            }
            _ => Some(self.previous).filter(|token| token.kind == TokenKind::Semi),
        }
    }

    fn binding(&mut self, keyword: Token) -> Parsed<Binding> {
        let (pattern, signature) = self.left_side(keyword)?;
        let body = self.sequence()?;
        Ok(Binding::new(pattern, self.abstract_over(signature, body)))
    }

    /// Everything up to and including the `=`.
    fn left_side(&mut self, keyword: Token) -> Parsed<(Pattern, FunctionHeader)> {
        let start = self.token.start;
        if self.at_text("mut") && self.peek().kind == TokenKind::Lower {
            return Err(self.problem(SyntaxErrorKind::Rust(RustHabit::LetMut, self.token.range())));
        }
        let mut pattern = self.pattern()?;
        let params = if matches!(pattern.kind(), PatternKind::Var(..)) {
            self.params()?
        } else {
            Vec::new()
        };
        let mut result = if self.eat(TokenKind::Colon) {
            Some(self.quantified_type()?)
        } else {
            None
        };
        if let Some(ty) = result.take_if(|_| params.is_empty()) {
            pattern = self.annotated(pattern, ty, start)?;
        }
        self.finish_symbol(keyword, "=")?;
        Ok((pattern, FunctionHeader { params, result }))
    }

    pub(super) fn fun(&mut self) -> Parsed<Expr> {
        let signature = self.fun_signature()?;
        let body = self.sequence()?;
        Ok(self.abstract_over(signature, body))
    }

    /// From `fun` to `->`. A type after `x@g` is that of `x`, as in the paper; any other is the
    /// result's, as in OCaml.
    fn fun_signature(&mut self) -> Parsed<FunctionHeader> {
        let keyword = self.bump();
        let mut params = self.params()?;
        let Some((last, start)) = params.last_mut() else {
            return self.expected(ExpectedSyntax::Pattern);
        };
        if let FunctionParam::Value(pattern) = last
            && matches!(pattern.kind(), PatternKind::Var(_, Some(_)))
            && self.previous.kind == TokenKind::Lower
            && self.eat(TokenKind::Colon)
        {
            let ty = self.product_type()?;
            *pattern = self.annotated(pattern.clone(), ty, *start)?;
        }
        let result = if self.eat(TokenKind::Colon) {
            Some(self.product_type()?)
        } else {
            None
        };
        self.finish_symbol(keyword, "->")?;
        params[0].1 = keyword.start;
        Ok(FunctionHeader { params, result })
    }

    fn params(&mut self) -> Parsed<Vec<(FunctionParam, usize)>> {
        let mut params = Vec::new();
        while self.at_simple_pattern() {
            let start = self.token.start;
            let param = if self.at_scope_params() {
                FunctionParam::Scopes(self.scope_params()?, self.scope_binder()?)
            } else {
                FunctionParam::Value(self.simple_pattern()?)
            };
            params.push((param, start));
        }
        Ok(params)
    }

    fn abstract_over(
        &self,
        FunctionHeader { params, result }: FunctionHeader,
        mut body: Expr,
    ) -> Expr {
        if let Some(ty) = result {
            let span = body.span().clone();
            body = Expr::at(ExprKind::Annotate(body, ty), span);
        }
        params
            .into_iter()
            .rfold(body, |body, (param, start)| match param {
                FunctionParam::Value(pattern) => Expr::fun(pattern, body, self.span_from(start)),
                FunctionParam::Scopes(params, scope) => {
                    self.node(ExprKind::Abstract(params, scope, body), start)
                }
            })
    }
}
