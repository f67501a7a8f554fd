//! A system that refuses memory. Each refusal is an error with its true cause, and the engine stays
//! usable.

#![allow(unsafe_code)]

use std::cell::OnceCell;
use std::{ptr, thread};

use r2ec::{Backend, Engine, Error, ErrorCode, stage};

use crate::process::{alone, mappings, status};
use crate::support::MIB;

#[track_caller]
fn assert_blames<T>(result: Result<T, Error>, code: ErrorCode, cause: &str) {
    let error = crate::support::error_of(result);
    let message = error.diagnostics()[0].message();
    assert!(
        error.code() == code && message.contains(cause) && !message.contains("its memory limit"),
        "{error}"
    );
}

fn native() -> Result<Engine, Error> {
    Engine::builder().backend(Backend::Native).build()
}

/// Sets a soft limit, such as `ulimit -v`.
pub fn limit(resource: impl TryInto<libc::c_int>, bytes: usize) {
    let (resource, mut limit) = (
        resource.try_into().ok().unwrap(),
        libc::rlimit {
            rlim_cur: 0,
            rlim_max: 0,
        },
    );
    // SAFETY: they touch only `limit`.
    unsafe {
        assert_eq!(libc::getrlimit(resource as _, &raw mut limit), 0);
        limit.rlim_cur = limit.rlim_max.min(bytes as u64);
        assert_eq!(libc::setrlimit(resource as _, &raw const limit), 0);
    }
}

/// Makes this thread's `mprotect` refuse executable memory, as systemd's `MemoryDenyWriteExecute`
/// does: everywhere, or only for the page whose address has these low bits.
fn forbid_execution(page: Option<u32>) {
    const LOAD: u32 = libc::BPF_LD | libc::BPF_W | libc::BPF_ABS;
    let step = |code: u32, k: u32, jf: u8| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf,
        k,
    };
    let mut filter = [
        step(LOAD, 0, 0),
        step(libc::BPF_JMP | libc::BPF_JEQ, libc::SYS_mprotect as u32, 5),
        step(LOAD, 32, 0),
        step(libc::BPF_JMP | libc::BPF_JSET, libc::PROT_EXEC as u32, 3),
        step(LOAD, 16, 0),
        step(
            libc::BPF_JMP | libc::BPF_JEQ,
            page.unwrap_or(0),
            page.is_some().into(),
        ),
        step(
            libc::BPF_RET,
            libc::SECCOMP_RET_ERRNO | libc::EPERM as u32,
            0,
        ),
        step(libc::BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
    ];
    let program = libc::sock_fprog {
        len: filter.len() as u16,
        filter: filter.as_mut_ptr(),
    };
    // SAFETY: the program is valid, and only makes some calls fail.
    unsafe {
        assert_eq!(
            libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1_u64, 0_u64, 0_u64, 0_u64),
            0
        );
        assert_eq!(
            libc::prctl(
                libc::PR_SET_SECCOMP,
                u64::from(libc::SECCOMP_MODE_FILTER),
                &raw const program
            ),
            0
        );
    }
}

#[test]
fn without_executable_memory_the_default_engine_interprets() {
    alone(|| {
        assert!(Engine::new().fallback_reason().is_none());
        forbid_execution(None);
        for engine in [Engine::new(), Engine::builder().fuel(1000).build().unwrap()] {
            assert_eq!(engine.backend(), Backend::Reference);
            assert_blames::<()>(
                Err(engine.fallback_reason().unwrap().clone()),
                ErrorCode::Unsupported,
                "executable",
            );
            assert_eq!(
                engine
                    .eval(&stage! { .< fun x -> x + 1 >. })
                    .unwrap()
                    .compile()
                    .unwrap()
                    .call(1)
                    .unwrap(),
                2
            );
        }
        assert_blames(native(), ErrorCode::Unsupported, "executable");
        assert!(
            Engine::builder()
                .backend(Backend::Reference)
                .build()
                .unwrap()
                .fallback_reason()
                .is_none()
        );
    });
}

