//! Building the head and the pieces, as ordinary functions.

use rustc_hash::FxHashMap;

use super::Split;
use super::area::{Area, AreaSlot};
use crate::native::abi::Word;
use crate::native::compile::ir::{
    BlockId, CallPosition, Edge, ElementWidth, Function, MachineType, Opcode, Operands, PieceId,
    Terminator, TerminatorKind, ValueId, reorder,
};

/// Makes the area, runs the pieces, and then returns or makes the tail call that they ask for.
pub fn head(split: &Split) -> Function {
    let source = &split.function;
    let mut function = Function::new(
        &source.types_of(&source.params()[1..]),
        source.result,
        source.site,
    );
    function.convention = source.convention;
    let area = function.push(BlockId::ENTRY, Opcode::Area(split.area.words), &[]);
    let mut out = PartBuilder { function, area };
    for (index, &param) in source.params().iter().enumerate() {
        if let Some(slot) = split.area.slot(param) {
            out.store(BlockId::ENTRY, slot, out.function.params()[index]);
        }
    }
    let result = out.enter(BlockId::ENTRY, PieceId::new(0), 0, CallPosition::Inner);
    if split.area.tail_calls.is_empty() {
        out.leave(BlockId::ENTRY, result);
        return out.function;
    }
    let mut outcomes = vec![out.function.add_block()];
    out.leave(outcomes[0], result);
    for &(code, operands) in &split.area.tail_calls {
        let (block, mut args) = (out.function.add_block(), vec![out.function.word(0)]);
        args.extend(
            (0..operands)
                .map(|index| out.load(block, Area::tail_operand(index), MachineType::Word)),
        );
        let result = out.function.push(block, code, &args);
        out.leave(block, result);
        outcomes.push(block);
    }
    let outcome = out.load(BlockId::ENTRY, Area::OUTCOME, MachineType::I64);
    out.function[BlockId::ENTRY].terminator =
        Terminator::switch(outcome, outcomes.into_iter().map(Edge::from));
    out.function
}

/// A function of the area and the number of an entry.
pub fn piece(split: &Split, id: PieceId) -> Function {
    let out = PartBuilder {
        function: Function::new(&[MachineType::I64], MachineType::Word, split.function.site),
        area: ValueId::ENVIRONMENT,
    };
    let (blocks, values, loaded) = Default::default();
    let mut piece = PieceBuilder {
        split,
        source: &split.function,
        out,
        blocks,
        values,
        loaded,
    };
    split.cuts.blocks(id).for_each(|block| piece.declare(block));
    split
        .cuts
        .blocks(id)
        .for_each(|block| piece.copy_block(block));
    let mut function = piece.out.function;
    let entries = split.crossings.entries[id.index()]
        .iter()
        .map(|entry| Edge::from(piece.blocks[entry]));
    function[BlockId::ENTRY].terminator = match split.crossings.entries[id.index()][..] {
        [only] => Terminator::jump(piece.blocks[&only]),
        _ => Terminator::switch(function.params()[1], entries),
    };
    reorder(&mut function);
    function
}

fn width_of(ty: MachineType) -> ElementWidth {
    if ty.is_vector() {
        ElementWidth::Vector
    } else {
        ElementWidth::Word
    }
}

/// A head or a piece under construction.
struct PartBuilder {
    function: Function,
    area: ValueId,
}

impl PartBuilder {
    fn load(&mut self, block: BlockId, slot: AreaSlot, ty: MachineType) -> ValueId {
        let args = [
            self.area,
            self.function.word(slot.0.into()),
            self.function.trivial_proof(),
        ];
        self.function
            .push_as(block, ty, Opcode::Element(width_of(ty)), &args)
    }

    fn store(&mut self, block: BlockId, slot: AreaSlot, value: ValueId) {
        let (index, width) = (
            self.function.word(slot.0.into()),
            width_of(self.function.type_of(value)),
        );
        self.function
            .push(block, Opcode::SetElement(width), &[self.area, index, value]);
    }

    fn store_word(&mut self, block: BlockId, slot: AreaSlot, word: Word) {
        let word = self.function.word(word);
        self.store(block, slot, word);
    }

    fn enter(
        &mut self,
        block: BlockId,
        piece: PieceId,
        entry: u32,
        position: CallPosition,
    ) -> ValueId {
        let (site, code) = (
            self.function.word(0),
            self.function.intern(Opcode::Piece(piece)),
        );
        let entry = self.function.word(entry.into());
        self.function.push(
            block,
            Opcode::call(position),
            &[site, code, self.area, entry],
        )
    }

    fn leave(&mut self, block: BlockId, result: ValueId) {
        self.function[block].terminator = Terminator::leave(TerminatorKind::Return, &[result]);
    }
}

/// A block of the source, and the block of the piece to which its code is being added.
#[derive(Clone, Copy)]
struct CopyCursor {
    source: BlockId,
    out: BlockId,
}

struct PieceBuilder<'s> {
    split: &'s Split,
    source: &'s Function,
    out: PartBuilder,
    /// The copy of each block. For a block of another piece, the block that goes there.
    blocks: FxHashMap<BlockId, BlockId>,
    values: FxHashMap<ValueId, ValueId>,
    /// What each new block has read from the area.
    loaded: FxHashMap<(BlockId, ValueId), ValueId>,
}

