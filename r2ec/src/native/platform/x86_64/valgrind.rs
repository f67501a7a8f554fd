//! Keeps Valgrind useful on programs that embed r2ec.

#![allow(unsafe_code)]

use std::arch::asm;

use crate::native::abi::Word;

/// Tells Memcheck that reading these bytes is meant, though they may be unset parts of frames. Outside Valgrind it
/// does nothing.
#[inline]
pub fn declare_defined(address: Word, bytes: usize) {
    const MAKE_MEM_DEFINED: Word = 0x4D43_0002;
    let request = [MAKE_MEM_DEFINED, address, bytes as Word, 0, 0, 0];
    // SAFETY: this is Valgrind's marker for a request. The rotations add up to two whole turns, so nothing changes.
    unsafe {
        asm!(
            "rol rdi, 3",
            "rol rdi, 13",
            "rol rdi, 61",
            "rol rdi, 51",
            "xchg rbx, rbx",
            in("rax") request.as_ptr(),
            inout("rdx") 0_u64 => _,
            options(nostack),
        );
    }
}
