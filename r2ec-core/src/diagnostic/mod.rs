//! What users are told. Each phase keeps its problems as data and words them into a [`Diagnostic`].

mod code;
mod encoding;
mod error;
mod render;

pub use code::ErrorCode;
pub use error::{Diagnostic, Error, Label};
pub use render::{Colour, render};
