//! The types for which expressions are made.

use super::forms::{DATA_TYPES, TYPES};
use super::profile::Topic;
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
    /// `int32` or the like, by the name of its module.
    Sized(&'static str),
    Float32,
    /// A packed array, by the name of its module, with the type that is read from it.
    Packed(&'static str, &'static Ty),
    Locus,
    LocusRec,
    /// A declared type without parameters.
    Declared(&'static Declaration),
    Tuple(Vec<Ty>),
    Fun(Box<Ty>, Box<Ty>),
    Of(Holder, Box<Ty>),
    /// The parameter of a polymorphic definition, and whether it is data.
    Param(usize, bool),
    /// A type variable of a table's row, such as `'a`. It is replaced before anything is made.
    Var(char),
}

/// A type constructor of one argument.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Holder {
    List,
    Option,
    Tree,
    Array,
    Iarray,
    Ref,
    /// A record with a mutable field.
    Slot,
    /// A `Hashtbl.t` with `int` keys.
    Table,
    Code,
    /// In a row, `'p element` is what is read from the packed array `'p`.
    Element,
}

/// The types that the variables of a row stand for.
pub type Bindings = Vec<(char, Ty)>;

pub static BASE_NAMES: [(&str, Ty); 19] = [
    ("unit", Ty::Unit),
    ("bool", Ty::Bool),
    ("int", Ty::Int),
    ("float", Ty::Float),
    ("char", Ty::Char),
    ("string", Ty::String),
    ("bytes", Ty::Bytes),
    ("int32", Ty::Sized("Int32")),
    ("uint32", Ty::Sized("Uint32")),
    ("int64", Ty::Sized("Int64")),
    ("uint64", Ty::Sized("Uint64")),
    ("float32", Ty::Float32),
    ("Int8_array.t", Ty::Packed("Int8_array", &Ty::Int)),
    ("Int16_array.t", Ty::Packed("Int16_array", &Ty::Int)),
    ("Uint16_array.t", Ty::Packed("Uint16_array", &Ty::Int)),
    (
        "Int32_array.t",
        Ty::Packed("Int32_array", &Ty::Sized("Int32")),
    ),
    (
        "Uint32_array.t",
        Ty::Packed("Uint32_array", &Ty::Sized("Uint32")),
    ),
    ("Float32_array.t", Ty::Packed("Float32_array", &Ty::Float32)),
    ("Bool_array.t", Ty::Packed("Bool_array", &Ty::Bool)),
];

pub const HOLDER_NAMES: [(&str, Holder); 10] = [
    ("list", Holder::List),
    ("option", Holder::Option),
    ("tree", Holder::Tree),
    ("array", Holder::Array),
    ("iarray", Holder::Iarray),
    ("element", Holder::Element),
    ("ref", Holder::Ref),
    ("slot", Holder::Slot),
    ("table", Holder::Table),
    ("code", Holder::Code),
];

#[derive(Debug, PartialEq)]
pub struct Declaration {
    pub name: &'static str,
    contents: Contents,
    text: &'static str,
    /// The words by which a program shows that it needs the declaration, besides its name.
    members: &'static str,
    /// An `int` that depends on a value of the type called `it`.
    pub digest: &'static str,
}

/// What a declared type may hold.
#[derive(Debug, PartialEq)]
enum Contents {
    Data,
    /// Functions or mutable state.
    Objects,
    Code,
}

static DECLARATIONS: [Declaration; 8] = [
    Declaration {
        name: "shape",
        contents: Contents::Data,
        text: "shape = Dot | Line of int | Gap | Rect of float * int | Tag of string | Disc of float",
        members: "Dot Line Gap Rect Tag Disc",
        digest: "match it with Line n -> n | Rect (x, _) | Disc x -> int_of_float (x *. 16.0) | _ -> 1",
    },
    Declaration {
        name: "point",
        contents: Contents::Data,
        text: "point = { across : int; down : float }",
        members: "across down",
        digest: "it.across + int_of_float (it.down *. 16.0)",
    },
    Declaration {
        name: "mixed",
        contents: Contents::Objects,
        text: "mixed = Nil | Num of int | Two of (int * int) | Row of int array | Nest of mixed * int | Text of string",
        members: "Nil Num Two Row Nest Text",
        digest: "match it with Nil -> 1 | Two p -> snd p | _ -> 2",
    },
    Declaration {
        name: "boxed",
        contents: Contents::Objects,
        text: "boxed = Word of int | Cell of (int * int) ref | Map of (int -> int) | Real of float",
        members: "Word Cell Map Real",
        digest: "match it with Real x -> int_of_float (x *. 16.0) | _ -> 3",
    },
    Declaration {
        name: "particle",
        contents: Contents::Objects,
        text: "particle = { mutable hits : int; mutable mass : float; mutable spot : int * int }",
        members: "hits mass spot",
        digest: "it.hits + int_of_float (it.mass *. 16.0) + fst it.spot",
    },
    Declaration {
        name: "partly",
        contents: Contents::Code,
        text: "partly = Known of int | Later of int code",
        members: "Known Later",
        digest: "match it with Known n -> n | Later _ -> 1",
    },
    Declaration {
        name: "tree",
        contents: Contents::Data,
        text: "'a tree = Leaf | Node of 'a tree * 'a * 'a tree",
        members: "Leaf Node",
        digest: "match it with Leaf -> 0 | Node _ -> 1",
    },
    Declaration {
        name: "slot",
        contents: Contents::Objects,
        text: "'a slot = { mutable held : 'a; serial : int }",
        members: "held serial",
        digest: "it.serial",
    },
];

