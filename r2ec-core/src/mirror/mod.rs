//! Rust types that stand for the language's types, and [`Term`], a program whose type is written in
//! them.

mod marker;
mod term;

pub use marker::{Array, Bytes, Code, Declared, Dynamic, Iarray, Packed, Ref, name_key, same_name};
pub use term::Term;
