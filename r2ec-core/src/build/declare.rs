//! Whole programs, and the variants and records that they declare.

use std::fmt;
use std::marker::PhantomData;

use super::function::recursive;
use super::pattern::{Pat, fixed};
use super::scope::BinderScope;
use super::{Functions, Typed, expr, here, node};
use crate::mirror::Term;
use crate::syntax::{
    Binding, Expr, ExprKind, FieldDecl, Ident, Item, PatternKind, TypeBody, TypeDecl, TypeExpr,
    TypeExprKind,
};

/// A name that is tied to some mirrors, and is `Copy` whatever they are.
macro_rules! handle {
    ($(#[$doc:meta])* $handle:ident<$($mirror:ident),*>) => {
        $(#[$doc])*
        pub struct $handle<$($mirror),*> {
            name: &'static str,
            mirror: PhantomData<fn() -> ($($mirror,)*)>,
        }

        impl<$($mirror),*> $handle<$($mirror),*> {
            /// The one called `name`.
            pub const fn new(name: &'static str) -> Self {
                Self { name, mirror: PhantomData }
            }

            pub(super) fn ident(self) -> Ident {
                Ident::new(self.name)
            }
        }

        impl<$($mirror),*> Clone for $handle<$($mirror),*> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<$($mirror),*> Copy for $handle<$($mirror),*> {}

        impl<$($mirror),*> fmt::Debug for $handle<$($mirror),*> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(self.name)
            }
        }
    };
}

handle! {
    /// A constructor of the variant `T` that holds nothing.
    Tag<T>
}
handle! {
    /// A constructor of the variant `T` that holds an `A`. A tuple stands for several fields.
    Constructor<T, A>
}
handle! {
    /// A field of the record `T` that holds an `A`.
    Field<T, A>
}

/// A case for [`Program::variant`].
#[derive(Debug)]
pub struct CaseDeclaration<T>((Ident, Vec<TypeExpr>), PhantomData<fn() -> T>);

/// A field for [`Program::record`].
#[derive(Debug)]
pub struct FieldDeclaration<T>(FieldDecl, PhantomData<fn() -> T>);

/// `field = value`, for [`record`] and [`Term::with`].
#[derive(Debug)]
pub struct Assignment<T>((Ident, Expr), PhantomData<fn() -> T>);

impl<T> Tag<T> {
    /// The value.
    #[track_caller]
    pub fn make(self) -> Term<T> {
        node(ExprKind::Construct(self.ident(), None))
    }

    /// The pattern.
    pub fn pattern(self) -> Pat<T, ()> {
        fixed(PatternKind::Construct(self.ident(), None))
    }

    /// `| Name`
    pub fn declare(self) -> CaseDeclaration<T> {
        CaseDeclaration((self.ident(), Vec::new()), PhantomData)
    }
}

impl<T: 'static, A: 'static> Constructor<T, A> {
    /// `Name content`
    #[track_caller]
    pub fn make(self, content: impl Into<Term<A>>) -> Term<T> {
        node(ExprKind::Construct(self.ident(), Some(expr(content))))
    }

    /// The pattern `Name content`.
    pub fn pattern<V: 'static>(self, content: Pat<A, V>) -> Pat<T, V> {
        content.wrapped(move |content| PatternKind::Construct(self.ident(), Some(content)))
    }

    /// `| Name of A`
    pub fn declare(self) -> CaseDeclaration<T>
    where
        A: Typed,
    {
        let ty = A::type_expr();
        let fields = if let TypeExprKind::Tuple(parts) = ty.kind() {
            parts.clone()
        } else {
            vec![ty]
        };
        CaseDeclaration((self.ident(), fields), PhantomData)
    }
}

impl<T, A> Field<T, A> {
    /// `name = value`
    pub fn is(self, value: impl Into<Term<A>>) -> Assignment<T> {
        Assignment((self.ident(), expr(value)), PhantomData)
    }
}

impl<T, A: Typed> Field<T, A> {
    /// `name : A`
    pub fn declare(self) -> FieldDeclaration<T> {
        FieldDeclaration(FieldDecl::new(self.ident(), A::type_expr()), PhantomData)
    }

    /// `mutable name : A`
    pub fn declare_mutable(self) -> FieldDeclaration<T> {
        FieldDeclaration(
            FieldDecl::mutable(self.ident(), A::type_expr()),
            PhantomData,
        )
    }
}

