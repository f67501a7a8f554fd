//! Declared variants and records.
//!
//! Types that are declared together form a group and refer to each other by index, so recursive
//! types need no cyclic pointers. [`Ctor::field_type`] turns those indices back into handles.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::LazyLock;

use super::{Classifier, Type, TypeKind, TypeVar};
use crate::name::Name;
use crate::stack::{Shared, grow};

/// How a declared type is written and used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Constructors with unnamed fields.
    Variant,
    /// Exactly one case, with named fields.
    Record,
    /// No cases: only the host makes its values, and programs only pass them on.
    Opaque,
    /// No cases: [`Decl::iarray`], whose values only primitives make and read.
    Iarray,
}

/// One declaration of a group.
#[derive(Clone, Debug)]
pub struct Definition {
    /// The type's name.
    pub name: Name,
    /// The names of its parameters. Fields call the i-th one `TypeVar(i)`.
    pub params: Vec<Name>,
    /// Whether it takes a classifier, which fields call [`Classifier::Own`].
    pub classified: bool,
    /// How it is written and used.
    pub form: Form,
    /// Its constructors, in order.
    pub cases: Vec<Case>,
}

/// A constructor, or the only case of a record.
#[derive(Clone, Debug)]
pub struct Case {
    /// The constructor's name; for a record, the type's.
    pub name: Name,
    /// What it holds.
    pub fields: Vec<Field>,
}

/// A field of a case.
#[derive(Clone, Debug)]
pub struct Field {
    /// Present in records.
    pub label: Option<Name>,
    /// Whether `<-` may change it.
    pub mutable: bool,
    /// Its type as declared. [`Ctor::field_type`] gives the type at an instance.
    pub ty: Type,
}

struct DeclGroup {
    members: Vec<Definition>,
    facts: Vec<DeclFacts>,
}

/// Whether a declared type is data, and where it is covariant. The kernel relies on these, so they
/// are computed here and no caller can supply them.
#[derive(Clone, PartialEq)]
struct DeclFacts {
    data: bool,
    covariant_params: Vec<bool>,
    covariant_classifier: bool,
}

/// A declared type. Two declarations are different types even if they read the same.
#[derive(Clone)]
pub struct Decl {
    group: Option<Shared<DeclGroup>>,
    index: usize,
}

/// A case of a declared type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Ctor {
    decl: Decl,
    index: usize,
}

impl Decl {
    /// Declares mutually recursive types.
    pub fn group(members: Vec<Definition>) -> Vec<Self> {
        let count = members.len();
        let group = Shared::new(DeclGroup {
            facts: facts_of(&members),
            members,
        });
        (0..count)
            .map(|index| Self {
                group: Some(group.clone()),
                index,
            })
            .collect()
    }

    /// Within the fields given to [`Decl::group`], the member at `index`. It has no other use.
    pub fn sibling(index: usize) -> Self {
        Self { group: None, index }
    }

    /// `'a list`, with the cases `[]` and `::`.
    pub fn list() -> Self {
        static LIST: LazyLock<Decl> = LazyLock::new(|| {
            let element = Type::var(TypeVar(0));
            let rest = Type::new(TypeKind::Declared(
                Decl::sibling(0),
                vec![element.clone()],
                None,
            ));
            built_in("list", "[]", "::", vec![element, rest])
        });
        LIST.clone()
    }

    /// `'a option`, with the cases `None` and `Some`.
    pub fn option() -> Self {
        static OPTION: LazyLock<Decl> =
            LazyLock::new(|| built_in("option", "None", "Some", vec![Type::var(TypeVar(0))]));
        OPTION.clone()
    }

    /// `'a iarray`, an immutable array. It only gives out its elements, so it is covariant, and
    /// it is data if they are.
    pub fn iarray() -> Self {
        static IARRAY: LazyLock<Decl> = LazyLock::new(|| {
            Decl::group(vec![Definition {
                name: "iarray".into(),
                params: vec!["a".into()],
                classified: false,
                form: Form::Iarray,
                cases: Vec::new(),
            }])
            .remove(0)
        });
        IARRAY.clone()
    }

