//! The paper's `Γ` and its type-level judgements: well-formedness, reachability `⪯` and visibility
//! `⊆`.
//!
//! A context is only ever extended by a `wf_ctx_*` rule, so it is always well formed.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;

use super::annotations::QuotedTypes;
use super::refusal::{Judgement, Problem, require};
use crate::explicit::{Binder, Term, VarId};
use crate::stack::grow;
use crate::types::{
    Bound, Classifier, Decl, Scheme, ScopeId, ScopeNames, ScopeParam, Type, TypeKind, TypeParam,
    TypeVar,
};

type Stack<K, V> = IndexMap<K, V, FxBuildHasher>;

/// Few entries go at a time, which `pop` does faster than `truncate`.
pub fn pop_to<K, V>(stack: &mut Stack<K, V>, len: usize) {
    while stack.len() > len {
        stack.pop();
    }
}

pub struct Context {
    /// `Dom_C(Γ)` and `!`, in order of declaration.
    classifiers: Stack<Classifier, Edges>,
    /// The classifier stack: the current scope of each stage.
    stages: Vec<Classifier>,
    vars: Stack<VarId, (Scheme, ScopeId)>,
    pub type_vars: Stack<TypeVar, TypeParam>,
    /// The declarations that have been found well formed.
    pub declared: FxHashSet<Decl>,
    /// Only for naming the parameters of types.
    pub names: Arc<ScopeNames>,
    /// Only for erasure. No rule reads it.
    pub quoted: QuotedTypes,
}

/// What the declaration of a classifier contributes to `⪯` and `⊆`, as indices of earlier
/// classifiers. Each has one `⪯` edge, so `⪯` is a tree.
#[derive(Clone, Copy, Default)]
struct Edges {
    /// `parent ⪯ this`
    parent: usize,
    /// `sees ⊆ this`
    sees: Option<usize>,
    depth: usize,
    /// An ancestor, chosen so that any other is O(log depth) steps away.
    jump: usize,
    /// The nearest proper ancestor that has a `sees`.
    seer: Option<usize>,
}

impl Context {
    /// WF-Ctx-Emp
    pub fn new(names: Arc<ScopeNames>) -> Self {
        Self {
            classifiers: [(Classifier::Top, Edges::default())].into_iter().collect(),
            stages: vec![Classifier::Top],
            vars: Stack::default(),
            type_vars: Stack::default(),
            declared: FxHashSet::default(),
            names,
            quoted: QuotedTypes::default(),
        }
    }

    /// The top of the classifier stack.
    pub fn here(&self) -> Classifier {
        self.stages[self.stages.len() - 1]
    }

    /// Tells erasure the type of a term, if the term is inside a quotation.
    pub fn note(&mut self, term: &Term, ty: &Type) {
        if self.stages.len() > 1 {
            self.quoted.record(term, ty);
        }
    }

    pub fn lookup(&self, var: VarId) -> Judgement<&(Scheme, ScopeId)> {
        Ok(self.vars.get(&var).ok_or(Problem::Unbound)?)
    }

    /// Judges a premise in an extension of this context. The scopes that it opens close afterwards,
    /// and none may be free in its type. That is `γ ∉ FC(A)` in T-Func, T-Polycls and WF-T-Polycls,
    /// and `γ1 ≠ γ2` in T-Splice.
    pub fn extended(
        &mut self,
        premise: impl FnOnce(&mut Self) -> Judgement<Type>,
    ) -> Judgement<Type> {
        let (classifiers, vars, type_vars) = (
            self.classifiers.len(),
            self.vars.len(),
            self.type_vars.len(),
        );
        let (stages, here) = (self.stages.len(), self.here());
        let ty = premise(self)?;
        for &closed in self.classifiers[classifiers..].keys() {
            if let Classifier::Scope(scope) = closed {
                require(!ty.mentions(closed), || Problem::Escape(scope, ty.clone()))?;
            }
        }
        pop_to(&mut self.classifiers, classifiers);
        pop_to(&mut self.vars, vars);
        pop_to(&mut self.type_vars, type_vars);
        self.stages.truncate(stages - 1);
        self.stages.push(here);
        Ok(ty)
    }

