//! Programs as the user wrote them, less sugar. Equality ignores positions.
//!
//! | Written | Held as |
//! |---|---|
//! | `a + b`, `-a`, `-.a`, `!r`, `r := v` | `Apply` of the variables `+`, `~-`, `~-.`, `!`, `:=` |
//! | `a.(i)`, `s.[i]`, `a.(i) <- v`, `b.[i] <- c` | `Apply` of `Array.get`, `String.get`, `Array.set`, `Bytes.set` |
//! | `.%e`, `run e` | a `Splice` of depth 1 around `Stdlib.lift e`, and one of depth 0 |
//! | `[]`, `a :: b`, `[a; b]` | `Construct` of `[]` and of `::` with a pair |
//! | `let f [h :> g] x : T = e` | `f` bound to `[h :> g] fun x -> (e : T)` |
//! | `let x : T = e` | the pattern `(x : T)` |
//! | `e ;;` before more items | `let _ = e` |

use crate::literal::{Direction, Literal};
use crate::name::Name;
use crate::source::Span;
use crate::stack::Shared;

macro_rules! node {
    ($(#[$doc:meta])* $node:ident of $kind:ident) => {
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub struct $node {
            kind: Shared<$kind>,
            span: Span,
        }

        impl $node {
            /// A node with no position.
            pub fn new(kind: $kind) -> Self {
                Self::at(kind, Span::default())
            }

            /// A node that errors will point to at `span`.
            pub fn at(kind: $kind, span: Span) -> Self {
                Self { kind: Shared::new(kind), span }
            }

            /// What it is.
            pub fn kind(&self) -> &$kind {
                &self.kind
            }

            /// Where it was written.
            pub fn span(&self) -> &Span {
                &self.span
            }
        }

        impl PartialEq for $node {
            fn eq(&self, other: &Self) -> bool {
                self.kind == other.kind
            }
        }

        impl Eq for $node {}
    };
}

node! {
    /// An expression or a whole program, not yet checked. Cheap to clone.
    Expr of ExprKind
}
node! {
    /// A pattern.
    Pattern of PatternKind
}
node! {
    /// A type as written in an annotation or declaration.
    TypeExpr of TypeExprKind
}

impl Expr {
    pub(crate) fn moved_to(self, span: Span) -> Self {
        Self {
            kind: self.kind,
            span,
        }
    }
}

impl Pattern {
    pub(crate) fn moved_to(self, span: Span) -> Self {
        Self {
            kind: self.kind,
            span,
        }
    }
}

/// A name and where it was written. As a scope, `!` is the top level.
#[derive(Clone, Debug)]
pub struct Ident {
    pub(crate) name: Name,
    pub(crate) span: Span,
}

impl PartialEq for Ident {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Ident {}

/// The forms of [`Expr`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExprKind {
    /// Top-level items, then the result. Only at the root, and only if there are items.
    Program(Vec<Item>, Expr),
    /// A constant.
    Literal(Literal),
    /// A variable, an operator, or a library name such as `List.map`.
    Var(Name),
    /// The n-th `#name` or `#(expression)` of a `stage!` block.
    #[doc(hidden)]
    Hole(u32),
    /// `fun p -> e` is one arm without a guard; anything else is `function`.
    Fun(Vec<Arm>),
    /// `f a`
    Apply(Expr, Expr),
    /// `let p = e and ... in body`
    Let(Vec<Binding>, Expr),
    /// `let rec f = e and ... in body`
    LetRec(Vec<Binding>, Expr),
    /// `if c then a else b`
    If(Expr, Expr, Option<Expr>),
    /// `a && b`
    And(Expr, Expr),
    /// `a || b`
    Or(Expr, Expr),
    /// `a; b`
    Seq(Expr, Expr),
    /// `match e with arms`
    Match(Expr, Vec<Arm>),
    /// `while c do body done`
    While(Expr, Expr),
    /// `for i = first to last do body done`, where `i` is a variable or `_`.
    For(Pattern, Expr, Direction, Expr, Expr),
    /// `(a, b, ...)`
    Tuple(Vec<Expr>),
    /// `[| a; b |]`
    Array(Vec<Expr>),
    /// `None`, `Some e`, `Node (l, r)`
    Construct(Ident, Option<Expr>),
    /// `{ x = e }`, or `{ base with x = e }`
    Record(Option<Expr>, Vec<(Ident, Expr)>),
    /// `e.x`
    Field(Expr, Ident),
    /// `e.x <- v`
    SetField(Expr, Ident, Expr),
    /// `.<@g e >.`
    Quote(Option<Ident>, Expr),
    /// `.~k@g e`: the depth, the name of the scope it opens, and the code. Depth 0 is `run`.
    Splice(u32, Option<Ident>, Expr),
    /// `[h :> g, ...]@s e`
    Abstract(Vec<ScopeParam>, Option<Ident>, Expr),
    /// `e [g, !]`. The parser leaves `e [x]` as a list argument, and the checker decides by `x`.
    Instantiate(Expr, Vec<Ident>),
    /// `(e : T)`
    Annotate(Expr, TypeExpr),
}

/// The forms of [`Pattern`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PatternKind {
    /// `_`
    Any,
    /// `x`, or `x@g` with the name of the scope it opens.
    Var(Ident, Option<Ident>),
    /// A constant.
    Literal(Literal),
    /// `'a' .. 'z'`
    CharRange(u8, u8),
    /// `(p, q, ...)`
    Tuple(Vec<Pattern>),
    /// `[| p; q |]`
    Array(Vec<Pattern>),
    /// `None`, `Some p`, `p :: q`
    Construct(Ident, Option<Pattern>),
    /// `{ x = p; y; _ }`
    Record(Vec<(Ident, Pattern)>),
    /// `p | q`
    Or(Pattern, Pattern),
    /// `p as x@g`
    As(Pattern, Ident, Option<Ident>),
    /// `(p : T)`
    Annotate(Pattern, TypeExpr),
}

