//! The operations that read views, and that import them.

use r2ec_core::internal::types::{Base, TypeKind};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::StubRequest;
use super::shape::{HolderId, Shape, Shapes, ViewStep};
use crate::in_place::{Access, Extent, HostForm, HostScalar, HostSequence, NodeId, SequenceRole};
use crate::native::abi::{ADDRESSES, CaseLayout, Helper, Space, WORD, Word, sequence};
use crate::native::compile::ir::{
    BlockId, Check, Comparison, FieldSlot, Function, HostOp, MachineType, Opcode, Pure, ValueId,
};

/// A value of the program, as a stub has it.
#[derive(Clone, Copy)]
pub struct View {
    pub shape: Shape,
    /// The value itself if it is real, and otherwise an address.
    pub word: ValueId,
    /// Present if its shape has a length.
    pub length: Option<ValueId>,
}

impl View {
    pub fn real(word: ValueId) -> Self {
        Self {
            shape: Shape::Real,
            word,
            length: None,
        }
    }

    /// The values that stand for it.
    pub fn words(self) -> impl Iterator<Item = ValueId> {
        [self.word].into_iter().chain(self.length)
    }

    fn counted(self) -> ValueId {
        self.length.expect("a sequence has a length")
    }
}

/// What the cases of an enum are translated to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum CaseTable {
    /// The word of a constructor without fields, and this word for any other.
    Ranks(Word),
    Tags,
}

/// The tables that a stub's code reads, each with a word for every variant of an enum.
#[derive(Default)]
pub struct CaseTables(FxHashMap<(NodeId, CaseTable), Box<[Word]>>);

impl CaseTables {
    pub fn into_words(self) -> Vec<Box<[Word]>> {
        self.0.into_values().collect()
    }
}

/// Adds operations to the end of a block.
pub struct ViewReader<'a, 'g> {
    pub function: &'a mut Function,
    pub block: BlockId,
    pub request: &'a StubRequest<'g>,
    pub shapes: &'a Shapes<'g>,
    pub tables: &'a mut CaseTables,
}

impl ViewReader<'_, '_> {
    fn push(&mut self, code: Opcode, args: &[ValueId]) -> ValueId {
        self.function.push(self.block, code, args)
    }

    fn host(&mut self, op: HostOp, args: &[ValueId]) -> ValueId {
        self.push(Opcode::Host(op), args)
    }

    fn with(&mut self, pure: Pure, value: ValueId, constant: Word) -> ValueId {
        let constant = self.function.word(constant);
        self.push(Opcode::Pure(pure), &[value, constant])
    }

    /// The `op` of the word that lies `offset` bytes from `address`.
    pub fn read_at(&mut self, op: HostOp, address: ValueId, offset: usize) -> ValueId {
        let address = self.with(Pure::Add, address, offset as Word);
        self.host(op, &[address])
    }

    /// The address that is `skip` bytes after the one stored `offset` bytes from `address`.
    fn follow(&mut self, address: ValueId, offset: usize, skip: usize) -> ValueId {
        let stored = self.read_at(HostOp::ReadAddress, address, offset);
        self.with(Pure::Add, stored, skip as Word)
    }

    /// Carries out `step`, whose operands are `args` and whose result has this shape and type.
    pub fn step(&mut self, step: ViewStep, shape: Shape, ty: MachineType, args: &[View]) -> View {
        let (subject, proof) = (args[0], args[args.len() - 1].word);
        match step {
            ViewStep::Field(offset, node) => {
                let address = self.with(Pure::Add, subject.word, offset as Word);
                self.read(node, address)
            }
            ViewStep::CaseField(accessor, node) => {
                let accessor = self.function.word(accessor as usize as Word);
                let address = self.host(HostOp::Access, &[accessor, subject.word, proof]);
                self.read(node, address)
            }
            ViewStep::Tag(node) => View::real(self.translate(node, subject.word, CaseTable::Tags)),
            ViewStep::Head(node) => {
                let zero = self.function.word(0);
                let address = self.host(HostOp::Offset, &[subject.word, zero, proof]);
                self.read(node, address)
            }
            ViewStep::Tail(stride) => View {
                shape,
                word: self.with(Pure::Add, subject.word, stride as Word),
                length: Some(self.with(Pure::Sub, subject.counted(), 1)),
            },
            ViewStep::Element(stride, node) => {
                let bytes = self.with(Pure::Mul, args[1].word, stride as Word);
                let address = self.host(HostOp::Offset, &[subject.word, bytes, proof]);
                self.read(node, address)
            }
            ViewStep::Data => {
                View::real(self.host(HostOp::Data, &[subject.word, subject.counted()]))
            }
            ViewStep::Length => View::real(subject.counted()),
            ViewStep::Zero => View::real(self.function.word(0)),
            ViewStep::Same => View { shape, ..subject },
            ViewStep::Hold => self.hold(shape, args),
            ViewStep::Held(id, index) => self.held(subject.word, id, index, ty),
        }
    }

