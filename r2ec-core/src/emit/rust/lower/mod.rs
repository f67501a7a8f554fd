//! From erased terms to first-order code, by evaluating them symbolically.
//!
//! ```text
//! fun a n -> Array.iter (fun x -> print_int (x + n)) a
//!
//! run(a, n) = array_iter(a)
//! array_iter(a) = for i = 0 to length(a) - 1: { t = a[i]; lambda(t) }
//! lambda(x) = { t = x + n; print(string_of_int(t)) }
//! ```
//!
//! A term becomes a [`SymbolicValue`]: an atom that holds it at run time, or a function that is
//! known now. Applying a known function to all its arguments is a direct call, and it becomes a
//! closure only where an atom is needed. A polymorphic definition is lowered afresh at each type at
//! which it is used, and a function afresh for the known functions that it is given, so the example
//! makes no closure. Functions may still mention the variables of those around them, as `lambda`
//! mentions `n`.

mod function;
mod pattern;
mod primitive;
mod scope;

use rustc_hash::FxHashMap;

use self::function::{KnownCallee, KnownFunction, KnownId};
use self::scope::{DeferredDefinition, Denotation, EnvId, Environment};
use super::ir::{AnfBlock, AnfExpr, AnfOp, AnfProgram, Atom, FnId, Local};
use super::refusal::{Refusal, Result};
use super::source::Sources;
use super::types::{MonoKind, MonoType, MonoTypes};
use crate::erased::{Kind, Term, Var};
use crate::literal::{Direction, Literal};
use crate::middle::visit::{Argument, Spine};
use crate::name::Name;
use crate::prim::Prim;
use crate::stack::{Deep, grow};
use crate::types::Decl;

/// [`Sources`] has removed the ghosts from all that is lowered.
const GHOST: Refusal = Refusal::Internal("a term has a ghost");

#[derive(Clone)]
enum SymbolicValue {
    Atom(Atom),
    Known(KnownId),
}

struct AnfLowering<'a> {
    program: AnfProgram,
    sources: &'a Sources,
    /// The block being built.
    lets: Vec<(Local, AnfExpr)>,
    envs: Vec<Environment<'a>>,
    deferred: Vec<DeferredDefinition<'a>>,
    library_instances: FxHashMap<(Name, MonoType), SymbolicValue>,
    externals: FxHashMap<(Name, MonoType), SymbolicValue>,
    known: Vec<KnownFunction<'a>>,
    /// A function for each choice of its known arguments.
    instances: FxHashMap<(KnownId, Vec<Option<KnownId>>), FnId>,
    /// The parts of the tuples and records that were built in sight.
    parts: FxHashMap<Local, Vec<Atom>>,
    /// Terms lowered so far.
    work: u64,
    /// Past this much work nothing more is specialised, and past several times as much the code is
    /// refused.
    budget: u64,
}

/// The code of `sources`, as a function of all the arguments of its type.
pub(super) fn lower(sources: &Sources) -> Result<AnfProgram> {
    let program = AnfProgram {
        types: MonoTypes::new(),
        vars: Vec::new(),
        functions: Vec::new(),
        entry: FnId(0),
        inputs: Vec::new(),
        externals: Vec::new(),
        tables: Vec::new(),
    };
    let mut lowering = AnfLowering {
        program,
        sources,
        lets: Vec::new(),
        envs: Vec::new(),
        deferred: Vec::new(),
        library_instances: FxHashMap::default(),
        externals: FxHashMap::default(),
        known: Vec::new(),
        instances: FxHashMap::default(),
        parts: FxHashMap::default(),
        work: 0,
        budget: sources
            .code
            .term
            .size()
            .saturating_mul(6)
            .saturating_add(50_000),
    };
    lowering.entry(&sources.code)?;
    Ok(lowering.program)
}

fn constant(literal: Literal) -> Deep<AnfBlock> {
    Deep::new(AnfBlock::of(AnfExpr::Atom(Atom::Literal(literal))))
}

impl<'a> AnfLowering<'a> {
    fn emit(&mut self, ty: MonoType, expr: AnfExpr) -> Atom {
        let var = self.program.fresh(None, ty);
        self.lets.push((var, expr));
        Atom::Var(var)
    }

