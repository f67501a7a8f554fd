//! What names mean.

use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::problem::WeakVariable;
use super::store::{StoreScheme, StoreType};
use crate::erased::{External, Global};
use crate::explicit::VarId;
use crate::infer::Prelude;
use crate::literal::IntKind;
use crate::name::Name;
use crate::source::Span;
use crate::types::{Base, Ctor, Decl, Form, LocusKind, ScopeId, Type};

/// Variables and classifiers, which share one namespace.
#[derive(Default)]
pub struct NameEnv {
    entries: Vec<NameEntry>,
    innermost: FxHashMap<Name, usize>,
    /// Where the names that have gone out of scope in this phrase were bound. Only errors look them
    /// up.
    ended: Vec<(Name, Span)>,
}

pub struct NameEntry {
    pub name: Name,
    pub span: Span,
    pub meaning: NameMeaning,
    shadows: Option<usize>,
}

pub enum NameMeaning {
    Variable(VariableInfo),
    Classifier(ScopeId),
    External(Arc<External>, StoreScheme),
}

impl NameMeaning {
    pub fn is_classifier(&self) -> bool {
        matches!(
            self,
            Self::Classifier(_)
                | Self::Variable(VariableInfo {
                    names_scope: true,
                    ..
                })
        )
    }
}

pub struct VariableInfo {
    pub var: VarId,
    pub scope: ScopeId,
    /// Whether it was bound as `x@x`, which makes `f [x]` an instantiation.
    pub names_scope: bool,
    pub stage: u32,
    pub poly: StoreScheme,
    /// It, or the variable that it was matched from, if that could not be generalised.
    pub weak: Option<Rc<WeakVariable>>,
}

/// A state of the [`NameEnv`] to come back to.
#[derive(Clone, Copy)]
pub struct EnvMark(usize);

impl NameEnv {
    pub fn get(&self, name: &str) -> Option<&NameEntry> {
        self.innermost.get(name).map(|&index| &self.entries[index])
    }

    pub fn bind(&mut self, name: &Name, span: &Span, meaning: NameMeaning) {
        let shadows = self.innermost.insert(name.clone(), self.entries.len());
        self.entries.push(NameEntry {
            name: name.clone(),
            span: span.clone(),
            meaning,
            shadows,
        });
    }

    pub fn mark(&self) -> EnvMark {
        EnvMark(self.entries.len())
    }

    pub fn restore(&mut self, mark: EnvMark) {
        for entry in self.entries.drain(mark.0..).rev() {
            if let Some(outer) = entry.shadows {
                self.innermost.insert(entry.name, outer);
            } else {
                self.innermost.remove(&entry.name);
                self.ended.push((entry.name, entry.span));
            }
        }
    }

    /// Everything bound, innermost first.
    pub fn entries(&self) -> impl Iterator<Item = &NameEntry> {
        self.entries.iter().rev()
    }

    pub fn ended(&self, name: &str) -> Option<&Span> {
        self.ended
            .iter()
            .rfind(|(own, _)| **own == *name)
            .map(|(_, span)| span)
    }

    pub fn forget_ended(&mut self) {
        self.ended.clear();
    }
}

/// What a type's name stands for.
#[derive(Clone)]
pub enum TypeName {
    Base(Base),
    Ref,
    Array,
    Code,
    Locus(LocusKind),
    Declared(Decl),
    /// A member of the group being declared, and its number of parameters.
    Sibling(usize, usize),
    /// A number of parameters, and a type that mentions them as a declaration does.
    Alias(usize, Type),
}

/// The names that only top-level items define, and caches of what the library does.
#[derive(Default)]
pub struct Tables {
    pub types: FxHashMap<Name, TypeName>,
    /// Every constructor of each name, oldest first.
    pub ctors: FxHashMap<Name, Vec<Ctor>>,
    /// Every record with a field of each name, oldest first, and the field's place in it.
    pub labels: FxHashMap<Name, IndexMap<Ctor, usize, FxBuildHasher>>,
    /// Library values, with the type that all uses share if it has no parameter.
    pub globals: FxHashMap<Name, (Global, Option<StoreType>)>,
    /// The types of a case's fields, in terms of its declaration's parameters.
    pub fields: FxHashMap<Ctor, Rc<[Type]>>,
}

impl Tables {
    pub fn new(prelude: &dyn Prelude) -> Self {
        let built_in = [
            ("Int32.t", TypeName::Base(Base::Sized(IntKind::Int32))),
            ("Uint32.t", TypeName::Base(Base::Sized(IntKind::Uint32))),
            ("Int64.t", TypeName::Base(Base::Sized(IntKind::Int64))),
            ("Uint64.t", TypeName::Base(Base::Sized(IntKind::Uint64))),
            ("Float32.t", TypeName::Base(Base::Float32)),
            ("Iarray.t", TypeName::Declared(Decl::iarray())),
            ("ref", TypeName::Ref),
            ("array", TypeName::Array),
            ("code", TypeName::Code),
            ("locus", TypeName::Locus(LocusKind::Let)),
            ("locus_rec", TypeName::Locus(LocusKind::Rec)),
        ];
        let types = built_in
            .into_iter()
            .chain(Base::ALL.map(|base| (base.name(), TypeName::Base(base))))
            .map(|(name, meaning)| (name.into(), meaning))
            .collect();
        let mut tables = Self {
            types,
            ..Self::default()
        };
        [Decl::list(), Decl::option(), Decl::iarray()]
            .iter()
            .chain(&prelude.open_types())
            .for_each(|decl| tables.open(decl));
        tables
    }

    /// Brings a type's name, constructors and fields into scope.
    pub fn open(&mut self, decl: &Decl) {
        let definition = decl.definition();
        self.types
            .insert(definition.name.clone(), TypeName::Declared(decl.clone()));
        for ctor in decl.ctors() {
            if definition.form == Form::Variant {
                self.ctors
                    .entry(ctor.case().name.clone())
                    .or_default()
                    .push(ctor.clone());
            }
            for (index, field) in ctor.case().fields.iter().enumerate() {
                if let Some(label) = &field.label {
                    self.labels
                        .entry(label.clone())
                        .or_default()
                        .insert(ctor.clone(), index);
                }
            }
        }
    }
}