/// The forms of [`TypeExpr`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TypeExprKind {
    /// `_`
    Any,
    /// `'a`, named without the apostrophe.
    Var(Name),
    /// `int`, `T ref`, `T code`, `(A, B) name@g`, `locus@g`
    Named(Ident, Vec<TypeExpr>, Option<Ident>),
    /// `A -> B`
    Fun(TypeExpr, TypeExpr),
    /// `A * B * ...`
    Tuple(Vec<TypeExpr>),
    /// `<T@g>`, `<T>`
    Code(TypeExpr, Option<Ident>),
    /// `[h :> g, ...] T`
    Forall(Vec<ScopeParam>, TypeExpr),
}

/// `pattern when guard -> body`
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Arm {
    pub(crate) pattern: Pattern,
    pub(crate) guard: Option<Expr>,
    pub(crate) body: Expr,
}

/// `pattern = value`
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Binding {
    pub(crate) pattern: Pattern,
    pub(crate) value: Expr,
}

/// `name :> bound`
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ScopeParam {
    pub(crate) name: Ident,
    pub(crate) bound: Ident,
}

/// A top-level item.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Item {
    /// `let p = e and ...`
    Let(Vec<Binding>),
    /// `let rec f = e and ...`
    LetRec(Vec<Binding>),
    /// `type t = ... and ...`
    Type(Vec<TypeDecl>),
    /// `external name : T`
    External(Ident, TypeExpr),
}

/// `('a, 'b) name@g = body`. The optional `@g` names the type's classifier for use in `body`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TypeDecl {
    pub(crate) name: Ident,
    pub(crate) params: Vec<Ident>,
    pub(crate) scope: Option<Ident>,
    pub(crate) body: TypeBody,
}

/// The right side of a type declaration.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TypeBody {
    /// Another name for a type.
    Alias(TypeExpr),
    /// `A | B of T * U`
    Variant(Vec<(Ident, Vec<TypeExpr>)>),
    /// `{ x : T; mutable y : U }`
    Record(Vec<FieldDecl>),
    /// Nothing, as in `type db`: only the host makes values of the type.
    Opaque,
}

/// `mutable name : T`
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FieldDecl {
    pub(crate) name: Ident,
    pub(crate) mutable: bool,
    pub(crate) ty: TypeExpr,
}
