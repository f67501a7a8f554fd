//! Whether a function can keep a sequence that is lent to it.
//!
//! A lent sequence outlives its call only if it is stored, or is given to code that we cannot see.
//! So the analysis follows each value that may lead to one, and looks for those two things:
//!
//! ```text
//! fun a -> total := !total + a.(0)       only an element is stored, so `a` is not kept
//! fun a -> saved := Some a               what is stored leads to `a`
//! ```
//!
//! A known function is analysed once for each way in which it is called. A closure that captures
//! something lent is analysed where it is made, so it may then be applied anywhere, as long as its
//! arguments lead to nothing lent.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::source::SourceFunction;
use crate::native::abi::{Helper, LentArgument, Linker, Word, closure, sequence};
use crate::native::compile::ir::{Function, Opcode, TerminatorKind, ValueId};

/// The analysis gives up after looking at this many operations, and a few times those of the
/// function itself.
const EFFORT: usize = 200_000;

/// How far inside a value something lent may be. Whatever lies deeper is the program's own.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Depth(u8);

impl Depth {
    /// It leads to nothing lent.
    const OWN: Self = Self(0);
    /// It may be a lent sequence, or its data.
    const LENT: Self = Self(1);
    /// Something lent may be at any depth.
    const ANY: Self = Self(5);

    /// Of an object that has this as a field.
    fn wrapped(self) -> Self {
        match self {
            Self::OWN | Self::ANY => self,
            Self(depth) => Self(depth + 1),
        }
    }

    /// Of a field or an element of this.
    fn inside(self) -> Self {
        match self {
            Self::OWN | Self::ANY => self,
            Self(depth) => Self(depth - 1),
        }
    }
}

/// The reason to stop: something lent may be kept, or it would take too long to tell.
struct Kept;

/// The address of a function, and the depths of its closure and its arguments.
type CallKey = (Word, SmallVec<[Depth; 8]>);

struct EscapeAnalysis<'l> {
    linker: &'l dyn Linker,
    /// Each call that has been met, and the depth of its result as far as that is known.
    calls: Vec<(CallKey, Depth)>,
    indices: FxHashMap<CallKey, usize>,
    effort: usize,
    /// Whether something lent is in an object that could be a closure of unknown code.
    makes_unknown_closure: bool,
    /// Whether a closure that leads to something lent is applied.
    applies_lent_closure: bool,
}

/// Whether `call`, which takes `args`, could leave something lent anywhere but in its result.
pub fn may_keep(linker: &dyn Linker, call: &Function, args: &[LentArgument]) -> bool {
    let depths = args.iter().map(|arg| match arg {
        LentArgument::No => Depth::OWN,
        LentArgument::Itself => Depth::LENT,
        LentArgument::Inside => Depth::ANY,
    });
    let mut analysis = EscapeAnalysis {
        linker,
        calls: Vec::new(),
        indices: FxHashMap::default(),
        effort: EFFORT + 16 * call.size(),
        makes_unknown_closure: false,
        applies_lent_closure: false,
    };
    let params: Vec<_> = [Depth::OWN].into_iter().chain(depths).collect();
    analysis.settle(call, &params).is_err()
}

