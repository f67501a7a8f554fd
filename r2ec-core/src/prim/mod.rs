//! The operations that each back end implements itself. The rest of the library is written in r2ec.

mod math;
mod signature;

pub use math::{Math1, Math2};

pub use crate::number::{float_of_string, int_of_string, string_of_float};

macro_rules! prims {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)*) => {
        /// A primitive. It is a curried function that acts once it has [`Prim::arity`] arguments.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Prim {
            $(#[doc = concat!("`", $name, "`")] $(#[$doc])* $variant,)*
            /// A float function of one argument.
            Math1(Math1),
            /// A float function of two arguments.
            Math2(Math2),
        }

        impl Prim {
            /// Every primitive.
            pub fn all() -> impl Iterator<Item = Self> {
                let unary = Math1::ALL.iter().copied().map(Self::Math1);
                [$(Self::$variant),*].into_iter().chain(unary).chain(Math2::ALL.iter().copied().map(Self::Math2))
            }

            /// Its name in programs. Only the library can use those in `Private`.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                    Self::Math1(function) => function.name(),
                    Self::Math2(function) => function.name(),
                }
            }
        }
    };
}

prims! {
    Add = "+",
    Sub = "-",
    Mul = "*",
    /// truncates, wraps, and fails on zero.
    Div = "/",
    /// has the sign of the dividend, and fails on zero.
    Mod = "mod",
    Neg = "~-",
    Land = "land",
    Lor = "lor",
    Lxor = "lxor",
    /// takes its count modulo 64, like the other shifts.
    Lsl = "lsl",
    Lsr = "lsr",
    Asr = "asr",
    FloatAdd = "+.",
    FloatSub = "-.",
    FloatMul = "*.",
    FloatDiv = "/.",
    FloatNeg = "~-.",
    FloatOfInt = "float_of_int",
    /// is Rust's `as`: it saturates, and NaN gives 0.
    IntOfFloat = "int_of_float",
    Not = "not",
    /// and the five below go through their operands left to right, and stop at the first difference.
    /// A NaN met on the way makes `<>` true and the others false. Constructors without fields come
    /// before those with, each kind in order of declaration. Strings compare by bytes.
    Equal = "=",
    NotEqual = "<>",
    Less = "<",
    LessEqual = "<=",
    Greater = ">",
    GreaterEqual = ">=",
    /// gives -1, 0 or 1. NaN equals itself and is below every other float.
    Compare = "compare",
    /// is not negative and agrees with `compare`. Back ends may differ on it.
    Hash = "Private.hash",
    Lift = "lift",
    Ref = "ref",
    Deref = "!",
    Assign = ":=",
    /// is a `failure` on a negative length.
    ArrayMake = "Array.make",
    ArrayLength = "Array.length",
    ArrayGet = "Array.get",
    ArraySet = "Array.set",
    StringLength = "String.length",
    StringGet = "String.get",
    StringAppend = "^",
    /// takes a start and a length. It is a `failure` if that would split a character.
    StringSub = "String.sub",
    /// copies, and is a `failure` unless the bytes are UTF-8.
    BytesToString = "Bytes.to_string",
    BytesOfString = "Bytes.of_string",
    /// is a `failure` on a negative length.
    BytesMake = "Bytes.make",
    BytesLength = "Bytes.length",
    BytesGet = "Bytes.get",
    BytesSet = "Bytes.set",
    BytesGetUint8 = "Bytes.get_uint8",
    /// stores the low 8 bits.
    BytesSetUint8 = "Bytes.set_uint8",
    CharCode = "Char.code",
    /// takes the low 8 bits.
    CharOfByte = "Private.char_of_byte",
    StringOfInt = "string_of_int",
    StringOfFloat = "string_of_float",
    IntOfStringOpt = "int_of_string_opt",
    FloatOfStringOpt = "float_of_string_opt",
    Failwith = "failwith",
    /// stops with `index-out-of-bounds`, given the index and the length.
    OutOfBounds = "Private.out_of_bounds",
    Print = "print_string",
    PrintError = "prerr_string",
    /// holds the bytes of an unfinished character back, like the next.
    PrintByte = "print_char",
    PrintErrorByte = "prerr_char",
    WithLocus = "with_locus",
    Genlet = "genlet",
    WithLocusRec = "with_locus_rec",
    Genrec = "genrec",
}
