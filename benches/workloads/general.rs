//! Rust that learns only at run time what the others are specialised to.

use std::hint::black_box;

use crate::by_hand::{Cell, build, total};
use crate::workload::{
    self, EXPONENT, LIST_LENGTH, LIST_ROUNDS, Op, Runner, Size, TAPS, Test, Workload,
};

pub fn prepare(workload: Workload) -> Option<Runner> {
    let size = Size::Full;
    Some(match workload {
        Workload::Power => workload::scalar(move || {
            let exponent = black_box(EXPONENT);
            (1..size.power_last() + 1).fold(0, |sum, x| sum.wrapping_add(x.wrapping_pow(exponent)))
        }),
        Workload::Fir => workload::fir(size, |input, output| {
            let taps = black_box(&TAPS[..]);
            for (window, out) in input.windows(taps.len()).zip(output) {
                *out = window
                    .iter()
                    .zip(taps)
                    .map(|(sample, tap)| tap * sample)
                    .sum();
            }
        }),
        Workload::Filter => {
            let query = black_box(workload::query());
            workload::filter(size, move |columns| {
                (0..columns[0].len())
                    .filter(|&row| holds(&query, &columns.map(|column| column[row])))
                    .count() as i64
            })
        }
        Workload::Bf => {
            let program = black_box(workload::bf_program(size));
            workload::bf(move |tape| interpret(&program, tape, &mut 0))
        }
        Workload::Fib => return None,
        Workload::Lists => workload::scalar(|| {
            (1..=black_box(LIST_ROUNDS)).fold(0, |sum, round| {
                total(
                    sum,
                    &map(
                        black_box(&|value| value * 3 + round),
                        &build(black_box(LIST_LENGTH)),
                    ),
                )
            })
        }),
    })
}

fn holds(test: &Test, row: &[i64; 4]) -> bool {
    match test {
        Test::Below(column, limit) => row[*column] < *limit,
        Test::Above(column, limit) => row[*column] > *limit,
        Test::Differs(column, value) => row[*column] != *value,
        Test::And(left, right) => holds(left, row) && holds(right, row),
        Test::Or(left, right) => holds(left, row) || holds(right, row),
    }
}

fn interpret(ops: &[Op], tape: &mut [u8], head: &mut usize) {
    for op in ops {
        match op {
            Op::Add(amount) => tape[*head] = tape[*head].wrapping_add_signed(*amount),
            Op::Move(distance) => *head = head.wrapping_add_signed(*distance),
            Op::Loop(body) => {
                while tape[*head] != 0 {
                    interpret(body, tape, head);
                }
            }
        }
    }
}

fn map(change: &dyn Fn(i64) -> i64, list: &Option<Box<Cell>>) -> Option<Box<Cell>> {
    list.as_ref()
        .map(|cell| Box::new(Cell(change(cell.0), map(change, &cell.1))))
}
