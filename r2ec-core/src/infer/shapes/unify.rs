//! Unification. It succeeds or changes nothing, so errors show types as they were.

use super::store::{DemandId, Head, Node, Store, TooLarge, Ty};
use crate::stack::grow;
use crate::types::{Base, Restriction};

/// Why two types cannot be made equal.
#[derive(Clone, Copy, Debug)]
pub enum Clash {
    /// These parts differ.
    Different(Ty, Ty),
    /// An unknown would have to contain itself.
    Infinite,
    /// This part would have to be data.
    NotData(Ty, DemandId),
    TooLarge,
}

impl From<TooLarge> for Clash {
    fn from(_: TooLarge) -> Self {
        Self::TooLarge
    }
}

impl Store {
    pub fn unify(&mut self, found: Ty, expected: Ty) -> Result<(), Clash> {
        if self.resolve(found).0 == self.resolve(expected).0 {
            return Ok(());
        }
        self.trail.clear();
        self.unifying = true;
        let outcome = self.merge(found, expected);
        self.unifying = false;
        if outcome.is_err() {
            std::mem::take(&mut self.trail).into_iter().rev().for_each(|(ty, old)| self.update(ty, |cell| *cell = old));
        }
        outcome
    }

    fn merge(&mut self, a: Ty, b: Ty) -> Result<(), Clash> {
        let ((a, a_cell), (b, b_cell)) = (self.resolve(a), self.resolve(b));
        match (a_cell.node, b_cell.node) {
            _ if a == b => Ok(()),
            (_, Node::Unknown(demand)) => self.solve(b, demand, a),
            (Node::Unknown(demand), _) => self.solve(a, demand, b),
            (Node::Known(a_head, a_args), Node::Known(b_head, b_args)) => {
                if a_head != b_head || a_args.len != b_args.len {
                    return Err(Clash::Different(a, b));
                }
                for index in 0..a_args.len {
                    grow(|| self.merge(self.arg(a_args, index), self.arg(b_args, index)))?;
                }
                // Linking them means that shared parts are compared once.
                let (older, newer) = if a.0 < b.0 { (a, b) } else { (b, a) };
                self.update(newer, |cell| cell.node = Node::Link(older));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn solve(&mut self, unknown: Ty, demand: Option<DemandId>, ty: Ty) -> Result<(), Clash> {
        let level = self.resolve(unknown).1.level;
        self.start_walk();
        self.relevel(ty, level, &mut |inner, _| if inner == unknown { Err(Clash::Infinite) } else { Ok(level) })?;
        if let Some(demand) = demand {
            self.start_walk();
            self.restrict(ty, demand)?;
        }
        self.update(unknown, |cell| cell.node = Node::Link(ty));
        Ok(())
    }

    fn restrict(&mut self, ty: Ty, demand: DemandId) -> Result<(), Clash> {
        let ((ty, cell), restriction) = (self.resolve(ty), self.demand(demand).restriction);
        match cell.node {
            _ if !self.visit(ty)? => {}
            Node::Unknown(_) if self.restriction(cell.node) < restriction => {
                self.update(ty, |cell| cell.node = Node::Unknown(Some(demand)));
            }
            Node::Known(head, args) => {
                let allowed = match (head, restriction) {
                    (Head::Code | Head::Locus(_), _) => false,
                    (Head::Declared(id), Restriction::Data) => self.decl(id).is_data(),
                    (Head::Declared(id), _) => !self.decl(id).definition().classified,
                    (Head::Base(Base::Bytes) | Head::Fun | Head::Ref | Head::Array, Restriction::Data) => false,
                    _ => true,
                };
                if !allowed {
                    return Err(Clash::NotData(ty, demand));
                }
                self.args(args).into_iter().try_for_each(|arg| grow(|| self.restrict(arg, demand)))?;
            }
            _ => {}
        }
        Ok(())
    }
}
