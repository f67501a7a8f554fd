//! The ways between Rust and generated code.
//!
//! Rust runs only on the host's stack, and generated code only on the program's. [`enter`] switches
//! one way and [`gate`] the other. So a fault can abandon the program's frames by reloading one
//! stack pointer: there is never a Rust frame among them. `r15` holds the context throughout.
//!
//! ```text
//! host's stack                  program's stack
//!   Function::call
//!   enter  ───────────────────▶   generated code
//!                                 generated code
//!   serve  ◀───────────────────   gate
//!   a host function
//! ```
//!
//! The naked functions here follow the conventions in `abi.rs`, not their Rust signatures. Only
//! generated code may call them, and Rust only takes their addresses.
//!
//! A sampling profiler unwinds the stack from a signal, at any instruction. So all the assembly
//! here has unwind information that is true at every instruction. From Rust code behind the gate,
//! the unwinder goes straight on to the caller of [`enter`]. From anywhere else on the program's
//! stack, it stops.

use std::arch::{asm, naked_asm};
use std::mem::offset_of;

use r2ec_core::internal::prim::{Math1, Math2};

use crate::native::abi::closure::{ARITY, CAPTURES, MAX_ARITY};
use crate::native::abi::{self, Helper, Raise, Routine, WORD, Word};
use crate::native::context::{Context, Registers, Request};
use crate::native::platform::arch::BuiltinClosure;

const HOST_SP: usize = offset_of!(Context, host_sp);
const PROGRAM_SP: usize = offset_of!(Context, program_sp);

/// What [`gate`] leaves on the program's stack, from the lowest address up.
#[repr(C)]
pub struct GateFrame {
    pub arguments: Registers,
    pub outer_sp: Word,
    pub request: Word,
    callee_saved: [Word; 4],
    pub frame_pointer: Word,
    return_address: Word,
}

/// The body of a function that the unwinder takes for the outermost, since its caller may be
/// generated code.
macro_rules! outermost_asm {
    ($($line:literal),* ; $($operands:tt)*) => {
        naked_asm!(".cfi_startproc", ".cfi_undefined rip", $($line,)* ".cfi_endproc", $($operands)*)
    };
}

/// Calls `rax` on the program's stack, and ends with `rdx` zero unless there was a fault.
///
/// It leaves three words at `host_sp`: the address of its own end, and the host's `rbx` and `rbp`.
/// To the unwinder those are a frame, whose caller is the function that this stands in.
macro_rules! switch_and_call {
    () => {
        "lea r13, [rip + 2f]
        .cfi_remember_state
        .cfi_def_cfa rsp, 0
        .cfi_register rip, r13
        .irp kept, rbp, rbx, r12, r13, r14, r15
        .cfi_same_value \\kept
        .endr
        .irp saved, rbp, rbx, r13
        push \\saved
        .cfi_adjust_cfa_offset 8
        .endr
        .cfi_offset rbx, -16
        .cfi_offset rip, -24
        mov [r15 + {host_sp}], rsp
        /* A return finds the way back in a register: a round trip through memory would double the cost of a call. */
        mov r12, rsp
        .cfi_def_cfa_register r12
        mov rsp, [r15 + {program_sp}]
        /* Whatever the host left in these would be saved on the stack and taken for roots. */
        xor ebx, ebx
        xor r13d, r13d
        xor r14d, r14d
        call rax
        mov rbx, [r12 + 8]
        lea rsp, [r12 + 24]
        .cfi_restore_state
        /* The unwinder looks up the byte before a return address, so this comes after the state is restored. */
        xor edx, edx
        2:"
    };
}

/// A function that cannot unwind may be built with no unwind information to amend. Then the switch
/// is a function of its own, which costs a nanosecond.
#[cfg(panic = "abort")]
#[unsafe(naked)]
unsafe extern "sysv64" fn switch_and_call() {
    naked_asm!(
        ".cfi_startproc",
        switch_and_call!(),
        "ret",
        ".cfi_endproc",
        host_sp = const HOST_SP,
        program_sp = const PROGRAM_SP,
    )
}

