//! The types of the primitives. The kernel takes them on trust.

use super::Prim;
use crate::types::{
    Base, Classifier, LocusKind, Restriction, Scheme, ScopeId, ScopeParam, Type, TypeKind, TypeParam, TypeVar,
};

const A: TypeVar = TypeVar(0);
const B: TypeVar = TypeVar(1);
const OUTER: ScopeId = ScopeId(0);
const INNER: ScopeId = ScopeId(1);

impl Prim {
    /// How many arguments it takes before it acts.
    pub fn arity(self) -> usize {
        use Prim::*;
        match self {
            Neg | FloatNeg | FloatOfInt | IntOfFloat | Not | Hash | Lift | Ref | Deref | ArrayLength | StringLength
            | BytesToString | BytesOfString | BytesLength | CharCode | CharOfByte | StringOfInt | StringOfFloat
            | IntOfStringOpt | FloatOfStringOpt | Failwith | Print | PrintError | PrintByte | PrintErrorByte
            | WithLocus | WithLocusRec | Math1(_) => 1,
            ArraySet | StringSub | BytesSet | BytesSetUint8 => 3,
            _ => 2,
        }
    }

    /// Its type.
    pub fn scheme(self) -> Scheme {
        use Prim::*;
        let [unit, bool, int, float, char, string, bytes] =
            &[Base::Unit, Base::Bool, Base::Int, Base::Float, Base::Char, Base::String, Base::Bytes].map(Type::base);
        let a = &Type::var(A);
        let (cell, array) = (&Type::new(TypeKind::Ref(a.clone())), &Type::new(TypeKind::Array(a.clone())));
        let ty = match self {
            Add | Sub | Mul | Div | Mod | Land | Lor | Lxor | Lsl | Lsr | Asr => arrows([int, int], int),
            Neg => arrows([int], int),
            FloatAdd | FloatSub | FloatMul | FloatDiv | Math2(_) => arrows([float, float], float),
            FloatNeg | Math1(_) => arrows([float], float),
            FloatOfInt => arrows([int], float),
            IntOfFloat => arrows([float], int),
            Not => arrows([bool], bool),
            Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual => arrows([a, a], bool),
            Compare => arrows([a, a], int),
            Hash => arrows([a], int),
            Lift => arrows([a], &Type::code(a.clone(), Classifier::Top)),
            Ref => arrows([a], cell),
            Deref => arrows([cell], a),
            Assign => arrows([cell, a], unit),
            ArrayMake => arrows([int, a], array),
            ArrayLength => arrows([array], int),
            ArrayGet => arrows([array, int], a),
            ArraySet => arrows([array, int, a], unit),
            StringLength => arrows([string], int),
            StringGet => arrows([string, int], char),
            StringAppend => arrows([string, string], string),
            StringSub => arrows([string, int, int], string),
            BytesToString => arrows([bytes], string),
            BytesOfString => arrows([string], bytes),
            BytesMake => arrows([int, char], bytes),
            BytesLength => arrows([bytes], int),
            BytesGet => arrows([bytes, int], char),
            BytesSet => arrows([bytes, int, char], unit),
            BytesGetUint8 => arrows([bytes, int], int),
            BytesSetUint8 => arrows([bytes, int, int], unit),
            CharCode => arrows([char], int),
            CharOfByte => arrows([int], char),
            StringOfInt => arrows([int], string),
            StringOfFloat => arrows([float], string),
            IntOfStringOpt => arrows([string], &Type::option(int.clone())),
            FloatOfStringOpt => arrows([string], &Type::option(float.clone())),
            Failwith => arrows([string], a),
            OutOfBounds => arrows([int, int], a),
            Print | PrintError => arrows([string], unit),
            PrintByte | PrintErrorByte => arrows([char], unit),
            WithLocus => with_locus(LocusKind::Let, a),
            WithLocusRec => with_locus(LocusKind::Rec, a),
            Genlet => {
                let code = &code(a, INNER);
                forall(INNER, Classifier::Top, &arrows([&locus(LocusKind::Let), code], code))
            }
            Genrec => {
                let code = &code(&arrows([a], &Type::var(B)), INNER);
                forall(INNER, Classifier::Top, &arrows([&locus(LocusKind::Rec), &arrows([code], code)], code))
            }
        };
        let restriction = match self {
            Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual | Compare | Hash | Lift => Restriction::Data,
            // One scope stands for a whole run of `let`s, and generic code can insert at a type that the locus
            // cannot see. Either way an inserted cell or function could be given code from further in.
            Genlet => Restriction::Unclassified,
            _ => Restriction::Any,
        };
        let vars = if self == Genrec { &[A, B][..] } else { &[A][..usize::from(ty.has_var())] };
        Scheme { params: vars.iter().map(|&var| TypeParam { var, restriction }).collect(), ty }
    }
}

fn arrows<const N: usize>(params: [&Type; N], result: &Type) -> Type {
    params.into_iter().rfold(result.clone(), |result, param| Type::fun(param.clone(), result))
}

fn code(body: &Type, scope: ScopeId) -> Type {
    Type::code(body.clone(), Classifier::Scope(scope))
}

fn locus(kind: LocusKind) -> Type {
    Type::new(TypeKind::Locus(kind, Classifier::Scope(INNER)))
}

fn forall(scope: ScopeId, bound: Classifier, body: &Type) -> Type {
    Type::forall(&[ScopeParam { scope, bound }], |_| Some(if scope == OUTER { "g" } else { "h" }.into()), body)
}

/// The inner scope stands for the bindings that the locus will hold. The callback is polymorphic in it, so
/// code that uses them cannot leave the call. A closure can keep the locus, but can do nothing with what it inserts.
fn with_locus(kind: LocusKind, result: &Type) -> Type {
    let callback = forall(INNER, Classifier::Scope(OUTER), &arrows([&locus(kind)], &code(result, INNER)));
    forall(OUTER, Classifier::Top, &arrows([&callback], &code(result, OUTER)))
}
