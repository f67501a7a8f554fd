//! The body of a loop, two iterations at a time, or [four](narrow) if its numbers are narrow.
//!
//! ```text
//! x = element.word a, i                  x = element.vector a, i
//! y = float_mul x, k             =>      y = lanes.float_mul x, (pair k, k)
//! set_element.word b, i, y               set_element.vector b, i, y
//! i = add i, 1                           i = add i, 2
//! ```
//!
//! Each lane does exactly the operations of its own iteration, so floats are not reassociated. Only
//! sums and the like of integers are carried from one iteration to the next, one for each lane. The
//! lanes run in step, which changes the order of two accesses only if the later one in the body
//! is ahead of the earlier by fewer elements than there are lanes. The guard rules that out.

mod narrow;

use rustc_hash::{FxHashMap, FxHashSet};

use self::narrow::narrow_format;
use super::guard::LoopGuard;
use super::widen::WideParams;
use crate::native::compile::generator::CodeGenerator;
use crate::native::compile::ir::{
    BasicBlock, BlockId, Comparison, ElementWidth, Function, MachineType, Opcode, Operands, Pure,
    ValueId,
};
use crate::native::compile::optimise::copy::Renaming;
use crate::native::compile::optimise::fold::{BlockEnd, OpBuilder};

/// The kind of vector that a loop is to use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum VectorShape {
    TwoWords,
    FourNarrow,
}

impl VectorShape {
    /// The shape that suits the first access of `body`.
    pub fn of(function: &Function, body: BlockId) -> Self {
        let width = function[body]
            .ops
            .iter()
            .find_map(|&value| match function[value].code {
                Opcode::Element(width) | Opcode::SetElement(width) => Some(width),
                _ => None,
            });
        width
            .and_then(narrow_format)
            .map_or(Self::TwoWords, |_| Self::FourNarrow)
    }

    pub fn lanes(self) -> i64 {
        match self {
            Self::TwoWords => 2,
            Self::FourNarrow => 4,
        }
    }

    /// The access that fills a vector from elements of this width.
    fn access(self, width: ElementWidth) -> Option<ElementWidth> {
        match self {
            Self::TwoWords => (width == ElementWidth::Word).then_some(ElementWidth::Vector),
            Self::FourNarrow => narrow_format(width).map(ElementWidth::Four),
        }
    }
}

/// A loop whose guard would make more tests than this stays as it is.
const MOST_TESTS: usize = 32;

pub struct Vectoriser<'v, 'g> {
    guard: &'v mut LoopGuard<'g>,
    generator: &'v dyn CodeGenerator,
    shape: VectorShape,
    /// The body as it is.
    narrow: BasicBlock,
    wide: BlockId,
    /// For each parameter that is not a counter, the operation that accumulates it.
    reductions: Vec<Option<Pure>>,
    /// The linear values, in the first lane of the first copy.
    scalars: Renaming<ValueId>,
    /// The values of the current copy.
    vectors: Renaming<ValueId>,
    /// The values whose lanes are all ones for true.
    masks: FxHashSet<ValueId>,
    /// Which copy of the body is being built.
    copy: i64,
}

impl<'v, 'g> Vectoriser<'v, 'g> {
    pub fn new(
        guard: &'v mut LoopGuard<'g>,
        generator: &'v dyn CodeGenerator,
        shape: VectorShape,
        wide: BlockId,
    ) -> Option<Self> {
        if shape == VectorShape::FourNarrow && !generator.has_narrow_lanes() {
            return None;
        }
        let narrow = guard.function[guard.subject.header].clone();
        let (reductions, scalars, vectors, masks) = Default::default();
        let mut this = Self {
            guard,
            generator,
            shape,
            narrow,
            wide,
            reductions,
            scalars,
            vectors,
            masks,
            copy: 0,
        };
        let mut users: FxHashMap<ValueId, Operands> = FxHashMap::default();
        for &value in &this.narrow.ops {
            this.guard.function[value]
                .args
                .iter()
                .for_each(|&arg| users.entry(arg).or_default().push(value));
        }
        for (index, param) in this.narrow.params.clone().into_iter().enumerate() {
            let reduction = if this.guard.step(param).is_some() {
                None
            } else if shape == VectorShape::FourNarrow {
                // A narrow lane has no room for a sum.
                return None;
            } else {
                Some(this.reduction(index, &users)?)
            };
            this.reductions.push(reduction);
        }
        this.require_apart()?;
        Some(this)
    }

    /// The operation by which a parameter accumulates, if nothing else in the loop looks at it.
    fn reduction(&self, index: usize, users: &FxHashMap<ValueId, Operands>) -> Option<Pure> {
        let (function, nexts) = (
            &*self.guard.function,
            &self.guard.subject.back_edge(self.guard.function).args,
        );
        let (mut link, mut kind) = (self.narrow.params[index], None);
        while let Some(used_by) = users.get(&link) {
            let [user] = used_by[..] else { return None };
            let pure = match function[user].code {
                Opcode::Pure(Pure::Sub) if function[user].args[0] == link => Pure::Add,
                Opcode::Pure(pure @ (Pure::Add | Pure::And | Pure::Or | Pure::Xor)) => pure,
                _ => return None,
            };
            if *kind.get_or_insert(pure) != pure || nexts.contains(&link) {
                return None;
            }
            link = user;
        }
        kind.filter(|_| {
            nexts
                .iter()
                .enumerate()
                .all(|(at, &next)| (next == link) == (at == index))
        })
    }

