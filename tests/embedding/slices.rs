//! Slices lent for one call.

use r2ec::ErrorCode::{IndexOutOfBounds, ReadOnly};
use r2ec::stage;

use crate::fails;

on_both! {
    fn shared_slices_are_read(builder) {
        let total = builder.build()?.eval(&stage! {
            fun floats ints bytes text ->
              int_of_float (Array.fold_left (+.) 0.0 floats) + Array.fold_left (+) 0 ints + Bytes.get_uint8 bytes 0 + String.length text
        })?;
        assert_eq!(total.call(&[1.0, 2.0][..], &[10, 20][..], &b"d"[..], "γ")?, 135);
        assert_eq!(total.call([0.0; 0], vec![1], b"\x01", String::new())?, 2);
    }

    fn writes_reach_mutable_slices_even_if_the_call_fails(builder) {
        let mark = builder.build()?.eval(&stage! {
            fun floats ints bytes i -> floats.(0) <- 0.5; Bytes.set_uint8 bytes 0 9; ints.(i) <- 7
        })?;
        let (mut floats, mut ints, mut bytes) = (vec![0.0; 2], [0; 3], [0_u8]);
        mark.call(&mut floats, &mut ints[1..], &mut bytes, 0)?;
        assert_eq!((floats[0], ints, bytes), (0.5, [0, 7, 0], [9]));
        fails(mark.call(&mut floats[1..], &mut ints[..1], &mut bytes, 1), IndexOutOfBounds, &[]);
        assert_eq!((floats, ints), (vec![0.5; 2], [0, 7, 0]));
    }

    fn a_shared_slice_cannot_be_written_but_an_owned_vector_can(builder) {
        let clear = builder.build()?.eval(&stage! { fun xs -> xs.(0) <- 0; xs })?;
        let numbers = vec![1, 2];
        fails(clear.call(&numbers[..]), ReadOnly, &["xs.(0) <- 0"]);
        assert_eq!(numbers, [1, 2]);
        assert_eq!(clear.call(numbers)?, [0, 2]);
    }

    fn a_program_that_keeps_a_borrow_keeps_a_copy(builder) {
        let keep = builder.stress(true).build()?.eval(&stage! { fun (xs : int array) text -> ref (xs, text ^ "", text) })?;
        let (mut numbers, mut text) = (vec![1, 2], "abc".to_owned());
        let (shared, mutable) = (keep.call(&numbers, &text)?, keep.call(&mut numbers, &text)?);
        let before = shared.to_string();
        numbers.fill(0);
        text.make_ascii_uppercase();
        assert!(before.contains("([|1; 2|], \"abc\", \"abc\")"), "{before}");
        assert_eq!((shared.to_string(), mutable.to_string()), (before.clone(), before));
    }

    fn slices_are_lent_inside_other_data(builder) {
        let engine = builder.build()?;
        let columns = vec![vec![1, 2], vec![30, 40]];
        assert_eq!(engine.eval(&stage! { fun columns -> columns.(0).(1) + columns.(1).(0) })?.call(&columns)?, 32);
        let mut out = [0];
        engine.eval(&stage! { fun (from, into) -> into.(0) <- from.(0) + 1 })?.call((&columns[1], &mut out))?;
        assert_eq!(out, [31]);

        let clear = engine.eval(&stage! { fun rows -> rows.(0).(0) <- 0 })?;
        fails(clear.call(&columns), ReadOnly, &[]);
        clear.call(vec![&mut out[..]])?;
        assert_eq!(out, [0]);
        clear.call(columns)?;
    }
}
