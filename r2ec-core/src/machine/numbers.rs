//! Slices of machine numbers, as they cross between the host and a back end.

use std::ops::Deref;

use crate::literal::IntKind;
use crate::types::{Base, PackedKind};

/// Elements that the host gives away or lends.
#[derive(Debug)]
pub enum Slice<'a, T> {
    /// The program gets its own array.
    Owned(Vec<T>),
    /// Lent for reading: a write is `read-only`.
    Shared(&'a [T]),
    /// Lent for reading and writing.
    Exclusive(&'a mut [T]),
}

impl<T> Deref for Slice<'_, T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match self {
            Self::Owned(elements) => elements,
            Self::Shared(elements) => elements,
            Self::Exclusive(elements) => elements,
        }
    }
}

/// Only the elements count, as with `Cow`.
impl<T: PartialEq> PartialEq for Slice<'_, T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: Clone> Slice<'_, T> {
    /// The elements, copied if they are lent.
    pub fn into_vec(self) -> Vec<T> {
        match self {
            Self::Owned(elements) => elements,
            lent => lent.to_vec(),
        }
    }
}

mod sealed {
    pub trait Sealed {}
}

/// A Rust type whose slices are [`Numbers`].
pub trait Number: sealed::Sealed + Copy + Default + 'static {
    /// The packed array that holds it. `u64` has none, since it fills a word of an ordinary array.
    const PACKED: Option<PackedKind>;

    /// The word that a program sees when it reads this element.
    fn to_word(self) -> u64;

    /// The element that a program stores when it writes this word.
    fn from_word(word: u64) -> Self;

    /// Its variant of [`Numbers`].
    fn wrap(slice: Slice<'_, Self>) -> Numbers<'_>;

    /// What [`Number::wrap`] was given, or `numbers` again if they have another type.
    fn unwrap(numbers: Numbers<'_>) -> Result<Slice<'_, Self>, Numbers<'_>>;
}

macro_rules! numbers {
    ($($variant:ident($rust:ty): $packed:expr, $to_word:expr, $from_word:expr;)*) => {
        /// A packed array, or a `uint64 array`.
        #[derive(Debug, PartialEq)]
        pub enum Numbers<'a> {
            $(#[doc = concat!("A slice of `", stringify!($rust), "`.")] $variant(Slice<'a, $rust>),)*
        }

        $(
            impl sealed::Sealed for $rust {}

            impl Number for $rust {
                const PACKED: Option<PackedKind> = $packed;

                #[inline]
                fn to_word(self) -> u64 {
                    let convert: fn(Self) -> u64 = $to_word;
                    convert(self)
                }

                #[inline]
                fn from_word(word: u64) -> Self {
                    let convert: fn(u64) -> Self = $from_word;
                    convert(word)
                }

                fn wrap(slice: Slice<'_, Self>) -> Numbers<'_> {
                    Numbers::$variant(slice)
                }

                fn unwrap(numbers: Numbers<'_>) -> Result<Slice<'_, Self>, Numbers<'_>> {
                    match numbers {
                        Numbers::$variant(slice) => Ok(slice),
                        other => Err(other),
                    }
                }
            }
        )*

        impl Numbers<'_> {
            /// The packed array that it is, unless it is a `uint64 array`.
            pub fn packed(&self) -> Option<PackedKind> {
                match self {
                    $(Self::$variant(_) => <$rust>::PACKED,)*
                }
            }
        }
    };
}

numbers! {
    Int8(i8): Some(PackedKind::Int8), |n| n as u64, |word| word as i8;
    Int16(i16): Some(PackedKind::Int16), |n| n as u64, |word| word as i16;
    Uint16(u16): Some(PackedKind::Uint16), u64::from, |word| word as u16;
    Int32(i32): Some(PackedKind::Int32), |n| n as u64, |word| word as i32;
    Uint32(u32): Some(PackedKind::Uint32), u64::from, |word| word as u32;
    Float32(f32): Some(PackedKind::Float32),
        |x| x.to_bits().into(), |word| f32::from_bits(word as u32);
    Bool(bool): Some(PackedKind::Bool), u64::from, |word| word != 0;
    Uint64(u64): None, |n| n, |word| word;
}

/// Runs the same code on the [`Slice`] in any variant of [`Numbers`]:
/// `with_slice!(numbers, slice => slice.len())`.
#[doc(hidden)]
#[macro_export]
macro_rules! with_slice {
    ($numbers:expr, $slice:pat => $body:expr) => {{
        use $crate::internal::machine::Numbers as Variants;
        match $numbers {
            Variants::Int8($slice) => $body,
            Variants::Int16($slice) => $body,
            Variants::Uint16($slice) => $body,
            Variants::Int32($slice) => $body,
            Variants::Uint32($slice) => $body,
            Variants::Float32($slice) => $body,
            Variants::Bool($slice) => $body,
            Variants::Uint64($slice) => $body,
        }
    }};
}

impl Numbers<'_> {
    /// An owned packed array of the elements that `words` store.
    pub fn from_words(kind: PackedKind, words: impl Iterator<Item = u64>) -> Numbers<'static> {
        fn of<T: Number>(words: impl Iterator<Item = u64>) -> Numbers<'static> {
            T::wrap(Slice::Owned(words.map(T::from_word).collect()))
        }
        match kind {
            PackedKind::Int8 => of::<i8>(words),
            PackedKind::Int16 => of::<i16>(words),
            PackedKind::Uint16 => of::<u16>(words),
            PackedKind::Int32 => of::<i32>(words),
            PackedKind::Uint32 => of::<u32>(words),
            PackedKind::Float32 => of::<f32>(words),
            PackedKind::Bool => of::<bool>(words),
        }
    }

    /// The type of an element, as programs see it.
    pub fn element(&self) -> Base {
        (self.packed()).map_or(Base::Sized(IntKind::Uint64), PackedKind::element)
    }

    /// How many elements it has.
    pub fn len(&self) -> usize {
        with_slice!(self, slice => slice.len())
    }

    /// Whether it has no elements.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether it is lent for reading only.
    pub fn is_shared(&self) -> bool {
        with_slice!(self, slice => matches!(slice, Slice::Shared(_)))
    }

    /// Whether it is lent for writing too.
    pub fn is_exclusive(&self) -> bool {
        with_slice!(self, slice => matches!(slice, Slice::Exclusive(_)))
    }

    /// The word of the element at `index`, which must be in bounds.
    pub fn word(&self, index: usize) -> u64 {
        with_slice!(self, slice => slice[index].to_word())
    }

    /// The word of each element.
    pub fn words(&self) -> impl ExactSizeIterator<Item = u64> {
        (0..self.len()).map(|index| self.word(index))
    }

    /// Stores `word` at `index`, which must be in bounds. A shared slice becomes an owned copy.
    pub fn set_word(&mut self, index: usize, word: u64) {
        with_slice!(self, slice => {
            if let Slice::Shared(elements) = slice {
                *slice = Slice::Owned(elements.to_vec());
            }
            match slice {
                Slice::Owned(elements) => elements[index] = Number::from_word(word),
                Slice::Exclusive(elements) => elements[index] = Number::from_word(word),
                Slice::Shared(_) => unreachable!("it was just copied"),
            }
        });
    }

    /// An owned copy.
    pub fn to_owned(&self) -> Numbers<'static> {
        with_slice!(self, slice => Number::wrap(Slice::Owned(slice.to_vec())))
    }

    /// The elements, copied if they are lent.
    pub fn into_owned(self) -> Numbers<'static> {
        with_slice!(self, slice => Number::wrap(Slice::Owned(slice.into_vec())))
    }
}
