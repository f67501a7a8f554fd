//! Finds the calls that must use no stack: those on a cycle of tail calls.
//!
//! ```text
//! map(l) = switch l: [] -> []                       map(l) = switch l: [] -> []
//!          x :: rest -> { y = f(x);      becomes             x :: rest -> { y = f(x);
//!            r = map(rest); y :: r }                           keep y; jump map(rest) }
//! ```
//!
//! The call in `x :: f rest` counts as a tail call, once `x` is set aside. The library's list
//! functions are written that way, and would otherwise overflow a Rust stack on a long list.

use super::graph;
use super::ir::{AnfBlock, AnfExpr, AnfOp, AnfProgram, Atom, FnId};
use super::types::{MonoKind, MonoType};
use crate::stack::grow;

/// The functions on a cycle of tail calls are a group, which becomes one Rust function with a loop.
pub(super) struct TailCallGroups {
    root: Vec<usize>,
    members: Vec<Vec<FnId>>,
    loops: Vec<bool>,
    collects: Vec<bool>,
}

impl TailCallGroups {
    /// The group of `id`, in order. It has at least `id`.
    pub fn of(&self, id: FnId) -> &[FnId] {
        &self.members[self.root[id.0]]
    }

    /// Whether the function has a jump.
    pub fn loops(&self, id: FnId) -> bool {
        self.loops[id.0]
    }

    /// Whether its group has an [`AnfOp::Keep`].
    pub fn collects(&self, id: FnId) -> bool {
        self.collects[self.root[id.0]]
    }
}

/// Turns each tail call within a group into a jump.
pub(super) fn find(program: &mut AnfProgram, live: &[FnId]) -> TailCallGroups {
    let count = program.functions.len();
    let mut edges = vec![Vec::new(); count];
    for &id in live {
        tail_calls(program, id, &mut |_, call| edges[id.0].push(call.callee.0));
    }
    let root = graph::components(&edges);
    let (mut members, mut loops, mut collects) = (
        vec![Vec::new(); count],
        vec![false; count],
        vec![false; count],
    );
    let nothing = program.fresh(None, MonoType::UNIT);
    for &id in live {
        members[root[id.0]].push(id);
        tail_calls(program, id, &mut |block,
                                      TailCall {
                                          callee,
                                          args,
                                          elements,
                                      }| {
            if root[callee.0] == root[id.0] {
                loops[id.0] = true;
                collects[root[id.0]] |= !elements.is_empty();
                block.lets.truncate(block.lets.len() - elements.len());
                block.lets.extend(
                    elements
                        .into_iter()
                        .map(|element| (nothing, AnfExpr::Op(AnfOp::Keep, vec![element]))),
                );
                block.end = AnfExpr::Op(AnfOp::Jump(callee), args);
            }
        });
    }
    TailCallGroups {
        root,
        members,
        loops,
        collects,
    }
}

/// A block that ends in `elements @ callee args`, with one `let` for each element.
struct TailCall {
    callee: FnId,
    args: Vec<Atom>,
    elements: Vec<Atom>,
}

fn tail_calls(program: &mut AnfProgram, id: FnId, visit: &mut impl FnMut(&mut AnfBlock, TailCall)) {
    let is_list = matches!(
        program.types.kind(program.ty(program.function(id).result)),
        MonoKind::List(_)
    );
    ends(&mut program.functions[id.0].body, &mut |block| {
        if let Some(call) = tail_call(block, is_list) {
            visit(block, call);
        }
    });
}

fn ends(block: &mut AnfBlock, visit: &mut impl FnMut(&mut AnfBlock)) {
    match &mut block.end {
        AnfExpr::Op(..) => visit(block),
        end if end.is_loop() => {}
        end => end
            .blocks_mut()
            .into_iter()
            .for_each(|block| grow(|| ends(block, visit))),
    }
}

fn tail_call(block: &AnfBlock, is_list: bool) -> Option<TailCall> {
    let (mut elements, mut expr) = (Vec::new(), &block.end);
    let mut earlier = block.lets.iter().rev();
    loop {
        match expr {
            AnfExpr::Op(AnfOp::Call(callee), args) => {
                return Some(TailCall {
                    callee: *callee,
                    args: args.clone(),
                    elements,
                });
            }
            AnfExpr::Op(AnfOp::Build(1), cell) if is_list => {
                // A list is never an element of itself, so only this cell uses the variable.
                expr = &earlier
                    .next()
                    .filter(|(var, _)| cell[1].var() == Some(*var))?
                    .1;
                elements.push(cell[0].clone());
            }
            _ => return None,
        }
    }
}
