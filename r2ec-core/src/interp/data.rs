//! Comparing, hashing and lifting. Data can be deep, and exponentially larger than its memory, so
//! these keep their own stack and pay for each node.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};

use super::evaluator::Evaluator;
use super::heap::not_a;
use super::value::{CodeObject, Object, RuntimeValue};
use crate::erased::{Kind, Term};
use crate::machine::Fault;
use crate::source::Span;
use crate::types::Form;

/// What a comparison makes of NaN.
#[derive(Clone, Copy, PartialEq)]
pub enum NanOrder {
    Unordered,
    Least,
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
                (RuntimeValue::Float(a), RuntimeValue::Float(b)) => a
                    .partial_cmp(&b)
                    .or_else(|| (nan == NanOrder::Least).then(|| b.is_nan().cmp(&a.is_nan()))),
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
            (Object::Tuple(left), Object::Tuple(right))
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
                // Adding zero makes the two zeros one.
                RuntimeValue::Float(value) => (!value.is_nan())
                    .then(|| (value + 0.0).to_bits())
                    .hash(&mut hasher),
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
            if let (RuntimeValue::Object(address), true) = (value, has_parts) {
                lifted.insert(address, term.clone());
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
            _ => Kind::Tuple(parts),
        }
    }

    /// The object of a value that can be part of data. None of these can change, so data has no
    /// cycle.
    fn data(&self, value: RuntimeValue) -> Result<&Object, Fault> {
        match self.heap.object(value) {
            Some(Object::Case(ctor, _)) if ctor.case().fields.iter().any(|field| field.mutable) => {
                Err(not_data())
            }
            Some(object @ (Object::String(_) | Object::Tuple(_) | Object::Case(..))) => Ok(object),
            _ => Err(not_data()),
        }
    }
}
