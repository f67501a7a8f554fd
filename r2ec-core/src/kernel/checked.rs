//! What the kernel gives for a program that it accepts.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::annotations::QuotedTypes;
use crate::diagnostic::Diagnostic;
use crate::erased::{self, Global};
use crate::explicit::{self, Binder};
use crate::name::Name;
use crate::syntax::Expr;
use crate::types::{self, Scheme, ScopeNames, Type};

/// A program that the kernel has accepted. Cheap to clone.
#[derive(Clone)]
pub struct Checked {
    accepted: Arc<Accepted>,
    origin: Option<Arc<(Expr, Vec<Diagnostic>)>>,
}

struct Accepted {
    ty: ValueType,
    definitions: Vec<(Binder, Scheme)>,
    explicit: explicit::Program,
    quoted: QuotedTypes,
    /// Made on first use, since many programs are checked and never run.
    erased: OnceLock<erased::Program>,
}

/// The type of a program or a value. It prints in the language's syntax.
#[derive(Clone)]
pub struct ValueType {
    ty: Type,
    names: Arc<ScopeNames>,
}

impl Checked {
    pub(super) fn new(
        explicit: explicit::Program,
        ty: ValueType,
        definitions: Vec<(Binder, Scheme)>,
        quoted: QuotedTypes,
    ) -> Self {
        let erased = OnceLock::new();
        Self {
            accepted: Arc::new(Accepted {
                ty,
                definitions,
                explicit,
                quoted,
                erased,
            }),
            origin: None,
        }
    }

    /// The type of the program's result.
    pub fn ty(&self) -> &ValueType {
        &self.accepted.ty
    }

    /// Matches that miss a case or have an unused one.
    pub fn warnings(&self) -> &[Diagnostic] {
        self.origin.as_ref().map_or(&[], |origin| &origin.1)
    }

    /// The top-level variables and their types, in order.
    #[doc(hidden)]
    pub fn definitions(&self) -> &[(Binder, Scheme)] {
        &self.accepted.definitions
    }

    /// What the kernel checked.
    #[doc(hidden)]
    pub fn explicit(&self) -> &explicit::Program {
        &self.accepted.explicit
    }

    /// What runs.
    #[doc(hidden)]
    pub fn erased(&self) -> &erased::Program {
        self.accepted
            .erased
            .get_or_init(|| super::erase::program(self.explicit(), &self.accepted.quoted))
    }

    /// What inference started from, unless the program went straight to the kernel.
    #[doc(hidden)]
    pub fn expr(&self) -> Option<&Expr> {
        self.origin.as_ref().map(|origin| &origin.0)
    }

    pub(crate) fn inferred_from(self, expr: Expr, warnings: Vec<Diagnostic>) -> Self {
        Self {
            origin: Some(Arc::new((expr, warnings))),
            ..self
        }
    }

    /// For a program of one `let` or `let rec` item that defines values with no classifier in their
    /// types, its first variable as the library value `name`.
    pub(crate) fn to_global(&self, name: Name) -> Option<Global> {
        let (_, scheme) = self
            .definitions()
            .first()
            .filter(|(_, scheme)| !scheme.ty.has_classifier())?;
        let term = match (&self.explicit().items[..], &self.erased().items[..]) {
            ([explicit::Item::Let(checked)], [erased::Item::Let(bindings)]) => {
                let first = checked.first()?;
                (first.pattern.as_variable().is_some() && first.value.can_generalise())
                    .then(|| bindings[0].value.clone())?
            }
            (_, [erased::Item::LetRec(group)]) => {
                let (var, value) = group.first()?;
                let node = |kind| erased::Term::new(kind, value.span().clone());
                node(erased::Kind::LetRec(
                    group.clone(),
                    node(erased::Kind::Var(var.clone())),
                ))
            }
            _ => return None,
        };
        Some(Global::of_checked(name, scheme.clone(), term))
    }
}

impl fmt::Debug for Checked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Checked")
            .field("ty", self.ty())
            .finish_non_exhaustive()
    }
}

impl ValueType {
    pub(super) fn new(ty: Type, names: Arc<ScopeNames>) -> Self {
        Self { ty, names }
    }

    /// The type as the kernel knows it.
    #[doc(hidden)]
    pub fn raw(&self) -> &Type {
        &self.ty
    }

    /// Another type of the same program.
    #[doc(hidden)]
    pub fn with(&self, ty: Type) -> Self {
        Self {
            ty,
            names: Arc::clone(&self.names),
        }
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&types::display(&self.ty, &self.names))
    }
}

impl fmt::Debug for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
