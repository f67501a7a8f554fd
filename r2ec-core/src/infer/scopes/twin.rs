//! Declaring a type again, for a program that fails with the types as they were first declared.
//!
//! In `type 'a stream = { each : ('a -> unit code) -> unit code }` a parameter cannot stand for code under the
//! stream's own binders. So `int code stream` gets a *twin*, declared with `'b code` for `'a`, and generic functions
//! over streams are copied to their uses. A twin can also *tie* a function field to the value's own classifier, for
//! a function that keeps its argument and so cannot be polymorphic. Twins have the same cases and fields as their
//! originals, so no back end can tell.

use rustc_hash::{FxHashMap, FxHashSet};

use super::declare::declare;
use super::sketch::is_written;
use crate::stack::grow;
use crate::types::{Classifier, Ctor, Decl, Definition, Type, TypeKind, TypeVar};

/// A field, by its case and its index there.
pub type Field = (Ctor, usize);

/// A declared type, and its arguments with a new parameter for each part that holds no code.
type Instance = (Decl, Vec<Type>);

/// A type that recurs at ever larger arguments has no end of twins.
const MOST_IN_A_GROUP: usize = 1000;

#[derive(Default)]
pub struct Twins {
    /// The program's own types, and for each parameter whether a function in the type takes or returns it.
    declared: FxHashMap<Decl, Vec<bool>>,
    tied: FxHashSet<Field>,
    made: FxHashMap<Instance, Decl>,
    originals: FxHashMap<Decl, Decl>,
    /// The group that is being declared.
    pending: Vec<Instance>,
    /// Whether a twin has met its original, as it does if a generic definition cannot be copied.
    pub clashed: bool,
}