    /// Requires that no access is just ahead of an earlier one, if either is a store.
    fn require_apart(&mut self) -> Option<()> {
        let (mut reads, mut writes) = (Vec::new(), Vec::new());
        for &value in &self.narrow.ops {
            let op = self.guard.function[value].clone();
            let (Opcode::Element(width) | Opcode::SetElement(width)) = op.code else {
                continue;
            };
            if self.shape.access(width).is_none() || self.guard.step(op.args[1]) != Some(1) {
                return None;
            }
            let (data, start) = (
                self.guard.invariant(op.args[0])?,
                self.guard.linear(op.args[1])?.start,
            );
            let (base, offset) = self.guard.function.split_offset(start);
            let base = base.unwrap_or(self.guard.function.word(0));
            for &(other_data, other_base, other_offset) in writes
                .iter()
                .chain(reads.iter().filter(|_| op.code.has_effect()))
            {
                let distance = self.guard.pure(Pure::Sub, &[base, other_base]);
                let gap = self
                    .guard
                    .with(Pure::Add, distance, offset - other_offset - 1);
                let is_clear =
                    self.guard
                        .with(Pure::Cmp(Comparison::AboveEq), gap, self.shape.lanes() - 1);
                let is_other = self
                    .guard
                    .pure(Pure::Cmp(Comparison::Ne), &[data, other_data]);
                let is_safe = self.guard.pure(Pure::Either, &[is_other, is_clear]);
                self.guard.require(is_safe);
                self.guard.tests.filter(|&tests| tests <= MOST_TESTS)?;
            }
            if op.code.has_effect() {
                &mut writes
            } else {
                &mut reads
            }
            .push((data, base, offset));
        }
        Some(())
    }

    /// Fills the wide block, and has `done` combine the lanes of each accumulator.
    pub fn build(mut self, copies: usize, done: BlockId) -> Option<WideParams> {
        let (subject, narrow) = (self.guard.subject, self.narrow.clone());
        let (entry, back) = (
            subject.entry_edge(self.guard.function).clone(),
            subject.back_edge(self.guard.function).clone(),
        );
        let param = |(&narrow, reduction): (&ValueId, &Option<Pure>)| {
            let ty = if reduction.is_some() {
                MachineType::I64.paired()
            } else {
                self.guard.function.type_of(narrow)
            };
            self.guard.function.add_param(self.wide, ty)
        };
        let params: Operands = narrow
            .params
            .iter()
            .zip(&self.reductions)
            .map(param)
            .collect();
        let mut body = WideParams {
            starts: entry.args.clone(),
            nexts: params.clone(),
            results: params.clone(),
        };
        // The accumulators, which each copy of the body takes from the one before.
        let carried: Vec<_> = (0..params.len())
            .filter_map(|index| Some((index, self.reductions[index]?)))
            .collect();
        self.scalars = narrow.params.iter().copied().zip(params).collect();
        for copy in 0..copies as i64 {
            self.copy = copy;
            self.vectors = carried
                .iter()
                .map(|&(index, _)| (narrow.params[index], body.nexts[index]))
                .collect();
            narrow
                .ops
                .iter()
                .filter(|&value| !narrow.terminator.args.contains(value))
                .try_for_each(|&value| self.op(value))?;
            carried
                .iter()
                .for_each(|&(index, _)| body.nexts[index] = self.vectors[&back.args[index]]);
        }
        // A counter moves once for all the copies. An accumulator starts from its neutral element
        // in both lanes, and is combined with its real start after the loop.
        for (index, &param) in narrow.params.iter().enumerate() {
            let Some(pure) = self.reductions[index] else {
                let distance = self.guard.step(param)? * self.shape.lanes() * copies as i64;
                body.nexts[index] = self.out().with(Pure::Add, body.nexts[index], distance);
                body.results[index] = body.nexts[index];
                continue;
            };
            let neutral = self.guard.function.word(pure.neutral()?);
            body.starts[index] = self.guard.add(Opcode::Pair, &[neutral, neutral]);
            let mut out = BlockEnd(self.guard.function, done);
            body.results[index] =
                (0..self.shape.lanes() as u8).fold(entry.args[index], |total, lane| {
                    let part = out.add(Opcode::Lane(lane), &[body.nexts[index]]);
                    out.pure(pure, &[total, part])
                });
        }
        Some(body)
    }

