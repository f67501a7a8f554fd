//! Unification. It succeeds or changes nothing, so errors show types as they were.
//!
//! Unifying `?a * int` with `bool * ?b` links `?a` to `bool` and `?b` to `int`. Unifying it with
//! `bool * string` also links `?a`, but then fails, and the trail of overwritten cells undoes that
//! link.

use super::store::{DemandId, StoreNode, StoreType, TooLarge, TypeHead, TypeStore};
use crate::stack::grow;
use crate::types::Restriction;

/// Why two types cannot be made equal.
#[derive(Clone, Copy, Debug)]
pub enum Clash {
    /// These parts differ.
    Different(StoreType, StoreType),
    /// An unknown would have to contain itself.
    Infinite,
    /// This part would have to be data.
    NotData(StoreType, DemandId),
    TooLarge,
}

impl From<TooLarge> for Clash {
    fn from(_: TooLarge) -> Self {
        Self::TooLarge
    }
}

impl TypeStore {
    pub fn unify(&mut self, found: StoreType, expected: StoreType) -> Result<(), Clash> {
        if self.resolve(found).0 == self.resolve(expected).0 {
            return Ok(());
        }
        self.trail.clear();
        self.unifying = true;
        let outcome = self.merge(found, expected);
        self.unifying = false;
        if outcome.is_err() {
            std::mem::take(&mut self.trail)
                .into_iter()
                .rev()
                .for_each(|(ty, old)| self.update(ty, |cell| *cell = old));
        }
        outcome
    }

    fn merge(&mut self, a: StoreType, b: StoreType) -> Result<(), Clash> {
        let ((a, a_cell), (b, b_cell)) = (self.resolve(a), self.resolve(b));
        match (a_cell.node, b_cell.node) {
            _ if a == b => Ok(()),
            (_, StoreNode::Unknown(demand)) => self.solve(b, demand, a),
            (StoreNode::Unknown(demand), _) => self.solve(a, demand, b),
            (StoreNode::Known(a_head, a_args), StoreNode::Known(b_head, b_args)) => {
                if a_head != b_head || a_args.len != b_args.len {
                    return Err(Clash::Different(a, b));
                }
                for index in 0..a_args.len {
                    grow(|| self.merge(self.arg(a_args, index), self.arg(b_args, index)))?;
                }
                // Linking them means that shared parts are compared once.
                let (older, newer) = if a.0 < b.0 { (a, b) } else { (b, a) };
                self.update(newer, |cell| cell.node = StoreNode::Link(older));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn solve(
        &mut self,
        unknown: StoreType,
        demand: Option<DemandId>,
        ty: StoreType,
    ) -> Result<(), Clash> {
        let level = self.resolve(unknown).1.level;
        self.start_walk();
        // One walk does the occurs check, and lowers the levels in `ty` to that of the unknown.
        self.relevel(ty, level, &mut |inner, _| {
            if inner == unknown {
                Err(Clash::Infinite)
            } else {
                Ok(level)
            }
        })?;
        if let Some(demand) = demand {
            self.start_walk();
            self.restrict(ty, demand)?;
        }
        self.update(unknown, |cell| cell.node = StoreNode::Link(ty));
        Ok(())
    }

    /// Checks that `ty` meets a demand, and passes the demand on to the unknowns inside it.
    fn restrict(&mut self, ty: StoreType, demand: DemandId) -> Result<(), Clash> {
        let ((ty, cell), restriction) = (self.resolve(ty), self.demand(demand).restriction);
        match cell.node {
            _ if !self.visit(ty)? => {}
            StoreNode::Unknown(_) if self.restriction(cell.node) < restriction => {
                self.update(ty, |cell| cell.node = StoreNode::Unknown(Some(demand)));
            }
            StoreNode::Known(head, args) => {
                let allowed = match (head, restriction) {
                    (TypeHead::Code | TypeHead::Locus(_), _) => false,
                    (TypeHead::Declared(id), Restriction::Data) => self.decl(id).is_data(),
                    (TypeHead::Declared(id), _) => !self.decl(id).definition().classified,
                    (TypeHead::Base(base), Restriction::Data) => base.is_data(),
                    (TypeHead::Fun | TypeHead::Ref | TypeHead::Array, Restriction::Data) => false,
                    _ => true,
                };
                if !allowed {
                    return Err(Clash::NotData(ty, demand));
                }
                self.args(args)
                    .into_iter()
                    .try_for_each(|arg| grow(|| self.restrict(arg, demand)))?;
            }
            _ => {}
        }
        Ok(())
    }
}
