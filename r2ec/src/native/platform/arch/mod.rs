//! Everything that depends on the processor.

mod relocation;

use cranelift_codegen::isa::CallConv;
pub use relocation::RelocationKind;

/// Every function, and every piece of a split function, starts at a multiple of this many bytes.
pub const FUNCTION_ALIGNMENT: usize = 32;

/// The byte that fills the space between functions. Running it traps.
pub const PADDING: u8 = 0xCC;

/// The bytes that a call adds to the stack besides the callee's own frame: the return address and
/// the saved frame pointer.
pub const FRAME_RECORD_SIZE: usize = 16;

/// The convention in which generated code calls the helpers and the mathematical functions.
pub const HELPER_CONVENTION: CallConv = CallConv::SystemV;