/// The declarations that `text` needs.
pub fn declarations_for(text: &str) -> String {
    let is_needed = |own: &&Declaration| {
        own.members
            .split(' ')
            .chain([own.name])
            .any(|word| text.contains(word))
    };
    DECLARATIONS
        .iter()
        .filter(is_needed)
        .flat_map(|own| ["type ", own.text, " ;;\n"])
        .collect()
}

/// Splits `text` at each `separator` that is outside brackets.
fn split_outside_brackets<'a>(text: &'a str, separator: &str) -> Vec<&'a str> {
    let (mut parts, mut start) = (Vec::new(), 0);
    for (at, _) in text.match_indices(separator) {
        if text[..at].matches('(').count() == text[..at].matches(')').count() {
            parts.push(&text[start..at]);
            start = at + separator.len();
        }
    }
    parts.push(&text[start..]);
    parts
}

impl Ty {
    /// Reads a type in the language's own notation, with `'a table` for `(int, 'a) Hashtbl.t`.
    pub fn parse(text: &str) -> Self {
        if let [params @ .., result] = &split_outside_brackets(text, " -> ")[..]
            && !params.is_empty()
        {
            return Self::curried(
                &params.iter().copied().map(Self::parse).collect::<Vec<_>>(),
                &Self::parse(result),
            );
        }
        if let parts @ [_, _, ..] = &split_outside_brackets(text, " * ")[..] {
            return Self::Tuple(parts.iter().copied().map(Self::parse).collect());
        }
        let words = split_outside_brackets(text, " ");
        let innermost = match words[0].as_bytes() {
            [b'(', ..] => Self::parse(&words[0][1..words[0].len() - 1]),
            [b'\'', letter] => Self::Var(char::from(*letter)),
            _ => {
                let base = BASE_NAMES
                    .iter()
                    .find(|base| base.0 == words[0])
                    .map(|base| base.1.clone());
                let declared = DECLARATIONS
                    .iter()
                    .find(|own| own.name == words[0])
                    .map(Self::Declared);
                base.or(declared)
                    .unwrap_or_else(|| panic!("`{text}` is not a type"))
            }
        };
        words[1..].iter().fold(innermost, |inner, word| {
            let holder = HOLDER_NAMES.iter().find(|holder| holder.0 == *word);
            Self::of(
                holder.unwrap_or_else(|| panic!("`{text}` is not a type")).1,
                inner,
            )
        })
    }

    pub fn of(holder: Holder, inner: Self) -> Self {
        Self::Of(holder, Box::new(inner))
    }

    pub fn code(inner: Self) -> Self {
        Self::of(Holder::Code, inner)
    }

    pub fn fun(param: Self, result: Self) -> Self {
        Self::Fun(Box::new(param), Box::new(result))
    }

    pub fn curried(params: &[Self], result: &Self) -> Self {
        params.iter().rfold(result.clone(), |result, param| {
            Self::fun(param.clone(), result)
        })
    }

    /// The argument of a type constructor.
    pub fn inner(&self) -> &Self {
        let Self::Of(_, inner) = self else {
            panic!("{self:?} has no argument")
        };
        inner
    }

    /// What is left without the type constructors around it.
    fn innermost(&self) -> &Self {
        if let Self::Of(_, inner) = self {
            inner.innermost()
        } else {
            self
        }
    }

