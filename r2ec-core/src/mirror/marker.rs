//! The mirrors of types for which Rust has no type of its own. None has a value.

use std::convert::Infallible;
use std::marker::PhantomData;

/// Uninhabited, and `Send + Sync` whatever `T` is.
type Marker<T> = (Infallible, PhantomData<fn() -> T>);

/// Mirrors `<T>`, code that computes a `T`. A value of this type reaches Rust as a `Generated<T>`.
#[derive(Debug)]
pub struct Code<T>(Marker<T>);

/// Mirrors `T array`. It is passed as a slice or a `Vec`, and reaches Rust as a `Vec`.
#[derive(Debug)]
pub struct Array<T>(Marker<T>);

/// Mirrors a packed array: `Packed<f32>` is `Float32_array.t`. `T` is `i8`, `i16`, `u16`, `i32`,
/// `u32`, `f32` or `bool`. It is passed as a slice or a `Vec`, and reaches Rust as a `Vec`.
#[derive(Debug)]
pub struct Packed<T>(Marker<T>);

/// Mirrors `T iarray`. It is passed as a slice or a `Vec`, and reaches Rust as a `Vec`.
#[derive(Debug)]
pub struct Iarray<T>(Marker<T>);

/// Mirrors `bytes`. It is passed as a slice or a `Vec` of `u8`, and reaches Rust as a `Vec<u8>`.
#[derive(Debug)]
pub struct Bytes(Marker<()>);

/// Mirrors `T ref`. A cell stays in the engine, and reaches Rust as a `Value`.
#[derive(Debug)]
pub struct Ref<T>(Marker<T>);

/// Mirrors any type, a type variable included. It is passed as a `Value`, and reaches Rust as one.
#[derive(Debug)]
pub struct Dynamic(Marker<()>);

/// Mirrors a variant or record that a `stage!` block declares, with a tuple of its type arguments.
///
/// `NAME` is a digest of its name. It is passed as the `#[derive(Data)]` type of the same name
/// (`RowFilter` for `row_filter`), and reaches Rust as a `Value`. To name it, or to receive it as
/// your own type, put that type in its place with [`Term::cast`](super::Term::cast).
#[derive(Debug)]
pub struct Declared<const NAME: u32, Arguments = ()>(Marker<Arguments>);

/// The letters by which the two languages' names are compared: `NotEqual` is `Not_equal`.
fn letters(name: &str) -> impl Iterator<Item = char> {
    name.chars()
        .filter(|letter| !matches!(letter, '_' | '\''))
        .flat_map(char::to_lowercase)
}

/// Whether two names differ at most in case, underscores and primes.
pub fn same_name(a: &str, b: &str) -> bool {
    letters(a).eq(letters(b))
}

/// The `NAME` of [`Declared`]: FNV-1a. A collision only moves a type error from compile time to the
/// call.
pub fn name_key(name: &str) -> u32 {
    letters(name).fold(0x811c_9dc5, |hash, letter| {
        (hash ^ u32::from(letter)).wrapping_mul(0x0100_0193)
    })
}
