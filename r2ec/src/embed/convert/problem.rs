//! What can go wrong between Rust and a program, and how it is worded.

use r2ec_core::internal::literal::IntKind;
use r2ec_core::internal::types::{self, Base, Form, Type, TypeKind};
use r2ec_core::{Diagnostic, Error, ErrorCode, Span};

use super::matching::{Difference, FieldSite};
use super::rust_shape::{ContextType, RustShape};

/// A Rust type, as messages need it.
#[derive(Clone, Copy)]
pub struct RustType {
    pub(crate) shape: RustShape,
    pub(crate) name: &'static str,
}

/// What has the program's type.
#[derive(Clone, Copy)]
pub(crate) enum Subject<'a> {
    Program,
    Value,
    /// Counted from 0.
    Parameter(usize),
    External(&'a str),
    Constant,
}

pub(crate) enum BoundaryError<'a> {
    /// The type is written out, since only the caller knows what its scopes are called.
    Mismatch {
        subject: Subject<'a>,
        ty: String,
        rust: RustType,
        difference: Option<Difference>,
    },
    HandleType {
        index: usize,
        expected: String,
        found: String,
    },
    HandleHoldsCode {
        index: usize,
        ty: String,
    },
    OtherEngine,
    NestedHandle,
    NestedContext,
    /// The subject has `rust` for the opaque type `ty`, for which `external` takes another type.
    ContextTypes {
        subject: Subject<'a>,
        ty: String,
        rust: &'a ContextType,
        external: &'a str,
        taken: &'a ContextType,
    },
    /// Why a `#` value could not be converted.
    Constant(&'a Error),
    /// A number, and the Rust or r2ec type that cannot hold it.
    OutOfRange(String, &'static str),
    NotAscii(u64),
    /// The length of a sequence, and that of the Rust array that it was to fill.
    Length(usize, usize),
    /// A hand-written conversion met a value that its shape does not describe.
    Malformed(&'static str),
    MissingExternal(&'a str),
    NeedsNative(&'static str),
    SharedResult(String),
    SharedArgument,
    NotMetered,
}

impl BoundaryError<'_> {
    pub(crate) fn at(self, span: &Span) -> Error {
        let (code, message, hint) = self.words();
        let diagnostic = Diagnostic::new(code, message).label(span, "");
        hint.into_iter().fold(diagnostic, Diagnostic::hint).into()
    }

    fn words(self) -> (ErrorCode, String, Option<String>) {
        use ErrorCode::{MissingExternal, NotShareable, TypeMismatch, Unsupported};
        let hint = |text: &str| Some(text.to_owned());
        match self {
            Self::Mismatch {
                subject,
                ty,
                rust,
                difference,
            } => {
                let (name, shape) = (without_paths(rust.name), rust.shape);
                let (cause, hint) = difference
                    .map(|difference| difference.words(shape, subject))
                    .unwrap_or_default();
                let rust = match subject {
                    Subject::External(_) => format!("but its host function is `{shape}`"),
                    // Such a shape is written with Rust's own names, so it would explain nothing.
                    _ if shape.has_declared() || name == shape.to_string() => {
                        format!("which does not match Rust's `{name}`")
                    }
                    _ => format!("but Rust's `{name}` is `{shape}`"),
                };
                let cause = cause.map(|cause| format!(": {cause}")).unwrap_or_default();
                (
                    TypeMismatch,
                    format!("{subject} has type `{ty}`, {rust}{cause}"),
                    hint,
                )
            }
            Self::HandleType {
                index,
                expected,
                found,
            } => (
                TypeMismatch,
                format!(
                    "{} has type `{expected}`, but the value passed has type `{found}`",
                    Subject::Parameter(index)
                ),
                (expected == found).then(|| {
                    "they come from different programs; pass a Rust value instead".to_owned()
                }),
            ),
            Self::HandleHoldsCode { index, ty } => (
                Unsupported,
                format!(
                    "{} has type `{ty}`, which holds code inside another value",
                    Subject::Parameter(index)
                ),
                hint(
                    "only code by itself can be passed from Rust, so that its scope can be checked",
                ),
            ),
            Self::OtherEngine => (
                Unsupported,
                "this value belongs to another engine".into(),
                hint("convert it to Rust data first"),
            ),
            Self::NestedHandle => (
                Unsupported,
                "a function, code or `Value` cannot be copied as data".into(),
                hint("pass it to `call` as an argument by itself"),
            ),
            Self::NestedContext => (
                Unsupported,
                "a context cannot be copied as data".into(),
                hint("pass the `Opaque` to `call` as an argument by itself"),
            ),
            Self::ContextTypes {
                subject,
                ty,
                rust,
                external,
                taken,
            } => (
                TypeMismatch,
                format!(
                    "{subject} has Rust's `{rust}` for the type `{ty}`, but `{external}` takes a `{taken}` for it"
                ),
                hint("an opaque type stands for exactly one Rust type, so declare one for each"),
            ),
            Self::Constant(error) => (error.code(), error.diagnostics()[0].message().into(), None),
            Self::OutOfRange(number, ty) => (
                TypeMismatch,
                format!("{number} does not fit in `{ty}`"),
                None,
            ),
            Self::NotAscii(code) => (
                TypeMismatch,
                format!("the character with code {code} is not ASCII"),
                hint(
                    "a `char` of r2ec is one byte: use `u8` for any byte, or a string for any character",
                ),
            ),
            Self::Length(found, wanted) => (
                TypeMismatch,
                format!("the Rust array has {wanted} elements, but the value has {found}"),
                None,
            ),
            Self::Malformed(name) => (
                TypeMismatch,
                format!("this value is not a `{}`", without_paths(name)),
                None,
            ),
            Self::MissingExternal(name) => (
                MissingExternal,
                format!("the engine has no host function `{name}`"),
                Some(format!(
                    "supply one with `Engine::builder().host({name:?}, ...)`"
                )),
            ),
            Self::NeedsNative(what) => (
                Unsupported,
                format!("{what} needs the native back end"),
                hint("it needs the `native` feature, a supported processor and `Backend::Native`"),
            ),
            Self::SharedResult(ty) => (
                NotShareable,
                format!("a function for other threads cannot return a handle to `{ty}`"),
                hint(
                    "make it return data; for a `result` or another declared type, name its Rust type in `cast` or `run_as`",
                ),
            ),
            Self::NotMetered => (
                Unsupported,
                "this call has limits, but its engine does not count the work of programs".into(),
                hint("build the engine with `Engine::builder().metered(true)`"),
            ),
            Self::SharedArgument => (
                NotShareable,
                "a shared function cannot take a function, code or `Value`".into(),
                hint("pass Rust data, or call the `Function` itself"),
            ),
        }
    }
}

impl From<BoundaryError<'_>> for Error {
    fn from(problem: BoundaryError<'_>) -> Self {
        problem.at(&Span::default())
    }
}

impl std::fmt::Display for Subject<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Program => f.write_str("the program"),
            Self::Value => f.write_str("the value"),
            Self::Parameter(index) => write!(f, "parameter {}", index + 1),
            Self::External(name) => write!(f, "`{name}`"),
            Self::Constant => f.write_str("this constant"),
        }
    }
}

