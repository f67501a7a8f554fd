//! Trees that no text parses to. They get errors, never panics.

use libtest_mimic::Trial;
use r2ec_core::ErrorCode;
use r2ec_core::internal::literal::{Direction, Literal};
use r2ec_core::internal::source::Source;
use r2ec_core::internal::syntax::*;

fn one() -> Expr {
    Expr::new(ExprKind::Literal(Literal::Int(1)))
}

fn int() -> TypeExpr {
    TypeExpr::new(TypeExprKind::Named(Ident::new("int"), Vec::new(), None))
}

fn function(pattern: PatternKind) -> ExprKind {
    ExprKind::Fun(vec![Arm::new(Pattern::new(pattern), None, one())])
}

fn program(item: Item) -> ExprKind {
    ExprKind::Program(vec![item], one())
}

fn declaration(body: TypeBody) -> ExprKind {
    program(Item::Type(vec![TypeDecl::new(
        Ident::new("t"),
        Vec::new(),
        None,
        body,
    )]))
}

fn malformed() -> Vec<(&'static str, ExprKind)> {
    let (quote, literal) = (
        Expr::new(ExprKind::Quote(None, one())),
        Pattern::new(PatternKind::Literal(Literal::Int(1))),
    );
    let signature = TypeExpr::new(TypeExprKind::Fun(int(), int()));
    vec![
        ("function_without_cases", ExprKind::Fun(Vec::new())),
        ("match_without_cases", ExprKind::Match(one(), Vec::new())),
        ("let_without_bindings", ExprKind::Let(Vec::new(), one())),
        (
            "let_rec_without_bindings",
            ExprKind::LetRec(Vec::new(), one()),
        ),
        ("tuple_of_one", ExprKind::Tuple(vec![one()])),
        (
            "tuple_pattern_of_none",
            function(PatternKind::Tuple(Vec::new())),
        ),
        (
            "tuple_type_of_one",
            ExprKind::Annotate(one(), TypeExpr::new(TypeExprKind::Tuple(vec![int()]))),
        ),
        ("record_without_fields", ExprKind::Record(None, Vec::new())),
        (
            "record_pattern_without_fields",
            function(PatternKind::Record(Vec::new())),
        ),
        (
            "nested_program",
            ExprKind::Seq(Expr::new(ExprKind::Program(Vec::new(), one())), one()),
        ),
        (
            "constant_as_a_loop_index",
            ExprKind::For(literal, one(), Direction::Up, one(), one()),
        ),
        (
            "abstraction_over_nothing",
            ExprKind::Abstract(Vec::new(), None, quote.clone()),
        ),
        (
            "instantiation_with_nothing",
            ExprKind::Instantiate(quote, Vec::new()),
        ),
        (
            "binder_that_names_the_top_level",
            function(PatternKind::Var(Ident::new("x"), Some(Ident::new("!")))),
        ),
        ("empty_group_of_types", program(Item::Type(Vec::new()))),
        (
            "variant_without_constructors",
            declaration(TypeBody::Variant(Vec::new())),
        ),
        (
            "record_type_without_fields",
            declaration(TypeBody::Record(Vec::new())),
        ),
        (
            "external_named_like_a_hole",
            program(Item::External(Ident::new("#0"), signature)),
        ),
    ]
}

fn refused(kind: ExprKind, code: ErrorCode) {
    let error = r2ec_core::check(&Expr::new(kind)).unwrap_err();
    assert_eq!(error.code(), code, "{error}");
}

fn odd_names_are_unbound() {
    for name in [
        "",
        ".",
        "A.",
        ".b",
        "é.é",
        "\n",
        "Stdlib.",
        "#0",
        "Private.hash",
    ] {
        refused(ExprKind::Var(name.into()), ErrorCode::UnboundName);
        refused(
            ExprKind::Construct(Ident::new(name), None),
            ErrorCode::UnboundName,
        );
        refused(
            ExprKind::Field(one(), Ident::new(name)),
            ErrorCode::UnboundName,
        );
        refused(
            ExprKind::Quote(Some(Ident::new(name)), one()),
            ErrorCode::UnboundName,
        );
    }
}

fn deepest_splice() {
    refused(
        ExprKind::Splice(
            u32::MAX,
            None,
            Expr::new(ExprKind::Splice(u32::MAX, None, one())),
        ),
        ErrorCode::SpliceLevel,
    );
}

fn a_hole_has_one_inferred_type() {
    let check = |text| r2ec_core::check(&parse_with_holes(&Source::new("block", text)).unwrap());
    let program = check("let scale x = x *. #1 in .< (#0 + 1, #1) >.").unwrap();
    let externals = program.erased().externals.iter();
    let types: Vec<_> = externals
        .map(|own| format!("{} : {}", own.name, program.ty().with(own.ty.clone())))
        .collect();
    assert_eq!(types, ["#0 : int", "#1 : float"]);
    assert_eq!(
        check("let get () = #0 in (get () + 1, get () ^ \"\")")
            .unwrap_err()
            .code(),
        ErrorCode::TypeMismatch
    );
    assert!(
        check(".< .~(#0) + 1 >.")
            .unwrap_err()
            .to_string()
            .contains("a Rust value cannot hold code")
    );
}

pub fn trial(name: String, test: impl FnOnce() + Send + 'static) -> Trial {
    Trial::test(name, || {
        test();
        Ok(())
    })
}

pub fn trials() -> Vec<Trial> {
    let others = [
        ("odd_names_are_unbound", odd_names_are_unbound as fn()),
        ("deepest_splice", deepest_splice),
        ("a_hole_has_one_inferred_type", a_hole_has_one_inferred_type),
    ];
    let malformed = malformed().into_iter().map(|(name, kind)| {
        trial(format!("built::{name}"), || {
            refused(kind, ErrorCode::Syntax)
        })
    });
    malformed
        .chain(others.map(|(name, test)| trial(format!("built::{name}"), test)))
        .collect()
}
