//! The library: typed builders for what has syntax or is used in most programs, and any other value
//! by name.

use super::{call, expr};
use crate::mirror::{Array, Bytes, Iarray, Ref, Term};

/// The library's value called `name`, such as `List.rev`. `T` is a claim, which `check` puts to the
/// test.
#[track_caller]
pub fn library<T>(name: &str) -> Term<T> {
    call(name, [])
}

/// `ref value`
#[track_caller]
pub fn reference<T>(value: impl Into<Term<T>>) -> Term<Ref<T>> {
    call("ref", [expr(value)])
}

/// `Array.make length value`
#[track_caller]
pub fn array_make<T>(length: impl Into<Term<i64>>, value: impl Into<Term<T>>) -> Term<Array<T>> {
    call("Array.make", [expr(length), expr(value)])
}

/// `Bytes.make length value`
#[track_caller]
pub fn bytes_make(length: impl Into<Term<i64>>, value: impl Into<Term<u8>>) -> Term<Bytes> {
    call("Bytes.make", [expr(length), expr(value)])
}

/// `failwith message`
#[track_caller]
pub fn failwith<T>(message: impl Into<Term<String>>) -> Term<T> {
    call("failwith", [expr(message)])
}

/// `print_string text`
#[track_caller]
pub fn print_string(text: impl Into<Term<String>>) -> Term<()> {
    call("print_string", [expr(text)])
}

/// Methods whose receiver is the library function's first argument.
macro_rules! methods {
    ($([$($generic:ident)*] $mirror:ty { $($method:ident($($arg:ident: $ty:ty),*) -> $result:ty = $name:literal;)* })*) => {$(
        impl<$($generic),*> Term<$mirror> {$(
            #[doc = concat!("The library's `", $name, "`, applied to `self`" $(, ", `", stringify!($arg), "`")*, ".")]
            #[track_caller]
            pub fn $method(&self $(, $arg: impl Into<Term<$ty>>)*) -> Term<$result> {
                call($name, [expr(self) $(, expr($arg))*])
            }
        )*}
    )*};
}

methods! {
    [T] Ref<T> {
        read() -> T = "!";
        write(value: T) -> () = ":=";
    }
    [T] Array<T> {
        length() -> i64 = "Array.length";
        get(index: i64) -> T = "Array.get";
        set(index: i64, value: T) -> () = "Array.set";
        to_iarray() -> Iarray<T> = "Iarray.of_array";
    }
    [T] Iarray<T> {
        length() -> i64 = "Iarray.length";
        get(index: i64) -> T = "Iarray.get";
    }
    [] Bytes {
        length() -> i64 = "Bytes.length";
        get(index: i64) -> u8 = "Bytes.get";
        set(index: i64, value: u8) -> () = "Bytes.set";
    }
    [] String {
        length() -> i64 = "String.length";
        get(index: i64) -> u8 = "String.get";
        append(other: String) -> String = "^";
    }
    [T] Vec<T> {
        length() -> i64 = "List.length";
        append(other: Vec<T>) -> Vec<T> = "@";
    }
    [A B] (A, B) {
        first() -> A = "fst";
        second() -> B = "snd";
    }
    [] i64 {
        to_float() -> f64 = "float_of_int";
        lsr(count: i64) -> i64 = "lsr";
    }
    [] f64 {
        to_int() -> i64 = "int_of_float";
        sqrt() -> f64 = "sqrt";
    }
    [] u8 {
        code() -> i64 = "Char.code";
    }
}

impl<T> Term<Vec<T>> {
    /// `List.map function self`
    #[track_caller]
    pub fn map<R>(&self, function: impl Into<Term<fn(T) -> R>>) -> Term<Vec<R>> {
        call("List.map", [expr(function), expr(self)])
    }

    /// `List.fold_left step first self`
    #[track_caller]
    pub fn fold<R>(
        &self,
        first: impl Into<Term<R>>,
        step: impl Into<Term<fn(R, T) -> R>>,
    ) -> Term<R> {
        call("List.fold_left", [expr(step), expr(first), expr(self)])
    }
}
