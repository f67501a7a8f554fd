//! The contract between the compiler and the run-time system.
//!
//! # Values
//!
//! Every value is one untagged [`Word`]. An object is a run of words with no header.
//!
//! | Type | Word |
//! |---|---|
//! | `unit`, `bool`, `char`, `int`, `float` | 0; 0 or 1; 0 to 255; itself; its bits |
//! | `int32`, `uint32`, `int64`, `uint64` | itself, with its sign or zeros above it |
//! | `float32` | its bits, with zeros above them |
//! | an opaque type | the host's token |
//! | tuple | address of its parts, [`Space::Frozen`] |
//! | `ref` | address of one word, [`Space::Mutable`] |
//! | variant, record | see [`CaseLayout`] |
//! | array of any kind, `string`, `bytes` | address of a [`sequence`] header |
//! | function | address of a [`closure`] |
//! | code | address of a [`code`] object |
//! | locus | opaque |
//! | ghost | a [`descriptor`] |
//!
//! The collector is conservative and moves nothing. It runs only inside a [`Helper`],
//! [`Routine::Refill`] or a call. Any word in a register or in the newest frame keeps alive the
//! object that it points into, or just past the elements of. In a frame that waits for generated
//! code to return, only the words in its [`StackMap`] do.
//!
//! # Functions
//!
//! Generated functions use `CallConv::Tail`, frame pointers and no stack probes. The pinned
//! register (`enable_pinned_reg`) holds the address of the [`context`]. A [`Relocation`] refers
//! only to a function of the same [`Compiled`]: every other address comes from the [`Linker`] as a
//! number. Nothing is checked after a call, because a fault never returns.
//!
//! The code of a closure takes and returns words. A function that only its own [`Compiled`] calls
//! may use float registers too, which the run-time system never sees.
//!
//! A function that makes a call other than a tail call first compares its stack pointer with
//! [`context::STACK_LIMIT`], and raises [`Raise::StackOverflow`] if it is below.
//!
//! # Sites
//!
//! A site says where an error points: a word from [`Linker::site`], or 0 for the site stored at
//! [`context::SITE`]. The user's code stores its site before it calls the library or an external.
//! Library code passes 0, or the site of its use, which the compiler gives it as a hidden argument.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use r2ec_core::internal::erased::{External, Global, Term, TypeRep, Var};
use r2ec_core::internal::machine::StateHolder;
use r2ec_core::internal::source::Span;
use r2ec_core::internal::types::{Decl, TypeKind};

use super::platform::arch::RelocationKind;

/// Any value.
pub type Word = u64;

/// The size of a [`Word`] in bytes.
pub const WORD: usize = 8;

/// Every object lies at one of these addresses, on every platform. A word outside them is a number.
pub const ADDRESSES: Range<Word> = 4096..1 << 56;

/// The largest [`Function::frame`] that the stack has room for below its limit.
pub const MAX_FRAME: usize = 16 << 20;

/// Where an object lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    /// Never written once it has been filled.
    Frozen,
    /// Cells, arrays, and records with a mutable field.
    Mutable,
}

/// Byte offsets from the pinned register. Each field is a word.
pub mod context {
    use super::{Space, WORD};

    /// The lowest stack pointer allowed. Constant while generated code runs.
    pub const STACK_LIMIT: i32 = 0;
    /// Signed. If [`Options::metered`](super::Options::metered), every loop and every function that
    /// calls subtracts its work (about 1 a call or iteration; ahead of time or in batches will do),
    /// and calls [`Routine::Poll`](super::Routine::Poll) if that leaves it negative.
    pub const FUEL: i32 = 8;
    /// The user's latest call into the library.
    pub const SITE: i32 = 16;
    /// The next unused id for a generated variable.
    pub const NEXT_NAME: i32 = 24;
    /// The first of the pairs that [`cursor`] and [`limit`] index.
    pub const RUNS: i32 = 64;

    /// The most words that are allocated inline. Larger objects come from
    /// [`Helper::Allocate`](super::Helper::Allocate).
    pub const MAX_INLINE_WORDS: usize = 16;