    /// The library's module for a type of one of the families.
    pub fn module(&self) -> &'static str {
        match self {
            Self::Sized(module) | Self::Packed(module, _) => module,
            Self::Float32 => "Float32",
            _ => panic!("{self:?} is in no family"),
        }
    }

    fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Tuple(parts) => parts.iter().collect(),
            Self::Fun(param, result) => vec![param, result],
            Self::Of(_, inner) => vec![inner],
            _ => Vec::new(),
        }
    }

    fn contains(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.parts().iter().any(|part| part.contains(test))
    }

    pub fn holds_code(&self) -> bool {
        self.contains(&|ty| match ty {
            Self::Declared(declaration) => declaration.contents == Contents::Code,
            _ => matches!(ty, Self::Of(Holder::Code, _) | Self::Locus | Self::LocusRec),
        })
    }

    pub fn is_data(&self) -> bool {
        use Holder::{Array, Ref, Slot, Table};
        let is_object = |ty: &Self| match ty {
            Self::Declared(declaration) => declaration.contents == Contents::Objects,
            Self::Of(holder, _) => matches!(holder, Array | Ref | Slot | Table),
            _ => matches!(
                ty,
                Self::Bytes | Self::Packed(..) | Self::Fun(..) | Self::Param(_, false)
            ),
        };
        !self.holds_code() && !self.contains(&is_object)
    }

    /// Whether it has several cases, some of them with fields.
    pub fn is_variant(&self) -> bool {
        match self {
            Self::Declared(declaration) => declaration.text.contains('|'),
            _ => matches!(
                self,
                Self::Of(Holder::Option | Holder::List | Holder::Tree, _)
            ),
        }
    }

    pub fn substitute(&self, param: &Self, with: &Self) -> Self {
        match self {
            _ if self == param => with.clone(),
            Self::Tuple(parts) => Self::Tuple(
                parts
                    .iter()
                    .map(|part| part.substitute(param, with))
                    .collect(),
            ),
            Self::Fun(from, to) => {
                Self::fun(from.substitute(param, with), to.substitute(param, with))
            }
            Self::Of(holder, inner) => Self::of(*holder, inner.substitute(param, with)),
            _ => self.clone(),
        }
    }

    /// What stands in `other` where `param` first stands in this type.
    pub fn opposite<'a>(&self, param: &Self, other: &'a Self) -> Option<&'a Self> {
        if self == param {
            return Some(other);
        }
        self.parts()
            .into_iter()
            .zip(other.parts())
            .find_map(|(own, other)| own.opposite(param, other))
    }

    /// Whether `ty` is an instance of this type, in which no variable stands twice. `bindings`
    /// gets what the variables stand for.
    pub fn fits(&self, ty: &Self, bindings: &mut Bindings) -> bool {
        match (self, ty) {
            (Self::Var(name), _) => {
                bindings.push((*name, ty.clone()));
                family(*name).is_none_or(|has| has(ty)) && (!stands_for_data(*name) || ty.is_data())
            }
            (Self::Tuple(own), Self::Tuple(parts)) => {
                own.len() == parts.len()
                    && own
                        .iter()
                        .zip(parts)
                        .all(|(own, part)| own.fits(part, bindings))
            }
            (Self::Fun(own_param, own_result), Self::Fun(param, result)) => {
                own_param.fits(param, bindings) && own_result.fits(result, bindings)
            }
            (Self::Of(own_holder, own), Self::Of(holder, inner)) => {
                own_holder == holder && own.fits(inner, bindings)
            }
            _ => self == ty,
        }
    }
}

fn stands_for_data(variable: char) -> bool {
    matches!(variable, 'd' | 'e')
}

/// The test for the base types that a variable stands for, if it stands only for some of those.
fn family(variable: char) -> Option<fn(&Ty) -> bool> {
    Some(match variable {
        'i' => |ty| matches!(ty, Ty::Sized(_)),
        'n' => |ty| matches!(ty, Ty::Sized(_) | Ty::Float32),
        'p' | 'q' => |ty| matches!(ty, Ty::Packed(..)),
        _ => return None,
    })
}

/// A way to choose a type, in which variables stand for smaller types.
pub struct TypeRow {
    weight: usize,
    topic: Topic,
    ty: Ty,
    /// A leaf has no variables but those of families, so it can be chosen at depth 0.
    is_leaf: bool,
    holds_code: bool,
}

impl TypeRow {
    pub fn new(weight: usize, topic: Topic, text: &str) -> Self {
        let ty = Ty::parse(text);
        Self {
            weight,
            topic,
            is_leaf: !ty.contains(&|part| matches!(part, Ty::Var(name) if family(*name).is_none())),
            holds_code: ty.holds_code(),
            ty,
        }
    }
}

impl Generator {
    pub fn data_type(&mut self, depth: usize) -> Ty {
        self.draw_type(&DATA_TYPES, depth)
    }

    pub fn any_type(&mut self, depth: usize) -> Ty {
        if self.tries(Topic::Data, 40) {
            self.data_type(depth)
        } else {
            self.draw_type(&TYPES, depth)
        }
    }