impl EscapeAnalysis<'_> {
    /// Goes over every call until no result gets any deeper.
    fn settle(&mut self, root: &Function, params: &[Depth]) -> Result<(), Kept> {
        loop {
            self.function(root, None, params)?;
            let (mut index, mut changed) = (0, false);
            while let Some(((address, params), before)) = self.calls.get(index).cloned() {
                let source = SourceFunction::at(self.linker, address).ok_or(Kept)?;
                let result = self.function(source.body().ok_or(Kept)?, Some(&source), &params)?;
                self.calls[index].1 = before.max(result);
                (index, changed) = (index + 1, changed || result > before);
            }
            if !changed {
                return require(!(self.makes_unknown_closure && self.applies_lent_closure));
            }
        }
    }

    /// The depth of the result of a call, as far as it is known.
    fn call(&mut self, key: CallKey) -> Depth {
        let index = *self.indices.entry(key).or_insert_with_key(|key| {
            self.calls.push((key.clone(), Depth::OWN));
            self.calls.len() - 1
        });
        self.calls[index].1
    }

    /// The depth of the result of `function`, which is the body of `source` if it has one.
    fn function(
        &mut self,
        function: &Function,
        source: Option<&SourceFunction>,
        params: &[Depth],
    ) -> Result<Depth, Kept> {
        if params.len() != function.params().len() {
            return Err(Kept);
        }
        let mut frame = Frame {
            function,
            source,
            depths: vec![Depth::OWN; function.value_count()],
            filled: Depth::OWN,
            is_stale: true,
        };
        for (&param, &depth) in function.params().iter().zip(params) {
            frame.deepen(param, depth);
        }
        let mut result = Depth::OWN;
        while std::mem::take(&mut frame.is_stale) {
            self.effort = self.effort.checked_sub(function.size()).ok_or(Kept)?;
            for block in function.block_ids() {
                for &value in &function[block].ops {
                    let depth = self.operation(&mut frame, value)?;
                    frame.deepen(value, depth);
                }
                let terminator = &function[block].terminator;
                if terminator.kind == TerminatorKind::Return {
                    result = result.max(frame.deepest(&terminator.args));
                }
                for edge in &terminator.edges {
                    for (&param, &arg) in function[edge.to].params.iter().zip(&edge.args) {
                        frame.is_stale |= frame.deepen(param, frame.of(arg)) && edge.to <= block;
                    }
                }
            }
        }
        Ok(result)
    }

    fn operation(&mut self, frame: &mut Frame<'_>, value: ValueId) -> Result<Depth, Kept> {
        let (code, args) = (frame.function[value].code, &frame.function[value].args[..]);
        let deepest = frame.deepest(args);
        let address = args.get(1).and_then(|&arg| frame.address(self.linker, arg));
        Ok(match code {
            // These build a list from the front. Any of its cells may come to lead to any other.
            Opcode::AllocOpen | Opcode::Fill | Opcode::Filled | Opcode::Hole => {
                if deepest != Depth::OWN && frame.filled == Depth::OWN {
                    (frame.filled, frame.is_stale) = (Depth::ANY, true);
                }
                if code == Opcode::AllocOpen {
                    self.closure(frame, args, frame.filled);
                }
                frame.filled
            }
            _ if deepest == Depth::OWN => Depth::OWN,
            Opcode::Field(_) | Opcode::Load(_) | Opcode::Element(_) => frame.of(args[0]).inside(),
            Opcode::Store(_) | Opcode::SetElement(_) => {
                let stored = frame.of(args[args.len() - 1]);
                if stored != Depth::OWN {
                    // Every use of an object that is made here can be followed, like any other.
                    let object = frame.made_here(args[0]).ok_or(Kept)?;
                    frame.is_stale |= frame.deepen(object, stored.wrapped());
                }
                Depth::OWN
            }
            Opcode::Alloc { .. } => {
                self.closure(frame, args, deepest.wrapped());
                deepest.wrapped()
            }
            _ if only_reads_operands(self.linker, code, address, args.len()) => Depth::OWN,
            Opcode::Call(..) => {
                let depths = args[2..].iter().map(|&arg| frame.of(arg)).collect();
                self.call((address.ok_or(Kept)?, depths))
            }
            Opcode::Apply(_) | Opcode::Partial => {
                require(frame.deepest(&args[2..]) == Depth::OWN)?;
                self.applies_lent_closure = true;
                Depth::ANY
            }
            Opcode::Helper(Helper::ArrayMake) => deepest.wrapped(),
            Opcode::Helper(Helper::Freeze) => deepest.inside().wrapped(),
            Opcode::Helper(_) => return Err(Kept),
            // Any other operation stores nothing, and its result can be no more than an operand.
            _ => deepest,
        })
    }

    /// Analyses the code of the object with these fields, if it is a closure that leads to
    /// something lent.
    fn closure(&mut self, frame: &Frame<'_>, fields: &[ValueId], depth: Depth) {
        if depth == Depth::OWN || fields.len() <= closure::CAPTURES {
            return;
        }
        let code = frame.address(self.linker, fields[closure::CODE]);
        match code.zip(frame.function.as_word(fields[closure::ARITY])) {
            None => self.makes_unknown_closure = true,
            Some((code, _)) if self.linker.note_at(code).is_none() => {}
            Some((code, arity)) => {
                let own = std::iter::repeat_n(Depth::OWN, closure::MAX_ARITY.min(arity as usize));
                self.call((code, [depth].into_iter().chain(own).collect()));
            }
        }
    }
}

/// Whether an operation with `count` operands is known to keep none of them, and to give nothing
/// that leads to one. `callee` is the second, if that is a constant.
pub fn only_reads_operands(
    linker: &dyn Linker,
    code: Opcode,
    callee: Option<Word>,
    count: usize,
) -> bool {
    match code {
        Opcode::Leaf(_) => true,
        Opcode::Helper(helper) => helper.only_reads_operands(),
        // A host function only borrows its arguments. But one that is given all that fit in a call
        // may want more, and then gives a closure that holds them.
        Opcode::Call(..) => {
            count < 3 + closure::MAX_ARITY && callee.is_some_and(|code| linker.is_host_code(code))
        }
        _ => false,
    }
}

fn require(is_safe: bool) -> Result<(), Kept> {
    if is_safe { Ok(()) } else { Err(Kept) }
}

/// What is known of the values of one call.
struct Frame<'f> {
    function: &'f Function,
    source: Option<&'f SourceFunction>,
    depths: Vec<Depth>,
    /// The depth of the objects that are completed after they are made.
    filled: Depth,
    /// Whether something has got deeper since it was used.
    is_stale: bool,
}

impl Frame<'_> {
    fn of(&self, value: ValueId) -> Depth {
        self.depths[value.index()]
    }

    fn deepest(&self, values: &[ValueId]) -> Depth {
        let depths = values.iter().map(|&value| self.of(value));
        depths.max().unwrap_or_default()
    }

    /// The object that `place` is, or is the data of, if this function has allocated it.
    fn made_here(&self, place: ValueId) -> Option<ValueId> {
        let op = &self.function[place];
        match op.code {
            Opcode::Header(sequence::DATA) => self.made_here(op.args[0]),
            Opcode::Alloc { .. } | Opcode::NewArray(_) | Opcode::Helper(Helper::ArrayMake) => {
                Some(place)
            }
            _ => None,
        }
    }

    fn is_number(&self, value: ValueId) -> bool {
        !self.function.type_of(value).may_hold_address()
    }

    /// Makes `value` at least this deep, unless it is a number, and tells whether that changed it.
    fn deepen(&mut self, value: ValueId, depth: Depth) -> bool {
        let is_deeper = depth > self.of(value) && !self.is_number(value);
        if is_deeper {
            self.depths[value.index()] = depth;
        }
        is_deeper
    }

    /// The number that `value` is, if it is a constant or names a function.
    fn address(&self, linker: &dyn Linker, value: ValueId) -> Option<Word> {
        match self.function[value].code {
            Opcode::Code(id) => Some(self.source?.address_of(linker, id)),
            code => code.word(),
        }
    }
}
