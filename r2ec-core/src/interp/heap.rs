//! The store, and the reserved names.
//!
//! Objects sit in one vector and refer to each other by index. That makes the hard cases easy:
//! dropping the store never recurses, cycles need no care, and marking from the roots both finds
//! the garbage and measures what is live. Allocation never collects; the evaluator does, between
//! steps.

use std::num::NonZeroU32;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::value::{Address, CodeObject, Object, RuntimeValue};
use crate::erased::{Table, Term, Var};
use crate::literal::Literal;
use crate::machine::Fault;

/// Memory that may be allocated between collections however little is live.
const NURSERY: usize = 1 << 20;

/// The paper's `S` and `N`.
pub struct Heap {
    /// The first is never used, so that no address is zero.
    objects: Vec<Object>,
    free: Vec<Address>,
    /// Bytes that were live at the last collection or have been allocated since.
    used: usize,
    /// The value of `used` at which a collection is due.
    threshold: usize,
    /// Every name below this one is reserved.
    next_name: u64,
    /// The value of each table, by its address, for as long as something else keeps that alive.
    table_values: FxHashMap<usize, Address>,
    /// The other way round. It keeps each table alive, so that no other gets its address.
    tables: FxHashMap<Address, Table>,
}

/// What a collection found live, in bytes.
pub struct Census {
    pub total: usize,
    pub environments: usize,
}

impl Default for Heap {
    fn default() -> Self {
        Self {
            objects: vec![Object::Free],
            free: Vec::new(),
            used: 0,
            threshold: 0,
            next_name: Var::FIRST_FRESH,
            table_values: FxHashMap::default(),
            tables: FxHashMap::default(),
        }
    }
}

/// The paper's Fail, where `expected` was needed and something else came.
pub fn not_a(expected: &str) -> Fault {
    Fault::Stuck(format!(
        "this needs {expected}, and got another kind of value"
    ))
}

impl Heap {
    /// The name that [`Heap::gensym`] will give next. Names are consecutive.
    pub fn next_name(&self) -> u64 {
        self.next_name
    }

    pub fn gensym(&mut self) -> u64 {
        self.next_name += 1;
        self.next_name - 1
    }

    pub fn place(&mut self, object: Object) -> Address {
        self.used += size_of::<Object>() + object.extra_size();
        if let Some(address) = self.free.pop() {
            *self.at_mut(address) = object;
            return address;
        }
        let index = u32::try_from(self.objects.len())
            .ok()
            .and_then(NonZeroU32::new);
        self.objects.push(object);
        Address(index.expect("the memory limit keeps the store below 2^32 objects"))
    }

    pub fn alloc(&mut self, object: Object) -> RuntimeValue {
        RuntimeValue::Object(self.place(object))
    }

    /// Code of one new node, made of `parts`.
    pub fn alloc_code(&mut self, term: Term, parts: &[RuntimeValue]) -> RuntimeValue {
        self.alloc(Object::Code(CodeObject {
            term,
            parts: parts.into(),
            nodes: 1,
        }))
    }

    pub fn literal(&mut self, literal: &Literal) -> RuntimeValue {
        match literal {
            Literal::Unit => RuntimeValue::Unit,
            Literal::Bool(value) => RuntimeValue::Bool(*value),
            Literal::Int(value) => RuntimeValue::Int(*value),
            Literal::Float(value) => RuntimeValue::Float(*value),
            Literal::Char(value) => RuntimeValue::Char(*value),
            Literal::Sized(kind, word) => RuntimeValue::Sized(*kind, *word),
            Literal::Float32(value) => RuntimeValue::Float32(*value),
            Literal::String(text) => {
                let value = self.alloc(Object::String(Arc::clone(text)));
                // The text is shared, not copied.
                self.used -= text.len();
                value
            }
        }
    }

    /// The constant that gives `value`, if one does.
    pub fn as_literal(&self, value: RuntimeValue) -> Option<Literal> {
        Some(match value {
            RuntimeValue::Unit => Literal::Unit,
            RuntimeValue::Bool(value) => Literal::Bool(value),
            RuntimeValue::Int(value) => Literal::Int(value),
            RuntimeValue::Float(value) => Literal::Float(value),
            RuntimeValue::Char(value) => Literal::Char(value),
            RuntimeValue::Sized(kind, word) => Literal::Sized(kind, word),
            RuntimeValue::Float32(value) => Literal::Float32(value),
            RuntimeValue::Opaque(_) => return None,
            RuntimeValue::Object(address) => match self.at(address) {
                Object::String(text) => Literal::String(Arc::clone(text)),
                _ => return None,
            },
        })
    }

    pub fn at(&self, address: Address) -> &Object {
        &self.objects[address.0.get() as usize]
    }

    pub fn at_mut(&mut self, address: Address) -> &mut Object {
        &mut self.objects[address.0.get() as usize]
    }

