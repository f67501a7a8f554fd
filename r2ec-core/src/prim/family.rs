//! The names and types of the primitives that come in families.
//!
//! A family is one variant of [`Prim`] with parameters, so a back end needs one arm for all of it.
//! `Prim::Load(Buffer::Bytes, NumberFormat::Int32, ByteOrder::Big)` is
//! `Bytes.get_int32_be : bytes -> int -> int32`. The kernel takes these types on trust.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::{ByteOrder, Effect, Float32Op, IntOp, NumberFormat, NumberKind, Prim};
use crate::literal::IntKind;
use crate::types::{Base, PackedKind, Scheme, Type};

/// What a number is loaded from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "named after the types")]
pub enum Buffer {
    Bytes,
    String,
}

/// An operation on a packed array `t`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PackedOp {
    /// `int -> t`, filled with zeros. A negative length is a `failure`.
    Create,
    /// `t -> int`
    Length,
    /// `t -> int -> element`
    Get,
    /// `t -> int -> element -> unit`. It stores the low bits of an `int`.
    Set,
}

/// A primitive of one of the families, with everything that the table would say of it.
pub(super) struct Member {
    pub name: String,
    params: Vec<Base>,
    result: Base,
}

impl Member {
    pub fn scheme(&self) -> Scheme {
        let arrow = |result, param: &Base| Type::fun(Type::base(*param), result);
        Scheme {
            params: Vec::new(),
            ty: self.params.iter().rfold(Type::base(self.result), arrow),
        }
    }
}

impl PackedOp {
    pub(super) const fn arity(self) -> usize {
        match self {
            Self::Create | Self::Length => 1,
            Self::Get => 2,
            Self::Set => 3,
        }
    }

    pub(super) fn effect(self) -> Effect {
        match self {
            Self::Create => Effect::AllocatesOrFails,
            Self::Length => Effect::Pure,
            Self::Get => Effect::ReadsOrFails,
            Self::Set => Effect::WritesOrFails,
        }
    }
}

/// Every member of every family, in a fixed order.
struct Families {
    order: Vec<Prim>,
    members: FxHashMap<Prim, Member>,
}

static FAMILIES: LazyLock<Families> = LazyLock::new(|| {
    let mut all = Families {
        order: Vec::new(),
        members: FxHashMap::default(),
    };
    all.arithmetic();
    all.conversions();
    all.packed_arrays();
    all.loads_and_stores();
    all
});

pub(super) fn all() -> impl Iterator<Item = Prim> {
    FAMILIES.order.iter().copied()
}

/// The description of a primitive that [`all`] gives.
pub(super) fn member(prim: Prim) -> &'static Member {
    &FAMILIES.members[&prim]
}

impl Families {
    fn add(&mut self, prim: Prim, name: &[&str], params: &[Base], result: Base) {
        self.order.push(prim);
        let (name, params) = (name.concat(), params.to_vec());
        self.members.insert(
            prim,
            Member {
                name,
                params,
                result,
            },
        );
    }

    fn arithmetic(&mut self) {
        for kind in IntKind::ALL {
            for op in IntOp::ALL {
                let (second, result) = op.signature(kind);
                let params = [&[Base::Sized(kind)], second.as_slice()].concat();
                let name = [kind.module(), ".", op.name()];
                self.add(Prim::Sized(kind, op), &name, &params, result);
            }
        }
        for op in Float32Op::ALL {
            let (params, result) = op.signature();
            self.add(Prim::Float32(op), &[op.name()], params, result);
        }
    }

    fn conversions(&mut self) {
        let is_plain = |kind| matches!(kind, NumberKind::Int | NumberKind::Float);
        for from in NumberKind::all() {
            for to in NumberKind::all().filter(|to| *to != from) {
                let name = match (is_plain(from), is_plain(to)) {
                    // The table has `float_of_int` and `int_of_float`.
                    (true, true) => continue,
                    (false, true) => [from.module(), ".to_", to.base().name()],
                    (_, false) => [to.module(), ".of_", from.base().name()],
                };
                self.add(Prim::Convert(from, to), &name, &[from.base()], to.base());
            }
        }
    }

    fn packed_arrays(&mut self) {
        for kind in PackedKind::ALL {
            let (array, element) = (Base::Packed(kind), kind.element());
            let mut add = |op, name, params: &[Base], result| {
                self.add(
                    Prim::Packed(kind, op),
                    &[kind.module(), name],
                    params,
                    result,
                );
            };
            add(PackedOp::Create, ".create", &[Base::Int], array);
            add(PackedOp::Length, ".length", &[array], Base::Int);
            add(PackedOp::Get, ".get", &[array, Base::Int], element);
            add(
                PackedOp::Set,
                ".set",
                &[array, Base::Int, element],
                Base::Unit,
            );
        }
    }

    fn loads_and_stores(&mut self) {
        for format in NumberFormat::ALL {
            for order in ByteOrder::ALL {
                let name = |prefix| [prefix, format.name(), "_", order.suffix()];
                for (buffer, prefix, base) in [
                    (Buffer::Bytes, "Bytes.get_", Base::Bytes),
                    (Buffer::String, "String.get_", Base::String),
                ] {
                    let load = Prim::Load(buffer, format, order);
                    self.add(load, &name(prefix), &[base, Base::Int], format.base());
                }
                let params = [Base::Bytes, Base::Int, format.base()];
                self.add(
                    Prim::Store(format, order),
                    &name("Bytes.set_"),
                    &params,
                    Base::Unit,
                );
            }
        }
    }
}