impl Difference {
    /// What differs, unless that would only repeat that `whole` does not match, and what to write.
    fn words(self, whole: RustShape, subject: Subject<'_>) -> (Option<String>, Option<String>) {
        let (cause, remedy) = match self {
            Self::Types(shape, ty, field) => {
                let types = format!(
                    "the program has `{}` where Rust has {}",
                    written(&ty),
                    described(shape)
                );
                let remedy = remedy(shape, &ty, subject);
                let is_lost_write = matches!(shape, RustShape::Mutable(_));
                let types = if is_lost_write {
                    format!(
                        "a write to the program's `{}` could not reach the `&mut` slice",
                        written(&ty)
                    )
                } else {
                    types
                };
                return match field {
                    Some(field) => {
                        let remedy = remedy.unwrap_or_else(|| {
                            let (ours, theirs) =
                                (field.derived.name, &field.ctor.decl().definition().name);
                            format!(
                                "give that field the same type in `{ours}` and in `type {theirs}`"
                            )
                        });
                        (Some(format!("in {field}, {types}")), Some(remedy))
                    }
                    None => ((shape != whole || is_lost_write).then_some(types), remedy),
                };
            }
            Self::Form(derived, decl) => {
                let (ours, theirs) = (derived.name, &decl.definition().name);
                let (form, rust) = if decl.definition().form == Form::Record {
                    ("record", "a struct with named fields")
                } else {
                    ("variant", "an enum")
                };
                (
                    format!("`{theirs}` is a {form}"),
                    format!("`{ours}` must be {rust}"),
                )
            }
            Self::OnlyInRust(derived, decl, name) => {
                let (ours, theirs) = (derived.name, &decl.definition().name);
                (
                    format!("Rust's `{ours}` has `{name}`, but the type `{theirs}` does not"),
                    format!("add it to `type {theirs}`, or rename or remove it in `{ours}`"),
                )
            }
            Self::OnlyInProgram(derived, decl, name) => {
                let (ours, theirs) = (derived.name, &decl.definition().name);
                (
                    format!("the type `{theirs}` has `{name}`, but Rust's `{ours}` does not"),
                    format!("add it to `{ours}`, or remove it from `type {theirs}`"),
                )
            }
            Self::MutableField(field) => (
                format!("{field} is `mutable`, and a write to it could not reach the `&mut`"),
                "remove `mutable`, or pass a `&`, of which the program gets a copy".to_owned(),
            ),
            Self::FieldCount(derived, ctor, ours) => {
                let (name, theirs) = (&ctor.case().name, ctor.case().fields.len());
                (
                    format!(
                        "the number of fields of `{name}` is {theirs} in the program and {ours} in `{}`",
                        derived.name
                    ),
                    format!(
                        "`{name} of a * b` is `{name}(A, B)` in Rust, and `{name} of (a * b)` is `{name}((A, B))`"
                    ),
                )
            }
        };
        (Some(cause), Some(remedy))
    }
}

