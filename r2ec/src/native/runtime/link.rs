//! Compiling a term into this machine.
//!
//! The compiler knows nothing of the heap. It asks a [`Linker`] for every address that it needs,
//! and writes the answers into the code as constants. For `fun x -> x ^ "!"` the exchange is
//! roughly:
//!
//! ```text
//! string("!")            the address of a new string
//! routine(StringAppend)  the address of the helper
//! site(span of `^`)      a word that says where to report an error
//! closure(1)             the address of a new closure, whose code is still 0
//! ```
//!
//! Every answer is rooted while the compiler runs. Then `install` places the machine code and
//! stores its address in the closure, and from there on the code keeps its own constants alive.

#![allow(unsafe_code)]

use std::ops::Deref;
use std::ptr;
use std::sync::Arc;

use r2ec_core::Span;
use r2ec_core::internal::erased::{Body, External, Global, Kind as TermKind, Term, TypeRep, Var};
use r2ec_core::internal::machine::{Config, Fault};
use r2ec_core::internal::stack::grow;
use rustc_hash::FxHashMap;

use super::roots::RootScope;
use super::{Runtime, Stop};
use crate::native::abi::{
    Compiled, Entry, Leaf, Linker, Listing, Note, Options, Origin, Quotation, Routine, WORD, Word,
    closure, code, sequence,
};
use crate::native::budget::{Budget, Shortage, allocation, entry_memory};
use crate::native::code::{Tables, Template, Unfolded, unfold};
use crate::native::compile::compile;
use crate::native::data::TypeGraph;
use crate::native::heap::{Heap, ObjectKind};
use crate::native::platform::arch::{BuiltinClosure, Cpu, Processor};

/// What `run` costs beyond the size of its code. Even the smallest takes as long as thousands of
/// calls.
const COMPILATION_FUEL: u64 = 100;

/// The working memory that a compilation may always have, so that small programs compile under any
/// limit.
const LEAST_BUDGET: usize = 8 << 20;

/// The values of the free variables of a term, by id. They must be rooted.
pub type Variables<'a> = &'a dyn Fn(u64) -> Option<Word>;

/// What to compile.
#[derive(Clone, Copy)]
enum CompileInput<'a> {
    Term(&'a Term, Variables<'a>),
    /// A code value, which is rooted.
    Code(Word),
}

/// Answers the compiler, and keeps every answer alive.
struct RuntimeLinker<'a> {
    runtime: &'a Runtime,
    variables: Variables<'a>,
    budget: &'a Budget,
    scope: &'a RootScope<'a>,
    /// Generated code has many copies of each span, which should share one site. The addresses of a
    /// span's file name and text identify it without comparing strings.
    sites: FxHashMap<(*const str, *const str), Word>,
    failure: Option<Stop>,
    /// False for a stub, whose code nothing would keep a new object alive for.
    makes_objects: bool,
}

impl Runtime {
    fn options(&self) -> Options {
        let Config {
            optimise,
            verify,
            stress,
            ..
        } = *self.config();
        Options {
            metered: self.meter.is_on(),
            optimise,
            verify,
            stress,
            library: false,
            is_stub: false,
            listing: None,
        }
    }

    /// The bytes that the memory limit leaves for a compilation, as far as the last collection
    /// knows.
    fn room(&self) -> usize {
        self.config()
            .limits
            .memory
            .saturating_sub(self.heap().live())
            .max(LEAST_BUDGET)
    }

    /// Runs `work` within what the memory limit leaves. If that is too little, and a collection
    /// frees a good deal, it runs again. `refuse` is given the shortage and the size of the budget.
    fn budgeted<T>(
        &self,
        mut work: impl FnMut(&Budget) -> Result<T, Stop>,
        refuse: impl FnOnce(Shortage, usize) -> Option<Fault>,
    ) -> Result<T, Stop> {
        loop {
            let room = self.room();
            let budget = Budget::new(room);
            let result = work(&budget);
            let Some(shortage) = budget.shortage() else {
                return result;
            };
            if let Shortage::Limit = shortage {
                self.collect(&mut self.heap.borrow_mut())?;
                // Compiling again is worth it only if the budget has grown by a good margin.
                if self.room() > room.saturating_add(room / 8) {
                    continue;
                }
            }
            return refuse(shortage, room).map_or(result, |fault| Err(fault.into()));
        }
    }