    /// The size class of objects of 1 to [`MAX_INLINE_WORDS`] words. They are allocated one at a
    /// time:
    ///
    /// ```text
    /// retry: object = [cursor(class)]; next = object + 8 * words
    ///        if next > [limit(class)] { cold: Refill(site, class); goto retry }
    ///        [cursor(class)] = next
    /// ```
    ///
    /// The object holds rubbish. Every word must be stored before the program can see it; other
    /// allocations may come in between.
    pub const fn class(space: Space, words: usize) -> usize {
        (words - 1) * 2 + space as usize
    }

    /// The next free byte of a class.
    pub const fn cursor(class: usize) -> i32 {
        RUNS + (class * 2 * WORD) as i32
    }

    /// The end of the free run of a class.
    pub const fn limit(class: usize) -> i32 {
        cursor(class) + WORD as i32
    }
}

/// Word indices in the header of an array, string or bytes. Generated code never sees a header
/// change.
///
/// An array literal is one [`Space::Mutable`] object: a header, then the elements that `DATA`
/// points at.
pub mod sequence {
    /// The address of the elements: words for an `array` or `iarray`, numbers of their own size for
    /// a packed array, and otherwise bytes. Two sequences overlap only if they have the same
    /// header, or if neither is writable.
    pub const DATA: usize = 0;
    /// The number of elements.
    pub const LENGTH: usize = 1;
    /// What a store checks its index against: `LENGTH`, or 0 in a slice lent for reading.
    pub const WRITABLE: usize = 2;
    /// The size of the header.
    pub const HEADER: usize = 3;
}

/// Word indices in a closure, which is [`Space::Frozen`].
///
/// Its code takes the closure and `ARITY` words, and returns a word. To apply an unknown `f` to `n`
/// arguments, call `if f[ARITY] == n { f[CODE] } else { Routine::Apply(n) }` with `(f,
/// arguments...)`. That may be a tail call.
pub mod closure {
    /// The address of the code.
    pub const CODE: usize = 0;
    /// From 1 to `MAX_ARITY`.
    pub const ARITY: usize = 1;
    /// The first captured value.
    pub const CAPTURES: usize = 2;
    /// The most arguments in one call of a closure: all are in registers. Direct calls have no
    /// limit.
    pub const MAX_ARITY: usize = 5;
}

/// Word indices in a code value, which is [`Space::Frozen`]. See [`Quotation`].
pub mod code {
    /// [`Quotation::template`](super::Quotation::template).
    pub const TEMPLATE: usize = 0;
    /// The number of nodes when unfolded, at most `MAX_SIZE`.
    pub const SIZE: usize = 1;
    /// The id of the first binder.
    pub const NAMES: usize = 2;
    /// The captured variables, then the results of the splices.
    pub const SLOTS: usize = 3;
    /// Where sizes saturate. Adding a quotation's sizes together cannot overflow.
    pub const MAX_SIZE: u64 = 1 << 36;
}

/// A data type at run time: an index of [`descriptor::BASES`], or the address of a
/// [`Space::Frozen`] object that holds a word from [`Linker::shape`] and then the value of each of
/// [`TypeRep::ghosts`].
pub mod descriptor {
    use r2ec_core::internal::literal::IntKind;
    use r2ec_core::internal::types::Base;

    use super::Word;

    /// `unit`, and any type that has no values.
    pub const UNIT: Word = of(Base::Unit);
    /// `int`. Values of this type and of those with lower numbers compare as signed words.
    pub const INT: Word = of(Base::Int);
    /// `uint64`. Values of this type and of those with lower numbers are equal if their words are.
    pub const UINT64: Word = of(Base::Sized(IntKind::Uint64));
    /// `float`
    pub const FLOAT: Word = of(Base::Float);
    /// `float32`
    pub const FLOAT32: Word = of(Base::Float32);
    /// `string`
    pub const STRING: Word = of(Base::String);

    /// The base types that are data, each at its number.
    pub const BASES: [Base; 11] = [
        Base::Unit,
        Base::Bool,
        Base::Char,
        Base::Sized(IntKind::Int32),
        Base::Sized(IntKind::Uint32),
        Base::Sized(IntKind::Int64),
        Base::Int,
        Base::Sized(IntKind::Uint64),
        Base::Float,
        Base::Float32,
        Base::String,
    ];

    /// The number of a base type. One that is not data is never looked at, and gets that of `unit`.
    pub const fn of(base: Base) -> Word {
        let mut number = BASES.len() - 1;
        while number > 0 && BASES[number].index() != base.index() {
            number -= 1;
        }
        number as Word
    }
}

