//! Where the parts of a Rust type lie in memory, before any program is known.
//!
//! Machine code follows a layout without checking it, so a [`Layout<T>`] is a proof: it can only
//! describe `T`. Rust promises little about the standard types, so their layouts are measured on
//! real values, and a type has none if that leaves any doubt.
//!
//! ```text
//! struct Request { port: u16, path: String }     Fields [ u16 at offset 24, String at offset 0 ]
//! String                                         Sequence of text, address at 8, length at 16
//! ```

#![allow(unsafe_code)]

use std::any::TypeId;
use std::borrow::Cow;
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::Arc;
use std::{ptr, slice};

use super::Input;
use crate::embed::convert::RustShape;
use crate::in_place::{Access, CaseAccessor, Extent, FieldAccessor, HostScalar};

/// Ties a description to exactly one type, which subtyping cannot change.
type Invariant<T> = PhantomData<fn(*mut T) -> *mut T>;

/// How values of the type `T` lie in memory, if that is known.
pub struct Layout<T: ?Sized> {
    form: Option<LayoutForm>,
    ty: Invariant<T>,
}

/// The outermost layer of a layout. An [`Access`] is what that layer alone allows: `Shared` for a
/// `&`, `Exclusive` for a `&mut`, and `Owned` for the rest.
pub(super) enum LayoutForm {
    Scalar(HostScalar),
    /// The number is the `skip` of [`HostForm::Pointer`](crate::in_place::HostForm::Pointer).
    Pointer(Access, usize, PartType),
    Sequence(Access, Extent, Contents),
    /// `str` or `[T]`. The extent is that of a reference to it.
    Unsized(Extent, Contents),
    Fields(Vec<(usize, PartType)>),
    Cases(CaseAccessor, Vec<Vec<(FieldAccessor, PartType)>>),
}

/// What a sequence holds.
#[derive(Clone, Copy)]
pub(super) enum Contents {
    Text,
    Elements { element: PartType, stride: usize },
}

/// The type of a field or an element. Its layout is made on demand, because types are recursive.
#[derive(Clone, Copy)]
pub(super) struct PartType {
    pub id: TypeId,
    pub shape: RustShape,
    pub layout: fn() -> Option<LayoutForm>,
}

impl PartType {
    pub(super) fn of<T: Input + ?Sized>() -> Self {
        Self {
            id: typeid::of::<T>(),
            shape: T::SHAPE,
            layout: || T::layout().form,
        }
    }
}

impl Contents {
    /// Elements without a size have no addresses, and there may be more than an `int` can count.
    fn of<T: Input>() -> Option<Self> {
        (size_of::<T>() > 0).then(|| Self::Elements {
            element: PartType::of::<T>(),
            stride: size_of::<T>(),
        })
    }
}

/// A field of the struct or tuple `T`.
pub struct StructField<T>(pub(super) (usize, PartType), pub(super) Invariant<T>);

/// A field of one variant of the enum `T`.
pub struct VariantField<T>(
    pub(super) (FieldAccessor, PartType),
    pub(super) Invariant<T>,
);

impl<T> StructField<T> {
    pub(super) fn new(offset: usize, field: PartType) -> Self {
        Self((offset, field), PhantomData)
    }
}

impl<T> VariantField<T> {
    pub(super) fn new<F, Find: Fn(&T) -> *const F + Copy>(_: Find, field: PartType) -> Self {
        /// # Safety
        ///
        /// As for [`call_at`].
        unsafe extern "C" fn accessor<T, F, Find: Fn(&T) -> *const F + Copy>(
            address: *const u8,
        ) -> *const u8 {
            // SAFETY: the caller vouches for the address, and `new` was given a `Find`.
            unsafe { call_at::<T, _, Find>(address).cast() }
        }
        Self((accessor::<T, F, Find>, field), PhantomData)
    }
}

