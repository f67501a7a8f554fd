//! The state that generated code and the gates reach through the pinned register.

use std::cell::Cell;
use std::mem::offset_of;

use super::abi::{self, Helper, Word};

/// How many size classes the heap may have, over all kinds of object.
pub const CLASSES: usize = 160;

/// A stretch of free slots of one size class.
#[derive(Default)]
#[repr(C)]
pub struct FreeRun {
    pub cursor: Cell<Word>,
    pub limit: Cell<Word>,
}

/// The argument registers: a closure or a site, and then the arguments.
pub type Registers = [Word; 1 + abi::closure::MAX_ARITY];

/// What a request gives the gate.
#[repr(C)]
pub struct Reply {
    pub result: Word,
    /// If it is not zero the gate abandons the program.
    pub failed: Word,
}

/// What the gate calls, with a [`Request::code`].
pub type Serve = unsafe extern "C" fn(&Context, u32, &Registers) -> Reply;

/// See [`abi::context`] for the fields that generated code uses.
#[repr(C)]
pub struct Context {
    pub stack_limit: Cell<Word>,
    pub fuel: Cell<i64>,
    pub site: Cell<Word>,
    pub next_name: Cell<Word>,
    /// Where the latest entry left the host's stack.
    pub host_sp: Cell<Word>,
    /// The lowest word in use on the program's stack, whenever Rust is running.
    pub program_sp: Cell<Word>,
    pub serve: Serve,
    /// The address of what `serve` serves from.
    pub owner: Cell<usize>,
    pub runs: [FreeRun; CLASSES],
    /// A call of scalars may skip its session if `program_sp` equals this. It is the top of the
    /// stack, so they are equal when nothing else is running. It is zero once the machine has
    /// lost some of its code, so that every call meets the check for that.
    pub direct_sp: Cell<Word>,
    /// Whether a call is in progress whose values may lead to the host's memory.
    pub borrows: Cell<bool>,
}

const _: () = {
    assert!(offset_of!(Context, stack_limit) == abi::context::STACK_LIMIT as usize);
    assert!(offset_of!(Context, fuel) == abi::context::FUEL as usize);
    assert!(offset_of!(Context, site) == abi::context::SITE as usize);
    assert!(offset_of!(Context, next_name) == abi::context::NEXT_NAME as usize);
    assert!(
        size_of::<usize>() != abi::WORD || offset_of!(Context, runs) == abi::context::RUNS as usize
    );
    assert!(Helper::ALL.len() <= Request::HELPERS as usize);
};

impl Context {
    /// An id that no variable has.
    pub fn fresh_name(&self) -> Word {
        self.next_name.replace(self.next_name.get() + 1)
    }
}

/// What generated code asks of the run-time system.
#[derive(Clone, Copy, Debug)]
pub enum Request {
    Helper(Helper),
    /// See [`abi::Routine::Refill`].
    Refill,
    /// See [`abi::Routine::Poll`].
    Poll,
    /// A host function's closure was called.
    Host,
    /// A closure was applied to this many arguments, which are too few.
    Partial(usize),
}

impl Request {
    /// The codes set aside for helpers.
    pub const HELPERS: u32 = 40;

    /// The number that the gate passes on.
    pub const fn code(self) -> u32 {
        match self {
            Self::Helper(helper) => helper as u32,
            Self::Refill => Self::HELPERS,
            Self::Poll => Self::HELPERS + 1,
            Self::Host => Self::HELPERS + 2,
            Self::Partial(count) => Self::HELPERS + 3 + count as u32,
        }
    }

    /// The inverse of [`Request::code`].
    pub fn of(code: u32) -> Self {
        match code.checked_sub(Self::HELPERS) {
            None => Self::Helper(Helper::ALL[code as usize]),
            Some(0) => Self::Refill,
            Some(1) => Self::Poll,
            Some(2) => Self::Host,
            Some(rest) => Self::Partial(rest as usize - 3),
        }
    }
}
