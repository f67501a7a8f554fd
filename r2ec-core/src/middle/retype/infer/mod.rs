//! The typing rule of each form of term and pattern.
//!
//! A node that is shared is visited once for each occurrence, because it may have a different type,
//! and its variables a different meaning, at each.

mod bindings;
mod calls;
mod data;
mod observer;
mod patterns;

use rustc_hash::FxHashMap;

pub(super) use self::observer::Observer;
use super::allowance::{Allowance, Result, RetypeError};
use super::store::{DeclId, IndexRun, TypeHead, TypeId, TypeIds, TypeStore};
use crate::erased::{Arm, Kind, Term, Var};
use crate::stack::grow;
use crate::types::{Base, Ctor};

/// The stack that one level of nesting is taken to need.
const FRAME_BYTES: usize = 512;

/// What is known of a variable in scope.
#[derive(Clone, Copy)]
struct VariableType {
    ty: TypeId,
    parameters: IndexRun,
    /// Whether its value is a `GhostFun`.
    takes_ghosts: bool,
}

#[derive(Clone, Copy)]
struct Inferred {
    ty: TypeId,
    /// Whether a `let` may generalise it. This is true of all that the kernel counts as values.
    is_value: bool,
}

/// A case of a declared type, and the arguments of that type.
struct CaseInstance<'t> {
    ctor: &'t Ctor,
    decl: DeclId,
    args: TypeIds,
}

pub(super) struct Inference<'t, O> {
    pub store: TypeStore,
    pub observer: O,
    scope: FxHashMap<u64, VariableType>,
    /// The variables in scope, innermost last, each with the meaning that it hides.
    shadowed: Vec<(u64, Option<VariableType>)>,
    /// The variables of the patterns being inferred, which are not in scope yet.
    pending: Vec<(&'t Var, VariableType)>,
    /// The `let`s and `;`s that are waiting for the type of their last part.
    waiting: Vec<&'t Term>,
    depth: usize,
    /// The greatest depth, and the most variables in scope, that have been paid for.
    paid_depth: usize,
    paid_variables: usize,
}

impl VariableType {
    fn monomorphic(ty: TypeId) -> Self {
        Self {
            ty,
            parameters: IndexRun::default(),
            takes_ghosts: false,
        }
    }
}

fn takes_ghosts(value: &Term) -> bool {
    matches!(value.kind(), Kind::GhostFun(..))
}

impl<'t, O: Observer> Inference<'t, O> {
    pub fn new(allowance: Allowance, observer: O) -> Result<Self> {
        let (scope, shadowed, pending, waiting) = Default::default();
        let store = TypeStore::new(allowance)?;
        Ok(Self {
            store,
            observer,
            scope,
            shadowed,
            pending,
            waiting,
            depth: 0,
            paid_depth: 0,
            paid_variables: 0,
        })
    }

    pub fn type_of(&mut self, term: &'t Term) -> Result<TypeId> {
        self.infer(term).map(|inferred| inferred.ty)
    }

    /// Requires `term` to have the type `expected`, and says whether it is a value.
    fn check(&mut self, term: &'t Term, expected: TypeId) -> Result<bool> {
        let Inferred { ty, is_value } = self.infer(term)?;
        self.store.unify(ty, expected).map(|()| is_value)
    }

    fn observe(&mut self, term: &Term, ty: TypeId) -> Result<()> {
        self.observer.node(&mut self.store.allowance, term, ty)
    }

