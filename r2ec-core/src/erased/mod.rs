//! Programs as the back ends run them, and generated code: no types and no classifiers, apart
//! from [`Annotations`], which only printing looks at.

mod annotations;
mod global;
mod table;
mod term;

pub use annotations::Annotations;
pub use global::{Body, External, Global};
pub use table::{Elements, Table};
pub use term::{Arm, Binding, Item, Kind, Pattern, PatternKind, Program, Term, TypeRep, Var};
