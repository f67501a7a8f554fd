//! Calls from programs to the host, and the results that they give.

use r2ec::{Bytes, Data, Error, Opaque, stage};

use crate::{allocates, engines};

struct Counter(i64);

#[test]
fn a_host_function_takes_numbers_strings_slices_and_contexts() -> Result<(), Error> {
    let sum = |a: i64, b: i32, c: u8, d: f64, e: f32, f: bool, g: u64, h: &str| {
        (
            a + i64::from(b) + i64::from(c) + i64::from(f),
            d + f64::from(e),
            g,
            h.len(),
        )
    };
    for builder in engines() {
        let engine = builder
            .host("sum", sum)
            .host("first", |a: &[f32], b: &[f32]| {
                a.first().zip(b.first()).map(|(a, b)| a + b)
            })
            .host("name", |counter: &mut Counter| {
                counter.0 += 1;
                "abc"
            })
            .build()?;
        let run = engine.eval(&stage! {
            type counter
            external sum : int -> int32 -> char -> float -> float32 -> bool -> uint64 -> string
              -> int * float * uint64 * int
            external first : Float32_array.t -> Float32_array.t -> float32 option
            external name : counter -> string
            ;; fun counter shared written ->
              match first shared written with
              | Some x -> sum 1 2l 'a' 0.5 x true 7UL (name counter)
              | None -> (0, 0.0, 0UL, 0)
        })?;
        let (shared, mut written, mut counter) = ([1.0_f32; 500], [2.0_f32; 500], Counter(0));
        allocates(0, &(101, 3.5, 7, 3), || {
            run.call(Opaque(&mut counter), &shared[..], &mut written[..])
        });
        assert!(counter.0 > 0);
    }
    Ok(())
}

#[test]
fn a_result_allocates_only_its_own_parts() -> Result<(), Error> {
    #[derive(Data, Debug, PartialEq)]
    enum Item {
        Number(i64),
        Text(String),
        Group(Vec<Item>),
    }
    for builder in engines() {
        let split = stage! {
            type item = Number of int | Text of string | Group of item list
            ;; fun b -> Ok (Group [Number (Bytes.length b); Text (Bytes.to_string b); Group []])
        };
        let split = split.cast::<fn(Bytes) -> Result<Item, ()>>();
        let split = builder.build()?.eval(&split)?;
        let items = vec![
            Item::Number(2),
            Item::Text("ab".into()),
            Item::Group(vec![]),
        ];
        allocates(2, &Ok(Item::Group(items)), || split.call(&b"ab"[..]));
    }
    Ok(())
}
