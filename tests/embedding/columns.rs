//! Columns whose types a generator chooses, from plain slices and from Arrow.

use r2ec::ErrorCode::{Failure, IndexOutOfBounds, ReadOnly};
use r2ec::{Column, ColumnType, Engine, Error, stage};

use crate::fails;

/// Each row of a column as text, by code that is generated for the type `ty`.
pub fn rows(engine: &Engine, ty: ColumnType, column: Column<'_>) -> Result<Vec<String>, Error> {
    let reader = engine.eval(&stage! {
        let text offset (offsets, bytes) row =
          Bytes.sub_string bytes (offset offsets row) (offset offsets (row + 1) - offset offsets row)
        let narrow offsets row = Int32.to_int (Int32_array.get offsets row)
        let cell c i = function
          | Int8 -> .< string_of_int (Int8_array.get (Column.int8 .~c) .~i) >.
          | Uint8 -> .< string_of_int (Bytes.get_uint8 (Column.uint8 .~c) .~i) >.
          | Int16 -> .< string_of_int (Int16_array.get (Column.int16 .~c) .~i) >.
          | Uint16 -> .< string_of_int (Uint16_array.get (Column.uint16 .~c) .~i) >.
          | Int32 -> .< Int32.to_string (Int32_array.get (Column.int32 .~c) .~i) >.
          | Uint32 -> .< Uint32.to_string (Uint32_array.get (Column.uint32 .~c) .~i) >.
          | Int64 -> .< Int64.to_string (Column.int64 .~c).(.~i) >.
          | Uint64 -> .< Uint64.to_string (Column.uint64 .~c).(.~i) >.
          | Float32 -> .< Float32.to_string (Float32_array.get (Column.float32 .~c) .~i) >.
          | Float64 -> .< string_of_float (Column.float64 .~c).(.~i) >.
          | Boolean -> .< string_of_bool (Column.bit (Column.boolean .~c) .~i) >.
          | Utf8 -> .< text narrow (Column.utf8 .~c) .~i >.
          | Large_utf8 -> .< text Array.get (Column.large_utf8 .~c) .~i >.
          | Binary -> .< text narrow (Column.binary .~c) .~i >.
          | Large_binary -> .< text Array.get (Column.large_binary .~c) .~i >.
          | Unsupported -> .< "?" >.
        ;;
        fun ty -> .< fun column -> List.init (Column.length column) (fun row ->
          if Column.is_valid (Column.validity column) row then .~(cell .< column >. .< row >. ty) else "null") >.
    })?;
    reader.call(ty)?.compile()?.call(column)
}

on_both! {
    fn each_type_of_column_is_read(builder) {
        let engine = builder.build()?;
        let type_of = engine.eval(&stage! { Column.type_of })?;
        for (column, expected) in [
            (Column::from(&[i8::MIN][..]), "-128"),
            (Column::from(&[u8::MAX][..]), "255"),
            (Column::from(&[i16::MIN][..]), "-32768"),
            (Column::from(&[u16::MAX][..]), "65535"),
            (Column::from(&[-1_i32, 2, 3][..]).with_validity(&[0b1000_0000, 0b10], 7), "-1 null 3"),
            (Column::from(&vec![u32::MAX]), "4294967295"),
            (Column::from(&[-1_i64][..]), "-1"),
            (Column::from(&[u64::MAX][..]), "18446744073709551615"),
            (Column::from(&[0.1_f32][..]), "0.1"),
            (Column::from(&[0.1_f64][..]), "0.1"),
            (Column::boolean(&[0b0100], 1, 2), "false true"),
            (Column::utf8(&[1, 2, 4], b"abcd"), "b cd"),
            (Column::large_utf8(&[0, 1], b"a"), "a"),
            (Column::binary(&[0, 1], b"b"), "b"),
            (Column::large_binary(&[], b""), ""),
            (Column::unsupported(1), "?"),
        ] {
            assert_eq!(rows(&engine, column.column_type(), column)?.join(" "), expected);
            assert_eq!(type_of.call(column)?, column.column_type());
        }
    }

    fn a_column_that_is_not_what_the_code_expects_is_an_error(builder) {
        let engine = builder.build()?;
        let prices = Column::from(&[1.0_f32; 9][..]);
        fails(rows(&engine, ColumnType::Int32, prices), Failure, &["of the type Float32 was read as Int32"]);
        fails(rows(&engine, ColumnType::Float32, prices.with_validity(&[0], 0)), IndexOutOfBounds, &[]);
        fails(rows(&engine, ColumnType::Utf8, Column::utf8(&[0, 9], b"short")), IndexOutOfBounds, &[]);
        let clear = engine.eval(&stage! { fun column -> Float32_array.set (Column.float32 column) 0 0.0s })?;
        fails(clear.call(prices), ReadOnly, &[]);
    }

    fn a_program_may_use_the_names_of_columns_for_its_own(builder) {
        let own = builder.build()?.eval(&stage! {
            type column_type = Int32 of int | Utf8 ;; match Int32 7 with Int32 n -> n | Utf8 -> 0
        })?;
        assert_eq!(own, 7);
    }
}
