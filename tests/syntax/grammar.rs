//! Each text parses as its twin, which leaves nothing to precedence or sugar.

use r2ec_core::ast::{ExprKind, Literal};
use r2ec_core::internal::source::Source;
use r2ec_core::internal::syntax::{fill_holes, parse_with_holes};

use crate::parse;

#[track_caller]
fn twins(pairs: &[(&str, &str)]) {
    for (text, twin) in pairs {
        assert!(
            parse(text) == parse(twin),
            "`{text}` parses as `{}`",
            parse(text)
        );
    }
}

#[test]
fn operators_have_ocamls_precedence() {
    twins(&[
        (
            "a || b && c = d @ e :: f + g * h ** i",
            "a || (b && (c = (d @ (e :: (f + (g * (h ** i)))))))",
        ),
        (
            "a ** b * c + d :: e @ f = g && h || i",
            "(((((((a ** b) * c) + d) :: e) @ f) = g) && h) || i",
        ),
        (
            "a - b - c / d mod e land f",
            "(a - b) - (((c / d) mod e) land f)",
        ),
        ("a lsl b lsr c", "a lsl (b lsr c)"),
        ("a ^ b ^ c", "a ^ (b ^ c)"),
        ("f @@ g @@ x |> h |> k", "((f @@ (g @@ x)) |> h) |> k"),
        ("r := a, b := c", "r := ((a, b) := c)"),
        ("a, b || c, d", "(a, (b || c), d)"),
        ("- f x ** y", "(~- (f x)) ** y"),
        ("f -1", "f - 1"),
        ("a - -1 * -. b", "a - ((-1) * (~-. b))"),
        (
            "f !r.x a.(i).[j]",
            "f ((!r).x) (String.get (Array.get a i) j)",
        ),
        ("a.(i) <- b := c", "Array.set a i (b := c)"),
        ("a == b != c % d", "(a = b) <> (c mod d)"),
        ("(+) a ((*) b (( *. ) c d))", "a + b * (c *. d)"),
        ("Some f x", "(Some f) x"),
        ("f Some x", "(f (Some)) x"),
    ]);
}

#[test]
fn open_forms_reach_as_far_as_in_ocaml() {
    twins(&[
        ("if a then b; c", "(if a then b); c"),
        (
            "if a then b := c else d, e; f",
            "(if a then (b := c) else (d, e)); f",
        ),
        (
            "if a then if b then c else d",
            "if a then (if b then c else d)",
        ),
        (
            "if a then let x = b in c; d",
            "if a then (let x = b in (c; d))",
        ),
        (
            "a + if b then c else d + e",
            "a + (if b then c else (d + e))",
        ),
        (
            "match a with A -> match b with B -> c | C -> d",
            "match a with A -> (match b with B -> c | C -> d)",
        ),
        ("[fun x -> a; b]", "[(fun x -> (a; b))]"),
        ("f @@ fun x -> a; b", "f @@ (fun x -> (a; b))"),
        (
            "begin a; b; end; [c;]; [|d;|]; {x = e;}; begin end;",
            "(a; b); [c]; [|d|]; {x = e}; ()",
        ),
    ]);
}

#[test]
fn sugar() {
    twins(&[
        ("[a; b]", "a :: b :: []"),
        (
            "fun (a, b) c : t -> d",
            "function (a, b) -> function c -> (d : t)",
        ),
        (
            "let f (x : t) : u = a in b",
            "let f = fun (x : t) -> (a : u) in b",
        ),
        ("let x : t = a in b", "let (x : t) = a in b"),
        ("let f : 'a. 'a -> 'a = a in b", "let f : 'a -> 'a = a in b"),
        (
            "fun { x; y = z; _ } -> { x; y }",
            "fun { x = x; y = z } -> { x = x; y = y }",
        ),
        (
            "function A | B, c :: d as e -> f",
            "function ((A | (B, (c :: d))) as e) -> f",
        ),
        (
            "function a as b, Some Some c -> d",
            "function ((a as b), Some (Some c)) -> d",
        ),
        ("a;; let x = b;; c;;", "let _ = a let x = b ;; c"),
        ("let x = a let y = b in c", "let x = a ;; (let y = b in c)"),
        ("let x = a", "let x = a ;; ()"),
        (
            "#!/usr/bin/env r2ec\n(* a (* b *) \"*)\" '\"' 5\" *)\n1 +// c\n2",
            "1 + 2",
        ),
        ("", "()"),
    ]);
}

