//! The representation of types.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, LazyLock};

use smallvec::SmallVec;

use super::{Base, Classifier, Decl, ScopeId};
use crate::literal::Literal;
use crate::name::Name;
use crate::stack::grow;

/// What a locus collects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LocusKind {
    /// `locus`: `let` bindings.
    Let,
    /// `locus_rec`: a `let rec` group.
    Rec,
}

/// A type variable. In a declaration, `TypeVar(i)` is its i-th parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TypeVar(pub u32);

/// A type variable where it is introduced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TypeParam {
    /// The variable.
    pub var: TypeVar,
    /// What it may stand for.
    pub restriction: Restriction,
}

/// What a type variable may stand for. Each is stricter than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Restriction {
    /// Any type.
    Any,
    /// A type with no classifier, which `genlet` can bind.
    Unclassified,
    /// Data, which can be lifted and compared.
    Data,
}

impl TypeParam {
    /// Whether it stands only for data.
    pub fn is_data(&self) -> bool {
        self.restriction == Restriction::Data
    }
}

/// The type of a let-polymorphic name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scheme {
    /// What each use chooses.
    pub params: Vec<TypeParam>,
    /// The type, in terms of `params`.
    pub ty: Type,
}

/// A parameter of a `Forall`. Equality ignores the name.
#[derive(Clone, Debug)]
pub struct Bound {
    /// The user's name for it, for printing.
    pub name: Option<Name>,
    /// The lower bound, which is outside the binder.
    pub lower: Classifier,
}

impl PartialEq for Bound {
    fn eq(&self, other: &Self) -> bool {
        self.lower == other.lower
    }
}

impl Eq for Bound {}

impl Hash for Bound {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.lower.hash(state);
    }
}

/// The forms of [`Type`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TypeKind {
    /// `int` and the like.
    Base(Base),
    /// `'a`
    Var(TypeVar),
    /// `A -> B`
    Fun(Type, Type),
    /// `A * B * ...`
    Tuple(Vec<Type>),
    /// `A ref`
    Ref(Type),
    /// `A array`
    Array(Type),
    /// A list, option, variant or record. It has a classifier exactly if its declaration does.
    Declared(Decl, Vec<Type>, Option<Classifier>),
    /// `<A@g>`
    Code(Type, Classifier),
    /// `locus@g`, `locus_rec@g`
    Locus(LocusKind, Classifier),
    /// `[h :> g, ...] A`. Build it with [`Type::forall`] and look inside with [`Type::open`].
    Forall(SmallVec<[Bound; 1]>, Type),
}

/// A type. Cheap to clone.
#[derive(Clone)]
pub struct Type(Arc<TypeNode>);

struct TypeNode {
    summary: Summary,
    kind: TypeKind,
}

/// What a type holds anywhere inside, which lets walks skip most types at once. Counts saturate.
#[derive(Clone, Copy, Default, PartialEq)]
struct Summary {
    size: u32,
    classifiers: u32,
    /// The [`bit`] of each scope.
    scopes: u32,
    /// How many `Forall`s around the type its bound classifiers need.
    binders: u32,
    has_var: bool,
    has_sibling: bool,
    has_forall: bool,
    /// Whether some classifier is not a hole.
    has_filled: bool,
}

/// Scopes share bits, so only a clear bit proves anything.
fn bit(scope: ScopeId) -> u32 {
    1 << (scope.0 % u32::BITS)
}

impl Summary {
    #[inline]
    fn with_child(self, child: &Type) -> Self {
        let child = &child.0.summary;
        Self {
            size: self.size.saturating_add(child.size),
            classifiers: self.classifiers.saturating_add(child.classifiers),
            scopes: self.scopes | child.scopes,
            binders: self.binders.max(child.binders),
            has_var: self.has_var | child.has_var,
            has_sibling: self.has_sibling | child.has_sibling,
            has_forall: self.has_forall | child.has_forall,
            has_filled: self.has_filled | child.has_filled,
        }
    }

    #[inline]
    fn with_classifier(mut self, classifier: Classifier) -> Self {
        self.classifiers = self.classifiers.saturating_add(1);
        self.has_filled |= classifier != Classifier::Hole;
        match classifier {
            Classifier::Scope(scope) => self.scopes |= bit(scope),
            Classifier::Bound { depth, .. } => {
                self.binders = self.binders.max(depth.saturating_add(1))
            }
            Classifier::Top | Classifier::Own | Classifier::Hole => {}
        }
        self
    }

