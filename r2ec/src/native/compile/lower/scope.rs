//! Variables, and how a function gets at those of the functions around it.

use indexmap::IndexSet;
use r2ec_core::internal::erased::Var;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Lowering;
use crate::native::abi::Word;
use crate::native::compile::ir::{Block, Function, FunctionId, Value};

/// A function under construction. The members of a `let rec` take turns in one frame.
pub struct Frame {
    pub function: Function,
    pub block: Block,
    pub captures: IndexSet<Place, FxBuildHasher>,
    /// The word of the environment that holds the first capture.
    pub first_capture: usize,
}

/// Something that can be captured.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Place(usize);

#[derive(Clone, Copy)]
pub enum Content {
    /// A value of the function at this depth.
    Local(usize, Value),
    Constant(Word),
}

/// What a variable stands for.
#[derive(Clone, Copy)]
pub enum Meaning {
    Value(Place),
    /// A variable of code that is being built. The place holds its id.
    Future(Place),
    Function(Known),
}

/// A function whose definition is in sight.
#[derive(Clone, Copy)]
pub struct Known {
    pub id: FunctionId,
    pub arity: usize,
    pub environment: Place,
    /// Whether the environment is also its closure.
    pub flat: bool,
}

#[derive(Default)]
pub struct Scope {
    places: Vec<Content>,
    meanings: FxHashMap<u64, Meaning>,
    shadowed: Vec<(u64, Option<Meaning>)>,
}

impl Frame {
    pub fn new(first_capture: usize) -> Self {
        Self { function: Function::default(), block: Block::ENTRY, captures: IndexSet::default(), first_capture }
    }
}

impl Scope {
    pub fn add(&mut self, content: Content) -> Place {
        self.places.push(content);
        Place(self.places.len() - 1)
    }

    pub fn set(&mut self, place: Place, content: Content) {
        self.places[place.0] = content;
    }

    pub fn bind(&mut self, var: &Var, meaning: Meaning) {
        self.shadowed.push((var.id, self.meanings.insert(var.id, meaning)));
    }

    pub fn get(&self, var: &Var) -> Option<Meaning> {
        self.meanings.get(&var.id).copied()
    }

    /// The number of bindings in force.
    pub fn height(&self) -> usize {
        self.shadowed.len()
    }

    /// Ends the bindings made since [`Scope::height`] was `height`.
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

    pub(super) fn content(&mut self, value: Value) -> Content {
        self.function().as_word(value).map_or(Content::Local(self.frames.len(), value), Content::Constant)
    }

    pub(super) fn place(&mut self, value: Value) -> Place {
        let content = self.content(value);
        self.scope.add(content)
    }

    pub(super) fn bind(&mut self, var: &Var, value: Value) {
        let place = self.place(value);
        self.scope.bind(var, Meaning::Value(place));
    }

    pub(super) fn read(&mut self, place: Place) -> Value {
        match self.scope.places[place.0] {
            Content::Constant(word) => self.word(word),
            Content::Local(depth, value) if depth == self.frames.len() => value,
            Content::Local(..) => {
                let frame = self.frame();
                let index = frame.first_capture + frame.captures.insert_full(place).0;
                self.field(Value::ENVIRONMENT, index)
            }
        }
    }

    /// The value of a present variable, or the id of a future one.
    pub(super) fn variable(&mut self, var: &Var) -> Value {
        match self.scope.get(var) {
            Some(Meaning::Value(place) | Meaning::Future(place)) => self.read(place),
            Some(Meaning::Function(known)) => self.closure(known),
            None => {
                let word = self.unit.linker.variable(var).unwrap_or(var.id);
                self.word(word)
            }
        }
    }
}
