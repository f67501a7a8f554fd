//! Random programs in the shapes that the optimiser looks for.
//!
//! A program is a kernel over arrays, compiled by `run` and called several times: with separate arrays,
//! with the same array twice, and with one that is too short. It prints as it goes, and the arrays are
//! still there to be read after a fault.

use fastrand::Rng;

/// The arguments of a kernel, after its length `n` and a number `k`.
pub const PARAMS: &str = "(n : int) (k : int) (a : int array) (b : int array) (x : float array) (y : float array) \
                          (t : bytes) (m : int array array)";

const INTS: [&str; 16] =
    ["0", "1", "2", "3", "7", "8", "10", "63", "64", "255", "(-1)", "(-2)", "(-7)", "1000003", "max_int", "min_int"];
const FLOATS: [&str; 10] = ["0.0", "(-0.0)", "1.0", "0.1", "2.0", "(-0.25)", "1e300", "3.7", "nan", "infinity"];
const COMPARISONS: [&str; 6] = ["=", "<>", "<", "<=", ">", ">="];

/// The body of a kernel, which gives an `int` and a `float`.
pub fn kernel(seed: u64) -> String {
    let mut writer =
        Writer { rng: Rng::with_seed(seed), ints: vec!["k".into()], index: None, names: 0, is_tame: false };
    let statements: Vec<_> = (0..writer.rng.usize(1..4)).map(|_| writer.top()).collect();
    format!("let s = ref 0 in let h = ref 2 in let z = ref 0.5 in\n{};\n(!s + !h, !z)", statements.join(";\n"))
}

struct Writer {
    rng: Rng,
    /// The `int` variables in scope.
    ints: Vec<String>,
    /// The counter of the innermost loop.
    index: Option<String>,
    names: usize,
    /// Whether to keep to what can be done in vectors.
    is_tame: bool,
}

