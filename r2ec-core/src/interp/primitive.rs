//! What each [`Prim`] does. The functions of scalars take their meaning from the table.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::sync::Arc;

use super::data::NanOrder;
use super::evaluator::{Evaluator, HostRequest, StepOutcome};
use super::heap::not_a;
use super::value::{Env, Object, RuntimeValue, Writability};
use crate::erased::Term;
use crate::machine::{self, DenialCause, Fault, Need, Stream};
use crate::prim::{self, Prim, Scalar, ScalarError, any_scalar_prim};
use crate::types::{Decl, LocusKind};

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

            Prim::BytesToString => {
                let size = self.bytes(a)?.0.len();
                self.reserve(size)?;
                let text = Arc::from(str::from_utf8(self.bytes(a)?.0).map_err(|_| Fault::NotUtf8)?);
                self.heap.alloc(Object::String(text))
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

            Prim::StringOfInt => self.new_string(int(a)?.to_string()),
            Prim::StringOfFloat => self.new_string(prim::string_of_float(float(a)?)),
            Prim::IntOfStringOpt => {
                self.parse(a, |text| prim::int_of_string(text).map(RuntimeValue::Int))?
            }
            Prim::FloatOfStringOpt => self.parse(a, |text| {
                prim::float_of_string(text).map(RuntimeValue::Float)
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
        *scalar = match arg {
            RuntimeValue::Bool(value) => Scalar::Bool(value),
            RuntimeValue::Int(value) => Scalar::Int(value),
            RuntimeValue::Float(value) => Scalar::Float(value),
            RuntimeValue::Char(value) => Scalar::Char(value),
            RuntimeValue::Unit | RuntimeValue::Object(_) => return Err(misapplied()),
        };
    }
    match prim.compute(&scalars[..args.len()]) {
        Ok(Scalar::Bool(value)) => Ok(RuntimeValue::Bool(value)),
        Ok(Scalar::Int(value)) => Ok(RuntimeValue::Int(value)),
        Ok(Scalar::Float(value)) => Ok(RuntimeValue::Float(value)),
        Ok(Scalar::Char(value)) => Ok(RuntimeValue::Char(value)),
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
    if access == Writability::Read {
        return Err(Fault::ReadOnly);
    }
    elements[index] = element;
    Ok(RuntimeValue::Unit)
}

fn option(value: Option<RuntimeValue>) -> Object {
    let ctor = Decl::option()
        .ctor(value.is_some().into())
        .expect("`option` has two cases");
    Object::Case(ctor, value.as_slice().into())
}
