//! Which values go in float registers.
//!
//! The type decides, unless it is only a word. Inlining leaves such values next to float
//! arithmetic:
//!
//! ```text
//! block1(sum: word):                      from `Array.fold_left (+.)`
//!   x: word = element.word data, i
//!   next: f64 = float_add sum, x
//!   jump block1(next)
//! ```
//!
//! A word goes in a float register if any value that it flows from or into is a float, or is used
//! as one. This does not change its type, so the collector is still told of it, and a wrong choice
//! would only cost a move between registers.
//!
//! An `f32` register has room for only half a word, so there a wrong choice would lose bits. A word
//! goes in one only if all that flows into it is an `f32`.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::native::compile::ir::{Function, MachineType, Opcode, Pure, RegisterKind, ValueId};

/// The kind of register for each value, or for each lane of a vector.
pub fn register_kinds(function: &Function) -> Vec<RegisterKind> {
    let kind = |is_f64| {
        if is_f64 {
            RegisterKind::F64
        } else {
            RegisterKind::Integer
        }
    };
    let mut kinds: Vec<_> = f64_registers(function).into_iter().map(kind).collect();
    for value in f32_registers(function) {
        kinds[value.index()] = RegisterKind::F32;
    }
    kinds
}

/// The `f32`s, and the words that only they and small constants flow into.
fn f32_registers(function: &Function) -> FxHashSet<ValueId> {
    let mut pending: Vec<_> = (0..function.value_count())
        .map(ValueId::new)
        .filter(|&value| function.type_of(value) == MachineType::F32)
        .collect();
    if pending.is_empty() {
        return FxHashSet::default();
    }
    let mut targets: FxHashMap<ValueId, Vec<ValueId>> = FxHashMap::default();
    for (source, target) in flows(function) {
        if function.type_of(target) == MachineType::Word {
            targets.entry(source).or_default().push(target);
        }
    }
    let targets_of = |value: ValueId| targets.get(&value).into_iter().flatten().copied();
    let mut chosen = FxHashSet::default();
    while let Some(value) = pending.pop() {
        if chosen.insert(value) {
            pending.extend(targets_of(value));
        }
    }
    let is_small = |value| function.as_word(value).is_some_and(|word| word >> 32 == 0);
    let others = targets.keys().copied();
    pending.extend(others.filter(|&source| !chosen.contains(&source) && !is_small(source)));
    while let Some(value) = pending.pop() {
        pending.extend(targets_of(value).filter(|target| chosen.remove(target)));
    }
    chosen
}

/// Each value that a parameter or a selection may get, with that parameter or selection.
fn flows(function: &Function) -> impl Iterator<Item = (ValueId, ValueId)> {
    let edges = function
        .blocks
        .iter()
        .flat_map(|block| &block.terminator.edges);
    let passed = edges.flat_map(|edge| {
        let params = function[edge.to].params.iter().copied();
        edge.args.iter().copied().zip(params)
    });
    let selections = function.placed().filter(|&value| {
        matches!(
            function[value].code,
            Opcode::Pure(Pure::Select) | Opcode::Lanes(Pure::Select)
        )
    });
    passed
        .chain(selections.flat_map(|value| [1, 2].map(|side| (function[value].args[side], value))))
}

/// Whether each value goes in an `f64` register, or in a vector of them.
fn f64_registers(function: &Function) -> Vec<bool> {
    let lane = |index: usize| function.type_of(ValueId::new(index)).lane();
    let mut sets = DisjointSets((0..function.value_count()).collect());
    let mut floats: Vec<_> = (0..function.value_count())
        .filter(|&index| lane(index) == MachineType::F64)
        .collect();
    let mut join = |a: ValueId, b: ValueId| {
        if !function.is_constant(b) {
            let (a, b) = (sets.find(a.index()), sets.find(b.index()));
            sets.0[a] = b;
        }
    };
    for value in function.placed() {
        let args = &function[value].args;
        match function[value].code {
            Opcode::Pair | Opcode::Lane(_) => args.iter().for_each(|&arg| join(value, arg)),
            Opcode::Pure(pure) | Opcode::Lanes(pure)
                if pure.float_operands() == Some(MachineType::F64) =>
            {
                floats.extend(args.iter().map(|arg| arg.index()))
            }
            _ => {}
        }
    }
    flows(function).for_each(|(source, target)| join(target, source));
    let mut has_float = vec![false; function.value_count()];
    floats
        .into_iter()
        .for_each(|index| has_float[sets.find(index)] = true);
    let is_float = |index| {
        lane(index) == MachineType::F64
            || (lane(index) == MachineType::Word && has_float[sets.find(index)])
    };
    (0..has_float.len()).map(is_float).collect()
}

/// Union-find with path halving.
struct DisjointSets(Vec<usize>);

impl DisjointSets {
    fn find(&mut self, mut index: usize) -> usize {
        while self.0[index] != index {
            self.0[index] = self.0[self.0[index]];
            index = self.0[index];
        }
        index
    }
}
