//! Operations on values that need their type, since the values do not describe themselves.

mod compare;
mod export;
mod import;
mod shape;
mod walk;

pub use compare::{Nan, compare, hash};
pub use export::{export, literal};
pub use import::Importer;
pub use shape::{Layout, Shape, Ty};
pub use walk::{Branch, Event, Walk};