#[test]
fn staging() {
    twins(&[
        ("run c 3", "(run c) 3"),
        ("run r.c", ".~0(r.c)"),
        (".~f x.y", "(.~f) (x.y)"),
        (".~a.(i)", "(.~a).(i)"),
        (".%n", ".~(Stdlib.lift n)"),
        (
            ".<.<a*.~b>.~c+.%d>.>.",
            ".< .< (a * (.~b)) > ((.~c) + (.%d)) >. >.",
        ),
        (".~(@g a; b)", ".~@g (a; b)"),
        (".~2(@g a)", ".~2@g a"),
        ("fun x@g:int -> a", "fun (x@g : int) -> a"),
        (
            "fun (y:<int@g>@h):<int@g>->a",
            "fun (y@h : <int@g>) -> (a : <int@g>)",
        ),
        (
            "let x@g:<<int@!>@!>=.<@!.<@!1>.>.",
            "let (x@g : < < int @ ! > @ ! >) = .<@! .<@! 1 >. >.",
        ),
        (
            "let rec f [h:>g]@s (n:int) : t = a",
            "let rec f = [h :> g]@s fun (n : int) -> (a : t)",
        ),
        ("(a : <t list@g>)", "(a : <(t list)@g>)"),
        (
            "(a : [h :> g] t * u -> v -> w)",
            "(a : [h :> g]((t * u) -> (v -> w)))",
        ),
        ("f [g]", "f (g :: [])"),
    ]);
    assert!(
        matches!(parse("f [g, !]").kind(), ExprKind::Instantiate(_, scopes) if scopes.len() == 2)
    );
    assert!(parse(".~2(a)") != parse(".~.~a"));
}

#[test]
fn constants() {
    let text = |text: &str| Literal::String(text.into());
    let constants = [
        ("-9223372036854775808", Literal::Int(i64::MIN)),
        ("- 0x1_F", Literal::Int(-31)),
        ("0x1e", Literal::Int(30)),
        ("0x1.8p3", Literal::Float(12.0)),
        ("-0x1p-2", Literal::Float(-0.25)),
        ("0X1.P+1", Literal::Float(2.0)),
        ("0x1_0.e_", Literal::Float(16.875)),
        ("0xa.", Literal::Float(10.0)),
        ("0x1p1_0", Literal::Float(1024.0)),
        ("0x1.fffffffffffffp1023", Literal::Float(f64::MAX)),
        ("0x1.fffffffffffff8p1023", Literal::Float(f64::INFINITY)),
        (
            "0x1.00000000000018p0",
            Literal::Float(1.0 + 2.0 * f64::EPSILON),
        ),
        ("0x1.8p-1074", Literal::Float(1e-323)),
        ("-. 2.5e-1", Literal::Float(-0.25)),
        ("-0.", Literal::Float(-0.0)),
        ("Stdlib.nan", Literal::Float(f64::NAN)),
        (r"'\255'", Literal::Char(255)),
        (r"'\\'", Literal::Char(b'\\')),
        (r#""\206\179\u{3b3}\x41\t\"""#, text("γγA\t\"")),
        ("\"a\\\n   b\r\nc\"", text("ab\nc")),
        (r#"{tag|\"|}|tag}"#, text(r#"\"|}"#)),
    ];
    for (written, value) in constants {
        assert_eq!(
            *parse(written).kind(),
            ExprKind::Literal(value),
            "{written}"
        );
    }
}

#[test]
fn holes_belong_to_macros() {
    let expr = parse_with_holes(&Source::new("block", "f #1 .< #0 >.")).unwrap();
    assert_eq!(
        fill_holes(&expr, &[parse("1"), parse("[2]")]),
        parse("f [2] .< 1 >.")
    );
    assert!(r2ec_core::parse("f #0").is_err());
}

#[test]
fn a_hexadecimal_float_takes_only_what_belongs_to_it() {
    for (text, spaced) in [
        ("0x1e+2", "30 + 2"),
        ("f 0x1.<2>.", "f 1 .< 2 >."),
        ("0x1.e+2", "1.875 + 2"),
    ] {
        assert_eq!(
            r2ec::parse(text).unwrap(),
            r2ec::parse(spaced).unwrap(),
            "{text}"
        );
    }
    for text in [
        "0x1p", "0x1p+", "0x.8", "0xp1", "0x1.8g", "0x1pa", "0b1.1p1",
    ] {
        assert_eq!(
            r2ec::parse(text).unwrap_err().code(),
            r2ec::ErrorCode::Syntax,
            "{text}"
        );
    }
}
