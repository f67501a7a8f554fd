//! Large and awkward programs, which a quadratic or exponential step would keep from finishing.

use crate::check;

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (1..=count).map(|index| line(index) + "\n").collect()
}

#[test]
fn a_quotation_of_many_lets_reaches_its_first_variable() {
    let lets = lines(100_000, |index| format!("let x{index} = .~.< x0 >. in"));
    assert_eq!(
        check(&format!(".< fun x0 -> {lets} x0 + 0 >."))
            .unwrap()
            .ty()
            .to_string(),
        "<int -> int@!>"
    );
}

#[test]
fn a_long_sum_is_quoted() {
    let sum = " + x".repeat(100_000);
    assert_eq!(
        check(&format!(".< fun x -> .~(.< 0 {sum} >.) >."))
            .unwrap()
            .ty()
            .to_string(),
        "<int -> int@!>"
    );
}

#[test]
fn polymorphism_is_demanded_back_along_a_chain() {
    let chain = lines(2000, |index| {
        format!("let plus{index} l = plus{} .< .~l + 1 >.", index - 1)
    });
    let result = "let add = plus2000 .< 1 >. in .< fun x -> .~(add .< x >.) >.";
    check(&format!(
        "let plus0 l r = .< .~l + .~r >. {chain};; {result}"
    ))
    .unwrap();
}

#[test]
fn a_long_monadic_block_is_accepted() {
    let monad = "let return v k = k v let ( >>= ) m f k = m (fun v -> f v k) \
                 let share e k = .< let t = .~e in .~(k .< t >.) >.";
    let block = lines(200, |index| {
        format!("return .< .~v{} + 1 >. >>= fun v{index} ->", index - 1)
    });
    check(&format!(
        "{monad} ;; (share .< 0 >. >>= fun v0 -> {block} return v200) (fun r -> r)"
    ))
    .unwrap();
}

#[test]
fn a_leak_is_found_at_the_end_of_a_long_chain_of_calls() {
    let chain = lines(300, |index| {
        format!("let pass{index} c = pass{} .< .~c + 1 >.", index - 1)
    });
    let text = format!(
        "let last = ref .< 0 >. let pass0 c = last := c {chain};; .< fun item -> .~(pass300 .< item >.; .< 0 >.) >."
    );
    assert_eq!(
        check(&text).unwrap_err().diagnostics()[0].message(),
        "code that mentions `item` escapes its scope"
    );
}

#[test]
fn a_leak_is_found_behind_exponentially_many_calls() {
    let chain = lines(40, |index| {
        format!("let twice{index} c = twice{0} (twice{0} c)", index - 1)
    });
    let leak = ".< fun item -> .~(last := twice40 .< item >.; .< 0 >.) >.";
    let text = format!("let last = ref .< 0 >. let twice0 c = .< .~c + 1 >. {chain};; {leak}");
    assert_eq!(
        check(&text).unwrap_err().diagnostics()[0].message(),
        "code that mentions `item` escapes its scope"
    );
}

#[test]
fn every_one_of_many_leaks_is_reported() {
    let leaks = lines(300, |index| {
        format!(
            "let c{index} = ref .< 0 >. let _ = .< fun x -> .~(c{index} := .< x >.; .< 0 >.) >."
        )
    });
    assert_eq!(check(&leaks).unwrap_err().diagnostics().len(), 300);
}
