//! The compiler: from a term, through our own SSA form and optimiser, to Cranelift and machine code.
//!
//! Nothing here is `unsafe`. It knows the run-time system only through [`abi`](super::abi).

mod ir;

mod unit;

mod lower;

mod roots;

mod emit;

mod optimise;

use std::fmt::Write;
use std::sync::Arc;

use r2ec_core::internal::erased::Term;
use r2ec_core::{Diagnostic, Error, ErrorCode};

use self::emit::Failure;
use self::ir::{ExitKind, Function, FunctionId, Opcode};
use self::lower::Lowered;
use self::optimise::Optimiser;
use self::unit::{Archive, Note, Unit};
use super::abi::{Compiled, Entry, Linker, Listing, MAX_FRAME, Options, Word};

/// A unit larger than this keeps nothing for later units to inline.
const LARGEST_ARCHIVE: usize = 20_000;

/// Compiles the code that evaluates `term`.
pub fn compile(term: &Term, linker: &mut dyn Linker, options: Options) -> Result<Compiled, Error> {
    let mut unit = Unit::new(linker, options);
    let lowered = lower::lower(&mut unit, term);
    generate(&mut unit, &lowered).map_err(|failure| {
        let diagnostic = match failure {
            Failure::TooLarge => Diagnostic::new(ErrorCode::CodeTooLarge, "a function is too large to compile")
                .hint("split it into several functions"),
            Failure::Internal(reason) => Diagnostic::new(ErrorCode::Internal, format!("the compiler failed: {reason}")),
        };
        diagnostic.label(term.span(), "").into()
    })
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
    let (archive, indices) = (Arc::new(archive(unit, &ids)), ids.iter().copied().zip(0..).collect());
    let mut compiled = Compiled { entry, ..Compiled::default() };
    for id in ids {
        let effort = optimiser.finish(unit, id);
        if let Some(reason) = optimiser.broken.take() {
            return Err(Failure::Internal(reason));
        }
        let (mut function, assembly) = emit::emit(unit, id, effort, &indices)?;
        if function.frame > MAX_FRAME {
            return Err(Failure::TooLarge);
        }
        let (source, wants_site) = (&unit.functions[id.index()], id == lowered.entry && lowered.wants_site);
        function.is_leaf = !source.placed().any(|value| source[value].code.is_call());
        function.uses = unit::constants(source).filter_map(Opcode::word).collect();
        let noted = archive.functions.get(&id).into_iter().flat_map(unit::constants);
        function.keeps = noted.filter_map(Opcode::word).chain([source.site]).collect();
        function.closures.extend(unit.closures.get(&id));
        function.note = Some(Arc::new(Note { archive: Arc::clone(&archive), id, wants_site }));
        compiled.functions.push(function);
        let text = if unit.options.listing == Some(Listing::Optimised) { Some(source.to_string()) } else { assembly };
        if let Some(text) = text {
            writeln!(compiled.listing, "{id}:\n{text}").expect("a string takes any text");
        }
    }
    if let (Some(_), true) = (unit.options.listing, compiled.functions.is_empty()) {
        compiled.listing = "; no code: the value is a constant\n".into();
    }
    Ok(compiled)
}

/// What `function` returns, if that is all that it does.
fn constant_result(function: &Function) -> Option<Word> {
    let [only] = &function.blocks[..] else { return None };
    (only.ops.is_empty() && only.exit.kind == ExitKind::Return).then(|| function.as_word(only.exit.args[0]))?
}

fn archive(unit: &Unit<'_>, ids: &[FunctionId]) -> Archive {
    let functions = ids.iter().map(|&id| (id, &unit.functions[id.index()]));
    if !unit.options.optimise || functions.clone().map(|(_, function)| function.size()).sum::<usize>() > LARGEST_ARCHIVE
    {
        return Archive::default();
    }
    Archive {
        functions: functions.map(|(id, function)| (id, function.clone())).collect(),
        closures: unit.closures.clone(),
    }
}
