//! Operations: a code and a list of operands, so that passes can copy and compare them without
//! knowing them.

use smallvec::SmallVec;

use super::{Convention, ElementWidth, FunctionId, HostOp, PieceId, Pure, ValueId, Variable};
use crate::native::abi::{Helper, Leaf, Space, Word};

/// The operands of an operation or an edge.
pub type Operands = SmallVec<[ValueId; 4]>;

/// The definition of a [`ValueId`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Operation {
    pub code: Opcode,
    pub args: Operands,
}

/// What an operation does. The operands are in brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Opcode {
    /// A parameter of a block.
    Param,
    /// A bit pattern, which may stand for a value of any type. It is in no block.
    Const(Word),
    /// The proof that an operation needs no test. It is in no block.
    Trivial,
    /// The address of a function's code. It is in no block.
    Code(FunctionId),
    /// The address of a piece of the function that this one was split from. It is in no block.
    Piece(PieceId),
    /// `[value]`: replaced by its operand, and in no block.
    Alias,
    /// `[constant]`: a float that stays in a register.
    Pin,
    Pure(Pure),
    /// The operation on each lane. A comparison gives all ones for true.
    Lanes(Pure),
    /// A vector of `[first, second]`.
    Pair,
    /// A vector of four narrow lanes, each of which is `[scalar]`.
    Splat,
    /// One lane of `[vector]`.
    Lane(u8),
    /// `[word, selector, proof]`: the word as a value of the type that the selector stands for. The
    /// proof is that the selector is one of these.
    Cast(SelectorRange),

    /// `[fields...]`. Objects of one type with the same `case` have fields of the same types.
    Alloc {
        space: Space,
        case: u32,
    },
    /// A frozen object of `[fields...]`, one of which [`Opcode::Fill`] will replace.
    AllocOpen,
    /// An array of this length, whose elements are yet to be stored.
    NewArray(u32),
    /// `[object, proof]`: a word of the object that never changes. The proof is that it has that
    /// word.
    Field(FieldSlot),
    /// `[object, proof]`: the same for a word that may change.
    Load(FieldSlot),
    /// `[object, value]`
    Store(u32),
    /// A word of the header of `[sequence]`.
    Header(usize),
    /// `[data, index, proof]`, where the proof is that the index is in bounds.
    Element(ElementWidth),
    /// `[data, index, value]`. It needs no proof, because no pass moves a store.
    SetElement(ElementWidth),
    /// The address of this word of `[object]`.
    WordAddress(u32),
    /// The address of a word of the stack frame.
    Hole,
    /// The address of this many words of the stack frame, all zero, which the pieces of a split
    /// function share. Each is a root at every call.
    Area(u32),
    /// `[address, value]`: completes an [`Opcode::AllocOpen`] or a [`Opcode::Hole`].
    Fill,
    /// What has been put at `[address]`.
    Filled,
    Host(HostOp),

    /// Faults unless a condition holds, and gives the proof that it does.
    Check(Check),
    /// Gives the proof of whatever the branches that lead here have established.
    Anchor,
    /// `[site, code, closure, arguments...]`
    Call(CallPosition, Convention),
    /// `[site, closure, arguments...]`, whatever the closure's arity.
    Apply(CallPosition),
    /// As [`Opcode::Apply`], with fewer arguments than the arity.
    Partial,
    /// `[site, operands...]`
    Helper(Helper),
    /// `[operands...]`. No pass moves it, so it needs no proof, but one that is unused is dropped.
    Leaf(Leaf),
    /// `[site]`: says where the user's program is, as a call of a constant does.
    LeaveSite,
    /// Reserves this many ids for generated variables, and gives the first.
    FreshNames(u64),
    StackPointer,
    LoadFuel,
    /// `[fuel]`
    StoreFuel,
    /// `[fuel]` less one, after polling if there was none left.
    Tick,

    /// The latest value of a variable. Variables exist only while a pass repairs SSA form.
    Get(Variable),
    /// `[value]`
    Set(Variable),
    /// `[parameter, value]`. It exists only while a function is split.
    Assign,
    /// `[parameter]` as it is now, whatever is assigned later. It exists only while a function is
    /// split.
    Copy,
}

/// A word of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FieldSlot {
    pub index: u32,
    /// The case whose field it is, if the type has several. Two cases may hold an `int` and an
    /// address in the same word, so one case's field never stands for another's.
    pub case: Option<u32>,
}

/// The values of a selector, both included, for which an [`Opcode::Cast`] is right. The selector is
/// the descriptor of a type variable, or the number of an entry of merged functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SelectorRange {
    pub lowest: u32,
    pub highest: u32,
}

