//! What a value of a stub stands for, and what each operation makes of that.

use indexmap::IndexSet;
use r2ec_core::internal::types::{Decl, TypeKind};
use rustc_hash::FxBuildHasher;

use crate::in_place::{Access, FieldAccessor, HostForm, HostGraph, NodeId, SequenceRole};
use crate::native::abi::{CaseLayout, Space, Word, closure, sequence};
use crate::native::compile::ir::{ElementWidth, FieldSlot, Function, MachineType, Opcode, ValueId};

/// Holders may be inside each other this deep. A recursion could otherwise nest them for ever.
const DEEPEST_HOLDER: usize = 3;

/// How a value of the program is represented in a stub.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    /// As it is everywhere else.
    Real,
    /// By the address of a Rust struct, tuple or enum.
    Value(NodeId),
    /// By the address of the elements of a Rust sequence, and their number. A list has moved on by
    /// one element for each tail that was taken.
    Sequence(NodeId),
    /// In the same way, though it is the data of an array and not the array.
    Elements(NodeId),
    /// By a [`Holder`].
    Holder(HolderId),
}

impl Shape {
    /// Whether it takes a length as well as an address.
    pub fn has_length(self) -> bool {
        matches!(self, Self::Sequence(_) | Self::Elements(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct HolderId(usize);

/// A frozen object, such as a closure, some of whose fields are views. Their lengths follow its
/// last field.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Holder {
    pub case: u32,
    pub fields: Vec<Shape>,
    /// Its first two words, if they are constants. Those of a closure are its code and its arity.
    pub head: Option<[Word; closure::CAPTURES]>,
    depth: usize,
}

impl Holder {
    /// The word that has the length of the view in `field`.
    pub fn length_slot(&self, field: usize) -> usize {
        let earlier = self.fields[..field].iter();
        self.fields.len() + earlier.filter(|shape| shape.has_length()).count()
    }
}

/// What an operation does to a view, where it can do without importing it.
#[derive(Clone, Copy)]
pub enum ViewStep {
    /// Reads the field that lies this many bytes in.
    Field(usize, NodeId),
    /// Reads a field of an enum.
    CaseField(FieldAccessor, NodeId),
    /// Gives the tag of an enum.
    Tag(NodeId),
    /// Reads the first element of a list.
    Head(NodeId),
    /// Moves on by one element, of this many bytes.
    Tail(usize),
    /// Reads an element of an array, whose elements take this many bytes each.
    Element(usize, NodeId),
    /// Gives the address of elements that the program can read as they are.
    Data,
    Length,
    /// Gives the writable length of a sequence that is only for reading.
    Zero,
    /// Gives the same view.
    Same,
    /// Makes a holder.
    Hold,
    /// Reads this field of a holder.
    Held(HolderId, usize),
}

/// The shapes of one stub.
pub struct Shapes<'g> {
    pub graph: &'g HostGraph,
    holders: IndexSet<Holder, FxBuildHasher>,
}

impl<'g> Shapes<'g> {
    pub fn new(graph: &'g HostGraph) -> Self {
        Self {
            graph,
            holders: IndexSet::default(),
        }
    }

    pub fn holder(&self, id: HolderId) -> &Holder {
        &self.holders[id.0]
    }

    /// The shape of the value that reading a `node` gives.
    ///
    /// An array that the program needs a copy of is imported at once. If it stayed a view, a write
    /// to the copy would not be seen through the view. No graph has a record with a mutable field.
    pub fn of_node(&self, node: NodeId) -> Shape {
        let node = self.graph.pointee(node);
        match &self.graph[node].form {
            HostForm::Scalar(_) | HostForm::Pointer { .. } => Shape::Real,
            HostForm::Sequence(_) => match self.graph.role(node) {
                Some(SequenceRole::Copied) | None => Shape::Real,
                Some(_) => Shape::Sequence(node),
            },
            HostForm::Fields(_) | HostForm::Cases { .. } => {
                if self.is_enumeration(node) {
                    Shape::Real
                } else {
                    Shape::Value(node)
                }
            }
        }
    }

    /// The declaration of the type at `node`, if it has one.
    pub fn decl(&self, node: NodeId) -> Option<&'g Decl> {
        match self.graph[node].ty.kind() {
            TypeKind::Declared(decl, ..) => Some(decl),
            _ => None,
        }
    }

    /// Whether the type at `node` is a variant none of whose constructors has fields.
    pub fn is_enumeration(&self, node: NodeId) -> bool {
        self.decl(node).is_some_and(|decl| {
            CaseLayout::all(decl).all(|layout| matches!(layout, CaseLayout::Constant(_)))
        })
    }

    /// What `value` does to its views and the shape of its result, given the shapes of its
    /// operands. It gives nothing for an operation that takes real values.
    pub fn step(
        &mut self,
        function: &Function,
        value: ValueId,
        shape_of: impl Fn(ValueId) -> Shape,
    ) -> Option<(ViewStep, Shape)> {
        let op = &function[value];
        if let Opcode::Alloc {
            space: Space::Frozen,
            case,
        } = op.code
        {
            return self.hold(function, case, &op.args, shape_of);
        }
        let subject = shape_of(*op.args.first()?);
        let step = match (op.code, subject) {
            (_, Shape::Real) => return None,
            (Opcode::Field(slot), Shape::Value(node)) => self.field(node, slot)?,
            (Opcode::Field(slot), Shape::Holder(id)) => {
                let (holder, index) = (self.holder(id), slot.index as usize);
                (slot.is_of(holder.case) && index < holder.fields.len())
                    .then_some(ViewStep::Held(id, index))?
            }
            (Opcode::Field(_) | Opcode::Header(_), Shape::Sequence(node)) => {
                return self.sequence_step(op.code, node);
            }
            (Opcode::Element(ElementWidth::Word), Shape::Elements(node)) => {
                let sequence = self.graph.sequence(node)?;
                ViewStep::Element(sequence.stride, sequence.element)
            }
            (Opcode::Cast(_), _)
                if matches!(
                    function.type_of(value),
                    MachineType::Ref | MachineType::Word
                ) =>
            {
                return Some((ViewStep::Same, subject));
            }
            _ => return None,
        };
        let shape = match step {
            ViewStep::Field(_, node)
            | ViewStep::CaseField(_, node)
            | ViewStep::Element(_, node) => self.of_node(node),
            ViewStep::Held(id, index) => self.holder(id).fields[index],
            _ => Shape::Real,
        };
        Some((step, shape))
    }

    fn field(&self, node: NodeId, slot: FieldSlot) -> Option<ViewStep> {
        let index = slot.index as usize;
        let cases = match &self.graph[node].form {
            HostForm::Fields(fields) => {
                let &(offset, field) = fields.get(index)?;
                return Some(ViewStep::Field(offset, field));
            }
            HostForm::Cases { cases, .. } => cases,
            _ => return None,
        };
        let is_tagged = CaseLayout::all(self.decl(node)?)
            .any(|layout| matches!(layout, CaseLayout::Object { tag: Some(_), .. }));
        let Some(index) = index.checked_sub(is_tagged.into()) else {
            return Some(ViewStep::Tag(node));
        };
        let wanted = slot.case.or((cases.len() == 1).then_some(0))? as usize;
        let case = cases.iter().find(|case| case.index == wanted)?;
        let &(accessor, field) = case.fields.get(index)?;
        Some(ViewStep::CaseField(accessor, field))
    }

    fn sequence_step(&self, code: Opcode, node: NodeId) -> Option<(ViewStep, Shape)> {
        let (own, role) = (self.graph.sequence(node)?, self.graph.role(node)?);
        Some(match (code, role) {
            (Opcode::Field(slot), SequenceRole::List) => match slot.index {
                0 => (ViewStep::Head(own.element), self.of_node(own.element)),
                1 => (ViewStep::Tail(own.stride), Shape::Sequence(node)),
                _ => return None,
            },
            (Opcode::Field(_), _) | (_, SequenceRole::List | SequenceRole::Copied) => return None,
            (Opcode::Header(sequence::DATA), SequenceRole::Flat) => (ViewStep::Data, Shape::Real),
            (Opcode::Header(sequence::DATA), SequenceRole::Converted) => {
                (ViewStep::Same, Shape::Elements(node))
            }
            (Opcode::Header(sequence::WRITABLE), _) if own.access == Access::Shared => {
                (ViewStep::Zero, Shape::Real)
            }
            _ => (ViewStep::Length, Shape::Real),
        })
    }

    fn hold(
        &mut self,
        function: &Function,
        case: u32,
        args: &[ValueId],
        shape_of: impl Fn(ValueId) -> Shape,
    ) -> Option<(ViewStep, Shape)> {
        let depth_of = |shape| match shape {
            Shape::Holder(id) => self.holder(id).depth,
            _ => 0,
        };
        let held = |&arg: &ValueId| match shape_of(arg) {
            shape if depth_of(shape) < DEEPEST_HOLDER => shape,
            _ => Shape::Real,
        };
        if args.iter().all(|arg| held(arg) == Shape::Real) {
            return None;
        }
        let fields: Vec<_> = args.iter().map(held).collect();
        let head = args
            .first_chunk()
            .and_then(|&[code, arity]| Some([function.as_word(code)?, function.as_word(arity)?]));
        let depth = 1 + fields.iter().map(|&shape| depth_of(shape)).max()?;
        let (id, _) = self.holders.insert_full(Holder {
            case,
            fields,
            head,
            depth,
        });
        Some((ViewStep::Hold, Shape::Holder(HolderId(id))))
    }
}
