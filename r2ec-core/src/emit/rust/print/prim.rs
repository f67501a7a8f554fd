//! The primitives. Integers use `wrapping_*` methods, which also keeps rustc's lints on constants quiet.

use super::body::FunctionWriter;
use super::code::{ExprEffect, Precedence, RustExpr, ValueCategory, list};
use crate::emit::rust::escape::Ownership;
use crate::emit::rust::ir::{AnfOp, Atom, Local};
use crate::emit::rust::types::{MonoKind, MonoType};
use crate::prim::{Math1, Math2, Prim};

fn method(receiver: &RustExpr, name: &str, args: impl IntoIterator<Item = String>) -> RustExpr {
    RustExpr::tight(format!("{}.{name}({})", receiver.receiver(), list(args)))
}

fn function(path: &str, args: impl IntoIterator<Item = String>) -> RustExpr {
    RustExpr::tight(format!("{path}({})", list(args)))
}

/// The value of a literal that fits any integer type.
fn small(code: &RustExpr) -> Option<u16> {
    code.text.parse().ok().filter(|_| matches!(code.form, ValueCategory::Number(_)))
}

fn index(code: &RustExpr) -> String {
    small(code).map_or_else(|| format!("rt::at({})", code.argument()), |index| index.to_string())
}

fn shift(value: &RustExpr, name: &str, count: &RustExpr) -> RustExpr {
    method(value, name, [small(count).map_or_else(|| count.cast("u32").text, |count| count.to_string())])
}

fn relation(prim: Prim) -> Option<&'static str> {
    Some(match prim {
        Prim::Equal => "==",
        Prim::NotEqual => "!=",
        Prim::Less => "<",
        Prim::LessEqual => "<=",
        Prim::Greater => ">",
        Prim::GreaterEqual => ">=",
        _ => return None,
    })
}

/// `helper(path, operands)`
fn applied(helper: &str, path: &str, operands: &[RustExpr]) -> RustExpr {
    function(helper, [path.into()].into_iter().chain(operands.iter().map(RustExpr::argument)))
}

/// Arithmetic whose NaNs have the sign that the processor gives them.
fn with_exact_nan(prim: Prim, operands: &[RustExpr]) -> Option<RustExpr> {
    let path = match prim {
        Prim::FloatAdd => "::std::ops::Add::add",
        Prim::FloatSub => "::std::ops::Sub::sub",
        Prim::FloatMul => "::std::ops::Mul::mul",
        Prim::FloatDiv => "::std::ops::Div::div",
        Prim::Math1(math @ Math1::Sqrt) => return Some(applied("rt::opaque1", math.rust_path(), operands)),
        _ => return None,
    };
    Some(applied("rt::exact_nan", path, operands))
}

/// The primitives on numbers, truth values and strings.
fn scalar(prim: Prim, operands: &[RustExpr]) -> Option<RustExpr> {
    let (a, b) = (operands.first()?, operands.last()?);
    let arguments = || operands.iter().map(RustExpr::argument);
    Some(match prim {
        Prim::Add => method(a, "wrapping_add", [b.argument()]),
        Prim::Sub => method(a, "wrapping_sub", [b.argument()]),
        Prim::Mul => method(a, "wrapping_mul", [b.argument()]),
        Prim::Div => method(a, "wrapping_div", [b.argument()]),
        Prim::Mod => method(a, "wrapping_rem", [b.argument()]),
        Prim::Neg => method(a, "wrapping_neg", []),
        Prim::Land => a.binary("&", Precedence::BitAnd, b),
        Prim::Lor => a.binary("|", Precedence::BitOr, b),
        Prim::Lxor => a.binary("^", Precedence::BitXor, b),
        Prim::Lsl => shift(a, "wrapping_shl", b),
        Prim::Lsr => shift(&a.cast("u64"), "wrapping_shr", b).cast("i64"),
        Prim::Asr => shift(a, "wrapping_shr", b),
        Prim::FloatAdd => a.binary("+", Precedence::Sum, b),
        Prim::FloatSub => a.binary("-", Precedence::Sum, b),
        Prim::FloatMul => a.binary("*", Precedence::Product, b),
        Prim::FloatDiv => a.binary("/", Precedence::Product, b),
        Prim::FloatNeg => RustExpr::new(Precedence::Unary, format!("-{}", a.receiver())),
        // IEEE 754 fixes the results of these, so LLVM may do as it likes with them.
        Prim::Math1(math @ (Math1::Sqrt | Math1::Abs | Math1::Floor | Math1::Ceil | Math1::Trunc | Math1::Round)) => {
            function(math.rust_path(), arguments())
        }
        Prim::Math2(math @ Math2::Copysign) => function(math.rust_path(), arguments()),
        Prim::Math1(math) => applied("rt::opaque1", math.rust_path(), operands),
        Prim::Math2(math) => applied("rt::opaque2", math.rust_path(), operands),
        Prim::FloatOfInt => a.cast("f64"),
        Prim::IntOfFloat | Prim::CharCode => a.cast("i64"),
        Prim::CharOfByte => a.cast("u8"),
        Prim::Not => a.not(),
        Prim::StringLength => method(a, "len", []).cast("i64"),
        Prim::StringGet => RustExpr::tight(format!("{}.as_bytes()[{}]", a.receiver(), index(b))),
        Prim::StringAppend => function("rt::append", [a.str(), b.str()]),
        Prim::StringSub => function("rt::substring", [a.str(), operands[1].argument(), b.argument()]),
        Prim::BytesOfString => RustExpr::tight(format!("{}.as_bytes().to_vec()", a.receiver())),
        Prim::StringOfInt => function("rt::text", [method(a, "to_string", []).borrowed()]),
        Prim::StringOfFloat => function("rt::text", [function("rt::string_of_float", arguments()).borrowed()]),
        Prim::IntOfStringOpt => function("rt::int_of_string", [a.str()]),
        Prim::FloatOfStringOpt => function("rt::float_of_string", [a.str()]),
        Prim::Print => function("::std::print!", ["\"{}\"".into(), a.str()]),
        Prim::PrintError => function("::std::eprint!", ["\"{}\"".into(), a.str()]),
        Prim::PrintByte => function("rt::put", ["::std::io::stdout()".into(), a.argument()]),
        Prim::PrintErrorByte => function("rt::put", ["::std::io::stderr()".into(), a.argument()]),
        _ => return None,
    })
}

