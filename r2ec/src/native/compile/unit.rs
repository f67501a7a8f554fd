//! The functions that are compiled together, and what is known about the constants that they
//! mention.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::archive::Note;
use super::generator::CodeGenerator;
use super::ir::{Function, FunctionId, Opcode};
use crate::native::abi::{self, ADDRESSES, Linker, Options, Word, closure};
use crate::native::budget::{Budget, entry_memory, vector_memory};

/// What is being compiled.
pub struct Unit<'a> {
    pub linker: &'a mut dyn Linker,
    pub(super) generator: &'a dyn CodeGenerator,
    /// It is charged for the [memory](Function::memory) of every function.
    pub budget: &'a Budget,
    pub options: Options,
    pub functions: Vec<Function>,
    /// The closure of each function that captures nothing.
    pub closures: FxHashMap<FunctionId, Word>,
    /// The function and arity of each of those closures.
    statics: FxHashMap<Word, (FunctionId, usize)>,
    /// The words of the constant objects made for this unit.
    objects: FxHashMap<Word, Vec<Word>>,
}

impl<'a> Unit<'a> {
    pub(super) fn new(
        linker: &'a mut dyn Linker,
        generator: &'a dyn CodeGenerator,
        budget: &'a Budget,
        options: Options,
    ) -> Self {
        let (closures, statics, objects) = Default::default();
        Self {
            linker,
            generator,
            budget,
            options,
            functions: Vec::new(),
            closures,
            statics,
            objects,
        }
    }

    pub fn add(&mut self, function: Function) -> FunctionId {
        self.budget.charge(function.memory());
        self.functions.push(function);
        FunctionId::new(self.functions.len() - 1)
    }

    /// Takes a function out, and stops counting its memory.
    pub fn take(&mut self, id: FunctionId) -> Function {
        self.replace(id, Function::default())
    }

    pub fn replace(&mut self, id: FunctionId, function: Function) -> Function {
        self.budget
            .resize(self.functions[id.index()].memory(), function.memory());
        std::mem::replace(&mut self.functions[id.index()], function)
    }

    /// The closure of a function that captures nothing.
    pub fn static_closure(&mut self, id: FunctionId, arity: usize) -> Word {
        *self.closures.entry(id).or_insert_with(|| {
            let word = self.linker.closure(arity);
            self.budget.charge(
                entry_memory::<(FunctionId, Word)>() + entry_memory::<(Word, FunctionId, usize)>(),
            );
            self.statics.insert(word, (id, arity));
            word
        })
    }

    /// A constant object.
    pub fn object(&mut self, words: Vec<Word>) -> Word {
        let object = self.linker.object(&words);
        self.budget
            .charge(entry_memory::<(Word, Vec<Word>)>() + vector_memory(&words));
        self.objects.insert(object, words);
        object
    }

    /// Word `index` of a constant, if it never changes.
    pub fn load(&mut self, object: Word, index: usize) -> Option<Opcode> {
        match (self.statics.get(&object), index) {
            (Some(&(id, _)), closure::CODE) => Some(Opcode::Code(id)),
            (Some(&(_, arity)), closure::ARITY) => Some(Opcode::Const(arity as Word)),
            (Some(_), _) => None,
            (None, _) => match self.objects.get(&object) {
                Some(words) => words.get(index).copied().map(Opcode::Const),
                None => self.linker.load(object, index).map(Opcode::Const),
            },
        }
    }

    /// Whether `word` is a closure whose code can be looked at.
    pub fn is_closure(&mut self, word: Word) -> bool {
        self.statics.contains_key(&word) || self.note(word).is_some()
    }

    /// The note on the code of a closure from an earlier unit.
    pub fn note(&mut self, closure: Word) -> Option<Arc<Note>> {
        let note: abi::Note = self.linker.note(closure)?;
        note.downcast().ok()
    }

    /// The functions that `root`, a constant, leads to.
    pub fn reachable(
        &mut self,
        root: Opcode,
        mut prepare: impl FnMut(&mut Self, FunctionId),
    ) -> Vec<FunctionId> {
        let (mut found, mut seen, mut pending) = (Vec::new(), FxHashSet::default(), vec![root]);
        while let Some(constant) = pending.pop() {
            if !seen.insert(constant) {
                continue;
            }
            match constant {
                Opcode::Code(id) => {
                    prepare(self, id);
                    found.push(id);
                    pending.extend(constants(&self.functions[id.index()]));
                }
                Opcode::Const(word) => {
                    pending.extend(self.statics.get(&word).map(|&(id, _)| Opcode::Code(id)));
                    pending.extend(
                        self.objects
                            .get(&word)
                            .into_iter()
                            .flatten()
                            .copied()
                            .map(Opcode::Const),
                    );
                }
                _ => {}
            }
        }
        found
    }
}

/// The constants that `function` uses and that could be addresses, once each.
pub fn constants(function: &Function) -> impl Iterator<Item = Opcode> {
    let mut seen = vec![false; function.value_count()];
    let operands = function
        .block_ids()
        .flat_map(|block| function.operands(block));
    let first =
        operands.filter(move |operand| !std::mem::replace(&mut seen[operand.index()], true));
    first.map(|operand| function[operand].code).filter(|code| {
        matches!(code, Opcode::Code(_)) || code.word().is_some_and(|word| word >= ADDRESSES.start)
    })
}
