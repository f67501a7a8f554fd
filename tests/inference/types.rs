//! The types that inference chooses: as little polymorphism, and as early a scope, as will do.

use r2ec_core::ErrorCode;
use r2ec_core::internal::infer::annotate;

use crate::check;

/// The type of the last top-level definition.
fn definition(text: &str) -> String {
    let checked = check(text).unwrap();
    let (_, scheme) = checked.definitions().last().unwrap();
    checked.ty().with(scheme.ty.clone()).to_string()
}

fn result(text: &str) -> String {
    check(text).unwrap().ty().to_string()
}

#[test]
fn a_result_has_no_polymorphism_that_it_does_not_need() {
    assert_eq!(
        result("fun n -> .< fun x -> x + .%n >."),
        "int -> <int -> int@!>"
    );
    assert_eq!(
        result("let double c = .< 2 * .~c >. in double"),
        "<int@!> -> <int@!>"
    );
}

#[test]
fn a_result_is_at_the_last_definition_that_it_mentions() {
    assert_eq!(
        result("let a = 1 let b = 2 let c = 3 ;; .< b + a >."),
        "<int@b>"
    );
}

#[test]
fn written_polymorphism_is_kept() {
    assert_eq!(
        result("let same [s :> !] (c : <int@s>) = c in same"),
        "[s :> !] <int@s> -> <int@s>"
    );
}

#[test]
fn a_definition_is_polymorphic_only_in_code_that_it_takes() {
    assert_eq!(definition("let one n = .< .%n + 1 >."), "int -> <int@!>");
    assert_eq!(
        definition("let plus l r = .< .~l + .~r >."),
        "[h :> !] <int@h> -> <int@h> -> <int@h>"
    );
}

#[test]
fn a_continuation_is_polymorphic_only_if_it_is_called_under_a_binder() {
    let brackets = |text| definition(text).matches(":>").count();
    assert_eq!(brackets("let call k = .< 1 + .~(k .< 2 >.) >."), 1);
    assert_eq!(
        brackets("let call k = .< fun x -> x + .~(k .< x + 1 >.) >."),
        2
    );
}

#[test]
fn a_definition_is_copied_only_if_no_one_type_will_do() {
    let copies = |text| {
        annotate(&check(text).unwrap())
            .to_string()
            .matches("12345")
            .count()
            - 1
    };
    assert_eq!(
        copies("let first a b = ignore 12345; a ;; .< fun x -> .~(first .< x >. .< 0 >.) >."),
        0
    );
    assert_eq!(
        copies(
            "let same a = ignore 12345; a let lambda f = .< fun x -> .~(f .< x >.) >. ;; lambda same"
        ),
        1
    );
}

#[test]
fn an_instantiation_must_fit() {
    for text in [
        "let f x = x + 1 in f [!]",
        "let f [a :> !] (c : <int@a>) = c in f [!, !]",
    ] {
        assert_eq!(
            check(text).unwrap_err().code(),
            ErrorCode::TypeMismatch,
            "{text}"
        );
    }
}