    /// WF-Ctx-Var, with ⪯-Var. The caller has shown that the type is well formed.
    pub fn wf_ctx_var(&mut self, binder: &Binder, scheme: Scheme) -> Judgement {
        require(!self.vars.contains_key(&binder.var), || Problem::NotFresh)?;
        self.vars.insert(binder.var, (scheme, binder.scope));
        self.enter(binder.scope, None)
    }

    /// WF-Ctx-▶
    pub fn wf_ctx_quote(&mut self, at: Classifier) -> Judgement {
        self.visible(at, self.here())?;
        self.stages.push(at);
        Ok(())
    }

    /// WF-Ctx-◀, with ⪯-◀ and ⊆-◀, around `premise`.
    pub fn wf_ctx_splice(
        &mut self,
        depth: usize,
        scope: ScopeId,
        premise: impl FnOnce(&mut Self) -> Judgement<Type>,
    ) -> Judgement<Type> {
        require(depth < self.stages.len(), || Problem::SpliceLevel)?;
        let left = self.here();
        let later = self.stages.split_off(self.stages.len() - depth);
        let ty = self.extended(|context| {
            context
                .enter(scope, Some(left))
                .and_then(|()| premise(context))
        })?;
        self.stages.extend(later);
        Ok(ty)
    }

    /// WF-Ctx-Polycls, with ⪯-Polycls and ⊆-Polycls.
    pub fn wf_ctx_polycls(&mut self, params: &[ScopeParam], scope: ScopeId) -> Judgement {
        self.visible_in_turn(params.iter().map(|param| param.bound))?;
        let mut next = None;
        for param in params.iter().rev() {
            self.declare(param.scope, param.bound, next)?;
            next = Some(Classifier::Scope(param.scope));
        }
        self.enter(scope, next)
    }

    /// Makes a new classifier the current one, inside the one before.
    fn enter(&mut self, scope: ScopeId, sees: Option<Classifier>) -> Judgement {
        self.declare(scope, self.here(), sees)?;
        self.stages.pop();
        self.stages.push(Classifier::Scope(scope));
        Ok(())
    }

    fn declare(
        &mut self,
        scope: ScopeId,
        parent: Classifier,
        sees: Option<Classifier>,
    ) -> Judgement {
        require(
            !self.classifiers.contains_key(&Classifier::Scope(scope)),
            || Problem::NotFresh,
        )?;
        let (parent, sees) = (
            self.index(parent)?,
            sees.map(|seen| self.index(seen)).transpose()?,
        );
        let above = self.classifiers[parent];
        let far = self.classifiers[above.jump];
        let even = above.depth - far.depth == far.depth - self.classifiers[far.jump].depth;
        let jump = if even { far.jump } else { parent };
        let seer = above.sees.map(|_| parent).or(above.seer);
        self.classifiers.insert(
            Classifier::Scope(scope),
            Edges {
                parent,
                sees,
                depth: above.depth + 1,
                jump,
                seer,
            },
        );
        Ok(())
    }

    #[inline]
    fn index(&self, classifier: Classifier) -> Judgement<usize> {
        Ok(self
            .classifiers
            .get_index_of(&classifier)
            .ok_or(Problem::Unbound)?)
    }

    /// `Γ ⊢ outer ⪯ inner`
    pub fn reachable(&self, outer: Classifier, inner: Classifier) -> Judgement {
        require(
            self.is_ancestor(self.index(outer)?, self.index(inner)?),
            || Problem::Unreachable { outer, inner },
        )
    }

