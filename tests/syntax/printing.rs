//! What the printer's text looks like.

use r2ec_core::Expr;
use r2ec_core::ast::{Arm, ExprKind, Ident, Pattern, PatternKind};

use crate::parse;

#[test]
fn these_are_printed_as_written() {
    let texts = [
        "a - (b - c) - d * (e + f)",
        "x * (x * (x * 1))",
        "(a @ b) @ c :: (d :: e) :: f",
        "f (-1) (-x) !r.x (!r.x y) (Some 1) None - -1",
        "-(1) + - -x + ! !r + -.x",
        "(if a then b) + if c then (if d then e) else f",
        "(a; b); (let x = c in d); let y = e in f; g",
        "match a with A -> (function B -> b | C -> c) | _ -> fun x -> d",
        ".< fun x -> fun y -> .~(f .< x >.) + .%n + .~2(c) + .~.~d >.",
        "run (run c 1) ( * ) ( mod )",
        "a.(i).[j] <- b.x <- 1",
        r#"("\"\\\n\000é\u{202e}*)", '\'', '"', '\200', 1e300, 1e-7, -0.0, Stdlib.neg_infinity)"#,
        "let f [h :> g]@s (x@k : <(t@g)>) : (a -> b) * c list = f [h, !] in f",
    ];
    for text in texts {
        assert_eq!(parse(text).to_string(), text);
    }
}

#[test]
fn layout_follows_the_width() {
    let program = parse(
        "type shape = Dot | Circle of float | Rectangle of float * float and box = { mutable shape : shape; id : int }
         external report : string -> unit ;;
         .< fun boxes -> let total = ref 0.0 in
            for i = 0 to Array.length boxes - 1 do
              total := !total +. (match boxes.(i).shape with Dot -> 0.0 | Circle r -> 3.0 *. r *. r | Rectangle (w, h) -> w *. h)
            done;
            if !total > 100.0 then report \"large\" else if !total > 10.0 then report \"medium\" else report \"small\";
            x * (x * (x * (x * (x * (x * (x * (x * (x * (x * (x * (x * (x * 1)))))))))))) >.",
    );
    insta::assert_snapshot!(format!("{program}\n\n{program:50}"));
}

#[test]
fn no_name_changes_the_structure() {
    let tree = |name: &str| {
        let variable = Expr::new(ExprKind::Var(name.into()));
        let field = Expr::new(ExprKind::Field(variable, Ident::new(name)));
        let body = Expr::new(ExprKind::Construct(Ident::new(name), Some(field)));
        Expr::new(ExprKind::Fun(vec![Arm::new(
            Pattern::new(PatternKind::Var(Ident::new(name), None)),
            None,
            body,
        )]))
    };
    for name in [
        "", "a b", "x) (y", "*) 1 (*", "//", "in", "\"", ">.", "a\nb", "1", "_", "==", "::", "+ 1",
        "(*a*)b",
    ] {
        let text = tree(name).to_string();
        let ExprKind::Fun(arms) = parse(&text).kind().clone() else {
            panic!("{text}")
        };
        let PatternKind::Var(binder, None) = arms[0].pattern().kind() else {
            panic!("{text}")
        };
        let ExprKind::Construct(_, Some(field)) = arms[0].body().kind() else {
            panic!("{text}")
        };
        let ExprKind::Field(subject, _) = field.kind() else {
            panic!("{text}")
        };
        assert_eq!(
            *subject.kind(),
            ExprKind::Var(binder.name().clone()),
            "{text}"
        );
    }
}

#[test]
fn equality_up_to_names() {
    let same = |a, b| parse(a).alpha_eq(&parse(b));
    assert!(same("fun x -> fun x -> x", "fun a b -> b"));
    assert!(same(
        "let x = x and y = x in x + y",
        "let a = x and b = x in a + b"
    ));
    assert!(same(
        "let rec f x = g x and g x = f x in f",
        "let rec a n = b n and b m = a m in a"
    ));
    assert!(same(
        "function (x, y) | (y, x) when x -> y",
        "function (a, b) | (b, a) when a -> b"
    ));
    assert!(same(
        "for i = i to 2 do deref i done",
        "for j = i to 2 do !j done"
    ));
    assert!(!same("fun x y -> x", "fun x y -> y"));
    assert!(!same("fun x -> y", "fun y -> y"));
    assert!(!same("(fun x -> x) x", "(fun y -> y) y"));
    assert!(!same(
        "function (x, y) | (y, x) -> x",
        "function (a, b) | (a, b) -> a"
    ));
}
