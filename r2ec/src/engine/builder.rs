//! The settings of an engine.

use std::fmt;
use std::io::{self, Write};
use std::rc::Rc;
use std::sync::Arc;

use r2ec_core::Error;
use r2ec_core::internal::machine::{Config, HostError, Stream};
use r2ec_core::internal::name::Name;
use rustc_hash::FxHashMap;

use super::Engine;
use crate::embed::backend::{AnyMachine, NATIVE_SUPPORTED, native, reference};
use crate::embed::{HostFunction, InterruptHandle, TypedHost, contained};

/// What runs programs. Both give the same results and errors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// Compiles generators and generated code to machine code.
    Native,
    /// The paper's interpreter: portable, and far slower.
    Reference,
}

/// [`Native`](Self::Native) if the `native` feature is on and supports this platform.
impl Default for Backend {
    fn default() -> Self {
        if NATIVE_SUPPORTED {
            Self::Native
        } else {
            Self::Reference
        }
    }
}

type Sink = Arc<dyn Fn(&str) -> io::Result<()> + Send + Sync>;

/// Settings for an [`Engine`]. It is `Clone + Send + Sync`, so each thread can build an engine of
/// its own.
///
/// The limits cover generators, generated code and library calls alike.
///
/// ```
/// use r2ec::{Engine, ErrorCode, stage};
///
/// let engine = Engine::builder().fuel(100_000).host("shout", |text: &str| text.to_uppercase()).build()?;
/// assert_eq!(engine.eval(&stage! { external shout : string -> string ;; shout "hi" })?, "HI");
///
/// let error = engine.eval(&stage! { while true do () done }).unwrap_err();
/// assert_eq!(error.code(), ErrorCode::OutOfFuel);
/// # Ok::<(), r2ec::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "a builder does nothing until `build` is called"]
pub struct EngineBuilder {
    /// Absent until one is chosen.
    backend: Option<Backend>,
    config: Config,
    hosts: FxHashMap<Name, TypedHost>,
    output: Sink,
    error_output: Sink,
}

/// The settings of [`Engine::new`].
impl Default for EngineBuilder {
    fn default() -> Self {
        Self {
            backend: None,
            config: Config::default(),
            hosts: FxHashMap::default(),
            output: Arc::new(|text| io::stdout().write_all(text.as_bytes())),
            error_output: Arc::new(|text| io::stderr().write_all(text.as_bytes())),
        }
    }
}

impl EngineBuilder {
    /// Chooses the back end. By default it is the native one, or the reference interpreter where
    /// the native one cannot start: [`Engine::fallback_reason`] then says why.
    pub fn backend(mut self, backend: Backend) -> Self {
        self.backend = Some(backend);
        self
    }

    /// Stops each call from Rust with `out-of-fuel` after this much work. By default there is no
    /// limit.
    ///
    /// A unit is roughly a call or a turn of a loop. The back ends count differently.
    pub fn fuel(mut self, units: u64) -> Self {
        self.config.limits.fuel = Some(units);
        self
    }

