//! Values as they cross between the host and a back end.

use std::borrow::Cow;

use crate::literal::Literal;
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
    /// A `string`.
    String(Cow<'a, str>),
    /// `bytes`, owned or shared.
    Bytes(Cow<'a, [u8]>),
    /// An `int array`, owned or shared. Back ends give every `int array` that is not empty in this
    /// form.
    Ints(Cow<'a, [i64]>),
    /// A `float array`, likewise.
    Floats(Cow<'a, [f64]>),
    /// `bytes` that the program may change.
    BytesMut(&'a mut [u8]),
    /// An `int array` that the program may change.
    IntsMut(&'a mut [i64]),
    /// A `float array` that the program may change.
    FloatsMut(&'a mut [f64]),
    /// Any array.
    Array(Deep<Vec<Datum<'a>>>),
    /// A list, flat.
    List(Deep<Vec<Datum<'a>>>),
    /// A tuple.
    Tuple(Deep<Vec<Datum<'a>>>),
    /// A cell.
    Ref(Deep<Datum<'a>>),
    /// An option, variant or record: the index of its case, and its fields in order of declaration.
    Case(usize, Deep<Vec<Datum<'a>>>),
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
    /// A value of a base type other than `bytes`.
    Literal(Literal),
    /// `bytes`, copied.
    Bytes(Vec<u8>),
    /// A tuple.
    Tuple(Vec<V>),
    /// An array.
    Array(Vec<V>),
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
