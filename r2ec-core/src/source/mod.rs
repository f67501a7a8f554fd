//! Program text and positions in it.

mod span;

pub use span::{Position, Source, Span};
