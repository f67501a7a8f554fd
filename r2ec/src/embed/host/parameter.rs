//! What a host function may take.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::mem;
use std::thread::LocalKey;

use r2ec_core::internal::machine::HostError;

use crate::embed::context::{ContextUse, Opaque};
use crate::embed::convert::RustShape;
use crate::embed::input::derived::Field;
use crate::embed::output::Mirror;

/// The arguments of one call, which lasts for `'a`. Each method takes the next.
pub trait Arguments<'a> {
    /// Why the call stops.
    type Failure;

    fn copy<T: Mirror>(&mut self) -> Result<T::Output, Self::Failure>;

    fn text(&mut self) -> Result<&'a str, Self::Failure>;

    /// The elements themselves if nothing can change them, and otherwise those of `copy`.
    fn slice<'k, T: SliceItem>(
        &mut self,
        copy: &'k mut SliceCopy<T>,
    ) -> Result<&'k [T], Self::Failure>
    where
        'a: 'k;

    /// A value of an opaque type.
    fn token(&mut self) -> Result<u64, Self::Failure>;

    fn failure(&self, cause: HostError) -> Self::Failure;

    /// Pays for what has been copied.
    fn finish(self) -> Result<(), Self::Failure>;
}

/// The type of a parameter of a host function.
///
/// Each type of data implements it, because an implementation for all of them at once would overlap
/// that for `&T`.
pub trait HostParameter {
    /// How it is passed.
    type Passing: Passing;
}

/// A way to pass an argument. It has no public name, so none of the host's code runs between two
/// arguments.
pub trait Passing: 'static {
    /// What the function gets.
    type Given<'a>;

    /// What that borrows from.
    type Kept: Default;

    const SHAPE: RustShape;

    /// # Safety
    ///
    /// `kept` must be dropped before the caller returns.
    unsafe fn take<'k, 'a: 'k, A: Arguments<'a>>(
        arguments: &mut A,
        kept: &'k mut Self::Kept,
    ) -> Result<Self::Given<'k>, A::Failure>;
}

/// Passes a copy of data.
pub struct ByValue<T>(PhantomData<T>);

impl<T: Mirror> Passing for ByValue<T> {
    type Given<'a> = T::Output;
    type Kept = ();
    const SHAPE: RustShape = T::MIRROR;

    #[inline(always)]
    unsafe fn take<'k, 'a: 'k, A: Arguments<'a>>(
        arguments: &mut A,
        (): &'k mut (),
    ) -> Result<T::Output, A::Failure> {
        arguments.copy::<T>()
    }
}

macro_rules! by_value {
    ($($ty:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl HostParameter for $ty {
            type Passing = ByValue<Self>;
        }
    )*};
}

by_value!((), bool, char, String, f32, f64);
by_value!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);

macro_rules! containers {
    ($($ty:ty: $($param:ident)*;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($param: Field),*> HostParameter for $ty {
            type Passing = ByValue<Self>;
        }
    )*};
}

containers! {
    Box<T>: T;
    Vec<T>: T;
    Option<T>: T;
    Result<T, E>: T E;
}

macro_rules! tuples {
    ($only:ident) => {};
    ($first:ident $($rest:ident)*) => {
        containers!(($first, $($rest),*): $first $($rest)*;);
        tuples!($($rest)*);
    };
}

tuples!(L K J I H G F E D C B A);

#[diagnostic::do_not_recommend]
impl<T: Field, const N: usize> HostParameter for [T; N] {
    type Passing = ByValue<Self>;
}

/// Passes a `&str`.
pub enum Text {}

#[diagnostic::do_not_recommend]
impl HostParameter for &str {
    type Passing = Text;
}

impl Passing for Text {
    type Given<'a> = &'a str;
    type Kept = ();
    const SHAPE: RustShape = String::MIRROR;

    #[inline(always)]
    unsafe fn take<'k, 'a: 'k, A: Arguments<'a>>(
        arguments: &mut A,
        (): &'k mut (),
    ) -> Result<&'k str, A::Failure> {
        arguments.text()
    }
}

/// Passes a `&[T]`.
pub struct Slice<T>(PhantomData<T>);

#[diagnostic::do_not_recommend]
impl<T: SliceItem> HostParameter for &[T] {
    type Passing = Slice<T>;
}

