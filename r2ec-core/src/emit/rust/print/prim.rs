//! The primitives. Integers use `wrapping_*` methods, which also keeps rustc's lints on constants quiet.

use super::body::Body;
use super::code::{Code, Effect, Form, Prec, list};
use crate::emit::rust::escape::Mode;
use crate::emit::rust::ir::{Atom, Op, Var};
use crate::emit::rust::types::{Shape, Ty};
use crate::prim::{Math1, Math2, Prim};

fn method(receiver: &Code, name: &str, args: impl IntoIterator<Item = String>) -> Code {
    Code::tight(format!("{}.{name}({})", receiver.receiver(), list(args)))
}

fn function(path: &str, args: impl IntoIterator<Item = String>) -> Code {
    Code::tight(format!("{path}({})", list(args)))
}

/// The value of a literal that fits any integer type.
fn small(code: &Code) -> Option<u16> {
    code.text.parse().ok().filter(|_| matches!(code.form, Form::Number(_)))
}

fn index(code: &Code) -> String {
    small(code).map_or_else(|| format!("rt::at({})", code.argument()), |index| index.to_string())
}

fn shift(value: &Code, name: &str, count: &Code) -> Code {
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
fn applied(helper: &str, path: &str, operands: &[Code]) -> Code {
    function(helper, [path.into()].into_iter().chain(operands.iter().map(Code::argument)))
}

/// Arithmetic whose NaNs have the sign that the processor gives them.
fn with_exact_nan(prim: Prim, operands: &[Code]) -> Option<Code> {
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
fn scalar(prim: Prim, operands: &[Code]) -> Option<Code> {
    let (a, b) = (operands.first()?, operands.last()?);
    let arguments = || operands.iter().map(Code::argument);
    Some(match prim {
        Prim::Add => method(a, "wrapping_add", [b.argument()]),
        Prim::Sub => method(a, "wrapping_sub", [b.argument()]),
        Prim::Mul => method(a, "wrapping_mul", [b.argument()]),
        Prim::Div => method(a, "wrapping_div", [b.argument()]),
        Prim::Mod => method(a, "wrapping_rem", [b.argument()]),
        Prim::Neg => method(a, "wrapping_neg", []),
        Prim::Land => a.binary("&", Prec::BitAnd, b),
        Prim::Lor => a.binary("|", Prec::BitOr, b),
        Prim::Lxor => a.binary("^", Prec::BitXor, b),
        Prim::Lsl => shift(a, "wrapping_shl", b),
        Prim::Lsr => shift(&a.cast("u64"), "wrapping_shr", b).cast("i64"),
        Prim::Asr => shift(a, "wrapping_shr", b),
        Prim::FloatAdd => a.binary("+", Prec::Sum, b),
        Prim::FloatSub => a.binary("-", Prec::Sum, b),
        Prim::FloatMul => a.binary("*", Prec::Product, b),
        Prim::FloatDiv => a.binary("/", Prec::Product, b),
        Prim::FloatNeg => Code::new(Prec::Unary, format!("-{}", a.receiver())),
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
        Prim::StringGet => Code::tight(format!("{}.as_bytes()[{}]", a.receiver(), index(b))),
        Prim::StringAppend => function("rt::append", [a.str(), b.str()]),
        Prim::StringSub => function("rt::substring", [a.str(), operands[1].argument(), b.argument()]),
        Prim::BytesOfString => Code::tight(format!("{}.as_bytes().to_vec()", a.receiver())),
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

impl Body<'_> {
    pub fn prim(&mut self, prim: Prim, atoms: &[Atom], target: Var) -> Code {
        let mode = atoms[0].var().map_or(Mode::Value, |var| self.printer.modes.of(var));
        let first = self.printer.program.type_of(&atoms[0]);
        let code = if prim == Prim::ArraySet && mode != Mode::Value {
            // Rust evaluates the right side of an assignment first.
            let limit = |index| Some(if index == 1 { Effect::ReadsLocal } else { Effect::Any });
            let parts = self.operands_within(atoms, limit);
            Code::new(Prec::Loose, format!("{}[{}] = {}", parts[0].text, index(&parts[1]), parts[2].argument()))
        } else {
            self.combine(atoms, |this, operands| {
                let exact = this.printer.exact_nans[target.0].then(|| with_exact_nan(prim, operands)).flatten();
                let code = exact.or_else(|| scalar(prim, operands)).or_else(|| this.comparison(prim, first, operands));
                code.unwrap_or_else(|| this.stateful(prim, mode, operands, target))
            })
        };
        if Op::Prim(prim).is_harmless() { code } else { code.with(Effect::Any) }
    }

    fn comparison(&self, prim: Prim, ty: Ty, operands: &[Code]) -> Option<Code> {
        let (a, b) = (operands.first()?, operands.last()?);
        let data = |path| {
            self.printer.compares(ty);
            let lend = |code: &Code| if code.form == Form::Str { code.owned().borrowed() } else { code.borrowed() };
            function(path, operands.iter().map(lend))
        };
        Some(match (prim, self.printer.program.types.shape(ty)) {
            (Prim::Hash, _) => data("rt::hash"),
            (Prim::Compare, Shape::String) => function("str::cmp", [a.str(), b.str()]).cast("i64"),
            (Prim::Compare, _) => data("rt::compare"),
            (_, Shape::Unit | Shape::Bool | Shape::Int | Shape::Float | Shape::Char) => {
                a.binary(relation(prim)?, Prec::Compare, b)
            }
            (_, Shape::String) => Code::new(Prec::Compare, format!("{} {} {}", a.str(), relation(prim)?, b.str())),
            _ => {
                let relation = relation(prim)?;
                Code::new(Prec::Compare, format!("{} {relation} 0.0", data("rt::difference").text))
            }
        })
    }

    /// The primitives that fail, and those on a cell that is held as `mode` says.
    fn stateful(&self, prim: Prim, mode: Mode, operands: &[Code], target: Var) -> Code {
        let (cell, last) = (&operands[0], &operands[operands.len() - 1]);
        let arguments = || operands.iter().map(Code::argument);
        let content = || match mode {
            Mode::Borrowed => Code::new(Prec::Unary, format!("*{}", cell.text)),
            _ => Code::tight(cell.text.clone()),
        };
        let code = match (prim, mode) {
            (Prim::Ref, _) => return cell.owned(),
            (Prim::Deref, Mode::Value) => method(cell, "get", []),
            (Prim::Deref, _) => return self.place(content(), self.ty(target)).with(Effect::ReadsLocal),
            (Prim::Assign, Mode::Value) => method(cell, "set", [last.argument()]),
            // Rust warns of `x = x`.
            (Prim::Assign, _) if last.text == content().text => {
                Code::new(Prec::Loose, format!("{} = {}.clone()", last.text, last.receiver()))
            }
            (Prim::Assign, _) => Code::new(Prec::Loose, format!("{} = {}", content().text, last.argument())),
            (Prim::ArrayMake, _) => function("rt::make", [cell.argument(), last.value()]),
            (Prim::ArrayLength, _) => method(cell, "len", []).cast("i64"),
            (Prim::ArrayGet, Mode::Value) => method(cell, "get", [index(last)]),
            (Prim::ArrayGet, _) => self.place(Code::tight(format!("{}[{}]", cell.text, index(last))), self.ty(target)),
            (Prim::ArraySet, _) => method(cell, "set", [index(&operands[1]), last.argument()]),
            (Prim::BytesToString, _) => function("rt::decode", [method(cell, "to_vec", []).text]),
            (Prim::Failwith, _) => self.fail(target, "fail", cell.str()),
            _ => self.fail(target, "out_of_bounds", list(arguments())),
        };
        code.with(Effect::Any)
    }
}