    /// What the program sees of the Rust value at `address`.
    pub fn read(&mut self, mut node: NodeId, mut address: ValueId) -> View {
        let graph = self.shapes.graph;
        while let HostForm::Pointer { target, skip } = graph[node].form {
            (node, address) = (target, self.follow(address, 0, skip));
        }
        let (word, length) = match graph[node].form {
            HostForm::Scalar(scalar) => return View::real(self.scalar(node, scalar, address)),
            HostForm::Sequence(own) => match own.extent {
                Extent::Inline(length) => (address, Some(self.function.word(length as Word))),
                Extent::Indirect {
                    address: first,
                    length,
                    skip,
                } => (
                    self.follow(address, first, skip),
                    Some(self.read_at(HostOp::ReadLength, address, length)),
                ),
            },
            _ if self.shapes.is_enumeration(node) => {
                return View::real(self.translate(node, address, CaseTable::Ranks(0)));
            }
            _ => (address, None),
        };
        match self.shapes.of_node(node) {
            Shape::Real => View::real(self.call_importer(node, word, length)),
            shape => View {
                shape,
                word,
                length,
            },
        }
    }

    fn scalar(&mut self, node: NodeId, scalar: HostScalar, address: ValueId) -> ValueId {
        let ty = self.shapes.graph[node].ty.kind();
        if scalar == HostScalar::F32 && *ty == TypeKind::Base(Base::Float) {
            return self.host(HostOp::ReadWidened, &[address]);
        }
        let value = self.host(HostOp::Read(scalar), &[address]);
        if let Some(largest) = self.shapes.graph.largest_allowed(node) {
            let fits = self.with(Pure::Cmp(Comparison::BelowEq), value, largest);
            let mut args = self.importer_operands(node, address, None);
            args.insert(1, fits);
            self.push(Opcode::Check(Check::Fits), &args);
        }
        value
    }

    /// The entry of `table` for the variant of the enum at `address`.
    fn translate(&mut self, node: NodeId, address: ValueId, table: CaseTable) -> ValueId {
        let (HostForm::Cases { case_at, cases }, Some(decl)) =
            (&self.shapes.graph[node].form, self.shapes.decl(node))
        else {
            // A struct has only one case.
            return self.function.word(0);
        };
        let layouts: Vec<_> = CaseLayout::all(decl).collect();
        let entry = |index: usize| match (layouts[index], table) {
            (CaseLayout::Constant(rank), _) => rank,
            (CaseLayout::Object { .. }, CaseTable::Ranks(object)) => object,
            (CaseLayout::Object { tag, .. }, CaseTable::Tags) => tag.unwrap_or(0),
        };
        let words = self.tables.0.entry((node, table));
        let words = words.or_insert_with(|| cases.iter().map(|case| entry(case.index)).collect());
        let is_identity = words.iter().copied().eq(0..words.len() as Word);
        let start = self
            .function
            .word(words.as_ptr().expose_provenance() as Word);
        let (accessor, proof) = (
            self.function.word(*case_at as usize as Word),
            self.function.trivial_proof(),
        );
        let variant = self.host(HostOp::Access, &[accessor, address, proof]);
        if is_identity {
            return variant;
        }
        let bytes = self.with(Pure::Mul, variant, WORD as Word);
        let entry = self.host(HostOp::Offset, &[start, bytes, proof]);
        self.host(HostOp::Read(HostScalar::U64), &[entry])
    }

    /// A word that arithmetic cannot tell from the real value's, if there is one.
    ///
    /// Arithmetic on a variant only finds out which constructor without fields it is, if any. So
    /// any word that is above those and is no other object will do for one with fields. Each
    /// `operand` gets a different one.
    pub fn word_to_compare(&mut self, view: View, operand: usize) -> Option<ValueId> {
        let object = ADDRESSES.end + operand as Word;
        let graph = self.shapes.graph;
        match view.shape {
            Shape::Real | Shape::Holder(_) => Some(view.word),
            Shape::Value(node) if matches!(graph[node].form, HostForm::Cases { .. }) => {
                Some(self.translate(node, view.word, CaseTable::Ranks(object)))
            }
            Shape::Sequence(node) if graph.role(node) == Some(SequenceRole::List) => {
                let is_empty = self.with(Pure::Cmp(Comparison::Eq), view.counted(), 0);
                let args = [is_empty, self.function.word(0), self.function.word(object)];
                let select = Opcode::Pure(Pure::Select);
                Some(
                    self.function
                        .push_as(self.block, MachineType::I64, select, &args),
                )
            }
            Shape::Value(_) | Shape::Sequence(_) | Shape::Elements(_) => None,
        }
    }

