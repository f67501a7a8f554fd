//! The library's `result`, as Rust's `Result` and as an enum of the module.

use r2ec::generate;

use crate::calls::assert_calls;

type Outcome<T> = Result<T, String>;

fn lookup(key: &str) -> Outcome<i64> {
    key.parse().map_err(|_| format!("no {key}"))
}

generate! {
    fn halve(n: i64) -> Result<i64, String> {
        .< fun n -> if n mod 2 = 0 then Ok (n / 2) else Error "odd" >.
    }

    fn lookup_all(keys: &[&str]) -> Vec<Result<i64, String>> {
        external lookup : string -> (int, string) result ;;
        .< fun keys -> List.map lookup keys >.
    }

    fn swap(given: std::result::Result<(Vec<u8>, f32), ()>) -> Result<(), (Vec<u8>, f32)> {
        .< function Ok x -> Error x | Error x -> Ok x >.
    }

    fn unwrap_once(nest: unwrap_once::Nest) -> Result<unwrap_once::Nest, i64> {
        type nest = Nest of (nest, int) result ;;
        .< fun (Nest inner) -> inner >.
    }

    fn declared(n: i64) -> declared::ResultIntString {
        .< fun n -> if n > 0 then Ok n else Error "none" >.
    }
}

#[test]
fn a_signature_may_spell_result() {
    assert_eq!((halve(4), halve(3)), (Ok(2), Err("odd".into())));
    assert_eq!(lookup_all(&["1", "x"]), [Ok(1), Err("no x".into())]);
    assert_eq!(
        (swap(Ok((vec![1], 0.5))), swap(Err(()))),
        (Err((vec![1], 0.5)), Ok(()))
    );
    let nest =
        |inner: Result<_, _>| unwrap_once::Nest::Nest(unwrap_once::rt::Shared::new(inner.into()));
    assert_eq!(unwrap_once(nest(Ok(nest(Err(3))))), Ok(nest(Err(3))));
}

#[test]
fn otherwise_it_is_an_enum_that_converts() {
    assert_eq!(declared(0), declared::ResultIntString::Error("none".into()));
    assert_calls(
        "results",
        &[(
            r#".< function Ok n -> Ok [n + 1] | Error s -> Error (s ^ "!") >."#,
            r#"let call = |given: Result<i64, String>| Result::from(f(given.into()));
           assert_eq!((call(Ok(1)), call(Err("a".into()))), (Ok(vec![2]), Err("a!".into())));"#,
        )],
    );
}
