//! Which arguments and results of a call travel in float registers.

use super::MachineType;

/// How a function is called. What is not in a float register is passed as a word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Convention {
    /// A bit for each parameter, counting the environment.
    float_params: u32,
    float_result: bool,
}

impl Convention {
    /// Everything is a word. The code of a closure is called this way, since its caller may be
    /// polymorphic.
    pub const WORDS: Self = Self {
        float_params: 0,
        float_result: false,
    };

    /// Passes the floats among the first 32 `params` as floats, and the result if `float_result`.
    pub fn new(params: &[MachineType], float_result: bool) -> Self {
        let floats = (0..u32::BITS)
            .zip(params)
            .filter(|&(_, &ty)| ty == MachineType::F64);
        Self {
            float_params: floats.map(|(index, _)| 1 << index).sum(),
            float_result,
        }
    }

    pub fn passes_float(self, param: usize) -> bool {
        param < u32::BITS as usize && self.float_params >> param & 1 == 1
    }

    pub fn returns_float(self) -> bool {
        self.float_result
    }
}
