//! Passing floats to known functions in float registers.
//!
//! The code of a closure takes and returns words, because its caller may be polymorphic. A function
//! that is called by name need not. If it is used both ways, its body moves to a *worker* that
//! takes floats, and the function itself becomes a *wrapper* that converts:
//!
//! ```text
//! f(env, x: f64):                       f(env, x as a word):
//!   y = call f, env, x / 2       =>       return call worker, env, x
//!   return y + x                        worker(env, x in a float register):
//!                                         y = call worker, env, x / 2
//!                                         return y + x
//! ```
//!
//! A tail call returns for its caller, so both must return in the same register. A function returns
//! a float in a float register only if all that it tail-calls do. When one that returns a word
//! tail-calls one of those, the call becomes an ordinary one. That costs one frame at most, since
//! no chain of tail calls leads back.

use rustc_hash::{FxHashMap, FxHashSet};

use super::recursion::direct_call;
use crate::native::compile::ir::{
    BlockId, CallPosition, Convention, Function, FunctionId, Opcode, RegisterKind, Terminator,
    TerminatorKind,
};
use crate::native::compile::unit::Unit;

/// Gives the functions of `ids` their conventions. The result pairs each new worker with its
/// wrapper.
pub fn pass_floats_in_registers(
    unit: &mut Unit<'_>,
    ids: &[FunctionId],
) -> Vec<(FunctionId, FunctionId)> {
    let has_floats = |function: &Function| {
        function.result.is_float()
            || function
                .params()
                .iter()
                .any(|&param| function.type_of(param).is_float())
    };
    if !ids.iter().any(|id| has_floats(&unit.functions[id.index()])) {
        return Vec::new();
    }
    let mentions = FunctionMentions::of(unit, ids);
    let returning_floats = returning_floats(unit, ids, &mentions);
    let (mut callees, mut workers) = (FxHashMap::default(), Vec::new());
    for &id in ids.iter().filter(|id| mentions.called.contains(id)) {
        let function = &unit.functions[id.index()];
        let result = if returning_floats.contains(&id) {
            RegisterKind::of(function.result)
        } else {
            RegisterKind::Integer
        };
        let convention = Convention::new(&function.types_of(function.params()), result);
        if convention == Convention::WORDS {
            continue;
        }
        let worker = if mentions.as_values.contains(&id) {
            wrap(unit, id)
        } else {
            id
        };
        unit.functions[worker.index()].convention = convention;
        workers.extend((worker != id).then_some((worker, id)));
        callees.insert(id, (worker, convention));
    }
    for id in ids.iter().chain(workers.iter().map(|(worker, _)| worker)) {
        let mut function = unit.take(*id);
        redirect_calls(&mut function, &callees);
        unit.replace(*id, function);
    }
    workers
}

/// How the functions of a unit refer to each other.
#[derive(Default)]
struct FunctionMentions {
    called: FxHashSet<FunctionId>,
    /// The functions that are the code of a closure.
    as_values: FxHashSet<FunctionId>,
    tail_callers: FxHashMap<FunctionId, Vec<FunctionId>>,
    /// The functions that tail-call code that is not known.
    tail_call_unknown: FxHashSet<FunctionId>,
}

impl FunctionMentions {
    fn of(unit: &Unit<'_>, ids: &[FunctionId]) -> Self {
        let mut mentions = Self {
            as_values: unit.closures.keys().copied().collect(),
            ..Self::default()
        };
        for &id in ids {
            let function = &unit.functions[id.index()];
            let mut others: Vec<_> = function
                .blocks
                .iter()
                .flat_map(|block| block.terminator.operands())
                .collect();
            for value in function.placed() {
                let (op, callee) = (
                    &function[value],
                    direct_call(function, value).map(|(callee, _)| callee),
                );
                mentions.called.extend(callee);
                match callee {
                    _ if !op.code.is_tail_call() => {}
                    Some(callee) => mentions.tail_callers.entry(callee).or_default().push(id),
                    None => _ = mentions.tail_call_unknown.insert(id),
                }
                // The first two operands of a direct call are its site and its callee.
                others.extend(&op.args[if callee.is_some() { 2 } else { 0 }..]);
            }
            for operand in others {
                if let Opcode::Code(mentioned) = function[operand].code {
                    mentions.as_values.insert(mentioned);
                }
            }
        }
        mentions
    }
}

/// Starts from all that could return in a float register, and rules out the tail callers of the
/// rest.
fn returning_floats(
    unit: &Unit<'_>,
    ids: &[FunctionId],
    mentions: &FunctionMentions,
) -> FxHashSet<FunctionId> {
    let could = |id: &FunctionId| {
        unit.functions[id.index()].result.is_float()
            && mentions.called.contains(id)
            && !mentions.tail_call_unknown.contains(id)
    };
    let mut floats: FxHashSet<_> = ids.iter().copied().filter(could).collect();
    let mut ruled_out: Vec<_> = ids
        .iter()
        .copied()
        .filter(|id| !floats.contains(id))
        .collect();
    while let Some(id) = ruled_out.pop() {
        ruled_out.extend(
            mentions
                .tail_callers
                .get(&id)
                .into_iter()
                .flatten()
                .filter(|caller| floats.remove(caller)),
        );
    }
    floats
}

/// Moves the body of `id` to a new function, and leaves a call of `id` itself to be redirected
/// there.
fn wrap(unit: &mut Unit<'_>, id: FunctionId) -> FunctionId {
    let body = &unit.functions[id.index()];
    let mut wrapper = Function::new(&body.types_of(&body.params()[1..]), body.result, body.site);
    let mut args = vec![wrapper.word(wrapper.site), wrapper.intern(Opcode::Code(id))];
    args.extend(wrapper.params());
    let result = wrapper.push(BlockId::ENTRY, Opcode::call(CallPosition::Tail), &args);
    wrapper[BlockId::ENTRY].terminator = Terminator::leave(TerminatorKind::Return, &[result]);
    let body = unit.replace(id, wrapper);
    unit.add(body)
}

fn redirect_calls(
    function: &mut Function,
    callees: &FxHashMap<FunctionId, (FunctionId, Convention)>,
) {
    for value in function.placed().collect::<Vec<_>>() {
        let Some((callee, position)) = direct_call(function, value) else {
            continue;
        };
        let Some(&(worker, convention)) = callees.get(&callee) else {
            continue;
        };
        let returns_alike = convention.result() == function.convention.result();
        function[value].code = Opcode::Call(
            if returns_alike {
                position
            } else {
                CallPosition::Inner
            },
            convention,
        );
        function[value].args[1] = function.intern(Opcode::Code(worker));
    }
}
