//! Choosing the names of scopes in an annotated program, so that each means the right scope where it
//! is written.
//!
//! A binder's scope is called after its variable, as types print it, unless the variable is
//! shadowed where the scope is mentioned. Any other scope gets a name that no variable of the
//! program has.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::explicit::{Binder, Item, Program, VarId};
use crate::name::Name;
use crate::syntax::{Ident, is_variable};
use crate::types::{
    self, Classifier, Decl, Definition, Naming, ScopeId, ScopeNames, TypeParam, TypeVar,
};

/// What the first pass found out.
#[derive(Default)]
struct FirstPassFindings {
    mentioned: FxHashSet<ScopeId>,
    /// The scopes that are mentioned where their variable is shadowed.
    hidden: FxHashSet<ScopeId>,
    /// The variables that are used where they are shadowed, as in a definition that inference has
    /// copied.
    captured: FxHashSet<VarId>,
    /// The externals that are used where they are shadowed. They keep their names, so the shadowing
    /// variable is renamed.
    captured_externals: FxHashSet<Name>,
    /// Every name of a value.
    words: FxHashSet<Name>,
    /// Those that the program binds.
    bound: FxHashSet<Name>,
}

struct NamedVariable {
    name: Name,
    scope: ScopeId,
}

/// A change to undo when a scope closes.
enum UndoEntry {
    Variable(Name, Option<VarId>),
    Scope { name: Name, stem: Name },
}

#[derive(Clone, Copy)]
pub struct UndoMark(usize);

pub struct NameChooser<'p> {
    preferred: &'p ScopeNames,
    survey: FirstPassFindings,
    draft: bool,
    opened: Vec<UndoEntry>,
    innermost: FxHashMap<Name, VarId>,
    variables: FxHashMap<VarId, NamedVariable>,
    renamed: FxHashMap<VarId, Name>,
    /// The variable that opens a scope.
    owners: FxHashMap<ScopeId, VarId>,
    scopes: FxHashMap<ScopeId, Name>,
    /// The names of the open scopes, and how many were made from each stem.
    live: (FxHashSet<Name>, FxHashMap<Name, usize>),
    nameable: FxHashSet<TypeVar>,
    type_variables: FxHashMap<TypeVar, Name>,
    /// What each name of a declared type means so far, and the types that are yet to be declared.
    types: (FxHashMap<Name, Decl>, FxHashSet<Decl>),
    own: Option<Name>,
}

impl<'p> NameChooser<'p> {
    pub fn new(program: &'p Program) -> Self {
        let decls = program.items.iter().flat_map(|item| {
            if let Item::Types(decls) = item {
                &decls[..]
            } else {
                &[]
            }
        });
        Self {
            preferred: &program.names,
            survey: FirstPassFindings::default(),
            draft: true,
            opened: Vec::new(),
            innermost: FxHashMap::default(),
            variables: FxHashMap::default(),
            renamed: FxHashMap::default(),
            owners: FxHashMap::default(),
            scopes: FxHashMap::default(),
            live: Default::default(),
            nameable: program.free.iter().map(|param| param.var).collect(),
            type_variables: FxHashMap::default(),
            types: (FxHashMap::default(), decls.cloned().collect()),
            own: None,
        }
    }

    /// Starts the second pass. Variables that the first found to be captured get new names.
    pub fn into_final(self, program: &'p Program) -> Self {
        let mut survey = self.survey;
        let mut captured: Vec<_> = self.variables.into_iter().collect();
        captured.retain(|(var, own)| {
            survey.captured.contains(var) || survey.captured_externals.contains(&own.name)
        });
        captured.sort_by_key(|(var, _)| *var);
        let mut numbers = 1u32..;
        let rename = |(var, own): (VarId, NamedVariable)| {
            let stem = if is_variable(&own.name) {
                &own.name
            } else {
                "operator"
            };
            let mut candidates = numbers
                .by_ref()
                .map(|number| Name::from(format!("{stem}_{number}")));
            Some((
                var,
                candidates.find(|name| survey.words.insert(name.clone()))?,
            ))
        };
        let renamed = captured.into_iter().filter_map(rename).collect();
        Self {
            survey,
            renamed,
            draft: false,
            ..Self::new(program)
        }
    }

    pub fn mark(&self) -> UndoMark {
        UndoMark(self.opened.len())
    }

    pub fn close(&mut self, mark: UndoMark) {
        for opened in self.opened.drain(mark.0..).rev() {
            match opened {
                UndoEntry::Variable(name, Some(outer)) => drop(self.innermost.insert(name, outer)),
                UndoEntry::Variable(name, None) => drop(self.innermost.remove(&name)),
                UndoEntry::Scope { name, stem } => {
                    self.live.0.remove(&name);
                    self.live.1.entry(stem).and_modify(|count| *count -= 1);
                }
            }
        }
    }

    pub fn bind_external(&mut self, name: &Name) {
        self.reserve(name);
        self.innermost.remove(name);
    }

    pub fn external(&mut self, name: &Name) -> Name {
        if self.innermost.contains_key(name) {
            self.survey.captured_externals.insert(name.clone());
        }
        name.clone()
    }

    /// Notes that the program defines a value of this name.
    fn reserve(&mut self, name: &Name) {
        self.survey.words.insert(name.clone());
        self.survey.bound.insert(name.clone());
    }

