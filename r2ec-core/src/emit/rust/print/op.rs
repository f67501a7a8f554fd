//! Operations other than primitives: building values, and calls.
//!
//! ```text
//! build `::`(x, rest)      rt::cons(x, rest)
//! closure add(n, _)        rt::Func::new(move |arg: i64| add(n, arg))
//! ```

use super::body::{FunctionWriter, Printed};
use super::code::{ExprEffect, RustExpr, ValueCategory, list, tuple};
use super::decls::TypePrinter;
use crate::emit::rust::escape::Ownership;
use crate::emit::rust::ir::{AnfOp, Atom, FnId, Local};
use crate::emit::rust::types::{MonoKind, MonoType};
use crate::literal::Literal;

/// A longer array takes several lines.
const LONGEST_ROW: usize = 80;

impl FunctionWriter<'_> {
    pub fn op(&mut self, op: AnfOp, atoms: &[Atom], target: Local) -> Printed {
        let (decls, ty) = (&self.printer.decls, self.ty(target));
        let code = match op {
            AnfOp::Prim(prim) => self.prim(prim, atoms, target),
            AnfOp::Cast => self.combine(atoms, |_, value| value[0].cast(&decls.name(ty))),
            AnfOp::Table(index) => self
                .printer
                .table(&self.printer.program.tables[index], ty, 0),
            AnfOp::Array => self.combine(atoms, |_, parts| {
                array(&decls.name(decls.types.element(ty)), parts)
            }),
            AnfOp::List => self.combine(atoms, |_, parts| decls.list(ty, parts)),
            AnfOp::Build(index) => self.combine(atoms, |_, parts| decls.build(ty, index, parts)),
            AnfOp::Part(index) => self.combine(atoms, |this, whole| {
                let owner = this.printer.program.type_of(&atoms[0]);
                let part = format!("{}.{}", whole[0].receiver(), decls.field(owner, index));
                if decls.is_boxed(owner, ty) {
                    RustExpr::tight(part + ".get()")
                } else {
                    this.place(RustExpr::tight(part), ty)
                }
            }),
            AnfOp::Call(callee) => {
                let args = self.arguments(callee, atoms, false);
                let lends = self.lends(callee);
                RustExpr::tight(self.printer.call(callee, list(args))).with(if lends {
                    ExprEffect::Statement
                } else {
                    ExprEffect::Any
                })
            }
            AnfOp::Jump(callee) => {
                self.jump(callee, atoms);
                return Printed::Done;
            }
            AnfOp::Closure(callee) => self.closure(callee, atoms, ty),
            AnfOp::Apply => self.combine(atoms, |_, both| {
                RustExpr::tight(format!(
                    "{}.call({})",
                    both[0].receiver(),
                    both[1].argument()
                ))
                .with(ExprEffect::Any)
            }),
            AnfOp::Keep => self.combine(atoms, |this, element| {
                RustExpr::tight(format!(
                    "{}.push({})",
                    this.front.as_deref().unwrap_or_default(),
                    element[0].value()
                ))
            }),
            AnfOp::Host => self.host_call(atoms, ty),
            AnfOp::NoMatch => self.fail(target, "no_match", String::new()),
        };
        let is_content = op.allocates()
            || matches!(op, AnfOp::Call(callee) if self.printer.ownerships.of(self.printer.program.function(callee).result) == Ownership::Owned);
        if !is_content || self.printer.ownerships.of(target) == Ownership::Owned {
            return Printed::Code(code);
        }
        let cell = if matches!(self.kind(target), MonoKind::Ref(_)) {
            "Ref"
        } else {
            "Array"
        };
        Printed::Code(
            RustExpr::tight(format!("rt::{cell}::new({})", code.value())).with(code.effect),
        )
    }

    /// The code that `write` makes of operands that it evaluates once each, in order.
    pub fn combine(
        &mut self,
        atoms: &[Atom],
        write: impl FnOnce(&Self, &[RustExpr]) -> RustExpr,
    ) -> RustExpr {
        let operands = self.operands(atoms);
        operands
            .iter()
            .fold(write(self, &operands), |code, operand| {
                code.with(operand.effect)
            })
    }

    /// A call that panics. It has a type, so that Rust finds no code unreachable.
    pub fn fail(&self, target: Local, function: &str, args: String) -> RustExpr {
        RustExpr::tight(format!(
            "rt::{function}::<{}>({args})",
            self.printer.type_of(target, "")
        ))
        .with(ExprEffect::Any)
    }

    /// Whether a call lends a cell for writing.
    fn lends(&self, callee: FnId) -> bool {
        let ownerships = &self.printer.ownerships;
        let params = &self.printer.program.function(callee).params;
        params.iter().any(|&param| {
            ownerships.of(param) == Ownership::Borrowed && ownerships.is_written(param)
        })
    }

    /// An argument for `param`. A tuple does not reborrow by itself as a call does, which
    /// `spelled_out` allows for.
    fn argument(&self, param: Local, atom: &Atom, code: &RustExpr, spelled_out: bool) -> String {
        let ownerships = &self.printer.ownerships;
        let borrow = if ownerships.is_written(param) {
            "&mut "
        } else {
            "&"
        };
        match atom.var().map(|var| ownerships.of(var)) {
            _ if ownerships.of(param) != Ownership::Borrowed => code.argument(),
            _ if matches!(self.kind(param), MonoKind::String | MonoKind::Iarray(_)) => code.lent(),
            Some(Ownership::Owned) => format!("{borrow}{}", code.text),
            _ if spelled_out => format!("{borrow}*{}", code.text),
            _ => code.text.clone(),
        }
    }

    fn arguments(&mut self, callee: FnId, atoms: &[Atom], spelled_out: bool) -> Vec<String> {
        // Nothing may look at a cell once an earlier argument has borrowed it for writing.
        let params = &self.printer.program.function(callee).params;
        let ownerships = &self.printer.ownerships;
        let loan = params.iter().position(|&param| {
            ownerships.of(param) == Ownership::Borrowed && ownerships.is_written(param)
        });
        let limit = |index| {
            Some(if loan.is_some_and(|loan| loan < index) {
                ExprEffect::None
            } else {
                ExprEffect::Any
            })
        };
        let codes = self.operands_within(atoms, limit);
        let each = params.iter().zip(atoms).zip(&codes);
        each.map(|((&param, atom), code)| self.argument(param, atom, code, spelled_out))
            .collect()
    }

    fn jump(&mut self, callee: FnId, atoms: &[Atom]) {
        let is_alone = self.printer.groups.of(callee).len() == 1;
        let args = self.arguments(callee, atoms, is_alone);
        if is_alone {
            let each = self
                .printer
                .program
                .function(callee)
                .params
                .iter()
                .zip(atoms)
                .zip(args);
            let changed = each.filter(|((param, atom), _)| atom.var() != Some(**param));
            let (names, args): (Vec<_>, Vec<_>) = changed
                .map(|((&param, _), arg)| (self.name(param), arg))
                .unzip();
            match (&names[..], &args[..]) {
                ([], _) => {}
                ([name], [arg]) => self.line(format!("{name} = {arg};")),
                _ => self.line(format!("{} = {};", tuple(names), tuple(args))),
            }
        } else {
            self.line(format!(
                "{} = {};",
                self.state,
                self.printer.state(callee, list(args))
            ));
        }
        self.line("continue;".into());
    }

    fn closure(&mut self, callee: FnId, atoms: &[Atom], ty: MonoType) -> RustExpr {
        let (decls, params) = (
            &self.printer.decls,
            &self.printer.program.function(callee).params,
        );
        let codes = self.operands_within(atoms, |_| None);
        let mut args = Vec::new();
        for ((&param, atom), mut code) in params.iter().zip(atoms).zip(codes) {
            if code.form == ValueCategory::Kept {
                let (copy, mut lines) = (self.fresh_name(&code.text), [code.value()]);
                self.flush();
                self.assign(vec![copy.clone()], &mut lines);
                self.out.lines.extend(lines);
                code.text = copy;
            }
            let kept = atom
                .var()
                .map_or(code.clone(), |var| self.place(code, self.ty(var)));
            args.push(self.argument(param, atom, &kept, false));
        }
        let name = self.fresh_name("arg");
        args.push(name.clone());
        let param = decls.name(decls.types.arguments(ty)[0]);
        RustExpr::tight(format!(
            "rt::Func::new(move |{name}: {param}| {})",
            self.printer.call(callee, list(args))
        ))
    }

    /// An array of constants that is only ever read needs no allocation.
    pub fn constant_array(&self, var: Local, atoms: &[Atom]) -> Option<RustExpr> {
        let (ownerships, usage) = (self.printer.ownerships, self.printer.usage[var.0]);
        let constant = |atom: &Atom| match atom {
            Atom::Literal(Literal::Float(value)) if value.is_nan() => None,
            Atom::Literal(Literal::Float32(value)) if value.is_nan() => None,
            Atom::Literal(Literal::String(_)) | Atom::Var(_) => None,
            Atom::Literal(literal) => Some(RustExpr::literal(literal)),
        };
        let is_fixed = ownerships.of(var) == Ownership::Owned
            && !ownerships.is_written(var)
            && !usage.is_result
            && !atoms.is_empty();
        let parts = atoms
            .iter()
            .map(constant)
            .collect::<Option<Vec<_>>>()
            .filter(|_| is_fixed)?;
        Some(RustExpr::tight(format!("{}.as_slice()", bracketed(&parts))))
    }

    fn host_call(&mut self, atoms: &[Atom], result: MonoType) -> RustExpr {
        let decls = &self.printer.decls;
        let codes = self.operands_within(atoms, |_| None);
        let takes_nothing = matches!(atoms, [_, only] if *only == Atom::UNIT);
        let args = atoms
            .iter()
            .zip(&codes)
            .skip(if takes_nothing { 2 } else { 1 })
            .map(|(atom, code)| {
                let ownership = atom
                    .var()
                    .map_or(Ownership::Value, |var| self.printer.ownerships.of(var));
                match self.printer.program.type_of(atom) {
                    MonoType::STRING => code.lent(),
                    ty if decls.is_plain(ty) => code.argument(),
                    ty if !decls.is_slice(ty) => decls.export(&code.text, ty),
                    ty if (ownership != Ownership::Value
                        || matches!(decls.types.kind(ty), MonoKind::Iarray(_)))
                        && decls.is_plain(decls.types.element(ty)) =>
                    {
                        format!("&{}[..]", code.text)
                    }
                    ty => format!("&{}", decls.export(&code.text, ty)),
                }
            });
        let call = format!("{}({})", codes[0].text, list(args));
        if decls.is_plain(result) {
            return RustExpr::tight(call).with(ExprEffect::Any);
        }
        let name = self.fresh_name("given");
        self.line(format!("let {name} = {call};"));
        RustExpr::tight(decls.import(&name, result))
    }
}

