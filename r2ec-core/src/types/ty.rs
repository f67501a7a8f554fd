//! The representation of types.

use std::fmt;
use std::hash::{Hash, Hasher};

use super::{Classifier, Decl};
use crate::literal::Literal;
use crate::name::Name;
use crate::stack::{Shared, grow};

/// A type with nothing inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "named after the types")]
pub enum Base {
    Unit,
    Bool,
    Int,
    Float,
    Char,
    String,
    Bytes,
}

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
    Forall(Vec<Bound>, Type),
}

/// A type. Cheap to clone.
#[derive(Clone, PartialEq, Eq)]
pub struct Type(Shared<Node>);

/// The summaries let walks skip most types at once.
#[derive(PartialEq, Eq)]
struct Node {
    size: u32,
    has_classifier: bool,
    has_var: bool,
    has_sibling: bool,
    kind: TypeKind,
}

impl Type {
    /// The most nodes that a type may have when written out. Sharing lets types grow exponentially.
    pub const MAX_SIZE: u32 = 10_000;

    /// The type of this form.
    pub fn new(kind: TypeKind) -> Self {
        let mut size = 1u32;
        let mut has_classifier = kind.classifiers().next().is_some();
        let mut has_var = matches!(kind, TypeKind::Var(_));
        let mut has_sibling = matches!(&kind, TypeKind::Declared(decl, ..) if decl.is_sibling());
        for child in kind.children() {
            size = size.saturating_add(child.0.size);
            has_classifier |= child.0.has_classifier;
            has_var |= child.0.has_var;
            has_sibling |= child.0.has_sibling;
        }
        Self(Shared::new(Node { size, has_classifier, has_var, has_sibling, kind }))
    }

    /// A base type.
    pub fn base(base: Base) -> Self {
        Self::new(TypeKind::Base(base))
    }

    /// `'a`
    pub fn var(var: TypeVar) -> Self {
        Self::new(TypeKind::Var(var))
    }

    /// `param -> result`
    pub fn fun(param: Self, result: Self) -> Self {
        Self::new(TypeKind::Fun(param, result))
    }

    /// `<body@classifier>`
    pub fn code(body: Self, classifier: Classifier) -> Self {
        Self::new(TypeKind::Code(body, classifier))
    }

    /// `element list`
    pub fn list(element: Self) -> Self {
        Self::new(TypeKind::Declared(Decl::list(), vec![element], None))
    }

    /// `element option`
    pub fn option(element: Self) -> Self {
        Self::new(TypeKind::Declared(Decl::option(), vec![element], None))
    }

    /// The type of a constant.
    pub fn of_literal(literal: &Literal) -> Self {
        Self::base(match literal {
            Literal::Unit => Base::Unit,
            Literal::Bool(_) => Base::Bool,
            Literal::Int(_) => Base::Int,
            Literal::Float(_) => Base::Float,
            Literal::Char(_) => Base::Char,
            Literal::String(_) => Base::String,
        })
    }

    /// Its form.
    pub fn kind(&self) -> &TypeKind {
        &self.0.kind
    }

    /// The number of nodes when written out, saturating.
    pub fn size(&self) -> u32 {
        self.0.size
    }

    /// Whether it has any classifier position, that is, whether it holds code or a locus.
    pub fn has_classifier(&self) -> bool {
        self.0.has_classifier
    }

    /// Whether it has any type variable.
    pub fn has_var(&self) -> bool {
        self.0.has_var
    }

    /// Whether it refers to a declaration by [`Decl::sibling`].
    pub fn has_sibling(&self) -> bool {
        self.0.has_sibling
    }

    /// Whether `classifier` occurs in it: the paper's `FC`.
    pub fn mentions(&self, classifier: Classifier) -> bool {
        self.has_classifier()
            && (self.kind().classifiers().any(|own| own == classifier)
                || grow(|| self.kind().children().any(|child| child.mentions(classifier))))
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
            TypeKind::Base(base) => *base != Base::Bytes,
            TypeKind::Var(var) => var_is_data(*var),
            TypeKind::Tuple(parts) => parts.iter().all(|part| part.is_data(var_is_data)),
            TypeKind::Declared(decl, args, _) => decl.is_data() && args.iter().all(|arg| arg.is_data(var_is_data)),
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
            Self::Ref(inner) | Self::Array(inner) | Self::Code(inner, _) | Self::Forall(_, inner) => (Some(inner), &[]),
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
        own.into_iter().chain(bounds.iter().map(|bound| bound.lower))
    }

    /// The same form with each child and each classifier of this node replaced.
    pub fn map(&self, mut child: impl FnMut(&Type) -> Type, mut own: impl FnMut(Classifier) -> Classifier) -> Self {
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
                let bounds = bounds.iter().map(|bound| Bound { name: bound.name.clone(), lower: own(bound.lower) });
                Self::Forall(bounds.collect(), child(body))
            }
        }
    }
}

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