/// Calls a closure that captures nothing, knowing only its type. This is how a closure in a generic
/// `impl` becomes an `extern "C"` function.
///
/// # Safety
///
/// A `T` must be at `address`, and a value of the type `Closure` must have existed.
#[inline(always)]
unsafe fn call_at<T, R, Closure: Fn(&T) -> R + Copy>(address: *const u8) -> R {
    const { assert!(size_of::<Closure>() == 0, "an accessor captures nothing") };
    // SAFETY: a value without a size is at every aligned address, and this one may be copied.
    let closure = unsafe { &*const { ptr::dangling::<Closure>() } };
    // SAFETY: the caller vouches for it.
    closure(unsafe { &*address.cast::<T>() })
}

impl<T: ?Sized> Layout<T> {
    /// Nothing is known, so values of the type are converted and not read in place.
    #[must_use]
    pub fn none() -> Self {
        Self::new(None)
    }

    fn new(form: Option<LayoutForm>) -> Self {
        Self {
            form,
            ty: PhantomData,
        }
    }

    fn sequence(access: Access, extent: Option<Extent>, contents: Option<Contents>) -> Self {
        let parts = extent.zip(contents);
        Self::new(parts.map(|(extent, contents)| LayoutForm::Sequence(access, extent, contents)))
    }
}

impl<T> Layout<T> {
    /// # Safety
    ///
    /// `T` must be the type that `scalar` names, or have the same values and representation.
    pub(super) unsafe fn scalar(scalar: HostScalar) -> Self {
        Self::new(Some(LayoutForm::Scalar(scalar)))
    }

    /// The layout of a struct or a tuple.
    ///
    /// # Safety
    ///
    /// Each must be a different field of `T`, of its true type and offset, and be aligned.
    #[must_use]
    pub unsafe fn fields(fields: Vec<StructField<T>>) -> Self {
        let fields = fields.into_iter().map(|field| field.0);
        Self::new(Some(LayoutForm::Fields(fields.collect())))
    }

    /// The layout of an enum.
    ///
    /// # Safety
    ///
    /// The closure must give an index into `cases`. For a value of that case, each accessor there
    /// must give the address of a different field. They must all do no more than match.
    #[must_use]
    pub unsafe fn cases<Case: Fn(&T) -> usize + Copy>(
        _: Case,
        cases: Vec<Vec<VariantField<T>>>,
    ) -> Self {
        /// # Safety
        ///
        /// As for [`call_at`].
        unsafe extern "C" fn accessor<T, Case: Fn(&T) -> usize + Copy>(
            address: *const u8,
        ) -> usize {
            // SAFETY: the caller vouches for the address, and `cases` was given a `Case`.
            unsafe { call_at::<T, _, Case>(address) }
        }
        let cases = cases
            .into_iter()
            .map(|fields| fields.into_iter().map(|field| field.0).collect());
        Self::new(Some(LayoutForm::Cases(
            accessor::<T, Case>,
            cases.collect(),
        )))
    }

    /// `T` must be a reference or a raw pointer to a `Target`, or a `Box` of a sized one.
    fn pointer<Target: Input + ?Sized>(access: Access) -> Self {
        Self::new(Target::layout().form.and_then(|form| {
            if let LayoutForm::Unsized(extent, contents) = form {
                return Some(LayoutForm::Sequence(access, extent, contents));
            }
            (size_of::<T>() == WORD)
                .then(|| LayoutForm::Pointer(access, 0, PartType::of::<Target>()))
        }))
    }
}

pub(super) fn of_reference<'a, T: Input + ?Sized>() -> Layout<&'a T> {
    Layout::pointer::<T>(Access::Shared)
}

pub(super) fn of_mutable_reference<'a, T: Input + ?Sized>() -> Layout<&'a mut T> {
    Layout::pointer::<T>(Access::Exclusive)
}

pub(super) fn of_box<T: Input>() -> Layout<Box<T>> {
    Layout::pointer::<T>(Access::Owned)
}

pub(super) fn of_array<T: Input, const N: usize>() -> Layout<[T; N]> {
    Layout::sequence(Access::Owned, Some(Extent::Inline(N)), Contents::of::<T>())
}

