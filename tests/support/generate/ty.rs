//! The types for which expressions are made.

use super::scope::Generator;

#[derive(Clone, Debug, PartialEq)]
pub enum Ty {
    Unit,
    Bool,
    Int,
    Float,
    Char,
    String,
    Bytes,
    Shape,
    Point,
    /// `partly`, a variant that holds code.
    Partly,
    Tuple(Vec<Ty>),
    Fun(Box<Ty>, Box<Ty>),
    Of(Holder, Box<Ty>),
    /// The parameter of a polymorphic definition, and whether it is data.
    Param(usize, bool),
    Locus,
    LocusRec,
}

/// A type constructor of one argument.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Holder {
    List,
    Option,
    Tree,
    Array,
    Ref,
    /// A record with a mutable field.
    Slot,
    /// A `Hashtbl.t` with `int` keys.
    Table,
    Code,
}

const DECLARATIONS: [(&[&str], &str); 5] = [
    (
        &["Dot", "Line", "Gap", "Rect", "Tag"],
        "type shape = Dot | Line of int | Gap | Rect of float * int | Tag of string",
    ),
    (&["across", "down"], "type point = { across : int; down : float }"),
    (&["Leaf", "Node"], "type 'a tree = Leaf | Node of 'a tree * 'a * 'a tree"),
    (&["held", "serial"], "type 'a slot = { mutable held : 'a; serial : int }"),
    (&["Known", "Later"], "type partly = Known of int | Later of int code"),
];

/// The declarations that `text` needs.
pub fn declarations_for(text: &str) -> String {
    let needed = DECLARATIONS.iter().filter(|(names, _)| names.iter().any(|name| text.contains(name)));
    needed.flat_map(|(_, declaration)| [declaration, " ;;\n"]).collect()
}

impl Ty {
    pub fn of(holder: Holder, inner: Self) -> Self {
        Self::Of(holder, Box::new(inner))
    }

    pub fn code(inner: Self) -> Self {
        Self::of(Holder::Code, inner)
    }

    pub fn fun(param: Self, result: Self) -> Self {
        Self::Fun(Box::new(param), Box::new(result))
    }

    fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Tuple(parts) => parts.iter().collect(),
            Self::Fun(param, result) => vec![param, result],
            Self::Of(_, inner) => vec![inner],
            _ => Vec::new(),
        }
    }

    pub fn contains(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.parts().iter().any(|part| part.contains(test))
    }

    pub fn holds_code(&self) -> bool {
        self.contains(&|ty| matches!(ty, Self::Of(Holder::Code, _) | Self::Partly | Self::Locus | Self::LocusRec))
    }

    pub fn is_data(&self) -> bool {
        use Holder::{Array, Ref, Slot, Table};
        let other = |ty: &Self| {
            matches!(ty, Self::Bytes | Self::Fun(..) | Self::Param(_, false) | Self::Of(Array | Ref | Slot | Table, _))
        };
        !self.holds_code() && !self.contains(&other)
    }

    pub fn substitute(&self, param: &Self, with: &Self) -> Self {
        match self {
            _ if self == param => with.clone(),
            Self::Tuple(parts) => Self::Tuple(parts.iter().map(|part| part.substitute(param, with)).collect()),
            Self::Fun(from, to) => Self::fun(from.substitute(param, with), to.substitute(param, with)),
            Self::Of(holder, inner) => Self::of(*holder, inner.substitute(param, with)),
            _ => self.clone(),
        }
    }

    /// What stands in `other` where `param` first stands in this type.
    pub fn opposite<'a>(&self, param: &Self, other: &'a Self) -> Option<&'a Self> {
        if self == param {
            return Some(other);
        }
        self.parts().into_iter().zip(other.parts()).find_map(|(own, other)| own.opposite(param, other))
    }
}

impl Generator {
    pub fn data_type(&mut self, depth: usize) -> Ty {
        match self.choices.below(if depth == 0 { 12 } else { 17 }) {
            0..5 => Ty::Int,
            5..7 => Ty::Float,
            7 => Ty::Bool,
            8..12 => self.choices.pick(&[Ty::String, Ty::Char, Ty::Shape, Ty::Point, Ty::Unit, Ty::Bool]),
            12..14 => Ty::Tuple((0..2 + self.choices.below(2)).map(|_| self.data_type(depth - 1)).collect()),
            _ => Ty::of(
                self.choices.pick(&[Holder::List, Holder::List, Holder::Option, Holder::Tree]),
                self.data_type(depth - 1),
            ),
        }
    }

    pub fn any_type(&mut self, depth: usize) -> Ty {
        use Holder::{Array, List, Option, Ref, Slot, Table, Tree};
        match self.choices.below(if self.is_staged() && self.level < 3 { 20 } else { 14 }) {
            0..6 => self.data_type(depth),
            14..18 if depth == 0 => Ty::code(Ty::Int),
            _ if depth == 0 => self.data_type(0),
            6..8 => Ty::fun(self.any_type(depth - 1), self.any_type(depth - 1)),
            8..10 => Ty::of(self.choices.pick(&[Ref, Ref, Array]), self.any_type(depth - 1)),
            10 => Ty::of(Array, self.choices.pick(&[Ty::Int, Ty::Float])),
            11 => Ty::of(self.choices.pick(&[List, Option, Tree, Slot, Table]), self.any_type(depth - 1)),
            12 => Ty::Tuple(vec![self.any_type(depth - 1), self.any_type(depth - 1)]),
            13 => self.choices.pick(&[Ty::Bytes, Ty::of(Ref, Ty::Int), Ty::of(Ref, Ty::Float)]),
            14..17 => Ty::code(self.any_type(depth - 1)),
            17 => self.choices.pick(&[Ty::Partly, Ty::fun(Ty::code(Ty::Int), Ty::code(Ty::Int))]),
            _ => self.store_of_code(),
        }
    }

    /// Somewhere that code could be left behind.
    pub fn store_of_code(&mut self) -> Ty {
        use Holder::{Array, List, Ref, Slot, Table};
        let code = Ty::code(Ty::Int);
        let contents = [
            (8, code.clone()),
            (2, Ty::fun(Ty::Unit, code.clone())),
            (1, Ty::of(List, code.clone())),
            (1, Ty::Partly),
            (1, Ty::code(code)),
        ];
        Ty::of(self.choices.pick(&[Ref, Ref, Ref, Array, Slot, Table]), self.choices.weighted(&contents))
    }
}