/// Calls `code` on the program's stack.
///
/// # Safety
///
/// As for [`Processor::enter`](super::Processor::enter).
#[inline(always)]
pub unsafe fn enter(
    context: &Context,
    code: Word,
    closure: Word,
    args: [Word; MAX_ARITY],
) -> Option<Word> {
    let (result, failed): (Word, Word);
    // SAFETY: the caller vouches for the code. Both ways out end with `rsp`, `rbp` and `rbx` as
    // they were: code that returns preserves `rbp` and `r12`, and after a fault the gate reloads
    // all three. Generated code never writes `r15`, and every other register is declared clobbered.
    unsafe {
        asm!(
            #[cfg(not(panic = "abort"))]
            switch_and_call!(),
            #[cfg(panic = "abort")]
            "call {outlined}",
            #[cfg(not(panic = "abort"))]
            host_sp = const HOST_SP,
            #[cfg(not(panic = "abort"))]
            program_sp = const PROGRAM_SP,
            #[cfg(panic = "abort")]
            outlined = sym switch_and_call,
            in("r15") context,
            inout("rax") code => result,
            in("rdi") closure,
            in("rsi") args[0],
            inout("rdx") args[1] => failed,
            in("rcx") args[2],
            in("r8") args[3],
            in("r9") args[4],
            out("r12") _,
            out("r13") _,
            out("r14") _,
            clobber_abi("sysv64"),
        );
    }
    (failed == 0).then_some(result)
}

/// Serves the request in `eax` on the host's stack. It leaves a [`GateFrame`] on the program's
/// stack, where the collector finds the arguments and the callee-saved registers.
#[unsafe(naked)]
unsafe extern "sysv64" fn gate() {
    naked_asm!(
        ".cfi_startproc",
        ".cfi_undefined rip",
        // A usual frame, for profilers that follow frame pointers.
        "push rbp",
        "mov rbp, rsp",
        ".irp saved, rbx, r12, r13, r14",
        "push \\saved",
        ".endr",
        "mov rbx, [r15 + {program_sp}]",
        ".irp saved, rax, rbx, r9, r8, rcx, rdx, rsi, rdi",
        "push \\saved",
        ".endr",
        "mov r12, [r15 + {host_sp}]",
        // From here on, this is the frame of `switch_and_call` to the unwinder.
        ".cfi_remember_state",
        ".cfi_def_cfa r12, 24",
        ".cfi_offset rbp, -8",
        ".cfi_offset rbx, -16",
        ".cfi_offset rip, -24",
        "mov [r15 + {program_sp}], rsp",
        "mov rdx, rsp",
        "mov rdi, r12",
        "and rdi, -16",
        "mov rsp, rdi",
        "mov rdi, r15",
        "mov esi, eax",
        "call [r15 + {serve}]",
        // The host may have entered again meanwhile.
        "mov [r15 + {program_sp}], rbx",
        "mov [r15 + {host_sp}], r12",
        "test rdx, rdx",
        "jnz 2f",
        "lea rsp, [rbp - 32]",
        ".cfi_restore_state",
        ".irp saved, r14, r13, r12, rbx, rbp",
        "pop \\saved",
        ".endr",
        "ret",
        // A fault: go to the end of `switch_and_call`.
        "2:",
        ".cfi_def_cfa r12, 24",
        ".cfi_offset rbp, -8",
        ".cfi_offset rbx, -16",
        ".cfi_offset rip, -24",
        "mov rcx, [r12]",
        "mov rbx, [r12 + 8]",
        "mov rbp, [r12 + 16]",
        "lea rsp, [r12 + 24]",
        ".cfi_register rip, rcx",
        ".cfi_same_value rbx",
        ".cfi_same_value rbp",
        "jmp rcx",
        ".cfi_endproc",
        host_sp = const HOST_SP,
        program_sp = const PROGRAM_SP,
        serve = const offset_of!(Context, serve),
    )
}

const _: () =
    assert!(size_of::<GateFrame>() == 14 * WORD && offset_of!(GateFrame, outer_sp) == 6 * WORD);

#[unsafe(naked)]
unsafe extern "sysv64" fn request<const CODE: u32>() {
    outermost_asm!("mov eax, {code}", "jmp {gate}"; code = const CODE, gate = sym gate)
}

/// A request that changes no register.
#[unsafe(naked)]
unsafe extern "sysv64" fn quiet_request<const CODE: u32>() {
    outermost_asm!(
        ".irp saved, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11",
        "push \\saved",
        ".endr",
        "sub rsp, 256",
        ".irp index, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
        "movups [rsp + 16 * \\index], xmm\\index",
        ".endr",
        "mov eax, {code}",
        "call {gate}",
        ".irp index, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
        "movups xmm\\index, [rsp + 16 * \\index]",
        ".endr",
        "add rsp, 256",
        ".irp saved, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax",
        "pop \\saved",
        ".endr",
        "ret";
        code = const CODE,
        gate = sym gate,
    )
}

#[unsafe(naked)]
unsafe extern "sysv64" fn apply<const COUNT: usize>() {
    outermost_asm!("mov eax, {count}", "jmp {any}"; count = const COUNT, any = sym apply_any)
}

