//! Comparing, hashing and lifting. Data can be deep, and exponentially larger than its memory, so
//! these keep their own stack and pay for each node.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};

use super::evaluator::Evaluator;
use super::heap::not_a;
use super::value::{CodeObject, Object, RuntimeValue};
use crate::erased::{Elements, Kind, Table, Term};
use crate::machine::Fault;
use crate::source::Span;
use crate::stack::grow;
use crate::types::Form;

/// The value of each constant that has been built, by the address of its term.
type BuiltConstants = FxHashMap<usize, RuntimeValue>;

/// What a comparison makes of NaN.
#[derive(Clone, Copy, PartialEq)]
pub enum NanOrder {
    Unordered,
    Least,
}

impl NanOrder {
    fn compare(self, a: f64, b: f64) -> Option<Ordering> {
        a.partial_cmp(&b)
            .or_else(|| (self == Self::Least).then(|| b.is_nan().cmp(&a.is_nan())))
    }
}

/// What a float is hashed as. Adding zero makes the two zeros one.
fn float_key(value: f64) -> Option<u64> {
    (!value.is_nan()).then(|| (value + 0.0).to_bits())
}

fn not_data() -> Fault {
    not_a("data")
}

impl Evaluator<'_> {
    /// The order of two values, or nothing if an unordered NaN comes before the first difference.
    pub fn compare(
        &mut self,
        a: RuntimeValue,
        b: RuntimeValue,
        nan: NanOrder,
    ) -> Result<Option<Ordering>, Fault> {
        let (mut pair, mut pending) = ((a, b), Vec::new());
        loop {
            let order = match pair {
                (RuntimeValue::Int(a), RuntimeValue::Int(b)) => Some(a.cmp(&b)),
                (RuntimeValue::Unit, RuntimeValue::Unit) => Some(Ordering::Equal),
                (RuntimeValue::Bool(a), RuntimeValue::Bool(b)) => Some(a.cmp(&b)),
                (RuntimeValue::Char(a), RuntimeValue::Char(b)) => Some(a.cmp(&b)),
                (RuntimeValue::Float(a), RuntimeValue::Float(b)) => nan.compare(a, b),
                (RuntimeValue::Float32(a), RuntimeValue::Float32(b)) => {
                    nan.compare(a.into(), b.into())
                }
                (RuntimeValue::Sized(own, a), RuntimeValue::Sized(kind, b)) if own == kind => {
                    Some(kind.value(a).cmp(&kind.value(b)))
                }
                (a, b) => Some(self.compare_objects(a, b, &mut pending)?),
            };
            match (order, pending.pop()) {
                (Some(Ordering::Equal), Some(next)) => pair = next,
                _ => return Ok(order),
            }
        }
    }

    /// Compares the outermost layers, and if they are equal leaves the parts in `pending`.
    fn compare_objects(
        &mut self,
        a: RuntimeValue,
        b: RuntimeValue,
        pending: &mut Vec<(RuntimeValue, RuntimeValue)>,
    ) -> Result<Ordering, Fault> {
        let (left, right) = match (self.data(a)?, self.data(b)?) {
            (Object::String(a), Object::String(b)) => {
                let (order, length) = (a.cmp(b), a.len().min(b.len()));
                return self.spend_on(length).map(|()| order);
            }
            (Object::Case(a, left), Object::Case(b, right)) if a.index() != b.index() => {
                return Ok((!left.is_empty(), a.index()).cmp(&(!right.is_empty(), b.index())));
            }
            (Object::Iarray(left), Object::Iarray(right)) if left.len() != right.len() => {
                return Ok(left.len().cmp(&right.len()));
            }
            (Object::Tuple(left), Object::Tuple(right))
            | (Object::Iarray(left), Object::Iarray(right))
            | (Object::Case(_, left), Object::Case(_, right))
                if left.len() == right.len() =>
            {
                (left, right)
            }
            _ => return Err(not_a("two values of one type")),
        };
        pending.extend(left.iter().copied().zip(right.iter().copied()).rev());
        self.spend(left.len() as u64)?;
        Ok(Ordering::Equal)
    }

    pub fn hash(&mut self, value: RuntimeValue) -> Result<i64, Fault> {
        let (mut hasher, mut pending) = (FxHasher::default(), vec![value]);
        while let Some(value) = pending.pop() {
            self.spend(1)?;
            match value {
                RuntimeValue::Unit => {}
                RuntimeValue::Bool(value) => value.hash(&mut hasher),
                RuntimeValue::Int(value) => value.hash(&mut hasher),
                RuntimeValue::Char(value) => value.hash(&mut hasher),
                RuntimeValue::Sized(_, word) => word.hash(&mut hasher),
                RuntimeValue::Float(value) => float_key(value).hash(&mut hasher),
                RuntimeValue::Float32(value) => float_key(value.into()).hash(&mut hasher),
                RuntimeValue::Opaque(_) => return Err(not_data()),
                RuntimeValue::Object(_) => match self.data(value)? {
                    Object::String(text) => {
                        text.hash(&mut hasher);
                        self.spend_on(text.len())?;
                    }
                    object => {
                        if let Object::Case(ctor, _) = object {
                            ctor.index().hash(&mut hasher);
                        }
                        pending.extend(self.heap.parts(value));
                    }
                },
            }
        }
        // The product carries the low bits of the key upward, and the shift brings the best of them
        // back.
        Ok((hasher.finish().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 24).cast_signed())
    }

    /// Code that rebuilds `whole`. What the value shares, the code shares.
    pub fn lift(&mut self, whole: RuntimeValue, span: &Span) -> Result<RuntimeValue, Fault> {
        let (mut lifted, mut terms, mut nodes) = (FxHashMap::default(), Vec::new(), 0);
        // A compound value comes up twice: to queue its parts, and once their terms are in `terms`.
        let mut pending = vec![(whole, false)];
        while let Some((value, has_parts)) = pending.pop() {
            self.spend(1)?;
            let kind = match (self.heap.as_literal(value), value) {
                (Some(literal), _) => Kind::Literal(literal),
                (None, RuntimeValue::Object(address)) if lifted.contains_key(&address) => {
                    terms.push(Term::clone(&lifted[&address]));
                    continue;
                }
                _ if has_parts => self.constructor(
                    value,
                    terms.split_off(terms.len() - self.heap.parts(value).len()),
                ),
                (None, RuntimeValue::Object(address))
                    if let Some(table) = self.heap.table_of_value(address) =>
                {
                    Kind::Table(table.clone())
                }
                _ if let Some(table) = self.table_of_scalars(value) => {
                    self.spend_on(table.len() * size_of::<u64>())?;
                    nodes += table.len() * size_of::<u64>() / Object::NODE_SIZE;
                    Kind::Table(table)
                }
                _ => {
                    self.data(value)?;
                    pending.push((value, true));
                    pending.extend(
                        self.heap
                            .parts(value)
                            .iter()
                            .rev()
                            .map(|part| (*part, false)),
                    );
                    continue;
                }
            };
            nodes += 1;
            if nodes * Object::NODE_SIZE > self.memory_limit() {
                return Err(Fault::OutOfMemory);
            }
            let term = Term::new(kind, span.clone());
            if let RuntimeValue::Object(address) = value {
                match term.kind() {
                    Kind::Literal(_) => {}
                    kind => {
                        if let Kind::Table(table) = kind {
                            self.heap.remember_table(table, address);
                        }
                        lifted.insert(address, term.clone());
                    }
                }
            }
            terms.push(term);
        }
        Ok(self.heap.alloc(Object::Code(CodeObject {
            term: terms.swap_remove(0),
            parts: [whole].into(),
            nodes,
        })))
    }

    fn constructor(&self, value: RuntimeValue, parts: Vec<Term>) -> Kind {
        match self.heap.object(value) {
            Some(Object::Case(ctor, _)) if ctor.decl().definition().form == Form::Record => {
                Kind::Record(ctor.clone(), None, parts.into_iter().enumerate().collect())
            }
            Some(Object::Case(ctor, _)) => Kind::Construct(ctor.clone(), parts),
            Some(Object::Iarray(_)) => Kind::Table(Table::of_terms(parts.into())),
            _ => Kind::Tuple(parts),
        }
    }

    fn table_of_scalars(&self, value: RuntimeValue) -> Option<Table> {
        let Some(Object::Iarray(elements)) = self.heap.object(value) else {
            return None;
        };
        let (base, _) = elements.first()?.typed_word()?;
        let words = elements.iter().map(|element| element.word(base));
        Some(Table::of_words(base, words.collect::<Option<_>>()?))
    }

    /// The value of a table. Code keeps alive the values that were lifted into it, so one is built
    /// only for code that came from elsewhere.
    pub fn table(&mut self, table: &Table) -> RuntimeValue {
        self.build_table(table, &mut FxHashMap::default())
    }

    fn build_table(&mut self, table: &Table, built: &mut BuiltConstants) -> RuntimeValue {
        if let Some(value) = self.heap.value_of_table(table) {
            return value;
        }
        let elements = match table.elements() {
            Elements::Words(base, words) => (words.iter())
                .map(|word| RuntimeValue::of_word(*base, *word))
                .collect(),
            Elements::Terms(terms) => (terms.iter())
                .map(|term| self.build_constant(term, built))
                .collect(),
        };
        let address = self.heap.place(Object::Iarray(elements));
        self.heap.remember_table(table, address);
        RuntimeValue::Object(address)
    }

    fn build_constant(&mut self, term: &Term, built: &mut BuiltConstants) -> RuntimeValue {
        if let Some(value) = built.get(&term.address()) {
            return *value;
        }
        let mut parts = Vec::new();
        grow(|| {
            (term.kind()).for_each_child(|part| parts.push(self.build_constant(part, built)));
        });
        let value = match term.kind() {
            Kind::Literal(literal) => return self.heap.literal(literal),
            Kind::Table(table) => grow(|| self.build_table(table, built)),
            // `lift` writes a record's fields in order of declaration.
            Kind::Construct(ctor, _) | Kind::Record(ctor, ..) => {
                self.heap.alloc(Object::Case(ctor.clone(), parts.into()))
            }
            Kind::Tuple(_) => self.heap.alloc(Object::Tuple(parts.into())),
            _ => unreachable!("a table holds only constants"),
        };
        built.insert(term.address(), value);
        value
    }

    /// The object of a value that can be part of data. None of these can change, so data has no
    /// cycle.
    fn data(&self, value: RuntimeValue) -> Result<&Object, Fault> {
        match self.heap.object(value) {
            Some(Object::Case(ctor, _)) if ctor.case().fields.iter().any(|field| field.mutable) => {
                Err(not_data())
            }
            Some(
                object @ (Object::String(_)
                | Object::Tuple(_)
                | Object::Iarray(_)
                | Object::Case(..)),
            ) => Ok(object),
            _ => Err(not_data()),
        }
    }
}
