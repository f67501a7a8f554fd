//! Names that live at `!`: the library's and the host's. Code holds them directly, so no binder can
//! capture them.

use std::fmt;
use std::sync::Arc;

use super::Term;
use crate::name::Name;
use crate::prim::Prim;
use crate::source::Span;
use crate::types::{Scheme, Type};

/// A value of the library. Cheap to clone, and equal to others of its name.
#[derive(Clone)]
pub struct Global(Arc<(Name, Scheme, Body)>);

/// What a [`Global`] is.
pub enum Body {
    /// A primitive.
    Prim(Prim),
    /// A closed term that has no effect when evaluated. If the scheme has data parameters, its
    /// value is a [`Kind::GhostFun`](super::Kind::GhostFun).
    Term(Term),
}

impl Global {
    /// The primitive as a value.
    pub fn of_prim(prim: Prim) -> Self {
        Self(Arc::new((
            prim.name().into(),
            prim.scheme(),
            Body::Prim(prim),
        )))
    }

    /// For the kernel, which has checked that `term` has the type `scheme`.
    pub(crate) fn of_checked(name: Name, scheme: Scheme, term: Term) -> Self {
        Self(Arc::new((name, scheme, Body::Term(term))))
    }

    /// Its full name, such as `List.map` or `+`.
    pub fn name(&self) -> &Name {
        &self.0.0
    }

    /// Its type. The parameters are its own: they may coincide with a program's type variables.
    pub fn scheme(&self) -> &Scheme {
        &self.0.1
    }

    /// Its definition.
    pub fn body(&self) -> &Body {
        &self.0.2
    }

    /// The primitive that it is, if any.
    pub fn prim(&self) -> Option<Prim> {
        match self.body() {
            Body::Prim(prim) => Some(*prim),
            Body::Term(_) => None,
        }
    }
}

impl PartialEq for Global {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Global {}

impl fmt::Debug for Global {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// `external name : ty`. While a macro checks a block, its n-th `#` value is an external named
/// `#n`.
#[derive(Debug)]
pub struct External {
    /// The name under which the host supplies it.
    pub name: Name,
    /// Its type, which has no classifier.
    pub ty: Type,
    /// Where it is declared.
    pub span: Span,
}