/// The part of a Rust type that differs. Numbers keep their Rust names, since `u32` and `u64` would
/// both be written `int`.
fn described(shape: RustShape) -> String {
    match shape {
        _ if let Some(name) = shape.number_name() => format!("`{name}`"),
        RustShape::Sequence(element) if let Some(name) = element.number_name() => {
            format!("a sequence of `{name}`")
        }
        _ => format!("`{shape}`"),
    }
}

/// What to write where Rust has `shape` and the program has `ty`, if there is more to say than to
/// make them alike.
fn remedy(shape: RustShape, ty: &Type, subject: Subject<'_>) -> Option<String> {
    Some(match (shape, ty.kind(), subject) {
        (_, TypeKind::Var(_), Subject::Value) => {
            "a type variable is chosen before the program runs: use `Engine::run_as`".into()
        }
        (RustShape::Derived(derived), TypeKind::Var(_), _) => {
            format!("the program needs a `type` declaration that matches `{}`", derived.name)
        }
        (RustShape::Mutable(slice), ..) => match slice.lent_array() {
            Some(array) => format!(
                "give it the type `{}` in the program, or pass a `&` slice",
                written(&array)
            ),
            None => "no array can write to these elements, so pass a `&` slice".into(),
        },
        (_, TypeKind::Base(Base::Bytes | Base::Packed(_)), _)
            if let Some(array) = shape.lent_array() =>
        {
            format!("a slice of these elements is lent as `{}`", written(&array))
        }
        (RustShape::Opaque(context), ..) => format!(
            "a reference to a `{context}` is a context, which needs a `type` with no definition; data is passed by value, or as a `&str` or a slice"
        ),
        (RustShape::Declared(_), ..) => {
            "this `Declared<..>` is for a type of another name: write your `#[derive(Data)]` type, or `Dynamic`".into()
        }
        (_, TypeKind::Base(Base::Sized(kind)), _) => {
            let rust = match kind {
                IntKind::Int32 => "i32",
                IntKind::Uint32 => "u32",
                IntKind::Int64 => "i64",
                IntKind::Uint64 => "u64",
            };
            format!("only Rust's `{rust}` matches `{}`", written(ty))
        }
        (_, TypeKind::Base(Base::Float32), _) => "only Rust's `f32` matches `float32`".into(),
        _ => return None,
    })
}

impl std::fmt::Display for FieldSite {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let case = self.ctor.case();
        match &case.fields[self.position].label {
            Some(label) => write!(
                f,
                "the field `{label}` of `{}`",
                self.ctor.decl().definition().name
            ),
            None => write!(f, "field {} of `{}`", self.position + 1, case.name),
        }
    }
}

/// A type whose scopes have no names.
pub(crate) fn written(ty: &Type) -> String {
    types::display(ty, &types::ScopeNames::default())
}

/// `Vec<String>` for `alloc::vec::Vec<alloc::string::String>`, and `Declared<..>` for a digest.
pub(super) fn without_paths(name: &str) -> String {
    let mut short = String::new();
    for piece in name.split_inclusive("::") {
        let in_path = |letter: char| letter.is_alphanumeric() || "_{}".contains(letter);
        short.push_str(
            piece
                .strip_suffix("::")
                .map_or(piece, |piece| piece.trim_end_matches(in_path)),
        );
    }
    let mut pieces = short.split("Declared<");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| {
        match piece.trim_start_matches(|c: char| c.is_ascii_digit()) {
            rest if rest.len() < piece.len() => format!("{text}Declared<..{rest}"),
            rest => format!("{text}Declared<{rest}"),
        }
    })
}
