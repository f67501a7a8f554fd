//! The random kernels have the shapes that calling conventions and typed reads can get wrong. The
//! shapes are looked for in the checked program, with the types that inference gives it.

use std::collections::BTreeSet;

use r2ec::Expr;
use r2ec_core::ast::{Binding, ExprKind, PatternKind, TypeExprKind};
use r2ec_core::internal::infer::annotate;

use crate::random::DEFAULT_CASES;
use crate::support::generate::{Profile, program};

/// Each entry is a feature, how many of `total` programs have it, and the percentage that must.
pub fn assert_rates(rates: &[(&str, usize, usize)], total: usize) {
    let report = |(feature, count, percent): &(&str, usize, usize)| {
        format!("{feature}: {count} of {total}, wanted {percent}%")
    };
    rates.iter().for_each(|rate| println!("{}", report(rate)));
    let rare: Vec<_> = rates
        .iter()
        .filter(|(_, count, percent)| count * 100 < percent * total)
        .map(report)
        .collect();
    assert!(rare.is_empty(), "too rare: {rare:#?}");
}

const MIXED_PARAMETERS: &str = "a recursive function of a float, an int and a reference";
const MANY_FLOATS: &str = "a recursive function of more than 8 floats";
const UNLIKE_TAIL_CALLS: &str =
    "mutual tail calls between functions with different numbers of floats";
const POLYMORPHIC_RECURSION: &str = "a recursive function with a polymorphic parameter";
const FLOAT_IN_A_VARIANT: &str = "a match that reads a float from a variant";
const FLOAT_IN_A_RECORD: &str = "a read of a float from a record";
const GUARDED_MATCH: &str = "a match under a condition in a loop";
const GUARDED_READ: &str = "an array read under a condition in a loop";

/// Where an expression stands.
#[derive(Clone, Copy, PartialEq)]
enum Nesting {
    OutsideLoops,
    InALoop,
    UnderAConditionInALoop,
}

fn find_features(expr: &Expr, nesting: Nesting, found: &mut BTreeSet<&str>) {
    use ExprKind::*;
    let is_guarded = nesting == Nesting::UnderAConditionInALoop;
    match expr.kind() {
        LetRec(group, _) => find_features_of_a_group(group, found),
        Var(name) if is_guarded && &**name == "Array.get" => _ = found.insert(GUARDED_READ),
        Field(_, label) if ["down", "mass"].contains(&&**label.name()) => {
            _ = found.insert(FLOAT_IN_A_RECORD)
        }
        Match(_, arms) => {
            found.extend(is_guarded.then_some(GUARDED_MATCH));
            let patterns = format!(
                "{:?}",
                arms.iter().map(|arm| arm.pattern()).collect::<Vec<_>>()
            );
            found.extend(
                ["Rect", "Disc", "Real"]
                    .iter()
                    .any(|case| patterns.contains(case))
                    .then_some(FLOAT_IN_A_VARIANT),
            );
        }
        _ => {}
    }
    let in_a_branch = if nesting == Nesting::OutsideLoops {
        nesting
    } else {
        Nesting::UnderAConditionInALoop
    };
    let mut visit = |part: &Expr, nesting| find_features(part, nesting, found);
    match expr.kind() {
        For(.., body) | While(_, body) => visit(body, Nesting::InALoop),
        If(condition, then, otherwise) => {
            visit(condition, nesting);
            [then]
                .into_iter()
                .chain(otherwise)
                .for_each(|branch| visit(branch, in_a_branch));
        }
        Match(subject, arms) => {
            visit(subject, nesting);
            arms.iter().for_each(|arm| visit(arm.body(), in_a_branch));
        }
        Fun(arms) => arms.iter().for_each(|arm| visit(arm.body(), nesting)),
        Let(bindings, body) | LetRec(bindings, body) => {
            bindings
                .iter()
                .map(Binding::value)
                .chain([body])
                .for_each(|part| visit(part, nesting));
        }
        Apply(first, second) | Seq(first, second) => [first, second]
            .into_iter()
            .for_each(|part| visit(part, nesting)),
        Program(_, inner) | Quote(_, inner) | Annotate(inner, _) => visit(inner, nesting),
        // The rest is left out, which can only make the counts too low.
        _ => {}
    }
}

