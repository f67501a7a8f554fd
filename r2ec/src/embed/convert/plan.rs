//! Rearranges data from the form that a Rust type gives it to the form that a program's type wants.
//!
//! Rust types convert to a [`Datum`] knowing nothing of the program: cases and fields come
//! in Rust's order, and a `Vec` is just a sequence. A [`ConversionPlan`], made once for a pair of
//! types by [`matching`](super::matching), says what has to change. It is a graph, because types
//! are recursive.
//!
//! ```text
//! Rust      struct Point { y: u8, x: Vec<f64> }
//! program   type point = { x : float list; y : int }
//!
//! plan      Cases [ y: field 1 by Number(int),  x: field 0 by List ]
//! inward    Case(0, [Char(7), Floats([0.5])])   becomes   Case(0, [List([Float(0.5)]), Int(7)])
//! ```

use std::borrow::Cow;
use std::mem;

use r2ec_core::Error;
use r2ec_core::internal::literal::IntKind;
use r2ec_core::internal::machine::{Datum, Numbers, Slice};
use r2ec_core::internal::stack::{Deep, grow};
use r2ec_core::internal::types::Base;

use super::matching::Difference;
use super::problem::BoundaryError;
use super::scalar::Scalar;

/// The index of a step, or `None` if both forms are the same.
pub(super) type StepIndex = Option<usize>;

/// What to do to one layer of a datum.
pub(super) enum ConversionStep {
    /// The program has the number at this type. Rust takes a number of any type that it matches.
    Number(Base),
    List(StepIndex),
    /// Any mutable sequence. It `is_lent` if the program can use Rust's slice as it is.
    Array {
        element: StepIndex,
        is_lent: bool,
    },
    Iarray {
        element: StepIndex,
        is_lent: bool,
    },
    /// What is behind a `&mut`.
    Mutable(StepIndex),
    Tuple(Vec<StepIndex>),
    /// In Rust's order.
    Cases(Vec<CaseStep>),
}

pub(super) struct CaseStep {
    /// Where the program has this case.
    pub index: usize,
    /// In Rust's order: where the program has the field, and how it converts.
    pub fields: Vec<(usize, StepIndex)>,
}

#[derive(Default)]
pub(crate) struct ConversionPlan {
    pub(super) steps: Vec<ConversionStep>,
    pub(super) root: StepIndex,
    /// A place behind a `&mut` that the program's writes could not reach.
    pub(super) lost_writes: Option<Difference>,
}

#[derive(Clone, Copy, PartialEq)]
enum Toward {
    Program,
    /// To the program, from behind a `&mut`. An array that has to be copied is read-only there, so
    /// that no write is silently lost.
    ProgramFromMut,
}

/// A `u64` that was to become an `int`, and is too large.
struct TooLarge(u64);

impl ConversionPlan {
    /// Whether Rust has a `&mut` that the program's writes could not reach.
    pub(crate) fn loses_writes(&self) -> bool {
        self.lost_writes.is_some()
    }

    /// Converts from Rust's form to the program's. A datum that does not have its shape is left as
    /// it is, and the machine refuses it.
    ///
    /// # Errors
    ///
    /// `type-mismatch` if a number is out of range.
    pub(crate) fn inward<'a>(&self, mut datum: Datum<'a>) -> Result<Datum<'a>, Error> {
        self.convert(self.root, &mut datum, Toward::Program)
            .map_err(|TooLarge(number)| BoundaryError::OutOfRange(number.to_string(), "int"))?;
        Ok(datum)
    }

    fn convert(
        &self,
        link: StepIndex,
        datum: &mut Datum<'_>,
        toward: Toward,
    ) -> Result<(), TooLarge> {
        let Some(index) = link else { return Ok(()) };
        grow(|| match (&self.steps[index], &mut *datum) {
            (ConversionStep::Number(Base::Int), Datum::Sized(IntKind::Uint64, word))
                if word.cast_signed() < 0 =>
            {
                Err(TooLarge(*word))
            }
            (ConversionStep::Number(base), _) => {
                if let Some(word) = Scalar::of(datum).and_then(|own| own.word_as(*base)) {
                    *datum = Scalar::new(*base, word).datum();
                }
                Ok(())
            }
            (ConversionStep::Mutable(inner), _) => {
                self.convert(*inner, datum, Toward::ProgramFromMut)
            }
            // A slice of numbers stays as it is, so that it can be lent and not copied.
            (ConversionStep::Array { is_lent: true, .. }, slice) if is_slice(slice) => Ok(()),
            (ConversionStep::Iarray { is_lent: true, .. }, slice) if is_slice(slice) => {
                *datum = shared(mem::replace(datum, Datum::Unit));
                Ok(())
            }
            (ConversionStep::List(element), _) => {
                self.convert_each(*element, datum, Datum::List, toward)
            }
            (ConversionStep::Array { element, .. }, sequence)
                if toward == Toward::ProgramFromMut || is_shared(sequence) =>
            {
                self.convert_each(*element, datum, Datum::ReadOnly, toward)
            }
            (ConversionStep::Array { element, .. } | ConversionStep::Iarray { element, .. }, _) => {
                self.convert_each(*element, datum, Datum::Array, toward)
            }
            (ConversionStep::Tuple(links), Datum::Tuple(parts)) => links
                .iter()
                .zip(parts.iter_mut())
                .try_for_each(|(link, part)| self.convert(*link, part, toward)),
            (ConversionStep::Cases(cases), Datum::Case(index, fields)) => {
                self.convert_case(cases, index, fields, toward)
            }
            (ConversionStep::Tuple(_) | ConversionStep::Cases(_), _) => Ok(()),
        })
    }

    /// Converts each element of a sequence, and puts them in the form that `rebuild` makes.
    fn convert_each<'a>(
        &self,
        element: StepIndex,
        datum: &mut Datum<'a>,
        rebuild: fn(Deep<Vec<Datum<'a>>>) -> Datum<'a>,
        toward: Toward,
    ) -> Result<(), TooLarge> {
        if let Some(mut items) = elements(mem::replace(datum, Datum::Unit)) {
            items
                .iter_mut()
                .try_for_each(|item| self.convert(element, item, toward))?;
            *datum = rebuild(Deep::new(items));
        }
        Ok(())
    }

    /// Renumbers a case and reorders its fields, and then converts each field.
    fn convert_case(
        &self,
        cases: &[CaseStep],
        index: &mut usize,
        fields: &mut Vec<Datum<'_>>,
        toward: Toward,
    ) -> Result<(), TooLarge> {
        let Some(case) = cases
            .get(*index)
            .filter(|case| case.fields.len() == fields.len())
        else {
            return Ok(());
        };
        *index = case.index;
        let old = mem::replace(fields, case.fields.iter().map(|_| Datum::Unit).collect());
        for (field, &(position, link)) in old.into_iter().zip(&case.fields) {
            fields[position] = field;
            self.convert(link, &mut fields[position], toward)?;
        }
        Ok(())
    }
}

