//! What the host gives a back end.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use rustc_hash::FxHashMap;

use super::Datum;
use crate::erased::External;
use crate::name::Name;
use crate::types::TypeKind;

/// Limits that generators, generated code and the library share.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Units of work for each call from the host.
    pub fuel: Option<u64>,
    /// Bytes of live values.
    pub memory: usize,
    /// Bytes of stack.
    pub stack: usize,
    /// Nodes in code that is run or printed, with sharing unfolded.
    pub code_size: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            fuel: None,
            memory: 1 << 30,
            stack: 256 << 20,
            code_size: 1 << 22,
        }
    }
}

/// Set from any thread to stop the running program. The back end clears it when it stops.
pub type Interrupt = Arc<AtomicBool>;

/// Where a program prints.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    /// `print_string` and the like.
    Out,
    /// `prerr_string` and the like.
    Error,
}

/// Why a host function failed.
pub type HostError = Arc<dyn std::error::Error + Send + Sync>;

/// Receives what programs print. It never panics.
pub type Output = Arc<dyn Fn(Stream, &str) -> Result<(), HostError> + Send + Sync>;

type Call =
    dyn for<'a> Fn(&External, Vec<Datum<'a>>) -> Result<Datum<'static>, HostError> + Send + Sync;

/// A host function. It is curried, and called once it has all its arguments.
#[derive(Clone)]
pub struct Host {
    /// How many arguments it takes: at least one.
    pub arity: usize,
    /// It gets its declaration, and copies or slices to read.
    ///
    /// It never panics. A result of the wrong type is a `host-error`.
    pub call: Arc<Call>,
}

impl Host {
    /// Stands in for `external` while code that calls it is generated. A call fails for this
    /// `reason`.
    pub fn absent(external: &External, reason: &str) -> Self {
        let types = std::iter::successors(Some(&external.ty), |ty| ty.kind().children().last());
        let arity = types
            .take_while(|ty| matches!(ty.kind(), TypeKind::Fun(..)))
            .count();
        let error: HostError = Box::<dyn std::error::Error + Send + Sync>::from(reason).into();
        Self {
            arity: arity.max(1),
            call: Arc::new(move |_, _| Err(Arc::clone(&error))),
        }
    }
}

/// The same function as a [`Host`], in a form that one back end recognises and calls with no copies.
pub type DirectHost = Arc<dyn Any + Send + Sync>;

/// Everything that a back end is made with.
#[derive(Clone)]
pub struct Config {
    /// The limits.
    pub limits: Limits,
    /// Present if the host may interrupt.
    pub interrupt: Option<Interrupt>,
    /// Whether to count work even with no fuel limit or interrupt, so that a call can have
    /// [`CallBounds`](super::CallBounds).
    pub metered: bool,
    /// Where printing goes.
    pub output: Output,
    /// The functions for `external` declarations.
    pub hosts: FxHashMap<Name, Host>,
    /// Quicker forms of some of `hosts`.
    pub direct_hosts: FxHashMap<Name, DirectHost>,
    /// For tests: collect garbage as often as is practical, poison what is freed, and split
    /// functions into tiny pieces.
    pub stress: bool,
    /// For tests: verify the compiler's intermediate forms.
    pub verify: bool,
    /// Whether to optimise.
    pub optimise: bool,
}

impl Config {
    /// Whether programs count their work, and so can be stopped.
    pub fn is_metered(&self) -> bool {
        self.metered || self.limits.fuel.is_some() || self.interrupt.is_some()
    }
}

impl Default for Config {
    /// Default limits, no host functions, and printing discarded.
    fn default() -> Self {
        Self {
            limits: Limits::default(),
            interrupt: None,
            metered: false,
            output: Arc::new(|_, _| Ok(())),
            hosts: FxHashMap::default(),
            direct_hosts: FxHashMap::default(),
            stress: false,
            verify: false,
            optimise: true,
        }
    }
}
