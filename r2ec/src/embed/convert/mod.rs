//! Compares Rust types with a program's types, and converts data between them. It knows nothing of
//! engines.

mod instance;
mod matching;
mod plan;
mod problem;
mod rust_shape;
mod scalar;
mod sequence_type;

use std::sync::Arc;

use r2ec_core::internal::types::Type;
use r2ec_core::{Error, Span};

pub(crate) use instance::instance;
pub(crate) use matching::{Pairing, arrows, opened, pairings, plan};
pub(crate) use plan::{ConversionPlan, elements, owned};
pub(crate) use problem::{BoundaryError, RustType, Subject, written};
pub use rust_shape::{ContextType, Derived, RustShape};
pub use scalar::Scalar;
pub(crate) use sequence_type::SequenceType;

impl RustType {
    /// How this type converts to and from `ty`, which is the type of `subject` and is printed by
    /// `write`.
    pub(crate) fn fit(
        self,
        subject: Subject<'_>,
        ty: &Type,
        span: &Span,
        write: impl FnOnce(&Type) -> String,
    ) -> Result<Arc<ConversionPlan>, Error> {
        // A constant is a copy, so nobody expects a write to it to come back.
        let plan = plan(self.shape, ty).and_then(|plan| match &plan.lost_writes {
            Some(difference) if !matches!(subject, Subject::Constant) => Err(difference.clone()),
            _ => Ok(plan),
        });
        plan.map_err(|difference| {
            BoundaryError::Mismatch {
                subject,
                ty: write(ty),
                rust: self,
                difference: Some(difference),
            }
            .at(span)
        })
    }
}
