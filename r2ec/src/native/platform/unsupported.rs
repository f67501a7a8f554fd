//! Targets with no native back end. Nothing can be mapped, so no machine is ever made and the rest is unreachable.

#![allow(unsafe_code)]

use std::ops::Range;

use r2ec_core::internal::machine::DenialCause;

use super::{Access, Claim, PageSize, Room};
use crate::native::abi::closure::MAX_ARITY;
use crate::native::abi::{Routine, Word};
use crate::native::context::Context;

pub const SUPPORTED: bool = false;

pub enum Mapping {}

impl Mapping {
    pub fn reserve(_length: usize, _claim: Claim) -> Result<Self, DenialCause> {
        Err(DenialCause::Exhausted)
    }

    pub fn start(&self) -> Word {
        match *self {}
    }

    pub fn size(&self) -> usize {
        match *self {}
    }

    pub fn allow(&self, _bytes: Range<usize>, _access: Access) -> Result<(), DenialCause> {
        match *self {}
    }

    pub fn prefer(&self, _size: PageSize, _from: usize) {
        match *self {}
    }

    pub unsafe fn discard(&self, _bytes: Range<usize>) -> Option<()> {
        match *self {}
    }
}

pub fn room(_access: Option<Access>) -> Option<Room> {
    None
}

pub fn mapping_limit() -> Option<usize> {
    None
}

pub fn routine_address(_routine: Routine) -> Word {
    0
}

pub fn apply_address(_count: usize) -> Word {
    0
}

pub fn partial_address(_held: usize) -> Word {
    0
}

pub fn constant_address() -> Word {
    0
}

pub fn declare_defined(_address: Word, _bytes: usize) {}

pub fn host_address() -> Word {
    0
}

pub unsafe fn enter(_context: &Context, _code: Word, _closure: Word, _args: [Word; MAX_ARITY]) -> Option<Word> {
    None
}
