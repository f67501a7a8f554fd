//! The process's memory mappings: r2ec takes few, and none is both writable and executable.

#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Barrier, mpsc};
use std::thread;

use r2ec::{Backend, Engine, ErrorCode, Function, SharedFunction, stage};

use crate::process::{alone, mappings, status};
use crate::support::MIB;

/// A debug build compiles too slowly for the full count. A mapping for each function still shows.
const MANY: i64 = if cfg!(debug_assertions) {
    3000
} else {
    100_000
};

fn count() -> usize {
    mappings().lines().count()
}

/// The pages of executable memory that belong to no file.
fn resident_code_pages() -> usize {
    let (details, mut is_code) = (std::fs::read_to_string("/proc/self/smaps").unwrap(), false);
    let kibibytes = details.lines().filter_map(|line| {
        match Vec::from_iter(line.split_whitespace())[..] {
            ["Rss:", size, _] if is_code => return size.parse::<usize>().ok(),
            [range, access, .., last] if range.contains('-') => {
                is_code = access == "r-xp" && last == "0"
            }
            _ => {}
        }
        None
    });
    kibibytes.sum::<usize>() / 4
}

/// Makes `fun x -> x + k`.
fn adders(engine: &Engine) -> impl Fn(i64) -> Function<fn(i64) -> i64> + use<> {
    let generator = engine
        .eval(&stage! { fun k -> .< fun x -> x + .%k >. })
        .unwrap();
    move |k| generator.call(k).unwrap().compile().unwrap()
}

/// Allocates more than all the functions take. The pages are zeros, so few become resident.
fn collect(engine: &Engine) {
    let churn = stage! { let sink = ref [||] ;; for i = 1 to 3 do sink := Array.make (1000 * #MANY / 3) 0 done };
    engine.eval(&churn).unwrap();
    engine.eval(&churn).unwrap();
}

fn assert_all_add<'f>(functions: impl IntoIterator<Item = &'f SharedFunction<fn(i64) -> i64>>) {
    for (k, function) in (0..).zip(functions) {
        assert_eq!(function.call(1).unwrap(), k + 1);
    }
}

/// The most mappings that there are while 64 threads, which have all run `work`, are alive.
fn count_after_threads(work: impl Fn() + Sync) -> usize {
    let barrier = Barrier::new(65);
    thread::scope(|scope| {
        for _ in 0..64 {
            scope.spawn(|| {
                let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(&work));
                barrier.wait();
                barrier.wait();
                outcome.unwrap();
            });
        }
        barrier.wait();
        let count = count();
        barrier.wait();
        count
    })
}

#[test]
fn dropping_every_other_function_splits_nothing() {
    alone(|| {
        let (engine, before) = (Engine::new(), count());
        let adder = adders(&engine);
        // Calling a shared function seals its page, so each of these has a page to itself.
        let sealed =
            |k| Some(adder(k).share().unwrap()).filter(|function| function.call(0).unwrap() == k);
        let mut all = Vec::from_iter((0..MANY).map(sealed));
        all.iter_mut()
            .step_by(2)
            .for_each(|function| *function = None);
        assert_eq!(resident_code_pages() / 100, MANY as usize / 100);
        collect(&engine);
        assert_eq!(resident_code_pages() / 100, MANY as usize / 200);
        assert!(count() < before + 100, "{}", mappings());
        all.iter_mut()
            .zip(0..)
            .step_by(2)
            .for_each(|(function, k)| *function = sealed(k));
        assert_all_add(all.iter().map(|function| function.as_ref().unwrap()));
        assert!(count() < before + 100);
    });
}

#[test]
fn many_functions_from_many_threads_need_few_mappings() {
    alone(|| {
        let adder = adders(&Engine::new());
        let all = Vec::from_iter((0..MANY).map(|k| adder(k).share().unwrap()));
        let count = count_after_threads(|| assert_all_add(&all));
        assert!(count < 1000, "{count}");
    });
}

#[test]
fn a_thread_has_one_stack_and_heap_for_all_engines() {
    alone(|| {
        let engine = |k| {
            Engine::builder()
                .memory_limit((k as usize + 1) * MIB)
                .fuel(1000 + k as u64)
                .build()
                .unwrap()
        };
        let all = Vec::from_iter((0..100).map(|k| adders(&engine(k))(k).share().unwrap()));
        let count = count_after_threads(|| (0..2).for_each(|_| assert_all_add(&all)));
        assert!(count < 1500, "{count}");
    });
}

#[test]
fn small_functions_are_charged_for_what_they_take() {
    alone(|| {
        drop(adders(&Engine::new())(0));
        let (before, engine) = (
            status("RssAnon"),
            Engine::builder().memory_limit(2 * MIB).build().unwrap(),
        );
        let generator = engine
            .eval(&stage! { fun k -> .< fun x -> x + .%k >. })
            .unwrap();
        let all = Vec::from_iter(
            (0..).map_while(|k: i64| generator.call(k).and_then(|code| code.compile()).ok()),
        );
        let taken = status("RssAnon") - before;
        assert!(
            all.len() > 1000 && (2 * MIB..10 * MIB).contains(&taken),
            "{} functions in {taken} bytes",
            all.len()
        );
    });
}

