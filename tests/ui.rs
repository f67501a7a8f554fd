//! Programs that must not compile, with what rustc says. `TRYBUILD=overwrite` records new messages.

#[test]
fn rejected_at_compile_time() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
