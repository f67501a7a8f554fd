//! Calls with scalar arguments, which need no conversion and no allocation.

#![allow(unsafe_code)]

use std::rc::Rc;

use r2ec_core::internal::machine::split_arrows;
use r2ec_core::internal::types::{Base, Type, TypeKind};
use r2ec_core::{Error, Span};

use super::Value;
use crate::native::abi::Word;
use crate::native::runtime::{NativeFailure, Runtime, ScalarEntry};

/// A function whose parameters and result are all `unit`, `bool`, `char`, `int` or `float`.
#[derive(Clone)]
pub struct Function {
    value: Value,
    /// The same as in `value`. Having it here saves each call a load.
    runtime: Rc<Runtime>,
    call: ScalarCall,
}

/// How to call such a function.
#[derive(Clone)]
pub(super) struct ScalarCall {
    entry: ScalarEntry,
    /// The bits that each parameter's type allows.
    masks: [Word; MOST_SCALARS],
    arity: usize,
}

/// A fixed bound keeps the masks inline, which saves each call a load.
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

impl ScalarCall {
    /// Prepares calls with `arity` arguments, if those and the result are scalars.
    pub fn new(value: &Value, arity: usize) -> Option<Self> {
        let (params, result) =
            split_arrows(value.ty(), arity).filter(|_| (1..=MOST_SCALARS).contains(&arity))?;
        mask(&result)?;
        let mut masks = [0; MOST_SCALARS];
        for (slot, param) in masks.iter_mut().zip(&params) {
            *slot = mask(param)?;
        }
        Some(Self {
            entry: value.root().runtime.scalar_entry(value.root().word, arity),
            masks,
            arity,
        })
    }

    /// Makes the call on `runtime`.
    ///
    /// # Safety
    ///
    /// The function must still be rooted. `runtime` must be its own machine or a worker whose guest
    /// it is, and its heap must not be borrowed.
    #[inline(always)]
    pub unsafe fn on<const N: usize>(
        &self,
        runtime: &Runtime,
        args: [u64; N],
        span: &Span,
    ) -> Result<u64, Error> {
        if N != self.arity {
            return Err(not_scalars());
        }
        let args = std::array::from_fn(|index| args[index] & self.masks[index]);
        // SAFETY: the entry was made for this many arguments, and the masks have made each a value
        // of its parameter's type. The caller vouches for the function.
        unsafe { runtime.call_scalars::<N>(&self.entry, args, span) }
    }
}

impl Function {
    /// Prepares calls with `arity` arguments, if those and the result are scalars.
    pub fn new(value: &Value, arity: usize) -> Option<Self> {
        let call = ScalarCall::new(value, arity)?;
        Some(Self {
            value: value.clone(),
            runtime: Rc::clone(&value.root().runtime),
            call,
        })
    }

    /// Calls it. `()` is 0, a `bool` 0 or 1, and a float its bits. Bits that a type does not have
    /// are ignored.
    #[inline(always)]
    pub fn call_scalars<const N: usize>(&self, args: [u64; N]) -> Result<u64, Error> {
        // SAFETY: this is the function's own machine, and `self.value` roots it.
        unsafe { self.call.on(&self.runtime, args, self.value.span()) }
    }
}

#[cold]
pub(super) fn not_scalars() -> Error {
    NativeFailure::Misuse("this is not a function of that many scalars").into()
}