    /// Stops with `out-of-memory` when live values, or the compiler, need more than this. The
    /// default is 1 GiB.
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.config.limits.memory = bytes;
        self
    }

    /// Stops with `stack-overflow` when calls need more than this. The default is 256 MiB, whatever
    /// the stack of the calling thread.
    pub fn stack_limit(mut self, bytes: usize) -> Self {
        self.config.limits.stack = bytes;
        self
    }

    /// Refuses with `code-too-large` to run or print code with more nodes than this. The default is
    /// 2²².
    pub fn code_size_limit(mut self, nodes: u64) -> Self {
        self.config.limits.code_size = nodes;
        self
    }

    /// Lets `handle` stop the engine's programs. Without one, no code is spent on looking for
    /// interrupts.
    pub fn interrupt(mut self, handle: &InterruptHandle) -> Self {
        self.config.interrupt = Some(handle.flag());
        self
    }

    /// Makes programs count their work, so that one call can be given
    /// [`CallLimits`](crate::CallLimits). Setting [`fuel`](Self::fuel) or
    /// [`interrupt`](Self::interrupt) does so too. By default it is off, because it slows tight
    /// loops.
    pub fn metered(mut self, on: bool) -> Self {
        self.config.metered = on;
        self
    }

    /// Receives what `print_string` and the like print, instead of standard output.
    /// If it fails, the program stops with `host-error`.
    pub fn output(
        mut self,
        write: impl Fn(&str) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        self.output = Arc::new(write);
        self
    }

    /// Receives what `prerr_string` and the like print, instead of standard error.
    pub fn error_output(
        mut self,
        write: impl Fn(&str) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        self.error_output = Arc::new(write);
        self
    }

    /// Supplies the function for `external name : T`, replacing any earlier one of that name.
    ///
    /// Its type is compared with `T` before a program that declares it runs. If it panics, or returns
    /// an `Err` for which `T` has no room, the program stops with `host-error`, and
    /// [`Error::host_error`] has the cause. [`HostFunction`] lists what it may take and return.
    pub fn host<Signature>(mut self, name: &str, function: impl HostFunction<Signature>) -> Self {
        self.hosts.insert(name.into(), function.into_host());
        self
    }

    /// For tests: collects garbage as often as is practical, and splits functions into tiny pieces.
    #[doc(hidden)]
    pub fn stress(mut self, on: bool) -> Self {
        self.config.stress = on;
        self
    }

    /// For tests: verifies the compiler's intermediate forms.
    #[doc(hidden)]
    pub fn verify(mut self, on: bool) -> Self {
        self.config.verify = on;
        self
    }

    /// For tests: turns the optimiser off.
    #[doc(hidden)]
    pub fn optimise(mut self, on: bool) -> Self {
        self.config.optimise = on;
        self
    }

    /// Makes the engine.
    ///
    /// # Errors
    ///
    /// Only if [`Backend::Native`] was chosen and cannot start: `unsupported` where there can be no
    /// machine code, and `out-of-memory` if the system has no room for another engine.
    pub fn build(self) -> Result<Engine, Error> {
        match self.backend {
            None => Ok(self.build_best()),
            Some(Backend::Native) => Ok(self.engine(native(self.config())?, Backend::Native)),
            Some(Backend::Reference) => {
                Ok(self.engine(reference(self.config()), Backend::Reference))
            }
        }
    }

    /// Lets `program` generate code that calls its externals, which it cannot call itself for this
    /// `reason`.
    #[cfg(feature = "cli")]
    pub(crate) fn absent_hosts(mut self, program: &r2ec_core::Checked, reason: &str) -> Self {
        let externals = program.erased().externals.iter();
        self.hosts.extend(
            externals.map(|external| (external.name.clone(), TypedHost::absent(external, reason))),
        );
        self
    }

    /// An engine with the fastest back end that can start.
    pub(super) fn build_best(&self) -> Engine {
        match native(self.config()) {
            Ok(runner) => self.engine(runner, Backend::Native),
            Err(reason) => Engine {
                fallback_reason: Some(reason),
                ..self.engine(reference(self.config()), Backend::Reference)
            },
        }
    }

    fn engine(&self, runner: Rc<dyn AnyMachine>, backend: Backend) -> Engine {
        Engine {
            runner,
            backend,
            fallback_reason: None,
            hosts: self.hosts.clone().into(),
        }
    }

    fn config(&self) -> Config {
        let (output, error_output) = (Arc::clone(&self.output), Arc::clone(&self.error_output));
        let output = Arc::new(move |stream, text: &str| {
            let write = if stream == Stream::Out {
                &output
            } else {
                &error_output
            };
            contained(|| write(text).map_err(|error| Arc::new(error) as HostError))
        });
        let hosts = self
            .hosts
            .iter()
            .map(|(name, typed)| (name.clone(), typed.host.clone()))
            .collect();
        let direct =
            |(name, typed): (&Name, &TypedHost)| Some((name.clone(), typed.direct.clone()?));
        Config {
            output,
            hosts,
            direct_hosts: self.hosts.iter().filter_map(direct).collect(),
            ..self.config.clone()
        }
    }
}

impl fmt::Debug for EngineBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EngineBuilder")
            .field("backend", &self.backend)
            .field("limits", &self.config.limits)
            .field("hosts", &self.hosts.keys())
            .finish_non_exhaustive()
    }
}