    /// Whether it is [`Decl::iarray`]. It has no cases, but its values are sequences.
    pub fn is_iarray(&self) -> bool {
        !self.is_sibling() && self.definition().form == Form::Iarray
    }

    /// Whether it was declared with no definition. It has no cases, and its values are the host's
    /// tokens.
    pub fn is_opaque(&self) -> bool {
        !self.is_sibling() && self.definition().form == Form::Opaque
    }

    /// Whether this came from [`Decl::sibling`].
    pub fn is_sibling(&self) -> bool {
        self.group.is_none()
    }

    /// The index given to [`Decl::sibling`], if this came from there.
    pub fn sibling_index(&self) -> Option<usize> {
        self.is_sibling().then_some(self.index)
    }

    fn own_group(&self) -> &Shared<DeclGroup> {
        self.group
            .as_ref()
            .expect("sibling references stay inside their declaration")
    }

    /// What was declared.
    pub fn definition(&self) -> &Definition {
        &self.own_group().members[self.index]
    }

    /// Every type of its group, in order.
    pub fn members(&self) -> impl ExactSizeIterator<Item = Self> {
        (0..self.own_group().members.len()).map(|index| Self {
            group: self.group.clone(),
            index,
        })
    }

    /// The case at `index`.
    pub fn ctor(&self, index: usize) -> Option<Ctor> {
        (index < self.definition().cases.len()).then(|| Ctor {
            decl: self.clone(),
            index,
        })
    }

    /// Every case, in order.
    pub fn ctors(&self) -> impl ExactSizeIterator<Item = Ctor> {
        (0..self.definition().cases.len()).map(|index| Ctor {
            decl: self.clone(),
            index,
        })
    }

    fn facts(&self) -> &DeclFacts {
        &self.own_group().facts[self.index]
    }

    /// Whether it is data when all its arguments are.
    pub fn is_data(&self) -> bool {
        self.facts().data
    }

    /// Whether values only ever give out, and never take in, parameter `index`.
    pub fn is_covariant_in(&self, index: usize) -> bool {
        self.facts().covariant_params.get(index) == Some(&true)
    }

    /// Whether a value at one scope is also a value at any scope inside it.
    pub fn is_covariant_in_classifier(&self) -> bool {
        self.facts().covariant_classifier
    }

    fn identity(&self) -> (Option<usize>, usize) {
        (self.group.as_ref().map(Shared::address), self.index)
    }

    /// Replaces sibling references by handles to this group.
    fn tie(&self, ty: &Type) -> Type {
        if !ty.has_sibling() {
            return ty.clone();
        }
        let mut kind = grow(|| {
            ty.kind()
                .map(|child| self.tie(child), |classifier| classifier)
        });
        if let TypeKind::Declared(decl, ..) = &mut kind
            && decl.is_sibling()
            && decl.index < self.own_group().members.len()
        {
            decl.group.clone_from(&self.group);
        }
        Type::new(kind)
    }
}

impl Ctor {
    /// The type it belongs to.
    pub fn decl(&self) -> &Decl {
        &self.decl
    }

    /// Its place among that type's cases.
    pub fn index(&self) -> usize {
        self.index
    }

    /// What was declared.
    pub fn case(&self) -> &Case {
        &self.decl.definition().cases[self.index]
    }

    /// The type of field `index` in a value of the type `args name@classifier`.
    pub fn field_type(
        &self,
        index: usize,
        args: &[Type],
        classifier: Option<Classifier>,
    ) -> Option<Type> {
        let ty = self.decl.tie(&self.case().fields.get(index)?.ty);
        let own = classifier.unwrap_or(Classifier::Hole);
        let ty =
            ty.map_classifiers(&mut |found| if found == Classifier::Own { own } else { found });
        Some(ty.substitute(&|var| args.get(var.0 as usize).cloned()))
    }

    /// The type of every field, as [`Ctor::field_type`] gives them.
    pub fn field_types(&self, args: &[Type], classifier: Option<Classifier>) -> Vec<Type> {
        (0..)
            .map_while(|index| self.field_type(index, args, classifier))
            .collect()
    }
}

