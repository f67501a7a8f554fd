//! Any bytes decode and split into tokens, or give an error that prints and points into the text.

#![no_main]

use r2ec_core::Error;
use r2ec_core::internal::source::decode;
use r2ec_core::internal::syntax::parse_source;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // The lexer is private to the parser.
    let Err(error) = decode("input", bytes)
        .map_err(Error::from)
        .and_then(|source| parse_source(&source))
    else {
        return;
    };
    assert!(error.to_string().starts_with("error["));
    for diagnostic in error.diagnostics() {
        assert!(diagnostic.span().is_some(), "no position: {error}");
        assert!(
            diagnostic
                .labels()
                .iter()
                .all(|label| label.span().text().is_some()),
            "outside the text: {error}"
        );
    }
});
