//! Values whose type is known only at run time.

use std::fmt;

use r2ec_core::internal::library::is_abstract;
use r2ec_core::internal::literal::{IntKind, Literal};
use r2ec_core::internal::machine;
use r2ec_core::internal::types::{Ctor, Decl, Form, Type, TypeKind};
use r2ec_core::{Checked, Code, Declared, Dynamic, Error, Ref, Span, ValueType};

use super::Generated;
use super::backend::{Handle, native_word};
use super::context::ContextTypes;
use super::convert::{BoundaryError, RustShape, RustType, Subject, opened};
use super::input::Argument;
use super::output::{Mirror, ResultPlan};

/// A value of any type, which stays in the engine that made it and keeps that alive. Cheap to
/// clone.
///
/// Print it, look inside it with [`view`](Self::view), or convert it with [`get`](Self::get).
///
/// ```
/// let checked = r2ec::check(&r2ec::parse("(6 * 7, [Some \"a\"; None])")?)?;
/// let value = r2ec::Engine::new().run(&checked)?;
/// assert_eq!(value.to_string(), "(42, [Some \"a\"; None])");
/// assert_eq!(value.ty().to_string(), "int * string option list");
///
/// let (answer, names) = value.get::<(i64, Vec<Option<String>>)>()?;
/// assert_eq!((answer, names.len()), (42, 2));
/// # Ok::<(), r2ec::Error>(())
/// ```
#[derive(Clone)]
pub struct Value {
    pub(super) handle: Handle,
    /// The value's real type.
    ty: ValueType,
    pub(super) program: Checked,
    pub(super) contexts: ContextTypes,
}

/// The outermost layer of a [`Value`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum View {
    /// `()`
    Unit,
    /// A `bool`.
    Bool(bool),
    /// An `int`.
    Int(i64),
    /// A `float`.
    Float(f64),
    /// An `int32`.
    Int32(i32),
    /// A `uint32`.
    Uint32(u32),
    /// An `int64`.
    Int64(i64),
    /// A `uint64`.
    Uint64(u64),
    /// A `float32`.
    Float32(f32),
    /// A `char`.
    Char(u8),
    /// A `string`.
    String(String),
    /// A copy of some `bytes`.
    Bytes(Vec<u8>),
    /// The parts of a tuple.
    Tuple(Vec<Value>),
    /// The elements of a list.
    List(Vec<Value>),
    /// What an array holds now.
    Array(Vec<Value>),
    /// The elements of an `iarray`.
    Iarray(Vec<Value>),
    /// What a packed array, such as a `Float32_array.t`, holds now.
    Packed(Vec<View>),
    /// What a cell holds now.
    Ref(Value),
    /// A constructor, `None` and `Some` included, and its fields.
    Variant(String, Vec<Value>),
    /// The fields of a record, in order of declaration.
    Record(Vec<(String, Value)>),
    /// A function. Use [`Value::get`] to call it.
    Function,
    /// Code.
    Code(Generated<Dynamic>),
    /// A value that does not show its contents, such as a hash table or a context.
    Abstract,
}

impl Value {
    /// The result of `program`.
    pub(crate) fn new(handle: Handle, program: &Checked, contexts: ContextTypes) -> Self {
        Self {
            handle,
            ty: program.ty().clone(),
            program: program.clone(),
            contexts,
        }
    }

    /// Another value of the same program.
    pub(super) fn related(&self, handle: Handle, ty: Type) -> Self {
        Self {
            handle,
            ty: self.ty.with(ty),
            program: self.program.clone(),
            contexts: self.contexts.clone(),
        }
    }

    /// Its handle, and a way to make the same value with another. That holds nothing which is bound
    /// to this thread.
    pub(super) fn take_apart(self) -> (Handle, impl FnOnce(Handle) -> Self + Send + Sync) {
        let Self {
            handle,
            ty,
            program,
            contexts,
        } = self;
        (handle, |handle| Self {
            handle,
            ty,
            program,
            contexts,
        })
    }

