//! Constants, tuples, constructors, records and arrays.

use r2ec_core::internal::erased::{Elements, Kind, Table, Term};
use r2ec_core::internal::literal::Literal;
use r2ec_core::internal::types::{Ctor, Decl};
use rustc_hash::FxHashMap;

use super::Lowering;
use crate::native::abi::{CaseLayout, Space, Word, sequence};
use crate::native::compile::ir::{
    Comparison, Edge, ElementWidth, FieldSlot, MachineType, Opcode, Pure, Terminator, ValueId,
};

/// From this length, the constants that start an array are copied from a table.
const LONG_ARRAY: usize = 32;

/// The layout of each case of a type, and how many of them are constants.
#[derive(Default)]
pub struct Layouts(FxHashMap<Decl, (Vec<CaseLayout>, Word)>);

impl Layouts {
    fn of_type(&mut self, decl: &Decl) -> &(Vec<CaseLayout>, Word) {
        self.0.entry(decl.clone()).or_insert_with(|| {
            let cases: Vec<_> = CaseLayout::all(decl).collect();
            let constants = cases
                .iter()
                .filter(|case| matches!(case, CaseLayout::Constant(_)))
                .count();
            (cases, constants as Word)
        })
    }

    pub fn of(&mut self, ctor: &Ctor) -> CaseLayout {
        self.of_type(ctor.decl()).0[ctor.index()]
    }

    /// How many cases of `decl` are constants, and how many are objects.
    pub fn counts(&mut self, decl: &Decl) -> (Word, Word) {
        let (cases, constants) = self.of_type(decl);
        (*constants, cases.len() as Word - constants)
    }

    fn slot(&mut self, ctor: &Ctor, field: usize) -> FieldSlot {
        let tagged = matches!(self.of(ctor), CaseLayout::Object { tag: Some(_), .. });
        let has_other_cases = ctor.decl().definition().cases.len() > 1;
        FieldSlot {
            index: (field + usize::from(tagged)) as u32,
            case: has_other_cases.then_some(ctor.index() as u32),
        }
    }
}

impl Lowering<'_, '_> {
    pub(super) fn literal(&mut self, literal: &Literal) -> ValueId {
        match literal {
            Literal::String(text) => self.string(text),
            scalar => self.word(scalar.to_word().expect("only a string is more than a word")),
        }
    }

    /// A constant `iarray`. Its elements are an object apart from its header.
    pub(super) fn table(&mut self, table: &Table) -> ValueId {
        let mut words = match table.elements() {
            Elements::Words(_, words) => words.to_vec(),
            Elements::Terms(terms) => {
                let (values, function) = (self.values(terms), self.function());
                let word = |value| {
                    function
                        .as_word(value)
                        .expect("a table holds only constants")
                };
                values.into_iter().map(word).collect()
            }
        };
        // The spare word keeps an address just past the elements inside the object.
        words.push(0);
        let (data, length) = (self.unit.object(words), table.len() as Word);
        let header = self.unit.object(vec![data, length, length]);
        self.word(header)
    }

    pub(super) fn string(&mut self, text: &str) -> ValueId {
        let address = self.unit.linker.string(text);
        self.word(address)
    }

    fn values(&mut self, terms: &[Term]) -> Vec<ValueId> {
        terms.iter().map(|term| self.value(term)).collect()
    }

    /// A new object, or a constant one if nothing could tell the difference.
    pub(super) fn object(&mut self, space: Space, case: usize, fields: &[ValueId]) -> ValueId {
        let function = self.function();
        match fields
            .iter()
            .map(|&field| function.as_word(field))
            .collect()
        {
            Some(words) if space == Space::Frozen => {
                let object = self.unit.object(words);
                self.word(object)
            }
            _ => self.push(
                Opcode::Alloc {
                    space,
                    case: case as u32,
                },
                fields,
            ),
        }
    }

    pub(super) fn tuple(&mut self, parts: &[Term]) -> ValueId {
        let parts = self.values(parts);
        if parts.is_empty() {
            self.word(0)
        } else {
            self.object(Space::Frozen, 0, &parts)
        }
    }

    /// A list nests in its last field as deep as it is long, so that field is followed in a loop.
    pub(super) fn construct(&mut self, mut term: &Term) -> ValueId {
        let (mut open, mut values) = (Vec::new(), Vec::new());
        let mut inner = loop {
            let Kind::Construct(ctor, fields) = term.kind() else {
                break self.value(term);
            };
            let Some((last, others)) = fields.split_last().filter(|_| !self.unit.budget.is_spent())
            else {
                break self.case(ctor, Vec::new());
            };
            open.push((ctor, values.len()));
            values.extend(others.iter().map(|field| self.value(field)));
            term = last;
        };
        while let Some((ctor, first)) = open.pop().filter(|_| self.has_room()) {
            inner = self.case(ctor, values.drain(first..).chain([inner]).collect());
        }
        inner
    }

