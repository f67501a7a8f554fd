//! Expressions. Each is printed knowing the loosest level that may stand there, and the token after
//! it.

use super::form::{Follow, SurfaceForm, as_lambda, is_fragile, starts_with_number};
use super::{Break, SourcePrinter, spell};
use crate::literal::Direction;
use crate::syntax::operator::Precedence;
use crate::syntax::{Arm, Expr, ExprKind, Ident};

impl SourcePrinter {
    /// An expression with a keyword or a closer after it.
    pub(super) fn whole(&mut self, expr: &Expr) {
        self.expr(expr, Precedence::Sequence, Follow::Closer);
    }

    fn expr(&mut self, expr: &Expr, least: Precedence, follow: Follow) {
        let form = SurfaceForm::of(expr);
        let wrapped = form.needs_parentheses(least, follow);
        self.parenthesised_if(wrapped, |printer| {
            printer.form(expr, form, if wrapped { Follow::Closer } else { follow })
        });
    }

    fn argument(&mut self, expr: &Expr) {
        self.expr(expr, Precedence::Access, Follow::Closer);
    }

    /// What stands before a dot, or after a prefix.
    fn tight(&mut self, expr: &Expr, least: Precedence) {
        if is_fragile(expr) {
            self.enclosed("(", ")", |printer| printer.whole(expr));
        } else {
            self.expr(expr, least, Follow::Closer);
        }
    }

    fn form(&mut self, expr: &Expr, form: SurfaceForm<'_>, follow: Follow) {
        match form {
            SurfaceForm::Infix(left, operator, level, right) if level.groups_right() => {
                self.right_chain(left, operator, level, right, follow);
            }
            SurfaceForm::Infix(left, operator, level, right) => {
                self.left_chain(left, operator, level, right, follow)
            }
            SurfaceForm::Sign(sign, operand) => {
                self.prefix(sign);
                if starts_with_number(operand) {
                    self.enclosed("(", ")", |printer| printer.whole(operand));
                } else {
                    self.expr(operand, Precedence::Negate, follow);
                }
            }
            SurfaceForm::Prefix(prefix, operand) => {
                self.prefix(prefix);
                self.tight(operand, Precedence::Atom);
            }
            SurfaceForm::Element(subject, [open, close], index, value) => {
                self.tight(subject, Precedence::Access);
                self.enclosed(open, close, |printer| printer.whole(index));
                value
                    .into_iter()
                    .for_each(|value| self.assigned(" <-", value, follow));
            }
            SurfaceForm::List(elements, None) => self.elements("[", "]", &elements),
            SurfaceForm::List(elements, Some(tail)) => {
                for element in elements {
                    self.expr(element, Precedence::Sum, Follow::Operator);
                    self.operator("::", Break::Fill);
                }
                self.expr(tail, Precedence::Cons, follow);
            }
            SurfaceForm::Plain(_) => self.plain(expr, follow),
        }
    }

    fn plain(&mut self, expr: &Expr, follow: Follow) {
        use ExprKind::*;
        match expr.kind() {
            Program(items, result) => self.program(items, result),
            Literal(literal) => self.text(&spell::literal(literal)),
            Var(name) => self.text(&spell::variable(name)),
            Hole(index) => self.text(&format!("#{index}")),
            Fun(arms) if as_lambda(arms).is_some() => self.lambdas(expr, follow),
            Fun(arms) => {
                self.text("function");
                self.arms(arms, follow);
            }
            Apply(..) | Instantiate(..) => self.application(expr),
            Let(..) | LetRec(..) | Seq(..) => self.steps(expr, follow),
            If(..) => self.conditional(expr, follow),
            And(..) | Or(..) => self.form(expr, SurfaceForm::of(expr), follow),
            Match(subject, arms) => {
                self.enclosed("match ", " with", |printer| printer.whole(subject));
                self.arms(arms, follow);
            }
            While(condition, body) => {
                self.enclosed("while ", " do", |printer| printer.whole(condition));
                self.loop_body(body);
            }
            For(index, first, direction, last, body) => {
                self.enclosed("for ", " = ", |printer| {
                    printer.pattern(index, Precedence::Atom)
                });
                self.range(first, *direction, last);
                self.loop_body(body);
            }
            Tuple(parts) => self.tuple(parts),
            Array(parts) => self.elements("[|", "|]", &parts.iter().collect::<Vec<_>>()),
            Construct(name, argument) => {
                self.keyword_call(&spell::constructor(&name.name), None, argument.as_ref())
            }
            Record(base, fields) => self.record(base.as_ref(), fields),
            Field(subject, name) => self.field(subject, name),
            SetField(subject, name, value) => {
                self.field(subject, name);
                self.assigned(" <-", value, follow);
            }
            Quote(scope, body) => {
                self.text(".<");
                self.scope_use(scope.as_ref());
                self.enclosed(" ", " >.", |printer| printer.whole(body));
            }
            Splice(0, scope, code) => self.keyword_call("run", scope.as_ref(), Some(code)),
            Splice(depth, scope, code) => self.splice(*depth, scope.as_ref(), code),
            Abstract(params, scope, body) => {
                self.scope_params(params);
                self.scope_binder(scope.as_ref());
                self.gap(Break::Greedy, 2);
                self.expr(body, Precedence::Negate, follow);
            }
            Annotate(inner, ty) => self.enclosed("(", ")", |printer| {
                printer.whole(inner);
                printer.annotation(ty);
            }),
        }
    }

