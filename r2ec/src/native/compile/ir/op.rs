//! Operations: a code and a list of operands, so that passes can copy and compare them without knowing them.

use r2ec_core::internal::prim::{Math1, Math2};
use smallvec::SmallVec;

use super::{FunctionId, PieceId, Value, Variable};
use crate::native::abi::{Helper, Space, Word};

/// The operands of an operation or an edge.
pub type Args = SmallVec<[Value; 4]>;

/// The definition of a [`Value`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Op {
    pub code: Opcode,
    pub args: Args,
}

/// What an operation does. The operands are in brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Opcode {
    /// A parameter of a block.
    Param,
    /// A number. It is in no block.
    Const(Word),
    /// The address of a function's code. It is in no block.
    Code(FunctionId),
    /// The address of a piece of the function that this one was split from. It is in no block.
    Piece(PieceId),
    /// `[value]`: replaced by its operand, and in no block.
    Alias,
    /// `[constant]`: a float that stays in a register.
    Pin,
    Pure(Pure),
    /// The operation on each of two lanes. A comparison gives all ones for true.
    Lanes(Pure),
    /// A vector of `[first, second]`.
    Pair,
    /// One lane of `[vector]`.
    Lane(u8),

    /// `[fields...]`. Objects of one type with the same `case` have fields of the same types.
    Alloc {
        space: Space,
        case: u32,
    },
    /// A frozen object of `[fields...]`, one of which [`Opcode::Fill`] will replace.
    AllocOpen,
    /// An array of this length, whose elements are yet to be stored.
    NewArray(u32),
    /// A word of `[object]` that never changes.
    Field(Slot),
    /// A word of `[object]` that may change.
    Load(Slot),
    /// `[object, value]`
    Store(u32),
    /// A word of the header of `[sequence]`.
    Header(usize),
    /// `[data, index]`
    Element(Width),
    /// `[data, index]`, known to be in bounds wherever its operands are defined.
    SafeElement(Width),
    /// `[data, index, value]`
    SetElement(Width),
    /// The address of a word of the stack frame.
    Hole,
    /// The address of this many words of the stack frame, all zero, which the pieces of a split function share. Each
    /// is a root at every call.
    Area(u32),
    /// `[address, value]`: completes an [`Opcode::AllocOpen`] or a [`Opcode::Hole`].
    Fill,
    /// What has been put at `[address]`.
    Filled,

    /// Faults unless a condition holds.
    Check(Check),
    /// `[site, code, closure, arguments...]`
    Call(Position),
    /// `[site, closure, arguments...]`, whatever the closure's arity.
    Apply(Position),
    /// As [`Opcode::Apply`], with fewer arguments than the arity.
    Partial,
    /// `[site, operands...]`
    Helper(Helper),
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
    /// `[parameter]` as it is now, whatever is assigned later. It exists only while a function is split.
    Copy,
}

/// A word of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot {
    pub index: u32,
    /// Whether every value of the object's type has it, so that it can be read before any test.
    pub always: bool,
    /// The case whose field it is, or [`Slot::ANY`]. Two cases may have an `int` and an address in the same word, and
    /// a read through the address may be moved out of its branch, so one case's field never stands for another's.
    pub case: u32,
}

/// Where a call stands. A tail call is the last operation of a block that returns its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Position {
    Inner,
    Tail,
}

/// How much of a sequence one access covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    Byte,
    Word,
    /// Two words.
    Vector,
}

/// What an [`Opcode::Check`] demands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Check {
    /// `[site, index, length]`
    Bounds,
    /// `[site, writable length]` is not zero. It follows a check of the bounds.
    Writable,
    /// `[site, divisor]` is not zero.
    Divisor,
    /// `[site, address]` is within the stack limit, in a loop that stands for recursion.
    Depth,
}

/// Arithmetic and logic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pure {
    Add,
    Sub,
    Mul,
    /// The divisor is not zero.
    Div,
    /// The divisor is not zero.
    Rem,
    And,
    Or,
    Xor,
    Shl,
    Shr,
    Sar,
    Cmp(Cond),
    FloatCmp(Cond),
    /// `And` on 0 and 1.
    Both,
    /// `Or` on 0 and 1.
    Either,
    Not,
    /// `[condition, then, otherwise]`
    Select,
    FloatAdd,
    FloatSub,
    FloatMul,
    FloatDiv,
    FloatNeg,
    ToFloat,
    ToInt,
    Math1(Math1),
    Math2(Math2),
}

