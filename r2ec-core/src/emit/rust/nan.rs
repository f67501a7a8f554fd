//! Finds the arithmetic whose NaNs must have the sign that the processor gives them.
//!
//! LLVM keeps the value of every float operation, but not the sign of a NaN: it folds `0.0 / 0.0`
//! to `+NaN`, where x86 computes `-NaN`. Hiding all arithmetic from it would be slow, and a program
//! can see that sign only through the second argument of `copysign`, or a primitive that gives or
//! stores a float's bits. So two kinds of operation are marked: those whose result may get to such
//! a place, and those that make a NaN of constants. Floats of both sizes are treated alike.
//!
//! ```text
//! fun a b -> let q = a /. b in copysign (a *. 2.0) q      `/.` is marked, and `*.` is not
//! ```

use rustc_hash::FxHashMap;

use super::fact::FlowFact;
use super::ir::{AnfBlock, AnfExpr, AnfOp, AnfProgram, Atom, FnId, Local};
use super::types::MonoKind;
use crate::prim::{Effect, Float32Op, Math1, Math2, Prim, Scalar};
use crate::stack::grow;

/// Where floats are kept outside variables. Any that is put in one may be the next that is taken
/// out.
#[derive(Clone, Copy)]
enum FloatStore {
    Cells,
    Arrays,
    /// Fields, and the arguments and results of closures and Rust functions.
    Others,
}

struct NanAnalysis<'a> {
    program: &'a AnfProgram,
    /// Spreads from a float to those that it is made of. The stores come after the variables.
    sign_matters: FlowFact,
    constants: FxHashMap<Local, Scalar>,
}

/// For each variable, whether the operations that give it its value are marked.
pub(super) fn marked(program: &AnfProgram, live: &[FnId]) -> Vec<bool> {
    let mut analysis = NanAnalysis {
        program,
        sign_matters: FlowFact::default(),
        constants: FxHashMap::default(),
    };
    live.iter()
        .map(|&id| program.function(id))
        .for_each(|function| analysis.block(&function.body, function.result));
    let count = analysis.store(FloatStore::Others).0 + 1;
    analysis.sign_matters.solve(count)
}

