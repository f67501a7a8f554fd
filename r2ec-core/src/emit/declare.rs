//! Declared types as syntax: which are needed, in what order, and under what names.
//!
//! Code may use two types that had the same name, constructor or field in different parts of the
//! generator. A standalone program declares them side by side, so all but the first are renamed.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::infer::Prelude;
use crate::library::Library;
use crate::name::Name;
use crate::stack::grow;
use crate::syntax::{FieldDecl, Ident, Item, ScopeParam, TypeBody, TypeDecl, TypeExpr, TypeExprKind};
use crate::types::{Base, Classifier, Ctor, Decl, Form, LocusKind, Type, TypeKind, TypeVar};

/// The declarations that some types need.
#[derive(Default)]
pub(super) struct Declarations {
    /// In the order met, which is the order in which they get to keep their names.
    seen: IndexSet<Decl>,
    /// A member of each group, after those that it mentions.
    groups: Vec<Decl>,
    /// The names of the built-in types that are mentioned.
    built_in: FxHashSet<Name>,
}

fn is_built_in(decl: &Decl) -> bool {
    [Decl::list(), Decl::option()].contains(decl)
        || Library.open_types().contains(decl)
        || Library.abstract_type(&decl.definition().name).as_ref() == Some(decl)
}

/// With the declaration's own parameters and classifier.
fn field_types(ctor: &Ctor) -> Vec<Type> {
    ctor.field_types(&[], Some(Classifier::Own))
}

/// The name of a type that is written as a name and is not declared.
fn primitive_name(kind: &TypeKind) -> Option<&'static str> {
    Some(match kind {
        TypeKind::Base(Base::Unit) => "unit",
        TypeKind::Base(Base::Bool) => "bool",
        TypeKind::Base(Base::Int) => "int",
        TypeKind::Base(Base::Float) => "float",
        TypeKind::Base(Base::Char) => "char",
        TypeKind::Base(Base::String) => "string",
        TypeKind::Base(Base::Bytes) => "bytes",
        TypeKind::Ref(_) => "ref",
        TypeKind::Array(_) => "array",
        TypeKind::Locus(LocusKind::Let, _) => "locus",
        TypeKind::Locus(LocusKind::Rec, _) => "locus_rec",
        _ => return None,
    })
}

impl Declarations {
    pub fn add_type(&mut self, ty: &Type) {
        self.built_in.extend(primitive_name(ty.kind()).map(Name::from));
        if let TypeKind::Declared(decl, ..) = ty.kind() {
            self.add(decl);
        }
        grow(|| ty.kind().children().for_each(|child| self.add_type(child)));
    }

    pub fn add(&mut self, decl: &Decl) {
        if !self.seen.insert(decl.clone()) || is_built_in(decl) {
            return;
        }
        self.seen.extend(decl.members());
        for ctor in decl.members().flat_map(|member| member.ctors().collect::<Vec<_>>()) {
            field_types(&ctor).iter().for_each(|field| grow(|| self.add_type(field)));
        }
        self.groups.push(decl.clone());
    }

    /// Gives every type, constructor and field a name of its own.
    pub fn spelling(&self) -> Spelling {
        let mut spelling = Spelling::default();
        let [mut types, mut constructors, mut labels] = [(); 3].map(|()| Namespace::default());
        types.0.extend(self.built_in.iter().map(|name| (name.clone(), 0)));
        let (built_in, declared): (Vec<_>, Vec<_>) = self.seen.iter().partition(|decl| is_built_in(decl));
        for decl in built_in.into_iter().chain(declared) {
            spelling.types.insert(decl.clone(), types.claim(&decl.definition().name));
            for ctor in decl.ctors() {
                let names = match decl.definition().form {
                    Form::Variant => vec![constructors.claim(&ctor.case().name)],
                    Form::Record => ctor.case().fields.iter().flat_map(|f| &f.label).map(|l| labels.claim(l)).collect(),
                };
                spelling.cases.insert(ctor, names);
            }
        }
        spelling
    }

    pub fn items(&self, spelling: &Spelling) -> Vec<Item> {
        let group = |decl: &Decl| Item::Type(decl.members().map(|member| spelling.declaration(&member)).collect());
        self.groups.iter().map(group).collect()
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
}

/// The name of a declared type's own classifier. Those that `Forall`s bind are `h1`, `h2`, ...
const OWN: &str = "g";

impl Spelling {
    pub fn constructor(&self, ctor: &Ctor) -> Ident {
        Ident::new(self.cases.get(ctor).map_or(&ctor.case().name, |names| &names[0]).clone())
    }