pub(super) fn of_slice<T: Input>() -> Layout<[T]> {
    let parts = slice_extent::<T>().zip(Contents::of::<T>());
    Layout::new(parts.map(|(extent, contents)| LayoutForm::Unsized(extent, contents)))
}

pub(super) fn of_str() -> Layout<str> {
    Layout::new(str_extent().map(|extent| LayoutForm::Unsized(extent, Contents::Text)))
}

pub(super) fn of_vec<T: Input>() -> Layout<Vec<T>> {
    Layout::sequence(Access::Owned, vec_extent::<T>(), Contents::of::<T>())
}

pub(super) fn of_string() -> Layout<String> {
    Layout::sequence(Access::Owned, string_extent(), Some(Contents::Text))
}

pub(super) fn of_boxed_slice<T: Input>() -> Layout<Box<[T]>> {
    let sample = Box::<[T]>::default();
    // SAFETY: a box is a pointer, which has no padding.
    let extent = unsafe { measure(&sample, sample.as_ptr().addr(), 0) };
    Layout::sequence(Access::Owned, extent, Contents::of::<T>())
}

pub(super) fn of_boxed_str() -> Layout<Box<str>> {
    let sample = Box::<str>::from(SAMPLE);
    // SAFETY: a box is a pointer, which has no padding.
    let extent = unsafe { measure(&sample, sample.as_ptr().addr(), sample.len()) };
    Layout::sequence(Access::Owned, extent, Some(Contents::Text))
}

pub(super) fn of_cow_str<'a>() -> Layout<Cow<'a, str>> {
    let extent = cow_extent::<str>(SAMPLE, str_extent(), string_extent());
    Layout::sequence(Access::Shared, extent, Some(Contents::Text))
}

pub(super) fn of_cow_slice<'a, T: Input + Clone>() -> Layout<Cow<'a, [T]>> {
    let extent = cow_extent::<[T]>(&[], slice_extent::<T>(), vec_extent::<T>());
    Layout::sequence(Access::Shared, extent, Contents::of::<T>())
}

/// The layouts of `Rc` or `Arc`, whose address is not that of the value. A sample needs no value,
/// since `assume_init` does not move one.
macro_rules! counted {
    ($pointer:ident: $of_sized:ident, $of_slice:ident, $of_str:ident) => {
        pub(super) fn $of_sized<T: Input>() -> Layout<$pointer<T>> {
            let sample = $pointer::<T>::new_uninit();
            // SAFETY: it is a pointer, which has no padding.
            let skip = match unsafe { words(&sample) } {
                &[stored] => $pointer::as_ptr(&sample).addr().checked_sub(stored),
                _ => None,
            };
            let form = |skip| LayoutForm::Pointer(Access::Shared, skip, PartType::of::<T>());
            Layout::new(skip.map(form))
        }

        pub(super) fn $of_slice<T: Input>() -> Layout<$pointer<[T]>> {
            let sample = $pointer::<[T]>::new_uninit_slice(1);
            // SAFETY: it is a pointer, which has no padding.
            let extent = unsafe { measure_counted(&sample, sample.as_ptr().addr(), 1) };
            Layout::sequence(Access::Shared, extent, Contents::of::<T>())
        }

        pub(super) fn $of_str() -> Layout<$pointer<str>> {
            let sample = $pointer::<str>::from(SAMPLE);
            // SAFETY: it is a pointer, which has no padding.
            let extent = unsafe { measure_counted(&sample, sample.as_ptr().addr(), sample.len()) };
            Layout::sequence(Access::Shared, extent, Some(Contents::Text))
        }
    };
}

counted!(Rc: of_rc, of_rc_slice, of_rc_str);
counted!(Arc: of_arc, of_arc_slice, of_arc_str);

const WORD: usize = size_of::<usize>();
const SAMPLE: &str = "sample";

