//! Types as the kernel knows them. A type is self-contained: it needs no table to be understood.

mod base;
mod classifier;
mod decl;
mod print;
mod subst;
mod ty;

pub use base::{Base, PackedKind};
pub use classifier::{Classifier, ScopeId, ScopeNames, ScopeParam};
pub use decl::{Case, Ctor, Decl, Definition, Field, Form};
pub use print::{Naming, Reader, display, variable_name};
pub use ty::{Bound, LocusKind, Restriction, Scheme, Type, TypeKind, TypeParam, TypeVar};
