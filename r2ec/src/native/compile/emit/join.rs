//! Joining the head and the pieces of a split function, so that the run-time system sees one function.

use rustc_hash::FxHashMap;

use super::MachineCode;
use super::calls::Callee;
use crate::native::abi;
use crate::native::compile::Failure;
use crate::native::compile::ir::FunctionId;

/// Each piece is aligned as a function is.
const ALIGNMENT: usize = 32;
/// A return address and a frame pointer, which Cranelift does not count in a frame.
const LINKAGE: usize = 16;

/// The code of a function, followed by that of its pieces if it has any.
pub struct Joined {
    code: MachineCode,
    /// Where each piece starts.
    pieces: Vec<usize>,
    /// Pieces replace each other on the stack, so only the largest frame counts.
    piece_frame: usize,
}

impl Joined {
    pub fn new(code: MachineCode) -> Self {
        Self { code, pieces: Vec::new(), piece_frame: 0 }
    }

    pub fn add_piece(&mut self, mut piece: MachineCode) {
        let start = self.code.bytes.len().next_multiple_of(ALIGNMENT);
        self.code.bytes.resize(start, 0);
        self.code.bytes.extend_from_slice(&piece.bytes);
        piece.relocations.iter_mut().for_each(|relocation| relocation.offset += start);
        self.code.relocations.extend(piece.relocations);
        piece.stack_maps.iter_mut().for_each(|map| map.return_offset += start);
        self.code.stack_maps.extend(piece.stack_maps);
        if let (Some(all), Some(own)) = (&mut self.code.assembly, piece.assembly) {
            *all += &format!("piece{}:\n{own}", self.pieces.len());
        }
        self.piece_frame = self.piece_frame.max(LINKAGE + piece.frame);
        self.pieces.push(start);
    }

    /// Links the calls of pieces. `indices` says where each function will be among the results. The text is the
    /// assembly, if that was asked for.
    pub(in crate::native::compile) fn finish(
        self,
        indices: &FxHashMap<FunctionId, usize>,
    ) -> Result<(abi::Function, Option<String>), Failure> {
        let MachineCode { bytes: mut code, frame, relocations, stack_maps, assembly } = self.code;
        let (frame, mut calls) = (frame + self.piece_frame, Vec::new());
        if frame > abi::MAX_FRAME {
            return Err(Failure::TooLarge);
        }
        for super::Relocation { offset, callee, addend } in relocations {
            match callee {
                Callee::Function(id) => calls.push(abi::Call { offset, callee: indices[&id], addend }),
                Callee::Piece(id) => {
                    let distance = self.pieces[id.index()] as i64 + addend - offset as i64;
                    let distance = i32::try_from(distance).map_err(|_| Failure::TooLarge)?;
                    code[offset..offset + 4].copy_from_slice(&distance.to_le_bytes());
                }
            }
        }
        Ok((abi::Function { code, frame, calls, stack_maps, ..abi::Function::default() }, assembly))
    }
}
