//! Serving the requests of generated code.
//!
//! A request's arguments stay in the gate's frame on the program's stack, where the collector finds
//! them.

#![allow(unsafe_code)]

use r2ec_core::Span;
use r2ec_core::internal::machine::{
    Fault, Need, Printer, Stream, number_range, sub_range, substring,
};
use r2ec_core::internal::prim::{
    float_of_string, float32_of_string, int_of_string, string_of_float, string_of_float32,
};
use r2ec_core::internal::stack::grow;
use smallvec::SmallVec;

use super::{Runtime, Stop};
use crate::native::abi::{Helper, Raise, Space, UNORDERED, WORD, Word, closure, sequence};
use crate::native::code;
use crate::native::context::{Registers, Request};
use crate::native::data::{self, Nan, RuntimeType};
use crate::native::heap::{Element, ObjectKind, SizeClass};
use crate::native::meter::Meter;
use crate::native::platform::arch::{BuiltinClosure, Cpu, Processor};

impl Runtime {
    /// # Safety
    ///
    /// `registers` must hold live values of the types that `abi.rs` gives for the request.
    #[inline(always)]
    pub(super) unsafe fn serve(
        &self,
        request: Request,
        registers: &Registers,
    ) -> Result<Word, Stop> {
        let &[site, a, b, c, d, _] = registers;
        let result = match request {
            Request::Helper(Helper::Compile) => grow(|| self.compile_code(a)),
            // SAFETY: only a stub makes this request.
            Request::Helper(Helper::Import) => unsafe { self.import_borrowed([a, b, c, d]) },
            Request::Helper(Helper::Raise) => Err(self.fault(a, [b, c, d]).into()),
            // SAFETY: the caller vouches for the arguments.
            Request::Helper(helper) => unsafe { self.help(helper, a, b, c) }.map_err(Stop::from),
            Request::Refill => self
                .allocating(|heap| heap.refill(SizeClass(a as usize)))
                .map(|()| 0)
                .map_err(Stop::from),
            Request::Poll => self.meter.poll().map(|()| 0).map_err(Stop::from),
            // These two have a closure where the others have a site.
            // SAFETY: only the closure of a host function makes this request, and the caller
            // vouches for its arguments.
            Request::Host => return grow(|| unsafe { self.call_external(registers) }),
            Request::Partial(count) => {
                return self.partial(&registers[..=count]).map_err(Stop::from);
            }
        };
        result.map_err(|stop| match self.span_of(site) {
            Some(span) => stop.at(&span).into(),
            None => stop,
        })
    }

    /// Where a site is in the user's program. Library code has no position of its own, so it gets
    /// that of the user's latest call into the library.
    pub(super) fn span_of(&self, site: Word) -> Option<Span> {
        let heap = self.heap();
        let spans = [site, self.context.site.get()].map(|site| heap.resource::<Span>(site));
        spans
            .into_iter()
            .flatten()
            .find(|span| span.file().is_some())
            .cloned()
    }

