//! Rust's side of a running program: values, typed handles, data and host functions.

pub(crate) mod backend;
pub(crate) mod convert;

mod block;
mod containers;
mod derived;
mod function;
mod generated;
mod host;
mod scalars;
mod shared;
mod signature;
mod traits;
mod typed;
mod value;

pub use function::Function;
pub use generated::Generated;
pub use host::HostFunction;
pub(crate) use host::{TypedHost, contained};
pub use shared::SharedFunction;
pub use traits::{Argument, Data, Mirror};
pub(crate) use typed::at_instance;
pub use value::{Value, View};

/// What the macros' expansions name. It changes without notice.
pub mod expansion {
    // The caller may be `no_std`.
    pub use std::string::String;
    pub use std::vec;

    pub use r2ec_core::internal::machine::Datum;

    pub use super::block::{hole, term};
    pub use super::convert::{Derived, RustShape};
    pub use super::derived::{Field, IsNameOf, case, open};
    pub use super::scalars::{Float, Int};
    pub use super::traits::{Input, malformed};
}
