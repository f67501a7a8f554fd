//! What each [`Prim`] does. The functions of scalars take their meaning from the table.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::ops::Range;
use std::sync::Arc;

use super::data::NanOrder;
use super::evaluator::{Evaluator, HostRequest, StepOutcome};
use super::heap::not_a;
use super::value::{Env, Object, RuntimeValue, Writability};
use crate::erased::Term;
use crate::machine::{self, DenialCause, Fault, Need, Numbers, Slice, Stream};
use crate::prim::{
    self, Buffer, ByteOrder, NumberFormat, PackedOp, Prim, Scalar, ScalarError, any_scalar_prim,
};
use crate::types::{Base, Decl, LocusKind, PackedKind};
use crate::with_slice;

impl Evaluator<'_> {
    /// Applies `prim` to the newest values. They stay on the stack until the end, where the
    /// collector can see them.
    pub fn primitive(&mut self, prim: Prim, term: &Term, env: Env) -> Result<StepOutcome, Fault> {
        let start = self.stack.values.len() - prim.arity();
        let arg = |index| {
            self.stack
                .values
                .get(start + index)
                .copied()
                .unwrap_or(RuntimeValue::Unit)
        };
        let (a, b, c) = (arg(0), arg(1), arg(2));
        let result = match prim {
            any_scalar_prim!() => compute(prim, &self.stack.values[start..])?,

            Prim::Equal => self.relate(a, b, &[Some(Equal)])?,
            Prim::NotEqual => self.relate(a, b, &[Some(Less), Some(Greater), None])?,
            Prim::Less => self.relate(a, b, &[Some(Less)])?,
            Prim::LessEqual => self.relate(a, b, &[Some(Less), Some(Equal)])?,
            Prim::Greater => self.relate(a, b, &[Some(Greater)])?,
            Prim::GreaterEqual => self.relate(a, b, &[Some(Greater), Some(Equal)])?,
            Prim::Compare => RuntimeValue::Int(
                self.compare(a, b, NanOrder::Least)?
                    .map_or(0, |order| order as i64),
            ),
            Prim::Hash => RuntimeValue::Int(self.hash(a)?),

            Prim::Ref => self.heap.alloc(Object::Cell(a)),
            Prim::Deref => *self.cell(a)?,
            Prim::Assign => {
                *self.cell(a)? = b;
                RuntimeValue::Unit
            }

            Prim::ArrayMake => {
                let elements = self.filled(int(a)?, b)?;
                self.heap
                    .alloc(Object::Array(elements.into(), Writability::Write))
            }
            Prim::ArrayLength => length(self.array(a)?.0),
            Prim::ArrayGet => load(self.array(a)?.0, int(b)?)?,
            Prim::ArraySet => store(self.array(a)?, int(b)?, c)?,

            Prim::IarrayOfArray => {
                let size = size_of_val(self.array(a)?.0);
                self.reserve(size)?;
                let elements = (&*self.array(a)?.0).into();
                self.heap.alloc(Object::Iarray(elements))
            }
            Prim::IarrayLength => length(self.iarray(a)?),
            Prim::IarrayGet => load(self.iarray(a)?, int(b)?)?,

            Prim::Packed(kind, op) => self.packed_primitive(kind, op, [a, b, c])?,

            Prim::StringLength => length(self.string(a)?.as_bytes()),
            Prim::StringGet => RuntimeValue::Char(load(self.string(a)?.as_bytes(), int(b)?)?),
            Prim::StringAppend => {
                let (first, second) = (self.string(a)?.clone(), self.string(b)?.clone());
                self.reserve(first.len() + second.len())?;
                self.new_string([first, second].concat())
            }
            Prim::StringSub => {
                let text = self.string(a)?.clone();
                let part = machine::substring(&text, int(b)?, int(c)?)?;
                self.reserve(part.len())?;
                self.new_string(part)
            }
            Prim::StringStartsWith => self.has_part(b, a, |text, part| text.starts_with(part))?,
            Prim::StringEndsWith => self.has_part(b, a, |text, part| text.ends_with(part))?,

            Prim::BytesToString => {
                let size = self.bytes(a)?.0.len();
                self.decode(a, 0..size)?
            }
            Prim::BytesSubString => {
                let range = machine::sub_range(int(b)?, int(c)?, self.bytes(a)?.0.len())?;
                self.decode(a, range)?
            }
            Prim::BytesSub => {
                let range = machine::sub_range(int(b)?, int(c)?, self.bytes(a)?.0.len())?;
                self.reserve(range.len())?;
                let part = self.bytes(a)?.0[range].to_vec();
                self.heap.alloc(Object::Bytes(part, Writability::Write))
            }
            Prim::BytesOfString => {
                let text = self.string(a)?.clone();
                self.reserve(text.len())?;
                self.heap
                    .alloc(Object::Bytes(text.as_bytes().into(), Writability::Write))
            }
            Prim::BytesMake => {
                let bytes = self.filled(int(a)?, char(b)?)?;
                self.heap.alloc(Object::Bytes(bytes, Writability::Write))
            }
            Prim::BytesLength => length(self.bytes(a)?.0),
            Prim::BytesGet => RuntimeValue::Char(load(self.bytes(a)?.0, int(b)?)?),
            Prim::BytesSet => store(self.bytes(a)?, int(b)?, char(c)?)?,
            Prim::BytesGetUint8 => RuntimeValue::Int(load(self.bytes(a)?.0, int(b)?)?.into()),
            Prim::BytesSetUint8 => store(self.bytes(a)?, int(b)?, int(c)? as u8)?,
            Prim::Load(Buffer::Bytes, format, order) => {
                load_number(self.bytes(a)?.0, int(b)?, format, order)?
            }
            Prim::Load(Buffer::String, format, order) => {
                load_number(self.string(a)?.as_bytes(), int(b)?, format, order)?
            }
            Prim::Store(format, order) => store_number(self.bytes(a)?, int(b)?, c, format, order)?,

            Prim::StringOfInt => self.new_string(int(a)?.to_string()),
            Prim::StringOfFloat => self.new_string(prim::string_of_float(float(a)?)),
            Prim::IntOfStringOpt => {
                self.parse(a, |text| prim::int_of_string(text).map(RuntimeValue::Int))?
            }
            Prim::FloatOfStringOpt => self.parse(a, |text| {
                prim::float_of_string(text).map(RuntimeValue::Float)
            })?,
            Prim::StringOfFloat32 => {
                let bits = word(a, Base::Float32)? as u32;
                self.new_string(prim::string_of_float32(f32::from_bits(bits)))
            }
            Prim::Float32OfStringOpt => self.parse(a, |text| {
                prim::float32_of_string(text).map(RuntimeValue::Float32)
            })?,

            Prim::Failwith => return Err(Fault::Failure((**self.string(a)?).into())),
            Prim::OutOfBounds => {
                return Err(Fault::IndexOutOfBounds {
                    index: int(a)?,
                    length: int(b)?,
                });
            }

            Prim::Lift => self.lift(a, &self.site(term, env).clone())?,

            // These have no result yet: they hand control to the host or to a callback. Each takes
            // its own arguments off the stack.
            Prim::Print => return self.print(Stream::Out, self.string(a)?.as_bytes().into()),
            Prim::PrintError => {
                return self.print(Stream::Error, self.string(a)?.as_bytes().into());
            }
            Prim::PrintByte => return self.print(Stream::Out, vec![char(a)?]),
            Prim::PrintErrorByte => return self.print(Stream::Error, vec![char(a)?]),
            Prim::WithLocus => return self.with_locus(LocusKind::Let, term, env),
            Prim::WithLocusRec => return self.with_locus(LocusKind::Rec, term, env),
            Prim::Genlet => return self.genlet(term, env),
            Prim::Genrec => return self.genrec(term, env),
        };
        self.stack.values.truncate(start);
        Ok(StepOutcome::Return(result))
    }

    /// Whether the order of `a` and `b` is one of `accepted`. `None` stands for a NaN on the way.
    fn relate(
        &mut self,
        a: RuntimeValue,
        b: RuntimeValue,
        accepted: &[Option<Ordering>],
    ) -> Result<RuntimeValue, Fault> {
        Ok(RuntimeValue::Bool(accepted.contains(&self.compare(
            a,
            b,
            NanOrder::Unordered,
        )?)))
    }

    fn packed_primitive(
        &mut self,
        kind: PackedKind,
        op: PackedOp,
        [a, b, c]: [RuntimeValue; 3],
    ) -> Result<RuntimeValue, Fault> {
        Ok(match op {
            PackedOp::Create => {
                let mut numbers = Numbers::from_words(kind, std::iter::empty());
                with_slice!(&mut numbers, slice => {
                    *slice = Slice::Owned(self.filled(int(a)?, Default::default())?);
                });
                self.heap.alloc(Object::Packed(numbers, Writability::Write))
            }
            PackedOp::Length => RuntimeValue::Int(self.packed(kind, a)?.0.len() as i64),
            PackedOp::Get => {
                let (numbers, _) = self.packed(kind, a)?;
                let word = numbers.word(within(int(b)?, numbers.len())?);
                RuntimeValue::of_word(kind.element(), word)
            }
            PackedOp::Set => {
                let (numbers, access) = self.packed(kind, a)?;
                let index = within(int(b)?, numbers.len())?;
                access.require_write()?;
                numbers.set_word(index, word(c, kind.element())?);
                RuntimeValue::Unit
            }
        })
    }

    fn has_part(
        &mut self,
        text: RuntimeValue,
        part: RuntimeValue,
        test: fn(&str, &str) -> bool,
    ) -> Result<RuntimeValue, Fault> {
        let (text, part) = (self.string(text)?, self.string(part)?);
        let found = test(text, part);
        self.spend_on(text.len().min(part.len()))?;
        Ok(RuntimeValue::Bool(found))
    }

    /// The string that stands in this range of `bytes`.
    fn decode(&mut self, bytes: RuntimeValue, range: Range<usize>) -> Result<RuntimeValue, Fault> {
        self.reserve(range.len())?;
        let text = str::from_utf8(&self.bytes(bytes)?.0[range]).map_err(|_| Fault::NotUtf8)?;
        let text = Arc::<str>::from(text);
        Ok(self.new_string(text))
    }

    fn parse(
        &mut self,
        text: RuntimeValue,
        parse: fn(&str) -> Option<RuntimeValue>,
    ) -> Result<RuntimeValue, Fault> {
        let text = self.string(text)?.clone();
        self.spend_on(text.len())?;
        Ok(self.heap.alloc(option(parse(&text))))
    }

    fn print(&mut self, stream: Stream, bytes: Vec<u8>) -> Result<StepOutcome, Fault> {
        self.spend_on(bytes.len())?;
        self.stack.values.pop();
        Ok(StepOutcome::Ask(Box::new(HostRequest::Print(
            stream, bytes,
        ))))
    }

    fn new_string(&mut self, text: impl Into<Arc<str>>) -> RuntimeValue {
        self.heap.alloc(Object::String(text.into()))
    }

    fn filled<T: Copy>(&mut self, length: i64, element: T) -> Result<Vec<T>, Fault> {
        if length < 0 {
            return Err(Fault::NegativeLength(length));
        }
        let length = usize::try_from(length).unwrap_or(usize::MAX);
        self.reserve(length.saturating_mul(size_of::<T>()))?;
        let mut elements = Vec::new();
        elements
            .try_reserve_exact(length)
            .map_err(|_| DenialCause::Exhausted.of(Need::Heap))?;
        elements.resize(length, element);
        Ok(elements)
    }

    fn string(&self, value: RuntimeValue) -> Result<&Arc<str>, Fault> {
        match self.heap.object(value) {
            Some(Object::String(text)) => Ok(text),
            _ => Err(not_a("a string")),
        }
    }

    fn cell(&mut self, value: RuntimeValue) -> Result<&mut RuntimeValue, Fault> {
        match self.heap.object_mut(value) {
            Some(Object::Cell(contents)) => Ok(contents),
            _ => Err(not_a("a reference")),
        }
    }

    fn array(&mut self, value: RuntimeValue) -> Result<(&mut [RuntimeValue], Writability), Fault> {
        match self.heap.object_mut(value) {
            Some(Object::Array(elements, access)) => Ok((elements, *access)),
            _ => Err(not_a("an array")),
        }
    }

    fn iarray(&self, value: RuntimeValue) -> Result<&[RuntimeValue], Fault> {
        match self.heap.object(value) {
            Some(Object::Iarray(elements)) => Ok(elements),
            _ => Err(not_a("an immutable array")),
        }
    }

    fn packed(
        &mut self,
        kind: PackedKind,
        value: RuntimeValue,
    ) -> Result<(&mut Numbers<'static>, Writability), Fault> {
        match self.heap.object_mut(value) {
            Some(Object::Packed(numbers, access)) if numbers.packed() == Some(kind) => {
                Ok((numbers, *access))
            }
            _ => Err(not_a(&format!("a value of type `{}`", kind.type_name()))),
        }
    }

    fn bytes(&mut self, value: RuntimeValue) -> Result<(&mut [u8], Writability), Fault> {
        match self.heap.object_mut(value) {
            Some(Object::Bytes(bytes, access)) => Ok((bytes, *access)),
            _ => Err(not_a("bytes")),
        }
    }
}

