//! Where a machine puts its machine code.
//!
//! The system counts each stretch of pages with its own protection as a mapping, and a process may
//! have only so many. So code comes from a few large chunks that are executable throughout. Freeing
//! discards what pages hold and leaves their protection alone, so a chunk stays one mapping however
//! many holes it has.
//!
//! ```text
//! chunk: | a b c | free | d ......... | e f _ |
//! ```
//!
//! Small units such as `a`, `b` and `c` share a page, which is freed when all of them are. `d` has
//! two pages to itself. The next small unit goes after `f`, unless that page has been
//! [sealed](super::pages).

#![allow(unsafe_code)]

use std::collections::BTreeSet;
use std::sync::Arc;

use r2ec_core::internal::machine::DenialCause;

use super::pages::{CodePages, PlacementError};
use crate::native::abi::Word;
use crate::native::platform::arch::{Cpu, Processor};
use crate::native::platform::{Access, Claim, Mapping, PageSize, page_size};

/// Each new chunk is as large as all the others together, within these bounds.
const SMALLEST_CHUNK: usize = 256 << 10;
const LARGEST_CHUNK: usize = 64 << 20;
/// Units start on a cache line, so that their speed does not depend on what came before.
const ALIGNMENT: usize = Cpu::CODE.cache_line;

#[derive(Default)]
pub struct CodeSpace {
    chunks: Vec<Chunk>,
    /// Smallest first, so that the first which fits is the best fit.
    gaps: BTreeSet<Gap>,
    /// The page that small units are added to, and how much of it is taken.
    open: Option<(Arc<CodePages>, usize)>,
    /// The bytes of all the pages in use.
    size: usize,
}

struct Chunk {
    mapping: Arc<Mapping>,
    /// Pages are in use for as long as anything else holds them.
    taken: Vec<Arc<CodePages>>,
}

/// Free pages in a row.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Gap {
    size: usize,
    chunk: usize,
    offset: usize,
}

impl CodeSpace {
    /// The bytes of all the pages in use.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Makes a copy of `image` executable. It stays at the address given while the pages are held.
    pub fn place(&mut self, image: &[u8]) -> Result<(Arc<CodePages>, Word), PlacementError> {
        let size = image.len().next_multiple_of(ALIGNMENT);
        if let Some((page, used)) = self.open.as_mut().filter(|(_, used)| used + size <= page_size())
            // SAFETY: a `CodeSpace` never leaves its machine's thread, and nothing lies after
            // `used`.
            && unsafe { page.append(*used, image) }?
        {
            let offset = std::mem::replace(used, *used + size);
            return Ok((Arc::clone(page), page.start() + offset as Word));
        }
        let pages = self.take_pages(image)?;
        if size < page_size() {
            self.open = Some((Arc::clone(&pages), size));
        }
        let start = pages.start();
        Ok((pages, start))
    }

    fn take_pages(&mut self, image: &[u8]) -> Result<Arc<CodePages>, DenialCause> {
        let size = image.len().next_multiple_of(page_size());
        let gap = match self
            .gaps
            .range(
                Gap {
                    size,
                    chunk: 0,
                    offset: 0,
                }..,
            )
            .next()
        {
            Some(&gap) => gap,
            None => self.add_chunk(size)?,
        };
        let chunk = &mut self.chunks[gap.chunk];
        // SAFETY: the pages are in a gap, so no other `CodePages` has them.
        let pages = Arc::new(unsafe {
            CodePages::new(&chunk.mapping, gap.offset..gap.offset + size, image)
        }?);
        chunk.taken.push(Arc::clone(&pages));
        self.gaps.remove(&gap);
        if gap.size > size {
            self.gaps.insert(Gap {
                size: gap.size - size,
                offset: gap.offset + size,
                ..gap
            });
        }
        self.size += size;
        Ok(pages)
    }

    fn add_chunk(&mut self, least: usize) -> Result<Gap, DenialCause> {
        let all: usize = self.chunks.iter().map(|chunk| chunk.mapping.size()).sum();
        let size = all.clamp(SMALLEST_CHUNK, LARGEST_CHUNK).max(least);
        let mapping = Mapping::reserve(size, Access::Code, Claim::new(1)?)?;
        mapping.prefer(PageSize::Small, 0);
        mapping.allow(0..size, Access::Code)?;
        let gap = Gap {
            size,
            chunk: self.chunks.len(),
            offset: 0,
        };
        self.chunks.push(Chunk {
            mapping: Arc::new(mapping),
            taken: Vec::new(),
        });
        self.gaps.insert(gap);
        Ok(gap)
    }

    /// Frees the pages that nothing else holds.
    pub fn sweep(&mut self) {
        let freed: usize = self.chunks.iter_mut().map(Chunk::sweep).sum();
        if freed == 0 {
            return;
        }
        self.size -= freed;
        // The smallest chunks are kept, for a program that compiles and drops code all the time.
        self.chunks
            .retain(|chunk| !chunk.taken.is_empty() || chunk.mapping.size() == SMALLEST_CHUNK);
        self.gaps = self
            .chunks
            .iter()
            .enumerate()
            .flat_map(|(index, chunk)| chunk.gaps(index))
            .collect();
    }
}

impl Chunk {
    /// Discards the pages that nothing else holds, and gives their size. What is left is in order
    /// of address.
    fn sweep(&mut self) -> usize {
        self.taken.sort_by_key(|pages| pages.start());
        // `get_mut` synchronises with a drop on another thread, so that thread has left the code.
        let unused = self
            .taken
            .extract_if(.., |pages| Arc::get_mut(pages).is_some());
        let unused = Vec::from_iter(unused.map(|pages| pages.bytes()));
        // One system call serves each row of adjacent pages.
        for row in unused.chunk_by(|first, second| first.end == second.start) {
            // SAFETY: no unit lies in them. Locked pages cannot be discarded, and are reused as
            // they are.
            let _ = unsafe { self.mapping.discard(row[0].start..row[row.len() - 1].end) };
        }
        unused.iter().map(|bytes| bytes.len()).sum()
    }

    /// The gaps of a chunk that has just been swept.
    fn gaps(&self, chunk: usize) -> impl Iterator<Item = Gap> {
        let starts = [0]
            .into_iter()
            .chain(self.taken.iter().map(|pages| pages.bytes().end));
        let ends = self
            .taken
            .iter()
            .map(|pages| pages.bytes().start)
            .chain([self.mapping.size()]);
        starts
            .zip(ends)
            .map(move |(offset, end)| Gap {
                size: end - offset,
                chunk,
                offset,
            })
            .filter(|gap| gap.size > 0)
    }
}
