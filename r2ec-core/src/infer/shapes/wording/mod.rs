//! Problems in words.

mod advice;
mod cases;
mod inspect;
mod mismatch;
mod not_data;
mod numbers;
mod unbound;

pub use self::cases::{Construct, warnings};

use self::inspect::lifted;
use super::MAX_NODES;
use super::problem::{Limit, Malformed, MismatchSite, Namespace, TypeProblem};
use crate::diagnostic::{Diagnostic, Error, ErrorCode};
use crate::name::Name;
use crate::source::Span;
use crate::syntax::{Expr, Ident};
use crate::types::{Ctor, ScopeNames, Type, TypeKind};

/// All of `problems`, in the order of the source, unless there are none.
pub fn error(problems: &[TypeProblem<'_>]) -> Option<Error> {
    let mut diagnostics: Vec<_> = problems.iter().map(word).collect();
    diagnostics.sort_by_key(|diagnostic| diagnostic.span().map(|span| span.range().start));
    Error::of(diagnostics)
}

fn word(problem: &TypeProblem<'_>) -> Diagnostic {
    match problem {
        TypeProblem::Mismatch(mismatch) => mismatch::word(mismatch),
        TypeProblem::NotFunction(place, extra, callee) => mismatch::not_function(place, extra, callee),
        TypeProblem::Unbound { namespace, name, span, lead } => unbound::word(*namespace, name, span, lead.as_ref()),
        TypeProblem::ClassifierAsValue { name, span, declared } => {
            Diagnostic::new(ErrorCode::UnboundName, format!("`{name}` names a scope, not a value"))
                .label(span, "a value is needed here")
                .label(declared, format!("`{name}` is declared here"))
                .hint(format!(
                    "a scope can stand after `@`, as in `.<@{name} e >.`, or in brackets, as in `f [{name}]`"
                ))
        }
        TypeProblem::Duplicate(namespace, name, first) => duplicate(*namespace, name, first),
        TypeProblem::OneSided { name, span, other } => {
            Diagnostic::new(ErrorCode::UnboundName, format!("`{name}` is bound on only one side of this `|` pattern"))
                .label(other, format!("this side does not bind `{name}`"))
                .label(span, "bound here")
                .hint("bind the same variables on both sides, or write two cases")
        }
        TypeProblem::CtorArity { ctor, given, site } => ctor_arity(ctor, *given, *site),
        TypeProblem::TypeArity { name, takes, given } => type_arity(name, *takes, *given),
        TypeProblem::NotClassified(name, at) => {
            wrong_type(format!("the type `{}` holds no code, so it takes no scope", name.name))
                .label(&at.span, "remove this")
        }
        TypeProblem::CyclicAlias(name) => wrong_type(format!("the type `{}` is an alias of itself", name.name))
            .label(&name.span, "expanding this would never end")
            .hint(format!("a recursive type needs a constructor, as in `type {} = Wrap of ...`", name.name)),
        TypeProblem::Wildcard(span) => Diagnostic::new(ErrorCode::Syntax, "a type declaration cannot contain `_`")
            .label(span, "nothing here determines this type")
            .hint("write the type, or declare a parameter, as in `type 'a t = ...`"),
        TypeProblem::MissingFields { record, missing, span } => {
            let (fields, record) = (plural(missing.len(), "field"), &record.case().name);
            wrong_type(format!("this `{record}` lacks the {fields} {}", listed(missing)))
                .label(span, "every field needs a value")
                .hint("to take the other fields from an existing record, write `{ old with ... }`")
        }
        TypeProblem::ForeignField { label, record, similar } => foreign_field(label, record, similar.as_ref()),
        TypeProblem::Immutable(label, record) => {
            let (name, record) = (&label.name, &record.case().name);
            wrong_type(format!("the field `{name}` is not mutable")).label(&label.span, "`<-` cannot change this").hint(
                format!(
                    "declare it as `mutable {name}` in `{record}`, or make a copy with `{{ r with {name} = ... }}`"
                ),
            )
        }
        TypeProblem::RecPattern(pattern) => Diagnostic::new(ErrorCode::Syntax, "`let rec` can only bind a name")
            .label(pattern.span(), "this is a pattern")
            .hint("join several recursive functions with `and`"),
        TypeProblem::RecValue(name, value) => {
            wrong_type(format!("`let rec` defines functions, but `{name}` is not written as one"))
                .label(value.span(), "this is not a `fun` or `function`")
                .hint(format!("give it a parameter, as in `let rec {name} arg = ...`, or remove `rec`"))
        }
        TypeProblem::SpliceLevel { splice, depth, stage } => splice_level(splice, *depth, *stage),
        TypeProblem::PrematureRun { name, run, bound } => Diagnostic::new(
            ErrorCode::ScopeUnreachable,
            format!("code that mentions `{name}` is run where it has no value"),
        )
        .label(run, "the code is run here")
        .label(bound, format!("`{name}` is bound here"))
        .hint(format!("`{name}` gets a value only when the code around it runs: remove the `run`")),
        TypeProblem::NotIntroductionForm { abstraction, body } => Diagnostic::new(
            ErrorCode::NotIntroductionForm,
            "only a function or a quotation can be polymorphic in a scope",
        )
        .label(body, "this is computed once, and every scope would share the result")
        .label(abstraction, "")
        .hint("make it a function, as in `[h :> g] fun () -> ...`, so that each use computes its own"),
        TypeProblem::External { name, span, part } => external(name, span, part.as_ref()),
        TypeProblem::CodeFromHost(span, ty) => wrong_type("a Rust value cannot hold code")
            .label(span, format!("this is used as `{}`", show(ty)))
            .hint("a `#` value is a constant at any stage, so write it inside the quotation, as in `.< #x >.`"),
        TypeProblem::Malformed(how, span) => Diagnostic::new(ErrorCode::Syntax, malformed(*how)).label(span, ""),
        TypeProblem::Limit(Limit::Type, span) => Diagnostic::new(ErrorCode::Limit, "a type is too large")
            .label(span, format!("this type has more than {} parts when written out", Type::MAX_SIZE))
            .hint("a declared variant or record counts as one part, however much it holds"),
        TypeProblem::Limit(Limit::Program, span) => {
            Diagnostic::new(ErrorCode::Limit, "the program is too large to check")
                .label(span, "checking stopped here")
                .hint(format!("a program may have {MAX_NODES} nodes, counting a shared part each time that it is used"))
        }
    }
}

fn wrong_type(message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(ErrorCode::TypeMismatch, message)
}

fn show(ty: &Type) -> String {
    mismatch::Shown::new(&ScopeNames::default()).ty(ty)
}

fn plural(count: usize, noun: &str) -> String {
    if count == 1 {
        noun.into()
    } else {
        format!("{noun}s")
    }
}

fn counted(count: usize, noun: &str) -> String {
    if count == 0 {
        format!("no {noun}s")
    } else {
        format!("{count} {}", plural(count, noun))
    }
}

/// `` `a`, `b` and `c` ``
fn listed(names: &[impl std::fmt::Display]) -> String {
    const SHOWN: usize = 12;
    let mut words: Vec<_> = names
        .iter()
        .take(SHOWN)
        .map(|name| format!("`{name}`"))
        .collect();
    let last = if names.len() > SHOWN {
        Some(format!("{} more", names.len() - SHOWN))
    } else {
        words.pop()
    };
    let last = last.unwrap_or_default();
    if words.is_empty() {
        last
    } else {
        format!("{} and {last}", words.join(", "))
    }
}

fn duplicate(namespace: Namespace, name: &Ident, first: &Span) -> Diagnostic {
    let (verb, shown) = (
        if namespace == Namespace::Value {
            "bound"
        } else {
            "given"
        },
        namespace.spell(&name.name),
    );
    let diagnostic = Diagnostic::new(
        ErrorCode::Syntax,
        format!("the {} `{shown}` is {verb} twice", namespace.noun()),
    )
    .label(&name.span, format!("{verb} again here"))
    .label(first, format!("first {verb} here"));
    match namespace {
        Namespace::Value => {
            diagnostic.hint("use two names; a case can compare them with `when a = b`")
        }
        _ => diagnostic,
    }
}

fn ctor_arity(ctor: &Ctor, given: usize, site: MismatchSite<'_>) -> Diagnostic {
    let (name, takes) = (&ctor.case().name, ctor.case().fields.len());
    let is = if given == 1 { "is" } else { "are" };
    let amount = if given == 0 {
        "none".into()
    } else {
        given.to_string()
    };
    let diagnostic = wrong_type(format!(
        "the constructor `{name}` takes {}, but {amount} {is} given",
        counted(takes, "argument")
    ));
    let blank = if matches!(site, MismatchSite::Pattern(_)) {
        "_"
    } else {
        "..."
    };
    let form = match takes {
        0 => name.to_string(),
        1 => format!("{name} {blank}"),
        _ => format!("{name} ({})", vec![blank; takes.min(12)].join(", ")),
    };
    let diagnostic = diagnostic.label(site.span(), format!("expected `{form}`"));
    match site {
        MismatchSite::Expr(_) if given == 0 && takes == 1 => diagnostic.hint(format!(
            "a constructor is not a function: to pass it as one, write `(fun x -> {name} x)`"
        )),
        _ if given == 1 && takes > 1 => diagnostic
            .hint("the arguments are written out, in parentheses and with commas between them"),
        _ => diagnostic,
    }
}

fn type_arity(name: &Ident, takes: usize, given: usize) -> Diagnostic {
    let message = format!(
        "the type `{}` takes {}, but is given {given}",
        name.name,
        counted(takes, "argument")
    );
    let diagnostic = wrong_type(message).label(&name.span, "");
    match takes {
        0 => diagnostic,
        1 => diagnostic.hint(format!(
            "the argument comes first, as in `int {}`",
            name.name
        )),
        _ => diagnostic.hint(format!(
            "the arguments come first, as in `({}) {}`",
            vec!["int"; takes.min(12)].join(", "),
            name.name
        )),
    }
}

fn foreign_field(label: &Ident, record: &Ctor, similar: Option<&Name>) -> Diagnostic {
    let message = format!(
        "the record `{}` has no field `{}`",
        record.case().name,
        label.name
    );
    let labels: Vec<_> = record
        .case()
        .fields
        .iter()
        .filter_map(|field| field.label.as_ref())
        .collect();
    Diagnostic::new(ErrorCode::UnboundName, message)
        .label(&label.span, "unknown field")
        .hint(match similar {
            Some(similar) => format!("did you mean `{similar}`?"),
            None => format!("it has {}", listed(&labels)),
        })
}

fn splice_level(splice: &Expr, depth: u32, stage: u32) -> Diagnostic {
    let error = |message: String| Diagnostic::new(ErrorCode::SpliceLevel, message);
    if stage > 0 {
        let around = counted(stage as usize, "quotation");
        let fits = if stage == 1 {
            ".~".into()
        } else {
            format!(".~{stage}")
        };
        return error(format!(
            "`.~{depth}` leaves {depth} quotations, but stands inside only {stage}"
        ))
        .label(splice.span(), format!("this is inside {around}"))
        .hint(format!("the deepest splice possible here is `{fits}`"));
    }
    let (symbol, hint) = match lifted(splice) {
        Some(_) => (
            ".%",
            "outside a quotation, use the value as it is, or make code of it with `lift`",
        ),
        None => (
            ".~",
            "put `.< >.` around the code being built; to evaluate code now, use `run`",
        ),
    };
    error(format!("`{symbol}` is used outside a quotation"))
        .label(splice.span(), "no `.< >.` is open here")
        .hint(hint)
}

fn external(name: &Ident, span: &Span, part: Option<&Type>) -> Diagnostic {
    let Some(part) = part else {
        return wrong_type(format!("the external `{}` is not a function", name.name))
            .label(span, "expected a function type")
            .hint("to get a value from the host, declare a function of `unit`");
    };
    let what = match part.kind() {
        TypeKind::Var(_) | TypeKind::Forall(..) => "is polymorphic",
        TypeKind::Fun(..) => "takes or returns a function",
        _ => "takes or returns code",
    };
    wrong_type(format!("the external `{}` {what}", name.name))
        .label(span, format!("`{}` cannot pass between the program and the host", show(part)))
        .hint("a host function has one fixed type, with no function or code in its parameters or result")
}

fn malformed(how: Malformed) -> String {
    match how {
        Malformed::NestedProgram => "top-level items cannot stand inside an expression".into(),
        Malformed::Empty(part) => format!("this needs at least one {part}"),
        Malformed::ShortTuple => "a tuple needs at least two parts".into(),
        Malformed::LoopIndex => "the index of a `for` loop must be a name or `_`".into(),
        Malformed::HoleAsName => "the name of an external cannot start with `#`".into(),
        Malformed::TopAsName => "`!` is the top level, and cannot name a new scope".into(),
    }
}
