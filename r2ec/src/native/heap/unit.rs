//! Machine code in executable memory.

#![allow(unsafe_code)]

use std::ops::Range;
use std::{ptr, slice};

use crate::native::abi::{Function, Note, WORD, Word};
use crate::native::platform::{Access, Mapping, PAGE};

const ALIGNMENT: usize = 32;
/// `int3`
const PADDING: u8 = 0xCC;
/// An estimate of the bytes of a note for each byte of its machine code.
const NOTE_WEIGHT: usize = 16;

/// The functions that were compiled together. They are freed together.
pub struct Unit {
    mapping: Mapping,
    functions: Vec<Placed>,
    /// Every value that the functions or their notes mention, but for the entry.
    pub keeps: Vec<Word>,
    /// The function that evaluates the term, which runs once, and what it needs. A closure that it leaves behind must
    /// not keep those values, or code that is generated from earlier code would keep all its ancestors.
    pub entry: (Range<Word>, Vec<Word>),
    /// Roughly the bytes that it takes.
    pub weight: usize,
}

/// A function of a unit.
pub struct Placed {
    pub address: Word,
    /// Whether a call of it needs little stack.
    pub is_shallow: bool,
    /// The values that it mentions and the code that it calls.
    pub uses: Vec<Word>,
    pub note: Option<Note>,
}

impl Unit {
    /// Lays out the functions, links their calls and makes them executable. `entry` is the index of the entry, if
    /// there is one, and `linked` is all that the linker gave.
    pub fn new(functions: &[Function], entry: Option<usize>, linked: &[Word]) -> Option<Self> {
        let (image, offsets) = link(functions)?;
        let mapping = Mapping::reserve(image.len())?;
        mapping.allow(0..mapping.size(), Access::Data)?;
        let start = ptr::with_exposed_provenance_mut(mapping.start() as usize);
        // SAFETY: the mapping is new, writable and large enough.
        unsafe { slice::from_raw_parts_mut(start, image.len()) }.copy_from_slice(&image);
        mapping.allow(0..mapping.size(), Access::Code)?;

        let address = |index: usize| mapping.start() + offsets[index] as Word;
        let place = |(index, function): (usize, &Function)| Placed {
            address: address(index),
            is_shallow: function.is_leaf && function.frame <= PAGE,
            uses: function.uses.iter().copied().chain(function.calls.iter().map(|call| address(call.callee))).collect(),
            note: function.note.clone(),
        };
        let noted = functions.iter().filter(|function| function.note.is_some()).map(|function| function.code.len());
        let others = functions.iter().enumerate().filter(|&(index, _)| Some(index) != entry);
        let lists = others.flat_map(|(_, function)| [&function.uses, &function.keeps, &function.closures]);
        let keeps = Vec::from_iter(lists.flatten().copied());
        let entry = entry.map_or_else(Default::default, |index| {
            (address(index)..address(index) + functions[index].code.len() as Word + 1, linked.to_vec())
        });
        let weight = mapping.size() + noted.sum::<usize>() * NOTE_WEIGHT + (keeps.len() + entry.1.len()) * WORD;
        let functions = functions.iter().enumerate().map(place).collect();
        Some(Self { mapping, functions, keeps, entry, weight })
    }

    pub fn addresses(&self) -> Range<Word> {
        self.mapping.start()..self.mapping.start() + self.mapping.size() as Word
    }

    /// In the order that they were given.
    pub fn functions(&self) -> &[Placed] {
        &self.functions
    }

    /// The function that starts at `address`.
    pub fn function_at(&self, address: Word) -> Option<&Placed> {
        let index = self.functions.binary_search_by_key(&address, |function| function.address).ok()?;
        Some(&self.functions[index])
    }
}

/// The bytes of all the functions, and where each starts.
fn link(functions: &[Function]) -> Option<(Vec<u8>, Vec<usize>)> {
    let (mut image, mut offsets) = (Vec::new(), Vec::new());
    for function in functions {
        offsets.push(image.len());
        image.extend_from_slice(&function.code);
        // At least one byte follows, so that every return address is inside the unit.
        image.resize((image.len() + 1).next_multiple_of(ALIGNMENT), PADDING);
    }
    for (function, start) in functions.iter().zip(&offsets) {
        for call in &function.calls {
            let at = start + call.offset;
            let distance = i32::try_from(offsets[call.callee] as i64 + call.addend - at as i64).ok()?;
            image[at..at + 4].copy_from_slice(&distance.to_le_bytes());
        }
    }
    Some((image, offsets))
}
