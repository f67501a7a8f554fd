//! Recursion that cannot overflow the host's stack.
//!
//! Programs and generated code nest 10^5 deep and more. Every recursive walk goes through [`grow`],
//! and every recursive tree holds its children in [`Deep`] or [`Shared`], so that the derived
//! `Drop`, `Clone`, `PartialEq` and `Debug` are guarded too.

use std::cell::Cell;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

/// Room for the frames between two looks at the stack, which are large in a debug build.
const RED_ZONE: usize = 256 * 1024;
const SEGMENT: usize = 8 * 1024 * 1024;

/// How many calls of [`grow`] may follow one that found room, without looking again.
const CREDIT: u8 = if cfg!(debug_assertions) { 0 } else { 7 };

thread_local! {
    static UNCHECKED: Cell<u8> = const { Cell::new(0) };
}

/// Runs `work`, on a new stack segment if this one is nearly full.
#[inline]
pub fn grow<R>(work: impl FnOnce() -> R) -> R {
    if has_room() { work() } else { on_new_segment(work) }
}

#[inline]
fn has_room() -> bool {
    UNCHECKED.get().checked_sub(1).map(|left| UNCHECKED.set(left)).is_some() || look()
}

#[inline(never)]
fn look() -> bool {
    let room = stacker::remaining_stack().is_some_and(|remaining| remaining >= RED_ZONE);
    UNCHECKED.set(if room { CREDIT } else { 0 });
    room
}

#[cold]
#[inline(never)]
fn on_new_segment<R>(work: impl FnOnce() -> R) -> R {
    let result = stacker::grow(SEGMENT, work);
    // The room that was found there says nothing of this segment.
    UNCHECKED.set(0);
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
