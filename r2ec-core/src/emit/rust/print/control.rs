//! Branches and loops. A chain of branches too deep to read, or for rustc, is written flat with
//! early exits.
//!
//! ```text
//! if a then 1 else if b then 2 else ...      if a { return 1; }
//!                                            if b { return 2; }
//!                                            ...
//! ```

use super::body::{EarlyExit, FunctionWriter, Printed, RustBlock, ValueTarget};
use super::code::{Precedence, RustExpr, ValueCategory, tuple};
use crate::emit::rust::ir::{AnfBlock, AnfExpr, Atom, Local, SwitchCase, SwitchKey};
use crate::emit::rust::types::{MonoKind, MonoType};
use crate::literal::{Direction, Literal};

/// A branch with more levels of blocks than this inside it is written after its siblings, not
/// beside them.
const DEEPEST_BRANCH: usize = 12;
/// A longer condition or conditional takes several lines.
const LONGEST_LINE: usize = 90;

/// The index of the branch to carry on with once the others have left, if one is deep and the
/// others do leave.
fn deep_branch(branches: &[&AnfBlock]) -> Option<usize> {
    let (index, deepest) = branches
        .iter()
        .enumerate()
        .max_by_key(|(_, block)| block.height)?;
    let others_leave = branches
        .iter()
        .enumerate()
        .all(|(other, block)| other == index || !block.falls);
    (deepest.height > DEEPEST_BRANCH && others_leave && branches.len() > 1).then_some(index)
}

fn braced(head: String, body: Vec<String>) -> Vec<String> {
    [head + " {"]
        .into_iter()
        .chain(body)
        .chain(["}".into()])
        .collect()
}

/// `pattern => body`, on one line if it can be.
fn arm((pattern, body): (String, RustBlock)) -> Vec<String> {
    let is_exit = |line: &str| {
        matches!(line.split(' ').next(), Some("return" | "break")) && !line.contains('\n')
    };
    match (&body.lines[..], body.only_value()) {
        (_, Some(code)) => vec![format!("{pattern} => {},", code.text)],
        _ if body.is_empty() => vec![format!("{pattern} => {{}}")],
        ([line], _) if body.value.is_none() && line.strip_suffix(';').is_some_and(is_exit) => {
            vec![format!("{pattern} => {},", &line[..line.len() - 1])]
        }
        _ => braced(format!("{pattern} =>"), body.into_lines()),
    }
}

/// `match subject { arms }`, or `if let` where there is one arm and an empty default.
fn selection(subject: &str, mut arms: Vec<(String, RustBlock)>) -> Vec<String> {
    if let [_, (last, nothing)] = &arms[..]
        && last == "_"
        && nothing.is_empty()
    {
        let (pattern, body) = arms.swap_remove(0);
        return braced(format!("if let {pattern} = {subject}"), body.into_lines());
    }
    braced(
        format!("match {subject}"),
        arms.into_iter().flat_map(arm).collect(),
    )
}

