//! Values as they cross between the host and a back end.

use std::borrow::Cow;

use super::Numbers;
use crate::literal::{IntKind, Literal};
use crate::stack::Deep;
use crate::types::Ctor;

/// A first-order value in the host's memory. A back end checks it against the type that it expects.
///
/// Borrowed forms are lent for one call. Writing to a shared one is `read-only`, and a program that
/// keeps one past the call keeps a copy.
#[derive(Debug, PartialEq)]
pub enum Datum<'a> {
    /// `()`
    Unit,
    /// A `bool`.
    Bool(bool),
    /// An `int`.
    Int(i64),
    /// A `float`.
    Float(f64),
    /// A `char`.
    Char(u8),
    /// An `int32`, `uint32`, `int64` or `uint64`, as a word that [`IntKind::wrap`] leaves as it is.
    Sized(IntKind, u64),
    /// A `float32`.
    Float32(f32),
    /// A value of an opaque type: a token that only the host makes.
    Opaque(u64),
    /// A `string`.
    String(Cow<'a, str>),
    /// `bytes`, owned or shared.
    Bytes(Cow<'a, [u8]>),
    /// An `array` or `iarray` of `int` or `int64`, owned or shared. Back ends give every one that is
    /// not empty in this form.
    Ints(Cow<'a, [i64]>),
    /// An `array` or `iarray` of `float`, likewise.
    Floats(Cow<'a, [f64]>),
    /// `bytes` that the program may change.
    BytesMut(&'a mut [u8]),
    /// An `int array` or `int64 array` that the program may change.
    IntsMut(&'a mut [i64]),
    /// A `float array` that the program may change.
    FloatsMut(&'a mut [f64]),
    /// A packed array, or an `array` or `iarray` of `uint64`. Back ends give every packed array in
    /// this form, and the others if they are not empty.
    Numbers(Numbers<'a>),
    /// Any `array` or `iarray`.
    Array(Deep<Vec<Datum<'a>>>),
    /// The copy of a shared slice, as an `array` or `iarray`. A write to it during the call is
    /// `read-only`.
    ReadOnly(Deep<Vec<Datum<'a>>>),
    /// A list, flat.
    List(Deep<Vec<Datum<'a>>>),
    /// A tuple.
    Tuple(Deep<Vec<Datum<'a>>>),
    /// A cell.
    Ref(Deep<Datum<'a>>),
    /// An option, variant or record: the index of its case, and its fields in order of declaration.
    Case(usize, Deep<Vec<Datum<'a>>>),
}

impl Datum<'_> {
    /// The value of a constant.
    pub fn of_literal(literal: &Literal) -> Datum<'static> {
        match *literal {
            Literal::Unit => Datum::Unit,
            Literal::Bool(value) => Datum::Bool(value),
            Literal::Int(value) => Datum::Int(value),
            Literal::Float(value) => Datum::Float(value),
            Literal::Char(value) => Datum::Char(value),
            Literal::Sized(kind, word) => Datum::Sized(kind, word),
            Literal::Float32(value) => Datum::Float32(value),
            Literal::String(ref text) => Datum::String(text.to_string().into()),
        }
    }
}

/// An argument from the host.
#[derive(Debug)]
pub enum Arg<'a, V> {
    /// Data to copy or lend.
    Datum(Datum<'a>),
    /// A value that the machine already has.
    Value(V),
}

/// The outermost layer of a value, with handles to its parts.
#[derive(Debug)]
pub enum View<V> {
    /// A value of a base type that is data.
    Literal(Literal),
    /// `bytes`, copied.
    Bytes(Vec<u8>),
    /// A tuple.
    Tuple(Vec<V>),
    /// An array.
    Array(Vec<V>),
    /// An immutable array.
    Iarray(Vec<V>),
    /// A packed array, copied.
    Packed(Numbers<'static>),
    /// The host's token.
    Opaque(u64),
    /// A cell.
    Ref(V),
    /// A list cell, option, variant or record.
    Case(Ctor, Vec<V>),
    /// A function.
    Function,
    /// Code.
    Code,
    /// A locus.
    Locus,
}
