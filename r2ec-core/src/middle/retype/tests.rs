use super::{Forms, RetypeError, TypeForm, Typing};
use crate::erased::{Binding, Body, Kind, Pattern, PatternKind, Term, Var};
use crate::infer::Prelude;
use crate::library::Library;
use crate::literal::Literal;
use crate::source::Span;
use crate::types::{Base, Decl, Type, TypeKind};

/// The result of a program, in which its top-level definitions are free variables.
fn erased(program: &str) -> Term {
    crate::check(&crate::parse(program).unwrap())
        .unwrap()
        .erased()
        .result
        .clone()
}

fn nodes(term: &Term) -> Vec<&Term> {
    let (mut found, mut next) = (vec![term], 0);
    while let Some(term) = found.get(next) {
        term.kind().for_each_child(|child| found.push(child));
        next += 1;
    }
    found
}

/// The uses of the variable `name`, outermost first.
fn uses<'t>(term: &'t Term, name: &str) -> Vec<&'t Term> {
    nodes(term)
        .into_iter()
        .filter(|node| matches!(node.kind(), Kind::Var(var) if &*var.name == name))
        .collect()
}

/// The forms of the uses of `x`.
fn forms_of_x(program: &str) -> String {
    let term = erased(program);
    let forms = Forms::infer(&term, usize::MAX, |_| true).unwrap();
    uses(&term, "x")
        .into_iter()
        .map(|node| format!("{:?}", forms.of(node)))
        .collect::<Vec<_>>()
        .join(" ")
}

fn node(kind: Kind) -> Term {
    Term::new(kind, Span::default())
}

fn var(id: u64) -> Var {
    Var {
        id,
        name: "x".into(),
    }
}

fn let_in(id: u64, value: Term, body: Term) -> Term {
    node(Kind::Let(
        vec![Binding {
            pattern: Pattern::new(PatternKind::Var(var(id))),
            value,
        }],
        body,
    ))
}

#[test]
fn uses_determine_forms() {
    for (program, expected) in [
        ("fun x -> x +. 1.0", "Float"),
        ("fun x -> if x then 1 else 2", "Bool"),
        ("fun x -> Char.code x", "Char"),
        ("fun x -> 1 :: x", "Declared(list)"),
        ("fun x -> x ^ \"\"", "Reference"),
        ("fun x -> x", "Unknown"),
        (
            "fun a -> match a with (Some x, _) | (_, x) -> x | _ -> 0",
            "Int",
        ),
        (
            "let rec f x n = if n = 0 then x else f 1.0 (n - 1) in f",
            "Float",
        ),
        (
            "let r = ref [] in r := [1.0]; match !r with x :: _ -> ignore x | [] -> ()",
            "Float",
        ),
        ("fun x -> (x : float) = x", "Float Float"),
    ] {
        assert_eq!(forms_of_x(program), expected, "{program}");
    }
}

/// If any of these `let`s were not generalised, the `float` would reach `x`, which also holds `p`.
#[test]
fn whatever_the_kernel_generalises_stays_unknown() {
    for definition in [
        "let f = fun x -> x",
        "let rec f x = x",
        "let (f, _) = ((fun x -> x), 1)",
        "let Some f = Some (fun x -> x)",
        "let { v = f } = { v = fun x -> x }",
        "let f = let g = fun x -> x in g",
        "let f = let rec g x = x in g",
        "let (f, _, _) = ((fun x -> x), [||], .< 1 >.)",
        "let f = fun x -> let _ = fun y -> y = y in x",
    ] {
        let program =
            format!("type 'a box = {{ v : 'a }} let p = \"\" ;; {definition} in (f 1.0, f p)");
        assert_eq!(forms_of_x(&program), "Unknown", "{definition}");
    }
}

#[test]
fn a_free_variable_has_any_type_at_each_use() {
    assert_eq!(
        forms_of_x("let x = fun y -> y ;; (x 1 + 1, x 1.0 +. 1.0)"),
        "Reference Reference"
    );
}

#[test]
fn an_update_may_change_the_type_of_a_record() {
    let program =
        "type 'a t = { a : 'a; n : int } ;; fun r -> let x = r.a in ignore x; { r with a = 1.0 }";
    assert_eq!(forms_of_x(program), "Unknown");
}

#[test]
fn splices_have_types_and_quoted_code_has_none() {
    assert_eq!(
        forms_of_x("fun x -> .< fun y -> ignore y; .< .~2(if x then .< 1 >. else .< 2 >.) >. >."),
        "Bool"
    );
    assert_eq!(forms_of_x(".< fun x -> x + 1 >."), "Unknown");
}

