//! Multi-stage programming for Rust.

#[cfg(feature = "native")]
#[doc(hidden)]
pub mod native;

pub use r2ec_core::{Checked, Diagnostic, Error, ErrorCode, Expr, check, kernel, parse};