    fn unfold(&self, code: Word, budget: &Budget, tables: Tables) -> Result<Unfolded, Fault> {
        unfold(
            &self.heap(),
            &self.context,
            &self.meter,
            budget,
            code,
            self.config().limits.code_size,
            tables,
        )
    }

    /// The term in the rooted `code`.
    pub fn term_of(&self, code: Word) -> Result<Term, Stop> {
        self.budgeted(
            |budget| {
                Ok(Term::clone(
                    &self.unfold(code, budget, Tables::Written)?.term,
                ))
            },
            |_, _| Some(Fault::OutOfMemory),
        )
    }

    /// Compiles `source`. The scope in the result roots every word that the linker gave the
    /// compiler, until the installed code keeps them itself.
    fn link(
        &self,
        source: CompileInput<'_>,
        options: Options,
    ) -> Result<(Compiled, RootScope<'_>), Stop> {
        let attempt = |budget: &Budget| {
            let scope = self.roots.scope();
            let compiled = match source {
                CompileInput::Term(term, variables) => {
                    self.compile(term, variables, &scope, budget, options)
                }
                CompileInput::Code(code) => {
                    let Unfolded { term, values } = self.unfold(code, budget, Tables::Persisted)?;
                    if options.listing.is_none() {
                        self.meter.spend_slowly(COMPILATION_FUEL + term.size())?;
                    }
                    self.compile(
                        term,
                        &|id| values.get(&id).copied(),
                        &scope,
                        budget,
                        options,
                    )
                }
            };
            Ok((compiled?, scope))
        };
        self.budgeted(attempt, |shortage, left| {
            let nodes = match source {
                CompileInput::Term(term, _) => term.size(),
                CompileInput::Code(code) => self.heap().memory.word(code, code::SIZE),
            };
            match shortage {
                Shortage::Limit => Some(Fault::OutOfMemoryToCompile { nodes, left }),
                Shortage::System => Some(Fault::NoSystemMemoryToCompile(nodes)),
                Shortage::Abandoned => None,
            }
        })
    }

    fn compile(
        &self,
        term: impl Deref<Target = Term>,
        variables: Variables<'_>,
        scope: &RootScope<'_>,
        budget: &Budget,
        options: Options,
    ) -> Result<Compiled, Stop> {
        let mut link = RuntimeLinker::new(self, variables, budget, scope, options);
        let compiled = grow(|| compile(term, &mut link, budget, options));
        link.failure.map_or(Ok(()), Err)?;
        Ok(compiled?)
    }

    /// Gives `work` what it needs to compile a stub. Nothing is allocated or collected meanwhile.
    pub(super) fn with_stub_linker<T>(
        &self,
        work: impl FnOnce(&mut dyn Linker, &Budget, Options) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let options = Options {
            is_stub: true,
            ..self.options()
        };
        let (budget, scope) = (Budget::new(self.room()), self.roots.scope());
        let mut link = RuntimeLinker::new(self, &|_| None, &budget, &scope, options);
        let result = grow(|| Stop::catching(|| work(&mut link, &budget, options)));
        link.failure.map_or(result, Err)
    }

    /// Compiles a term and makes its code executable. The entry is not rooted.
    fn load(&self, source: CompileInput<'_>, options: Options) -> Result<Entry, Stop> {
        let (compiled, scope) = self.link(source, options)?;
        // SAFETY: it has just been compiled, with this run-time system as its linker.
        unsafe { self.install(&compiled, &scope.kept()) }?;
        Ok(compiled.entry)
    }

    /// # Safety
    ///
    /// As for [`Runtime::evaluate`].
    unsafe fn evaluate_with(
        &self,
        term: &Term,
        variables: Variables<'_>,
        options: Options,
    ) -> Result<Word, Stop> {
        match self.load(CompileInput::Term(term, variables), options)? {
            Entry::Value(value) => Ok(value),
            Entry::Call(closure) => {
                let scope = self.roots.scope();
                // SAFETY: the entry of a well-typed term is a function of `()`, and `scope` roots
                // it.
                unsafe { self.apply(scope.keep(closure), &[0]) }
            }
        }
    }

    /// Compiles and runs a term. The result is not rooted.
    ///
    /// # Safety
    ///
    /// `term` must be well typed, as any part of a checked program is. `variables` must give live
    /// values of the types that it expects.
    pub unsafe fn evaluate(&self, term: &Term, variables: Variables<'_>) -> Result<Word, Stop> {
        // SAFETY: the two functions have the same contract.
        unsafe { self.evaluate_with(term, variables, self.options()) }
    }

