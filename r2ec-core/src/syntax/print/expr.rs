//! Expressions. Each is printed knowing the loosest level that may stand there, and the token after it.

use super::form::{Follow, Form, as_lambda, is_fragile, starts_with_number};
use super::{Gap, Printer, spell};
use crate::literal::Direction;
use crate::syntax::operator::Level;
use crate::syntax::{Arm, Expr, ExprKind, Ident};

impl Printer {
    /// An expression with a keyword or a closer after it.
    pub(super) fn whole(&mut self, expr: &Expr) {
        self.expr(expr, Level::Sequence, Follow::Closer);
    }

    fn expr(&mut self, expr: &Expr, least: Level, follow: Follow) {
        let form = Form::of(expr);
        let wrapped = form.needs_parentheses(least, follow);
        self.parenthesised_if(wrapped, |printer| {
            printer.form(expr, form, if wrapped { Follow::Closer } else { follow })
        });
    }

    fn argument(&mut self, expr: &Expr) {
        self.expr(expr, Level::Access, Follow::Closer);
    }

    /// What stands before a dot, or after a prefix.
    fn tight(&mut self, expr: &Expr, least: Level) {
        if is_fragile(expr) {
            self.enclosed("(", ")", |printer| printer.whole(expr));
        } else {
            self.expr(expr, least, Follow::Closer);
        }
    }

