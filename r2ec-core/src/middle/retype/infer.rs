//! The typing rule of each form of term and pattern.
//!
//! A node that is shared is visited once for each occurrence, because it may have a different type,
//! and its variables a different meaning, at each.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::allowance::{Allowance, Result, RetypeError, table_entry};
use super::store::{DeclId, IndexRun, TypeHead, TypeId, TypeIds, TypeStore};
use crate::erased::{Arm, Binding, Global, Kind, Pattern, PatternKind, Term, TypeRep, Var};
use crate::literal::Literal;
use crate::stack::grow;
use crate::types::{Base, Ctor, Type, TypeKind, TypeParam};

/// The stack that one level of nesting is taken to need.
const FRAME_BYTES: usize = 512;

/// Is told what inference finds. The types are not final until inference ends.
pub(super) trait Observer {
    /// Whether to see what a reader of the term's text would: all that is quoted, and no ghosts.
    const READS_AS_PRINTED: bool = false;

    /// Whether it needs the type of a primitive that is directly applied.
    const SEES_OPERATORS: bool = false;

    /// This occurrence of `term` has the type `ty`.
    fn node(&mut self, allowance: &mut Allowance, term: &Term, ty: TypeId) -> Result<()>;

    /// This occurrence of the `Fun` node `term` has these types for its parameter and its result.
    fn function(
        &mut self,
        _allowance: &mut Allowance,
        _term: &Term,
        _types: [TypeId; 2],
    ) -> Result<()> {
        Ok(())
    }

    /// This occurrence of a pattern binds `var` to a `ty`.
    fn binder(&mut self, _allowance: &mut Allowance, _var: &Var, _ty: TypeId) -> Result<()> {
        Ok(())
    }

    /// The `let` or `let rec` that defines `var` gives it these type parameters.
    fn definition(&mut self, _var: &Var, _parameters: IndexRun) {}

    /// The variable `term` is used with the consecutive types from `first` on for its parameters.
    fn instance(&mut self, _term: &Term, _first: TypeId, _count: u32) {}
}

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

