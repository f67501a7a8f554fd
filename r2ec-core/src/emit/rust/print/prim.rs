//! The primitives.
//!
//! ```text
//! a lsr 3                   (a as u64).wrapping_shr(3) as i64       from the table of primitives
//! a < b, of tuples          rt::difference(&a, &b) < 0.0
//! !cell                     cell, *cell or cell.get()               as the cell is held
//! ```

use super::body::FunctionWriter;
use super::code::{ExprEffect, Precedence, RustExpr, ValueCategory, list};
use crate::emit::rust::escape::Ownership;
use crate::emit::rust::ir::{AnfOp, Atom, Local};
use crate::emit::rust::types::{MonoKind, MonoType};
use crate::prim::{
    Buffer, Float32Op, Math1, NumberKind, Prim, RustOperator, RustSpelling, RustSyntax,
    any_scalar_prim,
};
use crate::types::Base;

fn method(receiver: &RustExpr, name: &str, args: impl IntoIterator<Item = String>) -> RustExpr {
    RustExpr::tight(format!("{}.{name}({})", receiver.receiver(), list(args)))
}

fn function(path: &str, args: impl IntoIterator<Item = String>) -> RustExpr {
    RustExpr::tight(format!("{path}({})", list(args)))
}

/// The value of a literal that fits any integer type.
fn small(code: &RustExpr) -> Option<u16> {
    code.text
        .parse()
        .ok()
        .filter(|_| matches!(code.form, ValueCategory::Number(_)))
}

fn index(code: &RustExpr) -> String {
    small(code).map_or_else(
        || format!("rt::at({})", code.argument()),
        |index| index.to_string(),
    )
}

fn shift(value: &RustExpr, name: &str, count: &RustExpr) -> RustExpr {
    method(
        value,
        name,
        [small(count).map_or_else(|| count.cast("u32").text, |count| count.to_string())],
    )
}

fn precedence(operator: RustOperator) -> Precedence {
    match operator {
        RustOperator::Add | RustOperator::Sub => Precedence::Sum,
        RustOperator::Mul | RustOperator::Div => Precedence::Product,
        RustOperator::BitAnd => Precedence::BitAnd,
        RustOperator::BitOr => Precedence::BitOr,
        RustOperator::BitXor => Precedence::BitXor,
    }
}

/// `helper(path, operands)`
fn applied(helper: &str, path: &str, operands: &[RustExpr]) -> RustExpr {
    // The helpers take floats of either size, so the first operand must say which.
    let rest = operands[1..].iter().map(RustExpr::argument);
    function(
        helper,
        [path.into(), operands[0].value()].into_iter().chain(rest),
    )
}

/// A call that LLVM cannot see through.
fn opaque(path: &str, operands: &[RustExpr]) -> RustExpr {
    applied(&format!("rt::opaque{}", operands.len()), path, operands)
}

/// A function of scalars. If `exact_nan`, a NaN that it makes has the sign that the processor
/// gives.
fn scalar(prim: Prim, operands: &[RustExpr], exact_nan: bool) -> RustExpr {
    // A NaN that changes size becomes quiet, unless LLVM finds that two such changes cancel.
    if exact_nan
        && let Prim::Convert(
            NumberKind::Float | NumberKind::Float32,
            to @ (NumberKind::Float | NumberKind::Float32),
        ) = prim
    {
        return applied(
            "rt::exact_resize",
            &format!("|x| x as {}", to.rust_type()),
            operands,
        );
    }
    let RustSpelling {
        operand_cast,
        syntax,
        result_cast,
    } = prim.rust_spelling().expect("scalar rows have spellings");
    let (first, rest) = (
        &operand_cast.map_or_else(|| operands[0].clone(), |ty| operands[0].cast(ty)),
        &operands[1..],
    );
    let all = || [std::slice::from_ref(first), rest].concat();
    let whole = match syntax {
        RustSyntax::Operand => first.clone(),
        RustSyntax::Negate => RustExpr::new(Precedence::Unary, format!("-{}", first.receiver())),
        RustSyntax::Not => first.not(),
        RustSyntax::Infix(operator) if exact_nan => {
            applied("rt::exact_nan", operator.path(), &all())
        }
        RustSyntax::Infix(operator) => {
            first.binary(operator.symbol(), precedence(operator), &rest[0])
        }
        RustSyntax::Method(name) => method(first, name, rest.iter().map(RustExpr::argument)),
        RustSyntax::Shift(name) => shift(first, name, &rest[0]),
        // Of the exact functions, only `sqrt` makes a NaN out of a number.
        RustSyntax::Function(path)
            if exact_nan
                && matches!(
                    prim,
                    Prim::Math1(Math1::Sqrt) | Prim::Float32(Float32Op::Sqrt)
                ) =>
        {
            opaque(path, &all())
        }
        RustSyntax::Function(path) => function(path, all().iter().map(RustExpr::argument)),
        RustSyntax::LibmFunction(path) => opaque(path, &all()),
    };
    result_cast.map_or_else(|| whole.clone(), |ty| whole.cast(ty))
}

