//! Values to and from the host. Everything is copied, lent slices included.

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::evaluator::{Evaluator, HostRequest, StepOutcome};
use super::heap::{Heap, not_a};
use super::value::{Address, Callee, Object, RuntimeValue, Writability};
use crate::erased::External;
use crate::machine::{Datum, Fault, Host};
use crate::stack::{Deep, grow};
use crate::types::{Decl, Type, TypeKind};

/// A slice that the host has lent, and the object that is its copy.
pub struct Loan<'a>(pub RuntimeValue, Lent<'a>);

enum Lent<'a> {
    Shared,
    Bytes(&'a mut [u8]),
    Ints(&'a mut [i64]),
    Floats(&'a mut [f64]),
}

impl Heap {
    /// Copies in a datum that conforms to `ty`.
    pub fn import<'a>(
        &mut self,
        datum: &'a mut Datum<'_>,
        ty: &Type,
        loans: &mut Vec<Loan<'a>>,
    ) -> RuntimeValue {
        let ints = |values: &[i64], access| {
            Object::Array(
                values.iter().copied().map(RuntimeValue::Int).collect(),
                access,
            )
        };
        let floats = |values: &[f64], access| {
            Object::Array(
                values.iter().copied().map(RuntimeValue::Float).collect(),
                access,
            )
        };
        let (object, lent) = match datum {
            Datum::Unit => return RuntimeValue::Unit,
            Datum::Bool(value) => return RuntimeValue::Bool(*value),
            Datum::Int(value) => return RuntimeValue::Int(*value),
            Datum::Float(value) => return RuntimeValue::Float(*value),
            Datum::Char(value) => return RuntimeValue::Char(*value),
            Datum::String(text) => (Object::String(Arc::from(&**text)), None),
            Datum::Bytes(Cow::Owned(bytes)) => {
                (Object::Bytes(bytes.clone(), Writability::Write), None)
            }
            Datum::Ints(Cow::Owned(values)) => (ints(values, Writability::Write), None),
            Datum::Floats(Cow::Owned(values)) => (floats(values, Writability::Write), None),
            Datum::Bytes(Cow::Borrowed(bytes)) => (
                Object::Bytes(bytes.to_vec(), Writability::Read),
                Some(Lent::Shared),
            ),
            Datum::Ints(Cow::Borrowed(values)) => {
                (ints(values, Writability::Read), Some(Lent::Shared))
            }
            Datum::Floats(Cow::Borrowed(values)) => {
                (floats(values, Writability::Read), Some(Lent::Shared))
            }
            Datum::BytesMut(bytes) => (
                Object::Bytes(bytes.to_vec(), Writability::Write),
                Some(Lent::Bytes(bytes)),
            ),
            Datum::IntsMut(values) => (ints(values, Writability::Write), Some(Lent::Ints(values))),
            Datum::FloatsMut(values) => (
                floats(values, Writability::Write),
                Some(Lent::Floats(values)),
            ),
            compound => (
                grow(|| self.import_compound(compound, &ty.shape(), loans)),
                None,
            ),
        };
        let value = self.alloc(object);
        loans.extend(lent.map(|lent| Loan(value, lent)));
        value
    }

    fn import_compound<'a>(
        &mut self,
        datum: &'a mut Datum<'_>,
        ty: &Type,
        loans: &mut Vec<Loan<'a>>,
    ) -> Object {
        let mut all = |parts: &'a mut [Datum<'_>], types: &[Type]| -> Box<[RuntimeValue]> {
            parts
                .iter_mut()
                .zip(types.iter().cycle())
                .map(|(part, ty)| self.import(part, ty, loans))
                .collect()
        };
        match (datum, ty.kind()) {
            (Datum::Tuple(parts), TypeKind::Tuple(types)) => Object::Tuple(all(parts, types)),
            (Datum::Array(parts), TypeKind::Array(ty)) => {
                Object::Array(all(parts, std::slice::from_ref(ty)), Writability::Write)
            }
            (Datum::Ref(contents), TypeKind::Ref(ty)) => {
                Object::Cell(self.import(contents, ty, loans))
            }
            (Datum::Case(index, fields), TypeKind::Declared(decl, args, _)) => {
                let ctor = decl.ctor(*index).expect("the datum conforms");
                let fields = all(fields, &ctor.field_types(args, None));
                Object::Case(ctor, fields)
            }
            (Datum::List(elements), TypeKind::Declared(decl, args, _)) => {
                let [empty, cons] =
                    [0, 1].map(|index| decl.ctor(index).expect("a list has two cases"));
                all(elements, args)
                    .iter()
                    .rfold(Object::Case(empty, Box::default()), |rest, element| {
                        Object::Case(cons.clone(), [*element, self.alloc(rest)].into())
                    })
            }
            _ => unreachable!("the datum conforms"),
        }
    }

    /// Writes the program's changes back, and leaves it the copy as its own.
    pub fn end_loan(&mut self, Loan(copy, lent): Loan<'_>) {
        match (self.object_mut(copy), lent) {
            (Some(Object::Bytes(_, access) | Object::Array(_, access)), Lent::Shared) => {
                *access = Writability::Write
            }
            (Some(Object::Bytes(bytes, _)), Lent::Bytes(slice)) => slice.copy_from_slice(bytes),
            (Some(Object::Array(values, _)), Lent::Ints(slice)) => {
                fill(slice, values.iter().filter_map(as_int))
            }
            (Some(Object::Array(values, _)), Lent::Floats(slice)) => {
                fill(slice, values.iter().filter_map(as_float))
            }
            _ => unreachable!("the copy is kept alive until the loan ends"),
        }
    }
}

