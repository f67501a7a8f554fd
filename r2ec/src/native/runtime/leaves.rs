//! Work on strings that generated code calls without going through a gate.
//!
//! A [`Leaf`] runs on the program's stack, so nothing here may panic, fault or collect garbage. One
//! that makes a sequence does so only in the usual case, and otherwise gives 0:
//!
//! ```text
//! String.sub s 2 3      piece = leaf.copy_text (data s), (length s), 2, 3
//!                       if piece = 0 then helper.string_sub s, 2, 3 else piece
//! ```

#![allow(unsafe_code)]

use std::{ptr, slice};

use crate::native::abi::context::MAX_INLINE_WORDS;
use crate::native::abi::{Leaf, WORD, Word, sequence};
use crate::native::context::Context;
use crate::native::heap::{ObjectKind, SizeClass, field};
use crate::native::meter::Meter;

/// The most bytes in a sequence that a leaf makes.
const LONGEST: usize = (MAX_INLINE_WORDS - sequence::HEADER) * WORD - 1;
/// The bit of each byte that is clear in ASCII.
const HIGH_BITS: Word = 0x8080_8080_8080_8080;

pub fn address(leaf: Leaf) -> Word {
    let function: unsafe extern "C" fn(&Context, Word, Word, Word, Word) -> Word = match leaf {
        Leaf::SameBytes => same_bytes,
        Leaf::CompareBytes => compare_bytes,
        Leaf::CopyBytes => copy_bytes,
        Leaf::DecodeBytes => decode_bytes,
        Leaf::CopyText => copy_text,
        Leaf::AppendText => append_text,
    };
    function as usize as Word
}

/// # Safety
///
/// `count` bytes from `data` on must stay readable and unchanged for `'a`. That holds during a leaf
/// of the bytes of any live sequence, which is the contract of every function below.
#[inline(always)]
unsafe fn bytes<'a>(data: Word, count: Word) -> &'a [u8] {
    // An empty sequence may have no address.
    let start = ptr::with_exposed_provenance(data.max(1) as usize);
    // SAFETY: the caller vouches for it.
    unsafe { slice::from_raw_parts(start, count as usize) }
}

/// The caller takes one more unit when it polls.
#[inline(always)]
fn spend(context: &Context, bytes: usize) {
    if let units @ 1.. = Meter::for_bytes(bytes) - 1 {
        context
            .fuel
            .set(context.fuel.get().saturating_sub_unsigned(units));
    }
}

/// The first and the last `N` bytes, which overlap if there are fewer than `2 * N`.
#[inline(always)]
fn ends<const N: usize>(bytes: &[u8]) -> Option<([u8; N], [u8; N])> {
    Some((*bytes.first_chunk()?, *bytes.last_chunk()?))
}

unsafe extern "C" fn same_bytes(
    context: &Context,
    part: Word,
    text: Word,
    start: Word,
    count: Word,
) -> Word {
    // SAFETY: the caller vouches that both ranges lie in live strings.
    let (left, right) = unsafe { (bytes(part, count), bytes(text.wrapping_add(start), count)) };
    Word::from(match count {
        0..4 => ends::<1>(left) == ends::<1>(right) && left.get(1) == right.get(1),
        4..8 => ends::<4>(left) == ends::<4>(right),
        8..=16 => ends::<8>(left) == ends::<8>(right),
        _ => {
            spend(context, left.len());
            left == right
        }
    })
}

unsafe extern "C" fn compare_bytes(
    context: &Context,
    left: Word,
    left_length: Word,
    right: Word,
    right_length: Word,
) -> Word {
    // SAFETY: the caller vouches that both are live strings.
    let (left, right) = unsafe { (bytes(left, left_length), bytes(right, right_length)) };
    spend(context, left.len());
    (left.cmp(right) as i64).cast_unsigned()
}

/// The `count` bytes from `start` on, if they are few and in bounds.
#[inline(always)]
fn short_piece(whole: &[u8], start: Word, count: Word) -> Option<&[u8]> {
    let piece = whole.get(start as usize..)?.get(..count as usize)?;
    (piece.len() <= LONGEST).then_some(piece)
}

/// A new sequence of `length` bytes that are yet to be stored, laid out as
/// [`Heap::sequence`](crate::native::heap::Heap::sequence) does, unless its run is used up.
///
/// # Safety
///
/// Generated code must be running on `context`, and the bytes may be used only until it goes on.
#[inline(always)]
unsafe fn allocate<'a>(
    context: &Context,
    kind: ObjectKind,
    length: usize,
) -> Option<(Word, &'a mut [u8])> {
    let words = sequence::HEADER + length / WORD + 1;
    let run = context.runs.get(SizeClass::of(kind, words)?.0)?;
    let (header, end) = (run.cursor.get(), field(run.cursor.get(), words));
    if length > LONGEST || end > run.limit.get() {
        return None;
    }
    run.cursor.set(end);
    let data = field(header, sequence::HEADER);
    // SAFETY: a run is free memory of the heap, which nothing borrows while generated code runs.
    // The slot has room for the header and the bytes, and has just been taken from the run.
    unsafe {
        ptr::with_exposed_provenance_mut::<[Word; sequence::HEADER]>(header as usize).write([
            data,
            length as Word,
            length as Word,
        ]);
        let start = ptr::with_exposed_provenance_mut(data as usize);
        Some((header, slice::from_raw_parts_mut(start, length)))
    }
}

