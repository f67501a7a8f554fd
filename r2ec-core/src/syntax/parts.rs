//! Making and reading the small parts of the tree, and the sugar that stands for several nodes.

use super::ast::*;
use crate::literal::Literal;
use crate::name::Name;
use crate::source::Span;

impl Ident {
    /// A name with no position.
    pub fn new(name: impl Into<Name>) -> Self {
        Self::at(name, Span::default())
    }

    /// A name that errors will point to at `span`.
    pub fn at(name: impl Into<Name>, span: Span) -> Self {
        Self {
            name: name.into(),
            span,
        }
    }

    /// The name.
    pub fn name(&self) -> &Name {
        &self.name
    }

    /// Where it was written.
    pub fn span(&self) -> &Span {
        &self.span
    }
}

impl Arm {
    /// `pattern when guard -> body`
    pub fn new(pattern: Pattern, guard: Option<Expr>, body: Expr) -> Self {
        Self {
            pattern,
            guard,
            body,
        }
    }

    /// What it matches.
    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// The condition after `when`.
    pub fn guard(&self) -> Option<&Expr> {
        self.guard.as_ref()
    }

    /// Its result.
    pub fn body(&self) -> &Expr {
        &self.body
    }
}

impl Binding {
    /// `pattern = value`
    pub fn new(pattern: Pattern, value: Expr) -> Self {
        Self { pattern, value }
    }

    /// The left side.
    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// The right side.
    pub fn value(&self) -> &Expr {
        &self.value
    }
}

impl ScopeParam {
    /// `name :> bound`
    pub fn new(name: Ident, bound: Ident) -> Self {
        Self { name, bound }
    }

    /// The classifier declared.
    pub fn name(&self) -> &Ident {
        &self.name
    }

    /// The scope that it can reach.
    pub fn bound(&self) -> &Ident {
        &self.bound
    }
}

impl TypeDecl {
    /// `params name@scope = body`. Parameters are named without the apostrophe.
    pub fn new(name: Ident, params: Vec<Ident>, scope: Option<Ident>, body: TypeBody) -> Self {
        Self {
            name,
            params,
            scope,
            body,
        }
    }

    /// The type's name.
    pub fn name(&self) -> &Ident {
        &self.name
    }

    /// Its type parameters.
    pub fn params(&self) -> &[Ident] {
        &self.params
    }

    /// The name that the body uses for the type's classifier.
    pub fn scope(&self) -> Option<&Ident> {
        self.scope.as_ref()
    }

    /// The right side.
    pub fn body(&self) -> &TypeBody {
        &self.body
    }
}

impl FieldDecl {
    /// `name : ty`
    pub fn new(name: Ident, ty: TypeExpr) -> Self {
        Self {
            name,
            mutable: false,
            ty,
        }
    }

    /// `mutable name : ty`
    pub fn mutable(name: Ident, ty: TypeExpr) -> Self {
        Self {
            name,
            mutable: true,
            ty,
        }
    }

    /// The field's name.
    pub fn name(&self) -> &Ident {
        &self.name
    }

    /// Whether `<-` may change it.
    pub fn is_mutable(&self) -> bool {
        self.mutable
    }

    /// Its type.
    pub fn ty(&self) -> &TypeExpr {
        &self.ty
    }
}

impl Expr {
    pub(crate) fn literal(literal: Literal, span: Span) -> Self {
        Self::at(ExprKind::Literal(literal), span)
    }

    pub(crate) fn var(name: &str, span: Span) -> Self {
        Self::at(ExprKind::Var(name.into()), span)
    }

    /// `self a b`, with every application at `span`.
    pub(crate) fn call(self, args: impl IntoIterator<Item = Self>, span: &Span) -> Self {
        args.into_iter().fold(self, |function, arg| {
            Self::at(ExprKind::Apply(function, arg), span.clone())
        })
    }

    /// `fun pattern -> body`
    pub(crate) fn fun(pattern: Pattern, body: Self, span: Span) -> Self {
        Self::at(ExprKind::Fun(vec![Arm::new(pattern, None, body)]), span)
    }
}

macro_rules! list_sugar {
    ($node:ident of $kind:ident) => {
        impl $node {
            /// `head :: tail`
            pub(crate) fn cons(head: Self, tail: Self, span: Span) -> Self {
                let pair = Self::at($kind::Tuple(vec![head, tail]), span.clone());
                Self::at(
                    $kind::Construct(Ident::at("::", span.clone()), Some(pair)),
                    span,
                )
            }

            /// The elements of a list, and its tail unless that is `[]`.
            pub(crate) fn as_list(&self) -> Option<(Vec<&Self>, Option<&Self>)> {
                let (mut elements, mut rest) = (Vec::new(), self);
                while let $kind::Construct(name, argument) = rest.kind() {
                    match (&*name.name, argument.as_ref().map(Self::kind)) {
                        ("[]", None) => return Some((elements, None)),
                        ("::", Some($kind::Tuple(pair))) if pair.len() == 2 => {
                            elements.push(&pair[0]);
                            rest = &pair[1];
                        }
                        _ => break,
                    }
                }
                (!elements.is_empty()).then_some((elements, Some(rest)))
            }

            /// `[a; b]`. Each tail runs from its first element to `close`.
            pub(crate) fn list(elements: Vec<Self>, whole: &Span, close: &Span) -> Self {
                let end = if elements.is_empty() { whole } else { close };
                let empty = Self::at(
                    $kind::Construct(Ident::at("[]", end.clone()), None),
                    end.clone(),
                );
                elements
                    .into_iter()
                    .enumerate()
                    .rfold(empty, |tail, (index, head)| {
                        let span = if index == 0 {
                            whole.clone()
                        } else {
                            head.span().to(close)
                        };
                        Self::cons(head, tail, span)
                    })
            }
        }
    };
}

list_sugar!(Expr of ExprKind);
list_sugar!(Pattern of PatternKind);
