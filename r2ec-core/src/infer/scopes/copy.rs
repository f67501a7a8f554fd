//! Checking a definition again at one of its uses.
//!
//! No one type suits every use of a definition, and a type variable cannot stand for code under a binder of
//! the definition's own. A copy at the use has neither problem: its type arguments are filled in, and each
//! classifier in its type is a separate unknown. Only syntactic values of the first stage are copied, so
//! neither effects nor generated code change; and none with a `run`, whose meaning depends on where it stands.

use rustc_hash::{FxHashMap, FxHashSet};
use typed_arena::Arena;

use super::binding::Variable;
use super::call::mentions;
use super::expand::is_partial_application;
use super::plan::At;
use super::rewrite::{self, Rewrite};
use super::template::Style;
use super::{Ids, Inference, Node, for_each_node};
use crate::explicit::{Binder, Kind, Pattern, PatternKind, RecBinding, Term, VarId};
use crate::stack::{Deep, grow};
use crate::types::{Classifier, ScopeId, Type, TypeKind, TypeParam, TypeVar};

#[derive(Clone, Copy)]
pub enum Definition<'a> {
    /// The type parameters, the pattern of the variable, and the value that it matches.
    Let(&'a [TypeParam], &'a Pattern, &'a Node),
    /// A `let rec` group, and which of its functions.
    Group(&'a [RecBinding<Type>], usize),
}

pub struct Copies<'a> {
    arena: &'a Arena<Node>,
    made: FxHashMap<At<'a>, &'a Node>,
    /// The values of the variables that patterns take apart.
    seen_through: FxHashMap<At<'a>, &'a Node>,
    /// How the type of each copy starts out. A group is known by the value of its first function.
    styles: FxHashMap<At<'a>, Style>,
    /// The library functions inside stand-ins, which there is no point in replacing again.
    expanded: FxHashSet<At<'a>>,
    /// The size of each definition that has been looked at, if it may be copied.
    sizes: FxHashMap<VarId, Option<u64>>,
    /// How often each definition has been copied for the sake of its type arguments.
    demand: FxHashMap<VarId, u32>,
    /// How many more nodes may be copied.
    allowance: u64,
    /// The part of the allowance that is kept for copies that a failure asks for.
    reserve: u64,
    /// Whether the allowance has kept a copy from being made.
    pub ran_out: bool,
}

/// After this many copies a definition is taken for a combinator, and is copied wherever its type arguments hold
/// code. Waiting for each use in a chain to fail would take an attempt for each.
const HABIT: u32 = 2;

impl<'a> Copies<'a> {
    pub fn new(arena: &'a Arena<Node>, allowance: u64) -> Self {
        let (made, seen_through, styles, expanded, sizes, demand) = Default::default();
        Self {
            arena,
            made,
            seen_through,
            styles,
            expanded,
            sizes,
            demand,
            allowance,
            reserve: allowance / 4,
            ran_out: false,
        }
    }

    pub fn is_replaced(&self, term: &'a Node) -> bool {
        self.made.contains_key(&At(term))
    }

    /// How its type starts out, if it is a copy.
    pub fn style(&self, term: &'a Node) -> Option<Style> {
        self.styles.get(&At(term)).copied()
    }
}

