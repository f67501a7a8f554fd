//! What a shared function needs from the machine that made it, and how another machine sees that.
//!
//! The function's objects stay in their own heap. But its sites, templates and machine code are
//! found through tables of that heap, which only one thread may use. An [`Island`] is an immutable
//! copy of the entries that the function needs. While another machine runs the function, the island
//! is that machine's [`Guest`], and lookups that fail in its own tables go on to the island's.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ptr::NonNull;
use std::sync::Arc;

use r2ec_core::internal::machine::{Config, DenialCause};
use rustc_hash::FxHashMap;

use super::handover::Handover;
use super::memory::Region;
use super::{CodeUnit, Resource, field};
use crate::native::abi::Word;
use crate::native::platform::arch::{Cpu, Processor};

/// All that a value needs besides its objects, so that it can be used from another machine.
pub struct Island {
    /// The limits and host functions of its own machine.
    pub config: Arc<Config>,
    pub(super) region: Region,
    pub(super) resources: FxHashMap<Word, Resource>,
    /// In order of address.
    pub(super) units: Box<[Arc<CodeUnit>]>,
    /// Present if the value has left its machine for good, with its mutable objects.
    pub(super) handover: Option<Arc<Handover>>,
}

impl Island {
    /// Makes its code safe for any thread to run.
    pub fn seal(&self) -> Result<(), DenialCause> {
        self.units.iter().try_for_each(|unit| unit.seal())?;
        Cpu::publish_code();
        Ok(())
    }

    /// The machine code that `word` points into.
    pub(super) fn unit(&self, word: Word) -> Option<&Arc<CodeUnit>> {
        let unit = self.units.get(
            self.units
                .partition_point(|unit| unit.addresses().end <= word),
        )?;
        unit.addresses().contains(&word).then_some(unit)
    }
}

/// The island whose function a machine is running, if any.
#[derive(Default)]
pub struct Guest {
    /// That of a shared function, which is only borrowed. Counting a reference would make threads
    /// contend at every call, and keeping one between calls would keep host functions alive after
    /// their last handle has gone.
    visitor: Cell<Option<NonNull<Island>>>,
    /// That of the function for which the machine was made.
    resident: Option<Island>,
}

impl Guest {
    /// A guest for as long as the machine lasts.
    pub fn resident(island: Island) -> Self {
        Self {
            visitor: Cell::new(None),
            resident: Some(island),
        }
    }

    #[inline]
    pub fn island(&self) -> Option<&Island> {
        // SAFETY: the pointer is set only inside `during`, whose caller vouches that this borrow
        // ends first.
        let visitor = self.visitor.get().map(|island| unsafe { island.as_ref() });
        visitor.or(self.resident.as_ref())
    }

    /// The objects that came with the resident.
    #[inline]
    pub(super) fn handover(&self) -> Option<&Handover> {
        self.resident.as_ref()?.handover.as_deref()
    }

    /// Whether these bytes lie in a mutable object that came with the resident.
    pub(super) fn was_handed(&self, address: Word, bytes: usize) -> bool {
        let object = self.handover().and_then(|handover| handover.find(address));
        object.is_some_and(|object| {
            let room = field(object.start, object.words) - address;
            object.kind.is_mutable() && bytes as Word <= room
        })
    }

    /// Makes `island` the guest while `work` runs.
    ///
    /// # Safety
    ///
    /// Nothing that [`Guest::island`] gives meanwhile may be used after `work` has returned. The
    /// island's own machine may be running on another thread, so of its heap `work` may read only
    /// objects that are pinned and immutable.
    #[inline(always)]
    pub unsafe fn during<T>(&self, island: &Island, work: impl FnOnce() -> T) -> T {
        struct Restore<'g>(&'g Guest, Option<NonNull<Island>>);
        impl Drop for Restore<'_> {
            #[inline(always)]
            fn drop(&mut self) {
                self.0.visitor.set(self.1);
            }
        }
        let _outer = Restore(self, self.visitor.replace(Some(NonNull::from(island))));
        work()
    }
}
