//! The workloads' own programs, turned into Rust by `generate!`.

use std::hint::black_box;

use crate::workload::{self, LIST_LENGTH, LIST_ROUNDS, Runner, Size, Workload};

pub fn prepare(workload: Workload) -> Option<Runner> {
    let size = Size::Full;
    Some(match workload {
        Workload::Power => workload::scalar(move || power(size.power_last())),
        Workload::Fir => workload::fir(size, fir),
        Workload::Filter => workload::filter(size, |[c0, c1, c2, c3]| filter(c0, c1, c2, c3)),
        Workload::Bf => workload::bf(bf),
        Workload::Fib => workload::scalar(move || fib(size.fib_argument())),
        Workload::Lists => {
            workload::scalar(|| lists(black_box(LIST_ROUNDS), black_box(LIST_LENGTH)))
        }
    })
}

r2ec::generate! {
    #[inline(never)]
    fn power(last: i64) -> i64 { include!("power.r2ec") }

    #[inline(never)]
    fn fir(input: &[f64], output: &mut [f64]) { include!("fir.r2ec") }

    #[inline(never)]
    fn filter(c0: &[i64], c1: &[i64], c2: &[i64], c3: &[i64]) -> i64 { include!("filter.r2ec") }

    #[inline(never)]
    fn bf(tape: &mut [u8]) { include!("bf.r2ec") }

    fn fib(n: i64) -> i64 { include!("fib.r2ec") }

    #[inline(never)]
    fn lists(rounds: i64, length: i64) -> i64 { include!("lists.r2ec") }
}