/// How a constructor or record is represented.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CaseLayout {
    /// It has no fields: its rank among such cases. Every address is above every rank.
    Constant(Word),
    /// The address of its fields, which follow the tag if there is one.
    Object {
        /// Its rank among the cases with fields, if there are several.
        tag: Option<Word>,
        /// Mutable if any field is.
        space: Space,
    },
}

impl CaseLayout {
    /// The layout of each case of `decl`.
    pub fn all(decl: &Decl) -> impl Iterator<Item = Self> {
        let cases = &decl.definition().cases;
        let is_tagged = cases
            .iter()
            .filter(|case| !case.fields.is_empty())
            .nth(1)
            .is_some();
        let mut objects = 0;
        (0..).zip(cases).map(move |(index, case)| {
            if case.fields.is_empty() {
                return Self::Constant(index - objects);
            }
            objects += 1;
            let space = if case.fields.iter().any(|field| field.mutable) {
                Space::Mutable
            } else {
                Space::Frozen
            };
            Self::Object {
                tag: is_tagged.then_some(objects - 1),
                space,
            }
        })
    }
}

/// The first argument of [`Helper::Raise`] after the site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Raise {
    /// No operands.
    DivisionByZero,
    /// The index and the length. If the index is within the length, this was a store that failed
    /// its check against [`sequence::WRITABLE`], and is reported as `read-only`.
    OutOfBounds,
    /// The first index, the length, and how many elements were wanted.
    SpanOutOfBounds,
    /// No operands.
    MatchFailure,
    /// The message.
    Failure,
    /// No operands.
    StackOverflow,
}

impl Raise {
    /// All of them, in order.
    pub const ALL: &[Self] = &[
        Self::DivisionByZero,
        Self::OutOfBounds,
        Self::SpanOutOfBounds,
        Self::MatchFailure,
        Self::Failure,
        Self::StackOverflow,
    ];
}

/// What [`Helper::Order`] gives when it meets a NaN.
pub const UNORDERED: i64 = 2;

