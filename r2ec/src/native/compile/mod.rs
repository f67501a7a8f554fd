//! The compiler: from a term to machine code.
//!
//! ```text
//! term ── lower ── typed SSA ── optimise ── split ── code generator ── machine code
//! ```
//!
//! The modules are in reading order. Nothing here is `unsafe`, and it knows the run-time system
//! only through [`abi`](super::abi).

mod ir;

mod generator;

mod archive;
mod unit;

mod lower;

mod optimise;

mod split;

mod roots;

mod cranelift;

mod stub;

use std::fmt::Write;
use std::ops::Deref;
use std::sync::Arc;

use r2ec_core::internal::erased::Term;
use r2ec_core::internal::name::Name;
use r2ec_core::{Diagnostic, Error, ErrorCode};
use rustc_hash::{FxHashMap, FxHashSet};

use self::archive::{Archive, Note};
use self::cranelift::Cranelift;
use self::generator::{JoinedCode, stack_maps_memory};
use self::ir::{Function, FunctionId, Opcode, TerminatorKind};
use self::lower::Lowered;
use self::optimise::{Optimiser, Verifier, pass_floats_in_registers};
use self::split::{Bounds, Split};
pub use self::stub::{CompiledStub, StubRequest, compile_stub, may_keep};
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
/// What `budget` holds already is the term's, which is dropped as soon as it has been lowered. If
/// the budget is spent, this fails, and the budget knows why.
pub fn compile(
    term: impl Deref<Target = Term>,
    linker: &mut dyn Linker,
    budget: &Budget,
    options: Options,
) -> Result<Compiled, Error> {
    let (mut unit, span, term_memory) = (
        Unit::new(linker, &Cranelift, budget, options),
        term.span().clone(),
        budget.held(),
    );
    let lowered = lower::lower(&mut unit, &term);
    drop(term);
    budget.refund(term_memory);
    lowered
        .and_then(|lowered| generate(&mut unit, &lowered))
        .map_err(|failure| {
            let diagnostic = match failure {
                Failure::Unbound(name) => Diagnostic::new(
                    ErrorCode::Internal,
                    format!("cannot compile code in which `{name}` is unbound"),
                ),
                Failure::OverBudget => {
                    Diagnostic::new(ErrorCode::OutOfMemory, "the compiler ran out of memory")
                }
                Failure::TooLarge => Diagnostic::new(
                    ErrorCode::CodeTooLarge,
                    "a function is too large to compile",
                )
                .hint("split it into several functions"),
                Failure::Internal(reason) => internal(&reason),
            };
            diagnostic.label(&span, "").into()
        })
}

fn internal(reason: &str) -> Diagnostic {
    Diagnostic::new(
        ErrorCode::Internal,
        format!("the compiler failed: {reason}"),
    )
}

/// Fails unless there is room for `bytes` more.
fn require(budget: &Budget, bytes: usize) -> Result<(), Failure> {
    if budget.allows(bytes) {
        Ok(())
    } else {
        Err(Failure::OverBudget)
    }
}