impl TypePrinter<'_> {
    /// The case `index` of a tuple, list, option or declared type.
    pub fn build(&self, ty: MonoType, index: usize, parts: &[RustExpr]) -> RustExpr {
        let element = || self.name(self.types.element(ty));
        let code = RustExpr::tight(match (self.types.kind(ty), parts) {
            (MonoKind::List(_), []) => format!("rt::List::<{}>::EMPTY", element()),
            (MonoKind::List(_), _) => {
                format!("rt::cons({})", list(parts.iter().map(RustExpr::value)))
            }
            (MonoKind::Option(_), []) => format!("None::<{}>", element()),
            (MonoKind::Declared(..), _) => {
                let stored = |(part, &field): (&RustExpr, &MonoType)| match part.argument() {
                    value if self.is_boxed(ty, field) => format!("rt::Shared::new({value})"),
                    value => value,
                };
                self.case(
                    ty,
                    index,
                    parts
                        .iter()
                        .zip(&self.types.cases(ty)[index])
                        .map(stored)
                        .collect(),
                )
            }
            _ => self.case(ty, index, parts.iter().map(RustExpr::value).collect()),
        });
        // The braces of a record would end the condition of an `if` or a `match`.
        if self.types.is_record(ty) {
            code.with(ExprEffect::Statement)
        } else {
            code
        }
    }

    /// A list of type `ty` with these elements.
    pub fn list(&self, ty: MonoType, elements: &[RustExpr]) -> RustExpr {
        let elements = array(&self.name(self.types.element(ty)), elements);
        RustExpr::tight(format!("rt::List::new({})", elements.text))
    }
}

pub(super) fn array(element: &str, parts: &[RustExpr]) -> RustExpr {
    RustExpr::tight(if parts.is_empty() {
        format!("Vec::<{element}>::new()")
    } else {
        format!("::std::vec!{}", bracketed(parts))
    })
}

pub(super) fn bracketed(parts: &[RustExpr]) -> String {
    let mut rows: Vec<String> = parts.iter().take(1).map(RustExpr::value).collect();
    for part in parts.iter().skip(1).map(RustExpr::argument) {
        match rows
            .last_mut()
            .filter(|row| row.len() + part.len() < LONGEST_ROW)
        {
            Some(row) => row.extend([", ", &part]),
            None => rows.push(part),
        }
    }
    if rows.len() <= 1 {
        format!("[{}]", rows.concat())
    } else {
        format!("[\n{},\n]", rows.join(",\n"))
    }
}
