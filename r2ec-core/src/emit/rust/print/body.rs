//! Statements, and putting expressions back together.
//!
//! ```text
//! { t = mul(a, b); u = add(t, c); neg(u) }      a.wrapping_mul(b).wrapping_add(c).wrapping_neg()
//! ```
//!
//! A temporary that is used once is not written at first, but waits on a stack. An operation whose
//! operands are on top of the stack, in order, takes their text; any statement first writes out all
//! that waits. So the order of evaluation never changes, and expressions stay about a line long.

use rustc_hash::{FxHashMap, FxHashSet};

use super::ModulePrinter;
use super::code::{ExprEffect, RustExpr, ValueCategory, tuple};
use super::names::{self, Namer};
use crate::emit::rust::escape::Ownership;
use crate::emit::rust::ir::{AnfBlock, AnfExpr, AnfOp, Atom, FnId, Local};
use crate::emit::rust::types::{MonoKind, MonoType};
use crate::stack::grow;

/// A longer expression gets a variable.
const LONGEST_OPERAND: usize = 64;

/// Each `let` opens a scope inside the last, and LLVM overflows its stack writing debug information
/// for some thousands of them. After this many, a function declares its variables ahead, several to
/// a `let`.
const PLAIN_LETS: usize = 500;
const DECLARED_TOGETHER: usize = 200;

/// How a value leaves the blocks around it, other than by being their last expression.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum EarlyExit {
    Return,
    Break(usize),
}

/// Where the value of a block goes.
#[derive(Clone, Copy)]
pub(super) struct ValueTarget {
    pub target: Local,
    pub exit: Option<EarlyExit>,
    /// Whether the last expression of this Rust block is that value.
    pub is_last: bool,
}

/// One Rust block.
#[derive(Default)]
pub(super) struct RustBlock {
    pub lines: Vec<String>,
    /// Its last expression, if that is not among the lines.
    pub value: Option<RustExpr>,
    /// The first line of the branch or loop that it ends in.
    pub end_starts: usize,
    waiting: Vec<(Local, RustExpr)>,
    /// The last `let (a, b, ...);`, and how many more it has room for.
    ahead: (usize, usize),
}

impl RustBlock {
    fn declare_ahead(&mut self, pattern: &str) {
        if self.ahead.1 == 0 {
            self.ahead = (self.lines.len(), DECLARED_TOGETHER);
            self.lines.push("let ();".into());
        }
        let line = &mut self.lines[self.ahead.0];
        let space = if self.ahead.1.is_multiple_of(10) {
            '\n'
        } else {
            ' '
        };
        line.insert_str(line.len() - ");".len(), &format!("{space}{pattern},"));
        self.ahead.1 -= 1;
    }

    pub fn into_lines(mut self) -> Vec<String> {
        self.lines.extend(self.value.map(|code| code.text));
        self.lines
    }

    pub fn is_empty(&self) -> bool {
        self.lines.is_empty() && self.value.is_none()
    }

    pub fn only_value(&self) -> Option<&RustExpr> {
        self.value
            .as_ref()
            .filter(|code| self.lines.is_empty() && !code.text.contains('\n'))
    }
}

/// What an expression became.
pub(super) enum Printed {
    Code(RustExpr),
    /// A branch, loop or labelled block.
    Lines(Vec<String>),
    /// Statements that are already in the block.
    Done,
}

/// Writes the body of one function.
pub(super) struct FunctionWriter<'a> {
    pub printer: &'a ModulePrinter<'a>,
    pub out: RustBlock,
    pub labels: usize,
    /// The variable that a jump within a group assigns to.
    pub state: String,
    /// The variable that holds the elements that go before the list returned.
    pub front: Option<String>,
    names: FxHashMap<Local, String>,
    namer: Namer,
    is_waiting: FxHashSet<Local>,
    depth: usize,
    lets: usize,
}

impl<'a> FunctionWriter<'a> {
    pub fn new(printer: &'a ModulePrinter<'a>, id: FnId) -> Self {
        let (out, names, namer, is_waiting) = Default::default();
        let mut body = Self {
            printer,
            out,
            labels: 0,
            state: String::new(),
            front: None,
            names,
            namer,
            is_waiting,
            depth: 0,
            lets: 0,
        };
        if printer.groups.of(id).len() > 1 {
            body.state = body.fresh_name("next");
        }
        body.front = printer
            .groups
            .collects(id)
            .then(|| body.fresh_name("front"));
        body
    }

    pub fn ty(&self, var: Local) -> MonoType {
        self.printer.program.ty(var)
    }