/// A function of a `let rec`.
struct Function<'a> {
    name: &'a str,
    /// Their types, where a polymorphic one is `None`.
    params: Vec<Option<&'a TypeExprKind>>,
    tail_calls: Vec<&'a str>,
}

impl<'a> Function<'a> {
    fn of(binding: &'a Binding) -> Option<Self> {
        let PatternKind::Var(name, _) = binding.pattern().kind() else {
            return None;
        };
        let (mut params, mut body) = (Vec::new(), binding.value());
        while let ExprKind::Fun(arms) = body.kind() {
            params.push(
                if let PatternKind::Annotate(_, ty) = arms[0].pattern().kind() {
                    Some(ty.kind())
                } else {
                    None
                },
            );
            body = arms[0].body();
        }
        Some(Self {
            name: name.name(),
            params,
            tail_calls: tail_calls(body),
        })
    }

    fn count(&self, base: &str) -> usize {
        self.params
            .iter()
            .filter(
                |ty| matches!(ty, Some(TypeExprKind::Named(name, ..)) if &**name.name() == base),
            )
            .count()
    }
}

fn tail_calls(body: &Expr) -> Vec<&str> {
    match body.kind() {
        ExprKind::Var(name) => vec![name],
        ExprKind::Apply(inner, _) | ExprKind::Annotate(inner, _) => tail_calls(inner),
        ExprKind::If(_, then, Some(otherwise)) => {
            [tail_calls(then), tail_calls(otherwise)].concat()
        }
        _ => Vec::new(),
    }
}

fn find_features_of_a_group(group: &[Binding], found: &mut BTreeSet<&str>) {
    let functions: Vec<_> = group.iter().filter_map(Function::of).collect();
    for own in &functions {
        let scalars: usize = ["int", "float", "bool", "char", "unit"]
            .iter()
            .map(|base| own.count(base))
            .sum();
        let has_a_reference = own.params.iter().flatten().count() > scalars;
        let is_unlike_partner = |other: &Function<'_>| {
            own.count("float") != other.count("float")
                && own.tail_calls.contains(&other.name)
                && other.tail_calls.contains(&own.name)
        };
        // One `int` is the count.
        found.extend(
            (own.count("float") > 0 && own.count("int") > 1 && has_a_reference)
                .then_some(MIXED_PARAMETERS),
        );
        found.extend((own.count("float") > 8).then_some(MANY_FLOATS));
        found.extend(
            functions
                .iter()
                .any(is_unlike_partner)
                .then_some(UNLIKE_TAIL_CALLS),
        );
        found.extend(own.params.contains(&None).then_some(POLYMORPHIC_RECURSION));
    }
}

#[test]
fn the_kernels_mix_floats_integers_and_references() {
    let features = |seed| {
        let checked = r2ec::check(&r2ec::parse(&program(seed, Profile::KERNELS)).unwrap()).unwrap();
        let mut found = BTreeSet::new();
        find_features(&annotate(&checked), Nesting::OutsideLoops, &mut found);
        found
    };
    let programs: Vec<_> = (0..DEFAULT_CASES).map(features).collect();
    // Each percentage is about half of what is seen.
    let wanted = [
        (MIXED_PARAMETERS, 12),
        (MANY_FLOATS, 10),
        (UNLIKE_TAIL_CALLS, 5),
        (POLYMORPHIC_RECURSION, 10),
        (FLOAT_IN_A_VARIANT, 6),
        (FLOAT_IN_A_RECORD, 6),
        (GUARDED_MATCH, 12),
        (GUARDED_READ, 30),
    ];
    let count = |feature| {
        programs
            .iter()
            .filter(|found| found.contains(feature))
            .count()
    };
    assert_rates(
        &wanted.map(|(feature, percent)| (feature, count(feature), percent)),
        programs.len(),
    );
}
