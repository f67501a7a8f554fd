//! The heap: a conservative mark-and-sweep collector that moves nothing.
//!
//! Values carry no tags and objects no headers, so the collector takes any word that points into an
//! object for a reference to it. That lets the compiler keep values anywhere, in any derived form,
//! with no write barrier. A table of blocks says what lies at an address.
//!
//! Objects are allocated by bumping a cursor through a run of slots that the last collection left
//! unmarked, so there is no sweep over objects. Blocks are reused lowest first, which keeps a
//! program with little live data in the cache.
//!
//! Nothing here collects unasked: allocation fails instead. So Rust code can build a graph without
//! rooting its parts.
//!
//! ```text
//! blocks    | 2-word frozen | free | 3-word mutable | large object, continued ... |
//! one block | live | live | dead | dead | dead | live | dead | ...
//!                         ^ cursor             ^ limit
//! ```

#![allow(unsafe_code)]

mod block;
mod code_space;
mod collect;
mod handover;
mod island;
mod loans;
mod memory;
mod origin;
mod pages;
mod reach;
mod unit;

use std::any::Any;
use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use r2ec_core::internal::machine::{Config, DenialCause, Fault, Need};
use rustc_hash::FxHashMap;

use super::abi::{Origin, WORD, Word, sequence};
use super::context::{CLASSES, Context};
use block::{BLOCK, BlockInfo, BlockRole};
pub use block::{ObjectKind, SizeClass};
pub use code_space::CodeSpace;
pub use collect::Marker;
use collect::{UnitMark, WorkLists};
use handover::Handovers;
pub use island::{Guest, Island};
pub use loans::Loan;
pub use memory::{Element, Memory, field};
pub use pages::{CodePages, PlacementError, check_executable_memory};
pub use reach::ReachableState;
pub use unit::{CodeImage, CodeUnit, is_shallow};

/// The least that is allocated between collections. It fits in a second-level cache.
const NURSERY: usize = 512 << 10;
/// The most address space that a heap reserves for its objects, and so the largest object.
const LARGEST: u64 = 128 << 30;

/// A Rust value that generated code refers to. It lives as long as the one-word object that stands
/// for it.
#[derive(Clone)]
struct Resource {
    value: Arc<dyn Any + Send + Sync>,
    weight: usize,
}

/// An object, as [`Heap::find`] gives it.
#[derive(Clone, Copy)]
pub struct HeapObject {
    pub start: Word,
    pub words: usize,
    pub kind: ObjectKind,
    block: usize,
    slot: usize,
}

/// The blocks of a class that have free slots.
#[derive(Clone, Default)]
struct ClassSupply {
    /// The block that the present run is in, and its first slot not yet looked at.
    current: Option<(usize, usize)>,
    /// Lowest last.
    waiting: Vec<usize>,
}

/// The objects, resources and machine code of one machine.
pub struct Heap {
    pub memory: Memory,
    context: Rc<Context>,
    blocks: Vec<BlockInfo>,
    /// Stretches of free blocks, lowest first.
    free: VecDeque<Range<usize>>,
    supplies: Vec<ClassSupply>,
    resources: FxHashMap<Word, Resource>,
    /// What the program calls some of the objects.
    origins: FxHashMap<Word, Origin>,
    handovers: Handovers,
    /// By their lowest address.
    units: BTreeMap<Word, (Arc<CodeUnit>, UnitMark)>,
    pub code_space: CodeSpace,
    work_lists: WorkLists,
    /// The most bytes that may be alive.
    pub limit: usize,
    stress: bool,
    collections: usize,
    /// Bytes that the last collection found alive.
    live: usize,
    /// Bytes handed out since the last collection.
    allocated: usize,
    /// How many bytes may be handed out before the next collection is due.
    budget: usize,
}

