//! Built terms equal their parsed twins and run alike on both back ends.
//! Those that must not compile are `tests/ui/builder_*.rs`.

mod inference;
mod machine_numbers;

use r2ec::ast::TypeExpr;
use r2ec::build::*;
use r2ec::{Backend, Code, Engine, ErrorCode, Term, check, parse};

#[track_caller]
fn twin<T>(term: Term<T>, text: &str, value: &str) {
    assert!(*term == parse(text).unwrap(), "built `{term}`");
    let checked = check(&term).unwrap();
    for backend in [Backend::Reference, Backend::Native] {
        let engine = Engine::builder()
            .backend(backend)
            .host("twice", |n: i64| 2 * n)
            .build()
            .unwrap();
        assert_eq!(engine.run(&checked).unwrap().to_string(), value);
    }
}

#[test]
fn operators() {
    twin(
        let_(int(7), |x| (x + 1) * -x / 2 - 9 % x),
        "let x1 = 7 in (x1 + 1) * -x1 / 2 - 9 mod x1",
        "-30",
    );
    twin(
        ((int(12) & 10 | 1) ^ 2) << 2 >> 1,
        "((12 land 10 lor 1 lxor 2) lsl 2) asr 1",
        "22",
    );
    twin(
        let_(float(2.0), |x| -(1.0 - x * x / 8.0 + x)),
        "let x1 = 2. in -.(1. -. x1 *. x1 /. 8. +. x1)",
        "-2.5",
    );
    twin(
        (!int(1).less(2)).or(string("a").differs("b").and(true)),
        r#"not (1 < 2) || "a" <> "b" && true"#,
        "true",
    );
}

#[test]
fn state_and_loops() {
    let term = let_(array_make(3, int(0)), |squares| {
        let_(reference(int(0)), |count| {
            let fill = for_down(squares.length() - 1, 0, |i| {
                when(i.greater(0), squares.set(i, i * i))
            });
            let climb = while_(
                count.read().less(squares.get(2)),
                count.write(count.read() + 3),
            );
            fill.then(climb.then(tuple((squares, count.read()))))
        })
    });
    let text = "let x1 = Array.make 3 0 in let x2 = ref 0 in
                for x3 = Array.length x1 - 1 downto 0 do if x3 > 0 then x1.(x3) <- x3 * x3 done;
                while !x2 < x1.(2) do x2 := !x2 + 3 done; (x1, !x2)";
    twin(term, text, "([|0; 1; 4|], 6)");
}

#[test]
fn functions_and_lists() {
    let sum = list([1_i64, 2])
        .append(cons(3, list::<i64>([4])))
        .map(fun(|n| n * n))
        .fold(0, fun2(|sum, n| sum + n));
    let text =
        "List.fold_left (fun x1 x2 -> x1 + x2) 0 (List.map (fun x1 -> x1 * x1) ([1; 2] @ [3; 4]))";
    twin(sum, text, "30");

    type Predicate = fn(i64) -> bool;
    let parity = let_rec(
        |[even, odd]: &[Term<Predicate>; 2]| {
            [
                fun(|n| n.equals(0).or(odd.apply(n - 1))),
                fun(|n| n.greater(0).and(even.apply(n - 1))),
            ]
        },
        |[even, _]| even.apply(7),
    );
    twin(
        parity,
        "let rec x1 x3 = x3 = 0 || x2 (x3 - 1) and x2 x3 = x3 > 0 && x1 (x3 - 1) in x1 7",
        "false",
    );
}

#[test]
fn patterns() {
    use pattern::{any, characters, var};
    let pick = function(|cases| {
        let digit = pattern::tuple((characters(b'0', b'9'), var()))
            | pattern::tuple((pattern::character(b'.'), var()));
        cases
            .case_when(pattern::some(digit), |((), n): ((), Term<i64>)| {
                (n.greater(0), n)
            })
            .case(any().named(), |((), whole)| {
                if_(whole.equals(none()), 0, -1)
            })
    });
    let text =
        "(function Some (('0' .. '9', x1) | ('.', x1)) when x1 > 0 -> x1 | _ as x1 -> if x1 = None then 0 else -1)
                (Some ('.', 4))";
    twin(pick.apply(some(tuple((b'.', int(4))))), text, "4");
    let pair = let_pattern(
        array([int(5), int(3)]),
        pattern::array([var(), var()]),
        |both| &both[0] - &both[1],
    );
    twin(pair, "let [|x1; x2|] = [|5; 3|] in x1 - x2", "2");
}

struct Slot<T>(T);
struct Point;

impl<T: Typed> Typed for Slot<T> {
    fn type_expr() -> TypeExpr {
        named_type("slot", [T::type_expr()])
    }
}

impl Typed for Point {
    fn type_expr() -> TypeExpr {
        named_type("point", [])
    }
}