    /// # Safety
    ///
    /// The arguments must be live values of the types that `helper` takes.
    #[inline]
    unsafe fn help(&self, helper: Helper, a: Word, b: Word, c: Word) -> Result<Word, Fault> {
        match helper {
            Helper::Allocate => {
                let kind = if a == Space::Mutable as Word {
                    ObjectKind::Mutable
                } else {
                    ObjectKind::Frozen
                };
                self.allocating(|heap| heap.allocate(kind, b as usize))
            }
            Helper::Compare => self.compare(a, [b, c], Nan::Least),
            Helper::Order => self.compare(a, [b, c], Nan::Unordered),
            Helper::Hash => {
                let heap = self.heap();
                data::hash(&heap, &self.meter, RuntimeType::described(&heap, a), b)
            }
            Helper::Lift => {
                let size = code::lifted_size(
                    &self.heap(),
                    &self.meter,
                    a,
                    b,
                    self.config().limits.code_size,
                )?;
                self.allocating(|heap| code::lift(heap, a, b, size))
            }
            Helper::ArrayMake => self.make(ObjectKind::Mutable, a, b),
            Helper::BytesMake => self.make(ObjectKind::Buffer, a, b as u8),
            Helper::PackedMake => match b {
                1 => self.make(ObjectKind::Buffer, a, 0_u8),
                2 => self.make(ObjectKind::Buffer, a, 0_u16),
                _ => self.make(ObjectKind::Buffer, a, 0_u32),
            },
            Helper::Freeze => self.freeze(a),
            Helper::StringAppend => {
                self.concatenate(ObjectKind::Text, [a, b].map(|string| self.bytes_of(string)))
            }
            // SAFETY: the first argument of this helper is a string.
            Helper::StringSub => unsafe { self.substring(a, b.cast_signed(), c.cast_signed()) },
            Helper::BytesToString => {
                let (address, length) = self.piece(a, b, c)?;
                str::from_utf8(self.heap().memory.slice(address, length))
                    .map_err(|_| Fault::NotUtf8)?;
                self.concatenate(ObjectKind::Text, [(address, length)])
            }
            Helper::BytesSub => self.concatenate(ObjectKind::Buffer, [self.piece(a, b, c)?]),
            Helper::StringOfFloat32 => self.string(&string_of_float32(f32::from_bits(a as u32))),
            Helper::Float32OfStringOpt => self.parse(a, |text| {
                float32_of_string(text).map(|float| float.to_bits().into())
            }),
            Helper::StringOfInt => self.string(&a.cast_signed().to_string()),
            Helper::StringOfFloat => self.string(&string_of_float(f64::from_bits(a))),
            Helper::IntOfStringOpt => {
                self.parse(a, |text| int_of_string(text).map(i64::cast_unsigned))
            }
            Helper::FloatOfStringOpt => {
                self.parse(a, |text| float_of_string(text).map(f64::to_bits))
            }
            Helper::Print => self.print(a, |printer, stream| {
                printer.push(stream, self.heap().memory.elements(b))
            }),
            Helper::PrintByte => self.print(a, |printer, stream| printer.push(stream, &[b as u8])),
            Helper::Raise | Helper::Compile | Helper::Import => {
                unreachable!("`serve` does these itself")
            }
            Helper::NewLocus => self.allocating(code::new_locus),
            Helper::CloseLocus => self.allocating(|heap| code::close_locus(heap, a, b)),
            Helper::CloseLocusRec => self.allocating(|heap| code::close_locus_rec(heap, a, b)),
            Helper::Genlet => {
                self.allocating(|heap| {
                    // SAFETY: the request is well typed, so `a` is a locus.
                    unsafe { code::genlet(heap, a, self.context.fresh_name(), b) }
                })
            }
            Helper::DeclareRec => {
                let site = if b == 0 { self.context.site.get() } else { b };
                self.allocating(|heap| {
                    // SAFETY: the request is well typed, so `a` is a locus.
                    unsafe { code::declare_rec(heap, a, self.context.fresh_name(), site) }
                })
            }
            Helper::DefineRec => self.allocating(|heap| {
                // SAFETY: the request is well typed, so `a` is a locus.
                unsafe { code::define_rec(heap, a, b, c) }
            }),
        }
    }

    #[cold]
    fn fault(&self, kind: Word, [first, second, third]: [Word; 3]) -> Fault {
        let (index, length) = (first.cast_signed(), second.cast_signed());
        match Raise::ALL[kind as usize] {
            Raise::DivisionByZero => Fault::DivisionByZero,
            // A store checks against the writable length, so a valid index failed on a shared
            // slice.
            Raise::OutOfBounds if (0..length).contains(&index) => Fault::ReadOnly,
            Raise::OutOfBounds => Fault::IndexOutOfBounds { index, length },
            Raise::SpanOutOfBounds => number_range(index, third as usize, second as usize)
                .expect_err("its check has failed"),
            Raise::MatchFailure => Fault::MatchFailure,
            Raise::Failure => Fault::Failure(self.heap().memory.text(first).to_owned()),
            Raise::StackOverflow => match self.stack.shortfall(self.config().limits.stack) {
                Some(cause) => cause.of(Need::RestOfStack).into(),
                None => Fault::StackOverflow,
            },
        }
    }

    /// A closure that holds a closure and its first arguments.
    fn partial(&self, captures: &[Word]) -> Result<Word, Fault> {
        let held = captures.len() - 1;
        self.allocating(|heap| {
            let arity = heap.memory.word(captures[0], closure::ARITY) - held as Word;
            let mut words = SmallVec::<[Word; 8]>::from_slice(&[
                Cpu::closure_code(BuiltinClosure::Partial(held)),
                arity,
            ]);
            words.extend_from_slice(captures);
            heap.object(ObjectKind::Frozen, &words)
        })
    }

    #[inline]
    fn compare(&self, descriptor: Word, values: [Word; 2], nan: Nan) -> Result<Word, Fault> {
        let heap = self.heap();
        let order = data::compare(
            &heap,
            &self.meter,
            RuntimeType::described(&heap, descriptor),
            values,
            nan,
        )?;
        Ok(order
            .map_or(UNORDERED, |order| order as i64)
            .cast_unsigned())
    }