/// Applies a function of scalars.
fn compute(prim: Prim, args: &[RuntimeValue]) -> Result<RuntimeValue, Fault> {
    let misapplied = || {
        Fault::Stuck(format!(
            "`{}` was given a value of the wrong type",
            prim.name()
        ))
    };
    let mut scalars = [Scalar::Bool(false); Prim::MAX_ARITY];
    for (scalar, &arg) in scalars.iter_mut().zip(args) {
        *scalar = arg.scalar().ok_or_else(misapplied)?;
    }
    match prim.compute(&scalars[..args.len()]) {
        Ok(result) => Ok(result.into()),
        Err(ScalarError::DivisionByZero) => Err(Fault::DivisionByZero),
        Err(ScalarError::Misapplied) => Err(misapplied()),
    }
}

fn int(value: RuntimeValue) -> Result<i64, Fault> {
    if let RuntimeValue::Int(value) = value {
        Ok(value)
    } else {
        Err(not_a("an integer"))
    }
}

fn float(value: RuntimeValue) -> Result<f64, Fault> {
    if let RuntimeValue::Float(value) = value {
        Ok(value)
    } else {
        Err(not_a("a float"))
    }
}

fn char(value: RuntimeValue) -> Result<u8, Fault> {
    if let RuntimeValue::Char(value) = value {
        Ok(value)
    } else {
        Err(not_a("a character"))
    }
}

