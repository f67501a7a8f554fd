//! Typed patterns, for [`matching`](super::matching), [`function`](super::function) and
//! [`let_pattern`](super::let_pattern).
//!
//! A pattern's variables reach the closure in the pattern's own shape: a term for [`var`], `()` for
//! a pattern that binds nothing, and a tuple for one with several parts.

use std::fmt;
use std::marker::PhantomData;
use std::ops::BitOr;

use super::data::for_each_tuple;
use super::number::for_each_sized;
use super::scope::BinderScope;
use super::sealed::Sealed;
use super::{Field, Int64, Typed};
use crate::literal::{IntKind, Literal};
use crate::mirror::{Array, Term};
use crate::syntax::{Ident, Pattern, PatternKind};

type Bind<V> = Box<dyn FnOnce(&mut BinderScope) -> (Pattern, V)>;

/// A pattern that matches a `T` and binds the variables `V`.
#[must_use]
pub struct Pat<T, V> {
    bind: Bind<V>,
    mirror: PhantomData<fn() -> T>,
}

impl<T, V> Pat<T, V> {
    pub(super) fn new(bind: impl FnOnce(&mut BinderScope) -> (PatternKind, V) + 'static) -> Self {
        let bind = Box::new(move |scope: &mut BinderScope| {
            let (kind, variables) = bind(scope);
            (Pattern::new(kind), variables)
        });
        Self {
            bind,
            mirror: PhantomData,
        }
    }

    pub(super) fn bind(self, scope: &mut BinderScope) -> (Pattern, V) {
        (self.bind)(scope)
    }
}

impl<T, V> fmt::Debug for Pat<T, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pat").finish_non_exhaustive()
    }
}

impl<T: 'static, V: 'static> Pat<T, V> {
    pub(super) fn wrapped<U>(
        self,
        wrap: impl FnOnce(Pattern) -> PatternKind + 'static,
    ) -> Pat<U, V> {
        Pat::new(move |scope| {
            let (inner, variables) = self.bind(scope);
            (wrap(inner), variables)
        })
    }

    /// `self as x`
    pub fn named(self) -> Pat<T, (V, Term<T>)> {
        Pat::new(move |scope| {
            let ((inner, variables), (name, whole)) = (self.bind(scope), scope.variable());
            (PatternKind::As(inner, name, None), (variables, whole))
        })
    }

    /// `(self : T)`
    pub fn annotated(self) -> Self
    where
        T: Typed,
    {
        self.wrapped(|inner| PatternKind::Annotate(inner, T::type_expr()))
    }
}

/// `p | q`. Variables in the same place of `V` are the same variable.
impl<T: 'static, V: 'static> BitOr for Pat<T, V> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self::new(move |scope| {
            let first = scope.next;
            let (left, variables) = self.bind(scope);
            scope.next = first;
            (PatternKind::Or(left, other.bind(scope).0), variables)
        })
    }
}

pub(super) fn fixed<T>(kind: PatternKind) -> Pat<T, ()> {
    Pat::new(move |_| (kind, ()))
}

/// `_`
pub fn any<T>() -> Pat<T, ()> {
    fixed(PatternKind::Any)
}

/// `x`
pub fn var<T>() -> Pat<T, Term<T>> {
    variable(None)
}

/// `x@scope`, which names the scope that the variable opens.
pub fn var_opening<T>(scope: &str) -> Pat<T, Term<T>> {
    variable(Some(Ident::new(scope)))
}

fn variable<T>(opens: Option<Ident>) -> Pat<T, Term<T>> {
    Pat::new(move |scope| {
        let (name, term) = scope.variable();
        (PatternKind::Var(name, opens), term)
    })
}

/// `()`
pub fn unit() -> Pat<(), ()> {
    fixed(PatternKind::Literal(Literal::Unit))
}

/// `true` or `false`
pub fn boolean(value: bool) -> Pat<bool, ()> {
    fixed(PatternKind::Literal(Literal::Bool(value)))
}

/// An `int` constant.
pub fn int(value: i64) -> Pat<i64, ()> {
    fixed(PatternKind::Literal(Literal::Int(value)))
}

/// A `float` constant.
pub fn float(value: f64) -> Pat<f64, ()> {
    fixed(PatternKind::Literal(Literal::Float(value)))
}

macro_rules! constant {
    ($name:ident, $rust:ty, $mirror:ty, $literal:expr) => {
        #[doc = concat!("A constant of the type `", stringify!($name), "`.")]
        pub fn $name(value: $rust) -> Pat<$mirror, ()> {
            fixed(PatternKind::Literal($literal(value)))
        }
    };
}

for_each_sized!(constant);

