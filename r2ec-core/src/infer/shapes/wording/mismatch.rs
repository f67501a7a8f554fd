//! Types that do not agree: what was expected, what was found, and why the one was expected.

use super::inspect::{arrows, function_name, is_at_margin, is_operator, is_sugar, lifted};
use super::{advice, counted, wrong_type};
use crate::diagnostic::{Diagnostic, ErrorCode};
use crate::infer::shapes::apply::{only_element, spine};
use crate::infer::shapes::problem::{
    CallPosition, Conflict, ExpectationReason, Mismatch, MismatchSite, Sibling, WeakVariable,
    Weakness,
};
use crate::source::Span;
use crate::syntax::{Expr, ExprKind, PatternKind};
use crate::types::{Base, Decl, Reader, ScopeNames, Type, TypeKind};

/// A longer type is cut short in a message.
const MAX_WIDTH: usize = 200;

/// Shows the types of one message, so that `'a` means the same throughout.
pub struct Shown<'a>(Reader<'a>);

impl<'a> Shown<'a> {
    pub fn new(names: &'a ScopeNames) -> Self {
        Self(Reader::new(names))
    }

    pub fn ty(&mut self, ty: &Type) -> String {
        let text = self.0.display(ty);
        if text.len() > MAX_WIDTH {
            format!("{} ...", &text[..text.floor_char_boundary(MAX_WIDTH)])
        } else {
            text
        }
    }
}

pub fn word(mismatch: &Mismatch<'_>) -> Diagnostic {
    let names = ScopeNames::default();
    let shown = &mut Shown::new(&names);
    let diagnostic = match &mismatch.conflict {
        Conflict::NotData {
            part,
            demand,
            origin,
        } => {
            return super::not_data::word(mismatch, part, demand, origin.as_ref(), shown);
        }
        Conflict::Infinite => compare(
            "this would need a type that contains itself",
            mismatch,
            shown,
        ),
        Conflict::Different(..) => compare(&headline(mismatch), mismatch, shown),
    };
    let mut diagnostic = match reason(mismatch, shown) {
        Some((span, text)) if span.range() != mismatch.site.span().range() => {
            diagnostic.label(&span, text)
        }
        _ => diagnostic,
    };
    if let Some(span) = &mismatch.decided {
        diagnostic = diagnostic.label(
            span,
            format!(
                "this earlier use gave it the type `{}`",
                shown.ty(&mismatch.found)
            ),
        );
    }
    if let Some(span) = &mismatch.first_call {
        diagnostic = diagnostic
            .label(span, "this earlier call fixed the function's type")
            .hint("a parameter has one type; only a `let` is polymorphic");
    }
    if let Some(weak) = &mismatch.weak {
        diagnostic = weak_variable(diagnostic, weak);
        if weak.is_function {
            return diagnostic;
        }
    }
    if let Conflict::Different(found, expected) = &mismatch.conflict {
        diagnostic = difference(diagnostic, mismatch, found, expected, shown);
    }
    advice::for_mismatch(mismatch)
        .into_iter()
        .fold(diagnostic, Diagnostic::hint)
}

fn compare(headline: &str, mismatch: &Mismatch<'_>, shown: &mut Shown<'_>) -> Diagnostic {
    let (expected, found) = (shown.ty(&mismatch.expected), shown.ty(&mismatch.found));
    let is_pattern = matches!(mismatch.site, MismatchSite::Pattern(_))
        && !matches!(mismatch.why, ExpectationReason::Alternative);
    let pattern = if is_pattern { "a pattern for " } else { "" };
    wrong_type(headline).label(
        mismatch.site.span(),
        format!("expected `{expected}`, found {pattern}`{found}`"),
    )
}

fn headline(mismatch: &Mismatch<'_>) -> String {
    let lacks_else = matches!(mismatch.site, MismatchSite::Expr(expr) if matches!(expr.kind(), ExprKind::If(_, _, None)));
    match (mismatch.why, mismatch.site) {
        _ if lacks_else => "this `if` has no `else`, so it gives no value".into(),
        (ExpectationReason::NoElse(_), _) => "an `if` without `else` cannot give a value".into(),
        (ExpectationReason::Like(Sibling::Branch, _), _) => {
            "the branches of this `if` have different types".into()
        }
        (ExpectationReason::Like(Sibling::Case, _), _) => {
            "the cases of this match have different types".into()
        }
        (ExpectationReason::Like(Sibling::Element, _), _) => {
            "the elements have different types".into()
        }
        (ExpectationReason::Condition(keyword), _) => format!("`{keyword}` needs a `bool`"),
        (ExpectationReason::LoopBound, _) => "a `for` loop counts in ints".into(),
        (ExpectationReason::Alternative, _) => {
            "a variable has different types on the two sides of `|`".into()
        }
        (ExpectationReason::Subject(_), MismatchSite::Pattern(_)) => {
            "this pattern does not fit the value matched".into()
        }
        (ExpectationReason::Splice(splice), _)
            if mismatch.whole && !matches!(mismatch.found.kind(), TypeKind::Code(..)) =>
        {
            format!("{} needs code", splice_symbol(splice))
        }
        (ExpectationReason::Argument(argument), _) => {
            match function_name(spine(argument.function).0) {
                Some(name) if is_operator(name) => format!(
                    "wrong type of operand for `{}`",
                    name.trim_start_matches('~')
                ),
                Some(name) if !is_sugar(argument.function) => {
                    format!("wrong type of argument for `{name}`")
                }
                _ => "mismatched types".into(),
            }
        }
        _ => "mismatched types".into(),
    }
}