fn generate(unit: &mut Unit<'_>, lowered: &Lowered) -> Result<Compiled, Failure> {
    let verifier = Verifier::new(unit.options.verify);
    let mut optimiser = Optimiser::new(unit, lowered.entry, &verifier);
    optimiser.prepare(unit, lowered.entry);
    let entry = match constant_result(&unit.functions[lowered.entry.index()]) {
        Some(word) => Entry::Value(word),
        None if lowered.wants_site => Entry::Value(unit.static_closure(lowered.entry, 1)),
        None => Entry::Call(unit.static_closure(lowered.entry, 1)),
    };
    let (Entry::Value(root) | Entry::Call(root)) = entry;
    let mut ids = unit.reachable(Opcode::Const(root), |unit, id| optimiser.prepare(unit, id));
    require(unit.budget, 0)?;
    verifier.verdict().map_err(Failure::Internal)?;
    let used: FxHashSet<_> = ids.iter().copied().collect();
    for unused in (0..unit.functions.len())
        .map(FunctionId::new)
        .filter(|id| !used.contains(id))
    {
        unit.take(unused);
    }

    // Later units inline functions as they are now, before anything is fitted to the machine.
    let runs_once = |id| id == lowered.entry && !lowered.wants_site;
    let lasting: Vec<_> = ids.iter().copied().filter(|&id| !runs_once(id)).collect();
    let inlinable = lasting.iter().copied();
    let inlinable = inlinable.filter(|&id| optimiser.may_be_imported(id));
    let archive = Arc::new(Archive::of(unit, &ids, &lasting, inlinable.collect()));
    let mut capturing_nothing: FxHashSet<_> = unit.closures.keys().copied().collect();
    for (worker, wrapper) in if unit.options.optimise {
        pass_floats_in_registers(unit, &ids)
    } else {
        Vec::new()
    } {
        ids.push(worker);
        if capturing_nothing.contains(&wrapper) {
            capturing_nothing.insert(worker);
        }
    }

    let indices: FxHashMap<_, _> = ids.iter().copied().zip(0..).collect();
    let mut compiled = Compiled {
        entry,
        notes_size: archive.memory(ids.len()),
        ..Compiled::default()
    };
    unit.budget.charge(compiled.notes_size);
    compiled.functions.reserve_exact(ids.len());
    for id in ids {
        let mut source = optimiser.finish(unit, id);
        verifier.verdict().map_err(Failure::Internal)?;
        let optimised =
            (unit.options.listing == Some(Listing::Optimised)).then(|| source.to_string());
        let uses: Vec<_> = unit::constants(&source).filter_map(Opcode::word).collect();
        let noted = archive
            .functions
            .get(&id)
            .into_iter()
            .flat_map(unit::constants);
        let keeps = noted
            .filter_map(Opcode::word)
            .chain([source.site])
            .collect();
        let site = source.site;
        let is_leaf = !source.placed().any(|value| source[value].code.is_call());
        drop_unused_environments(&mut source, &capturing_nothing);
        let convention = source.convention;
        let (code, assembly) = machine_code(unit, source, &verifier)?.finish(&indices)?;
        let wants_site = id == lowered.entry && lowered.wants_site;
        let function = abi::Function {
            is_leaf,
            uses,
            keeps,
            site,
            closures: unit.closures.get(&id).copied().into_iter().collect(),
            note: Some(Arc::new(Note {
                archive: Arc::clone(&archive),
                id,
                convention,
                wants_site,
            })),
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

/// Passes zero, which is the cheapest to pass, as the closure of each callee that captures nothing.
fn drop_unused_environments(function: &mut Function, capturing_nothing: &FxHashSet<FunctionId>) {
    let ignores_it = |&value: &_| {
        optimise::direct_call(function, value)
            .is_some_and(|(callee, _)| capturing_nothing.contains(&callee))
    };
    for call in function.placed().filter(ignores_it).collect::<Vec<_>>() {
        function[call].args[2] = function.word(0);
    }
}

/// Gives `function` to the code generator, in pieces if it is large.
fn machine_code(
    unit: &Unit<'_>,
    function: Function,
    verifier: &Verifier,
) -> Result<JoinedCode, Failure> {
    let (budget, capacity, own_memory) =
        (unit.budget, unit.generator.capacity(), function.memory());
    let generate = |part: &Function, held: usize| {
        require(budget, held + split::cost(part) * capacity.bytes_per_cost)?;
        unit.generator.generate(part, unit.linker, unit.options)
    };
    require(budget, own_memory)?;
    let tiny = unit
        .options
        .stress
        .then(|| Bounds::tiny(&function))
        .flatten();
    let Some(bounds) =
        tiny.or_else(|| Bounds::needed(&function, capacity, budget.left() - own_memory))
    else {
        return generate(&function, own_memory).map(JoinedCode::new);
    };
    let mut held = own_memory + Split::memory(&function, bounds);
    require(budget, held)?;
    let split = Split::of(function, bounds);
    let mut compile = |part: Function| {
        verifier.check("splitting", &part);
        verifier.verdict().map_err(Failure::Internal)?;
        generate(&part, held).inspect(|code| held += code.memory())
    };
    let mut joined = JoinedCode::new(compile(split.head())?);
    for piece in split.pieces() {
        joined.add_piece(compile(piece)?);
    }
    Ok(joined)
}

fn function_memory(function: &abi::Function) -> usize {
    let abi::Function {
        code,
        relocations,
        stack_maps,
        uses,
        keeps,
        closures,
        ..
    } = function;
    let words = [uses, keeps, closures]
        .into_iter()
        .map(vector_memory)
        .sum::<usize>();
    size_of::<abi::Function>()
        + code.len()
        + vector_memory(relocations)
        + stack_maps_memory(stack_maps)
        + words
}

/// What `function` returns, if that is all that it does.
fn constant_result(function: &Function) -> Option<Word> {
    let [only] = &function.blocks[..] else {
        return None;
    };
    (only.ops.is_empty() && only.terminator.kind == TerminatorKind::Return)
        .then(|| function.as_word(only.terminator.args[0]))?
}