impl NanAnalysis<'_> {
    fn store(&self, store: FloatStore) -> Local {
        Local(self.program.vars.len() + store as usize)
    }

    fn flows(&mut self, from: Local, to: Local) {
        let holds_floats = |var: Local| {
            self.program
                .vars
                .get(var.0)
                .is_none_or(|variable| variable.ty.is_float())
        };
        if holds_floats(from) && holds_floats(to) {
            self.sign_matters.spreads(to, from);
        }
    }

    fn block(&mut self, block: &AnfBlock, target: Local) {
        for (var, expr) in block.exprs() {
            let target = var.unwrap_or(target);
            match expr {
                AnfExpr::Atom(Atom::Var(value)) => self.flows(*value, target),
                AnfExpr::Op(op, operands) => {
                    self.op(*op, operands, target);
                    if let Some(value) = self.fold(*op, operands) {
                        self.sign_matters
                            .seeds
                            .extend(is_nan(value).then_some(target));
                        self.constants.extend(var.map(|var| (var, value)));
                    }
                }
                _ => {
                    expr.binders()
                        .into_iter()
                        .for_each(|field| self.flows(self.store(FloatStore::Others), field));
                    expr.blocks()
                        .into_iter()
                        .for_each(|block| grow(|| self.block(block, target)));
                }
            }
        }
    }

    fn op(&mut self, op: AnfOp, operands: &[Atom], target: Local) {
        let through = match op {
            AnfOp::Call(callee) | AnfOp::Jump(callee) => {
                return self.call(callee, operands, target);
            }
            AnfOp::Closure(callee) => {
                let others = self.store(FloatStore::Others);
                self.program
                    .function(callee)
                    .params
                    .last()
                    .into_iter()
                    .for_each(|&last| self.flows(others, last));
                return self.call(callee, operands, others);
            }
            AnfOp::Prim(Prim::Math2(Math2::Copysign)) => {
                return self.sign_matters.seeds.extend(operands[1].var());
            }
            AnfOp::Prim(Prim::Store(..)) => {
                return self.sign_matters.seeds.extend(operands[2].var());
            }
            AnfOp::Prim(Prim::Math1(Math1::Abs) | Prim::Float32(Float32Op::Abs)) => return,
            AnfOp::Array | AnfOp::Prim(Prim::IarrayGet) => self.store(FloatStore::Arrays),
            AnfOp::Prim(prim) => self.route(prim, operands, target),
            AnfOp::Cast | AnfOp::Table(_) | AnfOp::NoMatch => target,
            AnfOp::List
            | AnfOp::Build(_)
            | AnfOp::Part(_)
            | AnfOp::Keep
            | AnfOp::Apply
            | AnfOp::Host => self.store(FloatStore::Others),
        };
        operands
            .iter()
            .filter_map(Atom::var)
            .for_each(|operand| self.flows(operand, through));
        self.flows(through, target);
    }

    /// Where the floats that `prim` takes go, and where the one that it gives comes from.
    fn route(&mut self, prim: Prim, operands: &[Atom], target: Local) -> Local {
        let is_ref = |ty| matches!(self.program.types.kind(ty), MonoKind::Ref(_));
        let store = |cell| {
            self.store(if is_ref(cell) {
                FloatStore::Cells
            } else {
                FloatStore::Arrays
            })
        };
        match prim.effect() {
            Effect::Allocates | Effect::AllocatesOrFails => store(self.program.ty(target)),
            Effect::Reads | Effect::ReadsOrFails | Effect::Writes | Effect::WritesOrFails => {
                store(self.program.type_of(&operands[0]))
            }
            Effect::Pure
            | Effect::MayFail
            | Effect::AlwaysFails
            | Effect::Prints
            | Effect::Stages => {
                if shows_sign_of_nan(prim) {
                    self.sign_matters.seeds.extend(operands[0].var());
                }
                target
            }
        }
    }

    fn call(&mut self, callee: FnId, args: &[Atom], target: Local) {
        let callee = self.program.function(callee);
        for (arg, &param) in args.iter().zip(&callee.params) {
            arg.var().into_iter().for_each(|arg| self.flows(arg, param));
        }
        self.flows(callee.result, target);
    }

    /// The value of float arithmetic on constants.
    fn fold(&self, op: AnfOp, operands: &[Atom]) -> Option<Scalar> {
        let value = |atom: &Atom| match atom {
            Atom::Literal(literal) => Scalar::of_literal(literal),
            Atom::Var(var) => self.constants.get(var).copied(),
        };
        let AnfOp::Prim(prim) = op else { return None };
        let args = operands.iter().map(value).collect::<Option<Vec<_>>>()?;
        let is_float = |result: &Scalar| matches!(result, Scalar::Float(_) | Scalar::Float32(_));
        prim.compute(&args).ok().filter(is_float)
    }
}

fn is_nan(value: Scalar) -> bool {
    matches!(value, Scalar::Float(value) if value.is_nan())
        || matches!(value, Scalar::Float32(value) if value.is_nan())
}

/// Whether `prim` takes one float to an integer that tells a NaN from its negation.
fn shows_sign_of_nan(prim: Prim) -> bool {
    let pairs = [
        [f64::NAN, -f64::NAN].map(Scalar::Float),
        [f32::NAN, -f32::NAN].map(Scalar::Float32),
    ];
    pairs.into_iter().any(|nans| {
        let [positive, negative] = nans.map(|nan| prim.compute(&[nan]));
        matches!(positive, Ok(Scalar::Int(_) | Scalar::Sized(..))) && positive != negative
    })
}