impl FunctionWriter<'_> {
    pub fn expr(&mut self, expr: &AnfExpr, dest: ValueTarget) -> Printed {
        let deep = if let AnfExpr::If(..) | AnfExpr::Switch(..) = expr {
            deep_branch(&expr.blocks())
        } else {
            None
        };
        // These are written as statements that leave early. With nowhere to leave to, they get a
        // labelled block of their own.
        if dest.exit.is_none() && (deep.is_some() || matches!(expr, AnfExpr::Try(_))) {
            self.flush();
            self.labels += 1;
            let label = self.labels;
            let inside = self.nested(|this| {
                this.end(
                    expr,
                    ValueTarget {
                        exit: Some(EarlyExit::Break(label)),
                        ..dest
                    },
                )
            });
            return Printed::Lines(braced(format!("'b{label}:"), inside.into_lines()));
        }
        match expr {
            AnfExpr::Atom(atom) => Printed::Code(self.operand(atom)),
            AnfExpr::Op(op, operands) => self.op(*op, operands, dest.target),
            AnfExpr::If(condition, then, otherwise) => {
                self.conditional(condition, [then, otherwise], deep, dest)
            }
            AnfExpr::Switch(subject, cases, default) => {
                self.switch(subject, cases, default.as_deref(), deep, dest)
            }
            AnfExpr::Try(attempts) => {
                self.flush();
                for (index, attempt) in attempts.iter().enumerate() {
                    self.statements(
                        attempt,
                        ValueTarget {
                            is_last: dest.is_last && index + 1 == attempts.len(),
                            ..dest
                        },
                    );
                }
                self.carried_on()
            }
            AnfExpr::Fall => Printed::Done,
            AnfExpr::While(condition, body) => self.repeat(condition, body, dest.target),
            AnfExpr::For(index, first, way, last, body) => {
                let bounds = self.operands(&[first.clone(), last.clone()]);
                self.flush();
                let way = if *way == Direction::Up { "up" } else { "down" };
                let (index, first, last) = (
                    self.declare(*index),
                    bounds[0].argument(),
                    bounds[1].argument(),
                );
                let body = self.block(
                    body,
                    ValueTarget {
                        exit: None,
                        is_last: true,
                        ..dest
                    },
                );
                Printed::Lines(braced(
                    format!("for {index} in rt::{way}({first}, {last})"),
                    body.lines,
                ))
            }
        }
    }

    fn carried_on(&mut self) -> Printed {
        self.out.end_starts = usize::MAX;
        Printed::Done
    }

    fn repeat(&mut self, condition: &AnfBlock, body: &AnfBlock, target: Local) -> Printed {
        self.flush();
        let mut test = RustExpr::tight("true".into());
        let mut before = self.nested(|this| {
            this.lets(condition);
            condition
                .end
                .operands()
                .into_iter()
                .for_each(|atom| test = this.operand(atom));
            this.flush();
        });
        let mut body = self.block(
            body,
            ValueTarget {
                target,
                exit: None,
                is_last: true,
            },
        );
        if before.lines.is_empty() && test.text != "true" {
            return Printed::Lines(braced(format!("while {}", test.text), body.lines));
        }
        before.lines.extend(braced(
            format!("if {}", test.not().text),
            vec!["break;".into()],
        ));
        before.lines.append(&mut body.lines);
        Printed::Lines(braced("loop".into(), before.lines))
    }

    fn conditional(
        &mut self,
        condition: &Atom,
        branches: [&AnfBlock; 2],
        deep: Option<usize>,
        dest: ValueTarget,
    ) -> Printed {
        let condition = self.operand(condition);
        self.flush();
        // The shallow branch leaves early, so that the deep one can follow without being nested.
        if let Some(deep) = deep {
            let condition = if deep == 0 {
                condition.not()
            } else {
                condition
            };
            let early = self.block(
                branches[1 - deep],
                ValueTarget {
                    is_last: false,
                    ..dest
                },
            );
            self.out
                .lines
                .extend(braced(format!("if {}", condition.text), early.lines));
            self.statements(branches[deep], dest);
            return self.carried_on();
        }
        let [then, otherwise] = branches.map(|branch| self.block(branch, dest));
        // Two plain values fit on one line, and may be an `&&` or an `||`.
        if let (Some(then), Some(otherwise)) = (then.only_value(), otherwise.only_value()) {
            let code = match (&then.text[..], &otherwise.text[..]) {
                (_, "false") => condition.binary("&&", Precedence::And, then),
                ("true", _) => condition.binary("||", Precedence::Or, otherwise),
                (a, b) => RustExpr::new(
                    Precedence::Loose,
                    format!("if {} {{ {a} }} else {{ {b} }}", condition.text),
                ),
            };
            if code.text.len() <= LONGEST_LINE && !otherwise.text.starts_with("if ") {
                return Printed::Code(
                    code.with(condition.effect)
                        .with(then.effect)
                        .with(otherwise.effect),
                );
            }
        }
        // An `else` that holds nothing but another `if` is written `else if`.
        let is_chain = otherwise.end_starts == 0
            && otherwise.value.is_none()
            && otherwise
                .lines
                .first()
                .is_some_and(|line| line.starts_with("if "))
            && matches!(branches[1].end, AnfExpr::If(..));
        let mut otherwise = otherwise.into_lines();
        let mut lines = braced(format!("if {}", condition.text), then.into_lines());
        if !otherwise.is_empty() {
            lines.pop();
            if is_chain {
                otherwise[0].insert_str(0, "} else ");
            }
            lines.extend(if is_chain {
                otherwise
            } else {
                braced("} else".into(), otherwise)
            });
        }
        Printed::Lines(lines)
    }

    fn switch(
        &mut self,
        subject: &Atom,
        cases: &[SwitchCase],
        default: Option<&AnfBlock>,
        deep: Option<usize>,
        dest: ValueTarget,
    ) -> Printed {
        let (ty, code) = (self.printer.program.type_of(subject), self.operand(subject));
        self.flush();
        let (head, is_owned) = match self.printer.program.types.kind(ty) {
            MonoKind::String => (code.lent(), false),
            MonoKind::List(_) => (format!("{}.first()", code.receiver()), false),
            _ => (
                code.at(Precedence::Loose),
                code.form == ValueCategory::Value,
            ),
        };
        // The body of a deep case follows the `match`, so its arm only gives the fields that it
        // needs.
        let mut kept = Vec::new();
        let beside = ValueTarget {
            is_last: dest.is_last && deep.is_none(),
            ..dest
        };
        let mut arms = Vec::new();
        for (index, case) in cases.iter().enumerate() {
            let (pattern, copies) = self.pattern(ty, case, is_owned);
            let body = self.nested(|this| {
                this.out.lines = copies;
                if deep != Some(index) {
                    return this.statements(&case.body, beside);
                }
                kept.extend(
                    case.fields
                        .iter()
                        .map(|&field| this.name(field))
                        .filter(|name| name != "_"),
                );
                this.out.value = match &kept[..] {
                    [] => None,
                    [only] => Some(RustExpr::tight(only.clone())),
                    several => Some(RustExpr::tight(tuple(several.to_vec()))),
                };
            });
            arms.push((pattern, body));
        }
        if let Some(default) = default {
            let body = if deep == Some(cases.len()) {
                RustBlock::default()
            } else {
                self.block(default, beside)
            };
            arms.push(("_".into(), body));
        }
        let mut lines = selection(&head, arms);
        let Some(rest) = deep.and_then(|deep| cases.get(deep).map(|case| &case.body).or(default))
        else {
            return Printed::Lines(lines);
        };
        if !kept.is_empty() {
            self.assign(kept, &mut lines);
        }
        self.out.lines.append(&mut lines);
        self.statements(rest, dest);
        self.carried_on()
    }

    /// The pattern for a case, and the statements that clone the fields that it could only borrow.
    fn pattern(
        &mut self,
        ty: MonoType,
        case: &SwitchCase,
        is_owned: bool,
    ) -> (String, Vec<String>) {
        let decls = &self.printer.decls;
        let (mut fields, mut copies) = (Vec::new(), Vec::new());
        for &field in &case.fields {
            let (name, field) = (self.declare(field), self.ty(field));
            let is_boxed = decls.is_boxed(ty, field);
            if name == "_" || (!is_boxed && (is_owned || decls.is_copy(field))) {
                fields.push(name);
            } else {
                copies.push(format!(
                    "let {name} = {name}.{}();",
                    if is_boxed { "get" } else { "clone" }
                ));
                fields.push(format!("ref {name}"));
            }
        }
        let literal = |literal| RustExpr::literal(&literal).text;
        let mut patterns = Vec::new();
        let adjacent = |a: &SwitchKey, b: &SwitchKey| matches!((a, b), (SwitchKey::Char(a), SwitchKey::Char(b)) if b - a == 1);
        for run in case.keys.chunk_by(adjacent) {
            patterns.push(match *run {
                [SwitchKey::Char(low), .., SwitchKey::Char(high)] => {
                    format!(
                        "{}..={}",
                        literal(Literal::Char(low)),
                        literal(Literal::Char(high))
                    )
                }
                [SwitchKey::Char(value)] => literal(Literal::Char(value)),
                [SwitchKey::Bool(value)] => literal(Literal::Bool(value)),
                [SwitchKey::Int(value)] => literal(Literal::Int(value)),
                [SwitchKey::Float(bits)] => literal(Literal::Float(f64::from_bits(bits))),
                [SwitchKey::Float32(bits)] => literal(Literal::Float32(f32::from_bits(bits))),
                [SwitchKey::Sized(kind, word)] => literal(Literal::Sized(kind, word)),
                [SwitchKey::String(ref text)] => literal(Literal::String(text.clone())),
                [SwitchKey::Case(index)] => {
                    let mut fields = fields.clone();
                    fields.resize(decls.types.cases(ty)[index].len(), "_".into());
                    match decls.types.kind(ty) {
                        MonoKind::List(_) if index == 0 => "None".into(),
                        MonoKind::List(_) => format!("Some(&{})", tuple(fields)),
                        _ => decls.case(ty, index, fields),
                    }
                }
                _ => continue,
            });
        }
        (patterns.join(" | "), copies)
    }
}
