//! Variables, and how a function gets at those of the functions around it.
//!
//! In `fun a -> let b = f a in fun x -> b + x`, the name `b` stands for a place that holds a value
//! of the outer function. When the inner one reads that place, it adds it to its captures and reads
//! its own environment instead. The outer one later fills that environment from the same list.

use indexmap::IndexSet;
use r2ec_core::internal::erased::Var;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Lowering;
use crate::native::abi::{Origin, Word};
use crate::native::budget::table_memory;
use crate::native::compile::ir::{BlockId, Function, FunctionId, MachineType, ValueId};

/// A function under construction. The members of a `let rec` take turns in one frame.
pub struct FunctionFrame {
    pub function: Function,
    pub block: BlockId,
    /// The anchor of `block`, once something has needed one.
    pub anchor: Option<ValueId>,
    pub captures: IndexSet<BindingId, FxBuildHasher>,
    /// The word of the environment that holds the first capture.
    pub first_capture: usize,
    /// What the budget has been charged for `function`.
    pub charged: usize,
}

/// Something that can be captured.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BindingId(usize);

#[derive(Clone, Copy)]
pub enum BindingContent {
    /// A value of the function at this depth.
    Local(usize, ValueId, MachineType),
    Constant(Word),
}

/// What a variable stands for.
#[derive(Clone, Copy)]
pub enum VariableMeaning {
    Value(BindingId),
    /// A variable of code that is being built. The place holds its id.
    Future(BindingId),
    Function(KnownFunction),
}

/// A function whose definition is in sight.
#[derive(Clone, Copy)]
pub struct KnownFunction {
    pub id: FunctionId,
    pub arity: usize,
    pub environment: BindingId,
    /// Whether the environment is also its closure.
    pub flat: bool,
}

#[derive(Default)]
pub struct VariableScope {
    places: Vec<BindingContent>,
    meanings: FxHashMap<u64, VariableMeaning>,
    shadowed: Vec<(u64, Option<VariableMeaning>)>,
    /// What the program calls the places that are captured.
    pub origins: FxHashMap<BindingId, Origin>,
}

impl FunctionFrame {
    pub fn new(first_capture: usize) -> Self {
        let (function, captures) = Default::default();
        Self {
            function,
            block: BlockId::ENTRY,
            anchor: None,
            captures,
            first_capture,
            charged: 0,
        }
    }
}

impl VariableScope {
    pub fn add(&mut self, content: BindingContent) -> BindingId {
        self.places.push(content);
        BindingId(self.places.len() - 1)
    }

    pub fn content(&self, place: BindingId) -> BindingContent {
        self.places[place.0]
    }

    pub fn set(&mut self, place: BindingId, content: BindingContent) {
        self.places[place.0] = content;
    }

    pub fn bind(&mut self, var: &Var, meaning: VariableMeaning) {
        self.shadowed
            .push((var.id, self.meanings.insert(var.id, meaning)));
    }

    pub fn get(&self, var: &Var) -> Option<VariableMeaning> {
        self.meanings.get(&var.id).copied()
    }

    /// The bytes that it takes.
    pub fn memory(&self) -> usize {
        size_of_val(&self.places[..])
            + size_of_val(&self.shadowed[..])
            + table_memory::<(u64, VariableMeaning)>(self.meanings.capacity())
            + table_memory::<(BindingId, Origin)>(self.origins.capacity())
    }

    /// The number of bindings in force.
    pub fn height(&self) -> usize {
        self.shadowed.len()
    }

    /// Ends the bindings made since [`VariableScope::height`] was `height`.
    pub fn unwind(&mut self, height: usize) {
        for (id, meaning) in self.shadowed.drain(height..).rev() {
            match meaning {
                Some(meaning) => self.meanings.insert(id, meaning),
                None => self.meanings.remove(&id),
            };
        }
    }
}

impl Lowering<'_, '_> {
    /// Runs `work`, and ends the bindings that it made.
    pub(super) fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let height = self.scope.height();
        let result = work(self);
        self.scope.unwind(height);
        result
    }

    pub(super) fn content(&mut self, value: ValueId) -> BindingContent {
        let local = BindingContent::Local(self.frames.len(), value, self.function().type_of(value));
        self.function()
            .as_word(value)
            .map_or(local, BindingContent::Constant)
    }

    pub(super) fn place(&mut self, value: ValueId) -> BindingId {
        let content = self.content(value);
        self.scope.add(content)
    }

    pub(super) fn bind(&mut self, var: &Var, value: ValueId) {
        let place = self.place(value);
        self.scope.bind(var, VariableMeaning::Value(place));
    }

    /// What `place` holds. If it belongs to an outer function, the current one captures it.
    pub(super) fn read(&mut self, place: BindingId) -> ValueId {
        match self.scope.places[place.0] {
            BindingContent::Constant(word) => self.word(word),
            BindingContent::Local(depth, value, _) if depth == self.frames.len() => value,
            BindingContent::Local(_, _, ty) => {
                let frame = self.frame();
                let index = frame.first_capture + frame.captures.insert_full(place).0;
                self.field(ValueId::ENVIRONMENT, index, ty)
            }
        }
    }

    /// The value of a variable. A future variable has none, so here it is as unbound as one that
    /// nothing binds.
    pub(super) fn variable(&mut self, var: &Var) -> ValueId {
        let word = match self.scope.get(var) {
            Some(VariableMeaning::Value(place)) => return self.read(place),
            Some(VariableMeaning::Function(known)) => return self.closure(known),
            Some(VariableMeaning::Future(_)) => None,
            None => self.unit.linker.variable(var),
        };
        if word.is_none() {
            self.unbound.get_or_insert_with(|| var.name.clone());
        }
        self.word(word.unwrap_or(0))
    }

    /// What a quotation keeps of a variable: the value of a present one, or the id of a future one.
    pub(super) fn quoted_variable(&mut self, var: &Var) -> ValueId {
        match self.scope.get(var) {
            Some(VariableMeaning::Future(place)) => self.read(place),
            // Code that is run inside a splice may quote the variables of the code that is being
            // built. If it is bound nowhere, it is refused when the quotation is compiled in its
            // turn.
            None if self.unit.linker.variable(var).is_none()
                && self.unit.linker.is_generated(var) =>
            {
                self.word(var.id)
            }
            _ => self.variable(var),
        }
    }
}