fn built_in(name: &str, empty: &str, full: &str, types: Vec<Type>) -> Decl {
    let fields = types
        .into_iter()
        .map(|ty| Field {
            label: None,
            mutable: false,
            ty,
        })
        .collect();
    let cases = vec![
        Case {
            name: empty.into(),
            fields: Vec::new(),
        },
        Case {
            name: full.into(),
            fields,
        },
    ];
    let params = vec!["a".into()];
    Decl::group(vec![Definition {
        name: name.into(),
        params,
        classified: false,
        form: Form::Variant,
        cases,
    }])
    .remove(0)
}

/// Which way values flow through a position of a type.
#[derive(Clone, Copy, PartialEq)]
enum Polarity {
    Out,
    In,
    Both,
}

/// The greatest fixed point: every fact is assumed until a field refutes it.
fn facts_of(members: &[Definition]) -> Vec<DeclFacts> {
    let assume = |member: &Definition| {
        // Nothing is known of what the host keeps behind an opaque type.
        let is_known = member.form != Form::Opaque;
        DeclFacts {
            data: is_known,
            covariant_params: vec![is_known; member.params.len()],
            covariant_classifier: is_known,
        }
    };
    let mut all: Vec<DeclFacts> = members.iter().map(assume).collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (index, member) in members.iter().enumerate().rev() {
            let mut facts = all[index].clone();
            for field in member.cases.iter().flat_map(|case| &case.fields) {
                facts.data &= !field.mutable;
                facts.refute(
                    &field.ty,
                    if field.mutable {
                        Polarity::Both
                    } else {
                        Polarity::Out
                    },
                    &all,
                );
            }
            changed |= facts != all[index];
            all[index] = facts;
        }
    }
    all
}

impl DeclFacts {
    /// Clears each fact that is contradicted by `ty` standing at this polarity in a field.
    fn refute(&mut self, ty: &Type, polarity: Polarity, siblings: &[Self]) {
        let unless = |covariant: bool| if covariant { polarity } else { Polarity::Both };
        let mut own = polarity;
        grow(|| match ty.kind() {
            TypeKind::Base(_) => self.data &= ty.is_data(&|_| true),
            TypeKind::Var(var) => {
                if let Some(covariant) = self.covariant_params.get_mut(var.0 as usize) {
                    *covariant &= polarity == Polarity::Out;
                }
            }
            TypeKind::Tuple(parts) => parts
                .iter()
                .for_each(|part| self.refute(part, polarity, siblings)),
            TypeKind::Declared(decl, args, _) => {
                let facts = if decl.is_sibling() {
                    siblings.get(decl.index)
                } else {
                    Some(decl.facts())
                };
                self.data &= facts.is_some_and(|facts| facts.data);
                own = unless(facts.is_some_and(|facts| facts.covariant_classifier));
                for (index, arg) in args.iter().enumerate() {
                    let covariant =
                        facts.and_then(|facts| facts.covariant_params.get(index)) == Some(&true);
                    self.refute(arg, unless(covariant), siblings);
                }
            }
            TypeKind::Fun(param, result) => {
                self.data = false;
                let flipped = match polarity {
                    Polarity::Out => Polarity::In,
                    Polarity::In => Polarity::Out,
                    Polarity::Both => Polarity::Both,
                };
                self.refute(param, flipped, siblings);
                self.refute(result, polarity, siblings);
            }
            TypeKind::Code(inner, _) | TypeKind::Forall(_, inner) => {
                self.data = false;
                self.refute(inner, polarity, siblings);
            }
            TypeKind::Ref(inner) | TypeKind::Array(inner) => {
                self.data = false;
                self.refute(inner, Polarity::Both, siblings);
            }
            TypeKind::Locus(..) => {
                self.data = false;
                own = Polarity::Both;
            }
        });
        if ty
            .kind()
            .classifiers()
            .any(|classifier| classifier == Classifier::Own)
        {
            self.covariant_classifier &= own == Polarity::Out;
        }
    }
}

impl PartialEq for Decl {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Decl {}

impl Hash for Decl {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

impl fmt::Debug for Decl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_sibling() {
            write!(f, "sibling {}", self.index)
        } else {
            f.write_str(&self.definition().name)
        }
    }
}
