//! Declared types as syntax: which are needed, in what order, and under what names.
//!
//! Code may use two types that had the same name, constructor or field in different parts of the
//! generator. A standalone program declares them side by side, so all but the first are renamed.
//!
//! ```text
//! type t = A  let old = .< A >.                    type t_1 = A_1
//! type t = A  ;; .< ignore .~old; A >.    gives    type t = A  ;; ignore A_1; A
//! ```

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::annotation::needs_alias;
use crate::infer::Prelude;
use crate::library::{Library, is_abstract};
use crate::name::Name;
use crate::stack::grow;
use crate::syntax::{FieldDecl, Ident, Item, TypeBody, TypeDecl, TypeExpr, TypeExprKind};
use crate::types::{
    Base, Classifier, Ctor, Decl, Form, Naming, ScopeId, Type, TypeKind, TypeVar, variable_name,
};

/// The declarations that some types need.
#[derive(Default)]
pub(super) struct Declarations {
    /// In the order met, which is the order in which they get to keep their names.
    seen: IndexSet<Decl>,
    /// A member of each group, after those that it mentions.
    groups: Vec<Decl>,
    /// The annotations that can only be written as aliases.
    aliased: IndexSet<Type>,
    /// The base types that are written somewhere, whose names no declared type may hide.
    bases: IndexSet<Base>,
}

fn is_built_in(decl: &Decl) -> bool {
    [Decl::list(), Decl::option(), Decl::iarray()].contains(decl)
        || Library.open_types().contains(decl)
        || is_abstract(decl)
}

/// With the declaration's own parameters and classifier.
fn field_types(ctor: &Ctor) -> Vec<Type> {
    ctor.field_types(&[], Some(Classifier::Own))
}

/// Types that have a name and no declaration. A declared type that hid one is always renamed.
const PRIMITIVES: [&str; 11] = [
    "unit",
    "bool",
    "int",
    "float",
    "char",
    "string",
    "bytes",
    "ref",
    "array",
    "locus",
    "locus_rec",
];

impl Declarations {
    pub fn add_type(&mut self, ty: &Type) {
        match ty.kind() {
            TypeKind::Declared(decl, ..) => self.add(decl),
            TypeKind::Base(base) => _ = self.bases.insert(*base),
            _ => {}
        }
        grow(|| ty.kind().children().for_each(|child| self.add_type(child)));
    }

    /// Adds what is needed to write `ty`, a [`portable`](super::annotation::portable) type.
    pub fn add_annotation(&mut self, ty: &Type) {
        self.add_type(ty);
        if needs_alias(ty) {
            self.aliased.insert(ty.clone());
        }
    }

    pub fn add(&mut self, decl: &Decl) {
        if !self.seen.insert(decl.clone()) || is_built_in(decl) {
            return;
        }
        self.seen.extend(decl.members());
        for ctor in decl
            .members()
            .flat_map(|member| member.ctors().collect::<Vec<_>>())
        {
            field_types(&ctor)
                .iter()
                .for_each(|field| grow(|| self.add_type(field)));
        }
        self.groups.push(decl.clone());
    }

    /// Gives every type, constructor and field a name of its own.
    pub fn spelling(&self) -> Spelling {
        let mut spelling = Spelling::default();
        let [mut types, mut constructors, mut labels] = [(); 3].map(|()| Namespace::default());
        types.0.extend(PRIMITIVES.map(|name| (name.into(), 0)));
        types
            .0
            .extend(self.bases.iter().map(|base| (base.name().into(), 0)));
        let (built_in, declared): (Vec<_>, Vec<_>) =
            self.seen.iter().partition(|decl| is_built_in(decl));
        for decl in built_in.into_iter().chain(declared) {
            spelling
                .types
                .insert(decl.clone(), types.claim(&decl.definition().name));
            for ctor in decl.ctors() {
                let names = match decl.definition().form {
                    Form::Variant => vec![constructors.claim(&ctor.case().name)],
                    Form::Opaque | Form::Iarray => unreachable!("these have no cases"),
                    Form::Record => ctor
                        .case()
                        .fields
                        .iter()
                        .flat_map(|f| &f.label)
                        .map(|l| labels.claim(l))
                        .collect(),
                };
                spelling.cases.insert(ctor, names);
            }
        }
        spelling.aliases = self
            .aliased
            .iter()
            .map(|ty| (ty.clone(), types.claim(&ALIAS.into())))
            .collect();
        spelling
    }

    pub fn items(&self, spelling: &Spelling) -> Vec<Item> {
        let group = |decl: &Decl| {
            Item::Type(
                decl.members()
                    .map(|member| spelling.declaration(&member))
                    .collect(),
            )
        };
        let aliases = spelling
            .aliases
            .iter()
            .map(|(ty, name)| Item::Type(vec![spelling.alias(name, ty)]));
        self.groups.iter().map(group).chain(aliases).collect()
    }
}

/// The names in use, each with the last number tried after it.
#[derive(Default)]
struct Namespace(FxHashMap<Name, u64>);

impl Namespace {
    fn claim(&mut self, wanted: &Name) -> Name {
        let mut name = wanted.clone();
        while self.0.contains_key(&name) {
            let tried = self.0.entry(wanted.clone()).or_default();
            *tried += 1;
            name = format!("{wanted}_{tried}").into();
        }
        self.0.insert(name.clone(), 0);
        name
    }
}