macro_rules! helpers {
    ($($(#[$doc:meta])* $name:ident($($param:ident),*),)*) => {
        /// A `CallConv::SystemV` function that takes a site and then the words listed, and returns
        /// a word. Any of them may collect garbage or fault. None calls generated code that the
        /// program can observe, except those that print, whose host may re-enter the machine.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Helper {
            $(#[doc = concat!("`(", stringify!($($param),*), ")`")] $(#[$doc])* $name,)*
        }

        impl Helper {
            /// All of them, in order.
            pub const ALL: &[Self] = &[$(Self::$name),*];
        }
    };
}

helpers! {
    /// never returns. `kind` is a [`Raise`]; unused operands may be left out of the call.
    Raise(kind, first, second, third),
    /// gives a zeroed object of any size. `space` is a [`Space`].
    Allocate(space, words),
    /// is `compare`.
    Compare(descriptor, left, right),
    /// gives -1, 0, 1 or [`UNORDERED`], for `=`, `<` and the like.
    Order(descriptor, left, right),
    Hash(descriptor, value),
    Lift(descriptor, value),
    ArrayMake(length, element),
    BytesMake(length, byte),
    /// gives a packed array of zeros, whose elements take `size` bytes each.
    PackedMake(length, size),
    /// gives an `iarray` that is a copy.
    Freeze(array),
    StringAppend(left, right),
    StringSub(string, start, length),
    BytesToString(bytes, start, length),
    /// gives `bytes`, from `bytes` or a string.
    BytesSub(sequence, start, length),
    StringOfInt(int),
    /// takes the float's bits.
    StringOfFloat(float),
    IntOfStringOpt(string),
    FloatOfStringOpt(string),
    StringOfFloat32(float),
    Float32OfStringOpt(string),
    /// prints to standard error if `is_error` is 1.
    Print(is_error, string),
    PrintByte(is_error, byte),
    /// compiles, and gives a closure of arity 1. `run code` is that closure applied to `()`.
    Compile(code),
    /// gives a locus of either kind. `with_locus f` is `let l = NewLocus() in CloseLocus(l, f l)`.
    NewLocus(),
    CloseLocus(locus, body),
    /// is as `CloseLocus`, for `with_locus_rec`.
    CloseLocusRec(locus, body),
    /// is `genlet`.
    Genlet(locus, code),
    /// gives a variable as code. `genrec l f` is `let name = DeclareRec(l, site) in DefineRec(l,
    /// name, f name)`. If `f` faults, the variable stands for a function that fails at `site`.
    DeclareRec(locus, site),
    /// gives `name`.
    DefineRec(locus, name, code),
    /// builds the value that a stub has been reading in the host's memory. `node` is the index of
    /// its description, and `length` is that of a sequence.
    Import(importer, node, address, length),
}

impl Helper {
    /// Whether it is known to keep no operand, and to give nothing that leads to one.
    pub fn only_reads_operands(self) -> bool {
        use Helper::*;
        matches!(
            self,
            Raise
                | Compare
                | Order
                | Hash
                | StringAppend
                | StringSub
                | BytesToString
                | BytesSub
                | Float32OfStringOpt
                | IntOfStringOpt
                | FloatOfStringOpt
                | Print
        )
    }
}

/// A `CallConv::SystemV` function that takes the address of the [`context`] and then the words
/// listed, and returns a word. It runs on the program's stack, so it costs far less than a
/// [`Helper`], but it can neither collect garbage nor fault.
///
/// Each is given the [`sequence::DATA`] of its sequences, and reads nothing beyond their ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Leaf {
    /// `(part, text, start, count)` tells whether the `count` bytes of the string `part` stand in
    /// the string `text` from `start` on. They must all be in bounds.
    SameBytes,
    /// `(left, its length, right, its length)` is `compare` on strings.
    CompareBytes,
    /// `(data, length, start, count)` gives a copy of some bytes as `bytes`. This and those below
    /// give 0 if the copy is long, if there is no room for it, or if the operation would fail. A
    /// helper then takes over.
    CopyBytes,
    /// The same from `bytes` to a string.
    DecodeBytes,
    /// The same from a string to a string.
    CopyText,
    /// `(left, its length, right, its length)` gives a string that has the bytes of both.
    AppendText,
}

impl Leaf {
    /// Whether its work has no bound, so that it subtracts from [`context::FUEL`]. The caller
    /// polls.
    pub fn spends_fuel(self) -> bool {
        matches!(self, Self::SameBytes | Self::CompareBytes)
    }
}

/// Code of the run-time system that generated code calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Routine {
    /// See [`Helper`].
    Helper(Helper),
    /// Applies a closure of any arity to this many arguments. See [`closure`].
    Apply(usize),
    /// `CallConv::PreserveAll`, `(site, class)`: makes room for an object of the class.
    Refill,
    /// `CallConv::PreserveAll`, `(site)`: faults, or makes [`context::FUEL`] non-negative. It never
    /// collects.
    Poll,
    /// `CallConv::SystemV`, `(Math1 as i64, f64) -> f64`. Pure.
    Math1,
    /// `CallConv::SystemV`, `(Math2 as i64, f64, f64) -> f64`. Pure.
    Math2,
}

/// How to evaluate a quotation:
///
/// 1. `names = [NEXT_NAME]; [NEXT_NAME] = names + binders`, unless `binders` is 0.
/// 2. Evaluate the splices in order. Each sees its future variables as locals that hold their ids.
/// 3. Make a [`code`] object. Its size is `min(size + the sizes of the splices' results,
///    MAX_SIZE)`.
#[derive(Debug)]
pub struct Quotation {
    /// The static part.
    pub template: Word,
    /// The number of nodes in the template.
    pub size: u64,
    /// How many fresh ids it needs.
    pub binders: u64,
    /// Variables bound outside it and used outside its splices, ghosts included. The slot of a
    /// present variable holds its value, and that of a future variable its id.
    pub captures: Vec<Var>,
    /// The steps of evaluating its splices, in order.
    pub steps: Vec<Step>,
}

/// A step of a [`Quotation`]. `Bind` and `Unbind` nest, and come only around a `Splice`.
#[derive(Debug)]
pub enum Step {
    /// This future variable comes into scope, with the id `names + offset`.
    Bind(Var, u64),
    /// The latest `Bind` still in force ends.
    Unbind,
    /// Evaluates to the code for the next slot.
    Splice(Term),
}