#[test]
fn code_that_was_compiled_before_the_ban_still_runs() {
    alone(|| {
        let engine = native().unwrap();
        let make = engine
            .eval(&stage! { fun k -> .< fun x -> x + .%k >. })
            .unwrap();
        let early = make.call(1).unwrap().compile().unwrap();
        forbid_execution(None);
        assert_blames(
            make.call(2).unwrap().compile(),
            ErrorCode::Unsupported,
            "executable",
        );
        assert_eq!(early.call(1).unwrap(), 2);
        let shared = early.share().unwrap();
        assert_eq!(
            thread::spawn(move || shared.call(2).unwrap())
                .join()
                .unwrap(),
            3
        );
        assert_blames(
            make.call(3).unwrap().compile(),
            ErrorCode::Unsupported,
            "executable",
        );
    });
}

/// The ban can also come between asking whether code may be added to a page and making the page
/// executable again.
#[test]
fn code_whose_page_was_lost_is_never_entered() {
    alone(|| {
        thread_local!(static ENGINE: OnceCell<Engine> = const { OnceCell::new() });
        let compile = |(): ()| {
            ENGINE.with(|engine| drop(engine.get().unwrap().eval(&stage! { fun x -> x * 2 })))
        };
        let engine = Engine::builder()
            .backend(Backend::Native)
            .host("compile", compile)
            .build()
            .unwrap();
        ENGINE.with(|cell| cell.set(engine.clone()).unwrap());
        let function = engine
            .eval(&stage! { external compile : unit -> unit ;; fun x -> compile (); x + 1 })
            .unwrap();
        let shared = function.share().unwrap();
        let mappings = mappings();
        let chunk = mappings
            .lines()
            .find(|line| line.contains(" r-xp ") && line.trim_end().ends_with(" 0"))
            .unwrap();
        forbid_execution(Some(
            u64::from_str_radix(chunk.split('-').next().unwrap(), 16).unwrap() as u32,
        ));

        assert_blames(function.call(1), ErrorCode::Unsupported, "executable");
        assert_blames(function.call(1), ErrorCode::Unsupported, "executable");
        assert_blames(shared.call(1), ErrorCode::Unsupported, "executable");
    });
}

#[test]
fn with_few_addresses_an_engine_takes_less_and_says_so() {
    alone(|| {
        limit(libc::RLIMIT_AS, status("VmSize") + 400 * MIB);
        let engine = native().unwrap();
        assert!(
            Vec::<u8>::new().try_reserve(60 * MIB).is_ok(),
            "the host has room left"
        );
        assert_blames(
            engine.eval(&stage! { Array.length (Array.make 60000000 1) }),
            ErrorCode::OutOfMemory,
            "address space",
        );
        let endless = stage! { let rec f n = f (n + 1) / 2 ;; f 0 };
        assert_blames(
            engine.eval(&endless),
            ErrorCode::StackOverflow,
            "address space",
        );
        assert_eq!(
            engine
                .eval(&stage! { Array.length (Array.make 1000 1) })
                .unwrap(),
            1000
        );

        let shared = engine
            .eval(&stage! { fun x -> x + 1 })
            .unwrap()
            .share()
            .unwrap();
        limit(libc::RLIMIT_AS, status("VmSize") + 20 * MIB);
        assert_blames(native(), ErrorCode::OutOfMemory, "address space");
        assert_blames(shared.call(1), ErrorCode::OutOfMemory, "address space");
        limit(libc::RLIMIT_AS, usize::MAX);
        assert_eq!(shared.call(1).unwrap(), 2);
    });
}