    fn hold(&mut self, shape: Shape, args: &[View]) -> View {
        let Shape::Holder(id) = shape else {
            unreachable!("this step makes a holder")
        };
        let holder = self.shapes.holder(id);
        let fields = args.iter().zip(&holder.fields);
        let views: Vec<_> = fields
            .map(|(&arg, &shape)| self.convert(arg, shape))
            .collect();
        let lengths = views.iter().filter_map(|view| view.length);
        let words: Vec<_> = views.iter().map(|view| view.word).chain(lengths).collect();
        View {
            shape,
            word: self.object(holder.case, &words),
            length: None,
        }
    }

    fn object(&mut self, case: u32, words: &[ValueId]) -> ValueId {
        let space = Space::Frozen;
        self.push(Opcode::Alloc { space, case }, words)
    }

    /// Field `index` of a holder. It is a `ty` if it is real.
    fn held(&mut self, object: ValueId, id: HolderId, index: usize, ty: MachineType) -> View {
        let holder = self.shapes.holder(id);
        let shape = holder.fields[index];
        let mut word = |index, ty| {
            let args = [object, self.function.trivial_proof()];
            let code = Opcode::Field(FieldSlot::common(index));
            self.function.push_as(self.block, ty, code, &args)
        };
        View {
            shape,
            word: word(index, word_type(shape, ty)),
            length: shape
                .has_length()
                .then(|| word(holder.length_slot(index), MachineType::I64)),
        }
    }

    /// `view` in the shape `wanted`, which is its own or else real.
    pub fn convert(&mut self, view: View, wanted: Shape) -> View {
        if view.shape == wanted {
            view
        } else {
            View::real(self.import(view))
        }
    }

    /// The real value that `view` stands for, to be given to what does not keep it. A header then
    /// needs no loan, so it is made in line.
    pub fn show(&mut self, view: View) -> ValueId {
        let Some(own) = self.flat_sequence(view) else {
            return self.import(view);
        };
        let mut header = [view.counted(); sequence::HEADER];
        header[sequence::DATA] = view.word;
        if own.access == Access::Shared {
            header[sequence::WRITABLE] = self.function.word(0);
        }
        self.object(0, &header)
    }

    fn flat_sequence(&self, view: View) -> Option<HostSequence> {
        let graph = self.shapes.graph;
        match view.shape {
            Shape::Sequence(node) if graph.role(node) == Some(SequenceRole::Flat) => {
                graph.sequence(node)
            }
            _ => None,
        }
    }

    /// The real value that `view` stands for.
    pub fn import(&mut self, view: View) -> ValueId {
        match view.shape {
            Shape::Real => view.word,
            _ if !self.request.lends && self.flat_sequence(view).is_some() => self.show(view),
            Shape::Value(node) | Shape::Sequence(node) => {
                self.call_importer(node, view.word, view.length)
            }
            Shape::Elements(node) => {
                let array = self.call_importer(node, view.word, view.length);
                self.push(Opcode::Header(sequence::DATA), &[array])
            }
            Shape::Holder(id) => {
                let holder = self.shapes.holder(id);
                let fields = (0..holder.fields.len()).map(|index| {
                    let field = self.held(view.word, id, index, MachineType::Word);
                    self.import(field)
                });
                let fields: Vec<_> = fields.collect();
                self.object(holder.case, &fields)
            }
        }
    }

    fn call_importer(
        &mut self,
        node: NodeId,
        address: ValueId,
        length: Option<ValueId>,
    ) -> ValueId {
        let args = self.importer_operands(node, address, length);
        self.push(Opcode::Helper(Helper::Import), &args)
    }

    fn importer_operands(
        &mut self,
        node: NodeId,
        address: ValueId,
        length: Option<ValueId>,
    ) -> SmallVec<[ValueId; 6]> {
        let constants = [self.function.site, self.request.importer, node.0 as Word, 0];
        let [site, importer, node, zero] = constants.map(|word| self.function.word(word));
        smallvec![site, importer, node, address, length.unwrap_or(zero)]
    }
}

/// The type of the [`View::word`] of this shape, where the real value is a `ty`.
pub fn word_type(shape: Shape, ty: MachineType) -> MachineType {
    match shape {
        Shape::Real => ty,
        Shape::Holder(_) => MachineType::Ref,
        Shape::Value(_) | Shape::Sequence(_) | Shape::Elements(_) => MachineType::I64,
    }
}
