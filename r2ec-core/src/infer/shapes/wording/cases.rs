//! Warnings about the cases of a match.

use crate::diagnostic::{Diagnostic, ErrorCode};
use crate::infer::shapes::coverage::{CoverageGaps, MatchCase, MissingValue, ValueHead};
use crate::source::Span;
use crate::types::{Ctor, Decl, Form};

/// An example is cut short at this depth, and a list of its parts at this length.
const SHOWN: usize = 12;

/// What has the cases.
#[derive(Clone, Copy)]
pub enum Construct<'a> {
    /// A `match` and its subject, or a `function`.
    Match(&'a Span),
    Parameter,
    Let,
}

pub fn warnings(
    construct: Construct<'_>,
    cases: &[MatchCase<'_>],
    gaps: &CoverageGaps,
) -> Vec<Diagnostic> {
    let unused = gaps
        .unused
        .iter()
        .take(SHOWN)
        .map(|&index| unused(cases, index));
    gaps.missing
        .iter()
        .map(|example| missing(construct, cases, example))
        .chain(unused)
        .collect()
}

fn missing(
    construct: Construct<'_>,
    cases: &[MatchCase<'_>],
    example: &MissingValue,
) -> Diagnostic {
    let example = text(example, PatternPrecedence::Alone, SHOWN);
    let (what, span, fix) = match construct {
        Construct::Match(span) => (
            "match",
            span,
            format!("add a case, as in `| {example} -> ...`"),
        ),
        Construct::Parameter | Construct::Let => (
            "pattern",
            &cases[0].pattern.span,
            "use `match` to handle the other values".into(),
        ),
    };
    let values = if example == "_" {
        "every value".into()
    } else {
        format!("`{example}`")
    };
    let diagnostic = Diagnostic::new(
        ErrorCode::MissingCase,
        format!("this {what} does not cover {values}"),
    )
    .label(
        span,
        "a value that no case matches would stop the program with `match-failure`",
    )
    .hint(fix);
    if cases.iter().any(|case| case.guarded) {
        diagnostic.hint("a case with `when` does not count, since its condition may be false")
    } else {
        diagnostic
    }
}

fn unused(cases: &[MatchCase<'_>], index: usize) -> Diagnostic {
    let diagnostic = Diagnostic::new(ErrorCode::UnusedCase, "this case can never apply").label(
        &cases[index].pattern.span,
        "earlier cases match every value that this does",
    );
    let catch_all = cases[..index]
        .iter()
        .filter(|case| !case.guarded)
        .find_map(|case| case.pattern.as_variable());
    match catch_all {
        Some(binder) => diagnostic.label(&binder.span, "this matches anything").hint(format!(
            "a name in a pattern binds a new variable: to compare with an existing `{0}`, write `other when other = {0}`",
            binder.name
        )),
        None => diagnostic,
    }
}

/// Where a pattern stands, from the least to the most demanding.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum PatternPrecedence {
    Alone,
    BeforeCons,
    Argument,
}

fn text(example: &MissingValue, place: PatternPrecedence, depth: usize) -> String {
    let MissingValue::Built(head, parts) = example else {
        return "_".into();
    };
    let Some(depth) = depth.checked_sub(1) else {
        return "...".into();
    };
    match head {
        ValueHead::Unit => "()".into(),
        ValueHead::Bool(value) => value.to_string(),
        ValueHead::Int(value) if *value < 0 => format!("({value})"),
        ValueHead::Int(value) => value.to_string(),
        ValueHead::Float(bits) => format!("{:?}", f64::from_bits(*bits)),
        ValueHead::Float32(bits) => format!("{:?}s", f32::from_bits(*bits)),
        ValueHead::Sized(kind, word) => match kind.value(*word) {
            value @ ..0 => format!("({value}{})", kind.suffix()),
            value => format!("{value}{}", kind.suffix()),
        },
        ValueHead::Char(value) => format!("'{}'", value.escape_ascii()),
        ValueHead::String(value) => format!("{value:?}"),
        ValueHead::Tuple(_) => format!("({})", joined(parts, ", ", depth)),
        ValueHead::Array(_) => format!("[|{}|]", joined(parts, "; ", depth)),
        ValueHead::Ctor(ctor) => constructed(ctor, parts, place, depth),
    }
}

fn constructed(
    ctor: &Ctor,
    parts: &[MissingValue],
    place: PatternPrecedence,
    depth: usize,
) -> String {
    let name = &ctor.case().name;
    if ctor.decl().definition().form == Form::Record {
        let fields = ctor
            .case()
            .fields
            .iter()
            .zip(parts)
            .filter(|(_, part)| !matches!(part, MissingValue::Any));
        let field =
            |(label, part)| format!("{label} = {}", text(part, PatternPrecedence::Alone, depth));
        let mut fields: Vec<_> = fields
            .filter_map(|(own, part)| own.label.as_ref().zip(Some(part)))
            .take(SHOWN)
            .map(field)
            .collect();
        fields.extend((fields.len() < parts.len()).then(|| "_".into()));
        return format!("{{ {} }}", fields.join("; "));
    }
    let (bare, fits) = match parts {
        [] => return name.to_string(),
        [head, tail] if *ctor.decl() == Decl::list() => (
            format!(
                "{} :: {}",
                text(head, PatternPrecedence::BeforeCons, depth),
                text(tail, PatternPrecedence::Alone, depth)
            ),
            PatternPrecedence::Alone,
        ),
        [only] => (
            format!("{name} {}", text(only, PatternPrecedence::Argument, depth)),
            PatternPrecedence::BeforeCons,
        ),
        _ => (
            format!("{name} ({})", joined(parts, ", ", depth)),
            PatternPrecedence::BeforeCons,
        ),
    };
    if place > fits {
        format!("({bare})")
    } else {
        bare
    }
}

fn joined(parts: &[MissingValue], separator: &str, depth: usize) -> String {
    let shown = parts
        .iter()
        .take(SHOWN)
        .map(|part| text(part, PatternPrecedence::Alone, depth));
    shown
        .chain((parts.len() > SHOWN).then(|| "...".into()))
        .collect::<Vec<_>>()
        .join(separator)
}