    #[inline]
    fn descend<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.store.allowance.step()?;
        self.depth += 1;
        if self.depth > self.paid_depth {
            self.paid_depth = self.depth;
            self.store.allowance.take(FRAME_BYTES)?;
        }
        let result = grow(|| work(self));
        self.depth -= 1;
        result
    }

    fn infer(&mut self, term: &'t Term) -> Result<Inferred> {
        let inferred = self.descend(|this| this.rule(term))?;
        self.observe(term, inferred.ty).map(|()| inferred)
    }

    fn rule(&mut self, term: &'t Term) -> Result<Inferred> {
        let mut is_value = false;
        let ty = match term.kind() {
            Kind::Literal(literal) => {
                is_value = true;
                TypeId::base(Base::of_literal(literal))
            }
            Kind::Table(table) => {
                is_value = true;
                self.table(table)?
            }
            Kind::Var(_) | Kind::Global(_) | Kind::External(_) => {
                is_value = true;
                self.name(term, None)?
            }
            Kind::GhostApp(name, _) if O::READS_AS_PRINTED => return self.infer(name),
            Kind::GhostApp(name, reps) => {
                is_value = true;
                self.ghost_application(name, reps)?
            }
            Kind::GhostFun(_, body) => return self.infer(body),
            Kind::Fun(arms) => {
                is_value = true;
                let parameter = self.store.unknown()?;
                let result = self.arms(parameter, arms)?;
                self.observer
                    .function(&mut self.store.allowance, term, [parameter, result])?;
                self.store.known(TypeHead::Fun, &[parameter, result])?
            }
            Kind::Apply(function, args) => self.application(function, args)?,
            Kind::Let(..) | Kind::LetRec(..) | Kind::Seq(..) => return self.chain(term),
            Kind::If(condition, then, otherwise) => {
                self.check(condition, TypeId::BOOL)?;
                let ty = self.type_of(then)?;
                match otherwise {
                    Some(otherwise) => _ = self.check(otherwise, ty)?,
                    None => self.store.unify(ty, TypeId::UNIT)?,
                }
                ty
            }
            Kind::And(left, right) | Kind::Or(left, right) => {
                self.check(left, TypeId::BOOL)?;
                self.check(right, TypeId::BOOL)?;
                TypeId::BOOL
            }
            Kind::Match(subject, arms) => {
                let subject = self.type_of(subject)?;
                self.arms(subject, arms)?
            }
            Kind::While(condition, body) => {
                self.check(condition, TypeId::BOOL)?;
                self.infer(body)?;
                TypeId::UNIT
            }
            Kind::For(index, first, _, last, body) => {
                self.for_loop(index.as_ref(), [first, last], body)?
            }
            Kind::Tuple(parts) => return self.tuple(parts),
            Kind::Array(elements) => {
                is_value = elements.is_empty();
                let element = self.store.unknown()?;
                elements
                    .iter()
                    .try_for_each(|own| self.check(own, element).map(drop))?;
                self.store.known(TypeHead::Array, &[element])?
            }
            Kind::Construct(ctor, fields) => return self.construct(ctor, fields),
            Kind::Record(ctor, base, fields) => return self.record(ctor, base.as_ref(), fields),
            Kind::Field(record, ctor, index) => self.field(record, ctor, *index)?,
            Kind::SetField(record, ctor, index, value) => {
                let field = self.field(record, ctor, *index)?;
                self.check(value, field)?;
                TypeId::UNIT
            }
            Kind::Quote(body) => {
                is_value = true;
                let result = if O::READS_AS_PRINTED {
                    self.type_of(body)?
                } else {
                    self.splices(body, 1)?;
                    self.store.unknown()?
                };
                self.store.known(TypeHead::Code, &[result])?
            }
            Kind::Splice(_, code) => {
                let code = self.type_of(code)?;
                self.store.expect(code, TypeHead::Code, 1)?[0]
            }
        };
        Ok(Inferred { ty, is_value })
    }

    /// Infers the splices in `term` that run now. It stands `level` quotations deep.
    fn splices(&mut self, term: &'t Term, level: u32) -> Result<()> {
        let inside = match term.kind() {
            Kind::Quote(_) => level + 1,
            Kind::Splice(depth, code) if *depth >= level => {
                let code = self.type_of(code)?;
                return self.store.expect(code, TypeHead::Code, 1).map(drop);
            }
            Kind::Splice(depth, _) => level - depth,
            _ => level,
        };
        self.descend(|this| {
            let mut result = Ok(());
            term.kind()
                .for_each_child(|child| result = result.and_then(|()| this.splices(child, inside)));
            result
        })
    }

    /// The one type that all the arms have.
    fn arms(&mut self, subject: TypeId, arms: &'t [Arm]) -> Result<TypeId> {
        let (first, height, mut result) = (self.pending.len(), self.shadowed.len(), None);
        for Arm {
            pattern,
            guard,
            body,
            ..
        } in arms
        {
            self.pattern(pattern, subject)?;
            self.bind_pending(first)?;
            if let Some(guard) = guard {
                self.check(guard, TypeId::BOOL)?;
            }
            let ty = self.type_of(body)?;
            self.store.unify(ty, *result.get_or_insert(ty))?;
            self.unwind(height);
        }
        result.ok_or(RetypeError::Clash)
    }

    fn for_loop(
        &mut self,
        index: Option<&Var>,
        limits: [&'t Term; 2],
        body: &'t Term,
    ) -> Result<TypeId> {
        limits
            .into_iter()
            .try_for_each(|limit| self.check(limit, TypeId::INT).map(drop))?;
        let height = self.shadowed.len();
        if let Some(index) = index {
            self.bind(index, VariableType::monomorphic(TypeId::INT))?;
        }
        self.infer(body)?;
        self.unwind(height);
        Ok(TypeId::UNIT)
    }
}