    #[inline(always)]
    fn of(kind: &TypeKind) -> Self {
        let leaf = Self {
            size: 1,
            ..Self::default()
        };
        match kind {
            TypeKind::Base(_) => leaf,
            TypeKind::Var(_) => Self {
                has_var: true,
                ..leaf
            },
            TypeKind::Fun(param, result) => leaf.with_child(param).with_child(result),
            TypeKind::Tuple(parts) => parts.iter().fold(leaf, Self::with_child),
            TypeKind::Ref(inner) | TypeKind::Array(inner) => leaf.with_child(inner),
            TypeKind::Declared(decl, args, at) => {
                let own = at.iter().copied().fold(
                    Self {
                        has_sibling: decl.is_sibling(),
                        ..leaf
                    },
                    Self::with_classifier,
                );
                args.iter().fold(own, Self::with_child)
            }
            TypeKind::Code(body, at) => leaf.with_child(body).with_classifier(*at),
            TypeKind::Locus(_, at) => leaf.with_classifier(*at),
            TypeKind::Forall(bounds, body) => {
                let inside = leaf.with_child(body);
                let outside = Self {
                    binders: inside.binders.saturating_sub(1),
                    has_forall: true,
                    ..inside
                };
                bounds
                    .iter()
                    .map(|bound| bound.lower)
                    .fold(outside, Self::with_classifier)
            }
        }
    }
}

/// Types are dropped so often that only those large enough to be deep pay for a check of the stack.
impl Drop for TypeNode {
    #[inline]
    fn drop(&mut self) {
        if self.summary.size > 32 {
            let kind = std::mem::replace(&mut self.kind, TypeKind::Base(Base::Unit));
            grow(|| drop(kind));
        }
    }
}

impl Type {
    /// The most nodes that a type may have when written out. Sharing lets types grow exponentially.
    pub const MAX_SIZE: u32 = 10_000;

    /// The type of this form.
    pub fn new(kind: TypeKind) -> Self {
        Self::of_known_form(kind)
    }

    /// Inlined where the form is known, so that only its own case is left.
    #[inline(always)]
    fn of_known_form(kind: TypeKind) -> Self {
        Self(Arc::new(TypeNode {
            summary: Summary::of(&kind),
            kind,
        }))
    }

    /// A base type.
    pub fn base(base: Base) -> Self {
        static BASES: LazyLock<[Type; Base::ALL.len()]> =
            LazyLock::new(|| Base::ALL.map(|base| Type::new(TypeKind::Base(base))));
        BASES[base.index()].clone()
    }

    /// `'a`
    pub fn var(var: TypeVar) -> Self {
        Self::new(TypeKind::Var(var))
    }

    /// `param -> result`
    pub fn fun(param: Self, result: Self) -> Self {
        Self::of_known_form(TypeKind::Fun(param, result))
    }

    /// `<body@classifier>`
    pub fn code(body: Self, classifier: Classifier) -> Self {
        Self::of_known_form(TypeKind::Code(body, classifier))
    }

    /// `element list`
    pub fn list(element: Self) -> Self {
        Self::new(TypeKind::Declared(Decl::list(), vec![element], None))
    }

    /// `element option`
    pub fn option(element: Self) -> Self {
        Self::new(TypeKind::Declared(Decl::option(), vec![element], None))
    }

    /// `element iarray`
    pub fn iarray(element: Self) -> Self {
        Self::new(TypeKind::Declared(Decl::iarray(), vec![element], None))
    }

    /// The type of its elements, if it is an `iarray`.
    pub fn iarray_element(&self) -> Option<&Self> {
        match self.kind() {
            TypeKind::Declared(decl, args, _) if decl.is_iarray() => args.first(),
            _ => None,
        }
    }

    /// The type of a constant.
    pub fn of_literal(literal: &Literal) -> Self {
        Self::base(Base::of_literal(literal))
    }

    /// The type of what [`TypeKind::map`] gives.
    #[inline]
    pub fn map(
        &self,
        mut child: impl FnMut(&Self) -> Self,
        mut own: impl FnMut(Classifier) -> Classifier,
    ) -> Self {
        match self.kind() {
            TypeKind::Fun(param, result) => Self::fun(child(param), child(result)),
            TypeKind::Code(body, at) => Self::code(child(body), own(*at)),
            kind => Self::new(kind.map(child, own)),
        }
    }

    /// Its form.
    pub fn kind(&self) -> &TypeKind {
        &self.0.kind
    }

    /// The number of nodes when written out, saturating.
    pub fn size(&self) -> u32 {
        self.0.summary.size
    }

    /// Whether it has any classifier position, that is, whether it holds code or a locus.
    pub fn has_classifier(&self) -> bool {
        self.classifier_count() > 0
    }

    /// The number of classifier positions when written out, saturating.
    pub fn classifier_count(&self) -> u32 {
        self.0.summary.classifiers
    }

    /// Whether it has any `Forall`.
    pub fn has_forall(&self) -> bool {
        self.0.summary.has_forall
    }

    /// Whether it has a classifier that is not a hole.
    pub fn has_filled(&self) -> bool {
        self.0.summary.has_filled
    }

    /// False only if `classifier` does not occur in it.
    #[inline]
    pub(super) fn may_mention(&self, classifier: Classifier) -> bool {
        match classifier {
            Classifier::Scope(scope) => self.0.summary.scopes & bit(scope) != 0,
            _ => self.has_classifier(),
        }
    }

