//! Stubs: copies of a function that read its arguments where the host has them.
//!
//! A function expects its arguments in the heap's form. Building that form would cost as much as
//! the whole argument, whatever part of it is used. A stub is the same function, compiled again for
//! the Rust types of one call, with each read turned into a read of the Rust value:
//!
//! ```text
//! fun r -> r.port + String.length r.path
//!
//! the function                          its stub for `&Request`
//!   port = field.1 r                      port = host.read.u16 (r + 24)
//!   path = field.0 r                      length = host.read_length (r + 16)
//!   return port + length path             return port + length
//! ```
//!
//! A value that is still in the host's memory is a *view*. Views pass through loops, into known
//! functions, which are copied in turn, and into closures and tuples that are in sight. Where a
//! view meets anything else, such as a cell or an unknown function, it is *imported*: the part that
//! it shows is built in the heap. So a view never outlives the call, and no other code ever meets
//! one.
//!
//! A stub belongs to no heap, so one stub serves every thread. It makes no constants, and those
//! that it mentions are kept alive by the functions that it was copied from.

mod escape;
mod flow;
mod read;
mod rewrite;
mod shape;
mod source;

use r2ec_core::Error;
use rustc_hash::FxHashMap;

use self::rewrite::Copies;
use self::source::SourceFunction;
use super::cranelift::Cranelift;
use super::ir::FunctionId;
use super::optimise::{Optimiser, Verifier};
use super::unit::Unit;
use super::{Failure, internal, machine_code, require};
use crate::in_place::{HostGraph, NodeId};
use crate::native::abi::{self, LentArgument, Linker, Options, StubCallee, Word};
use crate::native::budget::Budget;

/// What a stub is made for.
pub struct StubRequest<'r> {
    pub callee: &'r StubCallee,
    pub graph: &'r HostGraph,
    /// For each argument, the node that describes it, or nothing if it is passed as a word.
    pub params: &'r [Option<NodeId>],
    /// The first operand of [`Helper::Import`](abi::Helper::Import).
    pub importer: Word,
    /// Whether the program may keep a slice, so that each header must be on loan.
    pub lends: bool,
}

/// The machine code of a stub. Its first function takes the address of an array with a word for
/// each argument, which is the argument's address if it has a node.
pub struct CompiledStub {
    pub functions: Vec<abi::Function>,
    /// What the code reads, at these addresses.
    pub tables: Vec<Box<[Word]>>,
}

/// Compiles a stub. It gives nothing if the function's source was not kept, or the budget is spent.
pub fn compile_stub(
    request: &StubRequest<'_>,
    linker: &mut dyn Linker,
    budget: &Budget,
    options: Options,
) -> Result<Option<CompiledStub>, Error> {
    let mut unit = Unit::new(linker, &Cranelift, budget, options);
    match generate(&mut unit, request) {
        Ok(stub) => Ok(stub),
        Err(Failure::Internal(reason)) => Err(internal(&reason).into()),
        Err(Failure::OverBudget | Failure::TooLarge | Failure::Unbound(_)) => Ok(None),
    }
}

fn generate(
    unit: &mut Unit<'_>,
    request: &StubRequest<'_>,
) -> Result<Option<CompiledStub>, Failure> {
    let verifier = Verifier::new(unit.options.verify);
    let Some(call) = SourceFunction::applied(unit, request.callee, request.params.len()) else {
        return Ok(None);
    };
    verifier.check("joining the stages of a call", &call);
    let tables = Copies::make(unit, request, &call);
    require(unit.budget, 0)?;
    let optimiser = Optimiser::for_copies(unit, &verifier);
    let ids = (0..unit.functions.len()).map(FunctionId::new);
    let indices: FxHashMap<_, _> = ids.clone().zip(0..).collect();
    let mut functions = Vec::new();
    for id in ids {
        let function = optimiser.finish(unit, id);
        verifier.verdict().map_err(Failure::Internal)?;
        let is_leaf = !function
            .placed()
            .any(|value| function[value].code.is_call());
        let (code, _) = machine_code(unit, function, &verifier)?.finish(&indices)?;
        functions.push(abi::Function { is_leaf, ..code });
    }
    require(unit.budget, 0).map(|()| Some(CompiledStub { functions, tables }))
}

/// Whether calling `callee` could leave a sequence that is lent in `args` anywhere but in its
/// result. It is true unless the function's source shows otherwise.
pub fn may_keep(
    callee: &StubCallee,
    args: &[LentArgument],
    linker: &mut dyn Linker,
    budget: &Budget,
    options: Options,
) -> bool {
    let mut unit = Unit::new(linker, &Cranelift, budget, options);
    SourceFunction::applied(&mut unit, callee, args.len())
        .is_none_or(|call| budget.is_spent() || escape::may_keep(unit.linker, &call, args))
}