fn splice_symbol(splice: &Expr) -> &'static str {
    match splice.kind() {
        ExprKind::Splice(0, ..) => "`run`",
        _ if lifted(splice).is_some() => "`.%`",
        _ => "`.~`",
    }
}

/// The place that made the type expected, and how.
fn reason(mismatch: &Mismatch<'_>, shown: &mut Shown<'_>) -> Option<(Span, String)> {
    let because =
        |span: &Span, what: &str| Some((span.clone(), format!("expected because of {what}")));
    let expected = shown.ty(&mismatch.expected);
    match mismatch.why {
        ExpectationReason::Free
        | ExpectationReason::Statement
        | ExpectationReason::Alternative
        | ExpectationReason::Condition(_)
        | ExpectationReason::LoopBound => None,
        ExpectationReason::Annotation(span) => because(span, "this annotation"),
        ExpectationReason::Argument(argument) => {
            argument_reason(argument, mismatch.callee.as_ref()?, shown)
        }
        ExpectationReason::NoElse(whole) => Some((
            start_of(whole.span(), 2),
            "when the condition is false, this gives `()`".into(),
        )),
        ExpectationReason::Like(_, first) if mismatch.whole => Some((
            outcome(first).span().clone(),
            format!("this has type `{expected}`"),
        )),
        ExpectationReason::Like(_, first) => because(outcome(first).span(), "this earlier one"),
        ExpectationReason::Splice(_) => None,
        ExpectationReason::Field(label) => because(&label.span, "the type of this field"),
        ExpectationReason::Owner(label) => Some((
            label.span.clone(),
            format!("this is a field of `{expected}`"),
        )),
        ExpectationReason::Constructor(name) => {
            because(&name.span, "this constructor's declaration")
        }
        ExpectationReason::Pattern(pattern) if matches!(pattern.kind(), PatternKind::Var(..)) => {
            because(pattern.span(), "how the rest of this definition uses it")
        }
        ExpectationReason::Pattern(pattern) => because(pattern.span(), "this pattern"),
        ExpectationReason::Subject(subject) if mismatch.whole => Some((
            subject.span().clone(),
            format!("this has type `{expected}`"),
        )),
        ExpectationReason::Subject(subject) => because(subject.span(), "the type of this"),
        ExpectationReason::EarlierUse(name) => because(
            name.span(),
            "how earlier functions of the group use this one",
        ),
    }
}

fn argument_reason(
    argument: CallPosition<'_>,
    callee: &Type,
    shown: &mut Shown<'_>,
) -> Option<(Span, String)> {
    // If an earlier argument is what fixed a generic parameter, it says more than the function's
    // type.
    let (_, arguments) = spine(argument.call);
    let name = function_name(argument.function);
    if let (Some("=" | "<>" | "<" | "<=" | ">" | ">=" | ":="), 1) = (name, argument.index) {
        let TypeKind::Fun(first, _) = callee.kind() else {
            return None;
        };
        return Some((
            arguments.first()?.0.span().clone(),
            format!("this has type `{}`", shown.ty(first)),
        ));
    }
    let subject = name.map_or("this".into(), |name| {
        format!("`{}`", name.trim_start_matches('~'))
    });
    (!is_sugar(argument.function)).then(|| {
        (
            argument.function.span().clone(),
            format!("{subject} has type `{}`", shown.ty(callee)),
        )
    })
}