impl Writer {
    fn pick<'a>(&mut self, options: &[&'a str]) -> &'a str {
        options[self.rng.usize(..options.len())]
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("v{}", self.names)
    }

    fn with<T>(&mut self, names: &[&str], write: impl FnOnce(&mut Self) -> T) -> T {
        self.ints.extend(names.iter().map(|&name| name.to_owned()));
        let written = write(self);
        self.ints.truncate(self.ints.len() - names.len());
        written
    }

    fn variable(&mut self) -> String {
        self.ints[self.rng.usize(..self.ints.len())].clone()
    }

    fn subscript(&mut self) -> String {
        let offset = self.rng.usize(..4);
        let Some(i) = self.index.clone() else { return offset.to_string() };
        match self.rng.usize(..if self.is_tame { 10 } else { 20 }) {
            0..=4 => i,
            5..=8 => format!("{i} + {offset}"),
            9 => format!("{i} + k"),
            10 => format!("{i} - 1"),
            11 => format!("n - {i}"),
            12 => format!("2 * {i}"),
            13 => format!("{i} * k + {offset}"),
            14 => "!h".into(),
            15 => format!("!h + {offset}"),
            16 => format!("{} land 7", self.int(1)),
            17 => self.variable(),
            _ => offset.to_string(),
        }
    }

    fn int_element(&mut self) -> String {
        let array = self.pick(&["a", "b", "a", "b", "m.(1)", "m.(k land 3)"]);
        format!("{array}.({})", self.subscript())
    }

    fn int(&mut self, depth: usize) -> String {
        let below = depth.saturating_sub(1);
        let choice = self.rng.usize(
            ..if depth == 0 {
                5
            } else if self.is_tame {
                12
            } else {
                27
            },
        );
        match choice {
            0 => self.pick(&INTS).into(),
            1 | 2 => self.variable(),
            3 | 4 => self.int_element(),
            5..=8 => format!(
                "({} {} {})",
                self.int(below),
                self.pick(&["+", "+", "-", "*", "land", "lor", "lxor"]),
                self.int(below)
            ),
            9 => format!(
                "({} {} {})",
                self.int(below),
                self.pick(&["lsl", "lsr", "asr"]),
                self.pick(&["1", "5", "63", "64", "k"])
            ),
            10 | 11 => format!("(if {} then {} else {})", self.condition(below), self.int(below), self.int(below)),
            12 | 13 => format!("({} {} {})", self.int(below), self.pick(&["/", "mod"]), self.pick(&INTS[1..])),
            14 => format!("({} {} {})", self.int(below), self.pick(&["/", "mod"]), self.variable()),
            15 => format!("(Bytes.get_uint8 t ({}))", self.subscript()),
            16 => self.pick(&["!s", "!h"]).into(),
            17 => format!("(int_of_float {})", self.float(below)),
            18 => format!("({} {} {})", self.pick(&["min", "max", "compare"]), self.int(below), self.int(below)),
            19 => format!("(compare {} {})", self.float(below), self.float(below)),
            _ => self.binding(choice - 20, below),
        }
    }

    /// Objects and closures that need never reach the heap.
    fn binding(&mut self, choice: usize, depth: usize) -> String {
        let (p, q, first, second) = (self.name(), self.name(), self.int(depth), self.int(depth));
        let (test, with_p) = (self.condition(depth), self.with(&[&p], |this| this.int(depth)));
        let with_both = self.with(&[&p, &q], |this| this.int(depth));
        match choice {
            0 => format!("(let ({p}, {q}) = if {test} then ({first}, {second}) else ({second}, 3) in {with_both})"),
            1 => {
                format!("(match (if {test} then Some {first} else None) with Some {p} -> {with_p} | None -> {second})")
            }
            2 => format!("(let f {p} = {with_p} in f {first} - f {second})"),
            3 => format!(
                "((if {test} then fun {p} {q} -> {with_both} else fun {p} -> incr s; (+) {p}) {first} {second})"
            ),
            4 => format!(
                "(match {first} land 7 with 0 | 5 -> {second} | 1 -> 9 | 2 when {test} -> 4 | 3 | 4 -> 1 | {p} -> {with_p})"
            ),
            5 => {
                format!("(let r = ref {first} in let f {p} = r := !r + {with_p} in f 1; if {test} then f {second}; !r)")
            }
            _ => format!(
                "(match (if {test} then Pair ({first}, 1) else if k > 1 then Row a else Leaf) with \
                          Pair ({p}, {q}) -> {with_both} | Row r -> r.(0) | Leaf -> {second})"
            ),
        }
    }

    fn float(&mut self, depth: usize) -> String {
        let below = depth.saturating_sub(1);
        match self.rng.usize(
            ..if depth == 0 {
                3
            } else if self.is_tame {
                9
            } else {
                11
            },
        ) {
            0 => self.pick(&FLOATS).into(),
            1 | 2 => format!("{}.({})", self.pick(&["x", "y"]), self.subscript()),
            3..=6 => format!("({} {} {})", self.float(below), self.pick(&["+.", "-.", "*.", "/."]), self.float(below)),
            7 => format!("({} {})", self.pick(&["sqrt", "abs_float", "floor", "-.", "ceil"]), self.float(below)),
            8 => format!("(if {} then {} else {})", self.condition(below), self.float(below), self.float(below)),
            9 => format!("(float_of_int {})", self.int(below)),
            _ => format!("({} !z)", self.pick(&["sin", "abs_float"])),
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        let below = depth.saturating_sub(1);
        match self.rng.usize(..if depth == 0 { 4 } else { 8 }) {
            0..=2 => format!("({} {} {})", self.int(below), self.pick(&COMPARISONS), self.int(0)),
            3 => format!("({} {} {})", self.float(below), self.pick(&COMPARISONS), self.float(0)),
            4 => format!("(not {})", self.condition(below)),
            _ => format!("({} {} {})", self.condition(below), self.pick(&["&&", "||"]), self.condition(below)),
        }
    }

    fn statement(&mut self, depth: usize) -> String {
        let below = depth.saturating_sub(1);
        match self.rng.usize(
            ..if self.is_tame {
                6
            } else if depth == 0 {
                11
            } else {
                17
            },
        ) {
            0 | 1 => format!("{} <- {}", self.int_element(), self.int(2)),
            2 | 3 => format!("{}.({}) <- {}", self.pick(&["x", "y"]), self.subscript(), self.float(2)),
            4 => format!("s := !s {} {}", self.pick(&["+", "+", "-", "lxor", "lor", "land"]), self.int(2)),
            5 => format!("(if {} then incr {})", self.condition(2), self.pick(&["s", "h"])),
            6 => format!("z := !z +. {}", self.float(1)),
            7 | 8 => format!("Bytes.set_uint8 t ({}) {}", self.subscript(), self.int(1)),
            9 => format!("h := {}", self.pick(&["!h + 1", "!h - 1", "!s land 3", "1"])),
            10 => format!("m.(1) <- {}", self.pick(&["a", "b"])),
            11 => format!("(if {} then {} else {})", self.condition(1), self.block(below), self.block(below)),
            12 => format!("(if {} then {})", self.condition(1), self.block(below)),
            13 => format!("print_int {}", self.int(1)),
            _ => self.repetition(below),
        }
    }

    fn block(&mut self, depth: usize) -> String {
        let statements: Vec<_> = (0..self.rng.usize(1..4)).map(|_| self.statement(depth)).collect();
        format!("({})", statements.join("; "))
    }

    fn repetition(&mut self, depth: usize) -> String {
        let (i, step) = (self.name(), self.pick(&["1", "1", "1", "2", "3"]));
        let (first, last) =
            (self.pick(&["0", "0", "1", "k"]), self.pick(&["n", "n - 1", "Array.length a - 4", "2", "n / 2"]));
        let (outer, was_tame) = (self.index.replace(i.clone()), std::mem::replace(&mut self.is_tame, self.rng.bool()));
        let (body, stop) = self.with(&[&i], |this| (this.block(depth), this.condition(0)));
        (self.index, self.is_tame) = (outer, was_tame);
        match self.rng.usize(..11) {
            0..=4 => format!("for {i} = {first} to {last} do {body} done"),
            5 => format!("for {i} = {last} downto {first} do {body} done"),
            6 => format!(
                "(let c = ref {first} in while !c {} {last} do let {i} = !c in {body}; c := !c + {step} done)",
                self.pick(&["<", "<="])
            ),
            7 => format!("(let rec go {i} = if {i} >= {last} then () else ({body}; go ({i} + {step})) in go {first})"),
            8 => format!(
                "(let rec go {i} = if {i} > {first} then ({body}; if {stop} then h := {i} else go ({i} - {step})) in go ({last}))"
            ),
            9 => format!("Array.iteri (fun {i} _ -> {body}) (Array.make n 0)"),
            _ => format!(
                "(let left = ref n in while !left > 0 && Bytes.get_uint8 t !h <> 0 do \
                 let {i} = {first} in {body}; left := !left / 2 done)"
            ),
        }
    }

    fn recursion(&mut self) -> String {
        let (p, q) = (self.name(), self.name());
        let (term, other, test) = self.with(&[&p], |this| (this.int(1), this.int(1), this.condition(1)));
        let (both, op) = (self.with(&[&p, &q], |this| this.int(1)), self.pick(&["+", "*", "lxor", "-"]));
        let (list, digest) = ("List.init n (fun i -> i * k)", "List.fold_left (fun d e -> d * 31 + e) 0");
        let value = match self.rng.usize(..8) {
            0 => format!("let rec f {p} = if {p} < 2 then {term} else f ({p} - 1) {op} f ({p} - 2) in f (n / 3)"),
            1 => format!(
                "let rec f {p} = if {p} <= 0 then 1 else if {test} then f ({p} - 1) else {term} {op} f ({p} - 1) + 1 in f n"
            ),
            2 => format!("let rec f {p} = if {p} <= 0 then 1 else f ({p} - 1) {op} (incr s; {other}) in f n"),
            3 => format!(
                "let rec f = function [] -> [] | {p} :: rest -> if {test} then f rest else {term} :: {other} :: f rest in \
                 {digest} (f ({list}))"
            ),
            4 => format!("{list} |> List.map (fun {p} -> {term}) |> List.filter (fun {p} -> {test}) |> {digest}"),
            5 => format!("fst (List.fold_left (fun ({p}, {q}) e -> ({both}, e + {p})) (1, k) ({list}))"),
            6 => format!("List.fold_right (fun {p} {q} -> {both}) ({list}) 1"),
            _ => format!(
                "let rec f {p} {q} = if {p} <= 0 then {q} else if {test} then g ({p} - 1) else f ({p} - 2) {both} \
                 and g {p} = if {p} <= 0 then {term} else f ({p} - 1) {other} in f n k + {}",
                self.pick(&["0", "g n"])
            ),
        };
        format!("s := !s + ({value})")
    }

    fn top(&mut self) -> String {
        match self.rng.usize(..8) {
            0 | 1 => self.recursion(),
            2 => self.block(1),
            _ => self.repetition(2),
        }
    }
}
