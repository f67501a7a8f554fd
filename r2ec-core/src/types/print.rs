//! Types in the user's syntax.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Bound, Classifier, Decl, LocusKind, ScopeId, ScopeNames, Type, TypeKind, TypeVar};
use crate::name::Name;
use crate::stack::grow;
use crate::syntax::{Ident, ScopeParam, TypeExpr, TypeExprKind, is_variable};

/// `ty` as the user would write it, on one line.
pub fn display(ty: &Type, names: &ScopeNames) -> String {
    Reader::new(names).display(ty)
}

/// What to call the things that a type mentions.
pub trait Naming {
    /// A type variable without its apostrophe, or nothing for `_`.
    fn variable(&mut self, var: TypeVar) -> Option<Name>;

    /// A scope of the context.
    fn scope(&mut self, scope: ScopeId) -> Name;

    /// A declared type.
    fn declared(&mut self, decl: &Decl) -> Name {
        decl.definition().name.clone()
    }

    /// Whether `name` means this declared type, or else the built-in one. A type that it does not
    /// reach is written `_`.
    fn reaches(&self, _name: &str, _decl: Option<&Decl>) -> bool {
        true
    }

    /// The classifier of the type being declared, or nothing to leave it out.
    fn own(&mut self) -> Option<Name> {
        None
    }
}

/// Names for a reader: type variables by order of appearance, and different scopes told apart.
/// Types displayed by one reader agree on them.
pub struct Reader<'a> {
    names: &'a ScopeNames,
    variables: FxHashMap<TypeVar, Name>,
    scopes: FxHashMap<ScopeId, Name>,
    taken: FxHashSet<Name>,
}

impl<'a> Reader<'a> {
    /// A reader that has seen no type yet.
    pub fn new(names: &'a ScopeNames) -> Self {
        Self {
            names,
            variables: FxHashMap::default(),
            scopes: FxHashMap::default(),
            taken: FxHashSet::default(),
        }
    }

    /// `ty` on one line.
    pub fn display(&mut self, ty: &Type) -> String {
        if ty.size() > Type::MAX_SIZE {
            "...".into()
        } else {
            ty.to_expr(self).to_string()
        }
    }
}

impl Naming for Reader<'_> {
    fn variable(&mut self, var: TypeVar) -> Option<Name> {
        let count = self.variables.len();
        Some(
            self.variables
                .entry(var)
                .or_insert_with(|| variable_name(count))
                .clone(),
        )
    }

    fn scope(&mut self, scope: ScopeId) -> Name {
        let name = || {
            let own = self.names.get(&scope).filter(|name| is_variable(name));
            claim(&mut self.taken, &[own.map_or("s", |name| name)])
        };
        self.scopes.entry(scope).or_insert_with(name).clone()
    }
}

/// `a` to `z`, then `a1` to `z1`, and so on.
pub fn variable_name(index: usize) -> Name {
    let letter = char::from(b'a' + (index % 26) as u8);
    if index < 26 {
        letter.to_string()
    } else {
        format!("{letter}{}", index / 26)
    }
    .into()
}

/// Takes the first of `choices` that is free, or else the first with a number.
fn claim(taken: &mut FxHashSet<Name>, choices: &[&str]) -> Name {
    let numbered =
        (taken.len().saturating_sub(8).max(2)..).map(|number| format!("{}{number}", choices[0]));
    let mut candidates = choices.iter().map(ToString::to_string).chain(numbered);
    let name: Name = candidates
        .find(|name| !taken.contains(&**name))
        .unwrap_or_default()
        .into();
    taken.insert(name.clone());
    name
}

impl Type {
    /// The type as it would be written. Holes are left out, and bound classifiers get distinct
    /// names.
    pub fn to_expr(&self, naming: &mut dyn Naming) -> TypeExpr {
        let mut taken: FxHashSet<Name> = naming.own().into_iter().collect();
        self.map_classifiers(&mut |classifier| {
            if let Classifier::Scope(scope) = classifier {
                taken.insert(naming.scope(scope));
            }
            classifier
        });
        TypeExprWriter {
            naming,
            taken,
            brackets: Vec::new(),
        }
        .write(self)
    }
}

struct TypeExprWriter<'a> {
    naming: &'a mut dyn Naming,
    taken: FxHashSet<Name>,
    /// The parameters of each `Forall` around the type in hand, outermost first.
    brackets: Vec<Vec<Ident>>,
}

impl TypeExprWriter<'_> {
    fn write(&mut self, ty: &Type) -> TypeExpr {
        TypeExpr::new(grow(|| match ty.kind() {
            TypeKind::Base(base) => self.named(base.name(), ty),
            TypeKind::Var(var) => self
                .naming
                .variable(*var)
                .map_or(TypeExprKind::Any, TypeExprKind::Var),
            TypeKind::Fun(param, result) => {
                TypeExprKind::Fun(self.write(param), self.write(result))
            }
            TypeKind::Tuple(parts) => {
                TypeExprKind::Tuple(parts.iter().map(|part| self.write(part)).collect())
            }
            TypeKind::Ref(_) => self.named("ref", ty),
            TypeKind::Array(_) => self.named("array", ty),
            TypeKind::Declared(decl, ..) if decl.is_sibling() => TypeExprKind::Any,
            TypeKind::Declared(decl, ..) => {
                let name = self.naming.declared(decl);
                self.named(&name, ty)
            }
            TypeKind::Code(body, at) => TypeExprKind::Code(self.write(body), self.classifier(*at)),
            TypeKind::Locus(LocusKind::Let, _) => self.named("locus", ty),
            TypeKind::Locus(LocusKind::Rec, _) => self.named("locus_rec", ty),
            TypeKind::Forall(bounds, body) => self.forall(bounds, body),
        }))
    }

    fn named(&mut self, name: &str, ty: &Type) -> TypeExprKind {
        let decl = if let TypeKind::Declared(decl, ..) = ty.kind() {
            Some(decl)
        } else {
            None
        };
        if !self.naming.reaches(name, decl) {
            return TypeExprKind::Any;
        }
        let args = ty.kind().children().map(|arg| self.write(arg)).collect();
        TypeExprKind::Named(
            Ident::new(name),
            args,
            ty.kind()
                .classifiers()
                .next()
                .and_then(|at| self.classifier(at)),
        )
    }

    fn forall(&mut self, bounds: &[Bound], body: &Type) -> TypeExprKind {
        let param = |bound: &Bound| {
            let own = bound.name.as_deref().into_iter();
            let name = claim(
                &mut self.taken,
                &own.chain(["h", "k", "j", "l", "m"]).collect::<Vec<_>>(),
            );
            ScopeParam::new(
                Ident::new(name),
                self.classifier(bound.lower)
                    .unwrap_or_else(|| Ident::new("_")),
            )
        };
        let params: Vec<_> = bounds.iter().map(param).collect();
        self.brackets
            .push(params.iter().map(|param| param.name.clone()).collect());
        let body = self.write(body);
        self.brackets.pop();
        TypeExprKind::Forall(params, body)
    }

    fn classifier(&mut self, classifier: Classifier) -> Option<Ident> {
        match classifier {
            Classifier::Top => Some(Ident::new("!")),
            Classifier::Scope(scope) => Some(Ident::new(self.naming.scope(scope))),
            Classifier::Bound { depth, index } => self
                .brackets
                .iter()
                .nth_back(depth as usize)?
                .get(index as usize)
                .cloned(),
            Classifier::Own => self.naming.own().map(Ident::new),
            Classifier::Hole => None,
        }
    }
}
