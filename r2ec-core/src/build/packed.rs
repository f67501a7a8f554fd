//! Numbers as they lie in memory: in packed arrays, and in `bytes` and strings.
//!
//! A Rust type names how a number is stored. One of 8 or 16 bits is read as an `int`.

use super::sealed::Sealed;
use super::{Int64, Number, Typed, call, expr, named_type};
use crate::mirror::{Bytes, Packed, Term};
use crate::prim::{Buffer, ByteOrder, NumberFormat, PackedOp, Prim};
use crate::syntax::TypeExpr;
use crate::types::PackedKind;

/// What a packed array can hold: `i8`, `i16`, `u16`, `i32`, `u32`, `f32` or `bool`.
pub trait Element: Sealed {
    /// The mirror of an element that has been read.
    type Value;

    #[doc(hidden)]
    const PACKED: PackedKind;
}

/// What can be loaded from `bytes` or a string: `i16`, `u16`, `i32`, `u32`, `i64`, `u64`, `f32` or
/// `f64`.
pub trait Loadable: Sealed {
    /// The mirror of a number that has been loaded.
    type Value: Number;

    /// The mirror of what the library's function gives.
    #[doc(hidden)]
    type Loaded: Number;

    #[doc(hidden)]
    const FORMAT: NumberFormat;
}

impl Sealed for i8 {}
impl Sealed for i16 {}
impl Sealed for u16 {}
impl Sealed for bool {}

macro_rules! elements {
    ($($stored:ty as $value:ty = $kind:ident;)*) => {$(
        impl Element for $stored {
            type Value = $value;
            const PACKED: PackedKind = PackedKind::$kind;
        }
    )*};
}

elements! {
    i8 as i64 = Int8;
    i16 as i64 = Int16;
    u16 as i64 = Uint16;
    i32 as i32 = Int32;
    u32 as u32 = Uint32;
    f32 as f32 = Float32;
    bool as bool = Bool;
}

macro_rules! loadable {
    ($($stored:ty as $loaded:ty as $value:ty = $format:ident;)*) => {$(
        impl Loadable for $stored {
            type Value = $value;
            type Loaded = $loaded;
            const FORMAT: NumberFormat = NumberFormat::$format;
        }
    )*};
}

loadable! {
    i16 as i64 as i64 = Int16;
    u16 as i64 as i64 = Uint16;
    i32 as i32 as i32 = Int32;
    u32 as u32 as u32 = Uint32;
    i64 as Int64 as i64 = Int64;
    u64 as u64 as u64 = Uint64;
    f32 as f32 as f32 = Float32;
    f64 as f64 as f64 = Float;
}

impl<T: Element> Typed for Packed<T> {
    fn type_expr() -> TypeExpr {
        named_type(T::PACKED.type_name(), [])
    }
}

fn packed<T: Element>(op: PackedOp) -> &'static str {
    Prim::Packed(T::PACKED, op).name()
}

/// A packed array of zeros. For `f32` it is `Float32_array.create length`.
#[track_caller]
pub fn packed_create<T: Element>(length: impl Into<Term<i64>>) -> Term<Packed<T>> {
    call(packed::<T>(PackedOp::Create), [expr(length)])
}

impl<T: Element> Term<Packed<T>> {
    /// The number of elements.
    #[track_caller]
    pub fn length(&self) -> Term<i64> {
        call(packed::<T>(PackedOp::Length), [expr(self)])
    }

    /// The element at `index`.
    #[track_caller]
    pub fn get(&self, index: impl Into<Term<i64>>) -> Term<T::Value> {
        call(packed::<T>(PackedOp::Get), [expr(self), expr(index)])
    }

    /// Replaces the element at `index`. Of an `int`, it stores the low bits.
    #[track_caller]
    pub fn set(&self, index: impl Into<Term<i64>>, value: impl Into<Term<T::Value>>) -> Term<()> {
        call(
            packed::<T>(PackedOp::Set),
            [expr(self), expr(index), expr(value)],
        )
    }
}

macro_rules! loads {
    ($($buffer:ident $method:ident $order:ident $words:literal;)*) => {$(
        impl Term<$buffer> {
            #[doc = concat!("The ", $words, " `T` that starts `offset` bytes in.")]
            #[track_caller]
            pub fn $method<T: Loadable>(&self, offset: impl Into<Term<i64>>) -> Term<T::Value> {
                let load = Prim::Load(Buffer::$buffer, T::FORMAT, ByteOrder::$order);
                call::<T::Loaded, 2>(load.name(), [expr(self), expr(offset)]).convert()
            }
        }
    )*};
}

loads! {
    Bytes get_le Little "little-endian";
    Bytes get_be Big "big-endian";
    String get_le Little "little-endian";
    String get_be Big "big-endian";
}

macro_rules! stores {
    ($($method:ident $order:ident $words:literal;)*) => {
        impl Term<Bytes> {$(
            #[doc = concat!("Writes `value` as a ", $words, " `T` that starts `offset` bytes in.")]
            #[track_caller]
            pub fn $method<T: Loadable>(
                &self,
                offset: impl Into<Term<i64>>,
                value: impl Into<Term<T::Value>>,
            ) -> Term<()> {
                let (store, value) = (Prim::Store(T::FORMAT, ByteOrder::$order), value.into());
                call(store.name(), [expr(self), expr(offset), value.convert::<T::Loaded>().into()])
            }
        )*}
    };
}

stores! {
    set_le Little "little-endian";
    set_be Big "big-endian";
}