impl Heap {
    pub fn new(
        context: Rc<Context>,
        config: &Config,
        guest: Rc<Guest>,
    ) -> Result<Self, DenialCause> {
        // Twice the limit leaves room for fragmentation.
        let size =
            (config.limits.memory as u64).saturating_mul(2).min(LARGEST) as usize + (64 << 20);
        Ok(Self {
            memory: Memory::new(size, guest, Rc::clone(&context))?,
            context,
            blocks: Vec::new(),
            free: VecDeque::new(),
            supplies: vec![ClassSupply::default(); CLASSES],
            resources: FxHashMap::default(),
            origins: FxHashMap::default(),
            handovers: Handovers::default(),
            units: BTreeMap::new(),
            code_space: CodeSpace::default(),
            work_lists: WorkLists::default(),
            limit: config.limits.memory,
            stress: config.stress,
            collections: 0,
            live: 0,
            allocated: 0,
            budget: if config.stress { 0 } else { NURSERY },
        })
    }

    /// Whether it is time to collect.
    #[inline]
    pub fn is_due(&self) -> bool {
        self.allocated > self.budget
    }

    /// Bytes that the last collection found alive.
    pub fn live(&self) -> usize {
        self.live
    }

    /// Bytes that are alive, or have been handed out since the last collection.
    #[inline]
    pub fn taken(&self) -> usize {
        self.live + self.allocated
    }

    /// How far garbage may take the heap past its limit, so that a nearly full one is not collected
    /// at every step.
    fn ceiling(&self) -> usize {
        self.limit.saturating_add(self.limit / 16 + 2 * NURSERY)
    }

    /// Counts bytes that are about to be handed out, unless they would pass the ceiling.
    fn charge(&mut self, bytes: usize) -> Result<(), Fault> {
        if self.taken().saturating_add(bytes) > self.ceiling() {
            return Err(Fault::OutOfMemory);
        }
        self.allocated += bytes;
        Ok(())
    }

    /// An object of at least one word, all zero.
    #[inline]
    pub fn allocate(&mut self, kind: ObjectKind, words: usize) -> Result<Word, Fault> {
        let Some(class) = SizeClass::of(kind, words) else {
            return self.allocate_large(kind, words);
        };
        let object = self.take_slot(class)?;
        // SAFETY: the object has just been allocated.
        unsafe {
            self.memory
                .slice_mut::<Word>(object, class.size() / WORD)
                .fill(0)
        };
        Ok(object)
    }

    /// An object that holds these words.
    #[inline]
    pub fn object(&mut self, kind: ObjectKind, words: &[Word]) -> Result<Word, Fault> {
        let object = self.allocate(kind, words.len())?;
        // SAFETY: the object has just been allocated.
        unsafe { self.memory.store(object, words) };
        Ok(object)
    }

    /// A sequence of `length` zeros, and the address of the first.
    pub fn sequence<T: Element>(
        &mut self,
        kind: ObjectKind,
        length: usize,
    ) -> Result<(Word, Word), Fault> {
        let bytes = length
            .checked_mul(size_of::<T>())
            .ok_or(Fault::OutOfMemory)?;
        // The spare byte keeps a pointer just past the elements inside the object.
        let header = self.allocate(kind, sequence::HEADER + bytes / WORD + 1)?;
        let data = field(header, sequence::HEADER);
        // SAFETY: the object has just been allocated.
        unsafe {
            self.memory
                .store(header, &[data, length as Word, length as Word])
        };
        Ok((header, data))
    }

    /// A sequence of these elements.
    pub fn sequence_of<T: Element>(
        &mut self,
        kind: ObjectKind,
        elements: &[T],
    ) -> Result<Word, Fault> {
        let (header, data) = self.sequence::<T>(kind, elements.len())?;
        // SAFETY: the object has just been allocated.
        unsafe {
            self.memory
                .slice_mut(data, elements.len())
                .copy_from_slice(elements)
        };
        Ok(header)
    }