/// A comparison. The last four are unsigned, and not for floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cond {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Below,
    BelowEq,
    Above,
    AboveEq,
}

impl Slot {
    /// For a word that means the same in every case.
    pub const ANY: u32 = u32::MAX;

    /// A word that every value of the type has.
    pub fn always(index: usize) -> Self {
        Self { index: index as u32, always: true, case: Self::ANY }
    }

    /// Whether it is a word of an object of this case.
    pub fn is_of(self, case: u32) -> bool {
        self.case == Self::ANY || self.case == case
    }
}

impl Cond {
    /// The comparison of integers that holds when this one does not.
    pub fn negated(self) -> Self {
        use Cond::*;
        [Ne, Eq, Ge, Gt, Le, Lt, AboveEq, Above, BelowEq, Below][self as usize]
    }

    /// The same comparison with its operands exchanged.
    pub fn swapped(self) -> Self {
        use Cond::*;
        [Eq, Ne, Gt, Ge, Lt, Le, Above, AboveEq, Below, BelowEq][self as usize]
    }
}

impl Pure {
    /// Whether its operands are floats.
    pub fn takes_floats(self) -> bool {
        matches!(self, Self::FloatCmp(_) | Self::ToInt) || (self.gives_float() && self != Self::ToFloat)
    }

    pub fn gives_float(self) -> bool {
        use Pure::*;
        matches!(self, FloatAdd | FloatSub | FloatMul | FloatDiv | FloatNeg | ToFloat | Math1(_) | Math2(_))
    }

    pub fn gives_bool(self) -> bool {
        matches!(self, Self::Cmp(_) | Self::FloatCmp(_) | Self::Both | Self::Either | Self::Not)
    }

    /// Whether it is associative and commutative, and if so its neutral element.
    pub fn neutral(self) -> Option<Word> {
        match self {
            Self::Add | Self::Or | Self::Xor | Self::Either => Some(0),
            Self::Mul | Self::Both => Some(1),
            Self::And => Some(Word::MAX),
            _ => None,
        }
    }

    /// Roughly how many cycles it takes.
    pub fn cost(self) -> usize {
        match self {
            Self::Math1(Math1::Abs) => 1,
            Self::Div | Self::Rem | Self::FloatDiv | Self::ToInt => 8,
            Self::Math1(_) | Self::Math2(_) => 20,
            _ => 1,
        }
    }
}

impl Opcode {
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
            || matches!(self, Store(_) | SetElement(_) | Fill | Check(_) | StoreFuel | Tick | Set(_) | FreshNames(_))
            || matches!(self, LeaveSite | Assign)
    }

    /// Whether it leaves the function for a while.
    pub fn is_call(self) -> bool {
        matches!(self, Self::Call(_) | Self::Apply(_) | Self::Helper(_))
    }

    /// Whether it may run code that writes to any cell or sequence.
    pub fn writes_anything(self) -> bool {
        matches!(self, Self::Call(_) | Self::Apply(_) | Self::Helper(Helper::Print | Helper::PrintByte))
    }

    /// Whether equal operands always give equal results.
    pub fn is_repeatable(self) -> bool {
        use Opcode::*;
        matches!(self, Pure(_) | Lanes(_) | Pair | Lane(_) | Field(_) | Header(_) | Pin)
    }

    pub fn gives_vector(self) -> bool {
        use Opcode::*;
        matches!(self, Lanes(_) | Pair | Element(Width::Vector) | SafeElement(Width::Vector))
    }

    pub fn is_tail_call(self) -> bool {
        matches!(self, Self::Call(Position::Tail) | Self::Apply(Position::Tail))
    }

    /// Whether its first operand is a site.
    pub fn has_site(self) -> bool {
        self.is_call() || matches!(self, Self::Check(_) | Self::Partial)
    }
}
