//! Values as the OCaml toplevel prints them.
//!
//! A value may be deep, cyclic, or exponentially larger than its memory. So the printer keeps its
//! own stack, writes `<cycle>` for a value that it is already inside, and copies the text of a
//! large value that it meets again, which brings it to the limit on length quickly.

use std::fmt::Write;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Machine, Numbers, View};
use crate::diagnostic::{Diagnostic, Error, ErrorCode};
use crate::emit::to_expr;
use crate::library::is_abstract;
use crate::literal::Literal;
use crate::syntax::{Expr, ExprKind};
use crate::types::{Ctor, Decl, Form, PackedKind};

const MAX_LENGTH: usize = 128 << 20;

/// Text shorter than this is not worth remembering.
const LARGE: usize = 256;

/// `value` as text: `(1, "a")`, `Some (-3)`, `<fun>`, `.< fun x_1 -> x_1 >.`. Only long code takes
/// several lines.
///
/// # Errors
///
/// `code-too-large`, or `out-of-memory` if the text would pass 128 MiB.
pub fn display<M: Machine>(machine: &M, value: &M::Value) -> Result<String, Error> {
    let mut printer = ValuePrinter {
        machine,
        text: String::new(),
        pending: vec![PrintTask::Value(value.clone(), ValuePosition::Alone)],
        inside: FxHashSet::default(),
        printed: FxHashMap::default(),
        last_cycle: None,
        list: Decl::list(),
    };
    while let Some(task) = printer.pending.pop() {
        printer.perform(task)?;
        printer.make_room(0)?;
    }
    Ok(printer.text)
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum ValuePosition {
    Alone,
    /// After a constructor, where `-1` and `Some 1` need parentheses.
    Argument,
}

enum PrintTask<V> {
    Value(V, ValuePosition),
    Text(&'static str),
    /// The name of a record's field.
    Label(Ctor, usize),
    /// The parts of a tuple or array after the first, and what goes before each.
    Parts(std::vec::IntoIter<V>, &'static str),
    /// The cells of a list after the first.
    Tail(V),
    /// The end of the value at this address, whose text starts here.
    Leave(usize, ValuePosition, usize),
}

struct ValuePrinter<'a, M: Machine> {
    machine: &'a M,
    text: String,
    pending: Vec<PrintTask<M::Value>>,
    /// The cells, arrays and records around the current value. Every cycle goes through one.
    inside: FxHashSet<usize>,
    printed: FxHashMap<(usize, ValuePosition), Range<usize>>,
    /// Text that holds a `<cycle>` is right only where it stands.
    last_cycle: Option<usize>,
    list: Decl,
}

impl<M: Machine> ValuePrinter<'_, M> {
    fn make_room(&self, bytes: usize) -> Result<(), Error> {
        if self.text.len() + bytes <= MAX_LENGTH {
            return Ok(());
        }
        let message = format!(
            "the value would print as more than {} MiB of text",
            MAX_LENGTH >> 20
        );
        Err(Diagnostic::new(ErrorCode::OutOfMemory, message)
            .hint("a part that is shared is printed each time")
            .into())
    }

    fn perform(&mut self, task: PrintTask<M::Value>) -> Result<(), Error> {
        match task {
            PrintTask::Value(value, place) => return self.value(&value, place),
            PrintTask::Text(text) => self.text.push_str(text),
            PrintTask::Label(ctor, index) => {
                let label = ctor.case().fields[index]
                    .label
                    .as_deref()
                    .unwrap_or_default();
                self.text
                    .extend([if index == 0 { "{ " } else { "; " }, label, " = "]);
            }
            PrintTask::Parts(mut parts, separator) => {
                if let Some(part) = parts.next() {
                    self.text.push_str(separator);
                    self.pending.extend([
                        PrintTask::Parts(parts, separator),
                        PrintTask::Value(part, ValuePosition::Alone),
                    ]);
                }
            }
            PrintTask::Tail(cell) => match self.machine.view(&cell) {
                View::Case(_, fields) if !fields.is_empty() => self.element("; ", fields),
                _ => self.text.push(']'),
            },
            PrintTask::Leave(address, place, start) => {
                self.inside.remove(&address);
                if self.text.len() - start >= LARGE
                    && self.last_cycle.is_none_or(|cycle| cycle < start)
                {
                    self.printed
                        .insert((address, place), start..self.text.len());
                }
            }
        }
        Ok(())
    }

    fn value(&mut self, value: &M::Value, place: ValuePosition) -> Result<(), Error> {
        let address = self.machine.address(value);
        if let Some(address) = address {
            if self.inside.contains(&address) {
                self.last_cycle = Some(self.text.len());
                self.text.push_str("<cycle>");
                return Ok(());
            }
            if let Some(earlier) = self.printed.get(&(address, place)).cloned() {
                self.make_room(earlier.len())?;
                self.text.extend_from_within(earlier);
                return Ok(());
            }
            self.pending
                .push(PrintTask::Leave(address, place, self.text.len()));
        }
        let view = self.machine.view(value);
        if !matches!(&view, View::Case(ctor, _) if ctor.decl().definition().form == Form::Variant) {
            self.inside.extend(address);
        }
        match view {
            View::Literal(literal) => self.literal(literal, place),
            View::Bytes(bytes) => self.bytes(&bytes, place),
            View::Tuple(parts) => self.sequence(["(", ", ", ")"], parts),
            View::Array(elements) => self.sequence(["[|", "; ", "|]"], elements),
            View::Iarray(elements) => {
                self.parenthesise(place);
                self.sequence(["Iarray.of_array [|", "; ", "|]"], elements);
            }
            View::Packed(numbers) => self.packed(&numbers, place)?,
            View::Opaque(_) => self.text.push_str("<abstr>"),
            View::Ref(contents) => self.sequence(["{ contents = ", "", " }"], vec![contents]),
            View::Case(ctor, fields) => self.case(&ctor, fields, place),
            View::Function => self.text.push_str("<fun>"),
            View::Locus => self.text.push_str("<locus>"),
            View::Code => {
                let code = Expr::new(ExprKind::Quote(None, to_expr(&self.machine.term(value)?)));
                self.write(code);
            }
        }
        Ok(())
    }

    fn write(&mut self, text: impl std::fmt::Display) {
        write!(self.text, "{text}").expect("a string takes any text");
    }

    fn parenthesise(&mut self, place: ValuePosition) {
        if place == ValuePosition::Argument {
            self.text.push('(');
            self.pending.push(PrintTask::Text(")"));
        }
    }

    fn literal(&mut self, literal: Literal, place: ValuePosition) {
        let text = match literal {
            Literal::Int(value) => value.to_string(),
            Literal::Float(value) if value.is_nan() => "nan".into(),
            Literal::Float(f64::INFINITY) => "infinity".into(),
            Literal::Float(f64::NEG_INFINITY) => "neg_infinity".into(),
            literal => Expr::new(ExprKind::Literal(literal)).to_string(),
        };
        if text.starts_with('-') {
            self.parenthesise(place);
        }
        self.text.push_str(&text);
    }

    fn bytes(&mut self, bytes: &[u8], place: ValuePosition) {
        self.parenthesise(place);
        self.text.push_str("Bytes.of_string \"");
        for &byte in bytes.iter().take(MAX_LENGTH) {
            match byte {
                b'"' | b'\\' | b'\n' | b'\t' | b'\r' => self.write(byte.escape_ascii()),
                b' '..=b'~' => self.text.push(byte.into()),
                _ => self.write(format_args!("\\{byte:03}")),
            }
        }
        self.text.push('"');
    }

    fn packed(&mut self, numbers: &Numbers<'_>, place: ValuePosition) -> Result<(), Error> {
        self.parenthesise(place);
        self.text.extend(numbers.packed().map(PackedKind::module));
        self.text.push_str(".of_array [|");
        let element = numbers.element();
        for (index, literal) in numbers
            .words()
            .filter_map(|word| element.literal(word))
            .enumerate()
        {
            self.text.push_str(if index == 0 { "" } else { "; " });
            self.literal(literal, ValuePosition::Alone);
            self.make_room(0)?;
        }
        self.text.push_str("|]");
        Ok(())
    }

    fn sequence(&mut self, [open, separator, close]: [&'static str; 3], parts: Vec<M::Value>) {
        let mut parts = parts.into_iter();
        let first = parts
            .next()
            .map(|first| PrintTask::Value(first, ValuePosition::Alone));
        self.text.push_str(open);
        self.pending.extend(
            [PrintTask::Text(close), PrintTask::Parts(parts, separator)]
                .into_iter()
                .chain(first),
        );
    }

    fn element(&mut self, before: &str, mut cell: Vec<M::Value>) {
        self.text.push_str(before);
        self.pending.extend(cell.pop().map(PrintTask::Tail));
        self.pending.extend(
            cell.pop()
                .map(|head| PrintTask::Value(head, ValuePosition::Alone)),
        );
    }

    fn case(&mut self, ctor: &Ctor, mut fields: Vec<M::Value>, place: ValuePosition) {
        if is_abstract(ctor.decl()) {
            self.text.push_str("<abstr>");
        } else if fields.is_empty() {
            self.text.push_str(&ctor.case().name);
        } else if *ctor.decl() == self.list {
            self.element("[", fields);
        } else if ctor.decl().definition().form == Form::Record {
            self.pending.push(PrintTask::Text(" }"));
            for (index, field) in fields.into_iter().enumerate().rev() {
                self.pending.extend([
                    PrintTask::Value(field, ValuePosition::Alone),
                    PrintTask::Label(ctor.clone(), index),
                ]);
            }
        } else {
            self.parenthesise(place);
            self.text.extend([&ctor.case().name, " "]);
            match fields.len() {
                1 => self
                    .pending
                    .push(PrintTask::Value(fields.remove(0), ValuePosition::Argument)),
                _ => self.sequence(["(", ", ", ")"], fields),
            }
        }
    }
}
