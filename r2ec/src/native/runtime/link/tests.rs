//! Terms that no checked program makes, and what only the linker sees of the compiler's results.

use r2ec_core::internal::erased::{Arm, Kind, Pattern, PatternKind, Term, TypeRep, Var};
use r2ec_core::internal::literal::Literal;
use r2ec_core::internal::machine::Config;
use r2ec_core::internal::types::{Type, TypeKind, TypeVar};
use r2ec_core::{Error, ErrorCode, Span};

use super::{CompileInput, Runtime};
use crate::native::abi::Word;
use crate::native::platform::SUPPORTED;

fn node(kind: Kind) -> Term {
    Term::new(kind, Span::default())
}

fn var(id: u64) -> Var {
    Var {
        id,
        name: "stray".into(),
    }
}

fn used(id: u64) -> Term {
    node(Kind::Var(var(id)))
}

fn int(int: i64) -> Term {
    node(Kind::Literal(Literal::Int(int)))
}

fn arm(pattern: PatternKind, guard: Option<Term>, body: Term) -> Arm {
    Arm {
        pattern: Pattern::new(pattern),
        guard,
        body,
    }
}

fn function(param: u64, body: Term) -> Term {
    node(Kind::Fun(vec![arm(
        PatternKind::Var(var(param)),
        None,
        body,
    )]))
}

fn quote(body: Term) -> Term {
    node(Kind::Quote(body))
}

fn run(code: Term) -> Term {
    node(Kind::Splice(0, code))
}

fn evaluate(runtime: &Runtime, term: &Term) -> Result<Word, Error> {
    // SAFETY: these terms are well typed but for unbound variables, and the compiler refuses those.
    runtime.session(term.span(), || unsafe { runtime.evaluate(term, &|_| None) })
}

#[track_caller]
fn assert_refused(runtime: &Runtime, term: &Term) {
    let error = evaluate(runtime, term).expect_err("it is not closed");
    assert!(
        error.code() == ErrorCode::Internal && error.to_string().contains("`stray` is unbound"),
        "{error}"
    );
    assert_eq!(evaluate(runtime, &run(quote(int(42)))).unwrap(), 42);
}

#[test]
fn an_unbound_variable_is_refused_wherever_it_is() {
    if !SUPPORTED {
        return;
    }
    for optimise in [true, false] {
        let runtime = Runtime::new(Config {
            optimise,
            ..Config::default()
        })
        .unwrap();
        for id in [7, runtime.context.fresh_name()] {
            let (yes, ghost) = (node(Kind::Literal(Literal::Bool(true))), TypeVar(0));
            let described = TypeRep {
                ty: Type::new(TypeKind::Var(ghost)),
                ghosts: vec![(ghost, var(id))],
            };
            let arms = [
                (None, int(1)),
                (Some(yes.clone()), int(2)),
                (None, used(id)),
            ];
            let arms = arms.map(|(guard, body)| arm(PatternKind::Any, guard, body));
            for term in [
                used(id),
                node(Kind::Apply(used(id), vec![int(1)])),
                function(1, used(id)),
                node(Kind::Seq(function(id, int(0)), used(id))),
                node(Kind::If(yes, int(1), Some(used(id)))),
                node(Kind::Match(int(0), arms.into())),
                node(Kind::GhostApp(function(1, int(0)), vec![described])),
                run(quote(used(id))),
                run(run(quote(quote(used(id))))),
                // It is bound, but at a later stage.
                quote(function(id, node(Kind::Splice(1, used(id))))),
            ] {
                assert_refused(&runtime, &term);
            }
        }
    }
}

#[test]
fn a_quotation_may_leave_only_a_generated_variable_free() {
    if !SUPPORTED {
        return;
    }
    let runtime = Runtime::new(Config::default()).unwrap();
    let generated = runtime.context.fresh_name();
    assert!(evaluate(&runtime, &quote(used(generated))).is_ok());
    assert_refused(&runtime, &quote(used(7)));
    assert_refused(&runtime, &quote(used(generated + 1000)));
    // `(run .< fun x -> .~(run .< .< x >. >.) >.) 5`
    let identity = quote(function(
        1,
        node(Kind::Splice(1, run(quote(quote(used(1)))))),
    ));
    assert_eq!(
        evaluate(&runtime, &node(Kind::Apply(run(identity), vec![int(5)]))).unwrap(),
        5
    );
}

#[test]
fn notes_are_as_large_as_the_functions_that_they_keep() {
    if !SUPPORTED {
        return;
    }
    let runtime = Runtime::new(Config::default()).unwrap();
    let notes_size = |calls| {
        let term = function(
            1,
            (0..calls).fold(int(0), |inner, _| node(Kind::Apply(used(1), vec![inner]))),
        );
        let linked = runtime.session(term.span(), || {
            runtime.link(CompileInput::Term(&term, &|_| None), runtime.options())
        });
        linked.unwrap().0.notes_size
    };
    assert!((500..1500).contains(&notes_size(1)));
    assert!((8000..12_000).contains(&notes_size(100)));
    // This is too large to inline, and is kept for stubs.
    assert!((80_000..120_000).contains(&notes_size(1000)));
}
