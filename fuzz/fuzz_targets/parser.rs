//! Whatever parses, prints as text that parses to the same tree.

#![no_main]

use r2ec_core::parse;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(program) = parse(text) else { return };
    for printed in [format!("{program}"), format!("{program:20}")] {
        let again = parse(&printed).unwrap_or_else(|error| panic!("{printed}\n{error}"));
        assert!(again == program, "{printed}\nreads back as\n{again}");
    }
});