impl PieceBuilder<'_> {
    fn declare(&mut self, block: BlockId) {
        let copy = self.out.function.add_block();
        self.blocks.insert(block, copy);
        if !self.split.crossings.is_entry(block) {
            let params = self.source[block].params.iter().map(|&param| {
                (
                    param,
                    self.out
                        .function
                        .add_param(copy, self.source.type_of(param)),
                )
            });
            self.values.extend(params);
        }
    }

    fn copy_block(&mut self, block: BlockId) {
        let (data, at) = (
            &self.source[block],
            CopyCursor {
                source: block,
                out: self.blocks[&block],
            },
        );
        if !self.split.crossings.is_entry(block) {
            data.params
                .iter()
                .for_each(|param| self.keep(at, *param, self.values[param]));
        }
        for &value in &data.ops {
            if self.source[value].code.is_tail_call() {
                return self.request_tail_call(at, value);
            }
            self.copy_op(at, value);
        }
        let args = self.operands(at, &data.terminator.args);
        let edges = data
            .terminator
            .edges
            .iter()
            .map(|edge| self.copy_edge(at, edge))
            .collect();
        self.out.function[at.out].terminator = Terminator {
            kind: data.terminator.kind,
            args,
            edges,
        };
    }

    fn copy_op(&mut self, at: CopyCursor, value: ValueId) {
        let (op, area) = (&self.source[value], &self.split.area);
        let copy = match op.code {
            Opcode::Assign => {
                let assigned = self.operand(at, op.args[1]);
                return self.keep(at, op.args[0], assigned);
            }
            Opcode::Copy => self.operand(at, op.args[0]),
            Opcode::Hole => self.out.function.push(
                at.out,
                Opcode::WordAddress(area.holes[&value].0),
                &[self.out.area],
            ),
            code => {
                let args = self.operands(at, &op.args);
                area.dead
                    .get(&value)
                    .into_iter()
                    .flatten()
                    .for_each(|&slot| self.out.store_word(at.out, slot, 0));
                // Reading the area again is cheaper than keeping a value across a call.
                if code.is_call() {
                    self.loaded.clear();
                }
                self.out
                    .function
                    .push_as(at.out, self.source.type_of(value), code, &args)
            }
        };
        self.values.insert(value, copy);
        self.keep(at, value, copy);
    }

    fn request_tail_call(&mut self, at: CopyCursor, call: ValueId) {
        let op = &self.source[call];
        // The head does not know the callee, so it could not tell that the site is needed.
        if let Some(site) = self.source.site_to_leave(&op.args) {
            let site = self.operand(at, site);
            self.out.function.push(at.out, Opcode::LeaveSite, &[site]);
        }
        for (index, &operand) in op.args[1..].iter().enumerate() {
            let operand = self.operand(at, operand);
            self.out.store(at.out, Area::tail_operand(index), operand);
        }
        let kind = self
            .split
            .area
            .tail_calls
            .get_index_of(&(op.code, op.args.len() - 1));
        self.out.store_word(
            at.out,
            Area::OUTCOME,
            1 + kind.expect("the area lists every tail call") as Word,
        );
        let nothing = self.out.function.word(0);
        self.out.leave(at.out, nothing);
    }

    fn copy_edge(&mut self, at: CopyCursor, edge: &Edge) -> Edge {
        let to = self.target(edge.to);
        if !self.split.crossings.is_entry(edge.to) || edge.args.is_empty() {
            return Edge {
                to,
                args: self.operands(at, &edge.args),
            };
        }
        // The parameters may be among the arguments, so all are read before any is written.
        let at = CopyCursor {
            out: self.out.function.add_block(),
            ..at
        };
        let pairs = self.source[edge.to]
            .params
            .iter()
            .zip(&edge.args)
            .filter(|(param, arg)| param != arg);
        let changes: Vec<_> = pairs
            .map(|(&param, &arg)| (param, self.operand(at, arg)))
            .collect();
        changes
            .into_iter()
            .for_each(|(param, arg)| self.keep(at, param, arg));
        self.out.function[at.out].terminator = Terminator::jump(to);
        at.out.into()
    }

    fn target(&mut self, block: BlockId) -> BlockId {
        *self.blocks.entry(block).or_insert_with(|| {
            let entry = self.split.crossings.entry_numbers[block.index()]
                .expect("another piece jumps to it");
            let stub = self.out.function.add_block();
            let result = self.out.enter(
                stub,
                self.split.cuts.owners[block.index()],
                entry,
                CallPosition::Tail,
            );
            self.out.leave(stub, result);
            stub
        })
    }

    /// Writes `copy` to the slot of `value`, if it has one.
    fn keep(&mut self, at: CopyCursor, value: ValueId, copy: ValueId) {
        if let Some(slot) = self.split.area.slot(value) {
            self.out.store(at.out, slot, copy);
        }
    }

    fn operands(&mut self, at: CopyCursor, values: &[ValueId]) -> Operands {
        values
            .iter()
            .map(|&value| self.operand(at, value))
            .collect()
    }

    fn operand(&mut self, at: CopyCursor, value: ValueId) -> ValueId {
        if self.source.is_constant(value) {
            return self.out.function.intern(self.source[value].code);
        }
        if !self.split.crossings.crosses(value, at.source) {
            return self.values[&value];
        }
        let ty = self.source.type_of(value);
        // The test has been passed in another piece, and nothing is moved after splitting.
        if ty == MachineType::Proof {
            return self.out.function.push(at.out, Opcode::Anchor, &[]);
        }
        // A whole loop reads the area before it starts, unless the value is one that it might
        // assign.
        let preheader = self.split.cuts.preheaders[at.source.index()]
            .filter(|_| !self.split.assigned.contains(&value));
        let block = preheader.map_or(at.out, |preheader| self.blocks[&preheader]);
        let slot = self
            .split
            .area
            .slot(value)
            .expect("a value that crosses a cut has a slot");
        *self
            .loaded
            .entry((block, value))
            .or_insert_with(|| self.out.load(block, slot, ty))
    }
}
