//! Filling in an address that was not known when an instruction was written.
//!
//! An x86-64 `call` is the byte `E8` and then the distance from the end of the instruction to the
//! callee. The code generator leaves the distance blank, and reports a
//! [`RelocationKind::Relative32`] at that field with an addend of -4. If the call is at address 0
//! and the callee at 32:
//!
//! ```text
//! E8 00 00 00 00   becomes   E8 1B 00 00 00        32 - 4 - 1 = 0x1B
//! ```
//!
//! This is plain arithmetic on bytes, so the kinds of every processor are built and tested on every
//! target.

/// How an instruction encodes the address that it refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RelocationKind {
    /// Four little-endian bytes hold the signed distance from themselves to the target. x86-64 uses
    /// this for calls, jumps and `lea`.
    Relative32,
}

/// The target of a relocation is too far away for the instruction to encode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfRange;

impl RelocationKind {
    /// Makes the field at `code[at..]` refer to `target + addend`. Both `at` and `target` count
    /// from the start of `code`, so the result can run at any address. On failure `code` is
    /// unchanged.
    ///
    /// # Panics
    ///
    /// If the field does not lie within `code`, which would be a bug in the code generator.
    pub fn apply(
        self,
        code: &mut [u8],
        at: usize,
        target: usize,
        addend: i64,
    ) -> Result<(), OutOfRange> {
        let distance = target as i128 + i128::from(addend) - at as i128;
        match self {
            Self::Relative32 => {
                let field = i32::try_from(distance)
                    .map_err(|_| OutOfRange)?
                    .to_le_bytes();
                code[at..at + field.len()].copy_from_slice(&field);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn call_to(target: usize) -> (Result<(), OutOfRange>, [u8; 6]) {
        let mut code = [0xE8, 0, 0, 0, 0, 0xC3];
        (
            RelocationKind::Relative32.apply(&mut code, 1, target, -4),
            code,
        )
    }

    #[test]
    fn a_relative_field_points_forward_or_back() {
        assert_eq!(call_to(32), (Ok(()), [0xE8, 0x1B, 0, 0, 0, 0xC3]));
        assert_eq!(call_to(0), (Ok(()), [0xE8, 0xFB, 0xFF, 0xFF, 0xFF, 0xC3]));
    }

    #[test]
    fn a_target_out_of_range_changes_nothing() {
        let farthest = i32::MAX as usize + 5;
        assert_eq!(
            call_to(farthest),
            (Ok(()), [0xE8, 0xFF, 0xFF, 0xFF, 0x7F, 0xC3])
        );
        assert_eq!(
            call_to(farthest + 1),
            (Err(OutOfRange), [0xE8, 0, 0, 0, 0, 0xC3])
        );
    }
}
