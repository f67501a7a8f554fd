//! The constructors and fields of an unchecked program. Only their names and positions matter.

use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, Error, ErrorCode};
use crate::infer::Prelude;
use crate::library::Library;
use crate::name::Name;
use crate::source::Span;
use crate::syntax::{Ident, TypeBody, TypeDecl};
use crate::types::{Base, Case, Ctor, Decl, Definition, Field, Form, Type};

pub struct DeclaredNames {
    constructors: FxHashMap<Name, Ctor>,
    /// For each label, the records that have it, the latest last, and its index in each.
    labels: FxHashMap<Name, Vec<(Ctor, usize)>>,
}

impl Default for DeclaredNames {
    fn default() -> Self {
        let built_in = [vec![Decl::list(), Decl::option()], Library.open_types()].concat();
        let constructors = built_in
            .iter()
            .flat_map(Decl::ctors)
            .map(|ctor| (ctor.case().name.clone(), ctor));
        Self {
            constructors: constructors.collect(),
            labels: FxHashMap::default(),
        }
    }
}

fn rejection(code: ErrorCode, message: String, span: &Span) -> Error {
    Diagnostic::new(code, message).label(span, "").into()
}

impl DeclaredNames {
    pub fn add(&mut self, decl: &TypeDecl) {
        // Unchecked evaluation never looks at the type of a field, so any will do.
        let (name, field) = (&decl.name.name, |label, mutable| Field {
            label,
            mutable,
            ty: Type::base(Base::Unit),
        });
        let (form, cases) = match &decl.body {
            TypeBody::Alias(_) | TypeBody::Opaque => return,
            TypeBody::Variant(cases) => {
                let case = |name: &Ident, count| Case {
                    name: name.name.clone(),
                    fields: vec![field(None, false); count],
                };
                (
                    Form::Variant,
                    cases
                        .iter()
                        .map(|(name, fields)| case(name, fields.len()))
                        .collect(),
                )
            }
            TypeBody::Record(fields) => {
                let fields = fields
                    .iter()
                    .map(|own| field(Some(own.name.name.clone()), own.mutable))
                    .collect();
                (
                    Form::Record,
                    vec![Case {
                        name: name.clone(),
                        fields,
                    }],
                )
            }
        };
        let definition = Definition {
            name: name.clone(),
            params: Vec::new(),
            classified: false,
            form,
            cases,
        };
        for ctor in Decl::group(vec![definition]).iter().flat_map(Decl::ctors) {
            for (index, label) in ctor
                .case()
                .fields
                .iter()
                .filter_map(|field| field.label.clone())
                .enumerate()
            {
                self.labels
                    .entry(label)
                    .or_default()
                    .push((ctor.clone(), index));
            }
            if form == Form::Variant {
                self.constructors.insert(ctor.case().name.clone(), ctor);
            }
        }
    }

    pub fn named(&self, name: &Ident) -> Result<Ctor, Error> {
        let unknown = || {
            rejection(
                ErrorCode::UnboundName,
                format!("there is no constructor `{}`", name.name),
                &name.span,
            )
        };
        self.constructors
            .get(&name.name)
            .cloned()
            .ok_or_else(unknown)
    }

    /// A constructor and what stands for each field, given its argument and, if that is a tuple,
    /// its parts.
    pub fn constructor<'a, T>(
        &self,
        name: &Ident,
        argument: Option<&'a T>,
        parts: Option<&'a Vec<T>>,
    ) -> Result<(Ctor, &'a [T]), Error> {
        let ctor = self.named(name)?;
        match (ctor.case().fields.len(), argument, parts) {
            (0, None, _) => Ok((ctor, &[])),
            (1, Some(argument), _) => Ok((ctor, std::slice::from_ref(argument))),
            (count, _, Some(parts)) if count == parts.len() => Ok((ctor, parts)),
            (count, ..) => {
                let message = format!("the number of fields of `{}` is {count}", name.name);
                Err(rejection(ErrorCode::TypeMismatch, message, &name.span))
            }
        }
    }

    /// The latest record that has all of `labels`, and their indices in it.
    pub fn record<'a>(
        &self,
        labels: impl Iterator<Item = &'a Ident> + Clone,
        span: &Span,
    ) -> Result<(Ctor, Vec<usize>), Error> {
        let owners = |label: &Ident| self.labels.get(&label.name).into_iter().flatten();
        let indices = |ctor: &Ctor| -> Option<Vec<usize>> {
            labels
                .clone()
                .map(|label| {
                    owners(label)
                        .find(|owner| owner.0 == *ctor)
                        .map(|owner| owner.1)
                })
                .collect()
        };
        let mut candidates = labels.clone().next().into_iter().flat_map(owners).rev();
        let found = candidates.find_map(|(ctor, _)| Some((ctor.clone(), indices(ctor)?)));
        found.ok_or_else(|| {
            rejection(
                ErrorCode::UnboundName,
                "no record has the fields named here".into(),
                span,
            )
        })
    }
}
