//! The workloads' inputs and checksums, and the data that their programs are specialised to.

use std::fmt;
use std::hint::black_box;
use std::time::Duration;

use crate::common::timed;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Workload {
    Power,
    Fir,
    Filter,
    Bf,
    Fib,
    Lists,
}

/// `Small` is for peers that would take minutes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Size {
    Full,
    Small,
}

/// Runs a workload once, and gives the time and the checksum, if it can have one.
pub type Runner = Box<dyn FnMut() -> (Duration, Option<i64>)>;

impl Workload {
    pub const ALL: [Self; 6] = [
        Self::Power,
        Self::Fir,
        Self::Filter,
        Self::Bf,
        Self::Fib,
        Self::Lists,
    ];

    /// At full size. That of `fir` is in thousandths.
    pub fn checksum(self) -> i64 {
        match self {
            Self::Power => -4_140_520_424_724_676_800,
            Self::Fir => 544_348_825,
            Self::Filter => 376_256,
            Self::Bf => 63_930,
            Self::Fib => 9_227_465,
            Self::Lists => 65_020_000_000,
        }
    }
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl Size {
    fn pick<T>(self, full: T, small: T) -> T {
        black_box(if self == Self::Full { full } else { small })
    }

    pub fn power_last(self) -> i64 {
        self.pick(10_000_000, 200_000)
    }

    pub fn fib_argument(self) -> i64 {
        self.pick(35, 26)
    }

    pub fn column(self, mut seed: i64) -> Vec<i64> {
        let next = |_| {
            seed = seed * 48271 % 2_147_483_647;
            seed % 1000
        };
        (0..self.pick(1_000_000, 50_000)).map(next).collect()
    }

    pub fn samples(self) -> Vec<f64> {
        self.column(1)
            .into_iter()
            .map(|sample| sample as f64 / 1000.0)
            .collect()
    }

    pub fn columns(self) -> [Vec<i64>; 4] {
        [11, 222, 3333, 44444].map(|seed| self.column(seed))
    }
}

pub const TAPE: usize = 30_000;
pub const LIST_ROUNDS: i64 = 10_000;
pub const LIST_LENGTH: i64 = 1000;

pub fn output_checksum(output: impl IntoIterator<Item = f64>) -> i64 {
    (output.into_iter().sum::<f64>() * 1000.0).round() as i64
}

pub fn tape_checksum(tape: impl IntoIterator<Item = i64>) -> i64 {
    (1..=64).zip(tape).map(|(weight, cell)| weight * cell).sum()
}

/// For a workload whose result is its checksum.
pub fn scalar(mut run: impl FnMut() -> i64 + 'static) -> Runner {
    Box::new(move || timed(|| Some(run())))
}

pub fn fir(size: Size, mut run: impl FnMut(&[f64], &mut [f64]) + 'static) -> Runner {
    let input = size.samples();
    let mut output = vec![0.0; input.len()];
    Box::new(move || {
        output.fill(0.0);
        let (time, ()) = timed(|| run(black_box(&input), black_box(&mut output)));
        (time, Some(output_checksum(output.iter().copied())))
    })
}

pub fn filter(size: Size, mut run: impl FnMut([&[i64]; 4]) -> i64 + 'static) -> Runner {
    let columns = size.columns();
    scalar(move || run(black_box(columns.each_ref().map(Vec::as_slice))))
}

pub fn bf(mut run: impl FnMut(&mut [u8]) + 'static) -> Runner {
    Box::new(move || {
        let mut tape = vec![0; TAPE];
        let (time, ()) = timed(|| run(black_box(&mut tape)));
        (time, Some(tape_checksum(tape.into_iter().map(i64::from))))
    })
}

pub const EXPONENT: u32 = 72;

pub const TAPS: [f64; 16] = [
    0.02, 0.0, -0.05, 0.11, 0.0, 0.23, 0.31, 0.0, 0.29, 0.19, 0.0, -0.07, 0.04, 0.0, 0.03, -0.01,
];

pub enum Test {
    Below(usize, i64),
    Above(usize, i64),
    Differs(usize, i64),
    And(Box<Test>, Box<Test>),
    Or(Box<Test>, Box<Test>),
}

pub fn query() -> Test {
    use Test::{Above, Below, Differs};
    let and = |left, right| Test::And(Box::new(left), Box::new(right));
    let or = |left, right| Test::Or(Box::new(left), Box::new(right));
    let first = and(
        and(Above(0, 100), Below(1, 800)),
        or(Below(2, 200), Above(3, 900)),
    );
    let second = and(
        and(Below(0, 500), Above(2, 600)),
        and(Differs(3, 7), Above(1, 300)),
    );
    or(
        or(first, second),
        and(
            or(Below(1, 50), Below(3, 100)),
            or(Above(0, 700), Above(2, 850)),
        ),
    )
}

#[derive(Clone)]
pub enum Op {
    Add(i8),
    Move(isize),
    Loop(Vec<Op>),
}

/// How often the outermost loop of `bf` runs.
pub const fn bf_passes(size: Size) -> i8 {
    if matches!(size, Size::Full) { 37 } else { 1 }
}

pub fn bf_program(size: Size) -> Vec<Op> {
    use Op::{Add, Loop, Move};
    let rewind = || Loop(vec![Move(-3)]);
    let scale = Loop(vec![
        Move(1),
        Add(3),
        Loop(vec![Add(-1), Move(1), Add(3), Move(-1)]),
        Move(2),
    ]);
    let sweep = vec![Move(4), scale, Move(-3), rewind(), Move(-1), Add(-1)];
    let hundred = |body| vec![Move(1), Add(100), Loop(body), Move(-1), Add(-1)];
    let marks = (0..12).flat_map(|_| [Add(1), Move(3)]);
    let work = [
        Move(-3),
        rewind(),
        Move(-3),
        Add(bf_passes(size)),
        Loop(hundred(hundred(sweep))),
    ];
    [Move(6)].into_iter().chain(marks).chain(work).collect()
}