    /// Names the scope of a binder that is about to be written. Its variable is not in scope yet.
    pub fn prepare(&mut self, binder: &Binder) {
        self.reserve(&binder.name);
        let name = self
            .renamed
            .get(&binder.var)
            .unwrap_or(&binder.name)
            .clone();
        self.variables.insert(
            binder.var,
            NamedVariable {
                name: name.clone(),
                scope: binder.scope,
            },
        );
        self.owners.insert(binder.scope, binder.var);
        let preferred = self.preferred.get(&binder.scope).unwrap_or(&binder.name);
        if *preferred != name
            || !is_variable(preferred)
            || self.survey.hidden.contains(&binder.scope)
        {
            self.open_scope(binder.scope, "g");
        } else if self.survey.mentioned.contains(&binder.scope) {
            self.scopes.insert(binder.scope, name);
        }
    }

    pub fn bind(&mut self, binder: &Binder) {
        let name = self.name_of(binder.var);
        let outer = self.innermost.insert(name.clone(), binder.var);
        self.opened.push(UndoEntry::Variable(name, outer));
    }

    /// Names a scope that is opened here, if it is ever mentioned.
    pub fn open_scope(&mut self, scope: ScopeId, fallback: &str) -> Option<Ident> {
        if self.draft || !self.survey.mentioned.contains(&scope) {
            return None;
        }
        let stem = self
            .preferred
            .get(&scope)
            .filter(|name| is_variable(name))
            .cloned()
            .unwrap_or_else(|| fallback.into());
        let count = self.live.1.entry(stem.clone()).or_default();
        *count += 1;
        let mut candidates = (*count..).map(|number| {
            if number == 1 {
                stem.clone()
            } else {
                format!("{stem}{number}").into()
            }
        });
        let name = candidates
            .find(|name| !self.survey.words.contains(name) && !self.live.0.contains(name))?;
        self.live.0.insert(name.clone());
        self.scopes.insert(scope, name.clone());
        self.opened.push(UndoEntry::Scope { name, stem });
        self.scope_name(scope)
    }

    /// Names the parameter of an abstraction, which needs a name even if nothing mentions it.
    pub fn open_param(&mut self, scope: ScopeId) -> Ident {
        self.survey.mentioned.insert(scope);
        self.open_scope(scope, "h")
            .unwrap_or_else(|| Ident::new("h"))
    }

    /// What follows `@` where `scope` is opened.
    pub fn scope_name(&self, scope: ScopeId) -> Option<Ident> {
        self.scopes.get(&scope).cloned().map(Ident::new)
    }

    pub fn classifier(&mut self, classifier: Classifier) -> Ident {
        Ident::new(if let Classifier::Scope(scope) = classifier {
            self.scope(scope)
        } else {
            "!".into()
        })
    }

    pub fn name_of(&self, var: VarId) -> Name {
        self.variables[&var].name.clone()
    }

    /// A use of `var`.
    pub fn value(&mut self, var: VarId) -> Name {
        let name = self.name_of(var);
        if self.innermost.get(&name) != Some(&var) {
            self.survey.captured.insert(var);
        }
        name
    }

    /// Whether `f [name]` would be taken for an instantiation.
    pub fn is_also_a_scope(&self, name: &Name) -> bool {
        self.innermost
            .get(name)
            .and_then(|var| self.scopes.get(&self.variables[var].scope))
            == Some(name)
    }

    /// A name for the library's `name` that no binder captures.
    pub fn library(&mut self, name: &str) -> Name {
        self.survey.words.insert(name.into());
        if self.survey.bound.contains(name) {
            format!("Stdlib.{name}").into()
        } else {
            name.into()
        }
    }

    pub fn start_phrase(&mut self) {
        self.own = None;
        self.type_variables = FxHashMap::default();
    }

    /// Lets these type variables be named. The others that a `let` generalises are written `_`.
    pub fn name_generics(&mut self, generics: &[TypeParam]) {
        self.nameable.extend(generics.iter().map(|param| param.var));
    }

    pub fn declare(&mut self, decl: &Decl) {
        self.types
            .0
            .insert(decl.definition().name.clone(), decl.clone());
        self.types.1.remove(decl);
    }

    /// Names the parameters and the classifier of a declaration, and returns the latter.
    pub fn enter_declaration(&mut self, definition: &Definition) -> Option<Ident> {
        self.type_variables = (0..)
            .map(TypeVar)
            .zip(definition.params.iter().cloned())
            .collect();
        self.own = definition.classified.then(|| "g".into());
        self.own.clone().map(Ident::new)
    }
}

impl Naming for NameChooser<'_> {
    fn variable(&mut self, var: TypeVar) -> Option<Name> {
        if self.nameable.contains(&var) {
            let count = self.type_variables.len();
            self.type_variables
                .entry(var)
                .or_insert_with(|| types::variable_name(count));
        }
        self.type_variables.get(&var).cloned()
    }

    fn scope(&mut self, scope: ScopeId) -> Name {
        if self.draft {
            self.survey.mentioned.insert(scope);
            if let Some(var) = self.owners.get(&scope)
                && self.innermost.get(&self.variables[var].name) != Some(var)
            {
                self.survey.hidden.insert(scope);
            }
        }
        self.scopes
            .get(&scope)
            .cloned()
            .unwrap_or_else(|| "g".into())
    }

    fn reaches(&self, name: &str, decl: Option<&Decl>) -> bool {
        match self.types.0.get(name) {
            Some(declared) => decl == Some(declared),
            None => decl.is_none_or(|decl| !self.types.1.contains(decl)),
        }
    }

    fn own(&mut self) -> Option<Name> {
        self.own.clone()
    }
}
