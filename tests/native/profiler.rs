//! A sampling profiler unwinds the stack from a signal, at any instruction. These tests do so at
//! every instruction.

#![allow(unsafe_code)]

use std::arch::asm;
use std::ffi::c_void;
use std::ptr;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use r2ec::{Backend, Engine, Function, stage};

use crate::process::alone;

unsafe extern "C" {
    fn _Unwind_Backtrace(
        visit: extern "C" fn(*mut c_void, *mut Trace) -> i32,
        trace: *mut Trace,
    ) -> i32;
    fn _Unwind_GetCFA(frame: *mut c_void) -> usize;
}

#[repr(C)]
#[derive(Default)]
struct Trace {
    /// The stack address of the outermost frame that was reached.
    outermost: usize,
}

fn unwind() -> usize {
    extern "C" fn visit(frame: *mut c_void, trace: *mut Trace) -> i32 {
        // SAFETY: these are the unwinder's frame, and the trace that it was given.
        unsafe { (*trace).outermost = _Unwind_GetCFA(frame) };
        0
    }
    let mut trace = Trace::default();
    // SAFETY: `visit` takes a `Trace`.
    unsafe { _Unwind_Backtrace(visit, &raw mut trace) };
    trace.outermost
}

/// What [`unwind`] gives when it gets to the start of the thread.
static THREAD_START: AtomicUsize = AtomicUsize::new(0);
static COMPLETE: AtomicUsize = AtomicUsize::new(0);
/// Samples that stopped on the program's stack, as they may, and on the host's, as they may not.
static STOPPED: AtomicUsize = AtomicUsize::new(0);
static LOST: AtomicUsize = AtomicUsize::new(0);

extern "C" fn sample(_: i32, _: *const libc::siginfo_t, context: &libc::ucontext_t) {
    let at = ptr::with_exposed_provenance::<u8>(
        context.uc_mcontext.gregs[libc::REG_RIP as usize] as usize,
    );
    // The linker's stubs for calls into shared libraries are one jump each, and have no unwind
    // information.
    // SAFETY: an instruction that starts with 0xFF has a second byte.
    if unsafe { *at == 0xFF && *at.add(1) == 0x25 } {
        return;
    }
    let (start, here) = (THREAD_START.load(Relaxed), 0_u8);
    let is_on_host_stack = (&raw const here).addr().abs_diff(start) < 2 << 20;
    let outermost = unwind();
    let is_nearby = outermost.abs_diff((&raw const here).addr()) < 1 << 16;
    let counter = match outermost == start {
        true => &COMPLETE,
        false if is_nearby && !is_on_host_stack => &STOPPED,
        false => &LOST,
    };
    counter.fetch_add(1, Relaxed);
}

/// Runs `work` with a sample after each instruction.
fn stepping<T>(work: impl FnOnce() -> T) -> T {
    THREAD_START.store(unwind(), Relaxed);
    // SAFETY: the handler only unwinds and counts.
    unsafe {
        let action = libc::sigaction {
            sa_sigaction: sample as *const () as usize,
            sa_flags: libc::SA_SIGINFO,
            ..std::mem::zeroed()
        };
        assert_eq!(
            libc::sigaction(libc::SIGTRAP, &raw const action, ptr::null_mut()),
            0
        );
    }
    // SAFETY: the trap flag only raises that signal.
    unsafe { asm!("call {}", sym toggle_trap_flag) };
    let result = work();
    // SAFETY: as above.
    unsafe { asm!("call {}", sym toggle_trap_flag) };
    let counts = [&COMPLETE, &STOPPED, &LOST].map(|counter| counter.swap(0, Relaxed));
    assert!(
        matches!(counts, [(1..), (1..), 0]),
        "{counts:?} samples were complete, stopped and lost"
    );
    result
}

#[unsafe(naked)]
unsafe extern "C" fn toggle_trap_flag() {
    std::arch::naked_asm!(
        ".cfi_startproc",
        "pushfq",
        ".cfi_adjust_cfa_offset 8",
        "xor qword ptr [rsp], 0x100",
        "popfq",
        ".cfi_adjust_cfa_offset -8",
        "ret",
        ".cfi_endproc",
    )
}

type Inner = Function<fn(i64) -> i64>;

thread_local! {
    static INNER: std::cell::OnceCell<Inner> = const { std::cell::OnceCell::new() };
}

#[test]
fn calls_and_faults_can_be_unwound_at_every_instruction() {
    alone(|| {
        let engine = Engine::builder().backend(Backend::Native).build().unwrap();
        let divide = engine.eval(&stage! { fun x -> 6 / x }).unwrap();
        assert_eq!(stepping(|| divide.call(2)).unwrap(), 3);
        assert!(stepping(|| divide.call(0)).is_err());
        let shared = divide.share().unwrap();
        shared.call(1).unwrap();
        assert_eq!(stepping(|| shared.call(3)).unwrap(), 2);
    });
}

#[test]
fn every_gate_can_be_unwound_at_every_instruction() {
    alone(|| {
        let back = |n: i64| INNER.with(|inner| inner.get().unwrap().call(n));
        let engine = Engine::builder()
            .backend(Backend::Native)
            .fuel(1000)
            .host("back", back)
            .build()
            .unwrap();
        INNER.with(|inner| {
            inner
                .set(engine.eval(&stage! { fun n -> n + 1 }).unwrap())
                .unwrap()
        });
        // Too few arguments and too many, the host, a helper, allocation, fuel and a float
        // function.
        let function = engine.eval(&stage! {
            external back : int -> int
            let few = ref (fun a b -> a + b) and many = ref (fun a -> let b = back a in fun c -> b + c)
            let kept = ref (fun n -> n) and wide = ref None
            ;; fun n ->
              kept := !few n;
              wide := Some (n, n, n, n, n, n, n, n, n, n, n, n, n);
              !kept 1 + !many n 2 + String.length (string_of_int n) + int_of_float (exp (float n))
        });
        let function = function.unwrap();
        assert_eq!(stepping(|| function.call(1)).unwrap(), 2 + 4 + 1 + 2);
    });
}
