//! Loops over packed arrays and bytes, four elements at a time.

use r2ec_core::internal::types::PackedKind;

use crate::{agree, lists};

/// Runs `b.(i) <- body` for `x = a.(i)`, with `k` unknown to the compiler. It must agree with the
/// interpreter however the arrays overlap, and use vectors or not as `is_wide` says.
#[track_caller]
fn maps(kind: PackedKind, body: &str, is_wide: bool) {
    let module = kind.module();
    let of_int = match kind {
        PackedKind::Int8 | PackedKind::Int16 | PackedKind::Uint16 => "Fun.id",
        PackedKind::Int32 => "Int32.of_int",
        PackedKind::Uint32 => "Uint32.of_int",
        PackedKind::Float32 => "Float32.of_int",
        PackedKind::Bool => "(fun n -> n mod 3 = 0)",
    };
    let code = format!(
        ".< fun a b shift k -> for i = 0 to 50 do
              let x = {module}.get a i in {module}.set b (i + shift) ({body}) done >."
    );
    let vector = ["set_element.four"];
    let (present, absent) = if is_wide {
        (&vector[..], &[][..])
    } else {
        (&[][..], &vector[..])
    };
    lists(&code, present, absent);
    agree(&format!(
        "let f = run {code}
         let fresh () = {module}.init 60 (fun i -> {of_int} ((i - 30) * 0x5bd1e995 asr (i land 15)))
         let apart k = let b = fresh () in f (fresh ()) b 1 ({of_int} k); b
         let within shift = let a = fresh () in f a a shift ({of_int} 9); a
         ;; (List.map apart [-70; 3; 0x7fffffff; 0x100000005], List.init 6 within)"
    ))
    .unwrap();
}

#[test]
fn small_integers_are_computed_in_32_bits_where_they_fit() {
    for kind in [PackedKind::Int8, PackedKind::Int16, PackedKind::Uint16] {
        maps(kind, "max (-100) (min 120 ((x * 300) asr 8))", true);
        maps(kind, "if x > k then x - k else (x lsl 3) lxor k", true);
        maps(kind, "(x * 0x12345678) asr 24", false);
    }
    maps(PackedKind::Uint16, "(x * 65535) lsr 20", true);
    maps(PackedKind::Int16, "x lsr 60", false);
    maps(PackedKind::Int16, "(x * k) asr 8", false);
}

#[test]
fn sized_integers_keep_their_sign() {
    maps(
        PackedKind::Int32,
        "if x < k then Int32.shift_right x 5 else Int32.shift_right_logical (Int32.mul x k) 3",
        true,
    );
    maps(
        PackedKind::Uint32,
        "if x < k then Uint32.shift_right x 5 else Uint32.sub x k",
        true,
    );
}

#[test]
fn floats_and_bools_are_computed_lane_by_lane() {
    maps(
        PackedKind::Float32,
        "Float32.div (Float32.sqrt (if x > k then x else Float32.neg x)) k",
        true,
    );
    maps(PackedKind::Bool, "x <> k", true);
    maps(PackedKind::Bool, "not x", true);
}

#[test]
fn arrays_of_several_kinds_share_a_loop() {
    let code = ".< fun text samples out flags -> for i = 1 to Bytes.length text - 2 do
        let blurred = (Bytes.get_uint8 text (i - 1) + 2 * Bytes.get_uint8 text i + Bytes.get_uint8 text (i + 1)) lsr 2 in
        let x = Float32.of_int (blurred - Int16_array.get samples i) in
        Float32_array.set out i x; Bool_array.set flags i (x > 0.0s) done >.";
    lists(
        code,
        &[
            "element.four.u8",
            "element.four.i16",
            "set_element.four.f32",
        ],
        &[],
    );
    agree(&format!(
        "let (out, flags) = (Float32_array.create 45, Bool_array.create 45)
         ;; (run {code}) (Bytes.init 45 (fun i -> Char.chr (i * 53 land 255))) (Int16_array.init 45 (fun i -> 20 * i - 300)) out flags;
            (out, flags)"
    ))
    .unwrap();
}
