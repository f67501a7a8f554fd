//! Which arguments and results of a call travel in float registers.

use super::MachineType;

/// The kind of register that holds a scalar, and how.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum RegisterKind {
    #[default]
    Integer,
    F32,
    F64,
}

impl RegisterKind {
    pub fn of(ty: MachineType) -> Self {
        match ty {
            MachineType::F32 => Self::F32,
            MachineType::F64 => Self::F64,
            _ => Self::Integer,
        }
    }
}

/// How a function is called. What is not in a float register is passed as a word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Convention {
    /// These two have a bit for each parameter, counting the environment.
    f32_params: u32,
    f64_params: u32,
    result: RegisterKind,
}

impl Convention {
    /// Everything is a word. The code of a closure is called this way, since its caller may be
    /// polymorphic.
    pub const WORDS: Self = Self {
        f32_params: 0,
        f64_params: 0,
        result: RegisterKind::Integer,
    };

    /// Passes the floats among the first 32 `params` as floats.
    pub fn new(params: &[MachineType], result: RegisterKind) -> Self {
        let bits = |wanted: MachineType| {
            let places = (0..u32::BITS).zip(params).filter(|&(_, &ty)| ty == wanted);
            places.map(|(index, _)| 1 << index).sum()
        };
        Self {
            f32_params: bits(MachineType::F32),
            f64_params: bits(MachineType::F64),
            result,
        }
    }

    pub fn param(self, index: usize) -> RegisterKind {
        let is_in = |bits: u32| index < u32::BITS as usize && bits >> index & 1 == 1;
        if is_in(self.f32_params) {
            RegisterKind::F32
        } else if is_in(self.f64_params) {
            RegisterKind::F64
        } else {
            RegisterKind::Integer
        }
    }

    pub fn result(self) -> RegisterKind {
        self.result
    }
}