    /// A type at which to use a polymorphic definition. Floats and references matter most, since
    /// they are passed and traced differently.
    pub fn type_argument(&mut self, param: &Ty) -> Ty {
        match self.choices.below(3) {
            0 => Ty::Float,
            1 if !param.is_data() => self.any_type(1),
            _ => self.data_type(1),
        }
    }

    /// The type of a store in which code could be left behind.
    pub fn store_of_code(&mut self) -> Ty {
        use Holder::{Array, Ref, Slot, Table};
        let contents = [
            (8, "int code"),
            (2, "unit -> int code"),
            (1, "int code list"),
            (1, "partly"),
            (1, "int code code"),
        ];
        Ty::of(
            self.choices.pick(&[Ref, Ref, Ref, Array, Slot, Table]),
            Ty::parse(self.choices.weighted(&contents)),
        )
    }

    fn draw_type(&mut self, rows: &[TypeRow], depth: usize) -> Ty {
        let applies =
            |row: &TypeRow| (depth > 0 || row.is_leaf) && (self.can_quote() || !row.holds_code);
        let weights: Vec<usize> = rows
            .iter()
            .map(|row| {
                if applies(row) {
                    row.weight * self.weight(row.topic)
                } else {
                    0
                }
            })
            .collect();
        let row = &rows[self
            .choices
            .index_by_weight(&weights)
            .expect("`int` always applies")];
        self.replace_variables(&row.ty, &mut |this, name| {
            if let Some(has) = family(name) {
                this.member_of(has)
            } else if stands_for_data(name) {
                this.data_type(depth - 1)
            } else {
                this.any_type(depth - 1)
            }
        })
    }

    /// The type in a template's hole. A variable that `bindings` lacks is chosen and added to them.
    pub fn instantiate(&mut self, ty: &Ty, bindings: &mut Bindings) -> Ty {
        self.replace_variables(ty, &mut |this, name| {
            if let Some((_, known)) = bindings.iter().find(|binding| binding.0 == name) {
                return known.clone();
            }
            let chosen = match family(name) {
                Some(has) => match this.find(|own| has(own.ty.innermost())) {
                    Some(at) if this.choices.chance(85) => {
                        this.variables[at].ty.innermost().clone()
                    }
                    _ => this.member_of(has),
                },
                None => this.useful_type(stands_for_data(name)),
            };
            bindings.push((name, chosen.clone()));
            chosen
        })
    }

    /// A type of the family that `has` tests for.
    fn member_of(&mut self, has: fn(&Ty) -> bool) -> Ty {
        let members = BASE_NAMES.iter().map(|base| &base.1).filter(|ty| has(ty));
        self.choices.pick(&members.collect::<Vec<_>>()).clone()
    }

    /// Often the type of a variable in scope, so that the variable can be used. That is also how a
    /// polymorphic function comes to compare its arguments.
    fn useful_type(&mut self, must_be_data: bool) -> Ty {
        let is_suitable = |ty: &Ty| {
            if must_be_data {
                ty.is_data()
            } else {
                !matches!(ty, Ty::Locus | Ty::LocusRec)
            }
        };
        let known = self.find(|own| matches!(own.ty, Ty::Param(..)) && is_suitable(&own.ty));
        match known.or_else(|| self.find(|own| own.generic.is_none() && is_suitable(&own.ty))) {
            Some(at) if self.choices.chance(50) => self.variables[at].ty.clone(),
            _ if must_be_data => self.data_type(1),
            _ => self.any_type(1),
        }
    }

    fn replace_variables(&mut self, ty: &Ty, choose: &mut dyn FnMut(&mut Self, char) -> Ty) -> Ty {
        match ty {
            Ty::Var(name) => choose(self, *name),
            Ty::Tuple(parts) => Ty::Tuple(
                parts
                    .iter()
                    .map(|part| self.replace_variables(part, choose))
                    .collect(),
            ),
            Ty::Fun(from, to) => Ty::fun(
                self.replace_variables(from, choose),
                self.replace_variables(to, choose),
            ),
            // The type inside is one of the next stage, where there may be no more quotations.
            Ty::Of(Holder::Code, inner) => Ty::code(
                self.at_level(self.level + 1, |this| this.replace_variables(inner, choose)),
            ),
            Ty::Of(Holder::Element, array) => match self.replace_variables(array, choose) {
                Ty::Packed(_, element) => element.clone(),
                other => panic!("{other:?} is not a packed array"),
            },
            Ty::Of(holder, inner) => Ty::of(*holder, self.replace_variables(inner, choose)),
            _ => ty.clone(),
        }
    }
}
