//! Program text and positions in it.

mod lookalike;
mod span;

pub use lookalike::lookalike;
pub use span::{Position, Source, Span};