fn word(value: RuntimeValue, base: Base) -> Result<u64, Fault> {
    (value.word(base)).ok_or_else(|| not_a(&format!("a value of type `{}`", base.name())))
}

fn length<T>(elements: &[T]) -> RuntimeValue {
    RuntimeValue::Int(elements.len() as i64)
}

fn load<T: Copy>(elements: &[T], index: i64) -> Result<T, Fault> {
    Ok(elements[within(index, elements.len())?])
}

fn within(index: i64, length: usize) -> Result<usize, Fault> {
    let length = length as i64;
    if 0 <= index && index < length {
        Ok(index as usize)
    } else {
        Err(Fault::IndexOutOfBounds { index, length })
    }
}

fn store<T>(
    (elements, access): (&mut [T], Writability),
    index: i64,
    element: T,
) -> Result<RuntimeValue, Fault> {
    let index = within(index, elements.len())?;
    access.require_write()?;
    elements[index] = element;
    Ok(RuntimeValue::Unit)
}

fn load_number(
    bytes: &[u8],
    offset: i64,
    format: NumberFormat,
    order: ByteOrder,
) -> Result<RuntimeValue, Fault> {
    let bytes = bytes[machine::number_range(offset, format.width(), bytes.len())?].iter();
    let append = |word: u64, byte: &u8| word << 8 | u64::from(*byte);
    let word = match order {
        ByteOrder::Little => bytes.rfold(0, append),
        ByteOrder::Big => bytes.fold(0, append),
    };
    let spare = 64 - 8 * format.width();
    let extended = ((word << spare).cast_signed() >> spare).cast_unsigned();
    let word = if format.is_signed() { extended } else { word };
    Ok(RuntimeValue::of_word(format.base(), word))
}

fn store_number(
    (bytes, access): (&mut [u8], Writability),
    offset: i64,
    number: RuntimeValue,
    format: NumberFormat,
    order: ByteOrder,
) -> Result<RuntimeValue, Fault> {
    let range = machine::number_range(offset, format.width(), bytes.len())?;
    access.require_write()?;
    let target = &mut bytes[range];
    target.copy_from_slice(&word(number, format.base())?.to_le_bytes()[..format.width()]);
    if order == ByteOrder::Big {
        target.reverse();
    }
    Ok(RuntimeValue::Unit)
}

fn option(value: Option<RuntimeValue>) -> Object {
    let ctor = Decl::option()
        .ctor(value.is_some().into())
        .expect("`option` has two cases");
    Object::Case(ctor, value.as_slice().into())
}
