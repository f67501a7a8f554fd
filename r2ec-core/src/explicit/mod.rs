//! Programs with every type and classifier written out: what the kernel checks.
//!
//! Inference passes through the same tree as a [`Shaped`] program. There every node notes its shape
//! ([`Type::shape`](crate::types::Type::shape)) and every type is a shape, except in the user's own
//! annotations, which have a `Hole` only where the user left a classifier out.

mod term;
mod value;
mod walk;

pub use term::{
    Arm, Binder, Binding, Coercion, Item, Kind, Pattern, PatternKind, Program, RecBinding, Shaped,
    Term, VarId,
};
