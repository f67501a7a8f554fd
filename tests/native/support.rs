//! Short ways to drive a machine.

use std::cell::RefCell;
use std::sync::Arc;

pub use r2ec::native::{Function, Native, TopLevel, Value, share};
pub use r2ec::{Error, ErrorCode};
pub use r2ec_core::internal::machine::{Arg, Config, Datum, Host, HostError, Machine, View};
pub use r2ec_core::internal::stack::Deep;

pub const MIB: usize = 1 << 20;

pub fn machine(configure: impl FnOnce(&mut Config)) -> Native {
    let mut config = Config {
        verify: true,
        ..Config::default()
    };
    configure(&mut config);
    Native::new(config).unwrap()
}

pub fn plain() -> Native {
    machine(|_| {})
}

/// A machine as it usually is, and one that collects all the time and poisons what it frees.
pub fn calm_and_stressed(configure: impl Fn(&mut Config)) -> [Native; 2] {
    [false, true].map(|stress| {
        machine(|config| {
            config.stress = stress;
            configure(config);
        })
    })
}

pub fn try_eval(machine: &Native, text: &str) -> Result<Value, Error> {
    let checked = r2ec::check(&r2ec::parse(text).unwrap()).unwrap();
    machine.run(&checked, 0, &mut TopLevel::default())
}

pub fn eval(machine: &Native, text: &str) -> Value {
    try_eval(machine, text).unwrap()
}

pub fn result_of(machine: &Native, text: &str) -> Datum<'static> {
    machine.read(&eval(machine, text)).unwrap()
}

pub fn try_call<const N: usize>(
    machine: &Native,
    function: &Value,
    args: [Datum<'_>; N],
) -> Result<Value, Error> {
    machine.apply(function, &mut args.map(Arg::Datum))
}

pub fn call<const N: usize>(
    machine: &Native,
    function: &Value,
    args: [Datum<'_>; N],
) -> Datum<'static> {
    machine
        .read(&try_call(machine, function, args).unwrap())
        .unwrap()
}

#[track_caller]
pub fn error_of<T>(result: Result<T, Error>) -> Error {
    let Err(error) = result else {
        panic!("it should have failed")
    };
    error
}

/// Asserts that the program stops with `code`, and that the machine works afterwards.
#[track_caller]
pub fn assert_stops(machine: &Native, text: &str, code: ErrorCode) {
    let error = error_of(try_eval(machine, text));
    assert_eq!(error.code(), code, "{error}");
    assert!(
        error.diagnostics()[0]
            .span()
            .is_some_and(|span| span.text().is_some()),
        "{error}"
    );
    assert_eq!(
        result_of(machine, "List.length (run .< [1; 2; 3] >.)"),
        Datum::Int(3)
    );
}

pub fn parts<const N: usize>(machine: &Native, tuple: &Value) -> [Value; N] {
    let View::Tuple(parts) = machine.view(tuple) else {
        panic!("not a tuple")
    };
    parts.try_into().ok().unwrap()
}

/// Allocates enough garbage for several collections.
pub fn churn(machine: &Native) {
    eval(
        machine,
        "let sink = ref [||] ;; for i = 1 to 40 do sink := Array.make 20000 i done",
    );
}

pub fn add_host(
    config: &mut Config,
    name: &str,
    arity: usize,
    call: impl Fn(Vec<Datum<'_>>) -> Result<Datum<'static>, HostError> + Send + Sync + 'static,
) {
    config.hosts.insert(
        name.into(),
        Host {
            arity,
            call: Arc::new(move |_, args| call(args)),
        },
    );
}

thread_local! {
    static CALLBACK: RefCell<Option<(Native, Value)>> = const { RefCell::new(None) };
}

/// Supplies `back : int -> int`, which calls the function given to [`call_back`] on the same
/// thread.
pub fn add_back(config: &mut Config) {
    add_host(config, "back", 1, |mut args| {
        let (machine, function) = CALLBACK.with_borrow(Clone::clone).unwrap();
        let result =
            try_call(&machine, &function, [args.remove(0)]).and_then(|value| machine.read(&value));
        result.map_err(|error| {
            Box::<dyn std::error::Error + Send + Sync>::from(error.code().as_str()).into()
        })
    });
}

pub fn call_back(machine: &Native, function: &Value) {
    CALLBACK.set(Some((machine.clone(), function.clone())));
}

pub fn ints(elements: &[i64]) -> Datum<'_> {
    Datum::Ints(elements.into())
}

pub fn text(text: &str) -> Datum<'_> {
    Datum::String(text.into())
}
