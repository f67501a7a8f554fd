//! Rearranges data between the form that a Rust type gives it and the form that a program's type
//! wants.
//!
//! Rust types convert to and from a [`Datum`] knowing nothing of the program: cases and fields come
//! in Rust's order, and a `Vec` is just a sequence. A [`ConversionPlan`], made once for a pair of
//! types by [`matching`](super::matching), says what has to change. It is a graph, because types
//! are recursive.
//!
//! ```text
//! Rust      struct Point { y: u8, x: Vec<f64> }
//! program   type point = { x : float list; y : int }
//!
//! plan      Cases [ y: field 1 by ByteAsInt,  x: field 0 by List ]
//! inward    Case(0, [Char(7), Floats([0.5])])   becomes   Case(0, [List([Float(0.5)]), Int(7)])
//! ```

use std::borrow::Cow;
use std::mem;

use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::stack::{Deep, grow};

/// The index of a step, or `None` if both forms are the same.
pub(super) type StepIndex = Option<usize>;

/// What to do to one layer of a datum.
pub(super) enum ConversionStep {
    ByteAsInt,
    List(StepIndex),
    Array(StepIndex),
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
}

#[derive(Clone, Copy, PartialEq)]
enum Toward {
    Program,
    Rust,
}

impl ConversionPlan {
    /// Converts from Rust's form to the program's. A datum that does not have its shape is left as
    /// it is, and the machine refuses it.
    pub(crate) fn inward<'a>(&self, mut datum: Datum<'a>) -> Datum<'a> {
        self.convert(self.root, &mut datum, Toward::Program);
        datum
    }

    /// From the program's form to Rust's.
    pub(crate) fn outward<'a>(&self, mut datum: Datum<'a>) -> Datum<'a> {
        self.convert(self.root, &mut datum, Toward::Rust);
        datum
    }

    fn convert(&self, link: StepIndex, datum: &mut Datum<'_>, toward: Toward) {
        let Some(index) = link else { return };
        grow(|| match (&self.steps[index], &mut *datum) {
            (ConversionStep::ByteAsInt, Datum::Char(byte)) => *datum = Datum::Int(i64::from(*byte)),
            // A slice of numbers stays as it is, so that it can be lent and not copied.
            (
                ConversionStep::Array(None),
                Datum::Ints(_) | Datum::Floats(_) | Datum::IntsMut(_) | Datum::FloatsMut(_),
            ) => {}
            (step @ (ConversionStep::List(element) | ConversionStep::Array(element)), _) => {
                let Some(mut items) = elements(mem::replace(datum, Datum::Unit)) else {
                    return;
                };
                items
                    .iter_mut()
                    .for_each(|item| self.convert(*element, item, toward));
                *datum = if matches!(step, ConversionStep::List(_)) {
                    Datum::List
                } else {
                    Datum::Array
                }(Deep::new(items));
            }
            (ConversionStep::Tuple(links), Datum::Tuple(parts)) => {
                links
                    .iter()
                    .zip(parts.iter_mut())
                    .for_each(|(link, part)| self.convert(*link, part, toward));
            }
            (ConversionStep::Cases(cases), Datum::Case(index, fields)) => {
                self.convert_case(cases, index, fields, toward)
            }
            _ => {}
        });
    }

    /// Renumbers a case and reorders its fields, and then converts each field.
    fn convert_case(
        &self,
        cases: &[CaseStep],
        index: &mut usize,
        fields: &mut Vec<Datum<'_>>,
        toward: Toward,
    ) {
        let in_rust = match toward {
            Toward::Program => Some(*index).filter(|index| *index < cases.len()),
            Toward::Rust => cases.iter().position(|case| case.index == *index),
        };
        let Some(in_rust) = in_rust.filter(|index| cases[*index].fields.len() == fields.len())
        else {
            return;
        };
        let case = &cases[in_rust];
        *index = if toward == Toward::Program {
            case.index
        } else {
            in_rust
        };
        let mut old = mem::replace(fields, case.fields.iter().map(|_| Datum::Unit).collect());
        for (in_rust, &(in_program, link)) in case.fields.iter().enumerate() {
            let (from, to) = if toward == Toward::Program {
                (in_rust, in_program)
            } else {
                (in_program, in_rust)
            };
            mem::swap(&mut old[from], &mut fields[to]);
            self.convert(link, &mut fields[to], toward);
        }
    }
}

/// The elements of any kind of sequence.
pub(crate) fn elements(datum: Datum<'_>) -> Option<Vec<Datum<'_>>> {
    fn each<'a, T: Copy>(items: &[T], wrap: fn(T) -> Datum<'a>) -> Vec<Datum<'a>> {
        items.iter().copied().map(wrap).collect()
    }
    Some(match datum {
        Datum::List(items) | Datum::Array(items) => items.into_inner(),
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
        Datum::String(text) => Datum::String(Cow::Owned(text.into_owned())),
        Datum::Bytes(items) => Datum::Bytes(Cow::Owned(items.into_owned())),
        Datum::Ints(items) => Datum::Ints(Cow::Owned(items.into_owned())),
        Datum::Floats(items) => Datum::Floats(Cow::Owned(items.into_owned())),
        Datum::BytesMut(items) => Datum::Bytes(Cow::Owned(items.to_vec())),
        Datum::IntsMut(items) => Datum::Ints(Cow::Owned(items.to_vec())),
        Datum::FloatsMut(items) => Datum::Floats(Cow::Owned(items.to_vec())),
        Datum::Array(items) => Datum::Array(all(items)),
        Datum::List(items) => Datum::List(all(items)),
        Datum::Tuple(parts) => Datum::Tuple(all(parts)),
        Datum::Case(index, fields) => Datum::Case(index, all(fields)),
        Datum::Ref(inner) => Datum::Ref(Deep::new(grow(|| owned(inner.into_inner())))),
        _ => todo!(),
    }
}
