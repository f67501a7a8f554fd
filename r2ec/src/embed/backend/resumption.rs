//! Where in a program to start running.

use r2ec_core::Checked;

/// A program, and how many of its items have run already. Native code trusts the values of those
/// items, so only `unsafe` code can say that there are any.
#[derive(Clone, Copy)]
pub(crate) struct Resumption<'p> {
    checked: &'p Checked,
    first: usize,
}

impl<'p> Resumption<'p> {
    pub(crate) fn whole(checked: &'p Checked) -> Self {
        Self { checked, first: 0 }
    }

    /// Skips the items before index `first`.
    ///
    /// # Safety
    ///
    /// The result may be run only in a session that has run those items. Each value that they
    /// defined, and all that has been stored in it since, must have the type that `checked` gives
    /// it.
    #[cfg(feature = "cli")]
    #[allow(unsafe_code)]
    pub(crate) unsafe fn after(checked: &'p Checked, first: usize) -> Self {
        Self { checked, first }
    }

    pub(crate) fn checked(self) -> &'p Checked {
        self.checked
    }

    /// The index of the first item to run.
    pub(crate) fn first(self) -> usize {
        self.first
    }
}
