//! The columns of Arrow's record batches.

use std::sync::Arc;

use r2ec::arrow::arrow_array::{self as arrays, ArrayRef, RecordBatch};
use r2ec::{ColumnType, stage};

use crate::columns::rows;

on_both! {
    fn each_type_is_read_from_a_sliced_batch_with_nulls(builder) {
        let engine = builder.build()?;
        // The slice starts in the middle of the second byte of each bitmap.
        macro_rules! cases {
            ($($array:ident $ty:ident: $first:expr, $last:expr;)*) => {[$((
                Arc::new(arrays::$array::from([vec![Some($last); 11], vec![Some($first), None, Some($last), None]].concat())) as ArrayRef,
                ColumnType::$ty,
            )),*]};
        }
        let cases = cases! {
            Int8Array Int8: 1, 2;
            UInt8Array Uint8: 1, 2;
            Int16Array Int16: 1, 2;
            UInt16Array Uint16: 1, 2;
            Int32Array Int32: 1, 2;
            UInt32Array Uint32: 1, 2;
            Int64Array Int64: 1, 2;
            UInt64Array Uint64: 1, 2;
            Float32Array Float32: 1.0, 2.0;
            Float64Array Float64: 1.0, 2.0;
            Date32Array Int32: 1, 2;
            Date64Array Int64: 1, 2;
            Time32SecondArray Int32: 1, 2;
            Time64NanosecondArray Int64: 1, 2;
            TimestampMicrosecondArray Int64: 1, 2;
            DurationMillisecondArray Int64: 1, 2;
            BooleanArray Boolean: true, false;
            StringArray Utf8: "1", "2";
            LargeStringArray LargeUtf8: "1", "2";
            BinaryArray Binary: &b"1"[..], &b"2"[..];
            LargeBinaryArray LargeBinary: &b"1"[..], &b"2"[..];
            StringViewArray Unsupported: "1", "2";
        };
        for (array, ty) in cases {
            let batch = RecordBatch::try_from_iter([("name", array)]).unwrap().slice(11, 3);
            assert_eq!(r2ec::arrow::schema(batch.schema_ref()), [("name".into(), ty, true)]);
            let expected = match ty {
                ColumnType::Float32 | ColumnType::Float64 => ["1.", "null", "2."],
                ColumnType::Boolean => ["true", "null", "false"],
                ColumnType::Unsupported => ["?", "null", "?"],
                _ => ["1", "null", "2"],
            };
            assert_eq!(rows(&engine, ty, r2ec::arrow::columns(&batch)[0])?, expected, "{ty:?}");
        }
    }

    fn nulls_outside_the_bitmap_are_never_taken_for_values(builder) {
        let is_valid = builder.build()?.eval(&stage! { fun column row -> Column.is_valid (Column.validity column) row })?;
        let dictionary = |values: Vec<Option<&str>>| {
            arrays::DictionaryArray::new(arrays::Int8Array::from(vec![Some(0), None]), Arc::new(arrays::StringArray::from(values)))
        };
        for array in [&arrays::NullArray::new(2) as &dyn arrays::Array, &dictionary(vec![None])] {
            crate::fails(is_valid.call(r2ec::arrow::column(array), 0), r2ec::ErrorCode::Failure, &["validity bitmap"]);
        }
        let words = dictionary(vec![Some("a")]);
        let words = r2ec::arrow::column(&words);
        assert_eq!((is_valid.call(words, 0)?, is_valid.call(words, 1)?), (true, false));
    }

    fn a_column_that_is_not_read_may_be_of_any_type(builder) {
        let batch = RecordBatch::try_from_iter([
            ("price", Arc::new(arrays::Decimal128Array::from(vec![1, 2])) as ArrayRef),
            ("count", Arc::new(arrays::Int16Array::from(vec![3, 4]))),
        ]).unwrap();
        let second = builder.build()?.eval(&stage! { fun columns -> Int16_array.get (Column.int16 columns.(1)) 1 })?;
        assert_eq!(second.call(r2ec::arrow::columns(&batch))?, 4);
    }
}

#[test]
fn columns_are_not_copied() -> Result<(), r2ec::Error> {
    let counts: ArrayRef = Arc::new(arrays::Int64Array::from_iter_values(0..4 << 20));
    let engine = r2ec::Engine::builder().memory_limit(8 << 20).build()?;
    let last =
        engine.eval(&stage! { fun column -> (Column.int64 column).(Column.length column - 1) })?;
    assert_eq!(last.call(r2ec::arrow::column(&counts))?, (4 << 20) - 1);
    Ok(())
}
