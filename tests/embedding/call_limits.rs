//! Fuel, deadlines and interrupts that are given to one call.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, OnceLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use r2ec::ErrorCode::{DeadlineExceeded, Interrupted, OutOfFuel, TypeMismatch, Unsupported};
use r2ec::{CallLimits, InterruptHandle, SharedFunction, Term, stage};

use crate::fails;

/// Takes `n` steps, and never ends if `n` is negative.
fn count() -> Term<fn(i64) -> i64> {
    stage! { fun n -> let rec go i x = if i = n then i + x land 0 else go (i + 1) (x * 3 + i) in go 0 1 }
}

fn fuel(units: u64) -> CallLimits {
    CallLimits::new().fuel(units)
}

fn soon() -> CallLimits {
    CallLimits::new().timeout(Duration::from_millis(2))
}

on_both! {
    fn a_call_has_its_own_fuel(builder) {
        let count = builder.metered(true).build()?.eval(&count())?;
        let shared = count.share()?;
        fails(count.with(fuel(1000)).call(5000), OutOfFuel, &[]);
        fails(shared.with(fuel(1000)).call(5000), OutOfFuel, &[]);
        assert_eq!((count.call(20_000)?, shared.call(20_000)?), (20_000, 20_000));
        let limited = count.with(fuel(1000));
        for _ in 0..200 {
            assert_eq!(limited.call(10)?, 10);
        }
    }

    fn the_fuel_of_a_call_replaces_the_engines(builder) {
        let count = builder.fuel(1000).build()?.eval(&count())?;
        assert_eq!(count.with(fuel(10_000_000)).call(20_000)?, 20_000);
        fails(count.call(20_000), OutOfFuel, &[]);
        fails(count.with(CallLimits::new().timeout(Duration::MAX)).call(20_000), OutOfFuel, &[]);
    }

    fn limits_apply_whatever_the_arguments(builder) {
        let engine = builder.metered(true).build()?;
        let text = engine.eval(&stage! { fun s -> while String.length s > 0 do () done; [s] })?;
        fails(text.with(fuel(1000)).call("a"), OutOfFuel, &[]);
        fails(text.share()?.with(soon()).call("a"), DeadlineExceeded, &[]);
        assert_eq!(text.with(fuel(1000)).call("")?, [""]);
        let many = engine.eval(&stage! { fun a b c d e f g h -> while a + b + c + d + e + f + g < h do () done; g - h })?;
        fails(many.with(fuel(1000)).call(0, 0, 0, 0, 0, 0, 0, 1), OutOfFuel, &[]);
        assert_eq!(many.with(fuel(1000)).call(1, 2, 3, 4, 5, 6, 9, 7)?, 2);
    }

    fn a_deadline_stops_a_call(builder) {
        let count = builder.metered(true).build()?.eval(&count())?;
        let (past, far) = (Instant::now(), Duration::from_secs(10_000));
        fails(count.with(soon()).call(-1), DeadlineExceeded, &["deadline"]);
        fails(count.with(soon().deadline(past + far)).call(-1), DeadlineExceeded, &[]);
        fails(count.with(CallLimits::new().timeout(far).deadline(past)).call(0), DeadlineExceeded, &[]);
        assert_eq!(count.with(CallLimits::new().deadline(past + far)).call(20_000)?, 20_000);
        assert_eq!(count.call(20_000)?, 20_000);
    }

    fn a_deadline_is_noticed_between_slow_host_functions(builder) {
        let (naps, taken) = mpsc::channel();
        let nap = move || {
            thread::sleep(Duration::from_millis(3));
            naps.send(())
        };
        let term = stage! { external nap : unit -> unit ;; fun n -> for i = 1 to n do nap () done };
        let sleep = builder.metered(true).host("nap", nap).build()?.eval(&term)?;
        fails(sleep.with(soon()).call(10), DeadlineExceeded, &[]);
        assert!(taken.try_iter().count() <= 1);
    }

    fn an_interrupt_stops_only_its_own_call(builder) {
        let (started, wait) = mpsc::channel();
        let term = stage! { external started : unit -> unit ;; fun n -> started (); while n < 0 do () done; n };
        let engine = builder.metered(true).host("started", move || started.send(())).build()?;
        let (spin, handles) = (engine.eval(&term)?.share()?, [InterruptHandle::new(), InterruptHandle::new()]);
        let call = |index: usize, n: i64| spin.with(CallLimits::new().interrupt(&handles[index])).call(n);
        thread::scope(|scope| {
            let [first, second] = [0, 1].map(|index| scope.spawn(move || call(index, -1)));
            assert_eq!(wait.iter().take(2).count(), 2);
            handles[0].interrupt();
            fails(first.join().unwrap(), Interrupted, &[]);
            assert!(!second.is_finished());
            handles[1].interrupt();
            fails(second.join().unwrap(), Interrupted, &[]);
        });
        handles[0].interrupt();
        assert_eq!((spin.call(1)?, call(1, 2)?), (1, 2));
        fails(call(0, 3), Interrupted, &[]);
        assert_eq!(call(0, 4)?, 4);
    }

    fn the_engines_interrupt_stops_the_next_call_however_short(builder) {
        let handle = InterruptHandle::new();
        let engine = builder.interrupt(&handle).build()?;
        let (add, same) = (engine.eval(&stage! { fun a b -> a + b })?, engine.eval(&stage! { fun (s : string) -> s })?);
        handle.interrupt();
        fails(add.call(1, 2), Interrupted, &[]);
        handle.interrupt();
        fails(add.share()?.with(fuel(1000)).call(1, 2), Interrupted, &[]);
        handle.interrupt();
        fails(same.call("a"), Interrupted, &[]);
        assert_eq!(add.call(1, 2)?, 3);
    }

    fn a_nested_call_has_limits_of_its_own(builder) {
        let inner = Arc::new(OnceLock::<SharedFunction<fn(i64) -> i64>>::new());
        let weak = Arc::downgrade(&inner);
        let nested = move |units: i64| {
            let inner = weak.upgrade().unwrap();
            let inner = inner.get().unwrap();
            let limited = u64::try_from(units).map(|units| inner.with(fuel(units)).call(20_000));
            limited.unwrap_or_else(|_| inner.call(20_000)).is_ok()
        };
        let engine = builder.metered(true).host("nested", nested).build()?;
        inner.set(engine.eval(&count())?.share()?).unwrap();
        let outer = engine.eval(&stage! {
            external nested : int -> bool ;;
            fun units spin -> let ended = nested units in while spin do () done; ended
        })?;
        let shared = outer.share()?;
        assert!(outer.with(fuel(1000)).call(-1, false)? && shared.with(fuel(1000)).call(-1, false)?);
        assert!(!outer.call(10, false)? && !shared.with(fuel(1_000_000)).call(10, false)?);
        fails(shared.with(fuel(1000)).call(1 << 40, true), OutOfFuel, &[]);
        fails(shared.with(soon()).call(10, true), DeadlineExceeded, &[]);
        fails(shared.with(fuel(0)).call(10, true), OutOfFuel, &[]);
    }

    fn limits_end_with_a_call_that_is_refused_or_panics(builder) {
        let count = builder.metered(true).build()?.eval(&count().cast::<fn(u64) -> i64>())?;
        fails(count.with(fuel(1)).call(u64::MAX), TypeMismatch, &[]);
        assert_eq!(count.call(1000)?, 1000);
        let bounds = r2ec_core::internal::machine::CallBounds { fuel: Some(1), ..Default::default() };
        assert!(catch_unwind(AssertUnwindSafe(|| bounds.impose(|| resume_unwind(Box::new(()))))).is_err());
        assert_eq!(count.call(1000)?, 1000);
    }

    fn limits_need_a_metered_engine(builder) {
        let count = builder.build()?.eval(&count())?;
        fails(count.with(soon()).call(-1), Unsupported, &[".metered(true)"]);
        fails(count.share()?.with(fuel(10)).call(-1), Unsupported, &[".metered(true)"]);
        assert_eq!(count.with(CallLimits::new()).call(3)?, 3);
    }
}