    /// ⪯-Refl and ⪯-Trans. Ancestors are declared first.
    fn is_ancestor(&self, outer: usize, mut inner: usize) -> bool {
        while inner > outer {
            let edges = &self.classifiers[inner];
            inner = if edges.jump >= outer {
                edges.jump
            } else {
                edges.parent
            };
        }
        inner == outer
    }

    /// `Γ ⊢ seen ⊆ from`
    pub fn visible(&self, seen: Classifier, from: Classifier) -> Judgement {
        require(self.has_path(self.index(seen)?, self.index(from)?), || {
            Problem::Invisible { seen, from }
        })
    }

    /// ⊆-Lift and ⊆-Trans.
    fn has_path(&self, seen: usize, from: usize) -> bool {
        let (mut pending, mut tried) = (SmallVec::<[usize; 8]>::new(), FxHashSet::default());
        let (mut next, mut steps) = (Some(from), 0);
        while let Some(at) = next {
            if self.is_ancestor(seen, at) {
                return true;
            }
            // Edges go to earlier classifiers, so `tried` only saves time, and a short search can
            // do without.
            steps += 1;
            if at > seen && (steps < 8 || tried.insert(at)) {
                let Edges { seer, sees, .. } = self.classifiers[at];
                seer.into_iter()
                    .chain(sees)
                    .for_each(|earlier| pending.push(earlier));
            }
            next = pending.pop();
        }
        false
    }

    /// The first is visible from here, and each other from the one before it.
    pub fn visible_in_turn(&self, mut classifiers: impl Iterator<Item = Classifier>) -> Judgement {
        classifiers
            .try_fold(self.here(), |from, seen| {
                self.visible(seen, from).map(|()| seen)
            })
            .map(drop)
    }

    /// `Γ ⊢ ty wf`
    pub fn wf(&mut self, ty: &Type) -> Judgement {
        require(ty.size() <= Type::MAX_SIZE, || Problem::TooLarge)?;
        grow(|| match ty.kind() {
            TypeKind::Base(_) => Ok(()),
            TypeKind::Fun(..) | TypeKind::Ref(_) | TypeKind::Tuple(_) | TypeKind::Array(_) => {
                ty.kind().children().try_for_each(|part| self.wf(part))
            }
            TypeKind::Code(body, at) => self.wf_t_code(body, *at),
            TypeKind::Forall(bounds, body) => self.wf_t_polycls(bounds, body),
            TypeKind::Var(var) => require(self.type_vars.contains_key(var), || Problem::Unbound),
            TypeKind::Declared(decl, args, at) => self.wf_declared(decl, args, *at),
            TypeKind::Locus(_, at) => self.visible(*at, self.here()),
        })
    }

    /// WF-T-⟨⟩
    fn wf_t_code(&mut self, body: &Type, at: Classifier) -> Judgement {
        self.wf_ctx_quote(at)?;
        self.wf(body)?;
        self.stages.pop();
        Ok(())
    }

    /// WF-T-Polycls. Bound classifiers have no names, so it picks fresh ones.
    fn wf_t_polycls(&mut self, bounds: &[Bound], body: &Type) -> Judgement {
        let fresh = (0..=u32::MAX).rev().map(ScopeId).filter(|&scope| {
            let classifier = Classifier::Scope(scope);
            !self.classifiers.contains_key(&classifier) && !body.mentions(classifier)
        });
        let fresh: SmallVec<[_; 4]> = fresh.take(bounds.len() + 1).collect();
        let params: SmallVec<[_; 4]> = fresh
            .iter()
            .zip(bounds)
            .map(|(&scope, bound)| ScopeParam {
                scope,
                bound: bound.lower,
            })
            .collect();
        let opened = body.open(
            &params
                .iter()
                .map(|param| Classifier::Scope(param.scope))
                .collect::<SmallVec<[_; 4]>>(),
        );
        let judged = self.extended(|context| {
            context.wf_ctx_polycls(&params, fresh[bounds.len()])?;
            context.wf(&opened).map(|()| body.clone())
        });
        judged.map(drop)
    }
}