#[test]
fn a_definition_that_waits_for_ghosts_is_a_function() {
    let term = erased("let x = [fun a -> a = a] in (List.hd x) 1");
    let forms = Forms::infer(&term, usize::MAX, |_| true).unwrap();
    let given = nodes(&term).into_iter().find(|node| match node.kind() {
        Kind::GhostApp(name, _) => matches!(name.kind(), Kind::Var(_)),
        _ => false,
    });
    assert_eq!(forms.of(given.unwrap()), TypeForm::Declared(&Decl::list()));
    assert_eq!(forms.of(uses(&term, "x")[0]), TypeForm::Reference);
}

#[test]
fn a_shared_node_has_the_form_that_all_its_occurrences_have() {
    let (function, x) = (erased("fun x -> x"), node(Kind::Var(var(0))));
    let (int, float) = (
        node(Kind::Literal(Literal::Int(1))),
        node(Kind::Literal(Literal::Float(1.0))),
    );
    for (other, expected) in [(&float, TypeForm::Float), (&int, TypeForm::Unknown)] {
        let inner = let_in(
            0,
            other.clone(),
            node(Kind::Apply(function.clone(), vec![x.clone()])),
        );
        let outer = node(Kind::Apply(function.clone(), vec![x.clone()]));
        let term = let_in(0, float.clone(), node(Kind::Seq(inner, outer)));
        let forms = Forms::infer(&term, usize::MAX, |_| true).unwrap();
        assert_eq!([forms.of(&x), forms.parameter(&function)], [expected; 2]);
        assert_eq!(forms.of(&term), TypeForm::Float);
    }
}

#[test]
fn deep_terms_fit_their_bound() {
    let not = node(Kind::Global(Library.value("not").unwrap()));
    let steps: [&dyn Fn(Term) -> Term; 3] = [
        &|rest| node(Kind::Apply(not.clone(), vec![rest])),
        &|rest| let_in(0, node(Kind::Var(var(0))), rest),
        &|rest| let_in(0, rest, node(Kind::Var(var(0)))),
    ];
    for step in steps {
        let term = (0..50_000).fold(node(Kind::Literal(Literal::Bool(true))), |rest, _| {
            step(rest)
        });
        let forms = Forms::infer(&term, usize::MAX, |_| true).unwrap();
        assert_eq!(forms.of(&term), TypeForm::Bool);
        assert!((50_000..Forms::memory_bound(term.size())).contains(&forms.memory()));
        assert_eq!(
            Forms::infer(&term, 100_000, |_| true).err(),
            Some(RetypeError::TooLarge)
        );
    }
}

#[test]
fn types_that_double_run_out() {
    let pair = node(Kind::Tuple(vec![node(Kind::Var(var(0))); 2]));
    let doubling = (0..60).fold(pair.clone(), |rest, _| let_in(0, pair.clone(), rest));
    let term = let_in(0, erased("fun x -> x"), doubling);
    assert_eq!(
        Forms::infer(&term, usize::MAX, |_| true).err(),
        Some(RetypeError::TooLarge)
    );
}

#[test]
fn an_ill_typed_term_is_an_error() {
    let term = node(Kind::Apply(
        node(Kind::Literal(Literal::Int(1))),
        vec![erased("1")],
    ));
    assert_eq!(
        Forms::infer(&term, usize::MAX, |_| true).err(),
        Some(RetypeError::Clash)
    );
}

#[test]
fn every_library_definition_has_its_forms() {
    for name in Library.value_names() {
        if let Body::Term(body) = Library.value(name).unwrap().body() {
            assert_eq!(
                Forms::infer(body, usize::MAX, |_| true).err(),
                None,
                "{name}"
            );
        }
    }
}

#[test]
fn a_typing_has_the_instance_of_each_use() {
    let term = erased("let rec x n v = if n > 0 then x (n - 1) v else [] in x 1 'c'");
    let floats = Type::list(Type::base(Base::Float));
    let typing = Typing::infer(&term, &floats).unwrap();
    let (Kind::LetRec(group, _), &[outer, inner]) = (term.kind(), &uses(&term, "x")[..]) else {
        panic!()
    };
    assert_eq!(typing.type_of(&term), Some(&floats));
    assert_eq!(
        typing.arguments(outer),
        Some(&[Base::Char, Base::Float].map(Type::base)[..])
    );
    assert_eq!(typing.arguments(inner), None);

    let [value, element] = typing
        .parameters(&group[0].0)
        .try_into()
        .map(|vars: [_; 2]| vars.map(Type::var))
        .unwrap();
    let expected = TypeKind::Fun(Type::base(Base::Int), Type::fun(value, Type::list(element)));
    assert_eq!(typing.type_of(&group[0].1).unwrap().kind(), &expected);
}
