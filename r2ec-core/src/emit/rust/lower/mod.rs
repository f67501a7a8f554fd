//! From a typed program to first-order code, by evaluating it symbolically.
//!
//! A term becomes a [`SymbolicValue`]: an atom that holds it at run time, or a function that is known now. Applying
//! a known function to all its arguments is a direct call, and it becomes a closure only where an atom
//! is needed. A polymorphic definition is lowered afresh at each type at which it is used, and a function
//! afresh for the known functions that it is given, so `List.iter (fun x -> ...)` makes no closure.
//! Functions may still mention the variables of those around them.

mod function;
mod pattern;
mod scope;

use rustc_hash::FxHashMap;

use self::function::{KnownCallee, KnownFunction, KnownId};
use self::scope::{DeferredDefinition, Denotation, EnvId, Environment};
use super::ir::{AnfBlock, AnfExpr, AnfOp, AnfProgram, Atom, FnId, Local};
use super::refusal::{Refusal, Result};
use super::types::{MonoKind, MonoType, MonoTypes};
use crate::explicit::{self, Binder, Kind, Shaped, VarId};
use crate::literal::{Direction, Literal};
use crate::name::Name;
use crate::prim::Prim;
use crate::stack::{Deep, grow};
use crate::types::{Decl, Type};

type Term = explicit::Term<Type>;

/// The definitions of the library values that a program needs.
pub(super) type Sources = FxHashMap<Name, Shaped>;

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
    frames: Vec<Environment>,
    generics: Vec<DeferredDefinition<'a>>,
    library: FxHashMap<Name, (EnvId, VarId)>,
    externals: FxHashMap<(Name, MonoType), SymbolicValue>,
    known: Vec<KnownFunction<'a>>,
    /// A function for each choice of its known arguments.
    instances: FxHashMap<(KnownId, Vec<Option<KnownId>>), FnId>,
    /// The parts of the tuples and records that were built in sight.
    parts: FxHashMap<Local, Vec<Atom>>,
    /// Terms lowered so far.
    work: u64,
    /// Past this much work nothing more is specialised, and past several times as much the code is refused.
    budget: u64,
}

