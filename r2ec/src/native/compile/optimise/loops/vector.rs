//! The body of a loop, two iterations at a time.
//!
//! Each lane does exactly the operations of its own iteration, so floats are not reassociated. Only
//! sums and the like of integers are carried from one iteration to the next, one for each lane. The
//! lanes run in step, which changes the order of two accesses only if the later one in the body
//! is one element ahead of the earlier. The guard rules that out.

use r2ec_core::internal::prim::Math1;
use rustc_hash::{FxHashMap, FxHashSet};

use super::guard::Guard;
use super::widen::Body;
use crate::native::compile::emit::features;
use crate::native::compile::ir::{Args, Block, BlockData, Cond, Opcode, Pure, Value, Width};
use crate::native::compile::optimise::copy::Map;
use crate::native::compile::optimise::fold::{At, Build};

pub const LANES: i64 = 2;
/// A loop whose guard would make more tests than this stays as it is.
const MOST_TESTS: usize = 32;

pub struct Vectoriser<'v, 'g> {
    guard: &'v mut Guard<'g>,
    narrow: BlockData,
    wide: Block,
    /// For each parameter that is not a counter, the operation that accumulates it.
    reductions: Vec<Option<Pure>>,
    /// The linear values, in the first lane of the first copy.
    scalars: Map<Value>,
    /// The values of the current copy.
    vectors: Map<Value>,
    /// The values whose lanes are all ones for true.
    masks: FxHashSet<Value>,
    copy: i64,
}

fn has_vector_form(pure: Pure) -> bool {
    match pure {
        Pure::Mul => features().wide_multiply,
        Pure::Cmp(_) | Pure::Math1(Math1::Floor | Math1::Ceil | Math1::Trunc) => features().sse42,
        Pure::Math1(function) => matches!(function, Math1::Sqrt | Math1::Abs),
        Pure::Div | Pure::Rem | Pure::ToFloat | Pure::ToInt | Pure::Math2(_) => false,
        _ => true,
    }
}

impl<'v, 'g> Vectoriser<'v, 'g> {
    pub fn new(guard: &'v mut Guard<'g>, wide: Block) -> Option<Self> {
        let narrow = guard.function[guard.subject.header].clone();
        let (reductions, scalars, vectors, masks) = Default::default();
        let mut this = Self { guard, narrow, wide, reductions, scalars, vectors, masks, copy: 0 };
        let mut users: FxHashMap<Value, Args> = FxHashMap::default();
        for &value in &this.narrow.ops {
            this.guard.function[value].args.iter().for_each(|&arg| users.entry(arg).or_default().push(value));
        }
        for (index, param) in this.narrow.params.clone().into_iter().enumerate() {
            let reduction = if this.guard.step(param).is_some() { None } else { Some(this.reduction(index, &users)?) };
            this.reductions.push(reduction);
        }
        this.require_apart()?;
        Some(this)
    }

    /// The operation by which a parameter accumulates, if nothing else in the loop looks at it.
    fn reduction(&self, index: usize, users: &FxHashMap<Value, Args>) -> Option<Pure> {
        let (function, nexts) = (&*self.guard.function, &self.guard.subject.back_edge(self.guard.function).args);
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
        kind.filter(|_| nexts.iter().enumerate().all(|(at, &next)| (next == link) == (at == index)))
    }

    fn require_apart(&mut self) -> Option<()> {
        let (mut reads, mut writes) = (Vec::new(), Vec::new());
        for &value in &self.narrow.ops {
            let op = self.guard.function[value].clone();
            let (Opcode::Element(width) | Opcode::SafeElement(width) | Opcode::SetElement(width)) = op.code else {
                continue;
            };
            if width != Width::Word || self.guard.step(op.args[1]) != Some(1) {
                return None;
            }
            let (data, start) = (self.guard.invariant(op.args[0])?, self.guard.linear(op.args[1])?.start);
            let (base, offset) = self.guard.function.split_offset(start);
            let base = base.unwrap_or(self.guard.function.word(0));
            for &(other_data, other_base, other_offset) in
                writes.iter().chain(reads.iter().filter(|_| op.code.has_effect()))
            {
                let distance = self.guard.pure(Pure::Sub, &[base, other_base]);
                let is_clear = self.guard.with(Pure::Cmp(Cond::Ne), distance, 1 + other_offset - offset);
                let is_other = self.guard.pure(Pure::Cmp(Cond::Ne), &[data, other_data]);
                let is_safe = self.guard.pure(Pure::Either, &[is_other, is_clear]);
                self.guard.require(is_safe);
                self.guard.tests.filter(|&tests| tests <= MOST_TESTS)?;
            }
            if op.code.has_effect() { &mut writes } else { &mut reads }.push((data, base, offset));
        }
        Some(())
    }

