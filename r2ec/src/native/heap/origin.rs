//! What the program calls the objects of the heap, so that an error can name mutable state.
//!
//! The compiler gives two kinds of [`Origin`]. A constant has the variable that it came from. The
//! site of a function has the variables that its closures capture, and so costs nothing for each
//! closure. In this example the search goes from the closure, by its code and site, to `n`:
//!
//! ```text
//! let n = ref 0 in fun () -> incr n       closure [ code, 1, cell ]
//!                                         site    word 2 is `n`
//! ```

use r2ec_core::Span;
use r2ec_core::internal::machine::StateHolder;
use rustc_hash::FxHashSet;

use super::{Heap, HeapObject, ObjectKind};
use crate::native::abi::{Origin, Word, closure};
use crate::native::platform::arch::{BuiltinClosure, Cpu, Processor};

impl Heap {
    /// Remembers where the object at `word` came from, for as long as it lives.
    pub fn set_origin(&mut self, word: Word, origin: Origin) {
        if let Some(object) = self.locate(word) {
            self.origins.insert(object.start, origin);
        }
    }

    /// As [`Heap::set_origin`] for the value of a variable. A string leads to no state.
    pub fn name_constant(&mut self, word: Word, origin: Origin) {
        if self
            .find(word)
            .is_some_and(|own| own.kind != ObjectKind::Text)
        {
            self.set_origin(word, origin);
        }
    }

    /// Word `index` of `object` is becoming a constant, and `object` itself may not be kept.
    pub fn inherit_origin(&mut self, object: HeapObject, index: usize) {
        let word = self.memory.word(object.start, index);
        let Some(part) = self.find(word) else { return };
        if !self.origins.contains_key(&part.start) {
            let whole = self.origins.get(&object.start);
            if let Some(origin) = self.origin_of_part(object, index, whole) {
                self.name_constant(word, origin);
            }
        }
    }

    /// The origin of word `index` of `object`, whose own origin is `whole`.
    fn origin_of_part(
        &self,
        object: HeapObject,
        index: usize,
        whole: Option<&Origin>,
    ) -> Option<Origin> {
        let captures = match self.site_of_closure(object.start) {
            Some(site) => self.origins.get(&site),
            None => whole,
        };
        let whole = whole.filter(|origin| matches!(origin, Origin::Holder(_)));
        let captured = captures.and_then(|own| own.parts().iter().find(|(at, _)| *at == index));
        captured
            .map(|(_, origin)| origin.clone())
            .or_else(|| self.held_argument(object, index))
            .or_else(|| whole.cloned())
    }

    /// The site of the function whose closure `word` is, if it is one.
    fn site_of_closure(&self, word: Word) -> Option<Word> {
        let object = self
            .find(word)
            .filter(|own| own.kind == ObjectKind::Frozen)?;
        let code = self.memory.word(object.start, closure::CODE);
        Some(self.unit(code)?.function_at(code)?.site)
    }

    /// If `object` is a partial application, the argument that its word `index` holds.
    fn held_argument(&self, object: HeapObject, index: usize) -> Option<Origin> {
        // The function that a partial application holds, and how many arguments.
        let open = |word| {
            let object = self
                .find(word)
                .filter(|own| own.words > closure::CAPTURES)?;
            let code = self.memory.word(object.start, closure::CODE);
            let is_partial = |&count: &_| code == Cpu::closure_code(BuiltinClosure::Partial(count));
            let count = (1..closure::MAX_ARITY).find(is_partial)?;
            Some((self.memory.word(object.start, closure::CAPTURES), count))
        };
        let mut index = index.checked_sub(closure::CAPTURES + 1)?;
        let (mut function, _) = open(object.start)?;
        for _ in 0..closure::MAX_ARITY {
            let Some((inner, count)) = open(function) else {
                break;
            };
            (function, index) = (inner, index + count);
        }
        let span = self.resource::<Span>(self.site_of_closure(function)?)?;
        Some(Origin::Holder(StateHolder::Argument(span.clone(), index)))
    }

    /// What leads from `root` to each mutable object whose address `is_wanted`.
    pub fn holders(&self, root: Word, is_wanted: impl Fn(Word) -> bool) -> Vec<StateHolder> {
        let (mut holders, mut seen) = (Vec::new(), FxHashSet::default());
        // Each word has the origin that its reference gives it, and that of what is around it.
        let mut pending: Vec<(Word, Option<Origin>, Option<Origin>)> = vec![(root, None, None)];
        while let Some((word, given, around)) = pending.pop() {
            let Some(object) = self.find(word) else {
                let uses = self.uses_at(word).filter(|_| seen.insert(word));
                let uses = uses.into_iter().flatten();
                pending.extend(uses.map(|&word| (word, None, around.clone())));
                continue;
            };
            let own = self.origins.get(&object.start).cloned();
            let origin = given.or(own).or(around);
            if object.kind.is_mutable() && is_wanted(object.start) {
                holders.push(match &origin {
                    Some(Origin::Holder(holder)) => holder.clone(),
                    Some(Origin::Captures(..)) | None => StateHolder::Unknown,
                });
            }
            if !object.kind.holds_addresses() || !seen.insert(object.start) {
                continue;
            }
            // The variable that names a value says less than any which is inside it.
            let (around, captures) = match origin {
                Some(Origin::Holder(_)) => (origin, None),
                Some(Origin::Captures(..)) | None => (None, origin),
            };
            for (index, &part) in self
                .memory
                .slice(object.start, object.words)
                .iter()
                .enumerate()
            {
                if self.find(part).is_some_and(|own| own.start != object.start) {
                    let given = self.origin_of_part(object, index, captures.as_ref());
                    pending.push((part, given, around.clone()));
                } else if self.uses_at(part).is_some() {
                    pending.push((part, None, around.clone()));
                }
            }
        }
        holders
    }
}