/// Copies to a slice of the same length, and tells whether all of it is ASCII. For so few bytes,
/// moves that overlap are quicker than a call of `memcpy`.
#[inline(always)]
fn copy(from: &[u8], to: &mut [u8]) -> bool {
    let last = |size: usize| from.len().wrapping_sub(size);
    let seen = match from.len() {
        0..4 => {
            copy_at::<1>(from, to, 0)
                | copy_at::<1>(from, to, from.len() / 2)
                | copy_at::<1>(from, to, last(1))
        }
        4..8 => copy_at::<4>(from, to, 0) | copy_at::<4>(from, to, last(4)),
        8..=16 => copy_at::<8>(from, to, 0) | copy_at::<8>(from, to, last(8)),
        length => (0..length / WORD).fold(copy_at::<8>(from, to, last(8)), |seen, word| {
            seen | copy_at::<8>(from, to, word * WORD)
        }),
    };
    seen & HIGH_BITS == 0
}

/// Copies `N` bytes if they are there, and gives them as a word.
#[inline(always)]
fn copy_at<const N: usize>(from: &[u8], to: &mut [u8], at: usize) -> Word {
    let source = from.get(at..).and_then(<[u8]>::first_chunk::<N>);
    let target = to.get_mut(at..).and_then(<[u8]>::first_chunk_mut::<N>);
    let mut word = [0; WORD];
    if let (Some(source), Some(target), Some(low)) = (source, target, word.first_chunk_mut()) {
        (*target, *low) = (*source, *source);
    }
    Word::from_ne_bytes(word)
}

/// A new sequence that holds `piece`, and whether that is ASCII.
///
/// # Safety
///
/// Generated code must be running on `context`.
#[inline(always)]
unsafe fn copied(context: &Context, kind: ObjectKind, piece: &[u8]) -> Option<(Word, bool)> {
    // SAFETY: the contract is the same, and the bytes are not kept.
    let (header, data) = unsafe { allocate(context, kind, piece.len()) }?;
    Some((header, copy(piece, data)))
}

unsafe extern "C" fn copy_bytes(
    context: &Context,
    data: Word,
    length: Word,
    start: Word,
    count: Word,
) -> Word {
    // SAFETY: the caller is generated code, and vouches that these are the bytes of a live
    // sequence.
    let made = unsafe {
        short_piece(bytes(data, length), start, count)
            .and_then(|piece| copied(context, ObjectKind::Buffer, piece))
    };
    made.map_or(0, |(header, _)| header)
}

unsafe extern "C" fn decode_bytes(
    context: &Context,
    data: Word,
    length: Word,
    start: Word,
    count: Word,
) -> Word {
    // SAFETY: the caller vouches that these are the bytes of a live sequence.
    let Some(piece) = short_piece(unsafe { bytes(data, length) }, start, count) else {
        return 0;
    };
    // SAFETY: the caller is generated code.
    match unsafe { copied(context, ObjectKind::Text, piece) } {
        Some((header, true)) => header,
        Some((header, false)) => if_utf8(piece, header),
        None => 0,
    }
}

/// It stands apart so that the usual case saves no registers.
#[inline(never)]
fn if_utf8(piece: &[u8], header: Word) -> Word {
    str::from_utf8(piece).map_or(0, |_| header)
}

pub(super) unsafe extern "C" fn copy_text(
    context: &Context,
    data: Word,
    length: Word,
    start: Word,
    count: Word,
) -> Word {
    // SAFETY: the caller vouches that these are the bytes of a live string, so they are UTF-8.
    let text = unsafe { str::from_utf8_unchecked(bytes(data, length)) };
    let is_boundary = |index: Word| text.is_char_boundary(index as usize);
    short_piece(text.as_bytes(), start, count)
        .filter(|_| is_boundary(start) && is_boundary(start + count))
        // SAFETY: the caller is generated code.
        .and_then(|piece| unsafe { copied(context, ObjectKind::Text, piece) })
        .map_or(0, |(header, _)| header)
}

unsafe extern "C" fn append_text(
    context: &Context,
    left: Word,
    left_length: Word,
    right: Word,
    right_length: Word,
) -> Word {
    // SAFETY: the caller vouches that both are live strings.
    let (left, right) = unsafe { (bytes(left, left_length), bytes(right, right_length)) };
    // SAFETY: the caller is generated code, and the bytes are not kept.
    let made = unsafe { allocate(context, ObjectKind::Text, left.len() + right.len()) };
    let filled = made.and_then(|(header, data)| {
        let (first, second) = data.split_at_mut_checked(left.len())?;
        copy(left, first);
        copy(right, second);
        Some(header)
    });
    filled.unwrap_or(0)
}
