//! Prepares the terms to lower: the code, and each library definition that it needs.
//!
//! Each is copied into a tree and given its types. For `fun a -> List.rev a` that makes three: the
//! code, `List.rev`, and `List.rev_append`, which that calls.

use rustc_hash::FxHashMap;

use super::refusal::{Refusal, Result};
use crate::erased::{Body, Kind, Term};
use crate::middle::retype::{RetypeError, Typing};
use crate::middle::visit::{subterms, unshare};
use crate::name::Name;
use crate::types::Type;

/// A term that shares no node, binds no variable twice and has no ghosts, with its types.
pub(super) struct TypedTree {
    pub term: Term,
    pub typing: Typing,
}

pub(super) struct Sources {
    pub code: TypedTree,
    /// By the name of the library value.
    pub library: FxHashMap<Name, TypedTree>,
}

impl TypedTree {
    fn new(term: &Term, ty: &Type) -> Result<Self> {
        let term = unshare(term);
        match Typing::infer(&term, ty) {
            Ok(typing) => Ok(Self { term, typing }),
            Err(RetypeError::TooLarge) => Err(Refusal::TooLarge),
            Err(RetypeError::Clash) => Err(Refusal::Internal("the code is ill typed")),
        }
    }
}

impl Sources {
    /// `code` is closed, and computes a `ty`.
    pub fn new(code: &Term, ty: &Type) -> Result<Self> {
        let (mut library, mut pending) = (FxHashMap::default(), vec![code]);
        while let Some(user) = pending.pop() {
            for term in subterms(user) {
                if let Kind::Global(global) = term.kind()
                    && let Body::Term(definition) = global.body()
                    && !library.contains_key(global.name())
                {
                    library.insert(
                        global.name().clone(),
                        TypedTree::new(definition, &global.scheme().ty)?,
                    );
                    pending.push(definition);
                }
            }
        }
        Ok(Self {
            code: TypedTree::new(code, ty)?,
            library,
        })
    }
}
