//! The tables in some code, and the large parts that they share.
//!
//! Printed code binds each of these once, ahead of everything else. So it builds a table once
//! however often it runs, and its text grows only with the memory that the tables take.
//!
//! ```text
//! let t = Iarray.of_list [1; 2] in          let table_2 = Iarray.of_array [|1; 2|] in
//! .< fun i -> Iarray.get .%t i >.   gives   fun i_1 -> Iarray.get table_2 i_1
//! ```

use indexmap::{IndexMap, IndexSet};

use crate::erased::{Elements, Kind, Term};
use crate::literal::Literal;
use crate::stack::grow;
use crate::types::Decl;

/// A part of a table that has no more nodes than this is written out wherever it occurs.
const SMALL: u64 = 16;

/// Identifies a constant, whichever node holds it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ConstantId(usize);

impl ConstantId {
    pub fn of(term: &Term) -> Self {
        Self(match term.kind() {
            Kind::Table(table) => table.address(),
            Kind::Literal(Literal::String(text)) => text.as_ptr().addr(),
            _ => term.address(),
        })
    }
}

/// The constants that have been met.
#[derive(Default)]
pub(super) struct Constants {
    /// Each after its parts, with whether it gets a name.
    met: IndexMap<ConstantId, (Term, bool)>,
    /// How many nodes it takes to write them all.
    nodes: u64,
}

impl Constants {
    /// The most nodes that are written out. The limit on the size of code hardly counts tables, and
    /// syntax takes many times the memory that they do.
    pub const MAX_NODES: u64 = 1 << 22;

    pub fn are_too_large(&self) -> bool {
        self.nodes > Self::MAX_NODES
    }

    /// Notes a table that code mentions, and adds the declarations of its elements to `types`.
    pub fn add_table(&mut self, table: &Term, types: &mut IndexSet<Decl>) {
        self.add(table, true, types);
    }

    fn add(&mut self, term: &Term, is_named: bool, types: &mut IndexSet<Decl>) {
        let id = (is_named || term.written_size() > SMALL).then(|| ConstantId::of(term));
        self.nodes += 1;
        if let Some((_, is_named)) = id.and_then(|id| self.met.get_mut(&id)) {
            *is_named = true;
            return;
        }
        if let Kind::Construct(ctor, _) | Kind::Record(ctor, ..) = term.kind() {
            types.insert(ctor.decl().clone());
        }
        self.nodes += match term.kind() {
            Kind::Table(table) if let Elements::Words(_, words) = table.elements() => {
                words.len() as u64
            }
            Kind::Literal(_) => term.size() - 1,
            _ => 0,
        };
        let add = |part| grow(|| self.add(part, false, types));
        match term.kind() {
            Kind::Table(table) if let Elements::Terms(terms) = table.elements() => {
                terms.iter().for_each(add);
            }
            kind => kind.for_each_child(add),
        }
        self.met.extend(id.map(|id| (id, (term.clone(), is_named))));
    }

    /// Those that get a name, each after its parts.
    pub fn into_named(self) -> impl Iterator<Item = Term> {
        (self.met.into_values()).filter_map(|(term, is_named)| is_named.then_some(term))
    }
}
