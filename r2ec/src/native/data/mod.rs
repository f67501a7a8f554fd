//! Operations on values that need their type, since the values do not describe themselves.

mod compare;
mod export;
mod import;
mod type_graph;
mod walk;

pub use compare::{Nan, compare, hash};
pub use export::{export, literal, packed};
pub use import::Importer;
pub use type_graph::{DeclLayout, RuntimeType, TypeGraph};
pub use walk::{Branch, ValueWalk, WalkEvent};
