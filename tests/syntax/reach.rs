//! The random programs have every form of the tree, and nearly all of their nestings.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use crate::parse;
use crate::support::generate::{Profile, program};

/// The `Debug` text of the trees that `round_trip.rs` prints.
static TREES: LazyLock<String> = LazyLock::new(|| {
    (0..3000)
        .map(|seed| format!("{:?}\n", parse(&program(seed, Profile::UNTYPED))))
        .collect()
});

/// The variants of an enum of the tree. They are read from its source, so a new form fails these
/// tests until the generator makes it.
fn variants(name: &str) -> Vec<&'static str> {
    let source = include_str!("../../r2ec-core/src/syntax/ast.rs");
    let (_, body) = source
        .split_once(&format!("pub enum {name} {{"))
        .expect(name);
    let lines = body
        .lines()
        .take_while(|line| *line != "}")
        .filter_map(|line| line.strip_prefix("    "));
    // Only a macro's text has holes.
    let names: Vec<_> = lines
        .map(first_word)
        .filter(|word| !word.is_empty() && *word != "Hole")
        .collect();
    assert!(names.len() >= 3, "{name} has only {names:?}");
    names
}

fn first_word(text: &str) -> &str {
    text.split(|c: char| !c.is_alphanumeric())
        .next()
        .unwrap_or_default()
}

/// A node's type and variant, such as `("Pattern", "Or")`.
type Node = (&'static str, &'static str);

/// Each node of the trees, after the node that it is directly inside.
fn nestings() -> BTreeSet<(Option<Node>, Node)> {
    let (mut found, mut open) = (BTreeSet::new(), Vec::new());
    // A node is shown as `Expr { kind: If(...), span: ... }`. A name has only the `span`.
    let mut before = "";
    for piece in TREES.split(": ") {
        let node_type = before
            .strip_suffix(" { kind")
            .and_then(|text| text.rsplit(|c: char| !c.is_alphabetic()).next());
        if let Some(node_type) = node_type {
            found.insert((open.last().copied(), (node_type, first_word(piece))));
            open.push((node_type, first_word(piece)));
        }
        if piece.ends_with(", span") && !before.ends_with("Ident { name") {
            open.pop();
        }
        before = piece;
    }
    assert!(open.is_empty(), "nodes are not shown as this test expects");
    found
}

#[test]
fn random_programs_have_every_form() {
    let nodes: BTreeSet<Node> = nestings().into_iter().map(|(_, node)| node).collect();
    for node in ["Expr", "Pattern", "TypeExpr"] {
        for variant in variants(&format!("{node}Kind")) {
            assert!(
                nodes.contains(&(node, variant)),
                "no program has `{node}Kind::{variant}`"
            );
        }
    }
    let items = variants("Item")
        .into_iter()
        .map(|item| format!("Program([{item}("));
    let bodies = variants("TypeBody")
        .into_iter()
        .map(|body| format!("body: {body}"));
    let splices =
        (0..3).flat_map(|depth| ["Some", "None"].map(|scope| format!("Splice({depth}, {scope}")));
    let details = [
        "guard: Some",
        "mutable: true",
        "scope: Some",
        ", Down, ",
        "Record(Some",
        "Quote(Some",
        "Float(NaN)",
    ];
    for sign in items
        .chain(bodies)
        .chain(splices)
        .chain(details.map(String::from))
    {
        assert!(TREES.contains(&sign), "no tree has `{sign}`");
    }
}

#[test]
fn random_programs_have_forms_inside_each_other() {
    let (nestings, mut missing) = (nestings(), Vec::new());
    for node in ["Expr", "Pattern", "TypeExpr"] {
        let forms = variants(&format!("{node}Kind"));
        for outer in forms
            .iter()
            .filter(|form| !matches!(**form, "Literal" | "Var" | "Any" | "CharRange"))
        {
            let is_missing = |inner: &&&str| {
                **inner != "Program" && !nestings.contains(&(Some((node, *outer)), (node, **inner)))
            };
            missing.extend(
                forms
                    .iter()
                    .filter(is_missing)
                    .map(|inner| format!("{node}: {inner} in {outer}")),
            );
        }
    }
    // Of about 700 pairs a few are missed by chance, and which ones changes with every new form.
    assert!(missing.len() <= 5, "no program has {missing:?}");
}
