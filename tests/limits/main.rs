//! Programs that are too deep, too large, too slow or too many. Each must end in the right result
//! or a clear error, on both back ends, on a thread with a 2 MiB stack, and leave the machine
//! usable.

/// Makes a test of each function for each back end.
macro_rules! on_both {
    ($($name:ident),* $(,)?) => {
        mod reference {
            $(#[test] fn $name() { crate::on_a_small_stack(super::$name::<crate::Reference>); })*
        }
        mod native {
            $(#[test] fn $name() {
                if crate::Native::SUPPORTED {
                    crate::on_a_small_stack(super::$name::<crate::Native>);
                }
            })*
        }
    };
}

mod compiling;
mod depth;
mod garbage;
mod leaks;
#[path = "../support/process.rs"]
mod process;
mod size;
#[path = "../support/mod.rs"]
mod support;
mod time;

use r2ec::native::Native;
use r2ec::{Checked, Error, ErrorCode};
use r2ec_core::internal::interp::Reference;
use r2ec_core::internal::machine::{Config, Limits, Machine};

use support::outcome::show;

trait Backend: Machine {
    fn with(config: Config) -> Self;

    fn limited(limits: Limits) -> Self {
        Self::with(Config {
            limits,
            ..Config::default()
        })
    }

    fn unlimited() -> Self {
        Self::limited(Limits::default())
    }

    fn value(&self, text: &str) -> Self::Value {
        self.run(&checked(text), 0, &mut Default::default())
            .unwrap()
    }

    #[track_caller]
    fn gives(&self, text: &str, expected: &str) {
        let actual = show(self, &checked(text)).unwrap();
        assert!(actual == expected, "{actual:.200} is not {expected:.200}");
    }

    #[track_caller]
    fn stops(&self, text: &str, code: ErrorCode) {
        self.stopped(show(self, &checked(text)), code);
    }

    /// Checks that `result` is this error, and that the machine still works.
    #[track_caller]
    fn stopped<T>(&self, result: Result<T, Error>, code: ErrorCode) {
        let Err(error) = result else {
            panic!("there was no `{code}`")
        };
        assert_eq!(error.code(), code, "{error}");
        self.gives("List.length [(); ()] + run .< 40 >.", "42");
    }
}

impl Backend for Reference {
    fn with(config: Config) -> Self {
        Self::new(config)
    }
}

impl Backend for Native {
    fn with(config: Config) -> Self {
        Self::new(config).unwrap()
    }
}

fn checked(text: &str) -> Checked {
    r2ec::check(&r2ec::parse(text).unwrap()).unwrap()
}

fn on_a_small_stack(test: fn()) {
    let name = std::thread::current().name().unwrap_or_default().to_owned();
    let thread = std::thread::Builder::new()
        .name(name)
        .stack_size(2 << 20)
        .spawn(test)
        .unwrap();
    thread
        .join()
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
}

const MIB: usize = 1 << 20;

/// `tree n` takes `n` cells of memory and has 2^n leaves.
const SHARED_TREE: &str = "type t = Leaf | Node of t * t
    let rec tree n = if n = 0 then Leaf else let half = tree (n - 1) in Node (half, half) ;;\n";