    /// A closure that runs the rooted `code` when it is applied to `()`.
    pub fn compile_code(&self, code: Word) -> Result<Word, Stop> {
        match self.load(CompileInput::Code(code), self.options())? {
            Entry::Call(closure) => Ok(closure),
            Entry::Value(value) => {
                let scope = self.roots.scope();
                let words = [
                    Cpu::closure_code(BuiltinClosure::Constant),
                    1,
                    scope.keep(value),
                ];
                Ok(self.allocating(|heap| heap.object(ObjectKind::Frozen, &words))?)
            }
        }
    }

    /// What the compiler makes of the rooted `code`.
    pub fn listing(&self, code: Word, listing: Listing) -> Result<String, Stop> {
        Ok(self
            .link(
                CompileInput::Code(code),
                Options {
                    listing: Some(listing),
                    ..self.options()
                },
            )?
            .0
            .listing)
    }

    fn global(&self, global: &Global) -> Result<Word, Stop> {
        if let Some(&value) = self.roots.globals.borrow().get(global.name()) {
            return Ok(value);
        }
        let term = match global.body() {
            Body::Term(term) => term.clone(),
            Body::Prim(_) => Term::new(TermKind::Global(global.clone()), Span::default()),
        };
        // SAFETY: a library term is closed, and the kernel checked it when the library made its
        // `Global`.
        let value = unsafe {
            self.evaluate_with(
                &term,
                &|_| None,
                Options {
                    library: true,
                    ..self.options()
                },
            )
        }?;
        self.roots
            .globals
            .borrow_mut()
            .insert(global.name().clone(), value);
        Ok(value)
    }
}

impl<'a> RuntimeLinker<'a> {
    fn new(
        runtime: &'a Runtime,
        variables: Variables<'a>,
        budget: &'a Budget,
        scope: &'a RootScope<'a>,
        options: Options,
    ) -> Self {
        Self {
            runtime,
            variables,
            budget,
            scope,
            sites: FxHashMap::default(),
            failure: None,
            makes_objects: !options.is_stub,
        }
    }

    fn keep(&self, word: Word) -> Word {
        self.budget.charge(WORD);
        self.scope.keep(word)
    }

    /// Serves a request of the compiler's, and roots the answer. The compiler cannot handle errors,
    /// so a failure is put aside, the answer is 0, and the spent budget makes the compiler give up
    /// soon.
    fn answer(&mut self, request: impl FnOnce(&Runtime) -> Result<Word, Stop>) -> Word {
        assert!(self.makes_objects, "a stub asks for a new object");
        if !self.budget.is_spent() {
            match request(self.runtime) {
                Ok(word) => return self.keep(word),
                Err(stop) => {
                    self.failure = Some(stop);
                    self.budget.abandon();
                }
            }
        }
        0
    }

    /// The budget is what the heap left when compiling began, so it pays for the `bytes` that the
    /// heap gains.
    fn allocate(
        &mut self,
        bytes: usize,
        build: impl FnMut(&mut Heap) -> Result<Word, Fault>,
    ) -> Word {
        self.budget.charge(bytes);
        self.answer(|runtime| Ok(runtime.allocating(build)?))
    }

    /// `weight` is the bytes that `value` points to.
    fn adopt<T: Send + Sync + 'static>(&mut self, value: T, weight: usize) -> Word {
        let (value, weight) = (
            Arc::new(value),
            allocation(2 * WORD + size_of::<T>()) + weight,
        );
        self.allocate(weight, |heap| heap.adopt(value.clone(), weight))
    }

    /// Word `index` from `address`, if both are in one object of this heap whose kind is `wanted`.
    fn read(
        &self,
        address: Word,
        index: usize,
        wanted: impl FnOnce(ObjectKind) -> bool,
    ) -> Option<Word> {
        let mut heap = self.runtime.heap.borrow_mut();
        let object = heap
            .find(address)
            .filter(|object| wanted(object.kind) && !heap.memory.is_lent(object.start))?;
        let offset = (address - object.start) as usize;
        let is_inside = offset.is_multiple_of(WORD) && index < object.words - offset / WORD;
        is_inside.then(|| {
            heap.inherit_origin(object, offset / WORD + index);
            self.keep(heap.memory.word(address, index))
        })
    }
}