impl FunctionWriter<'_> {
    pub fn prim(&mut self, prim: Prim, atoms: &[Atom], target: Local) -> RustExpr {
        let ownership = atoms[0].var().map_or(Ownership::Value, |var| self.printer.ownerships.of(var));
        let first = self.printer.program.type_of(&atoms[0]);
        let code = if prim == Prim::ArraySet && ownership != Ownership::Value {
            // Rust evaluates the right side of an assignment first.
            let limit = |index| Some(if index == 1 { ExprEffect::ReadsLocal } else { ExprEffect::Any });
            let parts = self.operands_within(atoms, limit);
            RustExpr::new(
                Precedence::Loose,
                format!("{}[{}] = {}", parts[0].text, index(&parts[1]), parts[2].argument()),
            )
        } else {
            self.combine(atoms, |this, operands| {
                let exact = this.printer.exact_nans[target.0].then(|| with_exact_nan(prim, operands)).flatten();
                let code = exact.or_else(|| scalar(prim, operands)).or_else(|| this.comparison(prim, first, operands));
                code.unwrap_or_else(|| this.stateful(prim, ownership, operands, target))
            })
        };
        if AnfOp::Prim(prim).is_harmless() { code } else { code.with(ExprEffect::Any) }
    }

    fn comparison(&self, prim: Prim, ty: MonoType, operands: &[RustExpr]) -> Option<RustExpr> {
        let (a, b) = (operands.first()?, operands.last()?);
        let data = |path| {
            self.printer.compares(ty);
            let lend = |code: &RustExpr| {
                if code.form == ValueCategory::Str { code.owned().borrowed() } else { code.borrowed() }
            };
            function(path, operands.iter().map(lend))
        };
        Some(match (prim, self.printer.program.types.kind(ty)) {
            (Prim::Hash, _) => data("rt::hash"),
            (Prim::Compare, MonoKind::String) => function("str::cmp", [a.str(), b.str()]).cast("i64"),
            (Prim::Compare, _) => data("rt::compare"),
            (_, MonoKind::Unit | MonoKind::Bool | MonoKind::Int | MonoKind::Float | MonoKind::Char) => {
                a.binary(relation(prim)?, Precedence::Compare, b)
            }
            (_, MonoKind::String) => {
                RustExpr::new(Precedence::Compare, format!("{} {} {}", a.str(), relation(prim)?, b.str()))
            }
            _ => {
                let relation = relation(prim)?;
                RustExpr::new(Precedence::Compare, format!("{} {relation} 0.0", data("rt::difference").text))
            }
        })
    }

    /// The primitives that fail, and those on a cell that is held as `ownership` says.
    fn stateful(&self, prim: Prim, ownership: Ownership, operands: &[RustExpr], target: Local) -> RustExpr {
        let (cell, last) = (&operands[0], &operands[operands.len() - 1]);
        let arguments = || operands.iter().map(RustExpr::argument);
        let content = || match ownership {
            Ownership::Borrowed => RustExpr::new(Precedence::Unary, format!("*{}", cell.text)),
            _ => RustExpr::tight(cell.text.clone()),
        };
        let code = match (prim, ownership) {
            (Prim::Ref, _) => return cell.owned(),
            (Prim::Deref, Ownership::Value) => method(cell, "get", []),
            (Prim::Deref, _) => return self.place(content(), self.ty(target)).with(ExprEffect::ReadsLocal),
            (Prim::Assign, Ownership::Value) => method(cell, "set", [last.argument()]),
            // Rust warns of `x = x`.
            (Prim::Assign, _) if last.text == content().text => {
                RustExpr::new(Precedence::Loose, format!("{} = {}.clone()", last.text, last.receiver()))
            }
            (Prim::Assign, _) => RustExpr::new(Precedence::Loose, format!("{} = {}", content().text, last.argument())),
            (Prim::ArrayMake, _) => function("rt::make", [cell.argument(), last.value()]),
            (Prim::ArrayLength, _) => method(cell, "len", []).cast("i64"),
            (Prim::ArrayGet, Ownership::Value) => method(cell, "get", [index(last)]),
            (Prim::ArrayGet, _) => {
                self.place(RustExpr::tight(format!("{}[{}]", cell.text, index(last))), self.ty(target))
            }
            (Prim::ArraySet, _) => method(cell, "set", [index(&operands[1]), last.argument()]),
            (Prim::BytesToString, _) => function("rt::decode", [method(cell, "to_vec", []).text]),
            (Prim::Failwith, _) => self.fail(target, "fail", cell.str()),
            _ => self.fail(target, "out_of_bounds", list(arguments())),
        };
        code.with(ExprEffect::Any)
    }
}
