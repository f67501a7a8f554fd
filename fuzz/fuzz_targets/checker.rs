//! Checking never panics or blames itself, an accepted program never gets stuck, and a rejected one
//! can be run unchecked without a panic.

#![no_main]

use r2ec_core::internal::interp::{Reference, run_unchecked};
use r2ec_core::internal::machine::{Config, Limits, Machine, display};
use r2ec_core::{ErrorCode, check, parse};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(expr) = parse(text) else { return };
    let limits = Limits {
        fuel: Some(5000),
        memory: 1 << 20,
        stack: 1 << 20,
        code_size: 5000,
    };
    let config = Config {
        limits,
        ..Config::default()
    };
    match check(&expr) {
        Err(error) => {
            assert!(
                !error.to_string().is_empty() && error.code() != ErrorCode::Internal,
                "{error}"
            );
            drop(run_unchecked(&expr, config));
        }
        Ok(program) if program.erased().externals.is_empty() => {
            let (machine, ty) = (Reference::new(config), program.ty().to_string());
            let value = machine.run(&program, 0, &mut Default::default());
            if let Err(error) = value.and_then(|value| display(&machine, &value)) {
                assert!(
                    error.code() != ErrorCode::Stuck,
                    "accepted at type {ty}, but:\n{error}"
                );
            }
        }
        Ok(_) => {}
    }
});
