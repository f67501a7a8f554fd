//! Running checked programs.

mod builder;
#[cfg(feature = "cli")]
mod session;

use std::fmt;
use std::rc::Rc;

use r2ec_core::internal::name::Name;
use r2ec_core::{Checked, Error, Term, check};
use rustc_hash::FxHashMap;

pub use builder::{Backend, EngineBuilder};
#[cfg(feature = "cli")]
pub(crate) use session::Session;

use crate::embed::backend::{AnyMachine, AnyTopLevel, Resumption};
use crate::embed::convert::BoundaryError;
use crate::embed::{ContextTypes, Mirror, TypedHost, Value, at_instance};

/// Runs programs, within limits and with the host's functions. Clones are the same engine.
///
/// An engine and its values stay in the thread that made them. For other threads, build an engine
/// in each, or [`share`](crate::Function::share) a function. An error never leaves an engine
/// unusable.
///
/// ```
/// use r2ec::{Engine, stage};
///
/// let engine = Engine::new();
/// assert_eq!(engine.eval(&stage! { run .< 6 * 7 >. })?, 42);
///
/// let checked = r2ec::check(&r2ec::parse("fun x -> x *. 2.0")?)?;
/// assert_eq!(engine.run_as::<fn(f64) -> f64>(&checked)?.call(1.5)?, 3.0);
/// # Ok::<(), r2ec::Error>(())
/// ```
#[derive(Clone)]
pub struct Engine {
    runner: Rc<dyn AnyMachine>,
    backend: Backend,
    fallback_reason: Option<Error>,
    hosts: Rc<FxHashMap<Name, TypedHost>>,
}

impl Engine {
    /// An engine with the default settings, which prints to the process's standard output and
    /// error.
    ///
    /// It uses the native back end if that can start here, and otherwise the reference interpreter.
    /// [`backend`](Self::backend) tells which, and [`fallback_reason`](Self::fallback_reason) why.
    #[must_use]
    pub fn new() -> Self {
        Self::builder().build_best()
    }

    /// Settings for an engine: back end, limits, output and host functions.
    pub fn builder() -> EngineBuilder {
        EngineBuilder::default()
    }

    /// The back end in use.
    #[must_use]
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// Why the engine interprets, if it was left to choose its back end and the native one could
    /// not start.
    ///
    /// ```
    /// let engine = r2ec::Engine::new();
    /// if let Some(reason) = engine.fallback_reason() {
    ///     eprintln!("programs will run slowly: {reason}");
    /// }
    /// assert_eq!(engine.fallback_reason().is_some(), engine.backend() == r2ec::Backend::Reference);
    /// ```
    #[must_use]
    pub fn fallback_reason(&self) -> Option<&Error> {
        self.fallback_reason.as_ref()
    }

    /// Checks a term, runs it, and gives its value as a Rust value or a typed handle. A term is
    /// checked once.
    ///
    /// # Errors
    ///
    /// As [`check`] and [`run_as`](Self::run_as).
    pub fn eval<T: Mirror>(&self, term: &Term<T>) -> Result<T::Output, Error> {
        T::from_value(self.run(term.checked_by(|expr| at_instance::<T>(check(expr)?))?)?)
    }

    /// Runs a program of any type.
    ///
    /// # Errors
    ///
    /// Before anything runs, `missing-external` or `type-mismatch` if an `external` has no host
    /// function of its type. Then whatever error the program stops with.
    pub fn run(&self, program: &Checked) -> Result<Value, Error> {
        self.resume(Resumption::whole(program), &mut AnyTopLevel::default())
    }

    /// Runs a program at the type that `T` mirrors, which may be an instance of a polymorphic type.
    ///
    /// # Errors
    ///
    /// Before anything runs, `type-mismatch` if the program cannot have that type. Then as
    /// [`run`](Self::run).
    pub fn run_as<T: Mirror>(&self, program: &Checked) -> Result<T::Output, Error> {
        T::from_value(self.run(&at_instance::<T>(program.clone())?)?)
    }

    fn resume(&self, resumption: Resumption<'_>, top: &mut AnyTopLevel) -> Result<Value, Error> {
        let program = resumption.checked();
        let mut contexts = ContextTypes::default();
        for external in &program.erased().externals {
            let host = self.hosts.get(&external.name);
            host.ok_or_else(|| BoundaryError::MissingExternal(&external.name).at(&external.span))?
                .check(external, &mut contexts)?;
        }
        let handle = Rc::clone(&self.runner).run(resumption, top)?;
        Ok(Value::new(handle, program, contexts))
    }
}

impl Default for Engine {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Engine");
        fields.field("backend", &self.backend);
        if let Some(reason) = &self.fallback_reason {
            fields.field("fallback_reason", &reason.diagnostics()[0].message());
        }
        fields.finish_non_exhaustive()
    }
}
