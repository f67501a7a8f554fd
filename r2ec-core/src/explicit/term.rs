//! The tree of an explicit program. Each node carries a note of the type `N`, in which inference
//! keeps what it has found out about that node.

use std::sync::Arc;

use crate::erased::{External, Global};
use crate::literal::{Direction, Literal};
use crate::name::Name;
use crate::source::Span;
use crate::stack::Deep;
use crate::types::{
    Classifier, Ctor, Decl, Scheme, ScopeId, ScopeNames, ScopeParam, Type, TypeParam,
};

/// A variable. No binder may reuse one that is in scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VarId(pub u32);

/// `name@scope`
#[derive(Clone, Debug)]
pub struct Binder {
    /// The variable bound.
    pub var: VarId,
    /// What the user called it.
    pub name: Name,
    /// The scope that it opens.
    pub scope: ScopeId,
    /// Where it was written.
    pub span: Span,
}

/// An expression.
#[derive(Clone, Debug)]
pub struct Term<N = ()> {
    /// What it is.
    pub kind: Deep<Kind<N>>,
    /// Where it was written.
    pub span: Span,
    /// What inference knows of it.
    pub note: N,
}

/// The forms of [`Term`]. Types must agree exactly: subtyping is spelled `Coerce`.
#[derive(Clone, Debug)]
pub enum Kind<N = ()> {
    /// A constant.
    Literal(Literal),
    /// A variable, with a type for each parameter of its scheme.
    Var(VarId, Vec<Type>),
    /// A library value, likewise.
    Global(Global, Vec<Type>),
    /// A host function.
    External(Arc<External>),
    /// A function and the type of its parameter.
    Fun(Type, Vec<Arm<N>>),
    /// `f a`
    Apply(Term<N>, Term<N>),
    /// `a |> f`, typed as `f a`. The global is `|>`, which it erases to.
    Pipe(Global, Term<N>, Term<N>),
    /// `let ... and ... in body`. The values see none of the patterns.
    Let(Vec<Binding<N>>, Term<N>),
    /// `let rec ... and ... in body`
    LetRec(Vec<RecBinding<N>>, Term<N>),
    /// `if c then a else b`
    If(Term<N>, Term<N>, Option<Term<N>>),
    /// `a && b`
    And(Term<N>, Term<N>),
    /// `a || b`
    Or(Term<N>, Term<N>),
    /// `a; b`
    Seq(Term<N>, Term<N>),
    /// `match e with arms`
    Match(Term<N>, Vec<Arm<N>>),
    /// `while c do body done`. The body of a loop may have any type.
    While(Term<N>, Term<N>),
    /// `for i = first to last do body done`. The box keeps every node smaller.
    For(Option<Box<Binder>>, Term<N>, Direction, Term<N>, Term<N>),
    /// `ref e`
    Ref(Term<N>),
    /// `!e`
    Deref(Term<N>),
    /// `cell := e`
    Assign(Term<N>, Term<N>),
    /// `(a, b, ...)`
    Tuple(Vec<Term<N>>),
    /// `[| a; b |]` and the type of its elements.
    Array(Type, Vec<Term<N>>),
    /// A variant: its whole type, the constructor, and a term for each field.
    Construct(Type, Ctor, Vec<Term<N>>),
    /// `{ base with x = e }`: its whole type, the base, and fields by index in written order.
    Record(Type, Option<Term<N>>, Vec<(usize, Term<N>)>),
    /// `e.x`
    Field(Term<N>, Ctor, usize),
    /// `e.x <- v`
    SetField(Term<N>, Ctor, usize, Term<N>),
    /// `.<@g e >.`
    Quote(Classifier, Term<N>),
    /// `.~k@g e`. Depth 0 is `run`.
    Splice(u32, ScopeId, Term<N>),
    /// `[h :> g, ...]@s e`
    Abstract(Vec<ScopeParam>, ScopeId, Term<N>),
    /// `e [g, ...]`
    Instantiate(Term<N>, Vec<Classifier>),
    /// `(e : T)`
    Annotate(Term<N>, Type),
    /// `e` at a supertype.
    Coerce(Term<N>, Coercion),
}