    pub fn string(&mut self, text: &str) -> Result<Word, Fault> {
        self.sequence_of(ObjectKind::Text, text.as_bytes())
    }

    #[inline]
    fn take_slot(&mut self, class: SizeClass) -> Result<Word, Fault> {
        let size = class.size() as Word;
        let run = &self.context.runs[class.0];
        if run.cursor.get() + size > run.limit.get() {
            self.refill(class)?;
        }
        let cursor = &self.context.runs[class.0].cursor;
        Ok(cursor.replace(cursor.get() + size))
    }

    /// Gives a class a new run of at least one slot. The whole run is charged at once, because
    /// generated code allocates from it without counting.
    pub fn refill(&mut self, class: SizeClass) -> Result<(), Fault> {
        let size = class.size();
        let (block, mut slots) = self.next_gap(class)?;
        // Short runs bring generated code back here often, so that it collects often.
        if self.stress {
            slots.end = slots.end.min(slots.start + 1 + self.budget / 8 / size);
        }
        self.charge(slots.len() * size)?;
        self.supplies[class.0].current = Some((block, slots.end));
        let (run, start) = (&self.context.runs[class.0], self.address_of(block));
        run.cursor.set(start + (slots.start * size) as Word);
        run.limit.set(start + (slots.end * size) as Word);
        Ok(())
    }

    /// The next stretch of free slots for a class: in its current block, in one that the last
    /// collection left partly used, or in a free one.
    fn next_gap(&mut self, class: SizeClass) -> Result<(usize, Range<usize>), Fault> {
        loop {
            if let Some((block, from)) = self.supplies[class.0].current
                && let Some(slots) = self.blocks[block].marks.gap(from..BLOCK / class.size())
            {
                return Ok((block, slots));
            }
            let block = match self.supplies[class.0].waiting.pop() {
                Some(block) => block,
                None => {
                    let block = self.take_blocks(1)?;
                    (self.blocks[block].role, self.blocks[block].dirty) =
                        (BlockRole::small(class), true);
                    block
                }
            };
            self.supplies[class.0].current = Some((block, 0));
        }
    }

    fn allocate_large(&mut self, kind: ObjectKind, words: usize) -> Result<Word, Fault> {
        let size = words
            .checked_mul(WORD)
            .filter(|&size| size <= self.limit.saturating_sub(self.live));
        let size = size
            .filter(|&size| size as u64 <= LARGEST)
            .ok_or(Fault::OutOfMemory)?;
        self.charge(size.next_multiple_of(BLOCK))?;
        let first = self.take_blocks(size.div_ceil(BLOCK))?;
        for (index, offset) in (first..).zip((0..size).step_by(BLOCK)) {
            let role = if offset == 0 {
                BlockRole::Large { kind, size }
            } else {
                BlockRole::Continued { first }
            };
            self.blocks[index].role = role;
            // Clean pages are zero already, and leaving them alone keeps them from becoming
            // resident.
            if std::mem::replace(&mut self.blocks[index].dirty, true) {
                // SAFETY: the block has just been taken from the free ones.
                unsafe {
                    self.memory
                        .slice_mut::<u8>(self.address_of(index), BLOCK.min(size - offset))
                        .fill(0)
                };
            }
        }
        Ok(self.address_of(first))
    }

    /// The first of `count` free blocks in a row.
    fn take_blocks(&mut self, count: usize) -> Result<usize, Fault> {
        if let Some(index) = self.free.iter().position(|span| span.len() >= count) {
            let first = self.free[index].start;
            self.free[index].start += count;
            if self.free[index].is_empty() {
                self.free.remove(index);
            }
            return Ok(first);
        }
        // The heap must grow. Free blocks at its end can be the start of the row.
        let last = self
            .free
            .back()
            .filter(|span| span.end == self.blocks.len());
        let first = last.map_or(self.blocks.len(), |span| span.start);
        self.memory.extend((first + count) * BLOCK)?;
        self.blocks
            .try_reserve(count)
            .map_err(|_| DenialCause::Exhausted.of(Need::Heap))?;
        self.free.pop_back_if(|span| span.start == first);
        self.blocks.resize(first + count, BlockInfo::UNUSED);
        Ok(first)
    }