    /// Where errors about the value point.
    pub(super) fn span(&self) -> &Span {
        self.program.erased().result.span()
    }

    /// Its type.
    #[must_use]
    pub fn ty(&self) -> &ValueType {
        &self.ty
    }

    /// Converts it to what the mirror `T` gives: a copy of data, or a typed handle to a function or
    /// code.
    ///
    /// # Errors
    ///
    /// `type-mismatch` unless `T` mirrors exactly its type. To choose an instance of a polymorphic
    /// type, use [`Engine::run_as`](crate::Engine::run_as).
    pub fn get<T: Mirror>(&self) -> Result<T::Output, Error> {
        self.fit::<T>()?;
        T::from_value(self.clone())
    }

    fn fit<T: Mirror + ?Sized>(&self) -> Result<(), Error> {
        let write = |_: &Type| self.ty.to_string();
        let plan = RustType::mirror::<T>().fit(Subject::Value, self.ty.raw(), self.span(), write);
        plan.map(drop)
    }

    pub(super) fn copied<T: Mirror + ?Sized>(&self) -> Result<T::Output, Error> {
        self.fit::<T>()?;
        let plan = ResultPlan::new(T::MIRROR, self.ty.raw()).ok_or(BoundaryError::NestedHandle)?;
        self.copied_by::<T>(&plan.at(self.span()))
    }

    /// As [`copied`](Self::copied), with a plan that was made for its type.
    #[allow(unsafe_code)]
    pub(super) fn copied_by<T: Mirror + ?Sized>(
        &self,
        plan: &ResultPlan,
    ) -> Result<T::Output, Error> {
        match native_word(&self.handle, plan.ty()) {
            // SAFETY: the handle holds a live value of the plan's type. A slice that it reaches is
            // either on loan or has been copied.
            Some((word, room)) => unsafe { plan.read::<T>(word, room) },
            None => plan.convert::<T>(self.handle.read()?),
        }
    }

    /// The value as the language writes it.
    ///
    /// # Errors
    ///
    /// `code-too-large` if it holds code past the engine's limit. [`Display`](fmt::Display) prints
    /// `<code-too-large>` instead.
    pub fn to_text(&self) -> Result<String, Error> {
        self.handle.display()
    }

    /// Its outermost layer.
    #[must_use]
    pub fn view(&self) -> View {
        let ty = opened(self.ty.raw());
        let part = |handle, ty: &Type| self.related(handle, ty.clone());
        match (self.handle.view(), ty.kind()) {
            (machine::View::Literal(literal), _) => view_literal(literal),
            (machine::View::Bytes(bytes), _) => View::Bytes(bytes),
            (machine::View::Tuple(parts), TypeKind::Tuple(types)) => View::Tuple(
                parts
                    .into_iter()
                    .zip(types)
                    .map(|(handle, ty)| part(handle, ty))
                    .collect(),
            ),
            (machine::View::Array(items), TypeKind::Array(ty)) => {
                View::Array(items.into_iter().map(|handle| part(handle, ty)).collect())
            }
            (machine::View::Iarray(items), _) if let Some(ty) = ty.iarray_element() => {
                View::Iarray(items.into_iter().map(|handle| part(handle, ty)).collect())
            }
            (machine::View::Packed(numbers), _) => {
                let literals = numbers
                    .words()
                    .filter_map(|word| numbers.element().literal(word));
                View::Packed(literals.map(view_literal).collect())
            }
            (machine::View::Ref(content), TypeKind::Ref(ty)) => View::Ref(part(content, ty)),
            (machine::View::Case(_, cell), TypeKind::Declared(decl, args, _))
                if *decl == Decl::list() =>
            {
                View::List(
                    list_items(cell)
                        .map(|handle| part(handle, &args[0]))
                        .collect(),
                )
            }
            (machine::View::Case(ctor, fields), TypeKind::Declared(decl, args, at))
                if !is_abstract(decl) =>
            {
                let types = ctor.field_types(args, *at);
                view_case(
                    &ctor,
                    fields
                        .into_iter()
                        .zip(&types)
                        .map(|(handle, ty)| part(handle, ty)),
                )
            }
            (machine::View::Function, _) => View::Function,
            (machine::View::Code, _) => {
                Code::<Dynamic>::from_value(self.clone()).map_or(View::Abstract, View::Code)
            }
            _ => View::Abstract,
        }
    }
}

