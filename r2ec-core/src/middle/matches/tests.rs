use super::{ArmEntries, Automaton, Key, MatchCase, MatchState, StateId};
use crate::erased::{Kind, Term};

fn function(arms: &str) -> Term {
    let program = format!(
        "type t = A of int | B of int | C type r = {{ mutable m : int }} ;; function {arms}"
    );
    crate::check(&crate::parse(&program).unwrap())
        .unwrap()
        .erased()
        .result
        .clone()
}

fn automaton(function: &Term, entries: ArmEntries) -> Automaton<'_> {
    let Kind::Fun(arms) = function.kind() else {
        panic!()
    };
    Automaton::of_arms(arms, entries)
}

/// The states from `state` on, without their registers. `!` marks an exhaustive switch.
fn outline(automaton: &Automaton<'_>, state: StateId) -> String {
    let key = |key: &Key<'_>| match key {
        Key::Case(ctor) => ctor.case().name.to_string(),
        Key::Int(value) => value.to_string(),
        Key::Chars(low, high) => format!("{}-{}", char::from(*low), char::from(*high)),
        other => format!("{other:?}"),
    };
    let case = |case: &MatchCase<'_>| {
        format!(
            "{}: {}",
            Vec::from_iter(case.keys.iter().map(key)).join("|"),
            outline(automaton, case.next)
        )
    };
    match automaton.state(state) {
        MatchState::Attempts(states) => {
            Vec::from_iter(states.iter().map(|&own| outline(automaton, own))).join(" else ")
        }
        MatchState::Switch(switch) => {
            let cases = Vec::from_iter(switch.cases.iter().map(case)).join(", ");
            format!("{}{{{cases}}}", if switch.is_exhaustive { "!" } else { "" })
        }
        MatchState::Join(first, labels) => {
            let labels = Vec::from_iter(labels.iter().map(|label| outline(automaton, label.next)))
                .join(", ");
            format!("({} join {labels})", outline(automaton, *first))
        }
        MatchState::Jump(..) => "jump".into(),
        MatchState::Accept(arm, _) => format!("arm{arm}"),
    }
}

fn compiled(arms: &str, entries: ArmEntries) -> String {
    outline(&automaton(&function(arms), entries), Automaton::START)
}

#[test]
fn consecutive_arms_share_a_switch() {
    for (arms, expected) in [
        (
            "A 0 -> 0 | C -> 1 | A _ -> 2 | B _ -> 3",
            "!{A: {0: arm0} else arm2, C: arm1, B: arm3}",
        ),
        (
            "(0, _) -> 0 | (_, 1) -> 1 | _ -> 2",
            "!{Tuple(2): {0: arm0} else {1: arm1} else arm2}",
        ),
        (
            "'a'..'f' -> 0 | 'x' -> 1 | 'c'..'z' -> 2",
            "{a-f: arm0, x-x: arm1} else {c-z: arm2}",
        ),
        (
            "1 | 2 | 1 -> 0 | 3 -> 1 | 2 | 4 -> 2",
            "{1|2: arm0, 3: arm1} else {2|4: arm2}",
        ),
    ] {
        assert_eq!(compiled(arms, ArmEntries::One), expected);
    }
}

#[test]
fn alternatives_share_a_switch_with_other_arms_where_they_can_jump() {
    let arms = "A x | B x -> x | C -> 0";
    assert_eq!(
        compiled(arms, ArmEntries::Several),
        "(!{A: jump, B: jump, C: arm1} join arm0)"
    );
    assert_eq!(
        compiled(arms, ArmEntries::One),
        "({A: jump, B: jump} join arm0) else {C: arm1}"
    );
}

#[test]
fn a_guard_ends_the_sharing_only_where_it_must() {
    for (arms, expected) in [
        ("A x when x > 0 -> 0 | A _ -> 1", "{A: arm0 else arm1}"),
        (
            "{ m = 0 } when true -> 0 | { m = 1 } -> 1",
            "!{r: {0: arm0}} else !{r: {1: arm1}}",
        ),
        (
            "A x | B x when x > 0 -> 0 | A _ -> 1",
            "({A: jump, B: jump} join arm0) else {A: arm1}",
        ),
    ] {
        assert_eq!(compiled(arms, ArmEntries::Several), expected);
    }
}

/// A decision tree for either match would double with each column.
#[test]
fn the_automaton_is_linear_in_the_patterns() {
    let states = |columns: usize| {
        let row = |own| {
            Vec::from_iter((0..columns).map(|column| if column / 2 == own { "A 0" } else { "_" }))
        };
        let pairs = (0..columns / 2).map(|own| format!("({}) -> 0", row(own).join(", ")));
        let alternatives = format!("({}) -> 1", vec!["(A 1 | B 2)"; columns].join(", "));
        let arms = Vec::from_iter(pairs.chain([alternatives])).join(" | ");
        automaton(&function(&arms), ArmEntries::Several)
            .states
            .len()
    };
    assert!(
        states(16) <= 2 * states(8),
        "{} and {}",
        states(16),
        states(8)
    );
}