/// Whether it is a sequence of plain numbers or bytes.
fn is_slice(datum: &Datum<'_>) -> bool {
    matches!(
        datum,
        Datum::Bytes(_)
            | Datum::Ints(_)
            | Datum::Floats(_)
            | Datum::BytesMut(_)
            | Datum::IntsMut(_)
            | Datum::FloatsMut(_)
            | Datum::Numbers(_)
    )
}

/// Whether it is a sequence that came from behind a `&`.
fn is_shared(datum: &Datum<'_>) -> bool {
    match datum {
        Datum::Numbers(numbers) => numbers.is_shared(),
        other => matches!(
            other,
            Datum::ReadOnly(_)
                | Datum::Bytes(Cow::Borrowed(_))
                | Datum::Ints(Cow::Borrowed(_))
                | Datum::Floats(Cow::Borrowed(_))
        ),
    }
}

/// The same slice, without leave to write to it.
fn shared(slice: Datum<'_>) -> Datum<'_> {
    match slice {
        Datum::IntsMut(items) => Datum::Ints(Cow::Borrowed(items)),
        Datum::FloatsMut(items) => Datum::Floats(Cow::Borrowed(items)),
        Datum::Numbers(Numbers::Uint64(Slice::Exclusive(items))) => {
            Datum::Numbers(Numbers::Uint64(Slice::Shared(items)))
        }
        other => other,
    }
}

/// The elements of any kind of sequence.
pub(crate) fn elements(datum: Datum<'_>) -> Option<Vec<Datum<'_>>> {
    fn each<'a, T: Copy>(items: &[T], wrap: fn(T) -> Datum<'a>) -> Vec<Datum<'a>> {
        items.iter().copied().map(wrap).collect()
    }
    Some(match datum {
        Datum::List(items) | Datum::Array(items) | Datum::ReadOnly(items) => items.into_inner(),
        Datum::Numbers(numbers) => {
            let element = |word| Scalar::new(numbers.element(), word).datum();
            numbers.words().map(element).collect()
        }
        Datum::Bytes(items) => each(&items, Datum::Char),
        Datum::Ints(items) => each(&items, Datum::Int),
        Datum::Floats(items) => each(&items, Datum::Float),
        Datum::BytesMut(items) => each(items, Datum::Char),
        Datum::IntsMut(items) => each(items, Datum::Int),
        Datum::FloatsMut(items) => each(items, Datum::Float),
        _ => return None,
    })
}

/// A copy that borrows nothing.
pub(crate) fn owned(datum: Datum<'_>) -> Datum<'static> {
    let all = |parts: Deep<Vec<Datum<'_>>>| {
        grow(|| Deep::new(parts.into_inner().into_iter().map(owned).collect()))
    };
    match datum {
        Datum::Unit => Datum::Unit,
        Datum::Bool(value) => Datum::Bool(value),
        Datum::Int(value) => Datum::Int(value),
        Datum::Float(value) => Datum::Float(value),
        Datum::Char(value) => Datum::Char(value),
        Datum::Sized(kind, word) => Datum::Sized(kind, word),
        Datum::Float32(value) => Datum::Float32(value),
        Datum::Opaque(token) => Datum::Opaque(token),
        Datum::Numbers(numbers) => Datum::Numbers(numbers.into_owned()),
        Datum::String(text) => Datum::String(Cow::Owned(text.into_owned())),
        Datum::Bytes(items) => Datum::Bytes(Cow::Owned(items.into_owned())),
        Datum::Ints(items) => Datum::Ints(Cow::Owned(items.into_owned())),
        Datum::Floats(items) => Datum::Floats(Cow::Owned(items.into_owned())),
        Datum::BytesMut(items) => Datum::Bytes(Cow::Owned(items.to_vec())),
        Datum::IntsMut(items) => Datum::Ints(Cow::Owned(items.to_vec())),
        Datum::FloatsMut(items) => Datum::Floats(Cow::Owned(items.to_vec())),
        Datum::Array(items) | Datum::ReadOnly(items) => Datum::Array(all(items)),
        Datum::List(items) => Datum::List(all(items)),
        Datum::Tuple(parts) => Datum::Tuple(all(parts)),
        Datum::Case(index, fields) => Datum::Case(index, all(fields)),
        Datum::Ref(inner) => Datum::Ref(Deep::new(grow(|| owned(inner.into_inner())))),
    }
}
