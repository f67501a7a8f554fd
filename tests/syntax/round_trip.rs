//! Printing and encoding lose nothing.

use fastrand::Rng;
use r2ec_core::internal::source::Source;
use r2ec_core::internal::syntax::{decode, encode, parse_source};

use crate::random::Random;

#[test]
fn printed_trees_parse_back() {
    for seed in 0..6000 {
        let expr = Random(Rng::with_seed(seed)).program(2 + seed as u32 % 3);
        let text = if seed % 4 == 0 { format!("{expr:20}") } else { expr.to_string() };
        match r2ec_core::parse(&text) {
            Ok(parsed) => assert!(parsed == expr, "seed {seed}:\n{text}\nparses as\n{parsed}\n{expr:?}"),
            Err(error) => panic!("seed {seed}:\n{text}\n{error}"),
        }
    }
}

#[test]
fn encoded_trees_keep_their_spans() {
    for seed in 0..500 {
        let source = Source::new("block", Random(Rng::with_seed(seed)).program(3).to_string());
        let expr = parse_source(&source).unwrap();
        let bytes = encode(&expr);
        // Equality ignores spans, and `Debug` shows them.
        assert_eq!(format!("{:?}", decode(&bytes, &source).unwrap()), format!("{expr:?}"));
        assert_eq!(decode(&bytes[..bytes.len() - 1], &source), None);
    }
}