impl<'a> Inference<'a> {
    /// What stands in for `term`: a copy, or itself.
    #[inline]
    pub(super) fn current(&mut self, term: &'a Node) -> &'a Node {
        let never_copied = self.copies.made.is_empty() && self.copies.demand.is_empty();
        if never_copied && self.twins.is_empty() {
            term
        } else {
            self.latest_copy(term)
        }
    }

    fn latest_copy(&mut self, mut term: &'a Node) -> &'a Node {
        while term.note.has_classifier() {
            if self.needs_copy(term) {
                self.copy(term, Style::Combinator);
            }
            let Some(copy) = self.copies.made.get(&At(term)) else {
                break;
            };
            term = copy;
        }
        term
    }

    /// Whether it is a use that is not worth trying as it stands.
    fn needs_copy(&self, term: &Node) -> bool {
        let (var, args) = match &*term.kind {
            _ if self.graph.tree.spot().stage > 0 => return false,
            Kind::Record(_, Some(base), _) if base.note != term.note => {
                return [base, term]
                    .iter()
                    .any(|record| self.twins.passes_code(&record.note, &Type::has_classifier));
            }
            Kind::Var(var, args) if args.iter().any(Type::has_classifier) => (var, args),
            _ => return false,
        };
        let Some(Variable { params, ty, .. }) = self.variable(*var) else {
            return false;
        };
        let holds_code = |part: &Type| {
            params
                .iter()
                .zip(args)
                .any(|(param, arg)| arg.has_classifier() && mentions(part, param.var))
        };
        let habitual = self
            .copies
            .demand
            .get(var)
            .is_some_and(|&demand| demand >= HABIT);
        (habitual && self.copies.allowance > self.copies.reserve)
            || self.twins.passes_code(&ty.skeleton, &holds_code)
    }

    /// How many nodes a copy for `term` would take, if there can be one.
    pub(super) fn copy_size(&mut self, term: &'a Node) -> Option<u64> {
        let size = match &*term.kind {
            Kind::Var(var, _) => {
                let definition = self.variable(*var)?.definition?;
                (*self
                    .copies
                    .sizes
                    .entry(*var)
                    .or_insert_with(|| definition.size()))?
            }
            Kind::Record(..) => size_of([term])?,
            _ if self.copies.expanded.contains(&At(term)) => return None,
            _ => size_of([term]).filter(|_| is_partial_application(term))?,
        };
        self.copies.ran_out |= size > self.copies.allowance;
        (size <= self.copies.allowance).then_some(size)
    }

    /// What the variable `term` is defined as, so that a pattern can find the parts. It replaces nothing.
    pub(super) fn look_through(&mut self, term: &'a Node) -> Option<&'a Node> {
        let Kind::Var(var, args) = &*term.kind else {
            return None;
        };
        if let Some(&known) = self.copies.seen_through.get(&At(term)) {
            return Some(known);
        }
        if !term.note.has_classifier() || self.copies.allowance <= self.copies.reserve {
            return None;
        }
        self.copies.allowance -= self.copy_size(term)?;
        let value = self.instance_of(self.variable(*var)?.definition?, args, term);
        Some(
            *self
                .copies
                .seen_through
                .entry(At(term))
                .or_insert(self.copies.arena.alloc(value)),
        )
    }

    /// Replaces `term` from now on.
    pub(super) fn copy(&mut self, term: &'a Node, style: Style) {
        if self.copies.is_replaced(term) {
            return;
        }
        let Some(size) = self.copy_size(term) else {
            return;
        };
        self.copies.allowance -= size;
        let copy = match &*term.kind {
            Kind::Var(var, args) => {
                *self.copies.demand.entry(*var).or_default() +=
                    u32::from(style == Style::Combinator);
                self.variable(*var)
                    .and_then(|own| own.definition)
                    .map(|definition| self.instance_of(definition, args, term))
            }
            Kind::Record(..) => self.spell_out(term),
            _ => self.expand(term),
        };
        let Some(copy) = copy.map(|copy| &*self.copies.arena.alloc(copy)) else {
            return;
        };
        self.copies.made.insert(At(term), copy);
        self.copies.styles.insert(At(copy), style);
        match &*copy.kind {
            _ if matches!(*term.kind, Kind::Global(..)) => {
                for_each_node([copy], |part| _ = self.copies.expanded.insert(At(part)))
            }
            Kind::LetRec(group, _) => _ = self.copies.styles.insert(At(&group[0].value), style),
            // Another name for a definition.
            Kind::Var(..) if style == Style::Combinator => grow(|| self.copy(copy, style)),
            _ => {}
        }
    }

    fn instance_of(&mut self, definition: Definition<'a>, args: &[Type], at: &Node) -> Node {
        let node = |kind| Term {
            kind: Deep::new(kind),
            span: at.span.clone(),
            note: at.note.clone(),
        };
        match definition {
            Definition::Let(generics, pattern, value) => {
                let mut copy = value.clone();
                if let PatternKind::Annotate(_, ty) = &*pattern.kind {
                    copy = Term {
                        note: value.note.clone(),
                        ..node(Kind::Annotate(copy, ty.clone()))
                    };
                }
                rewrite::term(
                    &mut copy,
                    0,
                    &mut Renaming::new(&mut self.ids, generics, args, &[]),
                );
                copy
            }
            Definition::Group(original, index) => {
                let mut group = original.to_vec();
                let mut renaming = Renaming::new(
                    &mut self.ids,
                    &original[index].scheme.params,
                    args,
                    original,
                );
                rewrite::group(&mut group, 0, &mut renaming);
                for own in &mut group {
                    own.scheme
                        .params
                        .retain(|param| !renaming.types.contains_key(&param.var));
                }
                let name = node(Kind::Var(group[index].binder.var, Vec::new()));
                node(Kind::LetRec(group, name))
            }
        }
    }
}

impl Definition<'_> {
    fn size(self) -> Option<u64> {
        match self {
            Self::Let(_, _, value) => size_of([value]).filter(|_| value.can_generalise()),
            Self::Group(group, _) => {
                size_of(group.iter().map(|own| &own.value)).filter(|_| is_uniform(group))
            }
        }
    }
}

/// The number of nodes, unless there is a `run` among them.
fn size_of<'t>(terms: impl IntoIterator<Item = &'t Node>) -> Option<u64> {
    let (mut size, mut runs) = (0, false);
    for_each_node(terms, |node| {
        size += 1;
        runs |= matches!(*node.kind, Kind::Splice(0, ..));
    });
    (!runs).then_some(size)
}

/// Whether the group uses itself only at its own type variables.
fn is_uniform(group: &[RecBinding<Type>]) -> bool {
    let params: FxHashMap<_, _> = group
        .iter()
        .map(|own| (own.binder.var, &own.scheme.params))
        .collect();
    let mut uniform = true;
    for_each_node(group.iter().map(|own| &own.value), |node| {
        if let Kind::Var(var, args) = &*node.kind
            && let Some(params) = params.get(var)
        {
            uniform &= params
                .iter()
                .zip(args)
                .all(|(param, arg)| *arg.kind() == TypeKind::Var(param.var));
        }
    });
    uniform
}

/// Gives a copy its own variables and scopes, and its type arguments.
struct Renaming<'r> {
    ids: &'r mut Ids,
    types: FxHashMap<TypeVar, Type>,
    /// The type parameters of the functions of the group that is being copied.
    members: FxHashMap<VarId, &'r [TypeParam]>,
    vars: FxHashMap<VarId, VarId>,
    scopes: FxHashMap<ScopeId, ScopeId>,
}

