//! How the time to parse and check a program grows with its size. Run with
//! `cargo bench --bench checking`.

use std::time::{Duration, Instant};

/// Ten lines of higher-order generators. `#` is the number of the block, and `$` that of the one
/// before.
const GENERATORS: [&str; 10] = [
    "let share# e k = .< let t = .~e in .~(k .< t >.) >.",
    "let lambda# body = .< fun v -> .~(body .< v >.) >.",
    "let plus# l r = .< .~l + .~r >.",
    "let rec power# n b k = if n = 1 then k b else share# .< .~b * .~b >. (fun s -> power# (n / 2) s k)",
    "let total# terms = List.fold_left (fun sum t -> plus# sum t) .< 0 >. terms",
    "let rec each# items k = match items with [] -> k [] | e :: more -> share# e (fun v -> each# more (fun vs -> k (v :: vs)))",
    "let add_to# cell c = cell := plus# !cell c",
    "let sum# a = let add = plus# a in lambda# (fun b -> let cell = ref a in add_to# cell (add b); !cell)",
    "let hoist# a = with_locus (fun top -> lambda# (fun b -> plus# b (genlet top (power# 4 a (fun r -> r)))))",
    "let next# a k = next$ .< .~(sum# a) (.~(hoist# a) 1) >. (fun b -> each# [a; b] (fun vs -> k (total# vs)))",
];

const MONAD: &str = "let return v k = k v\nlet bind m f k = m (fun v -> f v k)\n\
                     let share e k = .< let t = .~e in .~(k .< t >.) >.\n";

/// `lines` lines, taken from `block` in turn, each followed by `end`.
fn repeat(block: &[&str], lines: usize, end: &str) -> String {
    let line = |index: usize| {
        let number = index / block.len() + 1;
        block[index % block.len()]
            .replace('#', &number.to_string())
            .replace('$', &(number - 1).to_string())
            + end
    };
    (0..lines).map(line).collect()
}

fn generators(lines: usize, end: &str, before_result: &str) -> String {
    let (definitions, last) = (repeat(&GENERATORS, lines, end), lines / GENERATORS.len());
    format!(
        "let next0 a k = k .< .~a + 0 >.{end}{definitions}{before_result}.< fun x -> .~(next{last} .< x >. (fun r -> r)) >."
    )
}

/// Only the last line shows that every function before it must be polymorphic in its second
/// argument.
fn late_demand(lines: usize) -> String {
    let definitions = repeat(&["let plus# l = plus$ .< .~l + 1 >."], lines, "\n");
    let result = format!("let add = plus{lines} .< 1 >. in .< fun x -> .~(add .< x >.) >.");
    format!("let plus0 l r = .< .~l + .~r >.\n{definitions};;\n{result}")
}

fn monadic(lines: usize) -> String {
    let block = [
        "let step# x = bind (share .< .~x + 1 >.) (fun a ->",
        "  bind (step$ a) (fun b -> return .< .~a * .~b >.))",
    ];
    let (definitions, last) = (repeat(&block, lines, "\n"), lines / 2);
    format!(
        "{MONAD}let step0 x = share .< .~x + 0 >.\n{definitions};;\n.< fun x -> .~(step{last} .< x >. (fun r -> r)) >."
    )
}

fn quoted_lets(lines: usize) -> String {
    let lets = repeat(&["let x# = .~(plus .< x$ >. .< x0 >.) in"], lines, "\n");
    format!("let plus l r = .< .~l + .~r >. in .< fun x0 ->\n{lets}x{lines} >.")
}

fn quoted_sum(lines: usize) -> String {
    format!(
        ".< fun x -> .~(let c = .< x >. in .< 0\n{} >.) >.",
        repeat(&["+ .~c + x"], lines, "\n")
    )
}

/// The best of three.
fn time(text: &str) -> Duration {
    let once = |_| {
        let start = Instant::now();
        let checked = r2ec_core::parse(text).and_then(|expr| r2ec_core::check(&expr));
        let elapsed = start.elapsed();
        checked.map_or_else(|error| panic!("{error}"), |_| elapsed)
    };
    (0..3).map(once).min().unwrap_or_default()
}

fn main() {
    let programs: [(&str, &dyn Fn(usize) -> String); 6] = [
        ("generators, as top-level items", &|lines| {
            generators(lines, "\n", ";;\n")
        }),
        ("generators, as one `let` chain", &|lines| {
            generators(lines, " in\n", "")
        }),
        ("a continuation monad", &monadic),
        ("polymorphism needed by the last line", &late_demand),
        ("`let`s in one quotation", &quoted_lets),
        ("a sum in one quotation", &quoted_sum),
    ];
    println!("| Program | 1,000 lines | 10,000 lines | Ratio |\n|---|---|---|---|");
    for (name, program) in programs {
        let [small, large] = [1_000, 10_000].map(|lines| time(&program(lines)).as_secs_f64() * 1e3);
        println!(
            "| {name} | {small:.1} ms | {large:.1} ms | {:.1} |",
            large / small
        );
    }
}