    pub fn kind(&self, var: Local) -> &'a MonoKind {
        self.printer
            .program
            .types
            .kind(self.printer.program.ty(var))
    }

    pub fn fresh_name(&mut self, wanted: &str) -> String {
        self.namer.take_apart_from(wanted, &self.printer.namer)
    }

    /// Names a variable where it is bound, and returns the pattern for it.
    pub fn declare(&mut self, var: Local) -> String {
        let (usage, ownership) = (self.printer.usage[var.0], self.printer.ownerships.of(var));
        if !usage.is_used() {
            return "_".into();
        }
        let wanted = self.printer.program.vars[var.0]
            .name
            .as_deref()
            .map_or_else(|| "t".into(), names::variable);
        let name = self.fresh_name(&wanted);
        let name = if ownership == Ownership::Owned && !usage.is_read {
            format!("_{name}")
        } else {
            name
        };
        self.names.insert(var, name.clone());
        let changes = usage.is_replaced
            || (ownership == Ownership::Owned && self.printer.ownerships.is_written(var));
        if changes { format!("mut {name}") } else { name }
    }

    pub fn name(&self, var: Local) -> String {
        self.names.get(&var).cloned().unwrap_or_else(|| "_".into())
    }

    /// A place that holds a `ty`.
    pub fn place(&self, code: RustExpr, ty: MonoType) -> RustExpr {
        if self.printer.decls.is_copy(ty) {
            code
        } else {
            code.in_form(ValueCategory::Kept)
        }
    }

    fn plain(&self, atom: &Atom) -> RustExpr {
        let var = match atom {
            Atom::Literal(literal) => return RustExpr::literal(literal),
            Atom::Var(var) => *var,
        };
        let code = RustExpr::tight(self.name(var));
        match self.printer.ownerships.of(var) {
            Ownership::Borrowed if self.ty(var) == MonoType::STRING => {
                code.in_form(ValueCategory::Str)
            }
            Ownership::Borrowed if matches!(self.kind(var), MonoKind::Iarray(_)) => {
                code.in_form(ValueCategory::Slice)
            }
            Ownership::Value if !self.printer.usage[var.0].is_used_once() => {
                self.place(code, self.ty(var))
            }
            _ => code,
        }
    }

    /// The code for each atom. One that waits is taken as it is if its effect is at most `limit` of
    /// its index.
    pub fn operands_within(
        &mut self,
        atoms: &[Atom],
        limit: impl Fn(usize) -> Option<ExprEffect>,
    ) -> Vec<RustExpr> {
        let mut taken = vec![None; atoms.len()];
        for (index, var) in atoms
            .iter()
            .enumerate()
            .rev()
            .filter_map(|(index, atom)| Some((index, atom.var()?)))
        {
            if self.is_waiting.contains(&var) {
                let fits = |(top, code): &mut (Local, RustExpr)| {
                    *top == var && Some(code.effect) <= limit(index)
                };
                let Some((_, code)) = self.out.waiting.pop_if(fits) else {
                    self.flush();
                    break;
                };
                self.is_waiting.remove(&var);
                taken[index] = Some(code);
            }
        }
        taken
            .into_iter()
            .zip(atoms)
            .map(|(taken, atom)| taken.unwrap_or_else(|| self.plain(atom)))
            .collect()
    }

    pub fn operands(&mut self, atoms: &[Atom]) -> Vec<RustExpr> {
        self.operands_within(atoms, |_| Some(ExprEffect::Any))
    }

    pub fn operand(&mut self, atom: &Atom) -> RustExpr {
        self.operands(std::slice::from_ref(atom)).remove(0)
    }

    /// Writes out all that waits.
    pub fn flush(&mut self) {
        for (var, code) in std::mem::take(&mut self.out.waiting) {
            self.is_waiting.remove(&var);
            self.define(var, &code);
        }
    }

    fn define(&mut self, var: Local, code: &RustExpr) {
        let (pattern, mut lines) = (self.declare(var), [code.value()]);
        self.assign(vec![pattern], &mut lines);
        self.out.lines.extend(lines);
    }

    /// Makes the expression in `lines`, which are about to be written, the value of these
    /// variables.
    pub fn assign(&mut self, mut patterns: Vec<String>, lines: &mut [String]) {
        self.lets += 1;
        let keyword = if self.lets > PLAIN_LETS && patterns != ["_"] {
            ""
        } else {
            "let "
        };
        for pattern in patterns.iter_mut().filter(|_| keyword.is_empty()) {
            self.out.declare_ahead(pattern);
            *pattern = pattern.trim_start_matches("mut ").into();
        }
        let pattern = if let [only] = &patterns[..] {
            only.clone()
        } else {
            tuple(patterns)
        };
        lines
            .first_mut()
            .into_iter()
            .for_each(|first| first.insert_str(0, &format!("{keyword}{pattern} = ")));
        lines.last_mut().into_iter().for_each(|last| last.push(';'));
    }

    pub fn line(&mut self, line: String) {
        self.flush();
        self.out.lines.push(line);
    }

    /// Collects what `write` writes as a block of its own. Nothing may be waiting.
    pub fn nested(&mut self, write: impl FnOnce(&mut Self)) -> RustBlock {
        let outer = std::mem::take(&mut self.out);
        self.depth += 1;
        if self.printer.allows_depth(self.depth) {
            write(self);
        }
        self.depth -= 1;
        std::mem::replace(&mut self.out, outer)
    }

    pub fn block(&mut self, block: &AnfBlock, dest: ValueTarget) -> RustBlock {
        self.nested(|this| this.statements(block, dest))
    }

    /// Writes `block` into the Rust block at hand.
    pub fn statements(&mut self, block: &AnfBlock, dest: ValueTarget) {
        grow(|| {
            self.lets(block);
            self.end(&block.end, dest);
        });
    }

    pub fn lets(&mut self, block: &AnfBlock) {
        for (var, expr) in &block.lets {
            let constant = if let AnfExpr::Op(AnfOp::Array, atoms) = expr {
                self.constant_array(*var, atoms)
            } else {
                None
            };
            let dest = ValueTarget {
                target: *var,
                exit: None,
                is_last: true,
            };
            match constant.map_or_else(|| self.expr(expr, dest), Printed::Code) {
                Printed::Code(code) => self.bind(*var, code),
                Printed::Lines(mut lines) => {
                    if self.ty(*var) != MonoType::UNIT {
                        let pattern = self.declare(*var);
                        self.assign(vec![pattern], &mut lines);
                    }
                    self.out.lines.append(&mut lines);
                }
                Printed::Done => {}
            }
        }
    }

    fn bind(&mut self, var: Local, code: RustExpr) {
        let can_wait = self.printer.usage[var.0].is_used_once()
            && self.printer.ownerships.of(var) == Ownership::Value
            && self.printer.program.vars[var.0].name.is_none()
            && code.effect < ExprEffect::Statement
            && code.text.len() <= LONGEST_OPERAND;
        if self.ty(var) == MonoType::UNIT {
            self.perform(code);
        } else if can_wait {
            self.is_waiting.insert(var);
            self.out.waiting.push((var, code));
        } else {
            self.flush();
            self.define(var, &code);
        }
    }

    fn perform(&mut self, code: RustExpr) {
        self.flush();
        if code.text != "()" {
            self.line(code.text + ";");
        }
    }

    pub fn end(&mut self, expr: &AnfExpr, dest: ValueTarget) {
        match self.expr(expr, dest) {
            // Nothing is used after a return.
            Printed::Code(code)
                if matches!(expr, AnfExpr::Atom(_)) && dest.exit == Some(EarlyExit::Return) =>
            {
                let is_variable =
                    matches!(expr, AnfExpr::Atom(Atom::Var(var)) if self.names.contains_key(var));
                self.give(
                    if is_variable {
                        code.in_form(ValueCategory::Value)
                    } else {
                        code
                    },
                    dest,
                );
            }
            Printed::Code(code) => self.give(code, dest),
            Printed::Lines(mut lines) => {
                self.out.end_starts = self.out.lines.len();
                self.out.lines.append(&mut lines);
                if expr.is_loop() {
                    self.give(RustExpr::tight("()".into()), dest);
                }
            }
            Printed::Done => self.flush(),
        }
    }

    fn give(&mut self, mut code: RustExpr, dest: ValueTarget) {
        if let (Some(front), Some(EarlyExit::Return)) = (&self.front, dest.exit) {
            code = RustExpr::tight(format!("rt::prepend({front}, {})", code.value()));
        }
        let exit = match dest.exit.filter(|_| !dest.is_last) {
            Some(EarlyExit::Return) => Some("return".into()),
            Some(EarlyExit::Break(label)) => Some(format!("break 'b{label}")),
            None => None,
        };
        self.flush();
        if self.ty(dest.target) == MonoType::UNIT {
            self.perform(code);
            self.out.lines.extend(exit.map(|exit| exit + ";"));
        } else if let Some(exit) = exit {
            self.line(format!("{exit} {};", code.value()));
        } else {
            self.out.value = Some(code.owned());
        }
    }
}
