//! Writes a Rust value as an expression that builds it.

use std::sync::LazyLock;

use r2ec_core::internal::literal::Literal;
use r2ec_core::internal::machine::Datum;
use r2ec_core::internal::stack::grow;
use r2ec_core::internal::syntax::{Expr, ExprKind, Ident};
use r2ec_core::internal::types::{Base, Ctor, Form, Type, TypeKind};
use r2ec_core::{Error, parse};

use crate::embed::convert::{Scalar, SequenceType, elements};
use crate::embed::output::malformed;

/// A table or packed array with more numbers than this is written as text.
const MAX_LITERALS: usize = 64;

/// An expression that fails with `error`. It fills the hole of a value that could not be converted,
/// so that the error is not lost if someone takes the syntax out of the term.
pub(super) fn failure(error: &Error) -> Expr {
    call(
        "Stdlib.failwith",
        [literal(Literal::String(
            error.diagnostics()[0].message().into(),
        ))],
    )
}

pub(super) fn literal(literal: Literal) -> Expr {
    Expr::new(ExprKind::Literal(literal))
}

fn call<const N: usize>(function: &str, args: [Expr; N]) -> Expr {
    apply(Expr::new(ExprKind::Var(function.into())), args)
}

fn apply<const N: usize>(function: Expr, args: [Expr; N]) -> Expr {
    args.into_iter().fold(function, |function, arg| {
        Expr::new(ExprKind::Apply(function, arg))
    })
}

/// An expression that builds `datum`, which is in the program's form.
pub(super) fn constant(datum: Datum<'_>, ty: &Type) -> Result<Expr, Error> {
    let zip = |parts: Vec<Datum<'_>>, types: &[Type]| -> Result<Vec<Expr>, Error> {
        parts
            .into_iter()
            .zip(types)
            .map(|(part, ty)| constant(part, ty))
            .collect()
    };
    grow(|| {
        Ok(match (datum, ty.kind()) {
            (Datum::String(text), _) => literal(Literal::String(text.into())),
            (items, _) if let Some(sequence) = SequenceType::of(ty) => {
                sequence_constant(elements(items).ok_or_else(malformed::<Expr>)?, sequence)?
            }
            (Datum::Tuple(parts), TypeKind::Tuple(types)) => {
                Expr::new(ExprKind::Tuple(zip(parts.into_inner(), types)?))
            }
            (Datum::Case(index, fields), TypeKind::Declared(decl, args, at)) => {
                let ctor = decl.ctor(index).ok_or_else(malformed::<Expr>)?;
                case_constant(
                    &ctor,
                    zip(fields.into_inner(), &ctor.field_types(args, *at))?,
                )
            }
            (other, _) => literal(
                Scalar::of(&other)
                    .and_then(Scalar::literal)
                    .ok_or_else(malformed::<Expr>)?,
            ),
        })
    })
}

fn sequence_constant(items: Vec<Datum<'_>>, sequence: SequenceType<'_>) -> Result<Expr, Error> {
    let (element, length) = (sequence.element(), items.len());
    let module = match sequence {
        SequenceType::List(_) | SequenceType::Array(_) => None,
        SequenceType::Iarray(_) => Some("Iarray"),
        SequenceType::Bytes => Some("Bytes"),
        SequenceType::Packed(kind) => Some(kind.module()),
    };
    let init = |module, element| call(&format!("{module}.init"), [count(length), element]);
    if let (Some(module), TypeKind::Base(base)) = (module, element.kind())
        && length > MAX_LITERALS
        && let Some(decoder) = decoder(&items, *base)
    {
        return Ok(init(module, decoder));
    }
    let items = items.into_iter().map(|item| constant(item, &element));
    let items = items.collect::<Result<Vec<_>, _>>()?;
    if let SequenceType::List(_) = sequence {
        let cons = |rest, first| construct("::", vec![first, rest]);
        return Ok(items.into_iter().rfold(construct("[]", Vec::new()), cons));
    }
    let array = Expr::new(ExprKind::Array(items));
    Ok(match module {
        Some(module) => init(module, call("Array.get", [array])),
        None => array,
    })
}

fn count(number: usize) -> Expr {
    literal(Literal::Int(number.try_into().unwrap_or(i64::MAX)))
}

/// A function from an index to that one of `items`, if they are numbers. It reads them from one
/// string, which costs the checker and the compiler far less than a literal for each. A string must
/// be UTF-8, so the words are written in base 64, each with the same number of digits.
fn decoder(items: &[Datum<'_>], base: Base) -> Option<Expr> {
    static READ: LazyLock<Option<Expr>> = LazyLock::new(|| {
        parse(
            "fun convert digits width index ->
               let ( + ), ( * ) = Stdlib.( + ), Stdlib.( * ) and word = Stdlib.ref 0 in
               for place = 1 to width do
                 let digit = String.get_uint8 digits (index * width + place + (-1)) + (-48) in
                 Stdlib.( := ) word (Stdlib.( ! ) word * 64 + digit)
               done;
               convert (Stdlib.( ! ) word)",
        )
        .ok()
    });
    let convert = match base {
        Base::Int => "Fun.id".into(),
        Base::Bool => "Stdlib.( <> ) 0".into(),
        Base::Char => "Char.chr".into(),
        Base::Float => "Float.of_bits".into(),
        Base::Float32 => "fun word -> Float32.of_bits (Int32.of_int word)".into(),
        Base::Sized(kind) => format!("{}.of_int", kind.module()),
        Base::Unit | Base::String | Base::Bytes | Base::Packed(_) => return None,
    };
    let words = items.iter().map(|item| Scalar::of(item)?.word_as(base));
    let words = words.collect::<Option<Vec<u64>>>()?;
    let bits = u64::BITS - words.iter().max()?.leading_zeros();
    let width = bits.div_ceil(6) as usize;
    let digits = words.iter().flat_map(|word| {
        let places = (0..width).rev();
        places.map(move |place| char::from(b'0' + (word >> (6 * place) & 63) as u8))
    });
    let digits = literal(Literal::String(digits.collect::<String>().into()));
    Some(apply(
        READ.clone()?,
        [parse(&convert).ok()?, digits, count(width)],
    ))
}

fn case_constant(ctor: &Ctor, fields: Vec<Expr>) -> Expr {
    let labels = ctor
        .case()
        .fields
        .iter()
        .filter_map(|field| field.label.clone().map(Ident::new));
    if ctor.decl().definition().form == Form::Record {
        Expr::new(ExprKind::Record(None, labels.zip(fields).collect()))
    } else {
        construct(&ctor.case().name, fields)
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
