//! Joining the head and the pieces of a split function, so that the run-time system sees one
//! function.

use rustc_hash::FxHashMap;

use super::{MachineCode, Symbol, UnlinkedReference};
use crate::native::abi;
use crate::native::compile::Failure;
use crate::native::compile::ir::FunctionId;
use crate::native::platform::arch::{FRAME_RECORD_SIZE, FUNCTION_ALIGNMENT, PADDING};

/// The code of a function, followed by that of its pieces if it has any.
pub struct JoinedCode {
    code: MachineCode,
    /// Where each piece starts.
    pieces: Vec<usize>,
    /// Pieces replace each other on the stack, so only the largest frame counts.
    piece_frame: usize,
}

impl JoinedCode {
    pub fn new(code: MachineCode) -> Self {
        Self {
            code,
            pieces: Vec::new(),
            piece_frame: 0,
        }
    }

    pub fn add_piece(&mut self, mut piece: MachineCode) {
        let start = self.code.bytes.len().next_multiple_of(FUNCTION_ALIGNMENT);
        self.code.bytes.resize(start, PADDING);
        self.code.bytes.extend_from_slice(&piece.bytes);
        piece
            .relocations
            .iter_mut()
            .for_each(|relocation| relocation.offset += start);
        self.code.relocations.extend(piece.relocations);
        piece
            .stack_maps
            .iter_mut()
            .for_each(|map| map.return_offset += start);
        self.code.stack_maps.extend(piece.stack_maps);
        if let (Some(all), Some(own)) = (&mut self.code.assembly, piece.assembly) {
            *all += &format!("piece{}:\n{own}", self.pieces.len());
        }
        self.piece_frame = self.piece_frame.max(FRAME_RECORD_SIZE + piece.frame);
        self.pieces.push(start);
    }

    /// Links the calls of pieces. `indices` says where each function will be among the results. The
    /// text is the assembly, if that was asked for.
    pub(in crate::native::compile) fn finish(
        self,
        indices: &FxHashMap<FunctionId, usize>,
    ) -> Result<(abi::Function, Option<String>), Failure> {
        let MachineCode {
            bytes: mut code,
            frame,
            relocations,
            stack_maps,
            assembly,
        } = self.code;
        let (frame, mut unlinked) = (frame + self.piece_frame, Vec::new());
        if frame > abi::MAX_FRAME {
            return Err(Failure::TooLarge);
        }
        for UnlinkedReference {
            offset,
            kind,
            callee,
            addend,
        } in relocations
        {
            match callee {
                Symbol::Function(id) => unlinked.push(abi::Relocation {
                    offset,
                    kind,
                    callee: indices[&id],
                    addend,
                }),
                Symbol::Piece(id) => {
                    kind.apply(&mut code, offset, self.pieces[id.index()], addend)
                        .map_err(|_| Failure::TooLarge)?;
                }
            }
        }
        Ok((
            abi::Function {
                code,
                frame,
                relocations: unlinked,
                stack_maps,
                ..abi::Function::default()
            },
            assembly,
        ))
    }
}
