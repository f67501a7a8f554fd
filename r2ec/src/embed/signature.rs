//! Checks arguments against a function's real type.
//!
//! These checks give the errors that users see. Safety does not rest on them, because the native
//! machine checks data and handles again.

use r2ec_core::internal::emit;
use r2ec_core::internal::machine::{Arg, Datum};
use r2ec_core::internal::types::{Type, TypeKind};
use r2ec_core::{Checked, Error, Span, ValueType};

use super::Value;
use super::backend::Handle;
use super::context::{ContextLoans, ContextTypes, LentContext};
use super::convert::{BoundaryError, ContextType, RustShape, RustType, Subject, arrows, opened};
use super::input::Argument;
use super::output::ResultPlan;

/// An argument, not yet checked.
pub(super) enum PassedArgument<'a> {
    Datum(Datum<'a>, RustType),
    Handle(Value),
    Context(LentContext<'a>, RustType),
}

impl<'a> PassedArgument<'a> {
    pub(super) fn new<M, T: Argument<M>>(argument: &'a mut T) -> Result<Self, Error> {
        if let RustShape::Opaque(_) = T::SHAPE {
            let context = argument.context().ok_or(BoundaryError::NestedContext)?;
            return Ok(Self::Context(context, RustType::input::<T>()));
        }
        match T::handle(argument) {
            Some(value) => Ok(Self::Handle(value.clone())),
            None => Ok(Self::Datum(argument.pass()?, RustType::input::<T>())),
        }
    }
}

/// The real type of a function that is called with a fixed number of arguments.
pub(super) struct FunctionSignature {
    pub params: Vec<Type>,
    pub result: Type,
    /// Present if the result is copied out whole.
    pub result_plan: Option<ResultPlan>,
    pub ty: ValueType,
    /// Whether its engine counts work, so that a call can have limits.
    pub is_metered: bool,
    program: Checked,
    contexts: ContextTypes,
}

impl FunctionSignature {
    pub(super) fn new(function: &Value, shape: RustShape) -> Option<Self> {
        let RustShape::Function(param_shapes, result_shape) = shape else {
            return None;
        };
        let (params, result) = arrows(function.ty().raw(), param_shapes.len())?;
        Some(Self {
            params,
            result_plan: ResultPlan::new(*result_shape, &result)
                .map(|plan| plan.at(function.span())),
            result,
            ty: function.ty().clone(),
            is_metered: function.handle.is_metered(),
            program: function.program.clone(),
            contexts: function.contexts.clone(),
        })
    }

    pub(super) fn span(&self) -> &Span {
        self.program.erased().result.span()
    }

    pub(super) fn write(&self, ty: &Type) -> String {
        self.ty.with(ty.clone()).to_string()
    }

    /// What the machine may be given as parameter `index`.
    pub(super) fn accept<'a>(
        &self,
        index: usize,
        passed: PassedArgument<'a>,
        loans: &ContextLoans<'a>,
    ) -> Result<Arg<'a, Handle>, Error> {
        match passed {
            PassedArgument::Datum(datum, rust) => {
                let plan = rust.fit(
                    Subject::Parameter(index),
                    &self.params[index],
                    self.span(),
                    |ty| self.write(ty),
                )?;
                Ok(Arg::Datum(plan.inward(datum)?))
            }
            PassedArgument::Context(context, rust) => {
                self.accept_context(index, rust, context.ty())?;
                Ok(Arg::Datum(Datum::Opaque(loans.lend(context))))
            }
            PassedArgument::Handle(value) => self
                .accept_handle(index, &value)
                .map(|()| Arg::Value(value.handle)),
        }
    }

    /// The Rust type that the host functions take for the opaque type `ty`, if any takes it.
    #[cfg(feature = "native")]
    pub(super) fn context_taken(&self, ty: &Type) -> Option<&'static ContextType> {
        self.contexts.taken(ty)
    }

    /// Refuses a context unless the parameter is opaque and the host functions take this type for it.
    fn accept_context(
        &self,
        index: usize,
        rust: RustType,
        context: &'static ContextType,
    ) -> Result<(), Error> {
        let (subject, ty) = (Subject::Parameter(index), &self.params[index]);
        rust.fit(subject, ty, self.span(), |ty| self.write(ty))?;
        self.contexts.check(subject, ty, context, self.span())
    }

    fn accept_handle(&self, index: usize, value: &Value) -> Result<(), Error> {
        let (expected, found) = (&self.params[index], value.ty().raw());
        // Each program numbers its type variables from zero.
        let same_variables =
            !expected.has_var() || std::ptr::eq(self.program.erased(), value.program.erased());
        if expected.shape() != found.shape() || !same_variables {
            let (expected, found) = (self.write(expected), value.ty().to_string());
            return Err(BoundaryError::HandleType {
                index,
                expected,
                found,
            }
            .at(self.span()));
        }
        // That comparison ignored classifiers. Closed code is valid at every classifier, so it is
        // accepted. Any other value that holds code might be in the wrong scope.
        match opened(found).kind() {
            _ if !found.has_classifier() => Ok(()),
            TypeKind::Code(body, _) if !body.has_classifier() => {
                emit::require_closed(&value.handle.term()?)
            }
            _ => Err(BoundaryError::HandleHoldsCode {
                index,
                ty: self.write(expected),
            }
            .at(self.span())),
        }
    }
}
