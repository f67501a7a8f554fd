use super::{Spine, Uncurried, subterms, unshare};
use crate::erased::{Binding, Kind, Term};

fn erased(program: &str) -> Term {
    crate::check(&crate::parse(program).unwrap())
        .unwrap()
        .erased()
        .result
        .clone()
}

#[test]
fn a_spine_has_the_types_and_then_the_terms() {
    let term = erased("(compare 1) 2");
    let spine = Spine::of(&term);
    assert!(matches!(spine.head.kind(), Kind::Global(_)));
    assert_eq!(spine.arguments.len(), 3);
}

#[test]
fn parameters_end_at_the_first_that_can_fail_or_see_a_change() {
    for (function, arity) in [
        ("1", 0),
        ("fun a () (b, _ as c) d -> 1", 4),
        ("fun a { fixed } b -> 1", 3),
        ("fun a { changing } b -> 1", 2),
        ("fun (Some a) b -> 1", 1),
        ("fun a -> print_int a; fun b -> 1", 1),
    ] {
        let term = erased(&format!(
            "type f = {{ fixed : int }} type c = {{ mutable changing : int }} ;; {function}"
        ));
        assert_eq!(Uncurried::of(&term).arity(), arity, "{function}");
    }
}

#[test]
fn nested_copies_get_variables_of_their_own() {
    // Both `let`s bind one id, and all three uses are one node.
    let inner = erased("let x = 1 in x");
    let Kind::Let(bindings, x) = inner.kind() else {
        panic!()
    };
    let node = |kind| Term::new(kind, inner.span().clone());
    let binding = Binding {
        pattern: bindings[0].pattern.clone(),
        value: bindings[0].value.clone(),
    };
    let tree = unshare(&node(Kind::Let(
        vec![binding],
        node(Kind::Tuple(vec![x.clone(), inner.clone(), x.clone()])),
    )));
    let ids = subterms(&tree).filter_map(|term| {
        if let Kind::Var(var) = term.kind() {
            Some(var.id)
        } else {
            None
        }
    });
    assert_eq!(Vec::from_iter(ids), [0, 1, 0]);
}
