//! The compiler: from a term, through our own SSA form and optimiser, to Cranelift and machine code.
//!
//! Nothing here is `unsafe`. It knows the run-time system only through [`abi`](super::abi).

mod ir;

mod archive;
mod unit;

mod lower;

mod split;

mod roots;

mod emit;

mod optimise;

use std::fmt::Write;
use std::ops::Deref;
use std::sync::Arc;

use r2ec_core::internal::erased::Term;
use r2ec_core::internal::name::Name;
use r2ec_core::{Diagnostic, Error, ErrorCode};
use rustc_hash::FxHashMap;

use self::archive::{Archive, Note};
use self::emit::{Joined, emit};
use self::ir::{ExitKind, Function, FunctionId, Opcode};
use self::lower::Lowered;
use self::optimise::Optimiser;
use self::split::{Bounds, Split, cranelift_memory};
use self::unit::Unit;
use super::abi::{self, Compiled, Entry, Linker, Listing, Options, Word};
use super::budget::{Budget, vector_memory};

/// Why there is no machine code.
enum Failure {
    /// The term is not closed, which the kernel should have made impossible.
    Unbound(Name),
    OverBudget,
    TooLarge,
    /// A fault in the compiler.
    Internal(String),
}

/// Compiles the code that evaluates `term`.
///
/// What `budget` holds already is the term's, which is dropped as soon as it has been lowered. If the budget is spent,
/// this fails, and the budget knows why.
pub fn compile(
    term: impl Deref<Target = Term>,
    linker: &mut dyn Linker,
    budget: &Budget,
    options: Options,
) -> Result<Compiled, Error> {
    let (mut unit, span, term_memory) = (Unit::new(linker, budget, options), term.span().clone(), budget.held());
    let lowered = lower::lower(&mut unit, &term);
    drop(term);
    budget.refund(term_memory);
    lowered.and_then(|lowered| generate(&mut unit, &lowered)).map_err(|failure| {
        let internal = |message| Diagnostic::new(ErrorCode::Internal, message);
        let diagnostic = match failure {
            Failure::Unbound(name) => internal(format!("cannot compile code in which `{name}` is unbound")),
            Failure::OverBudget => Diagnostic::new(ErrorCode::OutOfMemory, "the compiler ran out of memory"),
            Failure::TooLarge => Diagnostic::new(ErrorCode::CodeTooLarge, "a function is too large to compile")
                .hint("split it into several functions"),
            Failure::Internal(reason) => internal(format!("the compiler failed: {reason}")),
        };
        diagnostic.label(&span, "").into()
    })
}

/// Fails unless there is room for `bytes` more.
fn require(budget: &Budget, bytes: usize) -> Result<(), Failure> {
    if budget.allows(bytes) { Ok(()) } else { Err(Failure::OverBudget) }
}

fn generate(unit: &mut Unit<'_>, lowered: &Lowered) -> Result<Compiled, Failure> {
    let mut optimiser = Optimiser::new(unit, lowered.entry);
    optimiser.prepare(unit, lowered.entry);
    let entry = match constant_result(&unit.functions[lowered.entry.index()]) {
        Some(word) => Entry::Value(word),
        None if lowered.wants_site => Entry::Value(unit.static_closure(lowered.entry, 1)),
        None => Entry::Call(unit.static_closure(lowered.entry, 1)),
    };
    let (Entry::Value(root) | Entry::Call(root)) = entry;
    let ids = unit.reachable(Opcode::Const(root), |unit, id| optimiser.prepare(unit, id));
    require(unit.budget, 0)?;
    let indices: FxHashMap<_, _> = ids.iter().copied().zip(0..).collect();
    for unused in (0..unit.functions.len()).map(FunctionId::new).filter(|id| !indices.contains_key(id)) {
        unit.take(unused);
    }
    let runs_once = |id| id == lowered.entry && !lowered.wants_site;
    let inlinable = ids.iter().copied().filter(|&id| !runs_once(id) && optimiser.may_be_imported(id)).collect();
    let archive = Arc::new(Archive::of(unit, inlinable));
    let mut compiled = Compiled { entry, notes_size: archive.memory(ids.len()), ..Compiled::default() };
    unit.budget.charge(compiled.notes_size);
    compiled.functions.reserve_exact(ids.len());
    for id in ids {
        let source = optimiser.finish(unit, id);
        if let Some(reason) = optimiser.broken.take() {
            return Err(Failure::Internal(reason));
        }
        let optimised = (unit.options.listing == Some(Listing::Optimised)).then(|| source.to_string());
        let uses: Vec<_> = unit::constants(&source).filter_map(Opcode::word).collect();
        let noted = archive.functions.get(&id).into_iter().flat_map(unit::constants);
        let keeps = noted.filter_map(Opcode::word).chain([source.site]).collect();
        let is_leaf = !source.placed().any(|value| source[value].code.is_call());
        let (code, assembly) = machine_code(unit, source)?.finish(&indices)?;
        let wants_site = id == lowered.entry && lowered.wants_site;
        let function = abi::Function {
            is_leaf,
            uses,
            keeps,
            closures: unit.closures.get(&id).copied().into_iter().collect(),
            note: Some(Arc::new(Note { archive: Arc::clone(&archive), id, wants_site })),
            ..code
        };
        unit.budget.charge(function_memory(&function));
        compiled.functions.push(function);
        if let Some(text) = optimised.or(assembly) {
            unit.budget.charge(text.len());
            writeln!(compiled.listing, "{id}:\n{text}").expect("a string takes any text");
        }
    }
    if let (Some(_), true) = (unit.options.listing, compiled.functions.is_empty()) {
        compiled.listing = "; no code: the value is a constant\n".into();
    }
    require(unit.budget, 0).map(|()| compiled)
}

/// Gives `function` to Cranelift, in pieces if it is large.
fn machine_code(unit: &Unit<'_>, function: Function) -> Result<Joined, Failure> {
    let (budget, own_memory) = (unit.budget, function.memory());
    require(budget, own_memory)?;
    let tiny = unit.options.stress.then(|| Bounds::tiny(&function)).flatten();
    let Some(bounds) = tiny.or_else(|| Bounds::needed(&function, budget.left() - own_memory)) else {
        require(budget, own_memory + cranelift_memory(&function))?;
        return Ok(Joined::new(emit(unit, &function)?));
    };
    let mut held = own_memory + Split::memory(&function, bounds);
    require(budget, held)?;
    let split = Split::of(function, bounds);
    let mut compile = |part: Function| {
        if unit.options.verify {
            ir::verify(&part).map_err(|reason| Failure::Internal(format!("after splitting, {reason}\n{part}")))?;
        }
        require(budget, held + cranelift_memory(&part))?;
        emit(unit, &part).inspect(|code| held += code.memory())
    };
    let mut joined = Joined::new(compile(split.head())?);
    for piece in split.pieces() {
        joined.add_piece(compile(piece)?);
    }
    Ok(joined)
}

fn function_memory(function: &abi::Function) -> usize {
    let abi::Function { code, relocations, stack_maps, uses, keeps, closures, .. } = function;
    let words = [uses, keeps, closures].into_iter().map(vector_memory).sum::<usize>();
    size_of::<abi::Function>() + code.len() + vector_memory(relocations) + emit::stack_maps_memory(stack_maps) + words
}

/// What `function` returns, if that is all that it does.
fn constant_result(function: &Function) -> Option<Word> {
    let [only] = &function.blocks[..] else { return None };
    (only.ops.is_empty() && only.exit.kind == ExitKind::Return).then(|| function.as_word(only.exit.args[0]))?
}
