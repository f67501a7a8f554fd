//! Printing and encoding lose nothing.

use r2ec_core::internal::source::Source;
use r2ec_core::internal::syntax::{decode, encode, parse_source};

use crate::parse;
use crate::support::generate::{Profile, program, seeds};

#[test]
fn printed_trees_parse_back() {
    for seed in seeds(3000) {
        // The generator brackets everything, so its text gives a tree whatever the precedences are.
        let expr = parse(&program(seed, Profile::UNTYPED));
        let text = if seed % 4 == 0 {
            format!("{expr:20}")
        } else {
            expr.to_string()
        };
        match r2ec_core::parse(&text) {
            Ok(parsed) => assert!(
                parsed == expr,
                "seed {seed}:\n{text}\nparses as\n{parsed}\n{expr:?}"
            ),
            Err(error) => panic!("seed {seed}:\n{text}\n{error}"),
        }
    }
}

#[test]
fn encoded_trees_keep_their_spans() {
    for seed in seeds(500) {
        let source = Source::new("block", parse(&program(seed, Profile::UNTYPED)).to_string());
        let expr = parse_source(&source).unwrap();
        let bytes = encode(&expr);
        // Equality ignores spans, and `Debug` shows them.
        assert_eq!(
            format!("{:?}", decode(&bytes, &source).unwrap()),
            format!("{expr:?}")
        );
        assert_eq!(decode(&bytes[..bytes.len() - 1], &source), None);
    }
}
