//! Rust's numbers, and slices of them, as arguments and as `#` values.

use r2ec::ErrorCode::{ReadOnly, TypeMismatch};
use r2ec::{Array, Iarray, Packed, stage};

use crate::{checked, fails};

on_both! {
    fn a_literal_takes_the_type_of_its_parameter(builder) {
        let mixed = builder.build()?.eval(&stage! {
            fun a b c d e -> Int32.to_int a + Uint32.to_int b + Int64.to_int c + Uint64.to_int d + int_of_float (Float32.to_float e)
        })?;
        assert_eq!(mixed.call(-1, 4_000_000_000, -300, 20, 2.5)?, 3_999_999_721);
    }

    fn a_u64_crosses_whole_as_uint64_and_is_checked_as_int(builder) {
        let engine = builder.build()?;
        let top = engine.eval(&stage! { fun hash -> Uint64.to_int (Uint64.shift_right_logical hash 60) })?;
        assert_eq!(top.call(u64::MAX)?, 15);
        let next = engine.run_as::<fn(u64) -> i64>(&checked("fun n -> n + 1"))?;
        assert_eq!(next.call(1)?, 2);
        fails(next.call(u64::MAX), TypeMismatch, &["18446744073709551615 does not fit in `int`"]);
    }

    fn each_slice_is_read_and_written_in_its_own_array_type(builder) {
        let engine = builder.build()?;
        macro_rules! check {
            ($($mirror:ty, $module:literal, $element:literal: $numbers:expr;)*) => {$(
                let text = format!("fun from into -> {0}.set into 0 ({0}.get from 1 : {1})", $module, $element);
                let copy = engine.run_as::<fn($mirror, $mirror)>(&checked(&text))?;
                let (from, mut into) = ($numbers, $numbers);
                copy.call(&from[..], &mut into[..])?;
                assert_eq!(into, [from[1]; 2], "{text}");
                fails(copy.call(&from[..], &into[..]), ReadOnly, &[]);
                copy.call(from, from.to_vec())?;
            )*};
        }
        check! {
            Packed<i8>, "Int8_array", "int": [1, i8::MIN];
            r2ec::Bytes, "Bytes", "char": [1, u8::MAX];
            Packed<i16>, "Int16_array", "int": [1, i16::MIN];
            Packed<u16>, "Uint16_array", "int": [1, u16::MAX];
            Packed<i32>, "Int32_array", "int32": [1, i32::MIN];
            Packed<u32>, "Uint32_array", "uint32": [1, u32::MAX];
            Array<i64>, "Array", "int64": [1, i64::MIN];
            Array<u64>, "Array", "uint64": [1, u64::MAX];
            Packed<f32>, "Float32_array", "float32": [1.0, f32::MIN];
            Array<f64>, "Array", "float": [1.0, f64::MIN];
            Packed<bool>, "Bool_array", "bool": [false, true];
        }
    }

    fn writes_reach_the_rows_of_a_mutable_slice_but_not_the_slice_itself(builder) {
        let engine = builder.build()?;
        let (mut left, mut right) = ([1.0, 2.0], [3.0, 4.0]);
        let mut channels = [&mut left[..], &mut right[..]];
        engine.eval(&stage! { fun channels -> Float32_array.set channels.(1) 0 0.5s })?.call(&mut channels[..])?;
        let swap = engine.eval(&stage! { fun (channels : Float32_array.t array) -> channels.(0) <- channels.(1) })?;
        fails(swap.call(&mut channels[..]), ReadOnly, &[]);
        swap.call(channels)?;
        assert_eq!((left, right), ([1.0, 2.0], [0.5, 4.0]));
    }

    fn a_shared_slice_is_read_only_even_where_it_is_copied(builder) {
        let engine = builder.build()?;
        let clear = engine.run_as::<fn(Vec<i32>) -> Vec<i32>>(&checked("fun xs -> xs.(0) <- 0; xs"))?;
        fails(clear.call(&[1, 2][..]), ReadOnly, &["xs.(0) <- 0"]);
        assert_eq!(clear.call(vec![1, 2])?, [0, 2]);

        let rename = engine.eval(&stage! { fun names -> names.(0).(0) <- "x" })?;
        let names = vec!["a"];
        fails(rename.call(vec![&names]), ReadOnly, &[]);
        fails(rename.call(&vec![names.clone()]), ReadOnly, &[]);
        rename.call(vec![names])?;

        let swap = engine.eval(&stage! { fun (rows : float array array) -> rows.(0) <- rows.(1) })?;
        fails(swap.call(&[[1.0], [2.0]]), ReadOnly, &[]);
    }

    fn a_narrow_slice_is_still_a_list_or_an_array_of_int(builder) {
        let engine = builder.build()?;
        for text in ["List.fold_left (+) 0", "Array.fold_left (+) 0", "Iarray.fold_left (+) 0"] {
            assert_eq!(engine.run_as::<fn(Vec<i32>) -> i64>(&checked(text))?.call(&[-1, 5][..])?, 4);
            assert_eq!(engine.run_as::<fn(Vec<u64>) -> i64>(&checked(text))?.call(vec![1, 5])?, 6);
        }
    }

    fn a_mutable_slice_is_refused_where_writes_could_not_reach_it(builder) {
        let clear = builder.build()?.run_as::<fn(Array<u64>)>(&checked("fun xs -> xs.(0) <- 0"))?;
        fails(clear.call(&mut [1][..]), TypeMismatch, &["`int array`", "`&mut [u64]`", "give it the type `uint64 array`"]);
    }

    fn a_slice_of_the_wrong_numbers_shows_both_types(builder) {
        let length = builder.build()?.run_as::<fn(Vec<i32>) -> i64>(&checked("Float32_array.length"));
        fails(length, TypeMismatch, &["Float32_array.t -> int", "Vec<i32>", "is lent as `Int32_array.t`"]);
    }

    fn any_sequence_is_an_iarray(builder) {
        let engine = builder.build()?;
        let last = checked("fun table -> Iarray.get table (Iarray.length table - 1)");
        assert_eq!(engine.run_as::<fn(Iarray<f64>) -> f64>(&last)?.call(vec![1.0, 2.0])?, 2.0);
        assert_eq!(engine.run_as::<fn(Vec<String>) -> String>(&last)?.call(&["a", "b"])?, "b");
        let first = engine.eval(&stage! { fun table -> Uint64.to_int (Iarray.get table 0) })?;
        assert_eq!((first.call(vec![3])?, first.call(&[4])?), (3, 4));
    }

    fn a_result_is_an_argument(builder) {
        let settle = builder.build()?.eval(&stage! { function Ok n -> n | Error text -> String.length text })?;
        assert_eq!((settle.call(Ok::<_, &str>(7))?, settle.call(&Err::<i64, _>("four"))?), (7, 4));
    }

    fn every_number_is_a_constant(builder) {
        let (a, b, c, d, tenth) = (-1, u32::MAX, i64::MIN, u64::MAX, 0.1);
        let (gains, outcome) = ([0.5, 2.0], Err::<i64, _>("no"));
        let text = builder.build()?.eval(&stage! {
            String.concat " " [
              Int32.to_string #a; Uint32.to_string #b; Int64.to_string #c; Uint64.to_string #d; Float32.to_string #tenth;
              Float32.to_string (Float32_array.get #gains 1);
              match #outcome with Ok n -> string_of_int n | Error text -> text]
        })?;
        assert_eq!(text, "-1 4294967295 -9223372036854775808 18446744073709551615 0.1 2. no");
    }

    fn a_long_constant_keeps_every_bit(builder) {
        let engine = builder.build()?;
        let mut random = fastrand::Rng::with_seed(1);
        let words: Vec<u64> = (0..100).map(|_| random.u64(..)).collect();
        macro_rules! check {
            ($($ty:ty, |$word:ident| $number:expr, $block:tt;)*) => {$(
                let numbers: Vec<$ty> = words.iter().map(|&$word| $number).collect();
                assert_eq!(engine.eval(&stage! { (#numbers : $block) })?, numbers);
            )*};
        }
        check! {
            i64, |word| word.cast_signed(), (int iarray);
            u64, |word| word, (uint64 iarray);
            f64, |word| f64::from_bits(word & !(1 << 62)), (float iarray);
            u8, |word| word.to_le_bytes()[0], bytes;
            i8, |word| word.to_le_bytes()[0].cast_signed(), (Int8_array.t);
            bool, |word| word % 2 == 0, (Bool_array.t);
            f32, |word| f32::from_bits(u32::try_from(word >> 32).unwrap() & !(1 << 30)), (Float32_array.t);
        }
    }

    fn a_table_is_built_once_and_is_a_constant_of_the_code(builder) {
        // Far too little fuel to build the table at each lookup.
        let engine = builder.fuel(5_000_000).build()?;
        let squares: Vec<u32> = (0..2000).map(|n| n * n).collect();
        let total = engine.eval(&stage! {
            let sum = ref 0 in for i = 0 to 1999 do sum := !sum + Iarray.get #squares i done; !sum
        })?;
        assert_eq!(total, squares.iter().map(|&n| i64::from(n)).sum::<i64>());

        let names = ["zero", "one"];
        let code = engine.eval(&stage! { let table_0 = 1 ;; .< fun i -> Iarray.get #names (i * .%table_0) ^ "" >. })?;
        assert!(code.emit()?.contains("\"one\""));
        assert_eq!(code.compile()?.share()?.call(1)?, "one");
        let nested = engine.eval(&stage! { .< .< Iarray.get #names 1 ^ "" >. >. })?;
        assert_eq!(nested.compile()?.compile()?, "one");
    }
}