#[test]
fn engines_leave_mappings_for_the_host() {
    let most: usize = std::fs::read_to_string("/proc/sys/vm/max_map_count")
        .unwrap()
        .trim()
        .parse()
        .unwrap();
    // Where the limit has been raised far, addresses run out first.
    let builder = Engine::builder().memory_limit(MIB).stack_limit(MIB);
    alone(|| {
        let first = adders(&Engine::new());
        let native = builder.clone().backend(Backend::Native);
        let engines =
            Vec::from_iter((0..most.min(100_000)).map_while(|_| native.clone().build().ok()));
        assert!(engines.len() > 5000 && count() < most - most / 8);
        if engines.len() < 100_000 {
            let error = native.build().unwrap_err();
            assert!(
                error.code() == ErrorCode::OutOfMemory
                    && error.to_string().contains("memory mappings"),
                "{error}"
            );
            assert_eq!(
                builder.clone().build().unwrap().backend(),
                Backend::Reference
            );
        }
        let function = first(2).share().unwrap();
        assert_eq!(
            thread::spawn(move || function.call(1).unwrap())
                .join()
                .unwrap(),
            3
        );
        drop(engines);
        assert_eq!(Engine::new().backend(), Backend::Native);
    });
}

#[test]
fn threads_keep_running_while_code_is_added() {
    alone(|| {
        let (adder, is_done) = (adders(&Engine::new()), AtomicBool::new(false));
        let (sender, receiver) = mpsc::channel::<SharedFunction<fn(i64) -> i64>>();
        thread::scope(|scope| {
            scope.spawn(move || {
                // The latest function is the one most likely to share a page with the next.
                let mut latest = receiver.recv().unwrap();
                loop {
                    assert_eq!(latest.call(1).unwrap(), latest.call(0).unwrap() + 1);
                    match receiver.try_recv() {
                        Ok(next) => latest = next,
                        Err(mpsc::TryRecvError::Empty) => {}
                        Err(mpsc::TryRecvError::Disconnected) => return,
                    }
                }
            });
            scope.spawn(|| {
                while !is_done.load(Ordering::Relaxed) {
                    assert!(!mappings().contains(" rwx"));
                }
            });
            (0..1000).for_each(|k| drop(sender.send(adder(k).share().unwrap())));
            is_done.store(true, Ordering::Relaxed);
            drop(sender);
        });
    });
}

/// Runs `test` in a forked process.
fn fork(test: impl FnOnce()) -> libc::pid_t {
    // SAFETY: the child runs only `test`, and the C library keeps its allocator usable there.
    let child = unsafe { libc::fork() };
    if child == 0 {
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(test));
        // SAFETY: it has no preconditions.
        unsafe { libc::_exit(outcome.is_err().into()) };
    }
    child
}

fn assert_passes(child: libc::pid_t) {
    let mut status = -1;
    // SAFETY: it writes only to `status`.
    assert_eq!(
        (unsafe { libc::waitpid(child, &raw mut status, 0) }, status),
        (child, 0)
    );
}

#[test]
fn parent_and_child_each_have_their_own_code() {
    alone(|| {
        let engine = Engine::new();
        let adder = adders(&engine);
        let old = Vec::from_iter((0..100).map(|k| adder(k).share().unwrap()));
        let make = |offset: i64| {
            let new = Vec::from_iter((0..300).map(|k| adder(k + offset)));
            collect(&engine);
            (0..)
                .zip(&new)
                .for_each(|(k, function)| assert_eq!(function.call(0).unwrap(), k + offset));
        };
        let (mut reader, writer) = std::io::pipe().unwrap();
        let mut writer = Some(writer);
        let child = fork(|| {
            // It waits until the parent has freed the old code and reused its pages.
            drop(writer.take());
            std::io::copy(&mut reader, &mut std::io::sink()).unwrap();
            assert_all_add(&old);
            make(5000);
            assert_all_add(&old);
        });
        drop(old);
        collect(&engine);
        make(9000);
        drop(writer);
        assert_passes(child);
    });
}

#[test]
fn a_child_can_call_code_that_another_thread_was_adding_to() {
    alone(|| {
        let (sender, receiver) = mpsc::sync_channel(0);
        thread::scope(|scope| {
            scope.spawn(move || {
                let adder = adders(&Engine::new());
                while sender.send(adder(7).share().unwrap()).is_ok() {}
            });
            for function in receiver.into_iter().take(200) {
                assert_passes(fork(|| assert_eq!(function.call(1).unwrap(), 8)));
            }
        });
    });
}
