//! What the expansion of `stage!` calls: it decodes the block, and puts the Rust values in.
//!
//! With `let n = 3`, the block `stage! { fun x -> x + #n }` is encoded as `fun x -> x + #0` when
//! the crate is compiled. When it is evaluated, this module turns the value into a constant:
//! `fun x -> x + 3`.

use r2ec_core::internal::literal::Literal;
use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::source::Source;
use r2ec_core::internal::stack::grow;
use r2ec_core::internal::syntax::{self, Expr, ExprKind, Ident};
use r2ec_core::internal::types::{Ctor, Decl, Form, Type, TypeKind};
use r2ec_core::{Checked, Error, Term, check};

use super::convert::{BoundaryError, RustShape, RustType, Subject, elements, instance, written};
use super::input::Input;
use super::output::malformed;

/// A `#name` or `#(expression)`.
pub struct Hole<'a> {
    datum: Result<Datum<'a>, Error>,
    rust: RustType,
}

/// The hole for this value.
pub fn hole<T: Input + ?Sized>(value: &T) -> Hole<'_> {
    Hole {
        datum: value.datum(),
        rust: RustType::input::<T>(),
    }
}

/// The term of a block. `text` starts at `line` of `file`, and `tree` is its encoded syntax.
pub fn term<T>(file: &str, line: usize, text: &[u8], tree: &[u8], holes: Vec<Hole<'_>>) -> Term<T> {
    let expr = match syntax::decode(
        tree,
        &Source::excerpt(file, String::from_utf8_lossy(text), line, 1),
    ) {
        Some(expr) if holes.is_empty() => return Term::new(expr),
        Some(expr) => expr,
        None => return Term::flawed(literal(Literal::Unit), malformed::<Term<T>>()),
    };
    let (mut checked, mut flaw) = (None, None);
    let fillers = holes.into_iter().enumerate().map(|(index, hole)| {
        // The block's type for a hole is needed only where the Rust type allows several.
        let filler = match hole {
            Hole {
                datum: Ok(datum),
                rust:
                    RustType {
                        shape: RustShape::Base(base),
                        ..
                    },
            } => constant(datum, &Type::base(base)),
            hole => checked
                .get_or_insert_with(|| check(&expr))
                .clone()
                .and_then(|block| typed(hole, index, &block)),
        };
        filler.unwrap_or_else(|error| failure(flaw.get_or_insert(error)))
    });
    let filled = syntax::fill_holes(&expr, &fillers.collect::<Vec<_>>());
    match flaw {
        Some(error) => Term::flawed(filled, error),
        None => Term::new(filled),
    }
}

/// The constant for hole `index`, at the type that `block` gives it.
fn typed(hole: Hole<'_>, index: usize, block: &Checked) -> Result<Expr, Error> {
    let name = format!("#{index}");
    let external = block
        .erased()
        .externals
        .iter()
        .find(|external| *external.name == name);
    let external = external.ok_or(BoundaryError::Malformed(hole.rust.name))?;
    let datum = hole
        .datum
        .map_err(|error| BoundaryError::Constant(&error).at(&external.span))?;
    let ty = instance(hole.rust.shape, &external.ty, block);
    let plan = hole
        .rust
        .fit(Subject::Constant, &ty, &external.span, written)?;
    constant(plan.inward(datum), &ty)
}

/// An expression that fails with `error`. It fills the hole of a value that could not be converted,
/// so that the error is not lost if someone takes the syntax out of the term.
fn failure(error: &Error) -> Expr {
    call(
        "Stdlib.failwith",
        [literal(Literal::String(
            error.diagnostics()[0].message().into(),
        ))],
    )
}

fn literal(literal: Literal) -> Expr {
    Expr::new(ExprKind::Literal(literal))
}

fn call<const N: usize>(function: &str, args: [Expr; N]) -> Expr {
    let function = Expr::new(ExprKind::Var(function.into()));
    args.into_iter().fold(function, |function, arg| {
        Expr::new(ExprKind::Apply(function, arg))
    })
}

/// An expression that builds `datum`, which is in the program's form.
fn constant(datum: Datum<'_>, ty: &Type) -> Result<Expr, Error> {
    let each = |datum, ty| -> Result<Vec<Expr>, Error> {
        elements(datum)
            .ok_or_else(malformed::<Expr>)?
            .into_iter()
            .map(|item| constant(item, ty))
            .collect()
    };
    let zip = |parts: Vec<Datum<'_>>, types: &[Type]| -> Result<Vec<Expr>, Error> {
        parts
            .into_iter()
            .zip(types)
            .map(|(part, ty)| constant(part, ty))
            .collect()
    };
    grow(|| {
        Ok(match (datum, ty.kind()) {
            (Datum::Unit, _) => literal(Literal::Unit),
            (Datum::Bool(value), _) => literal(Literal::Bool(value)),
            (Datum::Int(value), _) => literal(Literal::Int(value)),
            (Datum::Float(value), _) => literal(Literal::Float(value)),
            (Datum::Char(value), _) => literal(Literal::Char(value)),
            (Datum::String(text), _) => literal(Literal::String(text.into())),
            (Datum::Bytes(bytes), _) => bytes_constant(&bytes),
            (Datum::Tuple(parts), TypeKind::Tuple(types)) => {
                Expr::new(ExprKind::Tuple(zip(parts.into_inner(), types)?))
            }
            (items, TypeKind::Array(element)) => Expr::new(ExprKind::Array(each(items, element)?)),
            (items, TypeKind::Declared(decl, args, _)) if *decl == Decl::list() => {
                let cons = |rest, first| construct("::", vec![first, rest]);
                each(items, &args[0])?
                    .into_iter()
                    .rfold(construct("[]", Vec::new()), cons)
            }
            (Datum::Case(index, fields), TypeKind::Declared(decl, args, at)) => {
                let ctor = decl.ctor(index).ok_or_else(malformed::<Expr>)?;
                case_constant(
                    &ctor,
                    zip(fields.into_inner(), &ctor.field_types(args, *at))?,
                )
            }
            _ => return Err(malformed::<Expr>()),
        })
    })
}

/// An expression that builds these bytes. It cannot start from a string, because a string must be
/// UTF-8.
fn bytes_constant(bytes: &[u8]) -> Expr {
    let length = literal(Literal::Int(bytes.len().try_into().unwrap_or(i64::MAX)));
    let chars = Expr::new(ExprKind::Array(
        bytes
            .iter()
            .map(|byte| literal(Literal::Char(*byte)))
            .collect(),
    ));
    call("Bytes.init", [length, call("Array.get", [chars])])
}

fn case_constant(ctor: &Ctor, fields: Vec<Expr>) -> Expr {
    let labels = ctor
        .case()
        .fields
        .iter()
        .filter_map(|field| field.label.clone().map(Ident::new));
    match ctor.decl().definition().form {
        Form::Variant => construct(&ctor.case().name, fields),
        Form::Record => Expr::new(ExprKind::Record(None, labels.zip(fields).collect())),
        _ => todo!(),
    }
}

fn construct(name: &str, mut fields: Vec<Expr>) -> Expr {
    let argument = if fields.len() > 1 {
        Some(Expr::new(ExprKind::Tuple(fields)))
    } else {
        fields.pop()
    };
    Expr::new(ExprKind::Construct(Ident::new(name), argument))
}
