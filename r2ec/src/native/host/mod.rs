//! What the host holds: machines, values and functions.

mod direct;
mod function;
mod machine;
mod shared;
mod value;

pub(crate) use direct::{Callee, DirectCall, LocalCallee};
pub use function::Function;
pub use machine::{Native, TopLevel};
pub use shared::{SharedFunction, share};
pub use value::Value;