/// Points out the difference between two long types, or between two that read the same.
fn difference(
    diagnostic: Diagnostic,
    mismatch: &Mismatch<'_>,
    found: &Type,
    expected: &Type,
    shown: &mut Shown<'_>,
) -> Diagnostic {
    const OBVIOUS: u32 = 6;
    let name = |ty: &Type| {
        if let TypeKind::Declared(decl, ..) = ty.kind() {
            Some(decl.definition().name.clone())
        } else {
            None
        }
    };
    if let Some(shared) = name(found).filter(|own| Some(own) == name(expected).as_ref()) {
        diagnostic.hint(format!(
            "two different types are called `{shared}`: each `type` declaration makes a new one"
        ))
    } else if mismatch.expected.size().min(mismatch.found.size()) > OBVIOUS
        && expected != &mismatch.expected
    {
        diagnostic.hint(format!(
            "they differ where one has `{}` and the other `{}`",
            shown.ty(expected),
            shown.ty(found)
        ))
    } else {
        diagnostic
    }
}

fn weak_variable(
    diagnostic: Diagnostic,
    WeakVariable {
        name,
        span,
        weakness,
        is_function,
        ..
    }: &WeakVariable,
) -> Diagnostic {
    let hint = match weakness {
        Weakness::NotValue if *is_function => {
            format!("it is computed, and might hold a cell: give it a parameter, as in `let {name} x = ... x`")
        }
        Weakness::NotValue => "it is computed, and might be a cell: define one for each type".into(),
        Weakness::Splice => {
            "it contains a splice, which might share a cell between its uses: define one for each type".into()
        }
        Weakness::DataInPattern => {
            format!("it compares or lifts, and a pattern binds it: define it by itself, as in `let {name} x = ...`")
        }
        Weakness::NamedVariable => {
            "`'a` means one type throughout a top-level definition: write `_`, or move it to the top level".into()
        }
    };
    diagnostic
        .label(
            span,
            format!("`{name}` has only one type, which an earlier use has fixed"),
        )
        .hint(format!("`{name}` is not polymorphic because {hint}"))
}

pub fn not_function(place: &CallPosition<'_>, extra: &Expr, callee: &Type) -> Diagnostic {
    let (function, takes, given) = (place.function, place.index as usize, place.given);
    let ty = Shown::new(&ScopeNames::default()).ty(callee);
    let subject = function_name(function).map_or("this".into(), |name| format!("`{name}`"));

    let diagnostic = if takes == 0 {
        Diagnostic::new(
            ErrorCode::TypeMismatch,
            format!("{subject} is not a function"),
        )
        .label(function.span(), format!("this has type `{ty}`"))
        .label(extra.span(), "but is given this argument")
    } else {
        wrong_type(format!(
            "{subject} takes {}, but is given {given}",
            counted(takes, "argument")
        ))
        .label(extra.span(), "unexpected argument")
        .label(function.span(), format!("this has type `{ty}`"))
    };
    let result = arrows(callee).1;
    let indexes = only_element(extra).is_some();
    let hint = match result.kind() {
        TypeKind::Base(Base::Unit) => "a `;` may be missing before this argument",
        _ if is_at_margin(extra.span()) => advice::MISSING_SEPARATOR,
        _ if matches!(function.kind(), ExprKind::Construct(_, Some(_))) => {
            "a constructor takes one argument, in parentheses if need be: `C (f x)` or `C (a, b)`"
        }
        TypeKind::Array(_) if indexes => "index an array with `a.(i)`",
        TypeKind::Base(Base::String | Base::Bytes) if indexes => {
            "index a string or bytes with `s.[i]`"
        }
        TypeKind::Declared(decl, ..) if indexes && *decl == Decl::list() => {
            "index a list with `List.nth items i`"
        }
        TypeKind::Code(inner, _)
            if matches!(inner.kind(), TypeKind::Fun(..) | TypeKind::Var(_)) =>
        {
            "this is code: apply it inside a quotation, as in `.< .~f x >.`, or evaluate it first, as in `run f x`"
        }
        TypeKind::Ref(inner) if matches!(inner.kind(), TypeKind::Fun(..)) => {
            "this is a cell: read it first, as in `!f x`"
        }
        _ if takes > 0 => "an argument that is itself a call needs parentheses, as in `f (g x)`",
        _ => return diagnostic,
    };
    diagnostic.hint(hint)
}

/// The part of `expr` that gives its value.
fn outcome(mut expr: &Expr) -> &Expr {
    while let ExprKind::Let(_, last) | ExprKind::LetRec(_, last) | ExprKind::Seq(_, last) =
        expr.kind()
    {
        expr = last;
    }
    expr
}

/// The keyword that `span` starts with.
fn start_of(span: &Span, length: usize) -> Span {
    let start = span.range().start
        + span
            .text()
            .and_then(|text| text.find(char::is_alphabetic))
            .unwrap_or(0);
    span.source().map_or_else(Span::default, |source| {
        Span::new(source, start..start + length)
    })
}