/// Evidence that a value of one type is also, unchanged, a value of another.
#[derive(Clone, Debug)]
pub enum Coercion {
    /// `A` to `A`.
    Refl,
    /// `<A@a>` to `<B@b>`, given `A` to `B` inside the quotation, and `b` with `a ⪯ b`.
    Code(Deep<Coercion>, Classifier),
    /// `A -> B` to `C -> D`, given `C`, `C` to `A`, and `B` to `D`.
    Fun(Type, Deep<Coercion>, Deep<Coercion>),
    /// A tuple, part by part.
    Tuple(Deep<Vec<Coercion>>),
    /// A declared type, argument by argument, and to this classifier. It must be covariant in what
    /// changes.
    Declared(Deep<Vec<Coercion>>, Option<Classifier>),
    /// `[h :> g, ...] A` to an instance.
    Instantiate(Vec<Classifier>),
    /// `A` to `[h :> g, ...] B`, given `A` to `B` in the scope of the parameters.
    Abstract(Vec<ScopeParam>, ScopeId, Deep<Coercion>),
    /// One, then the other.
    Then(Deep<Coercion>, Deep<Coercion>),
}

/// `pattern when guard -> body`. The scopes of the pattern's binders open in the order of
/// [`Pattern::binders`].
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "named after the syntax")]
pub struct Arm<N = ()> {
    pub pattern: Pattern,
    pub guard: Option<Term<N>>,
    pub body: Term<N>,
}

/// `pattern = value`
#[derive(Clone, Debug)]
pub struct Binding<N = ()> {
    /// The parameters of every variable in the pattern. There are none unless the value [can be
    /// generalised](Term::can_generalise), and none is for data unless the pattern is a variable.
    pub generics: Vec<TypeParam>,
    /// What is bound.
    pub pattern: Pattern,
    /// Its value.
    pub value: Term<N>,
}

/// A function of a `let rec` group. Recursive uses instantiate `scheme` like any other.
#[derive(Clone, Debug)]
pub struct RecBinding<N = ()> {
    /// Its name. The scopes of a group open in order, before any value.
    pub binder: Binder,
    /// Its type, which is well formed outside the group.
    pub scheme: Scheme,
    /// A `Fun`, perhaps under abstractions, instantiations, annotations and coercions.
    pub value: Term<N>,
}

/// A pattern. Its binders take their types from the value matched.
#[derive(Clone, Debug)]
pub struct Pattern {
    /// What it is.
    pub kind: Deep<PatternKind>,
    /// Where it was written.
    pub span: Span,
}

/// The forms of [`Pattern`].
#[derive(Clone, Debug)]
pub enum PatternKind {
    /// `_`
    Any,
    /// `x`
    Var(Binder),
    /// A constant.
    Literal(Literal),
    /// `'a' .. 'z'`, the lower first.
    CharRange(u8, u8),
    /// `(p, q, ...)`
    Tuple(Vec<Pattern>),
    /// `[| p; q |]`
    Array(Vec<Pattern>),
    /// A constructor or record, with a pattern for each field.
    Construct(Ctor, Vec<Pattern>),
    /// `p | q`. Both bind the same variables, with the same scopes and types.
    Or(Pattern, Pattern),
    /// `p as x`
    As(Pattern, Binder),
    /// `(p : T)`. The type is well formed outside the pattern.
    Annotate(Pattern, Type),
}

/// A top-level item.
#[derive(Clone, Debug)]
pub enum Item<N = ()> {
    /// `let`
    Let(Vec<Binding<N>>),
    /// `let rec`
    LetRec(Vec<RecBinding<N>>),
    /// `type`, less aliases, which are expanded.
    Types(Vec<Decl>),
    /// `external`
    External(Arc<External>),
}

/// A whole program.
#[derive(Clone, Debug)]
pub struct Program<N = ()> {
    /// The type variables that no `let` generalises. They stand for types that nothing determined.
    pub free: Vec<TypeParam>,
    /// Definitions, whose scopes never close.
    pub items: Vec<Item<N>>,
    /// The result.
    pub result: Term<N>,
    /// What scopes are called.
    pub names: ScopeNames,
    /// No variable has an id as large as this.
    pub var_count: u32,
    /// No scope has an id as large as this.
    pub scope_count: u32,
    /// No type variable has an id as large as this.
    pub type_var_count: u32,
}

/// A program whose shapes are known and whose classifiers are not.
pub type Shaped = Program<Type>;

impl Term {
    /// A node with nothing noted.
    pub fn new(kind: Kind, span: Span) -> Self {
        Self {
            kind: Deep::new(kind),
            span,
            note: (),
        }
    }
}

impl Pattern {
    /// The pattern of this form.
    pub fn new(kind: PatternKind, span: Span) -> Self {
        Self {
            kind: Deep::new(kind),
            span,
        }
    }
}