    pub fn label(&self, ctor: &Ctor, index: usize) -> Ident {
        let declared = ctor.case().fields[index].label.as_ref().unwrap_or(&ctor.case().name);
        Ident::new(self.cases.get(ctor).map_or(declared, |names| &names[index]).clone())
    }

    fn type_name(&self, decl: &Decl) -> Ident {
        Ident::new(self.types.get(decl).unwrap_or(&decl.definition().name).clone())
    }

    /// `ty`, with its variables named in order of appearance.
    pub fn ty(&self, ty: &Type) -> TypeExpr {
        TypeWriter { spelling: self, params: &[], others: IndexSet::new(), binders: Vec::new() }.ty(ty)
    }

    fn declaration(&self, decl: &Decl) -> TypeDecl {
        let definition = decl.definition();
        let mut writer =
            TypeWriter { spelling: self, params: &definition.params, others: IndexSet::new(), binders: vec![] };
        let mut fields = |ctor: &Ctor| field_types(ctor).iter().map(|field| writer.ty(field)).collect::<Vec<_>>();
        let body = match decl.ctor(0).filter(|_| definition.form == Form::Record) {
            Some(ctor) => {
                let declare = |(index, ty)| FieldDecl {
                    name: self.label(&ctor, index),
                    mutable: ctor.case().fields[index].mutable,
                    ty,
                };
                TypeBody::Record(fields(&ctor).into_iter().enumerate().map(declare).collect())
            }
            None => TypeBody::Variant(decl.ctors().map(|ctor| (self.constructor(&ctor), fields(&ctor))).collect()),
        };
        let params = definition.params.iter().cloned().map(Ident::new).collect();
        TypeDecl::new(self.type_name(decl), params, definition.classified.then(|| Ident::new(OWN)), body)
    }
}

struct TypeWriter<'a> {
    spelling: &'a Spelling,
    /// The parameters of the declaration being written, if any.
    params: &'a [Name],
    others: IndexSet<TypeVar>,
    /// How many classifiers each enclosing `Forall` binds.
    binders: Vec<usize>,
}

impl TypeWriter<'_> {
    fn ty(&mut self, ty: &Type) -> TypeExpr {
        TypeExpr::new(grow(|| match ty.kind() {
            TypeKind::Var(var) => TypeExprKind::Var(self.variable(*var)),
            TypeKind::Fun(param, result) => TypeExprKind::Fun(self.ty(param), self.ty(result)),
            TypeKind::Tuple(_) => TypeExprKind::Tuple(self.children(ty)),
            TypeKind::Code(body, classifier) => TypeExprKind::Code(self.ty(body), self.scope(*classifier)),
            TypeKind::Forall(bounds, body) => {
                let params = bounds.iter().enumerate().map(|(index, bound)| {
                    let lower = self.scope(bound.lower).unwrap_or_else(|| Ident::new("!"));
                    ScopeParam::new(bound_name(&self.binders, index), lower)
                });
                let params = params.collect();
                self.binders.push(bounds.len());
                let body = self.ty(body);
                self.binders.pop();
                TypeExprKind::Forall(params, body)
            }
            kind => {
                let name = match kind {
                    TypeKind::Declared(decl, ..) => self.spelling.type_name(decl),
                    _ => Ident::new(primitive_name(kind).unwrap_or_default()),
                };
                TypeExprKind::Named(name, self.children(ty), kind.classifiers().next().and_then(|own| self.scope(own)))
            }
        }))
    }

    fn children(&mut self, ty: &Type) -> Vec<TypeExpr> {
        ty.kind().children().map(|child| self.ty(child)).collect()
    }

    fn variable(&mut self, var: TypeVar) -> Name {
        self.params.get(var.0 as usize).cloned().unwrap_or_else(|| match self.others.insert_full(var).0 {
            index @ 0..26 => char::from(b'a' + index as u8).to_string().into(),
            index => format!("a{index}").into(),
        })
    }

    /// The generator's own scopes do not exist in the program, where its top level is `!`.
    fn scope(&self, classifier: Classifier) -> Option<Ident> {
        match classifier {
            Classifier::Top | Classifier::Scope(_) => Some(Ident::new("!")),
            Classifier::Own => Some(Ident::new(OWN)),
            Classifier::Bound { depth, index } => {
                let outer = self.binders.len().checked_sub(depth as usize + 1)?;
                Some(bound_name(&self.binders[..outer], index as usize))
            }
            Classifier::Hole => None,
        }
    }
}

fn bound_name(outer: &[usize], index: usize) -> Ident {
    Ident::new(format!("h{}", outer.iter().sum::<usize>() + index + 1))
}
