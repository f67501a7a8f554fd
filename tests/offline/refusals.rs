//! Code that cannot be Rust, and code too deep for a recursive emitter.

use r2ec::ErrorCode;

use crate::emit;

fn refusal(program: &str, name: &str) -> (ErrorCode, String) {
    let error = emit(program, name).unwrap_err();
    (error.code(), error.diagnostics()[0].message().into())
}

#[test]
fn later_stages_are_unsupported() {
    for program in [
        ".< .< 1 >. >.",
        ".< ignore (lift 1) >.",
        ".< fun () -> run .< 1 >. >.",
        ".< ([] : int code list) >.",
    ] {
        let (code, message) = refusal(program, "f");
        assert!(
            code == ErrorCode::Unsupported && message.contains("generates or runs code"),
            "{program}: {message}"
        );
    }
}

#[test]
fn code_must_be_closed() {
    assert_eq!(refusal("let n = 1 ;; .< n >.", "f").0, ErrorCode::NotClosed);
}

#[test]
fn the_name_must_be_an_identifier() {
    for name in [
        "",
        "_",
        "fn",
        "self",
        "Self",
        "gen",
        "1st",
        "a-b",
        "f'",
        "f() {} fn g",
        "r#fn",
        "a\u{202e}b",
        "a\nb",
    ] {
        assert!(
            refusal(".< 1 >.", name)
                .1
                .contains("is not a name for a Rust function"),
            "{name}"
        );
    }
    assert!(
        emit(".< 1 >.", "Größe")
            .unwrap()
            .contains("#[allow(non_snake_case)]\npub fn Größe()")
    );
}

#[test]
fn names_that_cannot_work_are_refused() {
    assert!(
        refusal("external f' : int -> int ;; .< f' 1 >.", "f")
            .1
            .contains("`f\\'`")
    );
    assert!(
        refusal("external f : int -> int ;; .< f 1 >.", "f")
            .1
            .contains("both called `f`")
    );
    assert!(
        refusal("type t = A ;; .< [A] >.", "Vec")
            .1
            .contains("would hide")
    );
}

#[test]
fn a_type_without_end_is_unsupported() {
    let (code, message) = refusal(
        "type 'a t = One of 'a | Two of ('a * 'a) t ;; .< One 1 >.",
        "f",
    );
    assert!(
        code == ErrorCode::Unsupported && message.contains("`t`"),
        "{message}"
    );
}

#[test]
fn an_opaque_type_is_unsupported() {
    let (code, message) = refusal(
        "type db external size : db -> int ;; .< fun db -> size db >.",
        "f",
    );
    assert!(
        code == ErrorCode::Unsupported && message.contains("opaque type `db`"),
        "{message}"
    );
}

#[test]
fn nesting_that_rustc_cannot_take_is_a_limit() {
    let program = "let rec nest n = if n = 0 then .< () >. else .< for _ = 1 to 2 do .~(nest (n - 1)) done >. ;; nest 500";
    assert_eq!(refusal(program, "f").0, ErrorCode::Limit);
}

#[test]
fn deep_code_is_flat() {
    let steps = [
        ".< .~x + .~rest >.",
        ".< let y = .~x * 2 in y - .~rest >.",
        ".< if .~x = 1 then 2 else .~rest >.",
    ];
    for step in steps {
        let program = format!(
            "let rec deep n x rest = if n = 0 then rest else deep (n - 1) x {step} ;; .< fun x -> .~(deep 2000 .< x >. .< x >.) >."
        );
        let small_stack = std::thread::Builder::new().stack_size(512 << 10);
        let rust = small_stack
            .spawn(move || emit(&program, "f").unwrap())
            .unwrap()
            .join()
            .unwrap();
        assert!(rust.lines().all(|line| line.len() < 160), "{step}");
    }
}
