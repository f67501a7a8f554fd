//! The table of primitives.
//!
//! A row gives the variant of `Prim`, its name in programs, its type and its [`Effect`]. The
//! parameters in parentheses are those that it waits for, so they give its arity. `where` restricts
//! what its type variables may stand for. `signature.rs` has the notation for types.
//!
//! The row of a function of scalars goes on to give its meaning, which the reference interpreter
//! runs, and its [`RustSpelling`], which the Rust emitter prints.

use super::define::{common_columns, float_functions, primitives};
use super::scalar::{divisor, scalar};
use super::signature::{classifier, curried, forall, generalise, scope, ty};
use super::spelling::RustSyntax::{Infix, Method, Negate, Not, Operand, Shift};
use super::{Buffer, ByteOrder, Float32Op, IntOp, NumberFormat, NumberKind, PackedOp, family};
use super::{Effect, RustOperator, RustSpelling, RustSyntax, Scalar, ScalarError};
use crate::literal::IntKind;
use crate::types::{
    Base, Classifier, LocusKind, PackedKind, Restriction, Scheme, ScopeId, Type, TypeKind, TypeVar,
};

primitives! {
    scalar {
        // Integers wrap. Spelling that out also keeps rustc's lints on constants quiet.
        Add = "+": (int, int) -> int, Pure, |a, b| a.wrapping_add(b), Method("wrapping_add");
        Sub = "-": (int, int) -> int, Pure, |a, b| a.wrapping_sub(b), Method("wrapping_sub");
        Mul = "*": (int, int) -> int, Pure, |a, b| a.wrapping_mul(b), Method("wrapping_mul");
        /// It rounds toward zero.
        Div = "/": (int, int) -> int, MayFail,
            |a, b| a.wrapping_div(divisor(b)?), Method("wrapping_div");
        /// The result has the sign of the dividend.
        Mod = "mod": (int, int) -> int, MayFail,
            |a, b| a.wrapping_rem(divisor(b)?), Method("wrapping_rem");
        Neg = "~-": (int) -> int, Pure, |a| a.wrapping_neg(), Method("wrapping_neg");

        Land = "land": (int, int) -> int, Pure, |a, b| a & b, Infix(RustOperator::BitAnd);
        Lor = "lor": (int, int) -> int, Pure, |a, b| a | b, Infix(RustOperator::BitOr);
        Lxor = "lxor": (int, int) -> int, Pure, |a, b| a ^ b, Infix(RustOperator::BitXor);
        Lsl = "lsl": (int, int) -> int, Pure, |a, b| a << (b & 63), Shift("wrapping_shl");
        Lsr = "lsr": (int, int) -> int, Pure,
            |a, b| (a.cast_unsigned() >> (b & 63)).cast_signed(),
            Shift("wrapping_shr").operand_as("u64").result_as("i64");
        Asr = "asr": (int, int) -> int, Pure, |a, b| a >> (b & 63), Shift("wrapping_shr");
        RotateLeft = "Int.rotate_left": (int, int) -> int, Pure,
            |a, b| a.rotate_left(b as u32), Shift("rotate_left");
        RotateRight = "Int.rotate_right": (int, int) -> int, Pure,
            |a, b| a.rotate_right(b as u32), Shift("rotate_right");
        Popcount = "Int.popcount": (int) -> int, Pure,
            |a| a.count_ones().into(), Method("count_ones").result_as("i64");
        LeadingZeros = "Int.leading_zeros": (int) -> int, Pure,
            |a| a.leading_zeros().into(), Method("leading_zeros").result_as("i64");
        TrailingZeros = "Int.trailing_zeros": (int) -> int, Pure,
            |a| a.trailing_zeros().into(), Method("trailing_zeros").result_as("i64");
        SwapBytes = "Int.swap_bytes": (int) -> int, Pure, |a| a.swap_bytes(), Method("swap_bytes");

        FloatAdd = "+.": (float, float) -> float, Pure, |a, b| a + b, Infix(RustOperator::Add);
        FloatSub = "-.": (float, float) -> float, Pure, |a, b| a - b, Infix(RustOperator::Sub);
        FloatMul = "*.": (float, float) -> float, Pure, |a, b| a * b, Infix(RustOperator::Mul);
        FloatDiv = "/.": (float, float) -> float, Pure, |a, b| a / b, Infix(RustOperator::Div);
        FloatNeg = "~-.": (float) -> float, Pure, |a| -a, Negate;

        Not = "not": (bool) -> bool, Pure, |a| !a, Not;

        FloatOfInt = "float_of_int": (int) -> float, Pure, |a| a as f64, Operand.result_as("f64");
        /// It saturates, and NaN gives 0.
        IntOfFloat = "int_of_float": (float) -> int, Pure, |a| a as i64, Operand.result_as("i64");
        FloatOfBits = "Float.of_bits": (int) -> float, Pure,
            |a| f64::from_bits(a.cast_unsigned()),
            RustSyntax::Function("f64::from_bits").operand_as("u64");
        FloatToBits = "Float.to_bits": (float) -> int, Pure,
            |a| a.to_bits().cast_signed(), Method("to_bits").result_as("i64");
        CharCode = "Char.code": (char) -> int, Pure, |a| a.into(), Operand.result_as("i64");
        /// It takes the low 8 bits.
        CharOfByte = "Private.char_of_byte": (int) -> char, Pure,
            |a| a as u8, Operand.result_as("u8");
    }

    other {
        /// This and the five relations below go through their operands from left to right, and
        /// stop at the first difference. A NaN met on the way makes `<>` true and the others false.
        /// Constructors without fields come before those with fields, each kind in order of
        /// declaration. Strings compare by bytes, and unsigned integers as such. Of two immutable
        /// arrays, the shorter comes first, and only those of one length compare by elements.
        Equal = "=": ('a, 'a) -> bool where Data, Pure;
        NotEqual = "<>": ('a, 'a) -> bool where Data, Pure;
        Less = "<": ('a, 'a) -> bool where Data, Pure;
        LessEqual = "<=": ('a, 'a) -> bool where Data, Pure;
        Greater = ">": ('a, 'a) -> bool where Data, Pure;
        GreaterEqual = ">=": ('a, 'a) -> bool where Data, Pure;
        /// It gives -1, 0 or 1. NaN equals itself and is below every other float.
        Compare = "compare": ('a, 'a) -> int where Data, Pure;
        /// The result is not negative and agrees with `compare`. Back ends may differ on it.
        Hash = "Private.hash": ('a) -> int where Data, Pure;

        Ref = "ref": ('a) -> ref<'a>, Allocates;
        Deref = "!": (ref<'a>) -> 'a, Reads;
        Assign = ":=": (ref<'a>, 'a) -> unit, Writes;

        /// A negative length is a `failure`.
        ArrayMake = "Array.make": (int, 'a) -> array<'a>, AllocatesOrFails;
        ArrayLength = "Array.length": (array<'a>) -> int, Pure;
        ArrayGet = "Array.get": (array<'a>, int) -> 'a, ReadsOrFails;
        ArraySet = "Array.set": (array<'a>, int, 'a) -> unit, WritesOrFails;

        /// It copies the elements.
        IarrayOfArray = "Iarray.of_array": (array<'a>) -> iarray<'a>, Reads;
        IarrayLength = "Iarray.length": (iarray<'a>) -> int, Pure;
        IarrayGet = "Iarray.get": (iarray<'a>, int) -> 'a, MayFail;

        StringLength = "String.length": (string) -> int, Pure;
        StringGet = "String.get": (string, int) -> char, MayFail;
        StringAppend = "^": (string, string) -> string, Pure;
        /// It takes a start and a length. Splitting a character is a `failure`.
        StringSub = "String.sub": (string, int, int) -> string, MayFail;
        /// This and the next take the part first, and then the whole text.
        StringStartsWith = "String.starts_with": (string, string) -> bool, Pure;
        StringEndsWith = "String.ends_with": (string, string) -> bool, Pure;

        /// It copies the bytes. Unless they are UTF-8, it is a `failure`.
        BytesToString = "Bytes.to_string": (bytes) -> string, ReadsOrFails;
        BytesOfString = "Bytes.of_string": (string) -> bytes, Allocates;
        /// A negative length is a `failure`.
        BytesMake = "Bytes.make": (int, char) -> bytes, AllocatesOrFails;
        /// This and the next take a start and a length. `machine::sub_range` gives their fault.
        BytesSub = "Bytes.sub": (bytes, int, int) -> bytes, AllocatesOrFails;
        /// Unless the bytes in the range are UTF-8, it is a `failure`.
        BytesSubString = "Bytes.sub_string": (bytes, int, int) -> string, ReadsOrFails;
        BytesLength = "Bytes.length": (bytes) -> int, Pure;
        BytesGet = "Bytes.get": (bytes, int) -> char, ReadsOrFails;
        BytesSet = "Bytes.set": (bytes, int, char) -> unit, WritesOrFails;
        BytesGetUint8 = "Bytes.get_uint8": (bytes, int) -> int, ReadsOrFails;
        /// It stores the low 8 bits.
        BytesSetUint8 = "Bytes.set_uint8": (bytes, int, int) -> unit, WritesOrFails;

        StringOfInt = "string_of_int": (int) -> string, Pure;
        StringOfFloat = "string_of_float": (float) -> string, Pure;
        IntOfStringOpt = "int_of_string_opt": (string) -> option<int>, Pure;
        FloatOfStringOpt = "float_of_string_opt": (string) -> option<float>, Pure;
        StringOfFloat32 = "Float32.to_string": (float32) -> string, Pure;
        Float32OfStringOpt = "Float32.of_string_opt": (string) -> option<float32>, Pure;

        Failwith = "failwith": (string) -> 'a, AlwaysFails;
        /// It stops with `index-out-of-bounds`, given the index and the length.
        OutOfBounds = "Private.out_of_bounds": (int, int) -> 'a, AlwaysFails;

        Print = "print_string": (string) -> unit, Prints;
        PrintError = "prerr_string": (string) -> unit, Prints;
        /// This and the next hold back the bytes of an unfinished character.
        PrintByte = "print_char": (char) -> unit, Prints;
        PrintErrorByte = "prerr_char": (char) -> unit, Prints;

        Lift = "lift": ('a) -> code<'a, !> where Data, Stages;
        /// The scope `h` stands for the bindings that the locus will hold. The callback is
        /// polymorphic in it, so code that uses them cannot leave the call. A closure can keep the
        /// locus, but can do nothing with what it inserts.
        WithLocus = "with_locus":
            [g :> !] (([h :> g] locus<h> -> code<'a, h>)) -> code<'a, g>, Stages;
        /// One scope stands for a whole run of `let`s, and generic code can insert at a type that
        /// the locus cannot see. Either way an inserted cell or function could be given code from
        /// further in, so its type may have no classifier.
        Genlet = "genlet":
            [h :> !] (locus<h>, code<'a, h>) -> code<'a, h> where Unclassified, Stages;
        WithLocusRec = "with_locus_rec":
            [g :> !] (([h :> g] locus_rec<h> -> code<'a, h>)) -> code<'a, g>, Stages;
        Genrec = "genrec":
            [h :> !] (locus_rec<h>, (code<('a -> 'b), h> -> code<('a -> 'b), h>))
            -> code<('a -> 'b), h>, Stages;
    }
}

// Every back end gets these from Rust's `f64`, so they agree to the bit. IEEE 754 fixes the result
// of each `Function`, and leaves that of each `LibmFunction` to the maths library.

float_functions! {
    /// The pure functions of type `float -> float`.
    Math1(x) {
        Sqrt = "sqrt": Function(f64::sqrt);
        Abs = "abs_float": Function(f64::abs);
        Floor = "floor": Function(f64::floor);
        Ceil = "ceil": Function(f64::ceil);
        Trunc = "Float.trunc": Function(f64::trunc);
        Round = "Float.round": Function(f64::round);
        Exp = "exp": LibmFunction(f64::exp);
        Expm1 = "expm1": LibmFunction(f64::exp_m1);
        Log = "log": LibmFunction(f64::ln);
        Log1p = "log1p": LibmFunction(f64::ln_1p);
        Log2 = "Float.log2": LibmFunction(f64::log2);
        Log10 = "log10": LibmFunction(f64::log10);
        Sin = "sin": LibmFunction(f64::sin);
        Cos = "cos": LibmFunction(f64::cos);
        Tan = "tan": LibmFunction(f64::tan);
        Asin = "asin": LibmFunction(f64::asin);
        Acos = "acos": LibmFunction(f64::acos);
        Atan = "atan": LibmFunction(f64::atan);
        Sinh = "sinh": LibmFunction(f64::sinh);
        Cosh = "cosh": LibmFunction(f64::cosh);
        Tanh = "tanh": LibmFunction(f64::tanh);
    }
}

float_functions! {
    /// The pure functions of type `float -> float -> float`.
    Math2(x, y) {
        Pow = "**": LibmFunction(f64::powf);
        Atan2 = "atan2": LibmFunction(f64::atan2);
        Hypot = "hypot": LibmFunction(f64::hypot);
        Copysign = "copysign": Function(f64::copysign);
        Rem = "mod_float": LibmFunction(::std::ops::Rem::rem);
    }
}
