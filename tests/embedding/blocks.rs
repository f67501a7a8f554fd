//! `stage!` and `stage_file!`. Clippy's pedantic lints see their expansions here.

use r2ec::ErrorCode::{DivisionByZero, Failure, TypeMismatch};
use r2ec::{Array, Bytes, Code, Data, Dynamic, Ref, Term, stage, stage_file};

use crate::fails;

#[derive(Data, Debug, PartialEq)]
struct Point {
    y: i64,
    x: i64,
}

#[derive(Data)]
enum Path {
    Stop,
    Through(Point, Box<Path>),
}

fn identity_of<T: Data>(value: &T) -> Term<T> {
    stage! { #value }.cast()
}

#[test]
fn the_type_of_a_term_mirrors_that_of_its_program() {
    fn mirror<T>(_: &Term<T>) -> String {
        std::any::type_name::<T>().into()
    }
    fn name<T>() -> String {
        std::any::type_name::<T>().into()
    }
    assert_eq!(
        mirror(&stage! { ('a', "s", [1.0], Some ()) }),
        name::<(u8, String, Vec<f64>, Option<()>)>()
    );
    assert_eq!(
        mirror(&stage! { fun a b c -> a.(!b) && Bytes.length c > 0 }),
        name::<fn(Array<bool>, Ref<i64>, Bytes) -> bool>()
    );
    assert_eq!(
        mirror(&stage! { fun x -> .< .< .~.~x >. >. }),
        name::<fn(Code<Code<Dynamic>>) -> Code<Code<Dynamic>>>()
    );
}

#[test]
fn a_block_equals_its_parsed_text() {
    let term = stage! {
        /// A doc comment.
        let scale = 1. +. 2.0 (* and an (* ordinary *) one, about #nothing *) ;;
        (r"raw \ string", [|'a'; b'b'|].(0), ( *. ) scale 1e3, .< .< .~2(.< 1 >.) >. >.)
    };
    let text = r#"let scale = 1. +. 2.0 ;; ("raw \\ string", [|'a'; 'b'|].(0), scale *. 1e3, .< .< .~2(.< 1 >.) >. >.)"#;
    assert_eq!(*term, r2ec::parse(text).unwrap());
}

/// Asserts that a block is the program in a text.
macro_rules! same {
    ($block:expr, $text:expr) => {
        assert_eq!(*$block, r2ec::parse($text).unwrap())
    };
}

#[test]
#[rustfmt::skip]
fn strings_and_comments_mean_what_they_do_in_a_file() {
    same!(stage! { ("\012", "a\0101", "\u{1F600}\x41\'") }, r#"("\012", "a\n1", "😀A'")"#);
    same!(stage! { {|a/*b*/c|} }, r#""a/*b*/c""#);
    same!(stage! { {|see http://example.org/x  
now /// not a doc
|} }, r#""see http://example.org/x  \nnow /// not a doc\n""#);
    same!(stage! { {|a	b|} }, r#""a\tb""#);
    same!(stage! { {|r#x r"\d" b'c' #y #[doc = "z"]|} }, r#"{|r#x r"\d" b'c' #y #[doc = "z"]|}"#);
    same!(stage! { {sql|a |} /* b */ {| c|sql} ^ {|} else	{|} }, r#""a |} /* b */ {| c" ^ "} else\t{""#);
    same!(stage! { {|é K|} }, r#""e\u{301} \u{212a}""#);
    same!(stage! { "a\
      b" }, r#""ab""#);
    same!(stage! { (* a // b *) 1 + (*
       c *) 2 }, "1 + 2");
    same!(stage! { (* a /* b *) 1 + (* c */ *) 2 /* Rust's */ +/**/ 3 // "and ours"
    }, "1 + 2 + 3");
    same!(stage! { (0x18p-1, 0X1.8p3, 0X1.P+1, 0x1.fp0) }, "(12.0, 12.0, 2.0, 1.9375)");
}

#[test]
#[rustfmt::skip]
fn strings_and_comments_keep_their_meaning_through_other_macros() {
    macro_rules! forwarded {
        ($($token:tt)*) => { stage! { $($token)* } };
    }
    macro_rules! around {
        ($e:expr, $operator:tt) => { stage! { (* times $e *) ({|a /* b */	c|}, 2 * $e, ($operator) 2 3) } };
    }
    same!(forwarded!({|a /* b */	c|} ^ {|}{|}), r#""a /* b */\tc" ^ "}{""#);
    same!(forwarded!(/** One. */ 1 + (* a // b *) 2 + (*
        *) 3), "1 + 2 + 3");
    same!(around!(-3 % 2, *), r#"("a /* b */\tc", 2 * (-3 mod 2), 2 * 3)"#);
}

on_both! {
    fn a_forwarded_expression_is_one_value(builder) {
        macro_rules! twice {
            ($e:expr) => { stage! { (2 * #$e, #($e * 2)) } };
        }
        macro_rules! again {
            ($e:expr) => { twice!($e) };
        }
        let (engine, n, boxed) = (builder.build()?, 1_i64, Box::new(3_i64));
        for term in [twice!(n + 2), again!(n + 2), twice!(3_i64), twice!(*boxed), twice!({ n + 2 }), twice!(i64::from(3_u8))] {
            assert_eq!(engine.eval(&term)?, (6, 6));
        }
    }

    fn rust_values_are_constants_at_any_stage(builder) {
        let (count, name, flags) = (3_usize, "γ".to_owned(), [Some(true), None]);
        let term = stage! { (#count, .< (#name ^ #("!"), .< #flags, #count - #(-1) >.) >.) };
        let (count, code) = builder.build()?.eval(&term)?;
        let (text, inner) = code.compile()?;
        assert_eq!((count, text.as_str(), inner.compile()?), (3, "γ!", (flags.to_vec(), 4)));
    }

    fn a_vector_becomes_what_the_block_needs(builder) {
        let (engine, numbers, empty) = (builder.build()?, vec![200_u8, 2], Vec::<f64>::new());
        let term = stage! { (List.hd #numbers + 1, #numbers.(1) + 0, Bytes.get_uint8 #numbers 0, Array.length #empty) };
        assert_eq!(engine.eval(&term)?, (201, 2, 200, 0));

        let bump = engine.eval(&stage! { fun () -> let own = #numbers in own.(1) <- own.(1) + 1; own.(1) })?;
        assert_eq!((bump.call(())?, bump.call(())?), (3, 3), "each evaluation makes a new array");
    }

    fn a_value_decides_a_type_that_the_block_leaves_open(builder) {
        let (engine, words, pair) = (builder.build()?, ["a", "b"], (1, 2.5));
        assert_eq!(engine.eval(&stage! { List.rev #words })?, ["b", "a"]);
        assert_eq!(engine.eval(&stage! { let (n, x) = #pair in (n + 1, [x]) })?, (2, vec![2.5]));
        assert!(engine.eval(&stage! { fun word -> word = #(words[0]) })?.call("a")?);
        assert_eq!(engine.eval(&stage! { if true then #(1_u16) else #(2) })?, 1);
        assert_eq!(engine.eval(&identity_of(&Vec::<String>::new()))?, Vec::<String>::new());
    }

    fn derived_values_are_constants(builder) {
        let (engine, origin) = (builder.build()?, Point { x: 1, y: 2 });
        let path = Path::Through(Point { x: 30, y: 40 }, Box::new(Path::Stop));
        let term = stage! {
            type point = { x : int; y : int } and path = Through of point * path | Stop ;;
            match #path with Through (p, _) -> (p.x + #origin.y, #origin) | Stop -> failwith "empty"
        };
        assert_eq!(engine.eval(&term)?, (32, origin));
    }

    fn a_value_that_cannot_be_converted_is_an_error(builder) {
        let (engine, huge, origin) = (builder.build()?, u64::MAX, Point { x: 0, y: 0 });
        let term = stage! { 1 + #huge };
        fails(engine.eval(&term), TypeMismatch, &["does not fit", "1 + #huge"]);
        fails(engine.run(&r2ec::check(&term)?), Failure, &["does not fit"]);
        fails(engine.eval(&stage! { type point = { x : int } ;; #origin.x }), TypeMismatch, &["has `y`"]);
        fails(engine.eval(&stage! { #origin }), TypeMismatch, &["`type` declaration"]);
    }

    fn errors_point_at_the_rust_file(builder) {
        let (line, zero) = (line!(), 0);
        let term = stage! {
            .< 1 + 10 / #zero >.
        };
        let place = format!("{}:{}:20", file!(), line + 2);
        fails(builder.build()?.eval(&term)?.compile(), DivisionByZero, &[&place, ".< 1 + 10 / #zero >."]);
    }

    fn other_macros_can_write_blocks(builder) {
        macro_rules! scaled {
            ($name:ident, $operand:expr, $factor:literal, $rust:expr) => {
                stage! { let $name = $factor in $name * $operand + #$rust }
            };
        }
        assert_eq!(builder.build()?.eval(&scaled!(k, 1 + 2, -10, i64::pow(2, 3)))?, -22);
    }

    fn a_file_is_checked_at_compile_time(builder) {
        let (engine, term) = (builder.build()?, stage_file!("tests/embedding/utf16.r2ec"));
        assert_eq!(engine.eval(&term)?.call(2)?, 42);
        fails(engine.eval(&term)?.call(0), DivisionByZero, &["tests/embedding/utf16.r2ec:3:3"]);
        assert_eq!(stage_file!("utf16.r2ec"), term);
    }
}
