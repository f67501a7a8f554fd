//! The operations that each back end implements itself. The rest of the library is written in r2ec.
//!
//! `table.rs` has a row for each one that stands alone. `family.rs` describes those that come in
//! families, such as one for each integer type. The other files give the words for both.
//!
//! To add a function of scalars, write its row and lower it in the native back end: the reference
//! interpreter and the Rust emitter take what they need from the row. Any other primitive needs a
//! row and one arm in each back end, and the crates do not compile until it has them.

mod define;
mod effect;
mod family;
mod integer;
mod layout;
mod scalar;
mod signature;
mod single;
mod spelling;
mod table;

pub use effect::Effect;
pub use family::{Buffer, PackedOp};
pub use integer::IntOp;
pub use layout::{ByteOrder, NumberFormat};
pub use scalar::{NumberKind, Scalar, ScalarError};
pub use single::Float32Op;
pub use spelling::{RustOperator, RustSpelling, RustSyntax};
pub(crate) use table::any_scalar_prim;
pub use table::{Math1, Math2, Prim};

pub use crate::number::{
    float_of_string, float32_of_string, int_of_string, string_of_float, string_of_float32,
};

impl Prim {
    /// Whether it is a function of scalars, whose row says all about it.
    #[inline]
    pub fn is_scalar(self) -> bool {
        matches!(self, any_scalar_prim!())
    }
}

#[cfg(test)]
mod tests {
    use rustc_hash::FxHashSet;

    use super::*;
    use crate::types::{Base, Type, TypeKind};

    fn arrows(ty: &Type) -> usize {
        match ty.kind() {
            TypeKind::Forall(_, body) => arrows(body),
            TypeKind::Fun(_, result) => 1 + arrows(result),
            _ => 0,
        }
    }

    #[test]
    fn names_are_distinct_and_arities_match_types() {
        let mut names = FxHashSet::default();
        for prim in Prim::all() {
            assert!(
                names.insert(prim.name()),
                "two rows are called `{}`",
                prim.name()
            );
            assert_eq!(prim.arity(), arrows(&prim.scheme().ty), "{prim:?}");
        }
    }

    #[test]
    fn a_scalar_primitive_fails_exactly_if_its_effect_says_so() {
        let zeros: Vec<_> = (Base::ALL.into_iter())
            .filter_map(|base| Scalar::of_literal(&base.literal(0)?))
            .collect();
        for prim in Prim::all().filter(|prim| prim.is_scalar()) {
            let mut results = zeros
                .iter()
                .map(|&zero| prim.compute(&vec![zero; prim.arity()]));
            let fails = results.any(|result| result == Err(ScalarError::DivisionByZero));
            assert_eq!(fails, prim.effect().may_fail(), "{prim:?}");
        }
    }
}
