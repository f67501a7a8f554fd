//! The baseline: each workload as one would specialise it in safe Rust, with bounds checks and
//! `Box`ed lists.

use std::hint::black_box;

use crate::workload::{self, LIST_LENGTH, LIST_ROUNDS, Runner, Size, Workload, bf_passes};

pub fn prepare(workload: Workload, size: Size) -> Runner {
    match (workload, size) {
        (Workload::Power, _) => workload::scalar(move || power(size.power_last())),
        (Workload::Fir, _) => workload::fir(size, fir),
        (Workload::Filter, _) => workload::filter(size, filter),
        (Workload::Bf, Size::Full) => workload::bf(bf::<{ bf_passes(Size::Full) }>),
        (Workload::Bf, Size::Small) => workload::bf(bf::<{ bf_passes(Size::Small) }>),
        (Workload::Fib, _) => workload::scalar(move || fib(size.fib_argument())),
        (Workload::Lists, _) => {
            workload::scalar(|| lists(black_box(LIST_ROUNDS), black_box(LIST_LENGTH)))
        }
    }
}

#[inline(never)]
fn power(last: i64) -> i64 {
    let square = |x: i64| x.wrapping_mul(x);
    let mut sum = 0i64;
    for x in 1..last + 1 {
        let ninth = x.wrapping_mul(square(square(square(x))));
        sum = sum.wrapping_add(square(square(square(ninth))));
    }
    sum
}

#[inline(never)]
fn fir(input: &[f64], output: &mut [f64]) {
    for i in 0..input.len().saturating_sub(15) {
        output[i] = 0.02 * input[i]
            + -0.05 * input[i + 2]
            + 0.11 * input[i + 3]
            + 0.23 * input[i + 5]
            + 0.31 * input[i + 6]
            + 0.29 * input[i + 8]
            + 0.19 * input[i + 9]
            + -0.07 * input[i + 11]
            + 0.04 * input[i + 12]
            + 0.03 * input[i + 14]
            + -0.01 * input[i + 15];
    }
}

#[inline(never)]
fn filter([c0, c1, c2, c3]: [&[i64]; 4]) -> i64 {
    let mut hits = 0;
    for i in 0..c0.len() {
        let (a, b, c, d) = (c0[i], c1[i], c2[i], c3[i]);
        if (a > 100 && b < 800 && (c < 200 || d > 900))
            || (a < 500 && c > 600 && d != 7 && b > 300)
            || ((b < 50 || d < 100) && (a > 700 || c > 850))
        {
            hits += 1;
        }
    }
    hits
}

#[inline(never)]
fn bf<const PASSES: i8>(tape: &mut [u8]) {
    let mut head = 0usize;
    macro_rules! run {
        (add $amount:expr) => { tape[head] = tape[head].wrapping_add_signed($amount) };
        (go $distance:expr) => { head = head.wrapping_add_signed($distance) };
        (while { $($op:tt $operand:tt)* }) => { while tape[head] != 0 { run!(do { $($op $operand)* }) } };
        (do { $($op:tt $operand:tt)* }) => {{ $(run!($op $operand);)* }};
    }
    run!(do {
        go 6
        add 1 go 3 add 1 go 3 add 1 go 3 add 1 go 3 add 1 go 3 add 1 go 3
        add 1 go 3 add 1 go 3 add 1 go 3 add 1 go 3 add 1 go 3 add 1 go 3
        go (-3) while { go (-3) } go (-3) add PASSES
        while {
            go 1 add 100
            while {
                go 1 add 100
                while {
                    go 4
                    while { go 1 add 3 while { add (-1) go 1 add 3 go (-1) } go 2 }
                    go (-3) while { go (-3) } go (-1) add (-1)
                }
                go (-1) add (-1)
            }
            go (-1) add (-1)
        }
    });
}

fn fib(n: i64) -> i64 {
    if n < 2 { n } else { fib(n - 1) + fib(n - 2) }
}

pub struct Cell(pub i64, pub Option<Box<Cell>>);

pub fn build(length: i64) -> Option<Box<Cell>> {
    (1..=length)
        .rev()
        .fold(None, |rest, value| Some(Box::new(Cell(value, rest))))
}

pub fn total(mut sum: i64, mut list: &Option<Box<Cell>>) -> i64 {
    while let Some(cell) = list {
        sum += cell.0;
        list = &cell.1;
    }
    sum
}

fn scale(round: i64, list: &Option<Box<Cell>>) -> Option<Box<Cell>> {
    list.as_ref()
        .map(|cell| Box::new(Cell(cell.0 * 3 + round, scale(round, &cell.1))))
}

#[inline(never)]
fn lists(rounds: i64, length: i64) -> i64 {
    (1..=rounds).fold(0, |sum, round| total(sum, &scale(round, &build(length))))
}
