//! Code values.
//!
//! Evaluating a quotation only fills in one small object, which points at a template that was made
//! when the quotation was compiled. The objects become a term when the code is run or printed.

mod form;
mod lifted;
mod rewrite;
mod template;
mod unfold;
mod weight;

pub use form::{close_locus, close_locus_rec, declare_rec, define_rec, genlet, lift, new_locus};
pub use lifted::lifted_size;
pub use template::Template;
pub use unfold::{Tables, Unfolded, unfold};