impl Linker for RuntimeLinker<'_> {
    fn routine(&self, routine: Routine) -> Word {
        Cpu::routine_address(routine)
    }

    fn leaf(&self, leaf: Leaf) -> Word {
        super::leaves::address(leaf)
    }

    fn variable(&mut self, var: &Var) -> Option<Word> {
        (self.variables)(var.id).map(|value| self.keep(value))
    }

    fn is_generated(&self, var: &Var) -> bool {
        (Var::FIRST_FRESH..self.runtime.context.next_name.get()).contains(&var.id)
    }

    fn global(&mut self, global: &Global) -> Word {
        self.answer(|runtime| runtime.global(global))
    }

    fn external(&mut self, external: &Arc<External>) -> Word {
        self.answer(|runtime| runtime.external(external))
    }

    fn site(&mut self, span: &Span) -> Word {
        let text = span.text().filter(|text| !text.is_empty());
        let Some(key) = span.file().map(ptr::from_ref).zip(text.map(ptr::from_ref)) else {
            return self.adopt(span.clone(), 0);
        };
        self.sites.get(&key).copied().unwrap_or_else(|| {
            let site = self.adopt(span.clone(), 0);
            self.budget.charge(entry_memory::<((&str, &str), Word)>());
            self.sites.insert(key, site);
            site
        })
    }

    fn site_with_captures(&mut self, site: Word, origin: Origin) -> Word {
        let Some(span) = self.runtime.heap().resource::<Span>(site).cloned() else {
            return site;
        };
        let site = self.adopt(span, allocation(size_of_val(origin.parts())));
        self.runtime.heap.borrow_mut().set_origin(site, origin);
        site
    }

    fn name_constant(&mut self, value: Word, origin: Origin) {
        self.runtime.heap.borrow_mut().name_constant(value, origin);
    }

    fn string(&mut self, text: &str) -> Word {
        self.allocate(sequence::HEADER * WORD + text.len(), |heap| {
            heap.string(text)
        })
    }

    fn object(&mut self, words: &[Word]) -> Word {
        self.allocate(size_of_val(words), |heap| {
            heap.object(ObjectKind::Frozen, words)
        })
    }

    fn closure(&mut self, arity: usize) -> Word {
        self.object(&[0, arity as Word])
    }

    fn shape(&mut self, rep: &TypeRep) -> Word {
        let shape = TypeGraph::generic(
            &rep.ty,
            &Vec::from_iter(rep.ghosts.iter().map(|(var, _)| *var)),
        );
        let weight = shape.weight();
        self.adopt(shape, weight)
    }

    fn quotation(&mut self, body: &Term, is_future: &dyn Fn(&Var) -> Option<bool>) -> Quotation {
        // Code that is run inside a splice may quote the variables of the code that is being built.
        let is_future =
            |var: &Var| is_future(var).unwrap_or_else(|| (self.variables)(var.id).is_none());
        let held = self.budget.held();
        let (template, quotation) = Template::split(body, &is_future, self.budget);
        // Adopting charges for it again.
        self.budget.refund(self.budget.held() - held);
        let weight = template.weight();
        Quotation {
            template: self.adopt(template, weight),
            ..quotation
        }
    }

    fn load(&mut self, object: Word, index: usize) -> Option<Word> {
        self.read(object, index, |kind| {
            matches!(kind, ObjectKind::Frozen | ObjectKind::Text)
        })
    }

    fn header(&mut self, sequence: Word, index: usize) -> Option<Word> {
        self.read(sequence, index, |_| index < sequence::HEADER)
    }

    fn note(&mut self, closure: Word) -> Option<Note> {
        // Keeping the address of the code keeps whatever its note mentions while that is copied.
        let code = self.load(closure, closure::CODE)?;
        self.note_at(code)
    }

    fn note_at(&self, code: Word) -> Option<Note> {
        let heap = self.runtime.heap();
        heap.any_unit(code)?.function_at(code)?.note.clone()
    }

    fn function_beside(&self, code: Word, index: usize) -> Word {
        let heap = self.runtime.heap();
        let unit = heap.any_unit(code).expect("a function is in a unit");
        unit.functions()[index].address
    }

    fn is_host_code(&self, code: Word) -> bool {
        code == Cpu::closure_code(BuiltinClosure::Host)
    }
}

#[cfg(test)]
mod tests;
