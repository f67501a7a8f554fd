//! What each [`Prim`] does.

use std::cmp::Ordering;
use std::sync::Arc;

use super::data::Nan;
use super::evaluator::{Evaluator, Next, Request};
use super::value::{Access, Env, Object, Value};
use crate::erased::Term;
use crate::machine::{self, DenialCause, Fault, Need, Stream};
use crate::prim::{self, Prim};
use crate::types::{Decl, LocusKind};

impl Evaluator<'_> {
    /// Applies `prim` to the newest values. They stay on the stack until the end, safe from collection.
    pub fn primitive(&mut self, prim: Prim, term: &Term, env: Env) -> Result<Next, Fault> {
        let (end, arity) = (self.stack.values.len(), prim.arity());
        let values = &self.stack.values[end - arity..];
        let args = [values[0], values[arity / 2], values[arity - 1]];
        let result = match prim {
            Prim::WithLocus => return self.with_locus(LocusKind::Let, term, env),
            Prim::WithLocusRec => return self.with_locus(LocusKind::Rec, term, env),
            Prim::Genlet => return self.genlet(term, env),
            Prim::Genrec => return self.genrec(term, env),
            Prim::Print | Prim::PrintByte => self.print(prim, Stream::Out, args[0])?,
            Prim::PrintError | Prim::PrintErrorByte => self.print(prim, Stream::Error, args[0])?,
            Prim::Lift => Next::Return(self.lift(args[0], &self.site(term, env).clone())?),
            _ => Next::Return(self.on_scalars(prim, args)?),
        };
        self.stack.values.truncate(end - arity);
        Ok(result)
    }

    /// `args` ends with copies of the last argument if there are fewer than three.
    fn on_scalars(&mut self, prim: Prim, args: [Value; 3]) -> Result<Value, Fault> {
        use Prim::*;
        use Value::{Bool, Char, Float, Int};
        Ok(match (prim, args[0], args[1]) {
            (Add, Int(a), Int(b)) => Int(a.wrapping_add(b)),
            (Sub, Int(a), Int(b)) => Int(a.wrapping_sub(b)),
            (Mul, Int(a), Int(b)) => Int(a.wrapping_mul(b)),
            (Div | Mod, Int(_), Int(0)) => return Err(Fault::DivisionByZero),
            (Div, Int(a), Int(b)) => Int(a.wrapping_div(b)),
            (Mod, Int(a), Int(b)) => Int(a.wrapping_rem(b)),
            (Neg, Int(a), _) => Int(a.wrapping_neg()),
            (Land, Int(a), Int(b)) => Int(a & b),
            (Lor, Int(a), Int(b)) => Int(a | b),
            (Lxor, Int(a), Int(b)) => Int(a ^ b),
            (Lsl, Int(a), Int(b)) => Int(a << (b & 63)),
            (Lsr, Int(a), Int(b)) => Int((a.cast_unsigned() >> (b & 63)).cast_signed()),
            (Asr, Int(a), Int(b)) => Int(a >> (b & 63)),
            (FloatAdd, Float(a), Float(b)) => Float(a + b),
            (FloatSub, Float(a), Float(b)) => Float(a - b),
            (FloatMul, Float(a), Float(b)) => Float(a * b),
            (FloatDiv, Float(a), Float(b)) => Float(a / b),
            (FloatNeg, Float(a), _) => Float(-a),
            (Math1(function), Float(a), _) => Float(function.apply(a)),
            (Math2(function), Float(a), Float(b)) => Float(function.apply(a, b)),
            (FloatOfInt, Int(a), _) => Float(a as f64),
            (IntOfFloat, Float(a), _) => Int(a as i64),
            (Not, Bool(a), _) => Bool(!a),
            (CharCode, Char(a), _) => Int(a.into()),
            (CharOfByte, Int(a), _) => Char(a as u8),
            (OutOfBounds, Int(index), Int(length)) => return Err(Fault::IndexOutOfBounds { index, length }),
            (Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual, a, b) => {
                Bool(match self.compare(a, b, Nan::Unordered)? {
                    Some(Ordering::Less) => matches!(prim, NotEqual | Less | LessEqual),
                    Some(Ordering::Equal) => matches!(prim, Equal | LessEqual | GreaterEqual),
                    Some(Ordering::Greater) => matches!(prim, NotEqual | Greater | GreaterEqual),
                    None => matches!(prim, NotEqual),
                })
            }
            (Compare, a, b) => Int(self.compare(a, b, Nan::Least)?.map_or(0, |order| order as i64)),
            (Hash, a, _) => Int(self.hash(a)?),
            _ => return self.on_objects(prim, args),
        })
    }

    /// The primitives that read or change an object in place.
    fn on_objects(&mut self, prim: Prim, args: [Value; 3]) -> Result<Value, Fault> {
        use Prim::*;
        use Value::{Char, Int, Unit};
        Ok(match (prim, self.heap.object_mut(args[0]), args[1], args[2]) {
            (Deref, Some(Object::Cell(contents)), ..) => *contents,
            (Assign, Some(Object::Cell(contents)), value, _) => {
                *contents = value;
                Unit
            }
            (ArrayLength, Some(Object::Array(values, _)), ..) => Int(values.len() as i64),
            (ArrayGet, Some(Object::Array(values, _)), Int(index), _) => values[within(index, values.len())?],
            (ArraySet, Some(Object::Array(values, access)), Int(index), value) => store(values, *access, index, value)?,
            (StringLength, Some(Object::String(text)), ..) => Int(text.len() as i64),
            (StringGet, Some(Object::String(text)), Int(index), _) => Char(text.as_bytes()[within(index, text.len())?]),
            (BytesLength, Some(Object::Bytes(bytes, _)), ..) => Int(bytes.len() as i64),
            (BytesGet, Some(Object::Bytes(bytes, _)), Int(index), _) => Char(bytes[within(index, bytes.len())?]),
            (BytesGetUint8, Some(Object::Bytes(bytes, _)), Int(index), _) => {
                Int(bytes[within(index, bytes.len())?].into())
            }
            (BytesSet, Some(Object::Bytes(bytes, access)), Int(index), Char(byte)) => {
                store(bytes, *access, index, byte)?
            }
            (BytesSetUint8, Some(Object::Bytes(bytes, access)), Int(index), Int(byte)) => {
                store(bytes, *access, index, byte as u8)?
            }
            _ => {
                let object = self.new_object(prim, args)?;
                self.heap.alloc(object)
            }
        })
    }

    /// The primitives that make an object.
    fn new_object(&mut self, prim: Prim, args: [Value; 3]) -> Result<Object, Fault> {
        use Prim::*;
        use Value::{Char, Float, Int};
        Ok(match (prim, args[0], args[1]) {
            (Ref, contents, _) => Object::Cell(contents),
            (ArrayMake, Int(length), value) => Object::Array(self.filled(length, value)?.into(), Access::Write),
            (BytesMake, Int(length), Char(byte)) => Object::Bytes(self.filled(length, byte)?, Access::Write),
            (StringOfInt, Int(value), _) => Object::String(value.to_string().into()),
            (StringOfFloat, Float(value), _) => Object::String(prim::string_of_float(value).into()),
            (BytesToString, bytes, _) => {
                self.reserve(self.bytes(prim, bytes)?.len())?;
                Object::String(str::from_utf8(self.bytes(prim, bytes)?).map_err(|_| Fault::NotUtf8)?.into())
            }
            _ => return self.on_string(prim, &self.string(prim, args[0])?, args),
        })
    }

    fn on_string(&mut self, prim: Prim, text: &str, args: [Value; 3]) -> Result<Object, Fault> {
        Ok(match (prim, args[1], args[2]) {
            (Prim::StringAppend, second, _) => {
                let second = self.string(prim, second)?;
                self.reserve(text.len() + second.len())?;
                Object::String([text, &second].concat().into())
            }
            (Prim::StringSub, Value::Int(start), Value::Int(length)) => {
                let part = machine::substring(text, start, length)?;
                self.reserve(part.len())?;
                Object::String(part.into())
            }
            (Prim::BytesOfString, ..) => {
                self.reserve(text.len())?;
                Object::Bytes(text.into(), Access::Write)
            }
            (Prim::IntOfStringOpt, ..) => {
                self.spend_on(text.len())?;
                option(prim::int_of_string(text).map(Value::Int))
            }
            (Prim::FloatOfStringOpt, ..) => {
                self.spend_on(text.len())?;
                option(prim::float_of_string(text).map(Value::Float))
            }
            (Prim::Failwith, ..) => return Err(Fault::Failure(text.into())),
            _ => return Err(misapplied(prim)),
        })
    }

    fn print(&mut self, prim: Prim, stream: Stream, text: Value) -> Result<Next, Fault> {
        let bytes = match (prim, text) {
            (Prim::PrintByte | Prim::PrintErrorByte, Value::Char(byte)) => vec![byte],
            _ => self.string(prim, text)?.as_bytes().to_vec(),
        };
        self.spend_on(bytes.len())?;
        Ok(Next::Ask(Box::new(Request::Print(stream, bytes))))
    }

    fn filled<T: Copy>(&mut self, length: i64, element: T) -> Result<Vec<T>, Fault> {
        if length < 0 {
            return Err(Fault::NegativeLength(length));
        }
        let length = usize::try_from(length).unwrap_or(usize::MAX);
        self.reserve(length.saturating_mul(size_of::<T>()))?;
        let mut elements = Vec::new();
        elements.try_reserve_exact(length).map_err(|_| DenialCause::Exhausted.of(Need::Heap))?;
        elements.resize(length, element);
        Ok(elements)
    }

    fn string(&self, prim: Prim, value: Value) -> Result<Arc<str>, Fault> {
        match self.heap.object(value) {
            Some(Object::String(text)) => Ok(Arc::clone(text)),
            _ => Err(misapplied(prim)),
        }
    }

    fn bytes(&self, prim: Prim, value: Value) -> Result<&[u8], Fault> {
        match self.heap.object(value) {
            Some(Object::Bytes(bytes, _)) => Ok(bytes),
            _ => Err(misapplied(prim)),
        }
    }
}

fn within(index: i64, length: usize) -> Result<usize, Fault> {
    let length = length as i64;
    if 0 <= index && index < length { Ok(index as usize) } else { Err(Fault::IndexOutOfBounds { index, length }) }
}

fn store<T>(elements: &mut [T], access: Access, index: i64, element: T) -> Result<Value, Fault> {
    let index = within(index, elements.len())?;
    if access == Access::Read {
        return Err(Fault::ReadOnly);
    }
    elements[index] = element;
    Ok(Value::Unit)
}

fn option(value: Option<Value>) -> Object {
    let ctor = Decl::option().ctor(value.is_some().into()).expect("`option` has two cases");
    Object::Case(ctor, value.as_slice().into())
}

fn misapplied(prim: Prim) -> Fault {
    Fault::Stuck(format!("`{}` was given a value of the wrong type", prim.name()))
}
