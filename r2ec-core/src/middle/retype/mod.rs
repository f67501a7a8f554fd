//! Recovers the types of an erased term.
//!
//! ```text
//! let id = fun x -> x in          id : 'a -> 'a
//! fun y -> id y +. p              y : float, and this `id` is used at 'a = float
//! ```
//!
//! The term is known to be well typed, so this is plain Hindley-Milner inference with union-find
//! and levels. It ignores classifiers, needs no occurs check and explains nothing. A free variable,
//! such as `p`, is a persisted value and may have any type at each use.
//!
//! **Why the answers can be trusted.** Inference finds principal types, and it generalises every
//! `let` that the kernel could have. So the type that the kernel gave a node is an instance of the
//! type found here, and where this says `float`, so did the kernel. That relies on a `let rec`
//! using its own functions at one type, which is all that the checker can infer and all that
//! `kernel::check` can read. Whatever adds polymorphic recursion must leave its types in the term.
//!
//! There are two ways in. [`Forms`] is quick, and keeps only the outermost form of each type.
//! [`Typing`] keeps whole types and the instance of each polymorphic variable.

mod allowance;
mod store;

mod infer;

mod forms;
mod principal;
mod typing;

#[cfg(test)]
mod tests;

pub use allowance::RetypeError;
pub use forms::{Forms, TypeForm};
pub use principal::is_principal;
pub use typing::Typing;
