//! Calls that must not use the allocator, which this test binary replaces in order to count.

#![cfg(all(target_arch = "x86_64", unix))]
#![allow(unsafe_code, reason = "an allocator is an unsafe trait")]

mod hosts;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::fmt::Debug;
use std::rc::Rc;
use std::sync::Arc;

use r2ec::{Backend, Borrowed, CallLimits, Data, Engine, EngineBuilder, Error, stage};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: the system's allocator does all the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, address: *mut u8, layout: Layout) {
        // SAFETY: the contract is the same.
        unsafe { System.dealloc(address, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Asserts that `call` gives `expected`, and after its first time allocates `each` times a call.
#[track_caller]
fn allocates<T: PartialEq + Debug>(
    each: usize,
    expected: &T,
    mut call: impl FnMut() -> Result<T, Error>,
) {
    /// Enough for several collections, if the function makes garbage.
    const CALLS: usize = 100_000;
    let mut calls = |count| (0..count).for_each(|_| assert_eq!(&call().unwrap(), expected));
    calls(CALLS);
    let before = ALLOCATIONS.get();
    calls(CALLS);
    assert_eq!(ALLOCATIONS.get() - before, each * CALLS);
}

fn engines() -> [EngineBuilder; 2] {
    let native = || Engine::builder().backend(Backend::Native);
    [native(), native().fuel(10_000)]
}

#[derive(Borrowed)]
struct Request<'a> {
    path: &'a str,
    headers: Vec<(String, String)>,
    port: Option<u16>,
    route: Rc<(Arc<str>, Rc<[i32]>)>,
}

#[derive(Data, Debug, PartialEq)]
enum Verdict {
    Allow,
    Deny(String),
}

#[test]
fn arguments_are_lent_and_results_are_built_in_place() -> Result<(), Error> {
    for builder in engines() {
        let engine = builder.build()?;
        let mix = engine
            .eval(&stage! { fun a b out -> out.(0) <- a.(0) +. float b.(0); Some (out.(0), 1) })?;
        let (shared, mut out) = (mix.share()?, [0.0]);
        allocates(0, &Some((3.5, 1)), || mix.call(&[1.5], &[2], &mut out));
        allocates(0, &Some((3.5, 1)), || shared.call(&[1.5], &[2], &mut out));

        let pair = engine.eval(&stage! { fun (n, text) -> n + String.length text })?;
        allocates(0, &4, || pair.call((1, "abc")));

        let judge = stage! {
            type request = { path : string; headers : (string * string) list; port : int option; route : string * int list }
            type verdict = Allow | Deny of string ;;
            fun r -> if r.port = Some 443 && List.mem_assoc (fst r.route) r.headers && List.mem 7 (snd r.route) then Allow else Deny r.path
        };
        let judge = engine
            .eval(&judge.cast::<fn(Request<'static>) -> Verdict>())?
            .share()?;
        let mut request = Request {
            path: "/",
            headers: vec![("host".into(), "example".into())],
            port: Some(443),
            route: Rc::new(("host".into(), [5, 7].into())),
        };
        allocates(0, &Verdict::Allow, || judge.call(&request));
        request.port = None;
        allocates(1, &Verdict::Deny("/".into()), || judge.call(&request));
    }
    Ok(())
}

#[test]
fn state_and_limits_cost_no_allocation() -> Result<(), Error> {
    let smooth = Engine::builder().backend(Backend::Native).metered(true).build()?.eval(&stage! {
        let last = ref 0.0s and calls = Array.make 1 0 ;;
        fun frames -> calls.(0) <- calls.(0) + 1; last := Float32_array.get frames 0; Float32_array.set frames 1 !last
    })?;
    let mut frames = [0.5_f32; 64];
    let before = ALLOCATIONS.get();
    smooth.call(&mut frames)?;
    assert_eq!(
        ALLOCATIONS.get(),
        before,
        "not even the first call allocates"
    );
    allocates(0, &(), || {
        smooth.with(CallLimits::new().fuel(100)).call(&mut frames)
    });
    Ok(())
}

#[test]
fn a_callback_costs_no_allocation() -> Result<(), Error> {
    for builder in engines() {
        let builder = builder.host("hypot", f64::hypot);
        let engine = builder.host("size", |text: &str| text.len()).build()?;
        let both = engine.eval(&stage! {
            external hypot : float -> float -> float
            external size : string -> int ;;
            fun text -> hypot (float (size text)) 4.0
        })?;
        allocates(0, &5.0, || both.call("abc"));
    }
    Ok(())
}
