//! Columns whose types are known only at run time. They are laid out as Apache Arrow's are.
//!
//! The library declares the same types, as `Column.t` and `column_type`, and its module `Column`
//! takes them apart. Programs check every index, so nothing here has to be validated.

use r2ec_macros::{Borrowed, Data};

/// A borrowed column of any [`ColumnType`], which is the program's `Column.t`.
///
/// Columns of different types go in one slice, so a generator can choose how to read each. Make
/// one `from` a slice or a `&Vec` of numbers, or with a function below.
///
/// ```
/// use r2ec::Column;
///
/// let first_price = r2ec::Engine::new().eval(&r2ec::stage! {
///     fun columns -> Float32_array.get (Column.float32 columns.(1)) 0
/// })?;
/// let (ids, prices) = (vec![7_u32, 8], vec![2.5_f32, 4.0]);
/// assert_eq!(first_price.call(&[Column::from(&ids), Column::from(&prices)])?, 2.5);
/// # Ok::<(), r2ec::Error>(())
/// ```
#[derive(Borrowed, Clone, Copy, Debug)]
pub struct Column<'a> {
    rows: usize,
    values: Values<'a>,
    /// It has no bytes if every row is valid.
    validity: Bitmap<'a>,
    /// Whether rows may be null though `validity` does not say so.
    hides_nulls: bool,
}

/// Bytes, and the index of the bit for the first row. The low bit of each byte comes first.
type Bitmap<'a> = (&'a [u8], usize);

/// Defines the types of column, which are those that hold these numbers and a few more.
macro_rules! column_types {
    ($($name:ident $values:ident $number:ty),*) => {
        /// What a [`Column`] holds, which is the program's `column_type`.
        #[derive(Data, Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum ColumnType {
            $(#[doc = concat!("`", stringify!($number), "`")] $name,)*
            /// A bit for each row.
            Boolean,
            /// Text, with 32-bit offsets.
            Utf8,
            /// Text, with 64-bit offsets.
            LargeUtf8,
            /// Bytes, with 32-bit offsets.
            Binary,
            /// Bytes, with 64-bit offsets.
            LargeBinary,
            /// Something that programs cannot read.
            Unsupported,
        }

        #[derive(Borrowed, Clone, Copy, Debug)]
        #[expect(clippy::enum_variant_names, reason = "the library sees both kinds of constructor")]
        enum Values<'a> {
            $($values(&'a [$number]),)*
            BooleanValues(Bitmap<'a>),
            Utf8Values(&'a [i32], &'a [u8]),
            LargeUtf8Values(&'a [i64], &'a [u8]),
            BinaryValues(&'a [i32], &'a [u8]),
            LargeBinaryValues(&'a [i64], &'a [u8]),
            UnsupportedValues,
        }

        impl Column<'_> {
            /// What it holds.
            #[must_use]
            pub fn column_type(&self) -> ColumnType {
                match self.values {
                    $(Values::$values(_) => ColumnType::$name,)*
                    Values::BooleanValues(_) => ColumnType::Boolean,
                    Values::Utf8Values(..) => ColumnType::Utf8,
                    Values::LargeUtf8Values(..) => ColumnType::LargeUtf8,
                    Values::BinaryValues(..) => ColumnType::Binary,
                    Values::LargeBinaryValues(..) => ColumnType::LargeBinary,
                    Values::UnsupportedValues => ColumnType::Unsupported,
                }
            }
        }

        $(
            impl<'a> From<&'a [$number]> for Column<'a> {
                fn from(numbers: &'a [$number]) -> Self {
                    Self::new(numbers.len(), Values::$values(numbers))
                }
            }

            impl<'a> From<&'a Vec<$number>> for Column<'a> {
                fn from(numbers: &'a Vec<$number>) -> Self {
                    numbers.as_slice().into()
                }
            }
        )*
    };
}

column_types!(
    Int8 Int8Values i8, Uint8 Uint8Values u8, Int16 Int16Values i16, Uint16 Uint16Values u16,
    Int32 Int32Values i32, Uint32 Uint32Values u32, Int64 Int64Values i64, Uint64 Uint64Values u64,
    Float32 Float32Values f32, Float64 Float64Values f64
);

impl<'a> Column<'a> {
    fn new(rows: usize, values: Values<'a>) -> Self {
        Self {
            rows,
            values,
            validity: (&[], 0),
            hides_nulls: false,
        }
    }

    /// Row `i` is bit `offset + i` of `bits`. The low bit of each byte comes first.
    #[must_use]
    pub fn boolean(bits: &'a [u8], offset: usize, rows: usize) -> Self {
        Self::new(rows, Values::BooleanValues((bits, offset)))
    }

    /// Row `i` is the text in `bytes` from `offsets[i]` up to `offsets[i + 1]`.
    #[must_use]
    pub fn utf8(offsets: &'a [i32], bytes: &'a [u8]) -> Self {
        Self::new(gaps(offsets), Values::Utf8Values(offsets, bytes))
    }

    /// As [`utf8`](Self::utf8), with 64-bit offsets.
    #[must_use]
    pub fn large_utf8(offsets: &'a [i64], bytes: &'a [u8]) -> Self {
        Self::new(gaps(offsets), Values::LargeUtf8Values(offsets, bytes))
    }

    /// As [`utf8`](Self::utf8), for bytes that need not be text.
    #[must_use]
    pub fn binary(offsets: &'a [i32], bytes: &'a [u8]) -> Self {
        Self::new(gaps(offsets), Values::BinaryValues(offsets, bytes))
    }

    /// As [`binary`](Self::binary), with 64-bit offsets.
    #[must_use]
    pub fn large_binary(offsets: &'a [i64], bytes: &'a [u8]) -> Self {
        Self::new(gaps(offsets), Values::LargeBinaryValues(offsets, bytes))
    }

    /// Keeps the place of a column that programs cannot read.
    #[must_use]
    pub fn unsupported(rows: usize) -> Self {
        Self::new(rows, Values::UnsupportedValues)
    }

    /// The same column, in which row `i` is null unless bit `offset + i` of `bits` is set. If
    /// `bits` is empty, no row is null.
    #[must_use]
    pub fn with_validity(self, bits: &'a [u8], offset: usize) -> Self {
        Self {
            validity: (bits, offset),
            hides_nulls: false,
            ..self
        }
    }

    /// The same column, for which asking about nulls is an error.
    #[cfg(feature = "arrow")]
    pub(crate) fn hiding_nulls(self) -> Self {
        Self {
            hides_nulls: true,
            ..self
        }
    }
}

fn gaps<T>(offsets: &[T]) -> usize {
    offsets.len().saturating_sub(1)
}