impl<T: SliceItem> Passing for Slice<T> {
    type Given<'a> = &'a [T];
    type Kept = SliceCopy<T>;
    const SHAPE: RustShape = Vec::<T>::MIRROR;

    #[inline(always)]
    unsafe fn take<'k, 'a: 'k, A: Arguments<'a>>(
        arguments: &mut A,
        copy: &'k mut SliceCopy<T>,
    ) -> Result<&'k [T], A::Failure> {
        arguments.slice(copy)
    }
}

/// An element of a slice that a host function can borrow.
pub trait SliceItem: Mirror<Output = Self> + Copy {
    /// The vectors that this thread's earlier copies have left.
    fn spares() -> &'static LocalKey<RefCell<Vec<Vec<Self>>>>;
}

macro_rules! slice_items {
    ($($ty:ty),*) => {$(
        impl SliceItem for $ty {
            fn spares() -> &'static LocalKey<RefCell<Vec<Vec<Self>>>> {
                thread_local!(static SPARES: RefCell<Vec<Vec<$ty>>> = const { RefCell::new(Vec::new()) });
                &SPARES
            }
        }
    )*};
}

slice_items!(bool, i8, u8, i16, u16, i32, u32, i64, u64, f32, f64);

/// A thread keeps at most this many spare vectors of each type, of at most this many bytes each.
const MAX_SPARES: usize = 8;
const MAX_SPARE_SIZE: usize = 256 << 10;

/// The copy of an array that the program could change, by way of a nested call, while a host
/// function has it. Its memory is used again, so that a call need not allocate.
pub struct SliceCopy<T: SliceItem>(Vec<T>);

impl<T: SliceItem> SliceCopy<T> {
    pub(super) fn keep(&mut self, items: Vec<T>) -> &[T] {
        self.0 = items;
        &self.0
    }

    #[cfg(feature = "native")]
    #[inline]
    pub(super) fn fill(&mut self, items: &[T]) -> &[T] {
        if let Ok(Some(spare)) = T::spares().try_with(|spares| spares.borrow_mut().pop()) {
            self.0 = spare;
        }
        self.0.clear();
        self.0.extend_from_slice(items);
        &self.0
    }
}

impl<T: SliceItem> Default for SliceCopy<T> {
    #[inline(always)]
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: SliceItem> Drop for SliceCopy<T> {
    #[inline(always)]
    fn drop(&mut self) {
        if (1..=MAX_SPARE_SIZE / size_of::<T>()).contains(&self.0.capacity()) {
            keep_spare(mem::take(&mut self.0));
        }
    }
}

#[inline(never)]
fn keep_spare<T: SliceItem>(spare: Vec<T>) {
    // The spares are gone while the thread's destructors run, which only costs time.
    let _ = T::spares().try_with(|spares| {
        let mut spares = spares.borrow_mut();
        if spares.len() < MAX_SPARES {
            spares.push(spare);
        }
    });
}

macro_rules! context {
    ($(#[$doc:meta])* $passing:ident, $is_write:literal, $borrow:ident $(, $mutable:tt)?) => {
        $(#[$doc])*
        pub struct $passing<T>(PhantomData<T>);

        #[diagnostic::do_not_recommend]
        impl<T: 'static> HostParameter for &$($mutable)? T {
            type Passing = $passing<T>;
        }

        impl<T: 'static> Passing for $passing<T> {
            type Given<'a> = &'a $($mutable)? T;
            type Kept = ContextUse;
            const SHAPE: RustShape = Opaque::<T>::MIRROR;

            #[inline(always)]
            unsafe fn take<'k, 'a: 'k, A: Arguments<'a>>(
                arguments: &mut A,
                kept: &'k mut ContextUse,
            ) -> Result<Self::Given<'k>, A::Failure> {
                let token = arguments.token()?;
                // SAFETY: the caller makes the promise that `start` asks for, and the reference
                // cannot outlive `kept`.
                unsafe {
                    match kept.start::<T>(token, $is_write) {
                        Ok($($mutable)? context) => Ok(context.$borrow()),
                        Err(cause) => Err(arguments.failure(cause)),
                    }
                }
            }
        }
    };
}

context!(
    /// Passes a context as a `&T`.
    SharedContext, false, as_ref
);
context!(
    /// Passes a context as a `&mut T`.
    ExclusiveContext, true, as_mut, mut
);