/// Where a call stands. A tail call is the last operation of a block that returns its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CallPosition {
    Inner,
    Tail,
}

/// What an [`Opcode::Check`] demands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Check {
    /// `[site, index, length]`
    Bounds,
    /// `[site, index, length]`: this many elements from the index on are all in bounds.
    Span(u8),
    /// `[site, writable length]` is not zero. It follows a check of the bounds.
    Writable,
    /// `[site, divisor]` is not zero.
    Divisor,
    /// `[site, address]` is within the stack limit, in a loop that stands for recursion.
    Depth,
    /// `[site, condition, operands of Helper::Import...]`: a number of the host's is one that the
    /// program's type has. If it is not, importing it gives the error.
    Fits,
}

impl FieldSlot {
    /// A word that means the same in every object of the type.
    pub fn common(index: usize) -> Self {
        Self {
            index: index as u32,
            case: None,
        }
    }

    /// Whether it is a word of an object of this case.
    pub fn is_of(self, case: u32) -> bool {
        self.case.is_none_or(|own| own == case)
    }
}

impl Check {
    /// The check that an access of this width needs.
    pub fn before(width: ElementWidth) -> Self {
        match width.extent() {
            1 => Self::Bounds,
            extent => Self::Span(extent as u8),
        }
    }

    /// How many indices it shows to be in bounds, if it is a check of bounds.
    pub fn extent(self) -> Option<usize> {
        match self {
            Self::Bounds => Some(1),
            Self::Span(extent) => Some(extent.into()),
            Self::Writable | Self::Divisor | Self::Depth | Self::Fits => None,
        }
    }
}

impl SelectorRange {
    pub fn contains(self, selector: Word) -> bool {
        (self.lowest.into()..=self.highest.into()).contains(&selector)
    }
}

impl Opcode {
    /// A call that passes every value as a word, as the code of any closure expects.
    pub fn call(position: CallPosition) -> Self {
        Self::Call(position, Convention::WORDS)
    }

    /// The number, if it is one.
    pub fn word(self) -> Option<Word> {
        match self {
            Self::Const(word) => Some(word),
            _ => None,
        }
    }

    /// Whether it must stay even if its value is unused.
    pub fn has_effect(self) -> bool {
        use Opcode::*;
        self.is_call()
            || matches!(
                self,
                Store(_)
                    | SetElement(_)
                    | Fill
                    | Check(_)
                    | StoreFuel
                    | Tick
                    | Set(_)
                    | FreshNames(_)
            )
            || matches!(self, LeaveSite | Assign)
    }

    /// Whether it leaves the function for a while.
    pub fn is_call(self) -> bool {
        matches!(self, Self::Call(..) | Self::Apply(_) | Self::Helper(_))
    }

    /// Whether it may run code that writes to any cell or sequence.
    pub fn writes_anything(self) -> bool {
        matches!(
            self,
            Self::Call(..) | Self::Apply(_) | Self::Helper(Helper::Print | Helper::PrintByte)
        )
    }

    /// Whether equal operands always give equal results. Such an operation can be computed anywhere
    /// that its operands, its proof among them, are defined.
    pub fn is_movable(self) -> bool {
        use Opcode::*;
        matches!(
            self,
            Pure(_)
                | Lanes(_)
                | Pair
                | Splat
                | Lane(_)
                | Cast(_)
                | Field(_)
                | Header(_)
                | WordAddress(_)
                | Pin
                | Host(_)
        )
    }

    /// Whether it has no effect, and a second copy of it would do the same as the first.
    pub fn is_repeatable(self) -> bool {
        self.is_movable() || self == Self::Anchor
    }

    /// Whether its last operand is a proof.
    pub fn takes_proof(self) -> bool {
        use Opcode::*;
        matches!(self, Field(_) | Load(_) | Element(_) | Cast(_))
            || matches!(self, Pure(pure) if pure.divides())
            || matches!(self, Host(op) if op.takes_proof())
    }

    /// Whether it calls generated code and waits for the result.
    pub fn is_inner_call(self) -> bool {
        matches!(
            self,
            Self::Call(CallPosition::Inner, _) | Self::Apply(CallPosition::Inner)
        )
    }

    pub fn is_tail_call(self) -> bool {
        matches!(
            self,
            Self::Call(CallPosition::Tail, _) | Self::Apply(CallPosition::Tail)
        )
    }

    /// Whether its first operand is a site.
    pub fn has_site(self) -> bool {
        self.is_call() || matches!(self, Self::Check(_) | Self::Partial)
    }
}
