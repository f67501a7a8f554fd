//! The random choices behind a program. Zero is always the simplest, so any edit to the record of
//! them gives another valid program, and a shorter record gives a smaller one.

use std::ops::Range;

pub struct Choices {
    /// Absent when `record` is being replayed.
    random: Option<fastrand::Rng>,
    record: Vec<usize>,
    used: usize,
    /// The stretch of the record behind each expression, outer ones first.
    stretches: Vec<Range<usize>>,
}

impl Choices {
    pub fn random(seed: u64) -> Self {
        Self { random: Some(fastrand::Rng::with_seed(seed)), ..Self::replay(Vec::new()) }
    }

    fn replay(record: Vec<usize>) -> Self {
        Self { random: None, record, used: 0, stretches: Vec::new() }
    }

    pub fn below(&mut self, bound: usize) -> usize {
        if self.used == self.record.len() {
            self.record.push(self.random.as_mut().map_or(0, |random| random.usize(..bound)));
        }
        self.used += 1;
        self.record[self.used - 1] % bound
    }

    pub fn chance(&mut self, percent: usize) -> bool {
        self.below(100) >= 100 - percent
    }

    pub fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())].clone()
    }

    pub fn weighted<T: Clone>(&mut self, options: &[(usize, T)]) -> T {
        let mut point = self.below(options.iter().map(|option| option.0).sum());
        let mut passed = |weight| point.checked_sub(weight).map(|rest| point = rest).is_some();
        options.iter().find(|option| !passed(option.0)).unwrap().1.clone()
    }

    pub fn open(&mut self) -> usize {
        self.stretches.push(self.used..self.used);
        self.stretches.len() - 1
    }

    pub fn close(&mut self, stretch: usize) {
        self.stretches[stretch].end = self.used;
    }

    /// One of the records in which an expression is trivial or is replaced by one inside it, or one choice is zero.
    pub fn simplification(&self, index: usize) -> Option<Self> {
        let replace = |stretch: &Range<usize>, with: &[usize]| {
            Self::replay([&self.record[..stretch.start], with, &self.record[stretch.end..self.used]].concat())
        };
        let expressions = self.stretches.iter().enumerate().flat_map(move |(index, outer)| {
            let inner = self.stretches[index + 1..].iter().take_while(|inner| inner.end <= outer.end).take(3);
            let trivial = (2..5).map(|count| &[0; 4][..count]);
            trivial.chain(inner.map(|inner| &self.record[inner.clone()])).map(move |with| (outer.clone(), with))
        });
        let single = (0..self.used).filter(|&at| self.record[at] != 0).map(|at| (at..at + 1, &[0][..]));
        expressions.chain(single).nth(index).map(move |(stretch, with)| replace(&stretch, with))
    }
}
