//! Whole types, for a back end that makes a copy of each polymorphic definition for each use.
//!
//! ```text
//! let pair = fun x -> (x, []) in      `pair` has the parameters ['a, 'b]
//! pair 1                              this use has the arguments [int, 'c]
//! ```

use rustc_hash::FxHashMap;

use super::allowance::{Allowance, Result, RetypeError};
use super::infer::{Inference, Observer};
use super::store::{IndexRun, TypeHead, TypeId, TypeStore};
use crate::erased::{Term, Var};
use crate::stack::grow;
use crate::types::{Classifier, Type, TypeKind, TypeVar};

const STEPS_PER_NODE: u64 = 256;
const BYTES_PER_NODE: u64 = 2048;

/// A term counts as this many nodes larger. Its size leaves out patterns and types, and giving up
/// here refuses the code, where giving up on [`Forms`](super::Forms) only makes it slower.
const SPARE_NODES: u64 = 1 << 17;

/// The types in a term that shares no node, binds no variable twice and has no ghosts, such as
/// [`unshare`](crate::middle::visit::unshare) makes.
///
/// Nodes are identified by address, so the term must outlive this. Classifiers are holes.
pub struct Typing {
    types: FxHashMap<usize, Type>,
    /// By the id of the variable.
    parameters: FxHashMap<u64, Vec<TypeVar>>,
    arguments: FxHashMap<usize, Vec<Type>>,
}

impl Typing {
    /// Infers the types in `term`, which computes an `expected`. The variables of `expected` are
    /// renamed, so ask for the type of `term` to see them.
    ///
    /// # Errors
    ///
    /// If the types are out of all proportion to the term, or the term is ill typed.
    pub fn infer(term: &Term, expected: &Type) -> std::result::Result<Self, RetypeError> {
        let size = term.size().saturating_add(SPARE_NODES);
        let bytes = usize::try_from(size.saturating_mul(BYTES_PER_NODE)).unwrap_or(usize::MAX);
        let allowance = Allowance::new(size.saturating_mul(STEPS_PER_NODE), bytes);
        let mut inference = Inference::new(allowance, Findings::default())?;
        let found = inference.type_of(term)?;
        let Inference {
            mut store,
            observer: findings,
            ..
        } = inference;

        let mut variables = FxHashMap::default();
        name_variables(&mut store, expected, &mut variables)?;
        let expected = store.import(expected, None, &|var| variables.get(&var).copied())?;
        store.unify(found, expected)?;
        findings.export(&mut Exporter {
            store,
            done: FxHashMap::default(),
        })
    }

    /// The type of a node, unless it is inside a quotation.
    pub fn type_of(&self, term: &Term) -> Option<&Type> {
        self.types.get(&term.address())
    }

    /// The type parameters of a variable. The variables of one pattern or `let rec` share theirs.
    pub fn parameters(&self, var: &Var) -> &[TypeVar] {
        self.parameters.get(&var.id).map_or(&[], Vec::as_slice)
    }

    /// The type for each parameter of the variable that the node `term` uses. There are none for a
    /// use inside the variable's own `let rec`, where each parameter stands for itself.
    pub fn arguments(&self, term: &Term) -> Option<&[Type]> {
        self.arguments.get(&term.address()).map(Vec::as_slice)
    }
}

/// Makes an unknown for each variable of `ty`.
fn name_variables(
    store: &mut TypeStore,
    ty: &Type,
    variables: &mut FxHashMap<TypeVar, TypeId>,
) -> Result<()> {
    store.allowance.step()?;
    if let TypeKind::Var(var) = ty.kind() {
        variables.insert(*var, store.unknown()?);
    }
    ty.kind()
        .children()
        .try_for_each(|child| grow(|| name_variables(store, child, variables)))
}

#[derive(Default)]
struct Findings {
    types: Vec<(usize, TypeId)>,
    definitions: Vec<(u64, IndexRun)>,
    instances: Vec<(usize, TypeId, u32)>,
}

impl Observer for Findings {
    const SEES_OPERATORS: bool = true;
    const SEES_TABLES: bool = true;

    fn node(&mut self, allowance: &mut Allowance, term: &Term, ty: TypeId) -> Result<()> {
        allowance.push(&mut self.types, (term.address(), ty))
    }

    fn definition(&mut self, var: &Var, parameters: IndexRun) {
        if parameters.len > 0 {
            self.definitions.push((var.id, parameters));
        }
    }

    fn instance(&mut self, term: &Term, first: TypeId, count: u32) {
        self.instances.push((term.address(), first, count));
    }
}

impl Findings {
    fn export(self, exporter: &mut Exporter) -> Result<Typing> {
        let (types, parameters, arguments) = Default::default();
        let mut typing = Typing {
            types,
            parameters,
            arguments,
        };
        for (address, ty) in self.types {
            typing.types.insert(address, exporter.export(ty)?);
        }
        for (id, run) in self.definitions {
            exporter
                .store
                .allowance
                .take(run.len as usize * size_of::<TypeVar>())?;
            typing.parameters.insert(
                id,
                exporter
                    .store
                    .parameters(run)
                    .iter()
                    .map(|ty| TypeVar(ty.0))
                    .collect(),
            );
        }
        for (address, first, count) in self.instances {
            let arguments = (0..count).map(|position| exporter.export(first.plus(position)));
            typing
                .arguments
                .insert(address, arguments.collect::<Result<_>>()?);
        }
        Ok(typing)
    }
}

/// Turns the store's types into the kernel's, and keeps their sharing.
struct Exporter {
    store: TypeStore,
    /// A type that is under way has `None`.
    done: FxHashMap<TypeId, Option<Type>>,
}

impl Exporter {
    fn export(&mut self, ty: TypeId) -> Result<Type> {
        let ty = self.store.find(ty);
        if let Some(done) = self.done.get(&ty) {
            return done.clone().ok_or(RetypeError::Clash);
        }
        let Some((head, parts)) = self.store.view(ty) else {
            return Ok(Type::var(TypeVar(ty.0)));
        };
        let parts = parts.to_vec();
        self.done.insert(ty, None);
        let parts = parts
            .into_iter()
            .map(|part| grow(|| self.export(part)))
            .collect::<Result<Vec<_>>>()?;
        let exported = Type::new(match head {
            TypeHead::Base(base) => TypeKind::Base(base),
            TypeHead::Fun => TypeKind::Fun(parts[0].clone(), parts[1].clone()),
            TypeHead::Tuple => TypeKind::Tuple(parts),
            TypeHead::Ref => TypeKind::Ref(parts[0].clone()),
            TypeHead::Array => TypeKind::Array(parts[0].clone()),
            TypeHead::Code => TypeKind::Code(parts[0].clone(), Classifier::Hole),
            TypeHead::Locus(kind) => TypeKind::Locus(kind, Classifier::Hole),
            TypeHead::Declared(id) => {
                let decl = self.store.decl(id);
                TypeKind::Declared(
                    decl.clone(),
                    parts,
                    decl.definition().classified.then_some(Classifier::Hole),
                )
            }
        });
        // Whoever gets the type walks it as a tree.
        if exported.size() > Type::MAX_SIZE {
            return Err(RetypeError::TooLarge);
        }
        self.done.insert(ty, Some(exported.clone()));
        Ok(exported)
    }
}
