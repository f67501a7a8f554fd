//! The code objects that no quotation makes: lifted values, and what loci insert.
//!
//! ```text
//! with_locus (fun l -> genlet l c)      gives      Let { name: t, value: c, body: LetVariable(t) }
//! ```
//!
//! A fault may come at any allocation while the locus stays open in an outer call, and a function
//! here that runs out of memory is run again after a collection. So each changes its locus with one
//! store, after its last allocation.

#![allow(unsafe_code)]

use r2ec_core::internal::machine::Fault;
use rustc_hash::FxHashSet;

use crate::native::abi::Word;
use crate::native::abi::code::{MAX_SIZE, NAMES, SIZE, SLOTS, TEMPLATE};
use crate::native::heap::{Heap, Memory, ObjectKind, field};

// These stand where a quotation has its template. The size comes next in all.
const LIFTED: Word = 0;
const LET_VARIABLE: Word = 1;
const REC_VARIABLE: Word = 2;
const LET: Word = 3;
const LET_REC: Word = 4;

/// What a code object says.
pub enum CodeForm<'a> {
    /// The slots of a template are from `slots` on.
    Quotation {
        template: Word,
        names: Word,
        slots: Word,
    },
    /// Data does not change, so it is turned into a term only when that is needed.
    Lifted {
        descriptor: Word,
        value: Word,
    },
    LetVariable(Word),
    RecVariable(Word),
    Let {
        name: Word,
        value: Word,
        body: Word,
    },
    LetRec {
        /// The name and code of each function.
        members: &'a [[Word; 2]],
        /// The name and site of each `genrec` that failed. The code may mention the name all the
        /// same.
        unfinished: &'a [[Word; 2]],
        body: Word,
    },
}

impl<'a> CodeForm<'a> {
    pub fn of(memory: &'a Memory, code: Word) -> Self {
        let word = |index| memory.word(code, NAMES + index);
        match memory.word(code, TEMPLATE) {
            LIFTED => Self::Lifted {
                descriptor: word(0),
                value: word(1),
            },
            LET_VARIABLE => Self::LetVariable(word(0)),
            REC_VARIABLE => Self::RecVariable(word(0)),
            LET => Self::Let {
                name: word(0),
                value: word(1),
                body: word(2),
            },
            LET_REC => {
                let pairs = memory
                    .slice(field(code, NAMES + 3), (word(0) + word(1)) as usize * 2)
                    .as_chunks()
                    .0;
                let (members, unfinished) = pairs.split_at(word(0) as usize);
                Self::LetRec {
                    members,
                    unfinished,
                    body: word(2),
                }
            }
            template => Self::Quotation {
                template,
                names: word(0),
                slots: field(code, SLOTS),
            },
        }
    }
}

pub fn lift(heap: &mut Heap, descriptor: Word, value: Word, size: u64) -> Result<Word, Fault> {
    heap.object(ObjectKind::Frozen, &[LIFTED, size, descriptor, value])
}

/// The two lists in a locus, each with its latest entry first.
#[derive(Clone, Copy)]
enum LocusList {
    /// The name and code of each variable that has a definition.
    Bindings,
    /// The name and site of each variable that `genrec` has given to a callback, whether or not
    /// that returned.
    Declared,
}

pub fn new_locus(heap: &mut Heap) -> Result<Word, Fault> {
    heap.allocate(ObjectKind::Mutable, 2)
}

/// # Safety
///
/// `locus` must be a live locus.
unsafe fn record(
    heap: &mut Heap,
    locus: Word,
    list: LocusList,
    [name, value]: [Word; 2],
) -> Result<(), Fault> {
    let entry = heap.object(
        ObjectKind::Frozen,
        &[name, value, heap.memory.word(locus, list as usize)],
    )?;
    // SAFETY: only the run-time system reads or changes the lists of a locus.
    unsafe { heap.memory.store(field(locus, list as usize), &[entry]) };
    Ok(())
}

fn entries(memory: &Memory, locus: Word, list: LocusList) -> Vec<[Word; 2]> {
    let present = |entry: Word| (entry != 0).then_some(entry);
    let first = present(memory.word(locus, list as usize));
    let entries = std::iter::successors(first, |&entry| present(memory.word(entry, 2)));
    entries
        .map(|entry| [memory.word(entry, 0), memory.word(entry, 1)])
        .collect()
}

fn size_around(memory: &Memory, parts: impl IntoIterator<Item = Word>) -> u64 {
    parts
        .into_iter()
        .fold(1, |size, part| MAX_SIZE.min(size + memory.word(part, SIZE)))
}

/// # Safety
///
/// `locus` must be a live locus.
pub unsafe fn genlet(heap: &mut Heap, locus: Word, name: Word, code: Word) -> Result<Word, Fault> {
    let variable = heap.object(ObjectKind::Frozen, &[LET_VARIABLE, 1, name])?;
    // SAFETY: the contract is the same.
    unsafe { record(heap, locus, LocusList::Bindings, [name, code]) }.map(|()| variable)
}

pub fn close_locus(heap: &mut Heap, locus: Word, body: Word) -> Result<Word, Fault> {
    entries(&heap.memory, locus, LocusList::Bindings)
        .into_iter()
        .try_fold(body, |body, [name, value]| {
            heap.object(
                ObjectKind::Frozen,
                &[
                    LET,
                    size_around(&heap.memory, [value, body]),
                    name,
                    value,
                    body,
                ],
            )
        })
}

/// # Safety
///
/// `locus` must be a live locus.
pub unsafe fn declare_rec(
    heap: &mut Heap,
    locus: Word,
    name: Word,
    site: Word,
) -> Result<Word, Fault> {
    let variable = heap.object(ObjectKind::Frozen, &[REC_VARIABLE, 1, name])?;
    // SAFETY: the contract is the same.
    unsafe { record(heap, locus, LocusList::Declared, [name, site]) }.map(|()| variable)
}

/// # Safety
///
/// `locus` must be a live locus.
pub unsafe fn define_rec(
    heap: &mut Heap,
    locus: Word,
    variable: Word,
    code: Word,
) -> Result<Word, Fault> {
    // SAFETY: the contract is the same.
    unsafe {
        record(
            heap,
            locus,
            LocusList::Bindings,
            [heap.memory.word(variable, NAMES), code],
        )
    }
    .map(|()| variable)
}

pub fn close_locus_rec(heap: &mut Heap, locus: Word, body: Word) -> Result<Word, Fault> {
    let [members, mut unfinished] =
        [LocusList::Bindings, LocusList::Declared].map(|list| entries(&heap.memory, locus, list));
    if unfinished.is_empty() {
        return Ok(body);
    }
    let defined: FxHashSet<Word> = members.iter().map(|&[name, _]| name).collect();
    unfinished.retain(|[name, _]| !defined.contains(name));
    // Only unfolding finds which of the unfinished functions are needed, so this size counts none
    // of them.
    let size = match members[..] {
        [] => heap.memory.word(body, SIZE),
        _ => size_around(
            &heap.memory,
            members.iter().map(|&[_, code]| code).chain([body]),
        ),
    };
    let head = [
        LET_REC,
        size,
        members.len() as Word,
        unfinished.len() as Word,
        body,
    ];
    let pairs = members
        .into_iter()
        .rev()
        .chain(unfinished.into_iter().rev());
    heap.object(
        ObjectKind::Frozen,
        &Vec::from_iter(head.into_iter().chain(pairs.flatten())),
    )
}
