//! The Rust API, as a host uses it. Every test runs on both back ends.

#![warn(clippy::pedantic)]
#![allow(clippy::float_cmp, reason = "results are exact")]

/// Declares each `fn name(builder) { ... }` as the tests `name::native` and `name::reference`.
macro_rules! on_both {
    ($(fn $name:ident($builder:ident) $body:block)*) => {$(
        fn $name($builder: r2ec::EngineBuilder) -> Result<(), r2ec::Error> {
            $body
            Ok(())
        }

        mod $name {
            #[test]
            fn native() -> Result<(), r2ec::Error> {
                super::$name(r2ec::Engine::builder().verify(true))
            }

            #[test]
            fn reference() -> Result<(), r2ec::Error> {
                super::$name(r2ec::Engine::builder().backend(r2ec::Backend::Reference))
            }
        }
    )*};
}

mod arguments;
#[cfg(feature = "arrow")]
mod arrow;
mod blocks;
mod borrowed;
mod call_limits;
mod callbacks;
mod columns;
mod contexts;
mod data;
mod engine;
mod handles;
mod hosts;
mod in_place;
mod moving;
mod results;
mod slices;
mod state_errors;
mod tasks;
mod threads;
mod types;

use r2ec::{Checked, Error, ErrorCode};

fn checked(text: &str) -> Checked {
    r2ec::check(&r2ec::parse(text).unwrap()).unwrap()
}

/// Asserts that `result` is an error with this code whose text has each of `parts`.
#[track_caller]
fn fails<T>(result: Result<T, Error>, code: ErrorCode, parts: &[&str]) {
    let Err(error) = result else {
        panic!("expected the error `{code}`")
    };
    assert_eq!(error.code(), code, "{error}");
    for part in parts {
        assert!(error.to_string().contains(part), "no {part:?} in:\n{error}");
    }
}