#[test]
fn declarations() {
    const X: Field<Point, i64> = Field::new("x");
    const Y: Field<Point, i64> = Field::new("y");
    fn full<T>() -> Constructor<Slot<T>, (T, Point)> {
        Constructor::new("Full")
    }
    let term = program(|top| {
        top.variant([Tag::new("Empty").declare(), full::<Param<'a'>>().declare()]);
        top.record([X.declare(), Y.declare_mutable()]);
        let twice = top.external::<fn(i64) -> i64>("twice");
        let point = top.define(record([X.is(1), Y.is(2)]));
        let coordinates = pattern::record(X, pattern::var())
            .and(Y, pattern::var())
            .end();
        point
            .set_field(Y, twice.apply(point.field(Y)))
            .then(matching(
                full()
                    .make(tuple((true, point.with([X.is(5)]))))
                    .annotated(),
                |cases| {
                    cases
                        .case(
                            full().pattern(pattern::tuple((pattern::any(), coordinates))),
                            |((), (x, y))| x * y,
                        )
                        .case(Tag::new("Empty").pattern(), |()| failwith("empty"))
                },
            ))
    });
    let text = r#"type 'a slot = Empty | Full of 'a * point and point = { x : int; mutable y : int }
                  external twice : int -> int let x1 = { x = 1; y = 2 } ;; x1.y <- twice x1.y;
                  match (Full (true, { x1 with x = 5 }) : bool slot) with
                  | Full (_, { x = x2; y = x3 }) -> x2 * x3 | Empty -> failwith "empty""#;
    twin(term, text, "20");
}

#[test]
fn staging() {
    let shared = with_locus(|top| {
        quote(fun(|x| {
            x + splice(genlet(top, quote(splice(lift(int(6))) * 7)))
        }))
    });
    twin(
        run(shared).apply(1),
        "run (with_locus (fun x1 -> .< fun x2 -> x2 + .~(genlet x1 .< .%6 * 7 >.) >.)) 1",
        "43",
    );
    twin(
        quote(quote(deep_splice(2, quote(int(1))))),
        ".< .< .~2(.< 1 >.) >. >.",
        ".< .< 1 >. >.",
    );

    let count = with_locus_rec(|group| {
        genrec(group, |again| {
            quote(fun(|n: &Term<i64>| {
                if_(n.equals(0), int(9), splice(again).apply(n - 1))
            }))
        })
    });
    let text = "run (with_locus_rec (fun x1 -> genrec x1 (fun x2 -> .< fun x3 -> if x3 = 0 then 9 else .~x2 (x3 - 1) >.))) 3";
    twin(run(count).apply(3), text, "9");

    let zero = over_scopes(&[("h", "!")], quote_at("h", int(0)));
    twin(
        splice_opening(0, "g", zero.instantiate(&["!"])),
        "run@g (([h :> !] .<@h 0 >.) [!])",
        "0",
    );
}

#[test]
fn a_leak_is_an_error_of_check_at_the_builders_call() {
    let term = let_(reference(quote(int(0))), |cell| {
        quote(fun(|x: &Term<i64>| {
            splice(cell.write(quote(x)).then(quote(x)))
        }))
        .then(cell.read())
    });
    let error = check(&term).unwrap_err();
    assert_eq!(error.code(), ErrorCode::ScopeEscape);
    assert!(error.to_string().contains(file!()), "{error}");
}

#[test]
fn a_variable_carried_out_of_its_closure_is_not_captured() {
    let mut carried: Option<Term<i64>> = None;
    let _ = fun(|x| carried.insert(x + 1).clone());
    let alone = carried.clone().unwrap();
    let under_a_namesake = fun(|_: &Term<i64>| alone.clone());
    let under_a_sibling = fun(|_: &Term<i64>| {
        let first = fun(|y| carried.insert(y * 2).clone());
        first.then(fun(|_: &Term<i64>| carried.clone().unwrap()))
    });
    for term in [&*alone, &*under_a_namesake, &*under_a_sibling] {
        assert_eq!(
            check(term).unwrap_err().code(),
            ErrorCode::UnboundName,
            "{term}"
        );
    }
}

#[test]
fn a_closed_term_can_be_used_under_any_binders() {
    let successor = fun(|n: &Term<i64>| n + 1);
    let parsed = Term::<fn(i64) -> i64>::new(parse("fun x1 -> x1 * 2").unwrap());
    let term = let_(int(4), |n| successor.apply(parsed.apply(n)));
    twin(
        term,
        "let x1 = 4 in (fun x1 -> x1 + 1) ((fun x1 -> x1 * 2) x1)",
        "9",
    );
}

#[test]
fn closures_nest_deeply_on_a_small_stack() {
    fn chain(previous: &Term<i64>, left: usize) -> Term<i64> {
        if left == 0 {
            previous.clone()
        } else {
            let_(previous + 1, |next| chain(next, left - 1))
        }
    }
    let build = || -> Term<Code<i64>> { quote(chain(&int(0), 100_000)) };
    let text = std::thread::Builder::new()
        .stack_size(2 << 20)
        .spawn(move || build().to_string())
        .unwrap()
        .join()
        .unwrap();
    assert!(text.contains("let x100000 = x99999 + 1 in"));
}