pub(super) fn base_of(literal: &Literal) -> Base {
    match literal {
        Literal::Unit => Base::Unit,
        Literal::Bool(_) => Base::Bool,
        Literal::Int(_) => Base::Int,
        Literal::Float(_) => Base::Float,
        Literal::Char(_) => Base::Char,
        Literal::String(_) => Base::String,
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
                TypeId::base(base_of(literal))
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

    /// A variable, global or external, and the types for its ghosts if it is given them.
    ///
    /// Until a definition that takes ghosts has them, it is a function of them whatever its type
    /// says. Nothing is claimed about such a use.
    fn name(&mut self, term: &'t Term, reps: Option<&[TypeRep]>) -> Result<TypeId> {
        let reps = if O::READS_AS_PRINTED {
            Some(&[][..])
        } else {
            reps
        };
        match term.kind() {
            Kind::Var(var) => match self.scope.get(&var.id) {
                Some(meaning) if meaning.takes_ghosts && reps.is_none() => self.store.unknown(),
                Some(meaning) if meaning.parameters.len == 0 => Ok(meaning.ty),
                Some(&VariableType { ty, parameters, .. }) => {
                    self.observer
                        .instance(term, self.store.next(), parameters.len);
                    self.store.instantiate(ty, parameters)
                }
                None => self.store.unknown(),
            },
            Kind::Global(global) => {
                let scheme = global.scheme();
                let is_function = matches!(scheme.ty.kind(), TypeKind::Fun(..));
                if !is_function && reps.is_none() && scheme.params.iter().any(TypeParam::is_data) {
                    return self.store.unknown();
                }
                let args = self.type_arguments(global, reps.unwrap_or_default())?;
                self.part_of_scheme(&scheme.ty, global, &args)
            }
            Kind::External(external) => self.store.import(&external.ty, None, &|_| None),
            _ => self.type_of(term),
        }
    }

    fn ghost_application(&mut self, name: &'t Term, reps: &[TypeRep]) -> Result<TypeId> {
        let ty = self.name(name, Some(reps))?;
        let function = self.store.known(TypeHead::Fun, &[TypeId::UNIT, ty])?;
        self.observe(name, function).map(|()| ty)
    }

    /// A type for each parameter of a global's scheme. `reps` has those of its data parameters.
    fn type_arguments(&mut self, global: &Global, reps: &[TypeRep]) -> Result<TypeIds> {
        let (mut reps, mut args) = (reps.iter(), TypeIds::new());
        for param in &global.scheme().params {
            args.push(match param.is_data().then(|| reps.next()).flatten() {
                Some(rep) => self.store.import(&rep.ty, None, &|_| None)?,
                None => self.store.unknown()?,
            });
        }
        Ok(args)
    }

    #[inline]
    fn part_of_scheme(&mut self, part: &Type, global: &Global, args: &[TypeId]) -> Result<TypeId> {
        let params = &global.scheme().params;
        self.store.import(part, None, &|var| {
            Some(args[params.iter().position(|param| param.var == var)?])
        })
    }

    fn application(&mut self, function: &'t Term, mut args: &'t [Term]) -> Result<TypeId> {
        let mut ty = match function.kind() {
            // Most calls are of operators. Reading their schemes in place makes no type at all.
            Kind::Global(global) if !O::SEES_OPERATORS && global.prim().is_some() => {
                let (type_args, mut rest) =
                    (self.type_arguments(global, &[])?, &global.scheme().ty);
                while let (TypeKind::Fun(parameter, result), [arg, later @ ..]) =
                    (rest.kind(), args)
                {
                    let parameter = self.part_of_scheme(parameter, global, &type_args)?;
                    self.check(arg, parameter)?;
                    (rest, args) = (result, later);
                }
                self.part_of_scheme(rest, global, &type_args)?
            }
            _ => self.type_of(function)?,
        };
        for arg in args {
            let parts = self.store.expect(ty, TypeHead::Fun, 2)?;
            self.check(arg, parts[0])?;
            ty = parts[1];
        }
        Ok(ty)
    }

    /// A run of `let`s and `;`s. Generated code has very long ones, so this does not recurse.
    fn chain(&mut self, mut term: &'t Term) -> Result<Inferred> {
        let (height, first, mut is_value) = (self.shadowed.len(), self.waiting.len(), true);
        loop {
            let rest = match term.kind() {
                Kind::Let(bindings, body) => {
                    is_value &= self.define(bindings)?;
                    body
                }
                Kind::LetRec(group, body) => {
                    self.define_group(group)?;
                    body
                }
                Kind::Seq(first, second) => {
                    self.infer(first)?;
                    is_value = false;
                    second
                }
                _ => break,
            };
            self.store.allowance.push(&mut self.waiting, term)?;
            term = rest;
        }
        let last = self.infer(term)?;
        self.unwind(height);
        // The caller reports the first of them.
        for term in self.waiting.drain(first..).skip(1) {
            self.observer
                .node(&mut self.store.allowance, term, last.ty)?;
        }
        Ok(Inferred {
            ty: last.ty,
            is_value: is_value && last.is_value,
        })
    }

    /// Brings the variables of a `let` into scope, and says whether it only names values.
    fn define(&mut self, bindings: &'t [Binding]) -> Result<bool> {
        let (first, mut names_values) = (self.pending.len(), true);
        for Binding { pattern, value, .. } in bindings {
            let own = self.pending.len();
            self.store.level += 1;
            let Inferred { ty, is_value } = self.infer(value)?;
            match pattern.kind() {
                PatternKind::Var(var) => self
                    .store
                    .allowance
                    .push(&mut self.pending, (var, VariableType::monomorphic(ty)))?,
                _ => self.pattern(pattern, ty)?,
            }
            self.store.level -= 1;
            if is_value {
                self.generalise_pending(own)?;
            } else {
                self.store.limit_level(ty, self.store.level)?;
            }
            self.pending[own..]
                .iter_mut()
                .for_each(|(_, meaning)| meaning.takes_ghosts = takes_ghosts(value));
            names_values &= is_value && matches!(pattern.kind(), PatternKind::Var(_));
        }
        self.bind_pending(first).map(|()| names_values)
    }

    /// Brings the functions of a `let rec` into scope. Inside the group each has only one type.
    fn define_group(&mut self, group: &'t [(Var, Term)]) -> Result<()> {
        let (first, height) = (self.pending.len(), self.shadowed.len());
        self.store.level += 1;
        for (var, value) in group {
            let meaning = VariableType {
                takes_ghosts: takes_ghosts(value),
                ..VariableType::monomorphic(self.store.unknown()?)
            };
            self.store
                .allowance
                .push(&mut self.pending, (var, meaning))?;
            self.bind(var, meaning)?;
        }
        for (index, (_, value)) in group.iter().enumerate() {
            self.check(value, self.pending[first + index].1.ty)?;
        }
        self.store.level -= 1;
        self.unwind(height);
        self.generalise_pending(first)?;
        self.bind_pending(first)
    }

    /// Generalises the pending variables from `first` on. All of them take all the parameters.
    fn generalise_pending(&mut self, first: usize) -> Result<()> {
        let variables = &mut self.pending[first..];
        let parameters = self
            .store
            .generalise(variables.iter().map(|(_, meaning)| meaning.ty))?;
        for (var, meaning) in variables {
            meaning.parameters = parameters;
            self.observer.definition(var, parameters);
        }
        Ok(())
    }

    fn bind_pending(&mut self, first: usize) -> Result<()> {
        for index in first..self.pending.len() {
            let (var, meaning) = self.pending[index];
            self.bind(var, meaning)?;
        }
        self.pending.truncate(first);
        Ok(())
    }

    fn bind(&mut self, var: &Var, meaning: VariableType) -> Result<()> {
        if self.scope.len() >= self.paid_variables {
            self.paid_variables += 1;
            self.store
                .allowance
                .take(table_entry::<(u64, VariableType)>())?;
        }
        let hidden = self.scope.insert(var.id, meaning);
        self.store
            .allowance
            .push(&mut self.shadowed, (var.id, hidden))
    }

    /// Ends the scope of all but the outermost `height` variables.
    fn unwind(&mut self, height: usize) {
        for (id, hidden) in self.shadowed.drain(height..).rev() {
            match hidden {
                Some(meaning) => self.scope.insert(id, meaning),
                None => self.scope.remove(&id),
            };
        }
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

    fn tuple(&mut self, parts: &'t [Term]) -> Result<Inferred> {
        let (mut types, mut is_value) = (TypeIds::new(), true);
        for part in parts {
            let inferred = self.infer(part)?;
            types.push(inferred.ty);
            is_value &= inferred.is_value;
        }
        Ok(Inferred {
            ty: self.store.known(TypeHead::Tuple, &types)?,
            is_value,
        })
    }

    /// Requires `ty` to be the type that `ctor` belongs to.
    fn case(&mut self, ctor: &'t Ctor, ty: TypeId) -> Result<CaseInstance<'t>> {
        let decl = self.store.declared(ctor.decl())?;
        let args = self.store.expect(
            ty,
            TypeHead::Declared(decl),
            ctor.decl().definition().params.len(),
        )?;
        Ok(CaseInstance { ctor, decl, args })
    }

    fn field_type(&mut self, case: &CaseInstance<'_>, index: usize) -> Result<TypeId> {
        let field = case
            .ctor
            .case()
            .fields
            .get(index)
            .ok_or(RetypeError::Clash)?;
        self.store.import(&field.ty, Some(case.decl), &|var| {
            case.args.get(var.0 as usize).copied()
        })
    }

    /// A constructor. It loops along last fields, because a lifted list can be very long.
    fn construct(&mut self, mut ctor: &'t Ctor, mut fields: &'t [Term]) -> Result<Inferred> {
        let ty = self.store.unknown()?;
        let (mut expected, mut is_value) = (ty, true);
        loop {
            let case = self.case(ctor, expected)?;
            let Some((last, others)) = fields.split_last() else {
                break;
            };
            for (index, field) in others.iter().enumerate() {
                let field_type = self.field_type(&case, index)?;
                is_value &= self.check(field, field_type)?;
            }
            expected = self.field_type(&case, others.len())?;
            let Kind::Construct(next, next_fields) = last.kind() else {
                is_value &= self.check(last, expected)?;
                break;
            };
            self.observe(last, expected)?;
            (ctor, fields) = (next, next_fields);
        }
        Ok(Inferred { ty, is_value })
    }

    fn record(
        &mut self,
        ctor: &'t Ctor,
        base: Option<&'t Term>,
        given: &'t [(usize, Term)],
    ) -> Result<Inferred> {
        let (ty, declared) = (self.store.unknown()?, &ctor.case().fields);
        let case = self.case(ctor, ty)?;
        let mut is_value = base.is_none() && declared.iter().all(|field| !field.mutable);
        let mut is_kept: SmallVec<[bool; 16]> = SmallVec::from_elem(true, declared.len());
        for (index, value) in given {
            let field_type = self.field_type(&case, *index)?;
            is_value &= self.check(value, field_type)?;
            is_kept[*index] = false;
        }
        if let Some(base) = base {
            // An update may change the type's arguments. Only the fields that it keeps must agree.
            let base = self.type_of(base)?;
            let base = self.case(ctor, base)?;
            for index in
                (0..declared.len()).filter(|&index| is_kept[index] && declared[index].ty.has_var())
            {
                let (old, new) = (
                    self.field_type(&base, index)?,
                    self.field_type(&case, index)?,
                );
                self.store.unify(old, new)?;
            }
        }
        Ok(Inferred { ty, is_value })
    }

    fn field(&mut self, record: &'t Term, ctor: &'t Ctor, index: usize) -> Result<TypeId> {
        let record = self.type_of(record)?;
        let case = self.case(ctor, record)?;
        self.field_type(&case, index)
    }

    /// Requires `pattern` to match values of type `ty`, and adds its variables to the pending ones.
    fn pattern(&mut self, pattern: &'t Pattern, ty: TypeId) -> Result<()> {
        self.descend(|this| match pattern.kind() {
            PatternKind::Any => Ok(()),
            PatternKind::Var(var) => this.pattern_variable(var, ty),
            PatternKind::As(inner, var) => {
                this.pattern_variable(var, ty)?;
                this.pattern(inner, ty)
            }
            PatternKind::Literal(literal) => this.store.unify(ty, TypeId::base(base_of(literal))),
            PatternKind::CharRange(..) => this.store.unify(ty, TypeId::base(Base::Char)),
            PatternKind::Tuple(parts) => {
                let types = this.store.expect(ty, TypeHead::Tuple, parts.len())?;
                parts
                    .iter()
                    .zip(types)
                    .try_for_each(|(part, ty)| this.pattern(part, ty))
            }
            PatternKind::Array(elements) => {
                let element = this.store.expect(ty, TypeHead::Array, 1)?[0];
                elements
                    .iter()
                    .try_for_each(|own| this.pattern(own, element))
            }
            PatternKind::Construct(ctor, fields) => {
                let case = this.case(ctor, ty)?;
                for (index, field) in fields.iter().enumerate() {
                    if !matches!(field.kind(), PatternKind::Any) {
                        let field_type = this.field_type(&case, index)?;
                        this.pattern(field, field_type)?;
                    }
                }
                Ok(())
            }
            PatternKind::Or(first, second) => this.alternatives([first, second], ty),
        })
    }

    fn pattern_variable(&mut self, var: &'t Var, ty: TypeId) -> Result<()> {
        self.observer.binder(&mut self.store.allowance, var, ty)?;
        self.store
            .allowance
            .push(&mut self.pending, (var, VariableType::monomorphic(ty)))
    }

    /// Both alternatives bind the same variables, perhaps in different orders.
    fn alternatives(&mut self, [first, second]: [&'t Pattern; 2], ty: TypeId) -> Result<()> {
        let start = self.pending.len();
        self.pattern(first, ty)?;
        let middle = self.pending.len();
        self.pattern(second, ty)?;
        let (left, right) = self.pending[start..].split_at_mut(middle - start);
        left.sort_unstable_by_key(|(var, _)| var.id);
        right.sort_unstable_by_key(|(var, _)| var.id);
        left.iter()
            .zip(right)
            .try_for_each(|((_, left), (_, right))| self.store.unify(left.ty, right.ty))?;
        self.pending.truncate(middle);
        Ok(())
    }
}
