//! The functions that were compiled together, once they are in executable memory.
//!
//! [`CodeImage::link`] lays them out in a row and fills in their calls to each other. A
//! [`CodeUnit`] then records what the collector must know about the copy that runs.
//!
//! ```text
//! | function 0, padding | function 1, padding | function 2, padding, lookahead |
//! ```

use std::ops::Range;
use std::sync::Arc;

use r2ec_core::internal::machine::DenialCause;

use super::pages::CodePages;
use crate::native::abi::{Compiled, Entry, Function, Note, Relocation, WORD, Word};
use crate::native::platform::arch::{Cpu, FUNCTION_ALIGNMENT, PADDING, Processor};

/// A leaf whose frame is at most this many bytes cannot leave much of the stack resident.
const SHALLOW_FRAME: usize = 4 << 10;

/// Whether a call of `function` needs little stack.
pub fn is_shallow(function: &Function) -> bool {
    function.is_leaf && function.frame <= SHALLOW_FRAME
}

/// The functions that were compiled together. They are freed together.
pub struct CodeUnit {
    pages: Arc<CodePages>,
    addresses: Range<Word>,
    functions: Box<[PlacedFunction]>,
    /// The [`StackMap`](crate::native::abi::StackMap) for each return address that has one, in
    /// order of address.
    stack_maps: Box<[(Word, Box<[u32]>)]>,
    /// Every value that the functions or their notes mention, but for the entry.
    pub keeps: Box<[Word]>,
    /// The function that evaluates the term, which runs once, and what it needs. A closure that it
    /// leaves behind must not keep those values, or code that is generated from earlier code would
    /// keep all its ancestors.
    pub entry: (Range<Word>, Box<[Word]>),
    /// Roughly the bytes that it takes, apart from its pages.
    pub weight: usize,
}

/// A function of a unit.
pub struct PlacedFunction {
    pub address: Word,
    /// Whether a call of it needs little stack.
    pub is_shallow: bool,
    /// The values that it or its note mentions, and the code that it calls.
    pub uses: Box<[Word]>,
    pub site: Word,
    pub note: Option<Note>,
}

/// The bytes of all the functions of a unit, with their calls to each other linked. It can run at
/// any address.
pub struct CodeImage {
    pub bytes: Vec<u8>,
    /// Where each function starts.
    offsets: Vec<usize>,
}

impl CodeImage {
    /// Lays out and links `functions`. It gives nothing if a call is too far from its callee.
    pub fn link(functions: &[Function]) -> Option<Self> {
        let (mut bytes, mut offsets) = (Vec::new(), Vec::new());
        for function in functions {
            // At least one byte follows each function, so that none of its return addresses is the
            // start of the next.
            bytes.resize(bytes.len().next_multiple_of(FUNCTION_ALIGNMENT), PADDING);
            offsets.push(bytes.len());
            bytes.extend_from_slice(&function.code);
            bytes.push(PADDING);
        }
        bytes.extend([PADDING; Cpu::CODE.unwinder_lookahead]);
        for (function, start) in functions.iter().zip(&offsets) {
            for &Relocation {
                offset,
                kind,
                callee,
                addend,
            } in &function.relocations
            {
                kind.apply(&mut bytes, start + offset, offsets[callee], addend)
                    .ok()?;
            }
        }
        Some(Self { bytes, offsets })
    }
}

impl CodeUnit {
    /// Describes `compiled`, whose `image` is at `start` in `pages`. `linked` is all that the
    /// linker gave the compiler.
    pub fn new(
        compiled: &Compiled,
        linked: &[Word],
        image: &CodeImage,
        pages: Arc<CodePages>,
        start: Word,
    ) -> Self {
        let address = |index: usize| start + image.offsets[index] as Word;
        let numbered = || compiled.functions.iter().enumerate();
        let is_entry = |function: &Function| matches!(compiled.entry, Entry::Call(word) if function.closures.contains(&word));

        let place = |(index, function): (usize, &Function)| PlacedFunction {
            address: address(index),
            is_shallow: is_shallow(function),
            uses: {
                let calls = function.relocations.iter().map(|call| address(call.callee));
                let lists = [&function.uses, &function.keeps, &function.closures];
                let mut uses = Vec::from_iter(lists.into_iter().flatten().copied().chain(calls));
                uses.sort_unstable();
                uses.dedup();
                uses.into()
            },
            site: function.site,
            note: function.note.clone(),
        };
        let functions: Box<[_]> = numbered().map(place).collect();
        let stack_maps: Box<[_]> = numbered()
            .flat_map(|(index, function)| {
                function.stack_maps.iter().map(move |map| {
                    (
                        address(index) + map.return_offset as Word,
                        map.roots.clone(),
                    )
                })
            })
            .collect();
        // The entry runs once, so what it mentions is kept apart from what the unit keeps for good.
        let others = compiled
            .functions
            .iter()
            .filter(|function| !is_entry(function));
        let lists =
            others.flat_map(|function| [&function.uses, &function.keeps, &function.closures]);
        let keeps: Box<[_]> = lists.flatten().copied().collect();
        // Its range has one more byte, for the return address of a call that is its last
        // instruction.
        let entry: (_, Box<[_]>) = numbered()
            .find(|(_, function)| is_entry(function))
            .map_or_else(Default::default, |(index, entry)| {
                (
                    address(index)..address(index) + entry.code.len() as Word + 1,
                    Box::from(linked),
                )
            });

        let weight = size_of::<Self>()
            + functions
                .iter()
                .map(|placed| size_of_val(placed) + size_of_val(&*placed.uses))
                .sum::<usize>()
            + stack_maps
                .iter()
                .map(|map| size_of_val(map) + size_of_val(&*map.1))
                .sum::<usize>()
            + (keeps.len() + entry.1.len()) * WORD
            + compiled.notes_size;
        let addresses = start..start + image.bytes.len() as Word;
        Self {
            pages,
            addresses,
            functions,
            stack_maps,
            keeps,
            entry,
            weight,
        }
    }

    pub fn addresses(&self) -> Range<Word> {
        self.addresses.clone()
    }

    /// Its functions, in the order that they were given.
    pub fn functions(&self) -> &[PlacedFunction] {
        &self.functions
    }

    /// The function that starts at `address`.
    pub fn function_at(&self, address: Word) -> Option<&PlacedFunction> {
        let index = self
            .functions
            .binary_search_by_key(&address, |function| function.address)
            .ok()?;
        Some(&self.functions[index])
    }

    /// The roots of a frame of this unit that waits for generated code to return to `address`. Each
    /// is a number of words below the frame pointer.
    pub fn roots_at(&self, address: Word) -> &[u32] {
        let found = self
            .stack_maps
            .binary_search_by_key(&address, |&(address, _)| address);
        found.map_or(&[], |index| &self.stack_maps[index].1)
    }

    /// Makes it safe for any thread to run.
    pub fn seal(&self) -> Result<(), DenialCause> {
        self.pages.seal()
    }
}
