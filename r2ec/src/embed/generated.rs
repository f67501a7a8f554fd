//! Handles to code.

use std::fmt;
use std::marker::PhantomData;

use r2ec_core::internal::emit;
use r2ec_core::internal::types::{Type, TypeKind};
use r2ec_core::{Code, Error, Expr, ValueType};

use super::backend;
use super::convert::{RustShape, opened};
use super::input::Argument;
use super::output::{Mirror, malformed};
use super::value::{Value, handle_input};

/// Code that a program generated, and that computes a `T`: the value of a [`Code<T>`]. Cheap to
/// clone.
///
/// It prints as a quotation. For code of any type, use `value.get::<Code<Dynamic>>()`.
///
/// ```
/// let add = r2ec::stage! { fun n -> .< fun x -> x + .%n >. };
/// let code = r2ec::Engine::new().eval(&add)?.call(2)?;
/// assert_eq!(code.to_string(), ".< fun x_1 -> x_1 + 2 >.");
/// assert_eq!(code.compile()?.call(40)?, 42);
/// assert!(code.emit_rust("add_two")?.contains("pub fn add_two"));
/// # Ok::<(), r2ec::Error>(())
/// ```
pub struct Generated<T> {
    value: Value,
    /// The type of what the code computes.
    body: Type,
    mirror: PhantomData<fn() -> T>,
}

impl<T: Mirror> Generated<T> {
    /// Compiles the code and runs it, as `run` does. If it is a function, that function is the
    /// result.
    ///
    /// # Errors
    ///
    /// `code-too-large`, or whatever error the code stops with.
    pub fn compile(&self) -> Result<T::Output, Error> {
        T::from_value(
            self.value
                .related(self.value.handle.run_code()?, self.body.clone()),
        )
    }
}

impl<T> Generated<T> {
    /// Its type, such as `<int -> int@!>`.
    #[must_use]
    pub fn ty(&self) -> &ValueType {
        self.value.ty()
    }

    /// The syntax inside the quotation. A top-level definition that it mentions is a free variable
    /// there.
    ///
    /// # Errors
    ///
    /// `code-too-large`.
    pub fn to_expr(&self) -> Result<Expr, Error> {
        Ok(emit::to_expr(&self.value.handle.term()?))
    }

    /// The source of a program that stands alone, with the `type` and `external` declarations it
    /// needs.
    ///
    /// # Errors
    ///
    /// `not-closed` if the code mentions a top-level definition, or `code-too-large`.
    pub fn emit(&self) -> Result<String, Error> {
        Ok(format!(
            "{}\n",
            emit::program(&self.value.handle.term()?, &self.body)?
        ))
    }

    /// The source of a safe Rust function `pub fn name` that needs only `std`.
    ///
    /// # Errors
    ///
    /// As [`emit`](Self::emit), and `unsupported` if the code holds a quotation.
    pub fn emit_rust(&self, name: &str) -> Result<String, Error> {
        emit::rust(&self.value.handle.term()?, &self.body, name)
    }

    /// What the optimiser makes of the code, for reading only: the format may change.
    ///
    /// # Errors
    ///
    /// `unsupported` on the reference back end, or `code-too-large`.
    pub fn optimised(&self) -> Result<String, Error> {
        backend::optimised(&self.value.handle)
    }

    /// The machine code that [`compile`](Self::compile) makes, for reading only: the format may
    /// change.
    ///
    /// # Errors
    ///
    /// `unsupported` on the reference back end, or `code-too-large`.
    pub fn assembly(&self) -> Result<String, Error> {
        backend::assembly(&self.value.handle)
    }
}

impl<T: Mirror> Mirror for Code<T> {
    type Output = Generated<T>;
    const MIRROR: RustShape = RustShape::Code(&T::MIRROR);

    fn from_value(value: Value) -> Result<Generated<T>, Error> {
        let TypeKind::Code(body, _) = opened(value.ty().raw()).kind().clone() else {
            return Err(malformed::<Self>());
        };
        Ok(Generated {
            value,
            body,
            mirror: PhantomData,
        })
    }
}

handle_input!(<T> Generated<T>, |code| &code.value);

#[diagnostic::do_not_recommend]
impl<T> Argument<Code<T>> for Generated<T> {}

impl<T> From<Generated<T>> for Value {
    fn from(code: Generated<T>) -> Self {
        code.value
    }
}

impl<T> Clone for Generated<T> {
    fn clone(&self) -> Self {
        Self {
            value: self.value.clone(),
            body: self.body.clone(),
            mirror: PhantomData,
        }
    }
}

/// Code past the engine's size limit prints as `<code-too-large>`.
impl<T> fmt::Display for Generated<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.value, f)
    }
}

impl<T> fmt::Debug for Generated<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.value, f)
    }
}
