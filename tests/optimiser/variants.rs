//! Random programs in which one word can be an int in one case and an address in another. They match the same
//! value again and again, so many branches cannot run, and a read that is moved out of one crashes.
//!
//! In a template, `$t` is an expression of type `t`, `#t` a variable or a constant, and `^t` an int read from one.
//! `@t` binds a variable up to the closing parenthesis. `it` is the type of the whole, and `one` and `other` are any two types.

use fastrand::Rng;

const PRELUDE: &str = "type t = K | A of int | B of (int * int) | C of int array | D of t * int | S of string
type u = P of int | Q of (int * int) ref | R of (int -> int) | F of float
type m = { mutable x : int; mutable p : int * int }
let opaque v = List.nth (List.rev [v]) (String.length (string_of_int 0) - 1)
";

/// Each type, how to make a value, and how to read an int from one called `v`.
const TYPES: [(&str, &[&str], &str); 10] = [
    ("int", &["0", "1", "2", "7", "(-1)"], "v"),
    ("pair", &["($int, $int)"], "fst v"),
    ("array", &["[|$int; 4; $int|]", "(Array.make 9 $int)"], "Array.length v + v.(1)"),
    ("string", &["\"ab\"", "\"xyz1\""], "String.length v + (if v = \"ab\" then 1 else 0)"),
    ("cell", &["(ref $pair)"], "snd !v"),
    ("fn", &["(fun @int -> $int)"], "v 3"),
    ("m", &["{ x = $int; p = $pair }"], "v.x + fst v.p"),
    (
        "t",
        &["K", "(A $int)", "(B $pair)", "(C $array)", "(D (K, $int))", "(S $string)"],
        "(match v with K -> 1 | _ -> 2)",
    ),
    ("u", &["(P $int)", "(Q $cell)", "(R $fn)", "(F 0.5)"], "(match v with F x -> int_of_float x | _ -> 3)"),
    ("option", &["None", "(Some $pair)"], "(if v = Some (1, 2) then 1 else 0)"),
];

/// Each variant type, and its cases with the type that each binds to `w`.
const CASES: [(&str, &[(&str, &str)]); 3] = [
    ("t", &[("A w", "int"), ("B w", "pair"), ("C w", "array"), ("D (w, _)", "t"), ("S w", "string")]),
    ("u", &[("P w", "int"), ("Q w", "cell"), ("R w", "fn")]),
    ("option", &[("Some w", "pair")]),
];

const FORMS: [&str; 8] = [
    "(if $int < #int then $it else $it)",
    "(if false then $it else $it)",
    "(match $one with @one -> $it)",
    "((#cell) := $pair; $it)",
    "((#m).p <- $pair; $it)",
    "(let r = ref #it and last = #int land 7 in (for @int = 0 to last do r := (match !r with @it -> $it) done); !r)",
    "(List.fold_left (fun @it @t -> $it) #it [#t; #t])",
    "(let rec f a n = (match a with @one -> if n <= 0 then $it else g #other (n - 1))
      and g b n = (match b with @other -> if n <= 0 then $it else f #one (n - 1)) in
      if #int < 2 then f #one (#int land 3) else g #other (#int land 3))",
];

/// Like the last form, with a call that is not a tail call.
const SUMS: [&str; 2] = [
    "($int + $int)",
    "(let rec f a n = (match a with @one -> if n <= 0 then $int else if n land 1 = 0 then g #other (n - 1) else ^one + g #other (n - 1))
      and g b n = (match b with @other -> if n <= 0 then $int else if false then f #one (n - 1) else ^other + f #one (n - 1)) in
      if #int < 2 then f #one (#int land 3) else g #other (#int land 3))",
];

struct Generator {
    rng: Rng,
    /// The type of each variable in scope. Variable `n` is called `xn`.
    scope: Vec<&'static str>,
}

fn entry(name: &str) -> (&'static str, &'static [&'static str], &'static str) {
    *TYPES.iter().find(|entry| entry.0 == name).unwrap()
}

impl Generator {
    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())]
    }

    fn fill(&mut self, template: &str, it: &'static str, depth: u32) -> String {
        let (one, other) = (self.pick(&TYPES).0, self.pick(&TYPES).0);
        let (mut text, mut rest, mut heights) = (String::new(), template, Vec::new());
        while let Some(sign) = rest.chars().next() {
            rest = &rest[1..];
            if !"$#@^".contains(sign) {
                match sign {
                    '(' => heights.push(self.scope.len()),
                    ')' => self.scope.truncate(heights.pop().unwrap()),
                    _ => {}
                }
                text.push(sign);
                continue;
            }
            let name;
            (name, rest) = rest.split_at(rest.find(|c: char| !c.is_ascii_lowercase()).unwrap_or(rest.len()));
            let ty = [("it", it), ("one", one), ("other", other)].into_iter().find(|alias| alias.0 == name);
            let ty = ty.map_or_else(|| entry(name).0, |alias| alias.1);
            text += &match sign {
                '$' => self.expr(ty, depth.saturating_sub(1)),
                '#' => self.expr(ty, 0),
                '^' => format!("(let v = {} in {})", self.expr(ty, 0), entry(ty).2),
                _ => {
                    self.scope.push(ty);
                    format!("x{}", self.scope.len() - 1)
                }
            };
        }
        text
    }

    fn expr(&mut self, ty: &'static str, depth: u32) -> String {
        let nearest: Vec<_> = (0..self.scope.len()).rev().filter(|&index| self.scope[index] == ty).take(3).collect();
        let template = match (depth, self.rng.u32(..100)) {
            (0, ..85) if !nearest.is_empty() => return format!("x{}", self.pick(&nearest)),
            (1.., ..45) => self.matching(ty),
            (1.., ..75) => self.pick(&FORMS).into(),
            (1.., ..90) if ty == "int" => self.pick(&SUMS).into(),
            (1.., _) if ty == "int" => "^one".into(),
            _ => self.pick(entry(ty).1).into(),
        };
        self.fill(&template, ty, depth)
    }

    fn matching(&mut self, ty: &str) -> String {
        let (subject, cases) = self.pick(&[CASES[0], CASES[0], CASES[1], CASES[2]]);
        // The function's own parameters come first, and nothing is known of them.
        let parameter = self.scope.iter().position(|&own| own == subject).filter(|_| self.rng.u32(..4) > 0);
        let mut template =
            format!("(match {} with", parameter.map_or(format!("#{subject}"), |index| format!("x{index}")));
        for &(pattern, field) in cases {
            let body =
                if ty == "int" { self.pick(&["READ", "READ", "READ + $it", "READ + $it", "$it"]) } else { "$it" };
            if self.rng.bool() {
                let body = body.replace("READ", &format!("(let v = w in {})", entry(field).2));
                template += &format!(" | {pattern} -> (match w with @{field} -> {body})");
            }
        }
        template + " | _ -> #it)"
    }
}

/// A list of what one function gives for several arguments that the optimiser cannot see.
pub fn program(seed: u64) -> String {
    let mut generator = Generator { rng: Rng::with_seed(seed), scope: Vec::new() };
    let depth = generator.rng.u32(4..=6);
    let function = generator.fill("(fun @t @u @option @int @array @m -> $int)", "int", depth);
    let calls: Vec<_> = (0..8).map(|_| generator.fill("f #t #u #option #int #array #m", "int", 0)).collect();
    format!("{PRELUDE}let f = opaque {function}\n;;\n[{}]", calls.join(";\n"))
}