    fn out(&mut self) -> BlockEnd<'_> {
        BlockEnd(self.guard.function, self.wide)
    }

    fn lanes(&mut self, pure: Pure, args: &[ValueId]) -> ValueId {
        self.out().add(Opcode::Lanes(pure), args)
    }

    fn op(&mut self, value: ValueId) -> Option<()> {
        let op = self.guard.function[value].clone();
        // An index is needed only for the first lane, and later copies add a constant to the
        // first's.
        if self.guard.step(value).is_some() {
            if self.copy == 0 {
                let args: Operands = op
                    .args
                    .iter()
                    .map(|arg| self.scalars.get(arg).copied().unwrap_or(*arg))
                    .collect();
                let scalar = self.out().add(op.code, &args);
                self.scalars.insert(value, scalar);
            }
            return Some(());
        }
        let vector = match op.code {
            Opcode::Element(width) => {
                let args = [
                    self.guard.invariant(op.args[0])?,
                    self.scalar(op.args[1])?,
                    self.guard.invariant(op.args[2])?,
                ];
                let ty = self.guard.function.type_of(value).paired();
                let width = self.shape.access(width)?;
                self.out().add_as(ty, Opcode::Element(width), &args)
            }
            Opcode::SetElement(width) => {
                let args = [
                    self.guard.invariant(op.args[0])?,
                    self.scalar(op.args[1])?,
                    self.numbers(op.args[2])?,
                ];
                let width = self.shape.access(width)?;
                self.out().add(Opcode::SetElement(width), &args)
            }
            Opcode::Pure(pure) if self.shape == VectorShape::FourNarrow => {
                self.masks.extend(pure.gives_bool().then_some(value));
                self.narrow(pure, &op.args)?
            }
            Opcode::Pure(pure) if self.generator.has_vector_form(pure) => {
                self.masks.extend(pure.gives_bool().then_some(value));
                self.pure(pure, &op.args)?
            }
            _ => return None,
        };
        self.vectors.insert(value, vector);
        Some(())
    }

    fn pure(&mut self, pure: Pure, args: &[ValueId]) -> Option<ValueId> {
        let operands: Operands = match pure {
            Pure::Shl | Pure::Shr | Pure::Sar => {
                [self.numbers(args[0])?, self.guard.invariant(args[1])?][..].into()
            }
            Pure::Select => [
                self.mask(args[0])?,
                self.numbers(args[1])?,
                self.numbers(args[2])?,
            ][..]
                .into(),
            Pure::Both | Pure::Either | Pure::Not => args
                .iter()
                .map(|&arg| self.mask(arg))
                .collect::<Option<_>>()?,
            // True is -1.
            Pure::Add if self.masks.contains(&args[1]) => {
                let operands = [self.numbers(args[0])?, self.mask(args[1])?];
                return Some(self.lanes(Pure::Sub, &operands));
            }
            _ => args
                .iter()
                .map(|&arg| self.numbers(arg))
                .collect::<Option<_>>()?,
        };
        Some(self.lanes(pure, &operands))
    }

    /// A linear value in the first lane of the current copy.
    fn scalar(&mut self, value: ValueId) -> Option<ValueId> {
        let (base, distance) = (
            *self.scalars.get(&value)?,
            self.guard.step(value)? * self.shape.lanes() * self.copy,
        );
        Some(self.out().with(Pure::Add, base, distance))
    }

    /// A vector that has `scalar`, which the guard knows, in each lane.
    fn splat(&mut self, scalar: ValueId) -> ValueId {
        match self.shape {
            VectorShape::TwoWords => self.guard.add(Opcode::Pair, &[scalar, scalar]),
            VectorShape::FourNarrow => self.guard.add(Opcode::Splat, &[scalar]),
        }
    }

    fn zeros(&mut self) -> ValueId {
        let zero = self.guard.function.word(0);
        self.splat(zero)
    }

    /// `value` in each lane, with 1 for true.
    fn numbers(&mut self, value: ValueId) -> Option<ValueId> {
        if let Some(&vector) = self.vectors.get(&value) {
            let zero = self.masks.contains(&value).then(|| self.zeros());
            return Some(zero.map_or(vector, |zero| self.lanes(Pure::Sub, &[zero, vector])));
        }
        if let Some(same) = self.guard.invariant(value) {
            return Some(self.splat(same));
        }
        if self.shape == VectorShape::FourNarrow {
            return None;
        }
        let (first, step) = (self.scalar(value)?, self.guard.step(value)?);
        let steps = [0, step].map(|int| self.guard.function.int(int));
        let operands = [
            self.out().add(Opcode::Pair, &[first, first]),
            self.guard.add(Opcode::Pair, &steps),
        ];
        let vector = self.lanes(Pure::Add, &operands);
        self.vectors.insert(value, vector);
        Some(vector)
    }

    /// `value`, a `bool`, in each lane, with all ones for true.
    fn mask(&mut self, value: ValueId) -> Option<ValueId> {
        if self.masks.contains(&value) {
            return self.vectors.get(&value).copied();
        }
        let operands = [self.zeros(), self.numbers(value)?];
        Some(self.lanes(Pure::Sub, &operands))
    }
}