    /// Whether it has a classifier that is bound outside the `depth` nearest `Forall`s around it.
    pub(super) fn is_bound_beyond(&self, depth: u32) -> bool {
        self.0.summary.binders > depth
    }

    /// Whether the two are one allocation, and so certainly equal.
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Whether it has any type variable.
    pub fn has_var(&self) -> bool {
        self.0.summary.has_var
    }

    /// Whether it refers to a declaration by [`Decl::sibling`].
    pub fn has_sibling(&self) -> bool {
        self.0.summary.has_sibling
    }

    /// Whether `classifier` occurs in it: the paper's `FC`.
    #[inline]
    pub fn mentions(&self, classifier: Classifier) -> bool {
        self.may_mention(classifier) && self.kind().mentions(classifier)
    }

    /// Whether `test` holds of every variable in it.
    pub fn all_vars(&self, test: &impl Fn(TypeVar) -> bool) -> bool {
        match self.kind() {
            TypeKind::Var(var) => test(*var),
            kind => !self.has_var() || grow(|| kind.children().all(|child| child.all_vars(test))),
        }
    }

    /// Whether its values can be lifted and compared, given which variables stand for data.
    pub fn is_data(&self, var_is_data: &impl Fn(TypeVar) -> bool) -> bool {
        grow(|| match self.kind() {
            TypeKind::Base(base) => base.is_data(),
            TypeKind::Var(var) => var_is_data(*var),
            TypeKind::Tuple(parts) => parts.iter().all(|part| part.is_data(var_is_data)),
            TypeKind::Declared(decl, args, _) => {
                decl.is_data() && args.iter().all(|arg| arg.is_data(var_is_data))
            }
            _ => false,
        })
    }
}

impl TypeKind {
    /// The types directly inside, left to right.
    pub fn children(&self) -> impl Iterator<Item = &Type> {
        let (first, rest): (Option<&Type>, &[Type]) = match self {
            Self::Base(_) | Self::Var(_) | Self::Locus(..) => (None, &[]),
            Self::Fun(param, result) => (Some(param), std::slice::from_ref(result)),
            Self::Tuple(parts) | Self::Declared(_, parts, _) => (None, parts),
            Self::Ref(inner)
            | Self::Array(inner)
            | Self::Code(inner, _)
            | Self::Forall(_, inner) => (Some(inner), &[]),
        };
        first.into_iter().chain(rest)
    }

    /// The classifiers of this node itself.
    pub fn classifiers(&self) -> impl Iterator<Item = Classifier> {
        let (own, bounds): (Option<Classifier>, &[Bound]) = match self {
            Self::Declared(_, _, own) => (*own, &[]),
            Self::Code(_, own) | Self::Locus(_, own) => (Some(*own), &[]),
            Self::Forall(bounds, _) => (None, bounds),
            _ => (None, &[]),
        };
        own.into_iter()
            .chain(bounds.iter().map(|bound| bound.lower))
    }

    fn mentions(&self, classifier: Classifier) -> bool {
        self.classifiers().any(|own| own == classifier)
            || grow(|| self.children().any(|child| child.mentions(classifier)))
    }

    /// The same form with each child and each classifier of this node replaced.
    pub fn map(
        &self,
        mut child: impl FnMut(&Type) -> Type,
        mut own: impl FnMut(Classifier) -> Classifier,
    ) -> Self {
        match self {
            Self::Base(_) | Self::Var(_) => self.clone(),
            Self::Fun(param, result) => Self::Fun(child(param), child(result)),
            Self::Tuple(parts) => Self::Tuple(parts.iter().map(child).collect()),
            Self::Ref(inner) => Self::Ref(child(inner)),
            Self::Array(inner) => Self::Array(child(inner)),
            Self::Declared(decl, args, at) => {
                Self::Declared(decl.clone(), args.iter().map(child).collect(), at.map(own))
            }
            Self::Code(inner, at) => Self::Code(child(inner), own(*at)),
            Self::Locus(kind, at) => Self::Locus(*kind, own(*at)),
            Self::Forall(bounds, body) => {
                let mut mapped = SmallVec::with_capacity(bounds.len());
                bounds.iter().for_each(|bound| {
                    mapped.push(Bound {
                        name: bound.name.clone(),
                        lower: own(bound.lower),
                    })
                });
                Self::Forall(mapped, child(body))
            }
        }
    }
}

impl PartialEq for Type {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.is(other)
            || (self.0.summary == other.0.summary && grow(|| self.kind() == other.kind()))
    }
}

impl Eq for Type {}

impl Hash for Type {
    fn hash<H: Hasher>(&self, state: &mut H) {
        grow(|| self.kind().hash(state));
    }
}

impl fmt::Debug for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        grow(|| self.kind().fmt(f))
    }
}
