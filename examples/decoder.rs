//! Compiles a schema to a decoder that gives Rust values, and times it beside an interpreter of the
//! schema.

#![forbid(unsafe_code)]

#[path = "jobs/contest.rs"]
mod contest;
#[path = "jobs/decoder.rs"]
mod decoder;

use r2ec::{Engine, Error};

use contest::Contest;

/// Damages the message in many ways. The decoder must accept what the interpreter accepts, with the
/// same value, and refuse the rest. Gives how many were refused.
fn compare_on_damaged_messages(count: usize) -> Result<usize, Error> {
    let (schema, whole) = (decoder::schema(), decoder::message());
    let compiled = decoder::compile(&Engine::new(), &schema)?;
    let (mut random, mut refused) = (fastrand::Rng::with_seed(3), 0);
    for _ in 0..count {
        let mut message = whole.clone();
        for _ in 0..2 {
            message[random.usize(..whole.len())] = random.u8(..);
        }
        if random.u8(..4) == 0 {
            message.truncate(random.usize(..whole.len()));
        }
        let ours = compiled.call(&message[..]).ok();
        let theirs = decoder::interpret(&schema, &message, &mut 0).ok();
        // As text, a NaN equals itself.
        assert_eq!(format!("{ours:?}"), format!("{theirs:?}"), "{message:?}");
        refused += usize::from(ours.is_none());
    }
    Ok(refused)
}

fn main() -> Result<(), Error> {
    let quick = cfg!(test);
    let count = if quick { 2000 } else { 50_000 };
    let refused = compare_on_damaged_messages(count)?;
    println!(
        "Both refuse the same {refused} of {count} damaged messages, and agree on the rest.\n"
    );
    println!("{}", Contest::HEADING);
    for contest in decoder::contests(quick)? {
        println!("{contest}");
    }
    Ok(())
}

#[test]
fn it_agrees_with_the_interpreter() -> Result<(), Error> {
    main()
}