/// `shaped`, which has `size` nodes, as a function of all the arguments of its type.
pub(super) fn lower(shaped: &Shaped, sources: &Sources, size: u64) -> Result<AnfProgram> {
    let program = AnfProgram {
        types: MonoTypes::new(),
        vars: Vec::new(),
        functions: Vec::new(),
        entry: FnId(0),
        inputs: Vec::new(),
        externals: Vec::new(),
    };
    let mut lowering = AnfLowering {
        program,
        sources,
        lets: Vec::new(),
        frames: Vec::new(),
        generics: Vec::new(),
        library: FxHashMap::default(),
        externals: FxHashMap::default(),
        known: Vec::new(),
        instances: FxHashMap::default(),
        parts: FxHashMap::default(),
        work: 0,
        budget: size.saturating_mul(6).saturating_add(50_000),
    };
    lowering.entry(shaped)?;
    Ok(lowering.program)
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

    /// Collects what `build` emits. A last variable that is only the result goes, which exposes tail calls.
    fn block(&mut self, build: impl FnOnce(&mut Self) -> Result<AnfExpr>) -> Result<AnfBlock> {
        let (mut lets, mut end) = self.collect(build)?;
        if let AnfExpr::Atom(Atom::Var(result)) = end
            && let Some((_, expr)) = lets.pop_if(|(var, _)| *var == result)
        {
            end = expr;
        }
        Ok(AnfBlock::new(lets, end))
    }

    fn collect<T>(&mut self, build: impl FnOnce(&mut Self) -> Result<T>) -> Result<(Vec<(Local, AnfExpr)>, T)> {
        let outer = std::mem::take(&mut self.lets);
        let end = grow(|| build(self))?;
        Ok((std::mem::replace(&mut self.lets, outer), end))
    }

    fn branch(&mut self, frame: EnvId, term: &'a Term) -> Result<Deep<AnfBlock>> {
        self.block(|this| this.atom(frame, term).map(AnfExpr::Atom)).map(Deep::new)
    }

    fn loop_body(&mut self, frame: EnvId, term: &'a Term) -> Result<Deep<AnfBlock>> {
        self.block(|this| this.value(frame, term).map(|_| AnfExpr::Atom(Atom::UNIT))).map(Deep::new)
    }

    fn atom(&mut self, frame: EnvId, term: &'a Term) -> Result<Atom> {
        let value = self.value(frame, term)?;
        self.reify(value)
    }

    fn atoms(&mut self, frame: EnvId, terms: &'a [Term]) -> Result<Vec<Atom>> {
        terms.iter().map(|term| self.atom(frame, term)).collect()
    }

    fn value(&mut self, frame: EnvId, term: &'a Term) -> Result<SymbolicValue> {
        self.work += 1;
        if self.work / 8 > self.budget {
            return Err(Refusal::TooLarge);
        }
        let term = term.core();
        grow(|| match &*term.kind {
            Kind::Var(var, args) => self.variable(frame, *var, args),
            Kind::Global(global, _) => {
                let ty = self.resolve(frame, &term.note)?;
                match global.prim() {
                    Some(prim) => Ok(self.know(ty, prim.arity(), KnownCallee::Prim(prim))),
                    None => self.library_value(global.name(), ty),
                }
            }
            Kind::External(external) => {
                let ty = self.resolve(frame, &term.note)?;
                self.external(&external.name, ty)
            }
            Kind::Fun(..) => self.lambda(frame, term),
            Kind::Apply(function, arg) => {
                let (function, arg) = (self.value(frame, function)?, self.value(frame, arg)?);
                self.apply(function, arg)
            }
            Kind::Pipe(_, arg, function) => {
                let (arg, function) = (self.value(frame, arg)?, self.value(frame, function)?);
                self.apply(function, arg)
            }
            Kind::Let(bindings, body) => self.define(frame, bindings).and_then(|()| self.value(frame, body)),
            Kind::LetRec(group, body) => {
                self.define_group(frame, group);
                self.value(frame, body)
            }
            Kind::Seq(first, second) => self.value(frame, first).and_then(|_| self.value(frame, second)),
            Kind::Match(subject, arms) => {
                let subject = self.value(frame, subject)?;
                self.select(frame, subject, arms)
            }
            _ => self.data(frame, term).map(SymbolicValue::Atom),
        })
    }

    /// The forms whose value is never a known function.
    fn data(&mut self, frame: EnvId, term: &'a Term) -> Result<Atom> {
        let constant = |literal| Deep::new(AnfBlock::of(AnfExpr::Atom(Atom::Literal(literal))));
        let ty = self.resolve(frame, &term.note)?;
        let expr = match &*term.kind {
            Kind::Literal(literal) => return Ok(Atom::Literal(literal.clone())),
            Kind::If(condition, then, otherwise) => {
                let (condition, then) = (self.atom(frame, condition)?, self.branch(frame, then)?);
                let otherwise = otherwise.as_ref().map(|otherwise| self.branch(frame, otherwise)).transpose()?;
                AnfExpr::If(condition, then, otherwise.unwrap_or_else(|| constant(Literal::Unit)))
            }
            Kind::And(a, b) => {
                AnfExpr::If(self.atom(frame, a)?, self.branch(frame, b)?, constant(Literal::Bool(false)))
            }
            Kind::Or(a, b) => AnfExpr::If(self.atom(frame, a)?, constant(Literal::Bool(true)), self.branch(frame, b)?),
            Kind::While(condition, body) => {
                let (lets, condition) = self.collect(|this| this.atom(frame, condition))?;
                AnfExpr::While(Deep::new(AnfBlock::new(lets, AnfExpr::Atom(condition))), self.loop_body(frame, body)?)
            }
            Kind::For(index, first, way, last, body) => {
                self.count(frame, index.as_deref(), [first, last], *way, body)?
            }
            Kind::Ref(content) => AnfExpr::Op(AnfOp::Prim(Prim::Ref), vec![self.atom(frame, content)?]),
            Kind::Deref(cell) => AnfExpr::Op(AnfOp::Prim(Prim::Deref), vec![self.atom(frame, cell)?]),
            Kind::Assign(cell, value) => {
                AnfExpr::Op(AnfOp::Prim(Prim::Assign), vec![self.atom(frame, cell)?, self.atom(frame, value)?])
            }
            Kind::Array(_, parts) => AnfExpr::Op(AnfOp::Array, self.atoms(frame, parts)?),
            Kind::Construct(_, ctor, parts) if *ctor.decl() == Decl::list() && !parts.is_empty() => {
                return self.list(frame, ty, term);
            }
            Kind::Construct(_, ctor, parts) => AnfExpr::Op(AnfOp::Build(ctor.index()), self.atoms(frame, parts)?),
            Kind::Tuple(parts) => return self.atoms(frame, parts).map(|parts| self.product(ty, parts)),
            Kind::Record(_, base, fields) => return self.record(frame, ty, base.as_ref(), fields),
            Kind::Field(record, _, index) => return self.atom(frame, record).map(|record| self.field(&record, *index)),
            Kind::SetField(record, _, index, value) => {
                let record = self.atom(frame, record)?;
                AnfExpr::Op(AnfOp::Prim(Prim::Assign), vec![self.part(&record, *index), self.atom(frame, value)?])
            }
            _ => return Err(Refusal::Staged),
        };
        Ok(self.emit(ty, expr))
    }

    fn count(
        &mut self,
        frame: EnvId,
        index: Option<&Binder>,
        [first, last]: [&'a Term; 2],
        way: Direction,
        body: &'a Term,
    ) -> Result<AnfExpr> {
        let (first, last) = (self.atom(frame, first)?, self.atom(frame, last)?);
        let var = self.program.fresh(None, MonoType::INT);
        if let Some(index) = index {
            self.name(frame, index, SymbolicValue::Atom(Atom::Var(var)));
        }
        Ok(AnfExpr::For(var, first, way, last, self.loop_body(frame, body)?))
    }

    /// `a :: b :: rest`, in one piece if it ends in `[]`.
    fn list(&mut self, frame: EnvId, ty: MonoType, mut rest: &'a Term) -> Result<Atom> {
        let mut elements = Vec::new();
        while let Kind::Construct(_, _, parts) = &*rest.core().kind {
            let [first, others] = &parts[..] else { return Ok(self.emit(ty, AnfExpr::Op(AnfOp::List, elements))) };
            elements.push(self.atom(frame, first)?);
            rest = others;
        }
        let rest = self.atom(frame, rest)?;
        Ok(elements
            .into_iter()
            .rfold(rest, |rest, first| self.emit(ty, AnfExpr::Op(AnfOp::Build(1), vec![first, rest]))))
    }

    /// A tuple or record. Its parts are remembered, so one that is only taken apart is never built.
    fn product(&mut self, ty: MonoType, parts: Vec<Atom>) -> Atom {
        let whole = self.emit(ty, AnfExpr::Op(AnfOp::Build(0), parts.clone()));
        self.parts.extend(whole.var().map(|var| (var, parts)));
        whole
    }

    fn record(
        &mut self,
        frame: EnvId,
        ty: MonoType,
        base: Option<&'a Term>,
        given: &'a [(usize, Term)],
    ) -> Result<Atom> {
        let base = base.map(|base| self.atom(frame, base)).transpose()?;
        let mut values = FxHashMap::default();
        for (index, value) in given {
            values.insert(*index, self.atom(frame, value)?);
        }
        let mut parts = Vec::new();
        for (index, field) in self.program.types.cases(ty)[0].clone().into_iter().enumerate() {
            let value = values.remove(&index).or_else(|| Some(self.field(base.as_ref()?, index)));
            let value = value.ok_or(Refusal::Internal("a record lacks a field"))?;
            parts.push(if self.is_mutable(ty, index) { self.prim(field, Prim::Ref, vec![value]) } else { value });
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

    /// Gives `binder` its value, and the value a name if it has none.
    fn name(&mut self, frame: EnvId, binder: &Binder, value: SymbolicValue) {
        self.suggest_name(&value, &binder.name);
        self.frames[frame.0].vars.insert(binder.var, Denotation::Value(value));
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