    fn case(&mut self, ctor: &Ctor, mut fields: Vec<ValueId>) -> ValueId {
        match self.layouts.of(ctor) {
            CaseLayout::Constant(rank) => self.word(rank),
            CaseLayout::Object { tag, space } => {
                fields.splice(..0, tag.map(|tag| self.word(tag)));
                self.object(space, ctor.index(), &fields)
            }
        }
    }

    pub(super) fn record(
        &mut self,
        ctor: &Ctor,
        base: Option<&Term>,
        given: &[(usize, Term)],
    ) -> ValueId {
        let base = base.map(|base| self.value(base));
        let mut fields = vec![None; ctor.case().fields.len()];
        for (index, term) in given {
            fields[*index] = Some(self.value(term));
        }
        let complete = |(index, field): (usize, Option<ValueId>)| {
            field.or_else(|| Some(self.case_field(base?, ctor, index)))
        };
        let fields = fields
            .into_iter()
            .enumerate()
            .filter_map(complete)
            .collect();
        self.case(ctor, fields)
    }

    /// A field of a value that was made by `ctor`, as the branches that lead here must have shown.
    pub(super) fn case_field(&mut self, object: ValueId, ctor: &Ctor, index: usize) -> ValueId {
        let slot = self.layouts.slot(ctor, index);
        let proof = if slot.case.is_some() {
            self.anchor()
        } else {
            self.function().trivial_proof()
        };
        self.push(
            if ctor.case().fields[index].mutable {
                Opcode::Load(slot)
            } else {
                Opcode::Field(slot)
            },
            &[object, proof],
        )
    }

    pub(super) fn set_field(
        &mut self,
        record: &Term,
        ctor: &Ctor,
        index: usize,
        value: &Term,
    ) -> ValueId {
        let (args, slot) = (
            [self.value(record), self.value(value)],
            self.layouts.slot(ctor, index),
        );
        self.push(Opcode::Store(slot.index), &args);
        self.word(0)
    }

    pub(super) fn header(&mut self, sequence: ValueId, word: usize) -> ValueId {
        self.push(Opcode::Header(word), &[sequence])
    }

    /// An element whose index is in bounds, as the branches that lead here must have shown.
    pub(super) fn tested_element(
        &mut self,
        width: ElementWidth,
        data: ValueId,
        index: ValueId,
    ) -> ValueId {
        let proof = self.anchor();
        self.push(Opcode::Element(width), &[data, index, proof])
    }

    /// The array is made first, so that its elements need not all be held at once.
    pub(super) fn array(&mut self, elements: &[Term]) -> ValueId {
        let array = self.push(Opcode::NewArray(elements.len() as u32), &[]);
        let data = self.header(array, sequence::DATA);
        let mut leading = Vec::new();
        for (index, element) in elements.iter().enumerate() {
            let value = self.value(element);
            match self.function().as_word(value) {
                Some(word) if leading.len() == index && elements.len() >= LONG_ARRAY => {
                    leading.push(word)
                }
                _ => {
                    let index = self.word(index as Word);
                    self.push(
                        Opcode::SetElement(ElementWidth::Word),
                        &[data, index, value],
                    );
                }
            }
        }
        if !leading.is_empty() {
            self.copy_table(data, leading);
        }
        array
    }

    fn copy_table(&mut self, data: ValueId, words: Vec<Word>) {
        let (length, table) = (words.len() as Word, self.unit.object(words));
        let (table, zero) = (self.word(table), self.word(0));
        let (start, done) = (
            self.function().add_block_with([MachineType::I64]),
            self.block(),
        );
        self.end(Terminator::jump(Edge::new(start, &[zero])));
        self.enter(start);
        let index = self.function()[start].params[0];
        // The index is in bounds wherever it is defined.
        let proof = self.function().trivial_proof();
        let element = self.push(Opcode::Element(ElementWidth::Word), &[table, index, proof]);
        self.push(
            Opcode::SetElement(ElementWidth::Word),
            &[data, index, element],
        );
        let next = self.with_word(Pure::Add, index, 1);
        let more = self.compare_word(Comparison::Ne, next, length);
        self.end(Terminator::branch(more, Edge::new(start, &[next]), done));
        self.enter(done);
    }
}
