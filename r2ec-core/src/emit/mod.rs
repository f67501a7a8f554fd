//! Generated code as text.

mod annotation;
mod constants;
mod declare;
mod expr;
mod program;
mod rust;

pub use expr::to_expr;
pub use program::{program, require_closed};
pub use rust::*;