    /// `a - b + c`
    fn left_chain<'a>(
        &mut self,
        mut left: &'a Expr,
        operator: &'a str,
        level: Precedence,
        right: &'a Expr,
        follow: Follow,
    ) {
        let is_link = |expr| {
            SurfaceForm::of_call(expr)
                .filter(|form| matches!(form, SurfaceForm::Infix(_, _, own, _) if *own == level))
        };
        let mut links = vec![(operator, right, follow)];
        while let Some(SurfaceForm::Infix(before, operator, _, operand)) = is_link(left) {
            links.push((operator, operand, Follow::Operator));
            left = before;
        }
        self.expr(left, level, Follow::Operator);
        // `a * (b * (c * ...))` is filled like text, where a group for each level would make a
        // staircase.
        let mut unclosed = 0;
        while let Some((operator, operand, follow)) = links.pop() {
            match is_link(operand) {
                Some(SurfaceForm::Infix(first, operator_inside, _, second))
                    if links.is_empty() && is_link(first).is_none() =>
                {
                    self.operator(operator, Break::Greedy);
                    self.text("(");
                    self.expr(first, level, Follow::Operator);
                    links.push((operator_inside, second, Follow::Closer));
                    unclosed += 1;
                }
                _ => {
                    self.operator(
                        operator,
                        if unclosed == 0 {
                            Break::Fill
                        } else {
                            Break::Greedy
                        },
                    );
                    self.expr(operand, level.tighter(), follow);
                }
            }
        }
        (0..unclosed).for_each(|_| self.text(")"));
    }

    /// `a && b && c`
    fn right_chain<'a>(
        &mut self,
        left: &Expr,
        mut operator: &'a str,
        level: Precedence,
        mut right: &'a Expr,
        follow: Follow,
    ) {
        self.expr(left, level.tighter(), Follow::Operator);
        if level == Precedence::Assign {
            return self.assigned(" :=", right, follow);
        }
        while let SurfaceForm::Infix(operand, next, own, rest) = SurfaceForm::of(right)
            && own == level
        {
            self.operator(operator, Break::Fill);
            self.expr(operand, level.tighter(), Follow::Operator);
            (operator, right) = (next, rest);
        }
        self.operator(operator, Break::Fill);
        self.expr(right, level, follow);
    }

    fn assigned(&mut self, operator: &str, value: &Expr, follow: Follow) {
        self.text(operator);
        self.gap(Break::Line, 2);
        self.expr(value, Precedence::Assign, follow);
    }

    fn application(&mut self, mut head: &Expr) {
        let mut spine = Vec::new();
        while let ExprKind::Apply(function, _) | ExprKind::Instantiate(function, _) = head.kind()
            && SurfaceForm::of_call(head).is_none()
        {
            spine.push(head.kind());
            head = function;
        }
        self.tight(head, Precedence::Apply);
        for link in spine.into_iter().rev() {
            self.gap(Break::Fill, 2);
            match link {
                ExprKind::Instantiate(_, scopes) => self.enclosed("[", "]", |printer| {
                    printer.separated(scopes, ",", Break::Fill, |printer, scope, _| {
                        printer.text(&spell::scope(&scope.name))
                    });
                }),
                ExprKind::Apply(_, argument) => self.argument(argument),
                _ => {}
            }
        }
    }

    /// `Some e`, `run@g e`
    fn keyword_call(&mut self, keyword: &str, scope: Option<&Ident>, argument: Option<&Expr>) {
        self.text(keyword);
        self.scope_binder(scope);
        if let Some(argument) = argument {
            self.gap(Break::Greedy, 2);
            self.argument(argument);
        }
    }

    fn splice(&mut self, depth: u32, scope: Option<&Ident>, code: &Expr) {
        self.text(&if depth == 1 {
            ".~".into()
        } else {
            format!(".~{depth}")
        });
        self.scope_binder(scope);
        if scope.is_some() {
            self.text(" ");
        } else if depth > 1 {
            return self.enclosed("(", ")", |printer| printer.whole(code));
        }
        self.tight(code, Precedence::Atom);
    }

    fn lambdas(&mut self, mut body: &Expr, follow: Follow) {
        let mut params = Vec::new();
        while let ExprKind::Fun(arms) = body.kind()
            && let Some((param, inner)) = as_lambda(arms)
        {
            params.push(param);
            body = inner;
        }
        self.group(|printer| {
            printer.separated(&params, "", Break::Fill, |printer, param, _| {
                printer.enclosed("fun ", " ->", |printer| {
                    printer.pattern(param, Precedence::Atom)
                });
            });
        });
        self.gap(Break::Line, 2);
        self.expr(body, Precedence::Sequence, follow);
    }

    fn arms(&mut self, arms: &[Arm], follow: Follow) {
        for (
            index,
            Arm {
                pattern,
                guard,
                body,
            },
        ) in arms.iter().enumerate()
        {
            if index == 0 {
                self.gap(Break::Case, 0);
            } else {
                self.operator("|", Break::Line);
            }
            self.group(|printer| {
                printer.pattern(pattern, Precedence::Sequence);
                if let Some(guard) = guard {
                    printer.text(" when ");
                    printer.whole(guard);
                }
                printer.text(" ->");
                printer.gap(Break::Line, 2);
                printer.expr(
                    body,
                    Precedence::Sequence,
                    if index + 1 == arms.len() {
                        follow
                    } else {
                        Follow::Bar
                    },
                );
            });
        }
    }

    /// A run of `let ... in` and `e;`, one to a line.
    fn steps(&mut self, mut rest: &Expr, follow: Follow) {
        loop {
            rest = match rest.kind() {
                ExprKind::Let(bindings, body) | ExprKind::LetRec(bindings, body) => {
                    let keyword = if matches!(rest.kind(), ExprKind::Let(..)) {
                        "let "
                    } else {
                        "let rec "
                    };
                    self.group(|printer| {
                        printer.bindings(keyword, bindings);
                        printer.gap(Break::Line, 0);
                        printer.text("in");
                    });
                    body
                }
                ExprKind::Seq(first, second) => {
                    self.effects(first);
                    second
                }
                _ => return self.expr(rest, Precedence::Sequence, follow),
            };
            self.gap(Break::Line, 0);
        }
    }

    /// `first;`. A fold makes `((a; b); c);`, which is kept to one margin.
    fn effects(&mut self, mut first: &Expr) {
        let mut later = Vec::new();
        while let ExprKind::Seq(before, last) = first.kind() {
            self.text("(");
            later.push(last);
            first = before;
        }
        self.expr(first, Precedence::Assign, Follow::Semicolon);
        for effect in later.into_iter().rev() {
            self.text(";");
            self.gap(Break::Line, 1);
            self.whole(effect);
            self.text(")");
        }
        self.text(";");
    }

    /// A run of `else if`, one to a line.
    fn conditional(&mut self, mut rest: &Expr, follow: Follow) {
        let mut keyword = "if ";
        while let ExprKind::If(condition, then, otherwise) = rest.kind()
            && !SurfaceForm::of(rest).needs_parentheses(Precedence::Assign, follow)
        {
            self.group(|printer| {
                printer.enclosed(keyword, "", |printer| printer.whole(condition));
                printer.assigned(
                    " then",
                    then,
                    if otherwise.is_some() {
                        Follow::Else
                    } else {
                        follow
                    },
                );
            });
            let Some(otherwise) = otherwise else { return };
            self.gap(Break::Line, 0);
            (keyword, rest) = ("else if ", otherwise);
        }
        self.group(|printer| printer.assigned("else", rest, follow));
    }

    fn range(&mut self, first: &Expr, direction: Direction, last: &Expr) {
        self.enclosed("", " do", |printer| {
            printer.whole(first);
            printer.operator(
                if direction == Direction::Up {
                    "to"
                } else {
                    "downto"
                },
                Break::Fill,
            );
            printer.whole(last);
        });
    }

    fn loop_body(&mut self, body: &Expr) {
        self.gap(Break::Line, 2);
        self.whole(body);
        self.gap(Break::Line, 0);
        self.text("done");
    }

    fn tuple(&mut self, parts: &[Expr]) {
        self.enclosed("(", ")", |printer| {
            printer.separated(parts, ",", Break::Fill, |printer, part, is_last| {
                printer.expr(
                    part,
                    Precedence::Or,
                    if is_last {
                        Follow::Closer
                    } else {
                        Follow::Operator
                    },
                );
            });
        });
    }

    fn element(&mut self, element: &Expr, is_last: bool) {
        self.expr(
            element,
            Precedence::Assign,
            if is_last {
                Follow::Closer
            } else {
                Follow::Semicolon
            },
        );
    }

    fn elements(&mut self, open: &str, close: &str, elements: &[&Expr]) {
        self.enclosed(open, close, |printer| {
            printer.separated(elements, ";", Break::Fill, |printer, element, is_last| {
                printer.element(element, is_last)
            });
        });
    }

    fn record(&mut self, base: Option<&Expr>, fields: &[(Ident, Expr)]) {
        self.enclosed("{ ", " }", |printer| {
            if let Some(base) = base {
                printer.argument(base);
                printer.text(" with");
                printer.gap(Break::Line, 0);
            }
            printer.separated(
                fields,
                ";",
                Break::Line,
                |printer, (name, value), is_last| {
                    printer.text(&format!("{} = ", spell::field(&name.name)));
                    printer.element(value, is_last);
                },
            );
        });
    }

    fn field(&mut self, subject: &Expr, name: &Ident) {
        self.tight(subject, Precedence::Access);
        self.text(&format!(".{}", spell::field(&name.name)));
    }
}
