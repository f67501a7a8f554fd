//! The intermediate form: typed SSA with block parameters.
//!
//! ```text
//! fun a i -> match a.(i) with Some x -> x +. 1.0 | None -> 0.0
//!
//! block0(v0: ref, v1: ref, v2: i64):
//!   v3: i64 = length v1
//!   v4: proof = check.bounds v2, v3
//!   v5: ref = data v1
//!   v6: ref = element.word v5, v2 given v4
//!   v7: bool = cmp.eq v6, 0
//!   branch v7, block1, block2
//! block1:
//!   return 0
//! block2:
//!   v8: proof = anchor
//!   v9: f64 = field.0 v6 given v8
//!   v10: f64 = float_add v9, 1.0
//!   return v10
//! ```
//!
//! Every value has a [`MachineType`]. Closures, tuples and cells are all plain objects, so one set
//! of passes removes all three. A check is an operation rather than a branch, so the body of a loop
//! over arrays is still one block.
//!
//! An operation that is safe only after some test takes a *proof* as its last operand, printed
//! after `given`. A proof is the result of a check, or of an anchor that stands where a branch has
//! led. Neither is ever moved. A pass may therefore move any other operation as far as its operands
//! allow, and the [verifier](verify) notices one that has gone above its test.

mod block;
mod convention;
mod element;
mod function;
mod graph;
mod host;
mod ids;
mod loops;
mod op;
mod print;
mod pure;
mod types;
mod typing;
mod verify;

pub use block::{BasicBlock, Edge, LoopRole, Terminator, TerminatorKind};
pub use convention::{Convention, RegisterKind};
pub use element::{ElementWidth, NumberFormat};
pub use function::Function;
pub use graph::{Dominators, Predecessors, components, renumber, reorder};
pub use host::HostOp;
pub use ids::{BlockId, FunctionId, PieceId, ValueId, Variable};
pub use loops::{Loop, Loops};
pub use op::{CallPosition, Check, FieldSlot, Opcode, Operands, Operation, SelectorRange};
pub use pure::{Comparison, Float32Op, Pure};
pub use types::{Lane, MachineType};
pub use verify::verify;
