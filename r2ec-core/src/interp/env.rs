//! The value environment `E` and the renaming environment `R`.
//!
//! The paper never extends `E` with `y := v` but to extend `R` with `x := y`, so the two are one
//! chain of entries, newest first. `R` is the newer part of it: `run` moves the boundary to get
//! `id`.
//!
//! ```text
//! let x = 1 in .< fun y -> .~(HERE) >.      has the chain      y := y8  ->  x := x7, x7 := 1
//! ```
//!
//! A chain can be 10^5 long. As in a Fenwick tree, the entry at depth `d` can stand for the
//! `lowbit(d)` entries that end with it, so a search takes logarithmic time. An entry builds that
//! index only once enough searches have passed to pay for it, which a short-lived one never sees.

use rustc_hash::FxHashMap;

use super::heap::Heap;
use super::value::{Address, Env, EnvEntry, EnvIndex, Object, RuntimeValue};
use crate::erased::Var;

/// The shortest stretch that gets an index.
const STRETCH: u32 = 8;

impl Heap {
    /// `y <- gensym(N)`, then `(E, y := value)` and `(R, var := y)`.
    pub fn bind(&mut self, env: Env, var: &Var, value: RuntimeValue) -> Env {
        let name = self.gensym();
        self.extend(env, var, name, Some(value))
    }

    /// `y <- gensym(N)`, then `(R, var := y)`.
    pub fn bind_future(&mut self, env: Env, var: &Var) -> Env {
        let name = self.gensym();
        self.extend(env, var, name, None)
    }

    /// As [`Heap::bind`] or [`Heap::bind_future`], with a name that is already reserved.
    pub fn extend(&mut self, env: Env, var: &Var, name: u64, value: Option<RuntimeValue>) -> Env {
        let depth = self.depth(env) + 1;
        let entry = EnvEntry {
            from: var.id,
            to: name,
            value,
            parent: env.last,
            depth,
            visits: 0,
            index: None,
        };
        Env {
            last: Some(self.place(Object::Entry(entry))),
            ..env
        }
    }

    /// Changes the value of a variable, to tie the knot of a `let rec`.
    pub fn rebind(&mut self, env: Env, var: &Var, value: RuntimeValue) {
        if let Some(address) = self.search(env, var.id)
            && let Object::Entry(entry) = self.at_mut(address)
        {
            entry.value = Some(value);
        }
    }

    /// `E` with `id` for `R`.
    pub fn with_identity(&self, env: Env) -> Env {
        Env {
            renamed_above: self.depth(env),
            ..env
        }
    }

    /// `rename(R, var)`
    pub fn rename(&mut self, env: Env, var: &Var) -> u64 {
        self.resolve(env, var).map_or(var.id, |entry| entry.to)
    }

    /// `lookup(E, rename(R, var))`
    pub fn lookup(&mut self, env: Env, var: &Var) -> Option<RuntimeValue> {
        self.resolve(env, var)?.value
    }

    /// The entry of `R` that renames `var`, or else the entry of `E` that binds it. Names in `E`
    /// are never those of binders, so one search finds whichever there is.
    fn resolve(&mut self, env: Env, var: &Var) -> Option<&EnvEntry> {
        let address = self.search(env, var.id)?;
        let entry = self.entry(address);
        if entry.depth > env.renamed_above || entry.to == var.id {
            Some(entry)
        } else {
            None
        }
    }

    fn search(&mut self, env: Env, name: u64) -> Option<Address> {
        let mut next = env.last;
        loop {
            let address = next?;
            let Object::Entry(entry) = self.at_mut(address) else {
                unreachable!("a chain holds only entries")
            };
            if entry.from == name || (entry.to == name && entry.value.is_some()) {
                return Some(address);
            }
            next = entry.parent;
            if !entry.depth.is_multiple_of(STRETCH) {
                continue;
            }
            if let Some(index) = &entry.index {
                match index.entries.get(&name) {
                    Some(found) => return Some(*found),
                    None => next = index.rest,
                }
            } else {
                entry.visits += 1;
                let length = 1 << entry.depth.trailing_zeros();
                if entry.visits > length {
                    self.index(address, length);
                }
            }
        }
    }

    fn index(&mut self, address: Address, length: u32) {
        let mut index = EnvIndex {
            entries: FxHashMap::default(),
            rest: Some(address),
        };
        for _ in 0..length {
            let Some(address) = index.rest else { break };
            let entry = self.entry(address);
            index.entries.entry(entry.from).or_insert(address);
            if entry.value.is_some() {
                index.entries.insert(entry.to, address);
            }
            index.rest = entry.parent;
        }
        if let Object::Entry(entry) = self.at_mut(address) {
            entry.index = Some(Box::new(index));
        }
        self.charge(self.at(address).extra_size());
    }

    fn depth(&self, env: Env) -> u32 {
        match env.last {
            Some(last) => self.entry(last).depth,
            None => 0,
        }
    }

    pub fn entry(&self, address: Address) -> &EnvEntry {
        let Object::Entry(entry) = self.at(address) else {
            unreachable!("a chain holds only entries")
        };
        entry
    }
}
