//! Marking, and giving back what is unmarked.
//!
//! A collection clears every mark, marks what the roots reach, and then looks only at the marks of
//! each block. Dead objects are never touched. With a root that points at `a`, and `a` at `d`:
//!
//! ```text
//!          block 0        block 1        block 2
//! objects  | a b c d |    | e f g h |    | i j k l |
//! marks      1 0 0 1        0 0 0 0        0 0 0 0
//! result   partly used    free           free
//! ```
//!
//! The slots of `b` and `c` are the next run that their class allocates from. Machine code is
//! marked a unit at a time, by any address inside it, and a marked unit keeps its constants alive.

#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::Arc;

use r2ec_core::internal::machine::Fault;

use super::block::{BLOCK, BlockInfo, BlockRole, Marks};
use super::handover::Handover;
use super::{ClassSupply, CodeUnit, Heap, NURSERY, ObjectKind, field};
use crate::native::abi::{WORD, Word, sequence};
use crate::native::platform::arch::FRAME_RECORD_SIZE;
use crate::native::platform::page_size;
use crate::native::stack::StackFrame;

/// Large objects are scanned this many words at a time, which keeps the list of pending work short.
const STRIDE: usize = 64;
/// Free memory, beyond the budget, that is not given back to the system.
const SPARE: usize = 16 << 20;
/// What stress mode fills dead objects with. It is no valid address.
const POISON: u8 = 0xDB;

/// How much of a unit has been marked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum UnitMark {
    Nothing,
    Functions,
    /// Its entry as well.
    Entry,
}

/// The lists of a [`Marker`], which are kept between collections so that a small heap is collected
/// without the allocator.
#[derive(Default)]
pub struct WorkLists {
    pending: Vec<(Word, usize)>,
    constants: Vec<Word>,
}

impl WorkLists {
    /// How many entries each keeps room for.
    const KEPT: usize = 4096;
}

/// Marks everything that the roots given to it reach.
pub struct Marker<'h> {
    heap: &'h mut Heap,
    /// Addresses, each with the number of words there that are still to be scanned.
    pending: Vec<(Word, usize)>,
    /// The values of units that were marked.
    constants: Vec<Word>,
    /// From the first unit to the end of the last.
    code: Range<Word>,
    /// The address of code that was marked last. Neighbouring closures and frames often have the
    /// same one.
    recent: Word,
    /// The code of the latest waiting frame, which is likely to be that of the next.
    caller: Option<Arc<CodeUnit>>,
    /// How many words of roots have been seen, which is part of the cost of a collection.
    roots: usize,
}

impl Marker<'_> {
    /// A word that may be a value.
    #[inline]
    pub fn root(&mut self, word: Word) {
        self.roots += 1;
        self.mark(word);
    }

    /// A frame of the program's stack.
    pub fn frame(&mut self, frame: StackFrame<'_>) {
        let (StackFrame::Active(words) | StackFrame::Waiting { words, .. }) = frame;
        self.roots += words.len() + FRAME_RECORD_SIZE / WORD;
        if let StackFrame::Waiting { resume_at, .. } = frame
            && let Some(unit) = self.take_unit_at(resume_at)
        {
            self.mark(resume_at);
            unit.roots_at(resume_at)
                .iter()
                .for_each(|&depth| self.frame_word(words[words.len() - depth as usize]));
            self.caller = Some(unit);
        } else {
            // A waiting frame with no unit here is a gate's, or an outer guest's. Its roots are
            // among its words.
            words.iter().for_each(|&word| self.frame_word(word));
        }
    }

    /// The unit that `address` is in. It moves the cached unit out, which saves counting a
    /// reference for each frame of a deep recursion.
    fn take_unit_at(&mut self, address: Word) -> Option<Arc<CodeUnit>> {
        let recent = self
            .caller
            .take_if(|unit| unit.addresses().contains(&address));
        recent.or_else(|| self.heap.any_unit(address).cloned())
    }

    /// Marks a word of a frame. After a loop over an array literal, all that is left of it may be
    /// the address just past its end, so this also looks at the object before the word.
    #[inline]
    fn frame_word(&mut self, word: Word) {
        self.mark(word);
        if let Some(before) = self.heap.find(word.wrapping_sub(1))
            && before.kind == ObjectKind::Mutable
            && self.heap.memory.word(before.start, sequence::DATA)
                == field(before.start, sequence::HEADER)
        {
            self.mark(before.start);
        }
    }

    #[inline(always)]
    fn mark(&mut self, word: Word) {
        if let Some(object) = self.heap.locate(word) {
            if self.heap.blocks[object.block].marks.set(object.slot)
                && object.kind.holds_addresses()
            {
                self.pending.push((object.start, object.words));
            }
        } else if self.code.contains(&word) && std::mem::replace(&mut self.recent, word) != word {
            self.mark_unit(word);
        }
    }

    fn mark_unit(&mut self, word: Word) {
        let Some((_, (unit, reached))) = self.heap.units.range_mut(..=word).next_back() else {
            return;
        };
        if *reached == UnitMark::Nothing && unit.addresses().contains(&word) {
            *reached = UnitMark::Functions;
            self.constants.extend_from_slice(&unit.keeps);
        }
        if *reached == UnitMark::Functions && unit.entry.0.contains(&word) {
            *reached = UnitMark::Entry;
            self.constants.extend_from_slice(&unit.entry.1);
        }
    }

    /// Keeps what the heap has handed over. This must come before any other root: a mutable object
    /// that is marked here is never scanned, so its new owner may be writing to it.
    fn handed_over(&mut self, handovers: &[Arc<Handover>]) {
        for object in handovers.iter().flat_map(|handover| handover.state()) {
            self.heap.blocks[object.block].marks.set(object.slot);
        }
        for object in handovers.iter().flat_map(|handover| handover.objects()) {
            self.root(object.start);
        }
    }

    /// Takes the mutable objects that the heap was handed for roots.
    fn handed_in(&mut self) {
        let handover = self.heap.memory.guest.handover();
        for object in handover.map_or(&[][..], Handover::state) {
            if object.kind.holds_addresses() {
                self.roots += object.words;
                self.pending.push((object.start, object.words));
            }
        }
    }

    /// Marks all that the marked objects and units reach. It keeps its own stack, so any depth is
    /// safe.
    fn drain(&mut self) {
        loop {
            while let Some((start, words)) = self.pending.pop() {
                if words > STRIDE {
                    self.pending.push((field(start, STRIDE), words - STRIDE));
                }
                // Last field first, so that a list's element is finished before its tail is begun.
                for index in (0..words.min(STRIDE)).rev() {
                    self.mark(self.heap.memory.word(start, index));
                }
            }
            let Some(word) = self.constants.pop() else {
                return;
            };
            self.mark(word);
        }
    }
}