/// # Safety
///
/// `S` must consist of words, with no padding.
unsafe fn words<S>(sample: &S) -> &[usize] {
    // SAFETY: the caller vouches that these are initialised and aligned words.
    unsafe { slice::from_raw_parts(ptr::from_ref(sample).cast(), size_of::<S>() / WORD) }
}

/// Finds the words of `sample` that hold this address and this length, if there is one of each.
///
/// # Safety
///
/// As for [`words`].
unsafe fn measure<S>(sample: &S, address: usize, length: usize) -> Option<Extent> {
    // SAFETY: the caller vouches for it.
    let words = unsafe { words(sample) };
    let offset_of = |value: usize| {
        let first = words.iter().position(|word| *word == value)?;
        (!words[first + 1..].contains(&value)).then_some(first * WORD)
    };
    let (address, length) = (offset_of(address)?, offset_of(length)?);
    (address != length).then_some(Extent::Indirect {
        address,
        length,
        skip: 0,
    })
}

/// Measures two words: this length, and an address that is not after the `first` element.
///
/// # Safety
///
/// As for [`words`].
unsafe fn measure_counted<S>(sample: &S, first: usize, length: usize) -> Option<Extent> {
    // SAFETY: the caller vouches for it.
    let (stored, address, length) = match *unsafe { words(sample) } {
        [stored, count] if count == length => (stored, 0, WORD),
        [count, stored] if count == length => (stored, WORD, 0),
        _ => return None,
    };
    let skip = first.checked_sub(stored)?;
    Some(Extent::Indirect {
        address,
        length,
        skip,
    })
}

/// Raw pointers and both kinds of reference are laid out alike, and a raw one needs no elements.
fn slice_extent<T>() -> Option<Extent> {
    let (address, length) = (1 << 16, 3);
    let sample = ptr::slice_from_raw_parts(ptr::without_provenance::<T>(address), length);
    // SAFETY: a pointer has no padding.
    unsafe { measure(&sample, address, length) }
}

fn str_extent() -> Option<Extent> {
    let sample = SAMPLE;
    // SAFETY: a reference has no padding.
    unsafe { measure(&sample, sample.as_ptr().addr(), sample.len()) }
}

/// The sample has room for an element, so that its capacity cannot be taken for its length.
fn vec_extent<T>() -> Option<Extent> {
    let mut sample = Vec::<T>::new();
    sample.try_reserve_exact(1).ok()?;
    // SAFETY: a `Vec` is documented to be a pointer, a capacity and a length.
    unsafe { measure(&sample, sample.as_ptr().addr(), 0) }
}

fn string_extent() -> Option<Extent> {
    let mut sample = String::with_capacity(2 * SAMPLE.len());
    sample.push_str(SAMPLE);
    // SAFETY: a `String` is documented to be a pointer, a capacity and a length.
    unsafe { measure(&sample, sample.as_ptr().addr(), sample.len()) }
}

/// The extent of a `Cow`, if both of its variants keep the address and the length in the same
/// words. `borrowed` and `owned` are the extents of what those variants hold.
fn cow_extent<T: ToOwned + ?Sized>(
    sample: &T,
    borrowed: Option<Extent>,
    owned: Option<Extent>,
) -> Option<Extent> {
    let within = |cow: Cow<'_, T>, inner: Option<Extent>| {
        let field = match &cow {
            Cow::Borrowed(field) => ptr::from_ref(field).addr(),
            Cow::Owned(field) => ptr::from_ref(field).addr(),
        };
        let offset = field - ptr::from_ref(&cow).addr();
        match inner? {
            Extent::Indirect {
                address,
                length,
                skip,
            } => Some((offset + address, offset + length, skip)),
            Extent::Inline(_) => None,
        }
    };
    let (address, length, skip) = within(Cow::Borrowed(sample), borrowed)?;
    (within(Cow::Owned(sample.to_owned()), owned)? == (address, length, skip)).then_some(
        Extent::Indirect {
            address,
            length,
            skip,
        },
    )
}