/// What the compiler remembers of a function so that it can inline it later.
pub type Note = Arc<dyn Any + Send + Sync>;

/// What the program calls a value. It serves only to word errors.
#[derive(Clone)]
pub enum Origin {
    /// A variable or an argument.
    Holder(StateHolder),
    /// A closure or an environment, with the origins of some of its words, by index. The number is
    /// how deep they nest.
    Captures(Arc<[(usize, Origin)]>, u8),
}

impl Origin {
    /// That of an object whose words have these origins.
    pub fn captures(parts: Vec<(usize, Self)>) -> Self {
        let deepest = parts.iter().map(|(_, part)| part.depth()).max();
        Self::Captures(parts.into(), deepest.unwrap_or(0) + 1)
    }

    /// How many objects deep it describes.
    pub fn depth(&self) -> u8 {
        match self {
            Self::Holder(_) => 0,
            Self::Captures(_, depth) => *depth,
        }
    }

    /// The origins of its words.
    pub fn parts(&self) -> &[(usize, Self)] {
        match self {
            Self::Holder(_) => &[],
            Self::Captures(parts, _) => parts,
        }
    }
}

/// What the compiler may ask while it compiles one term.
///
/// Every word that it gives stays valid until the term has been evaluated, and after that if some
/// [`Function`] lists it. If a request fails it gives 0, and the run-time system discards the code
/// and reports the failure.
pub trait Linker {
    /// The address of a routine.
    fn routine(&self, routine: Routine) -> Word;

    /// The address of a leaf.
    fn leaf(&self, leaf: Leaf) -> Word;

    /// The value of a variable that is free in the term, if it has one.
    fn variable(&mut self, var: &Var) -> Option<Word>;

    /// Whether generated code may bind a variable that is free in the term and has no value. If so,
    /// quotations in the term may use it as a future variable whose id is `var.id`. The compiler
    /// refuses any other use of a free variable.
    fn is_generated(&self, var: &Var) -> bool;

    /// The value of a library term, compiled on its own with [`Options::library`] once for each
    /// machine.
    fn global(&mut self, global: &Global) -> Word;

    /// A closure that calls a host function. It takes [`parameter_count`] arguments, or one tuple
    /// of them if they are more than [`closure::MAX_ARITY`].
    fn external(&mut self, external: &Arc<External>) -> Word;

    /// The site of a span.
    fn site(&mut self, span: &Span) -> Word;

    /// A site at the same place as `site`, for a function whose closures have this origin.
    fn site_with_captures(&mut self, site: Word, origin: Origin) -> Word;

    /// Says what the program calls a word from [`Linker::variable`].
    fn name_constant(&mut self, value: Word, origin: Origin);

    /// A string constant.
    fn string(&mut self, text: &str) -> Word;

    /// A constant [`Space::Frozen`] object of at least one word.
    fn object(&mut self, words: &[Word]) -> Word;

    /// A closure that captures nothing. Some [`Function::closures`] must list it if it is ever
    /// called.
    fn closure(&mut self, arity: usize) -> Word;

    /// The first word of a [`descriptor`] object for `rep`.
    fn shape(&mut self, rep: &TypeRep) -> Word;

    /// Splits the body of a quotation. `is_future` tells whether an enclosing quotation binds a
    /// variable, and gives nothing for one that is free in the term.
    fn quotation(&mut self, body: &Term, is_future: &dyn Fn(&Var) -> Option<bool>) -> Quotation;

    /// Word `index` of `object`, if it is known never to change: a word of a [`Space::Frozen`]
    /// object, or of a string. Safe to ask of any word.
    fn load(&mut self, object: Word, index: usize) -> Option<Word>;

    /// Word `index` of the header of `sequence`, unless it is lent. Safe to ask of any word.
    fn header(&mut self, sequence: Word, index: usize) -> Option<Word>;

    /// The note of the function whose code `closure` has. Safe to ask of any word.
    fn note(&mut self, closure: Word) -> Option<Note>;

    /// The note of the function whose machine code starts at `code`. Safe to ask of any word.
    fn note_at(&self, code: Word) -> Option<Note>;

    /// The address of function number `index` of the [`Compiled`] that has a function at `code`.
    fn function_beside(&self, code: Word, index: usize) -> Word;