/// What declared things are called. By default, what their declarations called them.
#[derive(Default)]
pub(super) struct Spelling {
    types: FxHashMap<Decl, Name>,
    /// The name of a constructor, or the labels of a record.
    cases: FxHashMap<Ctor, Vec<Name>>,
    aliases: IndexMap<Type, Name>,
}

/// The name of a declared type's own classifier.
const OWN: &str = "g";

/// What the alias for an annotation is called.
const ALIAS: &str = "polymorphic";

impl Spelling {
    pub fn constructor(&self, ctor: &Ctor) -> Ident {
        Ident::new(
            self.cases
                .get(ctor)
                .map_or(&ctor.case().name, |names| &names[0])
                .clone(),
        )
    }

    pub fn label(&self, ctor: &Ctor, index: usize) -> Ident {
        let declared = ctor.case().fields[index]
            .label
            .as_ref()
            .unwrap_or(&ctor.case().name);
        Ident::new(
            self.cases
                .get(ctor)
                .map_or(declared, |names| &names[index])
                .clone(),
        )
    }

    pub fn type_name(&self, decl: &Decl) -> Name {
        self.types
            .get(decl)
            .unwrap_or(&decl.definition().name)
            .clone()
    }

    /// `ty`, with its variables named in order of appearance.
    pub fn ty(&self, ty: &Type) -> TypeExpr {
        ty.to_expr(&mut TypeNaming {
            spelling: self,
            params: &[],
            others: IndexSet::new(),
        })
    }

    /// A [`portable`](super::annotation::portable) type, with its variables left to inference. A
    /// name would tie the copies of one fragment to each other, and keep a `let` from generalising.
    pub fn annotation(&self, ty: &Type) -> TypeExpr {
        let Some(alias) = self.aliases.get(ty) else {
            return ty.to_expr(&mut Wildcards(self));
        };
        let args = self
            .alias(alias, ty)
            .params
            .iter()
            .map(|_| TypeExpr::new(TypeExprKind::Any))
            .collect();
        TypeExpr::new(TypeExprKind::Named(Ident::new(alias.clone()), args, None))
    }

    /// `type ('a, ...) name@g = ty`
    fn alias(&self, name: &Name, ty: &Type) -> TypeDecl {
        let mut names = TypeNaming {
            spelling: self,
            params: &[],
            others: IndexSet::new(),
        };
        let body = TypeBody::Alias(ty.to_expr(&mut names));
        let params = (0..names.others.len())
            .map(|index| Ident::new(variable_name(index)))
            .collect();
        TypeDecl::new(
            Ident::new(name.clone()),
            params,
            Some(Ident::new(OWN)),
            body,
        )
    }

    fn declaration(&self, decl: &Decl) -> TypeDecl {
        let definition = decl.definition();
        let mut names = TypeNaming {
            spelling: self,
            params: &definition.params,
            others: IndexSet::new(),
        };
        let mut fields = |ctor: &Ctor| {
            field_types(ctor)
                .iter()
                .map(|field| field.to_expr(&mut names))
                .collect::<Vec<_>>()
        };
        let body = match decl.ctor(0).filter(|_| definition.form == Form::Record) {
            Some(ctor) => {
                let declare = |(index, ty)| FieldDecl {
                    name: self.label(&ctor, index),
                    mutable: ctor.case().fields[index].mutable,
                    ty,
                };
                TypeBody::Record(fields(&ctor).into_iter().enumerate().map(declare).collect())
            }
            None if decl.is_opaque() => TypeBody::Opaque,
            None => TypeBody::Variant(
                decl.ctors()
                    .map(|ctor| (self.constructor(&ctor), fields(&ctor)))
                    .collect(),
            ),
        };
        let params = definition.params.iter().cloned().map(Ident::new).collect();
        TypeDecl::new(
            Ident::new(self.type_name(decl)),
            params,
            definition.classified.then(|| Ident::new(OWN)),
            body,
        )
    }
}

/// Names the parts of one type or declaration.
struct TypeNaming<'a> {
    spelling: &'a Spelling,
    /// The parameters of the declaration being written, if any.
    params: &'a [Name],
    others: IndexSet<TypeVar>,
}

impl Naming for TypeNaming<'_> {
    fn variable(&mut self, var: TypeVar) -> Option<Name> {
        Some(
            self.params
                .get(var.0 as usize)
                .cloned()
                .unwrap_or_else(|| variable_name(self.others.insert_full(var).0)),
        )
    }

    /// The generator's own scopes do not exist in the program, where its top level is `!`.
    fn scope(&mut self, _scope: ScopeId) -> Name {
        "!".into()
    }

    fn declared(&mut self, decl: &Decl) -> Name {
        self.spelling.type_name(decl)
    }

    fn own(&mut self) -> Option<Name> {
        Some(OWN.into())
    }
}

/// Names the parts of an annotation, whose type variables are all written `_`.
struct Wildcards<'a>(&'a Spelling);

impl Naming for Wildcards<'_> {
    fn variable(&mut self, _var: TypeVar) -> Option<Name> {
        None
    }

    /// A portable type has no free scope to name.
    fn scope(&mut self, _scope: ScopeId) -> Name {
        "!".into()
    }

    fn declared(&mut self, decl: &Decl) -> Name {
        self.0.type_name(decl)
    }
}
