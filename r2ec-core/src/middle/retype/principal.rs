//! Whether printed code needs an annotation to keep its type.
//!
//! ```text
//! .< fun (x : int) -> x >.      prints as `fun x -> x`, whose principal type is not `int -> int`
//! ```

use rustc_hash::{FxHashMap, FxHashSet};

use super::allowance::{Allowance, Result};
use super::infer::{Inference, Observer};
use super::store::{TypeId, TypeStore};
use crate::erased::Term;
use crate::stack::grow;
use crate::types::{Type, TypeKind, TypeVar};

const STEPS_PER_NODE: u64 = 256;
const BYTES_PER_NODE: u64 = 2048;
const SPARE_NODES: u64 = 1 << 13;

/// Whether `ty`, which is a type of `term`, is the one that its text has, classifiers aside. The
/// answer is no if finding out would take too long.
pub fn is_principal(term: &Term, ty: &Type) -> bool {
    let size = term.size().saturating_add(SPARE_NODES);
    let bytes = usize::try_from(size.saturating_mul(BYTES_PER_NODE)).unwrap_or(usize::MAX);
    let compare = || {
        let allowance = Allowance::new(size.saturating_mul(STEPS_PER_NODE), bytes);
        let mut inference = Inference::new(allowance, AsPrinted)?;
        let found = inference.type_of(term)?;
        let (vars, unknowns) = Default::default();
        Ok(Renaming {
            store: inference.store,
            vars,
            unknowns,
        }
        .turns(found, &ty.shape()))
    };
    compare() == Result::Ok(true)
}

struct AsPrinted;

impl Observer for AsPrinted {
    const READS_AS_PRINTED: bool = true;

    fn node(&mut self, _: &mut Allowance, _: &Term, _: TypeId) -> Result<()> {
        Ok(())
    }
}

/// A one-to-one map from unknowns to type variables.
struct Renaming {
    store: TypeStore,
    vars: FxHashSet<TypeVar>,
    unknowns: FxHashMap<TypeId, TypeVar>,
}

impl Renaming {
    /// Whether it can be extended to turn `found` into `instance`. Where `found` has a form,
    /// its instance has the same one, so only the unknowns need a look.
    fn turns(&mut self, found: TypeId, instance: &Type) -> bool {
        let found = self.store.find(found);
        match (self.store.view(found), instance.kind()) {
            (None, TypeKind::Var(var)) => match self.unknowns.insert(found, *var) {
                Some(earlier) => earlier == *var,
                None => self.vars.insert(*var),
            },
            (None, _) | (Some(_), TypeKind::Var(_)) => false,
            (Some((_, parts)), kind) => {
                let parts = parts.to_vec();
                grow(|| {
                    parts
                        .into_iter()
                        .zip(kind.children())
                        .all(|(part, own)| self.turns(part, own))
                })
            }
        }
    }
}