    /// Whether `code` is that of the closures which call host functions.
    fn is_host_code(&self, code: Word) -> bool;
}

/// A closure whose code was compiled, and the arguments that it has been given so far.
pub struct StubCallee {
    pub closure: Word,
    pub code: Word,
    pub arity: usize,
    pub held: Vec<Word>,
}

/// Whether an argument has a sequence that the host has lent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LentArgument {
    No,
    /// It is one.
    Itself,
    /// There may be some at any depth.
    Inside,
}

/// How many parameters a host function is declared with.
pub fn parameter_count(external: &External) -> usize {
    let results = std::iter::successors(Some(&external.ty), |ty| match ty.kind() {
        TypeKind::Fun(_, result) => Some(result),
        _ => None,
    });
    results.count() - 1
}

/// A readable form of compiled code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    /// What the optimiser made of it.
    Optimised,
    /// The machine code.
    Assembly,
}

/// How to compile.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// Whether to count fuel. Interrupts are noticed by the same means.
    pub metered: bool,
    /// Whether to optimise.
    pub optimise: bool,
    /// Whether to verify intermediate forms.
    pub verify: bool,
    /// Whether to split even small functions, so that tests exercise splitting.
    pub stress: bool,
    /// Whether the term is the library's, so that its sites are 0.
    pub library: bool,
    /// Whether it is a stub. That belongs to no heap, so the [`Linker`] makes nothing for it.
    pub is_stub: bool,
    /// What to put in [`Compiled::listing`].
    pub listing: Option<Listing>,
}

/// What the compiler makes of a term.
#[derive(Default)]
pub struct Compiled {
    /// The machine code. There may be none, if the term's value is known.
    pub functions: Vec<Function>,
    /// How to get the term's value.
    pub entry: Entry,
    /// The bytes that the notes of all the functions keep alive.
    pub notes_size: usize,
    /// Empty unless asked for.
    pub listing: String,
}

/// How to get the value of a compiled term.
#[derive(Clone, Copy, Debug)]
pub enum Entry {
    /// Apply this closure of arity 1 to `()`.
    Call(Word),
    /// It has no effect, and this value.
    Value(Word),
}

impl Default for Entry {
    fn default() -> Self {
        Self::Value(0)
    }
}

/// The machine code of one function.
#[derive(Default)]
pub struct Function {
    /// The instructions and their constants. They are placed at a multiple of
    /// [`FUNCTION_ALIGNMENT`](super::platform::arch::FUNCTION_ALIGNMENT). A function that was split
    /// has its pieces here too, which its head calls and which have frames of their own.
    pub code: Vec<u8>,
    /// The size of its stack frame in bytes, with that of its largest piece.
    pub frame: usize,
    /// Whether it calls no generated code, so that its frame is all the stack that it needs.
    pub is_leaf: bool,
    /// Every place where it calls, or takes the address of, a function of the same [`Compiled`].
    pub relocations: Vec<Relocation>,
    /// In order of offset. A call that has none needs nothing kept.
    pub stack_maps: Vec<StackMap>,
    /// Every word from the [`Linker`] that it embeds or has derived a constant address from. Other
    /// numbers do no harm. This decides whether it can reach mutable state.
    pub uses: Vec<Word>,
    /// Other words that it or its note needs: its sites, and what was optimised away after the note
    /// was taken.
    pub keeps: Vec<Word>,
    /// Where it was written.
    pub site: Word,
    /// The results of [`Linker::closure`] whose code it is.
    pub closures: Vec<Word>,
    /// What [`Linker::note`] gives for closures whose code it is.
    pub note: Option<Note>,
}

/// What a function still needs when a call of generated code returns.
#[derive(Clone, Debug)]
pub struct StackMap {
    /// The return address, from the start of the function.
    pub return_offset: usize,
    /// For each word of the frame that may be such a value, how many words it is below the frame
    /// pointer.
    pub roots: Box<[u32]>,
}

/// A field of an instruction that must be made to refer to the address `callee + addend`.
#[derive(Clone, Copy, Debug)]
pub struct Relocation {
    /// From the start of the function.
    pub offset: usize,
    /// How the field encodes the address.
    pub kind: RelocationKind,
    /// An index into [`Compiled::functions`].
    pub callee: usize,
    /// As Cranelift gives it.
    pub addend: i64,
}
