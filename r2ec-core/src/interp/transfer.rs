//! Values to and from the host. Everything is copied, lent slices included.

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::evaluator::{Evaluator, HostRequest, StepOutcome};
use super::heap::{Heap, not_a};
use super::value::{Address, Callee, Object, RuntimeValue, Writability};
use crate::erased::External;
use crate::literal::IntKind;
use crate::machine::{Datum, Fault, Host, Number, Numbers, Slice};
use crate::stack::{Deep, grow};
use crate::types::{Base, Decl, Type, TypeKind};
use crate::with_slice;

/// A slice that the host has lent, and the object that is its copy.
pub struct Loan<'a>(pub RuntimeValue, Lent<'a>);

enum Lent<'a> {
    Shared,
    Bytes(&'a mut [u8]),
    Ints(&'a mut [i64]),
    Floats(&'a mut [f64]),
    Numbers(Numbers<'a>),
}

/// What a sequence from the host becomes: an `iarray` if the type is one, and otherwise an array.
fn sequence<'a>(
    elements: Box<[RuntimeValue]>,
    ty: &Type,
    lent: Option<Lent<'a>>,
) -> (Object, Option<Lent<'a>>) {
    if ty.iarray_element().is_some() {
        (Object::Iarray(elements), None)
    } else {
        (Object::Array(elements, writability(lent.as_ref())), lent)
    }
}

fn writability(lent: Option<&Lent<'_>>) -> Writability {
    match lent {
        Some(Lent::Shared) => Writability::Read,
        _ => Writability::Write,
    }
}

fn shared<'a>(is_shared: bool) -> Option<Lent<'a>> {
    is_shared.then_some(Lent::Shared)
}

/// The type of the elements of an `array` or `iarray`.
fn element_of(ty: &Type) -> &Type {
    ty.kind().children().next().expect("the datum conforms")
}

/// The elements of the `array` or `iarray` of scalars `ty`.
fn scalars(words: impl Iterator<Item = u64>, ty: &Type) -> Box<[RuntimeValue]> {
    let TypeKind::Base(base) = element_of(ty).kind() else {
        unreachable!("the datum conforms")
    };
    words
        .map(|word| RuntimeValue::of_word(*base, word))
        .collect()
}

fn import_numbers<'a>(numbers: &'a mut Numbers<'_>, ty: &Type) -> (Object, Option<Lent<'a>>) {
    let copy = numbers.to_owned();
    let lent = with_slice!(numbers, slice => match slice {
        Slice::Owned(_) => None,
        Slice::Shared(_) => Some(Lent::Shared),
        Slice::Exclusive(elements) => Some(Lent::Numbers(Number::wrap(Slice::Exclusive(elements)))),
    });
    match copy.packed() {
        Some(_) => (Object::Packed(copy, writability(lent.as_ref())), lent),
        None => sequence(scalars(copy.words(), ty), ty, lent),
    }
}

impl Heap {
    /// Copies in a datum that conforms to `ty`.
    pub fn import<'a>(
        &mut self,
        datum: &'a mut Datum<'_>,
        ty: &Type,
        loans: &mut Vec<Loan<'a>>,
    ) -> RuntimeValue {
        let ty = &ty.shape();
        let ints = |values: &[i64]| scalars(values.iter().map(|n| n.cast_unsigned()), ty);
        let floats = |values: &[f64]| scalars(values.iter().map(|x| x.to_bits()), ty);
        let (object, lent) = match datum {
            Datum::Unit => return RuntimeValue::Unit,
            Datum::Bool(value) => return RuntimeValue::Bool(*value),
            Datum::Int(value) => return RuntimeValue::Int(*value),
            Datum::Float(value) => return RuntimeValue::Float(*value),
            Datum::Char(value) => return RuntimeValue::Char(*value),
            Datum::Sized(kind, word) => return RuntimeValue::Sized(*kind, *word),
            Datum::Float32(value) => return RuntimeValue::Float32(*value),
            Datum::Opaque(token) => return RuntimeValue::Opaque(*token),
            Datum::String(text) => (Object::String(Arc::from(&**text)), None),
            Datum::Bytes(Cow::Owned(bytes)) => {
                (Object::Bytes(bytes.clone(), Writability::Write), None)
            }
            Datum::Bytes(Cow::Borrowed(bytes)) => (
                Object::Bytes(bytes.to_vec(), Writability::Read),
                Some(Lent::Shared),
            ),
            Datum::Ints(values) => {
                sequence(ints(values), ty, shared(matches!(values, Cow::Borrowed(_))))
            }
            Datum::Floats(values) => sequence(
                floats(values),
                ty,
                shared(matches!(values, Cow::Borrowed(_))),
            ),
            Datum::BytesMut(bytes) => (
                Object::Bytes(bytes.to_vec(), Writability::Write),
                Some(Lent::Bytes(bytes)),
            ),
            Datum::IntsMut(values) => sequence(ints(values), ty, Some(Lent::Ints(values))),
            Datum::FloatsMut(values) => sequence(floats(values), ty, Some(Lent::Floats(values))),
            Datum::Numbers(numbers) => import_numbers(numbers, ty),
            Datum::Array(parts) => sequence(self.import_elements(parts, ty, loans), ty, None),
            Datum::ReadOnly(parts) => sequence(
                self.import_elements(parts, ty, loans),
                ty,
                Some(Lent::Shared),
            ),
            compound @ (Datum::List(_) | Datum::Tuple(_) | Datum::Ref(_) | Datum::Case(..)) => {
                (grow(|| self.import_compound(compound, ty, loans)), None)
            }
        };
        let value = self.alloc(object);
        loans.extend(lent.map(|lent| Loan(value, lent)));
        value
    }

    fn import_elements<'a>(
        &mut self,
        elements: &'a mut [Datum<'_>],
        ty: &Type,
        loans: &mut Vec<Loan<'a>>,
    ) -> Box<[RuntimeValue]> {
        let import = |element| self.import(element, element_of(ty), loans);
        grow(|| elements.iter_mut().map(import).collect())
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
            (
                Some(
                    Object::Bytes(_, access) | Object::Array(_, access) | Object::Packed(_, access),
                ),
                Lent::Shared,
            ) => *access = Writability::Write,
            (Some(Object::Bytes(bytes, _)), Lent::Bytes(slice)) => slice.copy_from_slice(bytes),
            (Some(Object::Array(values, _)), Lent::Ints(slice)) => {
                fill(slice, values.iter().filter_map(as_int))
            }
            (Some(Object::Array(values, _)), Lent::Floats(slice)) => {
                fill(slice, values.iter().filter_map(as_float))
            }
            (Some(Object::Array(values, _)), Lent::Numbers(mut slice)) => {
                write_back(&mut slice, values.iter().filter_map(as_uint64))
            }
            (Some(Object::Packed(numbers, _)), Lent::Numbers(mut slice)) => {
                write_back(&mut slice, numbers.words())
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

fn write_back(slice: &mut Numbers<'_>, words: impl Iterator<Item = u64>) {
    words
        .enumerate()
        .for_each(|(index, word)| slice.set_word(index, word));
}

/// An `int` or an `int64`.
fn as_int(value: &RuntimeValue) -> Option<i64> {
    match *value {
        RuntimeValue::Int(value) => Some(value),
        RuntimeValue::Sized(IntKind::Int64, word) => Some(word.cast_signed()),
        _ => None,
    }
}

fn as_uint64(value: &RuntimeValue) -> Option<u64> {
    value.word(Base::Sized(IntKind::Uint64))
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
            RuntimeValue::Sized(kind, word) => Datum::Sized(kind, word),
            RuntimeValue::Float32(value) => Datum::Float32(value),
            RuntimeValue::Opaque(token) => Datum::Opaque(token),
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
            object @ Object::Packed(numbers, _) => self
                .charge(object.extra_size())
                .map(|()| Datum::Numbers(numbers.to_owned()))?,
            Object::Array(values, _) | Object::Iarray(values) => match values.first() {
                Some(RuntimeValue::Int(_) | RuntimeValue::Sized(IntKind::Int64, _)) => {
                    Datum::Ints(self.numbers(values, as_int)?.into())
                }
                Some(RuntimeValue::Sized(IntKind::Uint64, _)) => Datum::Numbers(Numbers::Uint64(
                    Slice::Owned(self.numbers(values, as_uint64)?),
                )),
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