#[test]
fn the_limit_on_writable_memory_is_named() {
    alone(|| {
        let engine = native().unwrap();
        let length = engine
            .eval(&stage! { fun n -> Array.length (Array.make n 1) })
            .unwrap();
        limit(libc::RLIMIT_DATA, status("VmData") + 30 * MIB);
        assert_blames(
            length.call(10_000_000),
            ErrorCode::OutOfMemory,
            "writable memory",
        );
        assert_blames(native(), ErrorCode::OutOfMemory, "writable memory");
        assert_eq!(length.call(1000).unwrap(), 1000);
    });
}

#[test]
fn the_limit_on_locked_memory_is_named() {
    alone(|| {
        limit(libc::RLIMIT_MEMLOCK, 8 * MIB);
        // SAFETY: neither touches memory. The limit does not bind the superuser, so the process
        // stops being one.
        unsafe {
            assert!(libc::geteuid() != 0 || libc::seteuid(65534) == 0);
            assert_eq!(libc::mlockall(libc::MCL_FUTURE), 0);
        }
        assert_blames(native(), ErrorCode::OutOfMemory, "locked memory");
    });
}

#[test]
fn a_host_that_has_used_all_its_mappings_is_told_so() {
    alone(|| {
        const PAGE: usize = 4096;
        let most: usize = std::fs::read_to_string("/proc/sys/vm/max_map_count")
            .unwrap()
            .trim()
            .parse()
            .unwrap();
        let size = (most + 2) * PAGE;
        // The allocator will need no new mapping for the error.
        (0..2).for_each(|_| drop(vec![0_u8; MIB]));
        // SAFETY: the pages are new, and are never used.
        let result = unsafe {
            let start = libc::mmap(
                ptr::null_mut(),
                size,
                libc::PROT_NONE,
                libc::MAP_PRIVATE | libc::MAP_ANON,
                -1,
                0,
            );
            assert_ne!(start, libc::MAP_FAILED);
            let split = |offset| libc::mprotect(start.byte_add(offset), PAGE, libc::PROT_READ) == 0;
            assert!(!(0..size).step_by(2 * PAGE).all(split));
            let result = native();
            libc::munmap(start, size);
            result
        };
        assert_blames(result, ErrorCode::OutOfMemory, "memory mappings");
        assert!(native().is_ok());
    });
}

#[test]
fn engines_leave_the_host_an_eighth_of_a_limit() {
    alone(|| {
        for (resource, used) in [(libc::RLIMIT_AS, "VmSize"), (libc::RLIMIT_DATA, "VmData")] {
            let all = status(used) + 2000 * MIB;
            limit(resource, all);
            let engines = Vec::from_iter((0..1000).map_while(|_| native().ok()));
            assert!((2..1000).contains(&engines.len()) && status(used) < all - all / 9);
            limit(resource, usize::MAX);
        }
    });
}

/// The C library drops a thread's locals when it exits, even in the middle of a call.
#[test]
fn a_host_function_can_end_the_process_while_its_argument_is_in_use() {
    struct LastLook(*const str);
    impl Drop for LastLook {
        fn drop(&mut self) {
            // SAFETY: the host function that borrows the text never returns, as if it had lent it
            // to a scoped thread.
            assert_eq!(unsafe { &*self.0 }, "2");
            println!("ok. 1 passed");
        }
    }
    thread_local!(static LOOK: OnceCell<LastLook> = const { OnceCell::new() });
    alone(|| {
        // Locals are dropped in the opposite order to their first use.
        LOOK.with(|_| {});
        let quit = |text: &str| {
            if text == "2" {
                LOOK.with(|look| _ = look.get_or_init(|| LastLook(text)));
                std::process::exit(0);
            }
        };
        let engine = Engine::builder()
            .backend(Backend::Native)
            .host("quit", quit)
            .build()
            .unwrap();
        let function = engine
            .eval(&stage! { external quit : string -> unit ;; fun n -> quit (string_of_int n) });
        let function = function.unwrap().share().unwrap();
        (1..=2).for_each(|n| function.call(n).unwrap());
        unreachable!();
    });
}