impl Twins {
    pub fn new<'d>(decls: impl Iterator<Item = &'d Decl>, tied: FxHashSet<Field>) -> Self {
        let mut twins = Self {
            tied,
            ..Self::default()
        };
        let decls: Vec<_> = decls.collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &decl in &decls {
                let mut passed = vec![false; decl.definition().params.len()];
                for field in decl
                    .ctors()
                    .flat_map(|ctor| ctor.field_types(&[], Some(Classifier::Own)))
                {
                    twins.passed_vars(&field, false, &mut |var| passed[var.0 as usize] = true);
                }
                changed |= twins
                    .declared
                    .insert(decl.clone(), passed.clone())
                    .is_none_or(|known| known != passed);
            }
        }
        twins
    }

    /// Whether every declared type stands for itself.
    pub fn is_empty(&self) -> bool {
        self.declared.is_empty()
    }

    fn passes(&self, decl: &Decl, index: usize) -> bool {
        match self.originals.get(decl) {
            Some(original) => self.declared[original].contains(&true),
            None => self.declared.get(decl).is_some_and(|passed| passed[index]),
        }
    }

    fn passed_vars(&self, ty: &Type, passed: bool, found: &mut impl FnMut(TypeVar)) {
        match ty.kind() {
            TypeKind::Var(var) if passed => found(*var),
            _ if !ty.has_var() => {}
            kind => kind.children().enumerate().for_each(|(index, part)| {
                let by_decl =
                    matches!(kind, TypeKind::Declared(decl, ..) if self.passes(decl, index));
                grow(|| {
                    self.passed_vars(
                        part,
                        passed || by_decl || matches!(kind, TypeKind::Fun(..)),
                        found,
                    )
                });
            }),
        }
    }

    /// Whether `ty` has a declared type whose functions pass an argument that `holds_code`.
    pub fn passes_code(&self, ty: &Type, holds_code: &impl Fn(&Type) -> bool) -> bool {
        !self.declared.is_empty()
            && ty.kind().children().enumerate().any(|(index, part)| {
                (matches!(ty.kind(), TypeKind::Declared(decl, ..) if self.passes(decl, index))
                    && holds_code(part))
                    || grow(|| self.passes_code(part, holds_code))
            })
    }

    pub fn original(&self, ctor: &Ctor) -> Ctor {
        self.originals
            .get(ctor.decl())
            .and_then(|decl| decl.ctor(ctor.index()))
            .unwrap_or_else(|| ctor.clone())
    }

    /// Puts the originals back in the program's declarations if one needs a twin at code, which `--annotate`
    /// would have no name for.
    pub fn keep_nameable(&self, mut declared: Vec<&mut Decl>) {
        let shown: FxHashSet<Decl> = declared.iter().map(|decl| Decl::clone(decl)).collect();
        let mut fields = shown
            .iter()
            .flat_map(Decl::ctors)
            .flat_map(|ctor| ctor.field_types(&[], Some(Classifier::Own)));
        if self.originals.is_empty() || fields.all(|field| self.is_nameable(&field, &shown)) {
            return;
        }
        for decl in &mut declared {
            **decl = self.originals.get(decl).unwrap_or(decl).clone();
        }
    }

    fn is_nameable(&self, ty: &Type, shown: &FxHashSet<Decl>) -> bool {
        !matches!(ty.kind(), TypeKind::Declared(decl, ..) if self.originals.contains_key(decl) && !shown.contains(decl))
            && grow(|| {
                ty.kind()
                    .children()
                    .all(|part| self.is_nameable(part, shown))
            })
    }

    /// What stands for `decl` at arguments that hold no code.
    pub fn of_declaration(&mut self, decl: &Decl) -> Decl {
        let params = (0..)
            .map(TypeVar)
            .map(Type::var)
            .take(decl.definition().params.len())
            .collect();
        let own = decl.definition().classified.then_some(Classifier::Hole);
        match self
            .translate(&Type::new(TypeKind::Declared(decl.clone(), params, own)))
            .kind()
        {
            TypeKind::Declared(twin, ..) => twin.clone(),
            _ => decl.clone(),
        }
    }

    /// A sketch with twins for its declared types.
    pub fn translate(&mut self, ty: &Type) -> Type {
        if self.declared.is_empty() || !ty.has_classifier() {
            return ty.clone();
        }
        let kind = grow(|| ty.kind().map(|part| self.translate(part), |own| own));
        let TypeKind::Declared(decl, args, at) = ty.kind() else {
            return Type::new(kind);
        };
        let Some(passed) = self.declared.get(decl) else {
            return Type::new(kind);
        };
        let mut inlined = args
            .iter()
            .zip(passed)
            .filter(|(arg, passed)| **passed && arg.has_classifier());
        if inlined.clone().any(|(arg, _)| is_written(arg))
            || (at.is_none() && inlined.next().is_none())
        {
            return Type::new(kind);
        }
        let mut rest = Vec::new();
        let each = args.iter().zip(passed).zip(kind.children());
        let skeletons = each.map(|((arg, &passed), whole)| {
            skeleton(if passed { arg } else { whole }, passed, &mut rest)
        });
        let instance = (decl.clone(), skeletons.collect());
        let twin = self.twin(instance);
        Type::new(TypeKind::Declared(
            twin,
            rest,
            Some(at.unwrap_or(Classifier::Hole)),
        ))
    }

    fn twin(&mut self, instance: Instance) -> Decl {
        if let Some(twin) = self.made.get(&instance) {
            return twin.clone();
        }
        if let Some(index) = self.pending.iter().position(|pending| *pending == instance) {
            return Decl::sibling(index);
        }
        if self.pending.len() == MOST_IN_A_GROUP
            || instance.1.iter().any(|arg| arg.size() > Type::MAX_SIZE)
        {
            self.clashed = true;
            return instance.0;
        }
        self.pending.push(instance.clone());
        if self.pending.len() > 1 {
            return Decl::sibling(self.pending.len() - 1);
        }
        let mut members = Vec::new();
        while let Some(next) = self.pending.get(members.len()).cloned() {
            members.push(self.definition(&next));
        }
        for (own, twin) in std::mem::take(&mut self.pending)
            .into_iter()
            .zip(declare(members))
        {
            self.originals.insert(twin.clone(), own.0.clone());
            self.made.insert(own, twin);
        }
        self.made[&instance].clone()
    }

    fn definition(&mut self, (decl, args): &Instance) -> Definition {
        let mut definition = Definition {
            classified: true,
            ..decl.definition().clone()
        };
        if args.iter().any(Type::has_classifier) {
            let count: usize = args.iter().map(parameter_count).sum();
            definition.params = (0..count).map(|index| format!("p{index}").into()).collect();
        }
        for (ctor, case) in decl.ctors().zip(&mut definition.cases) {
            let types = ctor.field_types(args, Some(Classifier::Own));
            for (index, (field, mut ty)) in case.fields.iter_mut().zip(types).enumerate() {
                if ty.mentions(Classifier::Hole) || self.passes_code(&ty, &Type::has_classifier) {
                    ty = ty.shape();
                }
                let tied = self.tied.contains(&(ctor.clone(), index));
                field.ty = self.translate(&if tied { ty.shape() } else { ty });
                if tied {
                    field.ty = field.ty.map_classifiers(&mut |_| Classifier::Own);
                }
            }
        }
        definition
    }
}

/// `arg` with a new parameter for each largest part that holds no code, or for all of it unless it is `passed`.
fn skeleton(arg: &Type, passed: bool, parts: &mut Vec<Type>) -> Type {
    if passed && arg.has_classifier() {
        return Type::new(grow(|| {
            arg.kind()
                .map(|part| skeleton(part, true, parts), |own| own)
        }));
    }
    parts.push(arg.clone());
    Type::var(TypeVar(parts.len() as u32 - 1))
}

fn parameter_count(skeleton: &Type) -> usize {
    usize::from(matches!(skeleton.kind(), TypeKind::Var(_)))
        + grow(|| {
            skeleton
                .kind()
                .children()
                .map(parameter_count)
                .sum::<usize>()
        })
}