fn view_literal(literal: Literal) -> View {
    match literal {
        Literal::Unit => View::Unit,
        Literal::Bool(value) => View::Bool(value),
        Literal::Int(value) => View::Int(value),
        Literal::Float(value) => View::Float(value),
        Literal::Sized(IntKind::Int32, word) => View::Int32(word as i32),
        Literal::Sized(IntKind::Uint32, word) => View::Uint32(word as u32),
        Literal::Sized(IntKind::Int64, word) => View::Int64(word.cast_signed()),
        Literal::Sized(IntKind::Uint64, word) => View::Uint64(word),
        Literal::Float32(value) => View::Float32(value),
        Literal::Char(value) => View::Char(value),
        Literal::String(text) => View::String(String::from(&*text)),
        _ => View::Abstract,
    }
}

fn view_case(ctor: &Ctor, fields: impl Iterator<Item = Value>) -> View {
    let labels = ctor
        .case()
        .fields
        .iter()
        .filter_map(|field| field.label.as_deref().map(String::from));
    match ctor.decl().definition().form {
        Form::Variant => View::Variant(ctor.case().name.to_string(), fields.collect()),
        Form::Record => View::Record(labels.zip(fields).collect()),
        Form::Opaque | Form::Iarray => View::Abstract,
    }
}

/// The elements of the list whose first cell has these fields.
fn list_items(mut cell: Vec<Handle>) -> impl Iterator<Item = Handle> {
    std::iter::from_fn(move || {
        let (rest, first) = (cell.pop()?, cell.pop()?);
        if let machine::View::Case(_, next) = rest.view() {
            cell = next;
        }
        Some(first)
    })
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(
            &self
                .to_text()
                .unwrap_or_else(|error| format!("<{}>", error.code())),
        )
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({self} : {})", self.ty)
    }
}

/// Makes a type that holds a [`Value`] passable as an argument.
macro_rules! handle_input {
    (<$($param:ident)?> $ty:ty, |$this:ident| $value:expr) => {
        #[diagnostic::do_not_recommend]
        impl<$($param)?> $crate::embed::input::Input for $ty {
            type Natural = r2ec_core::Dynamic;
            const SHAPE: $crate::embed::convert::RustShape = $crate::embed::convert::RustShape::Dynamic;

            fn datum(&self) -> Result<r2ec_core::internal::machine::Datum<'_>, Error> {
                Err($crate::embed::convert::BoundaryError::NestedHandle.into())
            }

            fn handle(&self) -> Option<&Value> {
                let $this = self;
                Some($value)
            }
        }
    };
}
pub(super) use handle_input;

handle_input!(<> Value, |value| value);

#[diagnostic::do_not_recommend]
impl<M> Argument<M> for Value {}

impl Mirror for Dynamic {
    type Output = Value;
    const MIRROR: RustShape = RustShape::Dynamic;

    fn from_value(value: Value) -> Result<Value, Error> {
        Ok(value)
    }
}

impl<T: Mirror> Mirror for Ref<T> {
    type Output = Value;
    const MIRROR: RustShape = RustShape::Ref(&T::MIRROR);

    fn from_value(value: Value) -> Result<Value, Error> {
        Ok(value)
    }
}

// The arguments only guide the Rust compiler: whatever is passed is compared with the real type.
impl<const NAME: u32, Arguments: 'static> Mirror for Declared<NAME, Arguments> {
    type Output = Value;
    const MIRROR: RustShape = RustShape::Declared(NAME);

    fn from_value(value: Value) -> Result<Value, Error> {
        Ok(value)
    }
}
