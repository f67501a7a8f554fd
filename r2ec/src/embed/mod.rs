//! Rust's side of a running program: values, typed handles, data and host functions.

pub(crate) mod backend;
pub(crate) mod convert;

mod arguments;
mod block;
mod column;
mod context;
mod function;
mod generated;
mod host;
mod input;
mod interrupt;
mod limits;
mod output;
mod send;
mod shared;
mod signature;
mod typed;
mod value;

pub use column::{Column, ColumnType};
pub(crate) use context::ContextTypes;
pub use context::Opaque;
pub use function::Function;
pub use generated::Generated;
pub use host::HostFunction;
pub(crate) use host::{TypedHost, contained};
pub use input::{Argument, Data};
pub use interrupt::InterruptHandle;
pub use limits::{CallLimits, Limited};
pub use output::Mirror;
pub use send::SendFunction;
pub use shared::SharedFunction;
pub(crate) use typed::at_instance;
pub use value::{Value, View};

/// What the macros' expansions name. It changes without notice.
pub mod expansion {
    // The caller may be `no_std`.
    pub use std::string::String;
    pub use std::vec;

    pub use r2ec_core::internal::machine::Datum;
    pub use typeid::ConstTypeId;

    pub use super::block::{hole, number_hole, term};
    pub use super::convert::{Derived, RustShape};
    pub use super::host::parameter::{ByValue, HostParameter};
    pub use super::input::derived::{BorrowedField, Field, IsNameOf, case};
    pub use super::input::layout::Layout;
    pub use super::input::scalars::{Float, Int};
    pub use super::input::{Input, MutArgument};
    pub use super::output::{Part, Readable, Source, malformed};
}
