//! A host that catches faults. It gives a program `catch`, which runs a function in a nested call
//! and tells how that ended, so the program goes on with whatever the function left behind.
//!
//! ```text
//! fun (catch : (unit -> unit) -> string) -> (catch (fun () -> ()), catch (fun () -> failwith "no"))
//! ```
//!
//! gives `("ok", "failure")`. The host can also use up most of a limit first, which moves a fault
//! to any point.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::Ordering;
use std::sync::{Arc, LazyLock};

use r2ec::{Checked, Error};
use r2ec_core::internal::machine::{Arg, Config, Datum, Host, HostError, Machine, View};

/// The parameter of a program that catches faults.
pub const CATCH: &str = "(catch : (unit -> unit) -> string)";

/// Gives `catch`, and the function through which the host runs the latest job.
const CATCHER: &str = "
    external attempt : unit -> string
    let job = ref (fun () -> ())
    let nothing = Bytes.make 0 ' '
    let ballast = ref nothing
    let returns = ref 0
    let rec descend depth = if depth = 0 then !job () else (descend (depth - 1); incr returns)
    ;;
    ((fun work -> job := work; let ending = attempt () in ballast := nothing; ending),
     (fun text bytes depth -> ignore (Bytes.of_string text); ballast := Bytes.make bytes ' '; descend depth))";

/// Both back ends charge a unit of fuel for copying this many bytes.
const BYTES_FOR_FUEL: usize = 64;

/// What a nested call uses up before it starts on its job.
#[derive(Clone, Copy, Debug, Default)]
pub struct Handicap {
    pub fuel: usize,
    pub bytes: usize,
    /// Calls that stay on the stack.
    pub depth: usize,
}

thread_local! {
    /// Makes the nested call. A host function must be `Send`, so it cannot hold a machine itself.
    static ATTEMPT: RefCell<Option<Rc<dyn Fn() -> &'static str>>> = const { RefCell::new(None) };
}

/// `config` with what a [`Catcher`] needs, and two functions of type `unit -> unit` for programs:
/// `refuse` fails, and `interrupt` raises the interrupt flag if there is one.
pub fn with_hosts(mut config: Config) -> Config {
    let flag = config.interrupt.clone();
    let mut add =
        |name: &str, call: Box<dyn Fn() -> Result<Datum<'static>, HostError> + Send + Sync>| {
            config.hosts.insert(
                name.into(),
                Host {
                    arity: 1,
                    call: Arc::new(move |_, _| call()),
                },
            );
        };
    add(
        "attempt",
        Box::new(|| {
            Ok(Datum::String(
                ATTEMPT.with_borrow(Clone::clone).unwrap()().into(),
            ))
        }),
    );
    add(
        "refuse",
        Box::new(|| Err(Arc::new(std::io::Error::other("no")))),
    );
    add(
        "interrupt",
        Box::new(move || {
            flag.iter()
                .for_each(|flag| flag.store(true, Ordering::Relaxed));
            Ok(Datum::Unit)
        }),
    );
    config
}

/// Runs programs that catch faults, on a machine made [`with_hosts`].
pub struct Catcher<M: Machine> {
    pub machine: M,
    catch: M::Value,
    run_job: M::Value,
}

impl<M: Machine + 'static> Catcher<M> {
    pub fn new(machine: M) -> Self {
        static CHECKED: LazyLock<Checked> =
            LazyLock::new(|| r2ec::check(&r2ec::parse(CATCHER).unwrap()).unwrap());
        let pair = machine
            .run(&CHECKED, 0, &mut M::TopLevel::default())
            .unwrap();
        let View::Tuple(parts) = machine.view(&pair) else {
            panic!("the catcher is a pair")
        };
        Self {
            catch: parts[0].clone(),
            run_job: parts[1].clone(),
            machine,
        }
    }

    /// Applies `function` to `catch`, and gives its result and the errors that were caught.
    /// Each nested call starts by asking for its `handicap`.
    pub fn apply(
        &self,
        function: &M::Value,
        handicap: impl Fn() -> Handicap + 'static,
    ) -> (Result<M::Value, Error>, Vec<Error>) {
        let caught = Rc::new(RefCell::new(Vec::new()));
        let (machine, run_job, log) = (
            self.machine.clone(),
            self.run_job.clone(),
            Rc::clone(&caught),
        );
        ATTEMPT.set(Some(Rc::new(move || {
            let Handicap { fuel, bytes, depth } = handicap();
            let text = " ".repeat(fuel * BYTES_FOR_FUEL);
            let args = [
                Datum::String(text.into()),
                Datum::Int(bytes as i64),
                Datum::Int(depth as i64),
            ];
            let Err(error) = machine.apply(&run_job, &mut args.map(Arg::Datum)) else {
                return "ok";
            };
            let ending = error.code().as_str();
            log.borrow_mut().push(error);
            ending
        })));
        let result = self
            .machine
            .apply(function, &mut [Arg::Value(self.catch.clone())]);
        ATTEMPT.set(None);
        (result, caught.take())
    }
}