    /// A sequence of `length` copies of `element`.
    fn make<T: Element + Default + PartialEq>(
        &self,
        kind: ObjectKind,
        length: Word,
        element: T,
    ) -> Result<Word, Fault> {
        if length.cast_signed() < 0 {
            return Err(Fault::NegativeLength(length.cast_signed()));
        }
        let length = length as usize;
        let sequence = self.allocating(|heap| {
            let (header, data) = heap.sequence::<T>(kind, length)?;
            // Pages of zeros cost nothing until they are written.
            if element != T::default() {
                // SAFETY: the object has just been allocated.
                unsafe { heap.memory.slice_mut(data, length).fill(element) };
            }
            Ok(header)
        })?;
        self.meter
            .spend(Meter::for_bytes(length * size_of::<T>()))
            .map(|()| sequence)
    }

    /// The address and number of the bytes of a string or `bytes`.
    fn bytes_of(&self, header: Word) -> (Word, usize) {
        let heap = self.heap();
        (
            heap.memory.word(header, sequence::DATA),
            heap.memory.length(header),
        )
    }

    /// The address and number of `count` of those bytes, from `start` on.
    fn piece(&self, header: Word, start: Word, count: Word) -> Result<(Word, usize), Fault> {
        let (address, length) = self.bytes_of(header);
        let range = sub_range(start.cast_signed(), count.cast_signed(), length)?;
        Ok((address + range.start as Word, range.len()))
    }

    /// An `iarray` with the elements of `array`. If none of them is an address in the heap, neither
    /// the collector nor a search for mutable state will look inside it.
    fn freeze(&self, array: Word) -> Result<Word, Fault> {
        let length = self.heap().memory.length(array);
        self.meter.spend(Meter::for_bytes(length * WORD))?;
        self.allocating(|heap| {
            let elements = heap.memory.elements::<Word>(array);
            let has_addresses = elements.iter().any(|&word| heap.find(word).is_some());
            let kind = if has_addresses {
                ObjectKind::Frozen
            } else {
                ObjectKind::Text
            };
            let (header, data) = heap.sequence::<Word>(kind, length)?;
            let source = heap.memory.word(array, sequence::DATA);
            // SAFETY: the object has just been allocated.
            unsafe { heap.memory.copy(source, data, length * WORD) };
            Ok(header)
        })
    }

    /// A new sequence of the bytes in `pieces`, each of which is an address and a length.
    fn concatenate<const N: usize>(
        &self,
        kind: ObjectKind,
        pieces: [(Word, usize); N],
    ) -> Result<Word, Fault> {
        let length = pieces.iter().map(|(_, length)| length).sum();
        self.meter.spend(Meter::for_bytes(length))?;
        self.allocating(|heap| {
            let (header, mut data) = heap.sequence::<u8>(kind, length)?;
            for (address, length) in pieces {
                // SAFETY: the object has just been allocated.
                unsafe { heap.memory.copy(address, data, length) };
                data += length as Word;
            }
            Ok(header)
        })
    }

    /// # Safety
    ///
    /// `string` must be a live value of the type `string`.
    unsafe fn substring(&self, string: Word, start: i64, length: i64) -> Result<Word, Fault> {
        let piece = {
            let heap = self.heap();
            // SAFETY: the caller vouches that it is a string.
            let text = substring(unsafe { heap.memory.text_unchecked(string) }, start, length)?;
            (text.as_ptr().addr() as Word, text.len())
        };
        self.concatenate(ObjectKind::Text, [piece])
    }

    fn string(&self, text: &str) -> Result<Word, Fault> {
        self.allocating(|heap| heap.string(text))
    }

    /// Gives `Some` of the number that `parse` finds in a string, or `None`, which is the word 0.
    fn parse(&self, string: Word, parse: impl FnOnce(&str) -> Option<Word>) -> Result<Word, Fault> {
        self.meter
            .spend(Meter::for_bytes(self.bytes_of(string).1 * WORD))?;
        let number = parse(self.heap().memory.text(string));
        number.map_or(Ok(0), |number| {
            self.allocating(|heap| heap.object(ObjectKind::Frozen, &[number]))
        })
    }

    /// The host may enter the machine again, so nothing stays borrowed once `text` has been made.
    fn print(
        &self,
        is_error: Word,
        text: impl FnOnce(&mut Printer, Stream) -> String,
    ) -> Result<Word, Fault> {
        let stream = if is_error == 0 {
            Stream::Out
        } else {
            Stream::Error
        };
        let text = text(&mut self.printer.borrow_mut(), stream);
        self.meter.spend_slowly(Meter::for_bytes(text.len()))?;
        grow(|| (self.config().output)(stream, &text))
            .map(|()| 0)
            .map_err(|cause| Fault::output(stream, cause))
    }
}