    #[inline]
    fn address_of(&self, block: usize) -> Word {
        self.memory.start() + (block * BLOCK) as Word
    }

    /// The object or free slot that `word` points into, if this machine may read it. That leaves out
    /// the mutable objects that it has [handed over](handover), and takes in all that it was handed.
    #[inline]
    pub fn find(&self, word: Word) -> Option<HeapObject> {
        match self.locate(word) {
            Some(object) => Some(object).filter(|object| !self.handovers.has(object)),
            None => self.memory.guest.handover()?.find(word),
        }
    }

    /// The object or free slot of its own range that `word` points into.
    #[inline]
    fn locate(&self, word: Word) -> Option<HeapObject> {
        let offset = usize::try_from(word.wrapping_sub(self.memory.start())).ok()?;
        let mut block = offset / BLOCK;
        loop {
            match self.blocks.get(block)?.role {
                BlockRole::Free => return None,
                BlockRole::Small {
                    kind,
                    size,
                    inverse,
                    ..
                } => {
                    // This divides the offset by the size, without the cost of a division.
                    let (slot, size) = (
                        (((offset % BLOCK) as u64 * u64::from(inverse)) >> 32) as usize,
                        size as usize,
                    );
                    let start = self.address_of(block) + (slot * size) as Word;
                    // The end of a block may be too short for a slot.
                    return ((slot + 1) * size <= BLOCK).then_some(HeapObject {
                        start,
                        words: size / WORD,
                        kind,
                        block,
                        slot,
                    });
                }
                BlockRole::Large { kind, size } => {
                    let object = HeapObject {
                        start: self.address_of(block),
                        words: size / WORD,
                        kind,
                        block,
                        slot: 0,
                    };
                    return (offset - block * BLOCK < size).then_some(object);
                }
                BlockRole::Continued { first } => block = first,
            }
        }
    }

    /// Keeps `value`, which takes about `weight` bytes, for as long as the word that is returned is
    /// reachable.
    pub fn adopt(
        &mut self,
        value: Arc<dyn Any + Send + Sync>,
        weight: usize,
    ) -> Result<Word, Fault> {
        let weight = weight + 2 * size_of::<(Word, Resource)>();
        self.charge(weight)?;
        let word = self.allocate(ObjectKind::Text, 1)?;
        self.resources.insert(word, Resource { value, weight });
        Ok(word)
    }

    /// What [`Heap::adopt`] gave `word` for.
    #[inline]
    pub fn resource<T: Any>(&self, word: Word) -> Option<&T> {
        let resource = self
            .resources
            .get(&word)
            .or_else(|| self.memory.guest.island()?.resources.get(&word))?;
        resource.value.downcast_ref()
    }

    /// Keeps machine code for as long as an address in it is reachable. `new_pages` is the bytes
    /// that the code space grew by to hold it.
    pub fn install(&mut self, unit: &Arc<CodeUnit>, new_pages: usize) -> Result<(), Fault> {
        self.charge(unit.weight + new_pages)?;
        self.units.insert(
            unit.addresses().start,
            (Arc::clone(unit), UnitMark::Nothing),
        );
        Ok(())
    }

    /// The machine code, of its own or of its guest's, that `word` points into.
    pub fn any_unit(&self, word: Word) -> Option<&Arc<CodeUnit>> {
        self.unit(word)
            .or_else(|| self.memory.guest.island()?.unit(word))
    }

    /// The machine code that `word` points into.
    pub fn unit(&self, word: Word) -> Option<&Arc<CodeUnit>> {
        let (_, (unit, _)) = self.units.range(..=word).next_back()?;
        unit.addresses().contains(&word).then_some(unit)
    }
}