impl<'r> Renaming<'r> {
    fn new(
        ids: &'r mut Ids,
        params: &[TypeParam],
        args: &[Type],
        group: &'r [RecBinding<Type>],
    ) -> Self {
        let types = params
            .iter()
            .map(|param| param.var)
            .zip(args.iter().cloned())
            .collect();
        let members = group
            .iter()
            .map(|own| (own.binder.var, &own.scheme.params[..]))
            .collect();
        Self {
            ids,
            types,
            members,
            vars: FxHashMap::default(),
            scopes: FxHashMap::default(),
        }
    }
}

impl Rewrite<Type> for Renaming<'_> {
    fn classifier(&mut self, classifier: Classifier) -> Classifier {
        let Classifier::Scope(scope) = classifier else {
            return classifier;
        };
        Classifier::Scope(*self.scopes.get(&scope).unwrap_or(&scope))
    }

    fn ty(&mut self, ty: &mut Type) {
        *ty = ty.map_classifiers(&mut |classifier| self.classifier(classifier));
        self.note(ty);
    }

    fn note(&mut self, note: &mut Type) {
        *note = note.substitute(&|var| self.types.get(&var).cloned());
    }

    fn binder(&mut self, binder: &mut Binder) {
        binder.var = *self
            .vars
            .entry(binder.var)
            .or_insert_with(|| self.ids.var());
        self.scope(&mut binder.scope);
    }

    fn scope(&mut self, scope: &mut ScopeId) {
        let own = *self
            .scopes
            .entry(*scope)
            .or_insert_with(|| self.ids.scope());
        let name = self.ids.names.get(scope).cloned();
        self.ids.names.extend(name.map(|name| (own, name)));
        *scope = own;
    }

    fn var(&mut self, var: &mut VarId, args: &mut Vec<Type>, stage: u32) {
        if let Some(params) = self.members.get(var) {
            // Generated code goes on mentioning the original, which stays in scope for longer.
            if stage > 0 {
                return;
            }
            let mut params = params.iter();
            args.retain(|_| {
                params
                    .next()
                    .is_some_and(|param| !self.types.contains_key(&param.var))
            });
        }
        *var = *self.vars.get(var).unwrap_or(var);
    }
}
