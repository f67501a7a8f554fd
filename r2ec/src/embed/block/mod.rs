//! What the expansion of `stage!` calls: it decodes the block, and puts the Rust values in.
//!
//! With `let n = 3`, the block `stage! { fun x -> x + #n }` is encoded as `fun x -> x + #0` when
//! the crate is compiled. When it is evaluated, this module turns the value into a constant:
//! `fun x -> x + 3`.

mod constant;

use r2ec_core::internal::literal::Literal;
use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::source::Source;
use r2ec_core::internal::syntax::{self, Expr};
use r2ec_core::internal::types::Type;
use r2ec_core::{Checked, Error, Term, check};

use super::convert::{BoundaryError, RustShape, RustType, Subject, instance, written};
use super::input::Input;
use super::output::malformed;
use constant::{constant, failure, literal};

/// A `#name` or `#(expression)`.
pub struct Hole<'a> {
    datum: Result<Datum<'a>, Error>,
    rust: RustType,
    /// Its constant, if that is known without the block's type.
    literal: Option<Literal>,
}

/// The hole for this value.
pub fn hole<T: Input + ?Sized>(value: &T) -> Hole<'_> {
    Hole {
        datum: value.datum(),
        rust: RustType::input::<T>(),
        literal: None,
    }
}

/// The hole for a value that the block takes as an `int` or a `float`.
pub fn number_hole<T: Input + ?Sized>(value: &T) -> Hole<'_> {
    let literal = || match T::SHAPE {
        RustShape::Number(_) => {
            let base = T::SHAPE.scalar()?;
            base.literal(value.scalar()?.word_as(base)?)
        }
        _ => None,
    };
    Hole {
        literal: literal(),
        ..hole(value)
    }
}

/// The term of a block. `text` starts at `line` of `file`, and `tree` is its encoded syntax.
pub fn term<T>(file: &str, line: usize, text: &[u8], tree: &[u8], holes: Vec<Hole<'_>>) -> Term<T> {
    let text = String::from_utf8_lossy(text);
    let expr = match syntax::decode(tree, &Source::excerpt(file, &*text, line, 1)) {
        Some(expr) if holes.is_empty() => return Term::new(expr),
        Some(expr) => expr,
        None => return Term::flawed(literal(Literal::Unit), malformed::<Term<T>>()),
    };
    let (mut checked, mut flaw, mut hoisted) = (None, None, expr.clone());
    let mut fill = |(index, hole): (u32, Hole<'_>)| {
        // The block's type for a hole is needed only where the Rust type allows several.
        match (hole.literal.clone(), hole.rust.shape) {
            (Some(known), _) => return Ok(literal(known)),
            (None, RustShape::Base(base)) if hole.datum.is_ok() => {
                return constant(hole.datum?, &Type::base(base));
            }
            (None, _) => {}
        }
        let block = checked.get_or_insert_with(|| check(&expr)).clone()?;
        let (filler, ty) = typed(hole, index, &block)?;
        if ty.iarray_element().is_some() && ty.is_data(&|_| false) {
            let name = unused_name(&text, index);
            hoisted = syntax::hoist_hole(&hoisted, index, &name, filler.clone());
        }
        Ok(filler)
    };
    let fillers = (0..)
        .zip(holes)
        .map(|hole| fill(hole).unwrap_or_else(|error: Error| failure(flaw.get_or_insert(error))));
    let fillers: Vec<Expr> = fillers.collect();
    let filled = syntax::fill_holes(&hoisted, &fillers);
    match flaw {
        Some(error) => Term::flawed(filled, error),
        None => Term::new(filled),
    }
}

/// A name for the table in hole `index`, which the block does not use.
fn unused_name(text: &str, index: u32) -> String {
    let mut name = format!("table_{index}");
    while text.contains(&name) {
        name.push('_');
    }
    name
}

/// The constant for hole `index`, and the type that `block` gives it.
fn typed(hole: Hole<'_>, index: u32, block: &Checked) -> Result<(Expr, Type), Error> {
    let name = format!("#{index}");
    let external = block
        .erased()
        .externals
        .iter()
        .find(|external| *external.name == name);
    let external = external.ok_or(BoundaryError::Malformed(hole.rust.name))?;
    let placed = |error: Error| BoundaryError::Constant(&error).at(&external.span);
    let datum = hole.datum.map_err(placed)?;
    let ty = instance(hole.rust.shape, &external.ty, block);
    let plan = hole
        .rust
        .fit(Subject::Constant, &ty, &external.span, written)?;
    Ok((constant(plan.inward(datum).map_err(placed)?, &ty)?, ty))
}
