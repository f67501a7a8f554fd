//! What the host holds: machines, values and functions.

mod function;
mod machine;
mod shared;
mod value;

pub use function::Function;
pub use machine::{Native, TopLevel};
pub use shared::{SharedFunction, share};
pub use value::Value;
