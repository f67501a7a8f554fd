//! Cells and elements that a loop keeps in registers.

use crate::{agree, optimised};

/// How many times `sign` stands in the loop that has no checks.
fn in_shortcut(source: &str, sign: &str) -> usize {
    let listing = optimised(source);
    let blocks = listing.split("\n  block");
    let mut loops = blocks.filter(|block| {
        let label = block.split(['(', ':']).next().unwrap();
        block.contains(&format!("block{label}(")) && !block.contains("check")
    });
    let body = loops
        .next()
        .unwrap_or_else(|| panic!("no loop in\n{listing}"));
    body.matches(sign).count()
}

#[test]
fn the_state_of_a_closure_is_not_loaded_in_its_loop() {
    let filter = ".< let z1 = ref 0.0s and z2 = ref 0.0s in fun a ->
        for i = 0 to Float32_array.length a - 1 do
          let y = Float32.add (Float32_array.get a i) !z1 in
          z1 := Float32.mul y !z2; z2 := y; Float32_array.set a i y
        done >.";
    assert_eq!(in_shortcut(filter, "load"), 0);
    assert_ne!(in_shortcut(filter, "store"), 0);
}

#[test]
fn nor_is_state_in_an_array() {
    let sum = ".< fun state a ->
        for i = 0 to Array.length a - 1 do state.(1) <- state.(1) * 3 + i; a.(i) <- state.(1) done >.";
    assert_eq!(in_shortcut(sum, " element.word"), 0);
}

#[test]
fn places_that_coincide_see_each_others_stores() {
    agree(
        "type counter = { mutable count : int; mutable other : int }
         let cells = run .< fun n a b -> for i = 1 to n do a := !a * 3 + !b; if i land 1 = 0 then b := !b + i done >.
         let fields = run .< fun n a b -> for i = 1 to n do a.count <- a.count + b.other; b.count <- b.count * 2; b.other <- i done >.
         let moving = run .< fun a all -> for i = 0 to Array.length all - 1 do a := !a + 1; all.(i) := !a * 2 done >.
         let elements = run .< fun s a k -> for i = 0 to Int8_array.length a - 1 do
             Int8_array.set s k (Int8_array.get s k * 7 + 100); Int8_array.set a i (Int8_array.get s k / 3) done >.
         let (a, b, c) = (ref 1, ref 2, ref 3)
         let (p, q) = ({ count = 1; other = 2 }, { count = 3; other = 4 })
         let (x, y) = (Int8_array.create 30, Int8_array.create 30)
         ;; cells 20 a b; cells 20 c c; fields 20 p q; fields 20 q q; moving a [|b; a; c; a; b|];
            elements x y 3; elements y y 11; (a, b, c, p, q, x, y)",
    )
    .unwrap();
}