    /// Fills the wide block, and has `done` combine the lanes of each accumulator.
    pub fn build(mut self, copies: usize, done: Block) -> Option<Body> {
        let (subject, narrow) = (self.guard.subject, self.narrow.clone());
        let (entry, back) =
            (subject.entry_edge(self.guard.function).clone(), subject.back_edge(self.guard.function).clone());
        let params = self.guard.function[self.wide].params.clone();
        let mut body = Body { starts: entry.args.clone(), nexts: params.clone(), results: params.clone() };
        let carried: Vec<_> = (0..params.len()).filter_map(|index| Some((index, self.reductions[index]?))).collect();
        self.scalars = narrow.params.iter().copied().zip(params).collect();
        for copy in 0..copies as i64 {
            self.copy = copy;
            self.vectors = carried.iter().map(|&(index, _)| (narrow.params[index], body.nexts[index])).collect();
            narrow
                .ops
                .iter()
                .filter(|&value| !narrow.exit.args.contains(value))
                .try_for_each(|&value| self.op(value))?;
            carried.iter().for_each(|&(index, _)| body.nexts[index] = self.vectors[&back.args[index]]);
        }
        for (index, &param) in narrow.params.iter().enumerate() {
            let Some(pure) = self.reductions[index] else {
                let distance = self.guard.step(param)? * LANES * copies as i64;
                body.nexts[index] = self.out().with(Pure::Add, body.nexts[index], distance);
                body.results[index] = body.nexts[index];
                continue;
            };
            let neutral = self.guard.function.word(pure.neutral()?);
            body.starts[index] = self.guard.add(Opcode::Pair, &[neutral, neutral]);
            let mut out = At(self.guard.function, done);
            body.results[index] = (0..LANES as u8).fold(entry.args[index], |total, lane| {
                let part = out.add(Opcode::Lane(lane), &[body.nexts[index]]);
                out.pure(pure, &[total, part])
            });
        }
        Some(body)
    }

    fn out(&mut self) -> At<'_> {
        At(self.guard.function, self.wide)
    }

    fn lanes(&mut self, pure: Pure, args: &[Value]) -> Value {
        self.out().add(Opcode::Lanes(pure), args)
    }

    fn op(&mut self, value: Value) -> Option<()> {
        let op = self.guard.function[value].clone();
        if self.guard.step(value).is_some() {
            if self.copy == 0 {
                let args: Args = op.args.iter().map(|arg| self.scalars.get(arg).copied().unwrap_or(*arg)).collect();
                let scalar = self.out().add(op.code, &args);
                self.scalars.insert(value, scalar);
            }
            return Some(());
        }
        let vector = match op.code {
            Opcode::Element(_) | Opcode::SafeElement(_) => {
                let args = [self.guard.invariant(op.args[0])?, self.scalar(op.args[1])?];
                self.out().add(Opcode::Element(Width::Vector), &args)
            }
            Opcode::SetElement(_) => {
                let args = [self.guard.invariant(op.args[0])?, self.scalar(op.args[1])?, self.numbers(op.args[2])?];
                self.out().add(Opcode::SetElement(Width::Vector), &args)
            }
            Opcode::Pure(pure) if has_vector_form(pure) => {
                self.masks.extend(pure.gives_bool().then_some(value));
                self.pure(pure, &op.args)?
            }
            _ => return None,
        };
        self.vectors.insert(value, vector);
        Some(())
    }

    fn pure(&mut self, pure: Pure, args: &[Value]) -> Option<Value> {
        let operands: Args = match pure {
            Pure::Shl | Pure::Shr | Pure::Sar => [self.numbers(args[0])?, self.guard.invariant(args[1])?][..].into(),
            Pure::Select => [self.mask(args[0])?, self.numbers(args[1])?, self.numbers(args[2])?][..].into(),
            Pure::Both | Pure::Either | Pure::Not => args.iter().map(|&arg| self.mask(arg)).collect::<Option<_>>()?,
            // True is -1.
            Pure::Add if self.masks.contains(&args[1]) => {
                let operands = [self.numbers(args[0])?, self.mask(args[1])?];
                return Some(self.lanes(Pure::Sub, &operands));
            }
            _ => args.iter().map(|&arg| self.numbers(arg)).collect::<Option<_>>()?,
        };
        Some(self.lanes(pure, &operands))
    }

    /// A linear value in the first lane of the current copy.
    fn scalar(&mut self, value: Value) -> Option<Value> {
        let (base, distance) = (*self.scalars.get(&value)?, self.guard.step(value)? * LANES * self.copy);
        Some(self.out().with(Pure::Add, base, distance))
    }

    fn pair(&mut self, first: i64, second: i64) -> Value {
        let args = [first, second].map(|int| self.guard.function.int(int));
        self.guard.add(Opcode::Pair, &args)
    }

    /// `value` in each lane, with 1 for true.
    fn numbers(&mut self, value: Value) -> Option<Value> {
        if let Some(&vector) = self.vectors.get(&value) {
            let zero = self.masks.contains(&value).then(|| self.pair(0, 0));
            return Some(zero.map_or(vector, |zero| self.lanes(Pure::Sub, &[zero, vector])));
        }
        if let Some(same) = self.guard.invariant(value) {
            return Some(self.guard.add(Opcode::Pair, &[same, same]));
        }
        let (first, step) = (self.scalar(value)?, self.guard.step(value)?);
        let operands = [self.out().add(Opcode::Pair, &[first, first]), self.pair(0, step)];
        let vector = self.lanes(Pure::Add, &operands);
        self.vectors.insert(value, vector);
        Some(vector)
    }

    fn mask(&mut self, value: Value) -> Option<Value> {
        if self.masks.contains(&value) {
            return self.vectors.get(&value).copied();
        }
        let operands = [self.pair(0, 0), self.numbers(value)?];
        Some(self.lanes(Pure::Sub, &operands))
    }
}
