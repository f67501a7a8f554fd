//! Calls with scalar arguments, which need no conversion and no allocation.

use r2ec_core::Error;
use r2ec_core::internal::machine::split_arrows;
use r2ec_core::internal::types::{Base, Type, TypeKind};

use super::Value;
use crate::native::abi::Word;
use crate::native::runtime::{Refusal, ScalarEntry};

/// A function whose parameters and result are all `unit`, `bool`, `char`, `int` or `float`.
#[derive(Clone)]
pub struct Function {
    value: Value,
    entry: ScalarEntry,
    /// The bits that each parameter's type allows.
    masks: [Word; MOST_SCALARS],
    arity: usize,
}

/// Keeps the masks inline, which saves a call a load.
const MOST_SCALARS: usize = 8;

fn mask(ty: &Type) -> Option<Word> {
    match ty.kind() {
        TypeKind::Base(Base::Unit) => Some(0),
        TypeKind::Base(Base::Bool) => Some(1),
        TypeKind::Base(Base::Char) => Some(u8::MAX.into()),
        TypeKind::Base(Base::Int | Base::Float) => Some(Word::MAX),
        _ => None,
    }
}

impl Function {
    /// Prepares calls with `arity` arguments, if those and the result are scalars.
    pub fn new(value: &Value, arity: usize) -> Option<Self> {
        let (params, result) = split_arrows(&value.ty, arity).filter(|_| (1..=MOST_SCALARS).contains(&arity))?;
        mask(&result)?;
        let mut masks = [0; MOST_SCALARS];
        for (slot, param) in masks.iter_mut().zip(&params) {
            *slot = mask(param)?;
        }
        Some(Self {
            value: value.clone(),
            entry: value.root.runtime.scalar_entry(value.root.word, arity),
            masks,
            arity,
        })
    }

    /// Calls it. `()` is 0, a `bool` 0 or 1, and a float its bits. Bits that a type does not have are ignored.
    #[inline(always)]
    pub fn call_scalars<const N: usize>(&self, args: [u64; N]) -> Result<u64, Error> {
        if N != self.arity {
            return Err(not_scalars());
        }
        self.entry.call::<N>(std::array::from_fn(|index| args[index] & self.masks[index]), &self.value.span)
    }
}

#[cold]
pub(super) fn not_scalars() -> Error {
    Refusal::Misuse("this is not a function of that many scalars").into()
}