impl Heap {
    /// Frees whatever `roots` and the loans do not reach. It fails if what is left is past the
    /// limit.
    pub fn collect(&mut self, roots: impl FnOnce(&mut Marker<'_>)) -> Result<(), Fault> {
        self.clear_marks();
        let first = self.units.first_key_value().map_or(0, |(&start, _)| start);
        let code = first
            ..self
                .units
                .last_key_value()
                .map_or(0, |(_, (unit, _))| unit.addresses().end);
        let WorkLists {
            pending,
            mut constants,
        } = std::mem::take(&mut self.work_lists);
        constants.extend(self.memory.loans().iter().map(|loan| loan.header));
        let handovers = self.handovers.in_force().to_vec();
        let mut marker = Marker {
            heap: self,
            pending,
            constants,
            code,
            recent: 0,
            caller: None,
            roots: 0,
        };
        marker.handed_over(&handovers);
        marker.handed_in();
        roots(&mut marker);
        marker.drain();
        let Marker {
            roots,
            mut pending,
            mut constants,
            ..
        } = marker;
        pending.shrink_to(WorkLists::KEPT);
        constants.shrink_to(WorkLists::KEPT);
        self.work_lists = WorkLists { pending, constants };
        for object in handovers.iter().flat_map(|handover| handover.state()) {
            self.keep_neighbours(object);
        }

        self.sweep_origins();
        self.live = self.sweep_resources() + self.sweep_blocks();
        self.allocated = 0;
        self.collections += 1;
        self.pace(self.live + roots * WORD + self.blocks.len() * size_of::<BlockInfo>());
        self.release(self.budget.saturating_add(SPARE));
        if self.live > self.limit {
            Err(Fault::OutOfMemory)
        } else {
            Ok(())
        }
    }

    /// Whether the last collection found the object at `word` alive.
    pub fn survived(&self, word: Word) -> bool {
        self.locate(word)
            .is_some_and(|object| self.blocks[object.block].marks.has(object.slot))
    }

    fn clear_marks(&mut self) {
        for run in &self.context.runs {
            run.cursor.set(0);
            run.limit.set(0);
        }
        for ClassSupply { current, waiting } in &mut self.supplies {
            *current = None;
            waiting.clear();
        }
        self.blocks
            .iter_mut()
            .for_each(|block| block.marks = Marks::NONE);
    }

    fn sweep_origins(&mut self) {
        let mut origins = std::mem::take(&mut self.origins);
        origins.retain(|&word, _| self.survived(word));
        origins.shrink_to(4 * origins.len().max(256));
        self.origins = origins;
    }

    /// Drops the unmarked resources and machine code, and gives the weight of the rest.
    fn sweep_resources(&mut self) -> usize {
        let mut resources = std::mem::take(&mut self.resources);
        resources.retain(|&word, _| self.survived(word));
        if resources.capacity() > 16 * resources.len().max(1024) {
            resources.shrink_to_fit();
        }
        self.resources = resources;
        self.units.retain(|_, (_, reached)| {
            std::mem::replace(reached, UnitMark::Nothing) != UnitMark::Nothing
        });
        self.code_space.sweep();
        let units = self.units.values().map(|(unit, _)| unit.weight);
        units
            .chain(self.resources.values().map(|resource| resource.weight))
            .sum::<usize>()
            + self.code_space.size()
    }

    /// Sorts the blocks into free, partly used and full, and gives the bytes in use.
    fn sweep_blocks(&mut self) -> usize {
        self.free.clear();
        let mut live = 0;
        // Going down leaves the lowest blocks to be reused first.
        for index in (0..self.blocks.len()).rev() {
            let BlockInfo { role, marks, .. } = &self.blocks[index];
            let used = match *role {
                BlockRole::Free => 0,
                BlockRole::Small { size, .. } => marks.count() * size as usize,
                BlockRole::Large { .. } => usize::from(marks.has(0)) * BLOCK,
                BlockRole::Continued { first } => {
                    usize::from(self.blocks[first].marks.has(0)) * BLOCK
                }
            };
            if let BlockRole::Small { class, size, .. } = *role
                && (1..=BLOCK - size as usize).contains(&used)
            {
                self.supplies[class.0].waiting.push(index);
            }
            if self.stress {
                self.poison(index, used);
            }
            if used == 0 {
                self.free_block(index);
            }
            live += used;
        }
        live
    }

    /// Frees a block. They must be freed from the highest down, to keep the list in order.
    fn free_block(&mut self, index: usize) {
        self.blocks[index].role = BlockRole::Free;
        match self.free.front_mut() {
            Some(span) if span.start == index + 1 => span.start = index,
            _ => self.free.push_front(index..index + 1),
        }
    }

    /// Fills the dead slots of a block, so that a use of one fails at once in a test.
    fn poison(&mut self, index: usize, used: usize) {
        let size = match self.blocks[index].role {
            BlockRole::Small { size, .. } => size as usize,
            BlockRole::Large { .. } | BlockRole::Continued { .. } if used == 0 => BLOCK,
            _ => return,
        };
        let mut from = 0;
        while let Some(gap) = self.blocks[index].marks.gap(from..BLOCK / size) {
            let address = self.address_of(index) + (gap.start * size) as Word;
            // SAFETY: marking found nothing in this gap.
            unsafe {
                self.memory
                    .slice_mut(address, gap.len() * size)
                    .fill(POISON)
            };
            from = gap.end;
        }
    }

    /// Sets the budget in proportion to the `work` of a collection, so that collecting takes a
    /// fixed share of the time.
    fn pace(&mut self, work: usize) {
        // Under stress every allocation collects at first, and then ever fewer, so that long
        // programs still end.
        let eager =
            (self.collections.saturating_pow(2) / 64).max(work.saturating_sub(NURSERY / 2) / 2);
        let usual = work.max(NURSERY);
        self.budget = if self.stress { eager.min(usual) } else { usual };
    }

    /// Gives free pages back to the system, except for the lowest `kept` bytes of them.
    pub fn release(&mut self, kept: usize) {
        let mut kept = kept / BLOCK;
        let blocks_per_page = page_size().div_ceil(BLOCK);
        for span in &self.free {
            // Where a page is larger than a block, only pages that are wholly free can go.
            let end = span.end - span.end % blocks_per_page;
            let surplus = (span.start + kept.min(span.len()))
                .next_multiple_of(blocks_per_page)
                .min(end)..end;
            kept = kept.saturating_sub(span.len());
            let blocks = &mut self.blocks[surplus.clone()];
            // SAFETY: these blocks are free.
            let mut discard = || unsafe {
                self.memory
                    .discard(surplus.start * BLOCK..surplus.end * BLOCK)
            };
            if blocks.iter().any(|block| block.dirty) && discard().is_some() {
                blocks.fill(BlockInfo::UNUSED);
            }
        }
        // Clean free blocks at the end need no entries in the table.
        let Some(last) = self
            .free
            .back_mut()
            .filter(|span| span.end == self.blocks.len())
        else {
            return;
        };
        while last.len() > 1 && self.blocks.pop_if(|block| !block.dirty).is_some() {
            last.end -= 1;
        }
        if self.blocks.capacity() > 4 * self.blocks.len().max(1024) {
            self.blocks.shrink_to_fit();
        }
    }
}
