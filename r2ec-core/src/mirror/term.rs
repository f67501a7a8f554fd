//! A program with its type in Rust's type system.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::OnceLock;

use crate::diagnostic::Error;
use crate::kernel::Checked;
use crate::syntax::Expr;

/// A program whose type is mirrored by the Rust type `T`. It derefs to its [`Expr`].
///
/// | The language's type | Its mirror |
/// |---|---|
/// | `unit`, `bool`, `int`, `float`, `char`, `string` | `()`, `bool`, `i64`, `f64`, `u8`, `String` |
/// | `A * B`, `A option`, `A list` | `(A, B)`, `Option<A>`, `Vec<A>` |
/// | `A array`, `bytes`, `A ref` | [`Array<A>`](super::Array), [`Bytes`](super::Bytes), [`Ref<A>`](super::Ref) |
/// | `A -> B -> R` | `fn(A, B) -> R`, or `fn(A) -> fn(B) -> R` to call it in two steps |
/// | `<A>` | [`Code<A>`](super::Code) |
/// | a declared type | your `#[derive(Data)]` type, or [`Declared`](super::Declared) |
/// | anything | [`Dynamic`](super::Dynamic) |
///
/// `T` is a claim. An engine compares it with the program's real type before it runs anything.
#[must_use = "a term does nothing until an engine evaluates it"]
pub struct Term<T> {
    expr: Expr,
    checked: OnceLock<Checked>,
    /// Why a Rust value could not be put in.
    flaw: Option<Error>,
    mirror: PhantomData<fn() -> T>,
}

impl<T> Term<T> {
    /// Claims that `expr` has the type `T`, or a polymorphic type of which `T` is an instance.
    pub fn new(expr: Expr) -> Self {
        Self {
            expr,
            checked: OnceLock::new(),
            flaw: None,
            mirror: PhantomData,
        }
    }

    /// A term that an engine refuses with `error`.
    #[doc(hidden)]
    pub fn flawed(expr: Expr, error: Error) -> Self {
        Self {
            flaw: Some(error),
            ..Self::new(expr)
        }
    }

    /// Claims another mirror for the same program: one that names your own types, or an instance of
    /// a polymorphic type.
    pub fn cast<U>(self) -> Term<U> {
        Term {
            flaw: self.flaw,
            ..Term::new(self.expr)
        }
    }

    /// The result of the first `check` of this term that succeeded.
    #[doc(hidden)]
    pub fn checked_by(
        &self,
        check: impl FnOnce(&Expr) -> Result<Checked, Error>,
    ) -> Result<&Checked, Error> {
        if let Some(checked) = self.checked.get() {
            return Ok(checked);
        }
        let checked = self.flaw.clone().map_or_else(|| check(&self.expr), Err)?;
        Ok(self.checked.get_or_init(|| checked))
    }
}

impl<T> Deref for Term<T> {
    type Target = Expr;

    fn deref(&self) -> &Expr {
        &self.expr
    }
}

impl<T> AsRef<Expr> for Term<T> {
    fn as_ref(&self) -> &Expr {
        &self.expr
    }
}

impl<T> From<Term<T>> for Expr {
    fn from(term: Term<T>) -> Self {
        term.expr
    }
}

impl<T> Clone for Term<T> {
    fn clone(&self) -> Self {
        Self {
            expr: self.expr.clone(),
            checked: self.checked.clone(),
            flaw: self.flaw.clone(),
            mirror: PhantomData,
        }
    }
}

impl<T> PartialEq for Term<T> {
    fn eq(&self, other: &Self) -> bool {
        self.expr == other.expr
    }
}

impl<T> Eq for Term<T> {}

impl<T> fmt::Display for Term<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.expr.fmt(f)
    }
}

impl<T> fmt::Debug for Term<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Term")
            .field(&format_args!("{}", self.expr))
            .finish()
    }
}
