//! Lends the columns of Apache Arrow's record batches to programs, without copying them.
//!
//! ```
//! use std::sync::Arc;
//! use r2ec::arrow::arrow_array::{ArrayRef, Int32Array, RecordBatch};
//!
//! let ages: ArrayRef = Arc::new(Int32Array::from(vec![Some(36), None]));
//! let batch = RecordBatch::try_from_iter([("age", ages)])?;
//! let is_known = r2ec::Engine::new().eval(&r2ec::stage! {
//!     fun columns row -> Column.is_valid (Column.validity columns.(0)) row
//! })?;
//! assert!(!is_known.call(&r2ec::arrow::columns(&batch), 1)?);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

/// The version of Arrow that this module takes.
pub use arrow_array;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, RecordBatch};
use arrow_schema::TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
use arrow_schema::{DataType, Schema};

use crate::{Column, ColumnType};

/// Every column of `batch`, in order.
#[must_use]
pub fn columns(batch: &RecordBatch) -> Vec<Column<'_>> {
    batch.columns().iter().map(|array| column(array)).collect()
}

/// One array as a column, with its nulls. Its type is what [`schema`] says.
///
/// Arrow keeps no bitmap for the nulls of a `NullArray`, a run array or a union, or for null values
/// in a dictionary. `Column.validity` fails for such a column.
#[must_use]
pub fn column(array: &dyn Array) -> Column<'_> {
    let column = values(array).unwrap_or_else(|| Column::unsupported(array.len()));
    match array.nulls() {
        _ if hides_nulls(array) => column.hiding_nulls(),
        Some(nulls) => column.with_validity(nulls.validity(), nulls.offset()),
        None => column,
    }
}

/// Whether a row may be null though the array's own bitmap does not say so.
fn hides_nulls(array: &dyn Array) -> bool {
    match array.data_type() {
        DataType::Null | DataType::RunEndEncoded(..) | DataType::Union(..) => array.is_nullable(),
        _ => (array.as_any_dictionary_opt()).is_some_and(|array| array.values().is_nullable()),
    }
}

/// The name and type of each column, and whether it may have nulls. This is data, so a generator
/// can take it.
///
/// Dates, times, timestamps and durations are the integers that Arrow stores for them. Any type
/// that [`ColumnType`] does not list is `Unsupported`.
#[must_use]
pub fn schema(schema: &Schema) -> Vec<(String, ColumnType, bool)> {
    let fields = schema.fields().iter();
    fields
        .map(|field| {
            (
                field.name().clone(),
                column_type(field.data_type()),
                field.is_nullable(),
            )
        })
        .collect()
}

/// Defines both conversions from one list of Arrow's types, so that they agree.
macro_rules! supported {
    (|$array:ident| $($pattern:pat => $ty:ident, $column:expr;)*) => {
        fn column_type(ty: &DataType) -> ColumnType {
            match ty {
                $($pattern => ColumnType::$ty,)*
                _ => ColumnType::Unsupported,
            }
        }

        fn values($array: &dyn Array) -> Option<Column<'_>> {
            match $array.data_type() {
                $($pattern => $column,)*
                _ => None,
            }
        }
    };
}

supported! { |array|
    DataType::Int8 => Int8, numbers::<Int8Type>(array);
    DataType::UInt8 => Uint8, numbers::<UInt8Type>(array);
    DataType::Int16 => Int16, numbers::<Int16Type>(array);
    DataType::UInt16 => Uint16, numbers::<UInt16Type>(array);
    DataType::Int32 => Int32, numbers::<Int32Type>(array);
    DataType::UInt32 => Uint32, numbers::<UInt32Type>(array);
    DataType::Int64 => Int64, numbers::<Int64Type>(array);
    DataType::UInt64 => Uint64, numbers::<UInt64Type>(array);
    DataType::Float32 => Float32, numbers::<Float32Type>(array);
    DataType::Float64 => Float64, numbers::<Float64Type>(array);
    DataType::Date32 => Int32, numbers::<Date32Type>(array);
    DataType::Date64 => Int64, numbers::<Date64Type>(array);
    DataType::Time32(Second) => Int32, numbers::<Time32SecondType>(array);
    DataType::Time32(Millisecond) => Int32, numbers::<Time32MillisecondType>(array);
    DataType::Time64(Microsecond) => Int64, numbers::<Time64MicrosecondType>(array);
    DataType::Time64(Nanosecond) => Int64, numbers::<Time64NanosecondType>(array);
    DataType::Timestamp(Second, _) => Int64, numbers::<TimestampSecondType>(array);
    DataType::Timestamp(Millisecond, _) => Int64, numbers::<TimestampMillisecondType>(array);
    DataType::Timestamp(Microsecond, _) => Int64, numbers::<TimestampMicrosecondType>(array);
    DataType::Timestamp(Nanosecond, _) => Int64, numbers::<TimestampNanosecondType>(array);
    DataType::Duration(Second) => Int64, numbers::<DurationSecondType>(array);
    DataType::Duration(Millisecond) => Int64, numbers::<DurationMillisecondType>(array);
    DataType::Duration(Microsecond) => Int64, numbers::<DurationMicrosecondType>(array);
    DataType::Duration(Nanosecond) => Int64, numbers::<DurationNanosecondType>(array);
    DataType::Boolean => Boolean, booleans(array);
    DataType::Utf8 => Utf8, strings::<Utf8Type>(array, Column::utf8);
    DataType::LargeUtf8 => LargeUtf8, strings::<LargeUtf8Type>(array, Column::large_utf8);
    DataType::Binary => Binary, strings::<BinaryType>(array, Column::binary);
    DataType::LargeBinary => LargeBinary, strings::<LargeBinaryType>(array, Column::large_binary);
}

fn numbers<'a, T: ArrowPrimitiveType>(array: &'a dyn Array) -> Option<Column<'a>>
where
    Column<'a>: From<&'a [T::Native]>,
{
    Some(array.as_primitive_opt::<T>()?.values()[..].into())
}

fn booleans(array: &dyn Array) -> Option<Column<'_>> {
    let bits = array.as_boolean_opt()?.values();
    Some(Column::boolean(bits.values(), bits.offset(), bits.len()))
}

fn strings<'a, T: ByteArrayType>(
    array: &'a dyn Array,
    column: fn(&'a [T::Offset], &'a [u8]) -> Column<'a>,
) -> Option<Column<'a>> {
    let strings = array.as_bytes_opt::<T>()?;
    Some(column(strings.value_offsets(), strings.value_data()))
}