fn fill<T>(slice: &mut [T], elements: impl Iterator<Item = T>) {
    slice
        .iter_mut()
        .zip(elements)
        .for_each(|(slot, element)| *slot = element);
}

fn as_int(value: &RuntimeValue) -> Option<i64> {
    if let RuntimeValue::Int(value) = value {
        Some(*value)
    } else {
        None
    }
}

fn as_float(value: &RuntimeValue) -> Option<f64> {
    if let RuntimeValue::Float(value) = value {
        Some(*value)
    } else {
        None
    }
}

impl Evaluator<'_> {
    pub fn host(&self, external: &External) -> Result<&Host, Fault> {
        let missing = || Fault::Stuck(format!("there is no host function `{}`", external.name));
        self.config.hosts.get(&external.name).ok_or_else(missing)
    }

    pub fn call_host(&mut self) -> Result<StepOutcome, Fault> {
        let function = self.pop();
        let Some(Object::Partial(Callee::Host(external), _, earlier)) = self.heap.object(function)
        else {
            unreachable!("pushed when it was applied")
        };
        let (external, count) = (Arc::clone(external), earlier.len() + 1);
        let args = self.pop_many(count);
        let (args, bytes) = self.export(&args)?;
        self.spend_on(bytes)?;
        Ok(StepOutcome::Ask(Box::new(HostRequest::Call(
            external, args,
        ))))
    }

    /// Copies values out, and tells how much memory that took.
    pub fn export(&self, values: &[RuntimeValue]) -> Result<(Vec<Datum<'static>>, usize), Fault> {
        let mut export = Export {
            evaluator: self,
            bytes: 0,
            path: FxHashSet::default(),
            list: Decl::list(),
        };
        Ok((export.all(values)?.into_inner(), export.bytes))
    }
}

struct Export<'a> {
    evaluator: &'a Evaluator<'a>,
    bytes: usize,
    /// The objects that the one being copied is inside.
    path: FxHashSet<Address>,
    list: Decl,
}

impl Export<'_> {
    fn charge(&mut self, bytes: usize) -> Result<(), Fault> {
        self.bytes += bytes;
        if self.bytes > self.evaluator.memory_limit() {
            Err(Fault::OutOfMemory)
        } else {
            self.evaluator.poll()
        }
    }

    fn all(&mut self, values: &[RuntimeValue]) -> Result<Deep<Vec<Datum<'static>>>, Fault> {
        self.charge((values.len() + 1) * size_of::<Datum>())?;
        values
            .iter()
            .map(|value| self.datum(*value))
            .collect::<Result<_, _>>()
            .map(Deep::new)
    }

    fn datum(&mut self, value: RuntimeValue) -> Result<Datum<'static>, Fault> {
        Ok(match value {
            RuntimeValue::Unit => Datum::Unit,
            RuntimeValue::Bool(value) => Datum::Bool(value),
            RuntimeValue::Int(value) => Datum::Int(value),
            RuntimeValue::Float(value) => Datum::Float(value),
            RuntimeValue::Char(value) => Datum::Char(value),
            // The copy of a cycle has no end.
            RuntimeValue::Object(address) if !self.path.insert(address) => {
                return Err(Fault::OutOfMemory);
            }
            RuntimeValue::Object(address) => {
                let datum = grow(|| self.object(address))?;
                self.path.remove(&address);
                datum
            }
        })
    }

    fn object(&mut self, address: Address) -> Result<Datum<'static>, Fault> {
        let heap = &*self.evaluator.heap;
        Ok(match heap.at(address) {
            Object::String(text) => self
                .charge(text.len())
                .map(|()| Datum::String(text.to_string().into()))?,
            Object::Bytes(bytes, _) => self
                .charge(bytes.len())
                .map(|()| Datum::Bytes(bytes.clone().into()))?,
            Object::Tuple(parts) => Datum::Tuple(self.all(parts)?),
            Object::Array(values, _) => match values.first() {
                Some(RuntimeValue::Int(_)) => Datum::Ints(self.numbers(values, as_int)?.into()),
                Some(RuntimeValue::Float(_)) => {
                    Datum::Floats(self.numbers(values, as_float)?.into())
                }
                _ => Datum::Array(self.all(values)?),
            },
            Object::Cell(contents) => {
                self.charge(size_of::<Datum>())?;
                Datum::Ref(Deep::new(self.datum(*contents)?))
            }
            Object::Case(ctor, _) if *ctor.decl() == self.list => {
                let cells = std::iter::successors(Some(RuntimeValue::Object(address)), |cell| {
                    heap.parts(*cell).get(1).copied()
                });
                Datum::List(
                    self.all(
                        &cells
                            .filter_map(|cell| heap.parts(cell).first().copied())
                            .collect::<Vec<_>>(),
                    )?,
                )
            }
            Object::Case(ctor, fields) => Datum::Case(ctor.index(), self.all(fields)?),
            _ => return Err(not_a("a value with no function, code or locus inside")),
        })
    }

    fn numbers<T>(
        &mut self,
        values: &[RuntimeValue],
        number: fn(&RuntimeValue) -> Option<T>,
    ) -> Result<Vec<T>, Fault> {
        self.charge(values.len() * size_of::<T>())?;
        Ok(values.iter().filter_map(number).collect())
    }
}
