//! Generated code as text.

mod declare;
mod expr;
mod program;
mod rust;

pub use expr::to_expr;
pub use program::{checked_program, program, require_closed};
pub use rust::*;