/// `{ a = x; b = y }`. A missing field is an error of `check`.
#[track_caller]
pub fn record<T>(fields: impl IntoIterator<Item = Assignment<T>>) -> Term<T> {
    node(ExprKind::Record(
        None,
        fields.into_iter().map(|field| field.0).collect(),
    ))
}

impl<T> Term<T> {
    /// `{ self with a = x }`
    #[track_caller]
    pub fn with(&self, fields: impl IntoIterator<Item = Assignment<T>>) -> Self {
        node(ExprKind::Record(
            Some(expr(self)),
            fields.into_iter().map(|field| field.0).collect(),
        ))
    }

    /// `self.field`
    #[track_caller]
    pub fn field<A>(&self, field: Field<T, A>) -> Term<A> {
        node(ExprKind::Field(expr(self), field.ident()))
    }

    /// `self.field <- value`
    #[track_caller]
    pub fn set_field<A>(&self, field: Field<T, A>, value: impl Into<Term<A>>) -> Term<()> {
        node(ExprKind::SetField(expr(self), field.ident(), expr(value)))
    }
}

/// The top-level items of a [`program`] so far.
pub struct Program {
    items: Vec<Item>,
    scope: BinderScope,
}

/// Top-level items, then the result that the closure gives. It cannot be a part of another term.
#[track_caller]
pub fn program<T>(build: impl FnOnce(&mut Program) -> Term<T>) -> Term<T> {
    let mut program = Program {
        items: Vec::new(),
        scope: BinderScope::open(),
    };
    let result = build(&mut program).into();
    let result = program.scope.seal(result);
    if program.items.is_empty() {
        Term::new(result)
    } else {
        node(ExprKind::Program(program.items, result))
    }
}

impl Program {
    /// `let x = value`
    pub fn define<T>(&mut self, value: impl Into<Term<T>>) -> Term<T> {
        let value = self.scope.seal(expr(value));
        let (pattern, variable) = self.scope.pattern();
        self.items
            .push(Item::Let(vec![Binding::new(pattern, value)]));
        variable
    }

    /// `let rec f = ... and g = ...`
    pub fn define_rec<G: Functions>(&mut self, define: impl FnOnce(&G) -> G) -> G {
        let (bindings, variables) = recursive(&mut self.scope, define);
        self.items.push(Item::LetRec(bindings));
        variables
    }

    /// `external name : T`
    #[track_caller]
    pub fn external<T: Typed>(&mut self, name: &str) -> Term<T> {
        self.items
            .push(Item::External(Ident::at(name, here()), T::type_expr()));
        node(ExprKind::Var(name.into()))
    }

    /// `type t = A | B of ...`. Types that are declared one after another may mention each other.
    ///
    /// # Panics
    ///
    /// If `T` is not a [`named_type`](super::named_type) whose arguments are
    /// [`Param`](super::Param)s.
    #[track_caller]
    pub fn variant<T: Typed>(&mut self, cases: impl IntoIterator<Item = CaseDeclaration<T>>) {
        self.declare(
            &T::type_expr(),
            TypeBody::Variant(cases.into_iter().map(|case| case.0).collect()),
        );
    }

    /// `type t = { a : ...; b : ... }`
    ///
    /// # Panics
    ///
    /// As [`Program::variant`].
    #[track_caller]
    pub fn record<T: Typed>(&mut self, fields: impl IntoIterator<Item = FieldDeclaration<T>>) {
        self.declare(
            &T::type_expr(),
            TypeBody::Record(fields.into_iter().map(|field| field.0).collect()),
        );
    }

    #[track_caller]
    fn declare(&mut self, ty: &TypeExpr, body: TypeBody) {
        let param = |arg: &TypeExpr| {
            if let TypeExprKind::Var(name) = arg.kind() {
                Some(Ident::new(name.clone()))
            } else {
                None
            }
        };
        let head = match ty.kind() {
            TypeExprKind::Named(name, args, _) => {
                Some(name).zip(args.iter().map(param).collect::<Option<Vec<_>>>())
            }
            _ => None,
        };
        let Some((name, params)) = head else {
            panic!("`{ty}` is not the name of a type and its parameters")
        };
        let declaration = TypeDecl::new(Ident::at(name.name.clone(), here()), params, None, body);
        match self.items.last_mut() {
            Some(Item::Type(group)) => group.push(declaration),
            _ => self.items.push(Item::Type(vec![declaration])),
        }
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Program").field(&self.items).finish()
    }
}