/// A `char` constant.
pub fn character(value: u8) -> Pat<u8, ()> {
    fixed(PatternKind::Literal(Literal::Char(value)))
}

/// `low .. high`, both included.
pub fn characters(low: u8, high: u8) -> Pat<u8, ()> {
    fixed(PatternKind::CharRange(low, high))
}

/// A `string` constant.
pub fn string(value: &str) -> Pat<String, ()> {
    fixed(PatternKind::Literal(Literal::String(value.into())))
}

/// `None`
pub fn none<T>() -> Pat<Option<T>, ()> {
    fixed(PatternKind::Construct(Ident::new("None"), None))
}

/// `Some inner`
pub fn some<T: 'static, V: 'static>(inner: Pat<T, V>) -> Pat<Option<T>, V> {
    inner.wrapped(|inner| PatternKind::Construct(Ident::new("Some"), Some(inner)))
}

/// `Ok inner`
pub fn ok<T: 'static, E, V: 'static>(inner: Pat<T, V>) -> Pat<Result<T, E>, V> {
    inner.wrapped(|inner| PatternKind::Construct(Ident::new("Ok"), Some(inner)))
}

/// `Error inner`
pub fn error<T, E: 'static, V: 'static>(inner: Pat<E, V>) -> Pat<Result<T, E>, V> {
    inner.wrapped(|inner| PatternKind::Construct(Ident::new("Error"), Some(inner)))
}

/// `[]`
pub fn nil<T>() -> Pat<Vec<T>, ()> {
    fixed(PatternKind::Construct(Ident::new("[]"), None))
}

/// `head :: tail`
pub fn cons<T: 'static, V: 'static, W: 'static>(
    head: Pat<T, V>,
    tail: Pat<Vec<T>, W>,
) -> Pat<Vec<T>, (V, W)> {
    tuple((head, tail)).wrapped(|pair| PatternKind::Construct(Ident::new("::"), Some(pair)))
}

/// `[|p; q; ...|]`
pub fn array<T: 'static, V: 'static>(
    elements: impl IntoIterator<Item = Pat<T, V>>,
) -> Pat<Array<T>, Vec<V>> {
    let elements: Vec<_> = elements.into_iter().collect();
    Pat::new(move |scope| {
        let (parts, variables) = elements
            .into_iter()
            .map(|element| element.bind(scope))
            .unzip();
        (PatternKind::Array(parts), variables)
    })
}

/// A Rust tuple of 2 to 12 patterns, which together match a `T` and bind `V`.
pub trait Tuple<T, V>: Sealed {
    #[doc(hidden)]
    fn into_pattern(self) -> Pat<T, V>;
}

macro_rules! tuple_of_patterns {
    ($($mirror:ident $variables:ident $index:tt)*) => {
        impl<$($mirror: 'static, $variables: 'static),*> Tuple<($($mirror,)*), ($($variables,)*)>
            for ($(Pat<$mirror, $variables>,)*)
        {
            fn into_pattern(self) -> Pat<($($mirror,)*), ($($variables,)*)> {
                Pat::new(move |scope| {
                    let bound = ($(self.$index.bind(scope),)*);
                    (PatternKind::Tuple(vec![$(bound.$index.0),*]), ($(bound.$index.1,)*))
                })
            }
        }
    };
}

for_each_tuple!(tuple_of_patterns);

/// `(p, q, ...)`
pub fn tuple<T, V>(parts: impl Tuple<T, V>) -> Pat<T, V> {
    parts.into_pattern()
}

/// `{ field = part; _ }`. Add more fields with [`Fields::and`], then call [`Fields::end`].
pub fn record<T: 'static, A: 'static, V: 'static>(
    field: Field<T, A>,
    part: Pat<A, V>,
) -> Fields<T, V> {
    Fields(part.wrapped(move |part| PatternKind::Record(vec![(field.ident(), part)])))
}

/// A record pattern that is being built.
#[derive(Debug)]
#[must_use]
pub struct Fields<T, V>(Pat<T, V>);

impl<T: 'static, V: 'static> Fields<T, V> {
    /// Adds `field = part`.
    pub fn and<A: 'static, W: 'static>(
        self,
        field: Field<T, A>,
        part: Pat<A, W>,
    ) -> Fields<T, (V, W)> {
        Fields(Pat::new(move |scope| {
            let ((earlier, variables), (part, more)) = (self.0.bind(scope), part.bind(scope));
            let mut kind = earlier.kind().clone();
            if let PatternKind::Record(fields) = &mut kind {
                fields.push((field.ident(), part));
            }
            (kind, (variables, more))
        }))
    }

    /// The pattern.
    pub fn end(self) -> Pat<T, V> {
        self.0
    }
}
