//! Program text and positions in it.

mod encoding;
mod lookalike;
mod span;

pub use encoding::{Cause, Undecodable, decode};
pub use lookalike::lookalike;
pub use span::{Position, Source, Span};