    fn prim(&mut self, ty: MonoType, prim: Prim, operands: Vec<Atom>) -> Atom {
        self.emit(ty, AnfExpr::Op(AnfOp::Prim(prim), operands))
    }

    /// Collects what `build` emits. A last variable that is only the result goes, which exposes
    /// tail calls.
    fn block(&mut self, build: impl FnOnce(&mut Self) -> Result<AnfExpr>) -> Result<AnfBlock> {
        let (mut lets, mut end) = self.collect(build)?;
        if let AnfExpr::Atom(Atom::Var(result)) = end
            && let Some((_, expr)) = lets.pop_if(|(var, _)| *var == result)
        {
            end = expr;
        }
        Ok(AnfBlock::new(lets, end))
    }

    fn collect<T>(
        &mut self,
        build: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(Vec<(Local, AnfExpr)>, T)> {
        let outer = std::mem::take(&mut self.lets);
        let end = grow(|| build(self))?;
        Ok((std::mem::replace(&mut self.lets, outer), end))
    }

    fn branch(&mut self, env: EnvId, term: &'a Term) -> Result<Deep<AnfBlock>> {
        self.block(|this| this.atom(env, term).map(AnfExpr::Atom))
            .map(Deep::new)
    }

    fn loop_body(&mut self, env: EnvId, term: &'a Term) -> Result<Deep<AnfBlock>> {
        self.block(|this| this.value(env, term).map(|_| AnfExpr::Atom(Atom::UNIT)))
            .map(Deep::new)
    }

    fn atom(&mut self, env: EnvId, term: &'a Term) -> Result<Atom> {
        let value = self.value(env, term)?;
        self.reify(value)
    }

    fn atoms(&mut self, env: EnvId, terms: &'a [Term]) -> Result<Vec<Atom>> {
        terms.iter().map(|term| self.atom(env, term)).collect()
    }

    fn value(&mut self, env: EnvId, term: &'a Term) -> Result<SymbolicValue> {
        self.work += 1;
        if self.work / 8 > self.budget {
            return Err(Refusal::TooLarge);
        }
        grow(|| match term.kind() {
            Kind::Literal(literal) => Ok(SymbolicValue::Atom(Atom::Literal(literal.clone()))),
            Kind::Table(table) => self.computed(env, term, |this| {
                let index = this.program.tables.len();
                this.program.tables.push(table.clone());
                Ok(AnfExpr::Op(AnfOp::Table(index), Vec::new()))
            }),
            Kind::Var(var) => self.variable(env, var, term),
            Kind::Global(global) => {
                let ty = self.type_of(env, term)?;
                match global.prim() {
                    Some(prim) => Ok(self.know(ty, prim.arity(), KnownCallee::Prim(prim))),
                    None => self.library_value(global.name(), ty),
                }
            }
            Kind::External(external) => {
                let ty = self.type_of(env, term)?;
                self.external(&external.name, ty)
            }
            Kind::Fun(_) => self.lambda(env, term),
            Kind::Apply(..) => self.application(env, term),
            Kind::Let(bindings, body) => self
                .define(env, bindings)
                .and_then(|()| self.value(env, body)),
            Kind::LetRec(group, body) => {
                self.define_group(env, group);
                self.value(env, body)
            }
            Kind::Seq(first, second) => {
                self.value(env, first).and_then(|_| self.value(env, second))
            }
            Kind::Match(subject, arms) => {
                let subject = self.value(env, subject)?;
                self.select(env, subject, arms)
            }
            Kind::If(condition, then, otherwise) => self.computed(env, term, |this| {
                let (condition, then) = (this.atom(env, condition)?, this.branch(env, then)?);
                let otherwise = otherwise
                    .as_ref()
                    .map(|otherwise| this.branch(env, otherwise))
                    .transpose()?;
                Ok(AnfExpr::If(
                    condition,
                    then,
                    otherwise.unwrap_or_else(|| constant(Literal::Unit)),
                ))
            }),
            Kind::And(left, right) => self.computed(env, term, |this| {
                Ok(AnfExpr::If(
                    this.atom(env, left)?,
                    this.branch(env, right)?,
                    constant(Literal::Bool(false)),
                ))
            }),
            Kind::Or(left, right) => self.computed(env, term, |this| {
                Ok(AnfExpr::If(
                    this.atom(env, left)?,
                    constant(Literal::Bool(true)),
                    this.branch(env, right)?,
                ))
            }),
            Kind::While(condition, body) => self.computed(env, term, |this| {
                let (lets, condition) = this.collect(|this| this.atom(env, condition))?;
                Ok(AnfExpr::While(
                    Deep::new(AnfBlock::new(lets, AnfExpr::Atom(condition))),
                    this.loop_body(env, body)?,
                ))
            }),
            Kind::For(index, first, way, last, body) => self.computed(env, term, |this| {
                this.count(env, index.as_ref(), [first, last], *way, body)
            }),
            Kind::Tuple(parts) => {
                let (ty, parts) = (self.type_of(env, term)?, self.atoms(env, parts)?);
                Ok(SymbolicValue::Atom(self.product(ty, parts)))
            }
            Kind::Array(elements) => self.computed(env, term, |this| {
                Ok(AnfExpr::Op(AnfOp::Array, this.atoms(env, elements)?))
            }),
            Kind::Construct(ctor, fields) if *ctor.decl() == Decl::list() && !fields.is_empty() => {
                self.list(env, term).map(SymbolicValue::Atom)
            }
            Kind::Construct(ctor, fields) => self.computed(env, term, |this| {
                Ok(AnfExpr::Op(
                    AnfOp::Build(ctor.index()),
                    this.atoms(env, fields)?,
                ))
            }),
            Kind::Record(_, base, fields) => {
                let ty = self.type_of(env, term)?;
                self.record(env, ty, base.as_ref(), fields)
                    .map(SymbolicValue::Atom)
            }
            Kind::Field(record, _, index) => {
                let record = self.atom(env, record)?;
                Ok(SymbolicValue::Atom(self.field(&record, *index)))
            }
            Kind::SetField(record, _, index, value) => self.computed(env, term, |this| {
                let record = this.atom(env, record)?;
                Ok(AnfExpr::Op(
                    AnfOp::Prim(Prim::Assign),
                    vec![this.part(&record, *index), this.atom(env, value)?],
                ))
            }),
            Kind::Quote(_) | Kind::Splice(..) => Err(Refusal::Staged),
            Kind::GhostFun(..) | Kind::GhostApp(..) => Err(GHOST),
        })
    }

    /// Gives the expression that `build` makes for `term` a variable.
    fn computed(
        &mut self,
        env: EnvId,
        term: &Term,
        build: impl FnOnce(&mut Self) -> Result<AnfExpr>,
    ) -> Result<SymbolicValue> {
        let (ty, expr) = (self.type_of(env, term)?, build(self)?);
        Ok(SymbolicValue::Atom(self.emit(ty, expr)))
    }

    fn application(&mut self, env: EnvId, term: &'a Term) -> Result<SymbolicValue> {
        let Spine {
            head, arguments, ..
        } = Spine::of(term);
        let (mut function, rest) = match (head.kind(), &arguments[..]) {
            // Lowering the library's `|>` would give its argument a variable of its own in the
            // Rust.
            (Kind::Global(global), [Argument::Term(arg), Argument::Term(function), rest @ ..])
                if &**global.name() == "|>" =>
            {
                let (arg, function) = (self.value(env, arg)?, self.value(env, function)?);
                (self.apply(function, arg)?, rest)
            }
            (_, all) => (self.value(env, head)?, all),
        };
        for argument in rest {
            let Argument::Term(arg) = argument else {
                return Err(GHOST);
            };
            let arg = self.value(env, arg)?;
            function = self.apply(function, arg)?;
        }
        Ok(function)
    }

    fn count(
        &mut self,
        env: EnvId,
        index: Option<&Var>,
        [first, last]: [&'a Term; 2],
        way: Direction,
        body: &'a Term,
    ) -> Result<AnfExpr> {
        let (first, last) = (self.atom(env, first)?, self.atom(env, last)?);
        let var = self.program.fresh(None, MonoType::INT);
        if let Some(index) = index {
            self.name(env, index, SymbolicValue::Atom(Atom::Var(var)));
        }
        Ok(AnfExpr::For(
            var,
            first,
            way,
            last,
            self.loop_body(env, body)?,
        ))
    }

    /// `a :: b :: rest`, in one piece if it ends in `[]`.
    fn list(&mut self, env: EnvId, mut rest: &'a Term) -> Result<Atom> {
        let (ty, mut elements) = (self.type_of(env, rest)?, Vec::new());
        while let Kind::Construct(_, parts) = rest.kind() {
            let [first, others] = &parts[..] else {
                return Ok(self.emit(ty, AnfExpr::Op(AnfOp::List, elements)));
            };
            elements.push(self.atom(env, first)?);
            rest = others;
        }
        let rest = self.atom(env, rest)?;
        Ok(elements.into_iter().rfold(rest, |rest, first| {
            self.emit(ty, AnfExpr::Op(AnfOp::Build(1), vec![first, rest]))
        }))
    }

    /// A tuple or record. Its parts are remembered, so one that is only taken apart is never built.
    fn product(&mut self, ty: MonoType, parts: Vec<Atom>) -> Atom {
        let whole = self.emit(ty, AnfExpr::Op(AnfOp::Build(0), parts.clone()));
        self.parts.extend(whole.var().map(|var| (var, parts)));
        whole
    }

    fn record(
        &mut self,
        env: EnvId,
        ty: MonoType,
        base: Option<&'a Term>,
        given: &'a [(usize, Term)],
    ) -> Result<Atom> {
        let base = base.map(|base| self.atom(env, base)).transpose()?;
        let mut values = FxHashMap::default();
        for (index, value) in given {
            values.insert(*index, self.atom(env, value)?);
        }
        let mut parts = Vec::new();
        for (index, field) in self.program.types.cases(ty)[0]
            .clone()
            .into_iter()
            .enumerate()
        {
            let value = values
                .remove(&index)
                .or_else(|| Some(self.field(base.as_ref()?, index)));
            let value = value.ok_or(Refusal::Internal("a record lacks a field"))?;
            parts.push(if self.is_mutable(ty, index) {
                self.prim(field, Prim::Ref, vec![value])
            } else {
                value
            });
        }
        Ok(self.product(ty, parts))
    }

    fn is_mutable(&self, ty: MonoType, index: usize) -> bool {
        let shape = self.program.types.kind(ty);
        matches!(shape, MonoKind::Declared(decl, _) if decl.definition().cases[0].fields[index].mutable)
    }

    /// A part of a tuple or record as it is stored: the cell, if it is mutable.
    fn part(&mut self, whole: &Atom, index: usize) -> Atom {
        if let Some(parts) = whole.var().and_then(|var| self.parts.get(&var)) {
            return parts[index].clone();
        }
        let ty = self.program.types.cases(self.program.type_of(whole))[0][index];
        self.emit(ty, AnfExpr::Op(AnfOp::Part(index), vec![whole.clone()]))
    }

    /// The present value of a part of a tuple or record.
    fn field(&mut self, whole: &Atom, index: usize) -> Atom {
        let part = self.part(whole, index);
        if !self.is_mutable(self.program.type_of(whole), index) {
            return part;
        }
        let ty = self.program.types.element(self.program.type_of(&part));
        self.prim(ty, Prim::Deref, vec![part])
    }

    /// Gives `var` its value, and the value a name if it has none.
    fn name(&mut self, env: EnvId, var: &Var, value: SymbolicValue) {
        self.suggest_name(&value, &var.name);
        self.envs[env.0]
            .vars
            .insert(var.id, Denotation::Value(value));
    }

    fn suggest_name(&mut self, value: &SymbolicValue, name: &Name) {
        let slot = match value {
            SymbolicValue::Atom(Atom::Var(var)) => &mut self.program.vars[var.0].name,
            SymbolicValue::Known(known) => &mut self.known[known.0].name,
            SymbolicValue::Atom(Atom::Literal(_)) => return,
        };
        slot.get_or_insert_with(|| name.clone());
    }
}