    pub fn object(&self, value: RuntimeValue) -> Option<&Object> {
        if let RuntimeValue::Object(address) = value {
            Some(self.at(address))
        } else {
            None
        }
    }

    pub fn object_mut(&mut self, value: RuntimeValue) -> Option<&mut Object> {
        if let RuntimeValue::Object(address) = value {
            Some(self.at_mut(address))
        } else {
            None
        }
    }

    /// The parts of a tuple, array or case. Other values have none.
    pub fn parts(&self, value: RuntimeValue) -> &[RuntimeValue] {
        match self.object(value) {
            Some(
                Object::Tuple(parts)
                | Object::Array(parts, _)
                | Object::Iarray(parts)
                | Object::Case(_, parts),
            ) => parts,
            _ => &[],
        }
    }

    /// The value that was lifted to make `table`, or was last built from it, if that is alive.
    pub fn value_of_table(&self, table: &Table) -> Option<RuntimeValue> {
        let address = self.table_values.get(&table.address())?;
        Some(RuntimeValue::Object(*address))
    }

    pub fn remember_table(&mut self, table: &Table, value: Address) {
        self.table_values.insert(table.address(), value);
        self.tables.insert(value, table.clone());
    }

    /// The table that stands for `value`, if it has been lifted before.
    pub fn table_of_value(&self, value: Address) -> Option<&Table> {
        self.tables.get(&value)
    }

    /// The paper's `toQuote`.
    pub fn to_quote(&self, value: RuntimeValue) -> Result<&Term, Fault> {
        match self.object(value) {
            Some(Object::Code(code)) => Ok(&code.term),
            _ => Err(not_a("code")),
        }
    }

    /// Counts memory that an object has gained since it was allocated.
    pub fn charge(&mut self, bytes: usize) {
        self.used += bytes;
    }

    /// Whether to collect before allocating `bytes` more.
    pub fn is_due(&self, bytes: usize) -> bool {
        self.used.saturating_add(bytes) > self.threshold
    }

    /// Frees what `roots` do not reach. The next collection is due early enough to notice a program
    /// that passes `limit` by an eighth, and late enough to cost O(1) for each byte allocated.
    pub fn collect(
        &mut self,
        roots: impl Iterator<Item = RuntimeValue>,
        limit: usize,
        eager: bool,
    ) -> Census {
        let (marked, census) = self.mark(roots);
        self.sweep(&marked);
        let live = census.total;
        // A sweep visits every location, so a large store with little in it must wait longer too.
        let relaxed = live
            .max(NURSERY)
            .max(self.objects.len() * 16)
            .min(limit.saturating_sub(live));
        self.used = live;
        self.threshold = live
            + if eager {
                live / 8
            } else {
                relaxed.max(live / 8)
            };
        census
    }

    fn mark(&self, mut roots: impl Iterator<Item = RuntimeValue>) -> (Vec<bool>, Census) {
        let mut marked = vec![false; self.objects.len()];
        let mut census = Census {
            total: 0,
            environments: 0,
        };
        let mut texts = FxHashSet::default();
        let mut pending = Vec::new();
        let mut reach = |pending: &mut Vec<Address>, value| {
            if let RuntimeValue::Object(address) = value
                && !std::mem::replace(&mut marked[address.0.get() as usize], true)
            {
                pending.push(address);
            }
        };
        loop {
            while let Some(address) = pending.pop() {
                let object = self.at(address);
                let mut size = size_of::<Object>() + object.extra_size();
                match object {
                    Object::Entry(_) => census.environments += size,
                    // Text that several strings share is counted once.
                    Object::String(text)
                        if Arc::strong_count(text) > 1 && !texts.insert(text.as_ptr()) =>
                    {
                        size -= text.len();
                    }
                    _ => {}
                }
                census.total += size;
                object.for_each_reference(|value| reach(&mut pending, value));
            }
            match roots.next() {
                Some(root) => reach(&mut pending, root),
                None => return (marked, census),
            }
        }
    }

    fn sweep(&mut self, marked: &[bool]) {
        let is_live = |value: &Address| marked[value.0.get() as usize];
        self.table_values.retain(|_, value| is_live(value));
        self.tables.retain(|value, _| is_live(value));
        self.objects.truncate(
            marked
                .iter()
                .rposition(|&live| live)
                .map_or(1, |last| last + 1),
        );
        self.objects
            .shrink_to(self.objects.len() * 2 + NURSERY / size_of::<Object>() * 2);
        self.free.clear();
        self.free.shrink_to(self.objects.capacity());
        let mut index = self.objects.len() as u32;
        while let Some(address) = NonZeroU32::new(index - 1) {
            index -= 1;
            if !marked[index as usize] {
                self.objects[index as usize] = Object::Free;
                self.free.push(Address(address));
            }
        }
    }
}