    fn form(&mut self, expr: &Expr, form: Form<'_>, follow: Follow) {
        match form {
            Form::Infix(left, operator, level, right) if level.groups_right() => {
                self.right_chain(left, operator, level, right, follow);
            }
            Form::Infix(left, operator, level, right) => self.left_chain(left, operator, level, right, follow),
            Form::Sign(sign, operand) => {
                self.prefix(sign);
                if starts_with_number(operand) {
                    self.enclosed("(", ")", |printer| printer.whole(operand));
                } else {
                    self.expr(operand, Level::Negate, follow);
                }
            }
            Form::Prefix(prefix, operand) => {
                self.prefix(prefix);
                self.tight(operand, Level::Atom);
            }
            Form::Element(subject, [open, close], index, value) => {
                self.tight(subject, Level::Access);
                self.enclosed(open, close, |printer| printer.whole(index));
                value.into_iter().for_each(|value| self.assigned(" <-", value, follow));
            }
            Form::List(elements, None) => self.elements("[", "]", &elements),
            Form::List(elements, Some(tail)) => {
                for element in elements {
                    self.expr(element, Level::Sum, Follow::Operator);
                    self.operator("::", Gap::Fill);
                }
                self.expr(tail, Level::Cons, follow);
            }
            Form::Plain(_) => self.plain(expr, follow),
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
            And(..) | Or(..) => self.form(expr, Form::of(expr), follow),
            Match(subject, arms) => {
                self.enclosed("match ", " with", |printer| printer.whole(subject));
                self.arms(arms, follow);
            }
            While(condition, body) => {
                self.enclosed("while ", " do", |printer| printer.whole(condition));
                self.loop_body(body);
            }
            For(index, first, direction, last, body) => {
                self.enclosed("for ", " = ", |printer| printer.pattern(index, Level::Atom));
                self.range(first, *direction, last);
                self.loop_body(body);
            }
            Tuple(parts) => self.tuple(parts),
            Array(parts) => self.elements("[|", "|]", &parts.iter().collect::<Vec<_>>()),
            Construct(name, argument) => self.keyword_call(&spell::constructor(&name.name), None, argument.as_ref()),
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
                self.gap(Gap::Greedy, 2);
                self.expr(body, Level::Negate, follow);
            }
            Annotate(inner, ty) => self.enclosed("(", ")", |printer| {
                printer.whole(inner);
                printer.annotation(ty);
            }),
        }
    }

    /// `a - b + c`
    fn left_chain<'a>(&mut self, mut left: &'a Expr, operator: &'a str, level: Level, right: &'a Expr, follow: Follow) {
        let is_link =
            |expr| Form::of_call(expr).filter(|form| matches!(form, Form::Infix(_, _, own, _) if *own == level));
        let mut links = vec![(operator, right, follow)];
        while let Some(Form::Infix(before, operator, _, operand)) = is_link(left) {
            links.push((operator, operand, Follow::Operator));
            left = before;
        }
        self.expr(left, level, Follow::Operator);
        // `a * (b * (c * ...))` is filled like text, where a group for each level would make a staircase.
        let mut unclosed = 0;
        while let Some((operator, operand, follow)) = links.pop() {
            match is_link(operand) {
                Some(Form::Infix(first, operator_inside, _, second))
                    if links.is_empty() && is_link(first).is_none() =>
                {
                    self.operator(operator, Gap::Greedy);
                    self.text("(");
                    self.expr(first, level, Follow::Operator);
                    links.push((operator_inside, second, Follow::Closer));
                    unclosed += 1;
                }
                _ => {
                    self.operator(operator, if unclosed == 0 { Gap::Fill } else { Gap::Greedy });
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
        level: Level,
        mut right: &'a Expr,
        follow: Follow,
    ) {
        self.expr(left, level.tighter(), Follow::Operator);
        if level == Level::Assign {
            return self.assigned(" :=", right, follow);
        }
        while let Form::Infix(operand, next, own, rest) = Form::of(right)
            && own == level
        {
            self.operator(operator, Gap::Fill);
            self.expr(operand, level.tighter(), Follow::Operator);
            (operator, right) = (next, rest);
        }
        self.operator(operator, Gap::Fill);
        self.expr(right, level, follow);
    }

    fn assigned(&mut self, operator: &str, value: &Expr, follow: Follow) {
        self.text(operator);
        self.gap(Gap::Line, 2);
        self.expr(value, Level::Assign, follow);
    }

    fn application(&mut self, mut head: &Expr) {
        let mut spine = Vec::new();
        while let ExprKind::Apply(function, _) | ExprKind::Instantiate(function, _) = head.kind()
            && Form::of_call(head).is_none()
        {
            spine.push(head.kind());
            head = function;
        }
        self.tight(head, Level::Apply);
        for link in spine.into_iter().rev() {
            self.gap(Gap::Fill, 2);
            match link {
                ExprKind::Instantiate(_, scopes) => self.enclosed("[", "]", |printer| {
                    printer.separated(scopes, ",", Gap::Fill, |printer, scope, _| {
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
            self.gap(Gap::Greedy, 2);
            self.argument(argument);
        }
    }

    fn splice(&mut self, depth: u32, scope: Option<&Ident>, code: &Expr) {
        self.text(&if depth == 1 { ".~".into() } else { format!(".~{depth}") });
        self.scope_binder(scope);
        if scope.is_some() {
            self.text(" ");
        } else if depth > 1 {
            return self.enclosed("(", ")", |printer| printer.whole(code));
        }
        self.tight(code, Level::Atom);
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
            printer.separated(&params, "", Gap::Fill, |printer, param, _| {
                printer.enclosed("fun ", " ->", |printer| printer.pattern(param, Level::Atom));
            });
        });
        self.gap(Gap::Line, 2);
        self.expr(body, Level::Sequence, follow);
    }

    fn arms(&mut self, arms: &[Arm], follow: Follow) {
        for (index, Arm { pattern, guard, body }) in arms.iter().enumerate() {
            if index == 0 {
                self.gap(Gap::Case, 0);
            } else {
                self.operator("|", Gap::Line);
            }
            self.group(|printer| {
                printer.pattern(pattern, Level::Sequence);
                if let Some(guard) = guard {
                    printer.text(" when ");
                    printer.whole(guard);
                }
                printer.text(" ->");
                printer.gap(Gap::Line, 2);
                printer.expr(body, Level::Sequence, if index + 1 == arms.len() { follow } else { Follow::Bar });
            });
        }
    }

    /// A run of `let ... in` and `e;`, one to a line.
    fn steps(&mut self, mut rest: &Expr, follow: Follow) {
        loop {
            rest = match rest.kind() {
                ExprKind::Let(bindings, body) | ExprKind::LetRec(bindings, body) => {
                    let keyword = if matches!(rest.kind(), ExprKind::Let(..)) { "let " } else { "let rec " };
                    self.group(|printer| {
                        printer.bindings(keyword, bindings);
                        printer.gap(Gap::Line, 0);
                        printer.text("in");
                    });
                    body
                }
                ExprKind::Seq(first, second) => {
                    self.effects(first);
                    second
                }
                _ => return self.expr(rest, Level::Sequence, follow),
            };
            self.gap(Gap::Line, 0);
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
        self.expr(first, Level::Assign, Follow::Semicolon);
        for effect in later.into_iter().rev() {
            self.text(";");
            self.gap(Gap::Line, 1);
            self.whole(effect);
            self.text(")");
        }
        self.text(";");
    }

    /// A run of `else if`, one to a line.
    fn conditional(&mut self, mut rest: &Expr, follow: Follow) {
        let mut keyword = "if ";
        while let ExprKind::If(condition, then, otherwise) = rest.kind()
            && !Form::of(rest).needs_parentheses(Level::Assign, follow)
        {
            self.group(|printer| {
                printer.enclosed(keyword, "", |printer| printer.whole(condition));
                printer.assigned(" then", then, if otherwise.is_some() { Follow::Else } else { follow });
            });
            let Some(otherwise) = otherwise else { return };
            self.gap(Gap::Line, 0);
            (keyword, rest) = ("else if ", otherwise);
        }
        self.group(|printer| printer.assigned("else", rest, follow));
    }

    fn range(&mut self, first: &Expr, direction: Direction, last: &Expr) {
        self.enclosed("", " do", |printer| {
            printer.whole(first);
            printer.operator(if direction == Direction::Up { "to" } else { "downto" }, Gap::Fill);
            printer.whole(last);
        });
    }

    fn loop_body(&mut self, body: &Expr) {
        self.gap(Gap::Line, 2);
        self.whole(body);
        self.gap(Gap::Line, 0);
        self.text("done");
    }

    fn tuple(&mut self, parts: &[Expr]) {
        self.enclosed("(", ")", |printer| {
            printer.separated(parts, ",", Gap::Fill, |printer, part, is_last| {
                printer.expr(part, Level::Or, if is_last { Follow::Closer } else { Follow::Operator });
            });
        });
    }

    fn element(&mut self, element: &Expr, is_last: bool) {
        self.expr(element, Level::Assign, if is_last { Follow::Closer } else { Follow::Semicolon });
    }

    fn elements(&mut self, open: &str, close: &str, elements: &[&Expr]) {
        self.enclosed(open, close, |printer| {
            printer.separated(elements, ";", Gap::Fill, |printer, element, is_last| printer.element(element, is_last));
        });
    }

    fn record(&mut self, base: Option<&Expr>, fields: &[(Ident, Expr)]) {
        self.enclosed("{ ", " }", |printer| {
            if let Some(base) = base {
                printer.argument(base);
                printer.text(" with");
                printer.gap(Gap::Line, 0);
            }
            printer.separated(fields, ";", Gap::Line, |printer, (name, value), is_last| {
                printer.text(&format!("{} = ", spell::field(&name.name)));
                printer.element(value, is_last);
            });
        });
    }

    fn field(&mut self, subject: &Expr, name: &Ident) {
        self.tight(subject, Level::Access);
        self.text(&format!(".{}", spell::field(&name.name)));
    }
}
