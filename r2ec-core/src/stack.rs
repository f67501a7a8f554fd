//! Recursion that cannot overflow the host's stack.
//!
//! Programs and generated code nest 10^5 deep and more. Every recursive walk goes through [`grow`],
//! and every recursive tree holds its children in [`Deep`] or [`Shared`], so that the derived
//! `Drop`, `Clone`, `PartialEq` and `Debug` are guarded too.

use std::cell::Cell;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

/// Room for the frames between two calls of [`grow`], which are large in a debug build.
const RED_ZONE: usize = 256 * 1024;
const SEGMENT: usize = 8 * 1024 * 1024;

/// How far from a place that had this much room to spare the stack needs no new look.
const NEAR: usize = 16 * 1024;

thread_local! {
    /// The address of such a place. Asking `stacker` at every call would be a twentieth of the
    /// checker's work.
    static ROOMY: Cell<usize> = const { Cell::new(0) };
}

/// Runs `work`, on a new stack segment if this one is nearly full.
#[inline]
pub fn grow<R>(work: impl FnOnce() -> R) -> R {
    if has_room() {
        work()
    } else {
        on_new_segment(work)
    }
}

#[inline]
fn has_room() -> bool {
    let local = 0u8;
    let here = (&raw const local).addr();
    here.abs_diff(ROOMY.get()) < NEAR || look(here)
}

#[inline(never)]
fn look(here: usize) -> bool {
    let remaining = stacker::remaining_stack().unwrap_or(0);
    ROOMY.set(if remaining >= RED_ZONE + NEAR {
        here
    } else {
        0
    });
    remaining >= RED_ZONE
}

#[cold]
#[inline(never)]
fn on_new_segment<R>(work: impl FnOnce() -> R) -> R {
    let result = stacker::grow(SEGMENT, work);
    // The segment is gone, and its addresses may be given to another stack.
    ROOMY.set(0);
    result
}

/// A `Box` that may be nested to any depth.
pub struct Deep<T>(Option<Box<T>>);

/// An `Arc` that may be nested to any depth.
pub struct Shared<T>(Option<Arc<T>>);

const PRESENT: &str = "emptied only while being dropped";

impl<T> Deep<T> {
    /// Moves `value` to the heap.
    pub fn new(value: T) -> Self {
        Self(Some(Box::new(value)))
    }

    /// Moves the value back out.
    pub fn into_inner(mut self) -> T {
        *self.0.take().expect(PRESENT)
    }
}

impl<T> Shared<T> {
    /// Moves `value` to the heap.
    pub fn new(value: T) -> Self {
        Self(Some(Arc::new(value)))
    }

    /// Identifies the allocation for as long as it lives.
    pub fn address(&self) -> usize {
        std::ptr::from_ref::<T>(self).addr()
    }
}

impl<T> DerefMut for Deep<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.as_mut().expect(PRESENT)
    }
}

impl<T: Clone> Clone for Deep<T> {
    fn clone(&self) -> Self {
        grow(|| Self(self.0.clone()))
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Drop for Deep<T> {
    fn drop(&mut self) {
        grow(|| self.0 = None);
    }
}

impl<T> Drop for Shared<T> {
    fn drop(&mut self) {
        if let Some(last) = self.0.take().and_then(Arc::into_inner) {
            grow(|| drop(last));
        }
    }
}

macro_rules! guarded_pointer {
    ($pointer:ident) => {
        impl<T> Deref for $pointer<T> {
            type Target = T;

            #[inline]
            fn deref(&self) -> &T {
                self.0.as_ref().expect(PRESENT)
            }
        }

        impl<T: PartialEq> PartialEq for $pointer<T> {
            fn eq(&self, other: &Self) -> bool {
                std::ptr::eq::<T>(&**self, &**other) || grow(|| **self == **other)
            }
        }

        impl<T: Eq> Eq for $pointer<T> {}

        impl<T: fmt::Debug> fmt::Debug for $pointer<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                grow(|| (**self).fmt(f))
            }
        }
    };
}

guarded_pointer!(Deep);
guarded_pointer!(Shared);
