//! Stopping a program from another thread.

use std::sync::atomic::Ordering;

use r2ec_core::internal::machine::Interrupt;

/// Stops a running program from any thread. Clones are the same handle.
///
/// ```
/// use r2ec::{Engine, ErrorCode, InterruptHandle, stage};
///
/// let handle = InterruptHandle::new();
/// let engine = Engine::builder().interrupt(&handle).build()?;
/// std::thread::spawn(move || handle.interrupt());
/// let error = engine.eval(&stage! { while true do () done }).unwrap_err();
/// assert_eq!(error.code(), ErrorCode::Interrupted);
/// # Ok::<(), r2ec::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct InterruptHandle(Interrupt);

impl InterruptHandle {
    /// A handle to give to [`EngineBuilder::interrupt`](crate::EngineBuilder::interrupt) or
    /// [`CallLimits::interrupt`](crate::CallLimits::interrupt).
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes one call stop with `interrupted`: one that is running, or else the next.
    pub fn interrupt(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Withdraws an interrupt that has not stopped anything yet.
    pub fn reset(&self) {
        self.0.store(false, Ordering::Relaxed);
    }

    #[inline]
    pub(crate) fn flag(&self) -> Interrupt {
        Interrupt::clone(&self.0)
    }
}