/// Applies the closure in `rdi` to `rax` arguments. The last call is a jump, so tail calls stay
/// tail calls.
#[unsafe(naked)]
unsafe extern "sysv64" fn apply_any() {
    outermost_asm!(
        "2:",
        "mov r10, [rdi + {arity}]",
        "cmp rax, r10",
        "jb 4f",
        "ja 3f",
        "jmp [rdi]",
        // Too many: call with those that it takes, and apply the result to the rest.
        "3:",
        "cmp rsp, [r15 + {stack_limit}]",
        "jb 5f",
        "sub rax, r10",
        // The collector finds frames by their frame pointers. The second copy of `r10` aligns the
        // stack.
        "push rbp",
        "mov rbp, rsp",
        ".irp saved, r9, r8, rcx, rdx, rsi, rax, r10, r10",
        "push \\saved",
        ".endr",
        // It reads this frame whole, so all but the `rax` arguments from index `r10` on become
        // zero.
        ".irp index, 0, 1, 2, 3, 4",
        "mov r11d, \\index",
        "sub r11, r10",
        "cmp r11, rax",
        "sbb r11, r11",
        "and [rsp + 24 + 8 * \\index], r11",
        ".endr",
        "call [rdi]",
        "mov rdi, rax",
        "pop r10",
        "pop r10",
        "pop rax",
        "mov rsi, [rsp + 8 * r10]",
        "mov rdx, [rsp + 8 * r10 + 8]",
        "mov rcx, [rsp + 8 * r10 + 16]",
        "mov r8, [rsp + 8 * r10 + 24]",
        "leave",
        "jmp 2b",
        // Too few: make a closure that holds them.
        "4:",
        "add eax, {partial}",
        "jmp {gate}",
        "5:",
        "xor edi, edi",
        "mov esi, {overflow}",
        "mov eax, {raise}",
        "jmp {gate}";
        arity = const ARITY * WORD,
        stack_limit = const abi::context::STACK_LIMIT,
        partial = const Request::Partial(0).code(),
        overflow = const Raise::StackOverflow as u32,
        raise = const Request::Helper(Helper::Raise).code(),
        gate = sym gate,
    )
}

/// The code of a closure that captures another and `HELD` of its arguments.
#[unsafe(naked)]
unsafe extern "sysv64" fn partial<const HELD: usize>() {
    outermost_asm!(
        ".rept {held}",
        "mov r9, r8",
        "mov r8, rcx",
        "mov rcx, rdx",
        "mov rdx, rsi",
        ".endr",
        "mov rsi, [rdi + {captures} + 8]",
        ".if {held} > 1",
        "mov rdx, [rdi + {captures} + 16]",
        ".endif",
        ".if {held} > 2",
        "mov rcx, [rdi + {captures} + 24]",
        ".endif",
        ".if {held} > 3",
        "mov r8, [rdi + {captures} + 32]",
        ".endif",
        "mov rdi, [rdi + {captures}]",
        "jmp [rdi]";
        held = const HELD,
        captures = const CAPTURES * WORD,
    )
}

/// The code of a closure that gives what it captures.
#[unsafe(naked)]
unsafe extern "sysv64" fn constant() {
    outermost_asm!("mov rax, [rdi + {captures}]", "ret"; captures = const CAPTURES * WORD)
}

// These two are leaves that cannot panic, so they run on the program's stack.

extern "sysv64" fn math1(function: usize, x: f64) -> f64 {
    Math1::ALL
        .get(function)
        .map_or(f64::NAN, |function| function.apply(x))
}

extern "sysv64" fn math2(function: usize, x: f64, y: f64) -> f64 {
    Math2::ALL
        .get(function)
        .map_or(f64::NAN, |function| function.apply(x, y))
}

macro_rules! table {
    ($function:ident: $($index:literal)*) => { [$($function::<$index> as unsafe extern "sysv64" fn()),*] };
}

#[inline]
pub fn routine_address(routine: Routine) -> Word {
    const HELPERS: [unsafe extern "sysv64" fn(); Request::HELPERS as usize] = table!(request: 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32 33 34 35 36 37 38 39);
    match routine {
        Routine::Helper(helper) => HELPERS[helper as usize] as usize as Word,
        Routine::Apply(count) => table!(apply: 1 2 3 4 5)[count - 1] as usize as Word,
        Routine::Refill => quiet_request::<{ Request::Refill.code() }> as *const () as Word,
        Routine::Poll => quiet_request::<{ Request::Poll.code() }> as *const () as Word,
        Routine::Math1 => math1 as *const () as Word,
        Routine::Math2 => math2 as *const () as Word,
    }
}

#[inline]
pub fn closure_code(closure: BuiltinClosure) -> Word {
    match closure {
        BuiltinClosure::Partial(held) => table!(partial: 1 2 3 4)[held - 1] as usize as Word,
        BuiltinClosure::Constant => constant as *const () as Word,
        BuiltinClosure::Host => request::<{ Request::Host.code() }> as *const () as Word,
    }
}
