//! Lifted tables, which are items of the module so that no call builds them again.
//!
//! ```text
//! a table of 1, 2, 3      static TABLE: &[i64] = &[1_i64, 2, 3];       used as rt::fixed(TABLE)
//! ```
//!
//! Elements that hold an `Rc` cannot be in a `static`. Each thread builds such a table when it
//! first needs it.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::ModulePrinter;
use super::code::RustExpr;
use super::op::{array, bracketed};
use crate::emit::rust::types::{MonoKind, MonoType};
use crate::erased::{Elements, Kind, Table, Term};
use crate::stack::grow;

/// The tables that the code has mentioned.
#[derive(Default)]
pub(super) struct TableItems {
    /// The type and the text of the elements of each. Tables that are equal have one item.
    items: IndexSet<(MonoType, String)>,
    /// The index of the item for a table's address and type.
    written: FxHashMap<(usize, MonoType), usize>,
}

fn item_name(index: usize) -> String {
    format!("TABLE_{}", index + 1)
}

impl ModulePrinter<'_> {
    /// The value of `table`, which has the type `ty` and stands inside `depth` other constants.
    pub fn table(&self, table: &Table, ty: MonoType, depth: usize) -> RustExpr {
        let key = (table.address(), ty);
        let known = self.tables.borrow().written.get(&key).copied();
        let name = item_name(known.unwrap_or_else(|| {
            let text = self.table_elements(table, ty, depth);
            let mut tables = self.tables.borrow_mut();
            let (index, _) = tables.items.insert_full((ty, text));
            tables.written.insert(key, index);
            index
        }));
        RustExpr::tight(if self.is_static(ty) {
            format!("rt::fixed({name})")
        } else {
            format!("rt::cached(&{name})")
        })
    }

    pub fn declare_tables(&self, lines: &mut Vec<String>) {
        for (index, (ty, elements)) in self.tables.take().items.into_iter().enumerate() {
            let (name, element) = (
                item_name(index),
                self.decls.name(self.program.types.element(ty)),
            );
            lines.push(if self.is_static(ty) {
                format!("static {name}: &[{element}] = &{elements};\n")
            } else {
                format!(
                    "::std::thread_local! {{\n\
                     static {name}: rt::Iarray<{element}> = rt::Iarray::new({elements});\n}}\n"
                )
            });
        }
    }

    fn is_static(&self, table: MonoType) -> bool {
        self.decls.is_copy(self.program.types.element(table))
    }

    fn table_elements(&self, table: &Table, ty: MonoType, depth: usize) -> String {
        let element = self.program.types.element(ty);
        let elements: Vec<_> = match table.elements() {
            Elements::Words(base, words) => (words.iter())
                .filter_map(|word| base.literal(*word))
                .map(|literal| RustExpr::literal(&literal))
                .collect(),
            Elements::Terms(terms) => (terms.iter())
                .map(|term| self.constant(term, element, depth + 1))
                .collect(),
        };
        if self.is_static(ty) {
            bracketed(&elements)
        } else {
            array(&self.decls.name(element), &elements).text
        }
    }

    /// An element of a table, or a part of one.
    fn constant(&self, term: &Term, ty: MonoType, depth: usize) -> RustExpr {
        if !self.allows_depth(depth) {
            return RustExpr::tight(String::new());
        }
        let types = &self.program.types;
        let inner = |(term, ty): (&Term, &MonoType)| grow(|| self.constant(term, *ty, depth + 1));
        let (case, parts): (_, Vec<&Term>) = match term.kind() {
            Kind::Literal(literal) => return RustExpr::literal(literal),
            Kind::Table(table) => return grow(|| self.table(table, ty, depth)),
            Kind::Construct(..) if let MonoKind::List(element) = types.kind(ty) => {
                let elements = list_elements(term).map(|term| inner((term, element)));
                return self.decls.list(ty, &elements.collect::<Vec<_>>());
            }
            Kind::Construct(ctor, parts) => (ctor.index(), parts.iter().collect()),
            Kind::Tuple(parts) => (0, parts.iter().collect()),
            // `lift` writes a record's fields in order of declaration.
            Kind::Record(_, _, fields) => (0, fields.iter().map(|(_, value)| value).collect()),
            _ => unreachable!("a table holds only constants"),
        };
        let parts = parts.into_iter().zip(&types.cases(ty)[case]).map(inner);
        self.decls.build(ty, case, &parts.collect::<Vec<_>>())
    }
}

fn list_elements(mut list: &Term) -> impl Iterator<Item = &Term> {
    std::iter::from_fn(move || match list.kind() {
        Kind::Construct(_, cell) if let [first, rest] = &cell[..] => {
            list = rest;
            Some(first)
        }
        _ => None,
    })
}