impl FunctionWriter<'_> {
    pub fn prim(&mut self, prim: Prim, atoms: &[Atom], target: Local) -> RustExpr {
        let ownership = atoms[0]
            .var()
            .map_or(Ownership::Value, |var| self.printer.ownerships.of(var));
        let ty = self.printer.program.type_of(&atoms[0]);
        let code = if prim == Prim::ArraySet && ownership != Ownership::Value {
            // Rust evaluates the right side of an assignment first.
            let limit = |index| {
                Some(if index == 1 {
                    ExprEffect::ReadsLocal
                } else {
                    ExprEffect::Any
                })
            };
            let parts = self.operands_within(atoms, limit);
            RustExpr::new(
                Precedence::Loose,
                format!(
                    "{}[{}] = {}",
                    parts[0].text,
                    index(&parts[1]),
                    parts[2].argument()
                ),
            )
        } else {
            self.combine(atoms, |this, operands| {
                this.applied_prim(prim, (ty, ownership), operands, target)
            })
        };
        if AnfOp::Prim(prim).is_harmless() {
            code
        } else {
            code.with(ExprEffect::Any)
        }
    }

    /// `ty` and `ownership` are those of the first operand.
    fn applied_prim(
        &self,
        prim: Prim,
        (ty, ownership): (MonoType, Ownership),
        operands: &[RustExpr],
        target: Local,
    ) -> RustExpr {
        let (first, last) = (&operands[0], &operands[operands.len() - 1]);
        let is_shared = ownership == Ownership::Value;
        let content = || match ownership {
            Ownership::Borrowed => RustExpr::new(Precedence::Unary, format!("*{}", first.text)),
            Ownership::Value | Ownership::Owned => RustExpr::tight(first.text.clone()),
        };
        // The helpers for `bytes` take them last, so that the other operands can still read them.
        let on_bytes = |helper: &str, args: &[String]| {
            let (suffix, borrow) = match ownership {
                Ownership::Value => ("_shared", "&"),
                Ownership::Owned if prim.effect().writes() => ("", "&mut "),
                Ownership::Owned => ("", "&"),
                Ownership::Borrowed => ("", ""),
            };
            let bytes = format!("{borrow}{}", first.receiver());
            function(
                &format!("rt::{helper}{suffix}"),
                args.iter().cloned().chain([bytes]),
            )
        };
        let sub_bytes = || on_bytes("sub", &[operands[1].argument(), last.argument()]);
        match prim {
            any_scalar_prim!() => scalar(prim, operands, self.printer.exact_nans[target.0]),

            Prim::Equal => self.relation("==", ty, operands),
            Prim::NotEqual => self.relation("!=", ty, operands),
            Prim::Less => self.relation("<", ty, operands),
            Prim::LessEqual => self.relation("<=", ty, operands),
            Prim::Greater => self.relation(">", ty, operands),
            Prim::GreaterEqual => self.relation(">=", ty, operands),
            Prim::Compare if ty == MonoType::STRING => {
                function("str::cmp", [first.lent(), last.lent()]).cast("i64")
            }
            Prim::Compare => self.of_data("rt::compare", ty, operands),
            Prim::Hash => self.of_data("rt::hash", ty, operands),

            // The caller puts a new cell in an `Rc` if it needs one.
            Prim::Ref => first.owned(),
            Prim::Deref if is_shared => method(first, "get", []).with(ExprEffect::Any),
            Prim::Deref => self
                .place(content(), self.ty(target))
                .with(ExprEffect::ReadsLocal),
            Prim::Assign if is_shared => method(first, "set", [last.argument()]),
            // Rust warns of `x = x`.
            Prim::Assign if last.text == content().text => RustExpr::new(
                Precedence::Loose,
                format!("{} = {}.clone()", last.text, last.receiver()),
            ),
            Prim::Assign => RustExpr::new(
                Precedence::Loose,
                format!("{} = {}", content().text, last.argument()),
            ),

            Prim::ArrayMake => function("rt::make", [first.argument(), last.value()]),
            // It borrows the array, so it must not move past a loan of it for writing.
            Prim::ArrayLength => method(first, "len", []).cast("i64").with(ExprEffect::Any),
            Prim::ArrayGet if is_shared => method(first, "get", [index(last)]),
            Prim::ArrayGet => self.place(
                RustExpr::tight(format!("{}[{}]", first.text, index(last))),
                self.ty(target),
            ),
            Prim::ArraySet => method(first, "set", [index(&operands[1]), last.argument()]),

            // It reads the array, so it must not move past a write to it.
            Prim::IarrayOfArray => function("rt::Iarray::new", [method(first, "to_vec", []).text])
                .with(ExprEffect::Any),
            Prim::IarrayGet => self.place(
                RustExpr::tight(format!("{}[{}]", first.receiver(), index(last))),
                self.ty(target),
            ),

            Prim::Load(buffer, format, order) => {
                let bytes = match buffer {
                    Buffer::Bytes => on_bytes("load", &[last.argument()]),
                    Buffer::String => function(
                        "rt::load",
                        [last.argument(), method(first, "as_bytes", []).text],
                    ),
                };
                let decode = format!("{}::from_{}_bytes", format.rust_type(), order.suffix());
                match (
                    function(&decode, [bytes.text]),
                    self.printer.decls.name(self.ty(target)),
                ) {
                    (number, wanted) if wanted == format.rust_type() => number,
                    (number, wanted) => number.cast(&wanted),
                }
            }
            Prim::Store(format, order) => {
                let number = if format.base() == Base::Int {
                    last.cast(format.rust_type())
                } else {
                    last.clone()
                };
                let bytes = method(&number, &format!("to_{}_bytes", order.suffix()), []);
                on_bytes("store", &[operands[1].argument(), bytes.text])
            }

            Prim::StringLength | Prim::IarrayLength => method(first, "len", []).cast("i64"),
            Prim::StringGet => {
                RustExpr::tight(format!("{}.as_bytes()[{}]", first.receiver(), index(last)))
            }
            Prim::StringAppend => function("rt::append", [first.lent(), last.lent()]),
            Prim::StringSub => function(
                "rt::substring",
                [first.lent(), operands[1].argument(), last.argument()],
            ),
            Prim::StringStartsWith => function("rt::starts_with", [first.lent(), last.lent()]),
            Prim::StringEndsWith => function("rt::ends_with", [first.lent(), last.lent()]),
            Prim::BytesSub => sub_bytes(),
            Prim::BytesSubString => function("rt::decode", [sub_bytes().text]),
            Prim::BytesToString => function("rt::decode", [method(first, "to_vec", []).text]),
            Prim::BytesOfString => {
                RustExpr::tight(format!("{}.as_bytes().to_vec()", first.receiver()))
            }

            Prim::StringOfInt => function("rt::text", [method(first, "to_string", []).borrowed()]),
            Prim::StringOfFloat => function(
                "rt::text",
                [function("rt::string_of_float", [first.argument()]).borrowed()],
            ),
            Prim::StringOfFloat32 => function(
                "rt::text",
                [function("rt::string_of_float32", [first.argument()]).borrowed()],
            ),
            Prim::Float32OfStringOpt => function("rt::float32_of_string", [first.lent()]),
            Prim::IntOfStringOpt => function("rt::int_of_string", [first.lent()]),
            Prim::FloatOfStringOpt => function("rt::float_of_string", [first.lent()]),

            Prim::Failwith => self.fail(target, "fail", first.lent()),
            Prim::OutOfBounds => self.fail(
                target,
                "out_of_bounds",
                list([first.argument(), last.argument()]),
            ),

            Prim::Print => function("::std::print!", ["\"{}\"".into(), first.lent()]),
            Prim::PrintError => function("::std::eprint!", ["\"{}\"".into(), first.lent()]),
            Prim::PrintByte => {
                function("rt::put", ["::std::io::stdout()".into(), first.argument()])
            }
            Prim::PrintErrorByte => {
                function("rt::put", ["::std::io::stderr()".into(), first.argument()])
            }

            Prim::BytesMake
            | Prim::BytesLength
            | Prim::BytesGet
            | Prim::BytesSet
            | Prim::BytesGetUint8
            | Prim::BytesSetUint8
            | Prim::Packed(..) => unreachable!("lowering turns these into operations on arrays"),
            Prim::Lift | Prim::WithLocus | Prim::Genlet | Prim::WithLocusRec | Prim::Genrec => {
                unreachable!("lowering refuses code that builds code")
            }
        }
    }

    /// A comparison of two values of type `ty` by a Rust operator.
    fn relation(&self, operator: &str, ty: MonoType, operands: &[RustExpr]) -> RustExpr {
        let (a, b) = (&operands[0], &operands[1]);
        match self.printer.program.types.kind(ty) {
            kind if kind.is_scalar() => a.binary(operator, Precedence::Compare, b),
            MonoKind::String => RustExpr::new(
                Precedence::Compare,
                format!("{} {operator} {}", a.lent(), b.lent()),
            ),
            // The difference is a float so that it can be NaN, which leaves the values unordered.
            _ => {
                let difference = self.of_data("rt::difference", ty, operands);
                RustExpr::new(
                    Precedence::Compare,
                    format!("{} {operator} 0.0", difference.text),
                )
            }
        }
    }

    /// A call of a helper that takes values of type `ty` through `rt::Data`.
    fn of_data(&self, path: &str, ty: MonoType, operands: &[RustExpr]) -> RustExpr {
        self.printer.compares(ty);
        let lend = |code: &RustExpr| {
            if code.is_lent() {
                code.owned().borrowed()
            } else {
                code.borrowed()
            }
        };
        function(path, operands.iter().map(lend))
    }
}
