//! Compiling a term into this machine.

use std::sync::Arc;

use r2ec_core::Span;
use r2ec_core::internal::erased::{Body, External, Global, Kind as TermKind, Term, TypeRep, Var};
use r2ec_core::internal::machine::Fault;
use r2ec_core::internal::stack::grow;

use super::roots::Scope;
use super::{Runtime, Stop};
use crate::native::abi::{
    Compiled, Entry, Linker, Listing, Note, Options, Quotation, Routine, WORD, Word, closure, sequence,
};
use crate::native::code::{Template, Unfolded};
use crate::native::compile::compile;
use crate::native::data::Shape;
use crate::native::heap::{Heap, Kind};
use crate::native::platform::{constant_address, routine_address};

/// What `run` costs beyond the size of its code. Even the smallest takes as long as thousands of calls.
const COMPILATION_FUEL: u64 = 100;

/// The values of the free variables of a term, by id. They must be rooted.
pub type Variables<'a> = &'a dyn Fn(u64) -> Option<Word>;

/// Answers the compiler, and keeps every answer alive.
struct Link<'a> {
    runtime: &'a Runtime,
    variables: Variables<'a>,
    scope: Scope<'a>,
    failure: Option<Stop>,
}

impl Runtime {
    fn options(&self) -> Options {
        let (optimise, verify) = (self.config().optimise, self.config().verify);
        Options { metered: self.meter.is_on(), optimise, verify, library: false, listing: None }
    }

    fn link<'a>(
        &'a self,
        term: &Term,
        variables: Variables<'a>,
        options: Options,
    ) -> Result<(Compiled, Scope<'a>), Stop> {
        let mut link = Link { runtime: self, variables, scope: self.roots.scope(), failure: None };
        let compiled = grow(|| compile(term, &mut link, options));
        link.failure.map_or(Ok(()), Err)?;
        Ok((compiled?, link.scope))
    }

    /// Compiles a term and makes its code executable. The entry is not rooted.
    fn load(&self, term: &Term, variables: Variables<'_>, options: Options) -> Result<Entry, Stop> {
        let (compiled, scope) = self.link(term, variables, options)?;
        self.install(&compiled, &scope.kept())?;
        Ok(compiled.entry)
    }

    fn evaluate_with(&self, term: &Term, variables: Variables<'_>, options: Options) -> Result<Word, Stop> {
        match self.load(term, variables, options)? {
            Entry::Value(value) => Ok(value),
            Entry::Call(closure) => {
                let scope = self.roots.scope();
                self.apply(scope.keep(closure), &[0])
            }
        }
    }

    /// Compiles and runs a term.
    pub fn evaluate(&self, term: &Term, variables: Variables<'_>) -> Result<Word, Stop> {
        self.evaluate_with(term, variables, self.options())
    }

    /// A closure that runs the rooted `code` when it is applied to `()`.
    pub fn compile_code(&self, code: Word) -> Result<Word, Stop> {
        let Unfolded { term, values } = self.unfold(code)?;
        self.meter.spend_slowly(COMPILATION_FUEL + term.size())?;
        match self.load(&term, &|id| values.get(&id).copied(), self.options())? {
            Entry::Call(closure) => Ok(closure),
            Entry::Value(value) => {
                let scope = self.roots.scope();
                let words = [constant_address(), 1, scope.keep(value)];
                Ok(self.allocating(|heap| heap.object(Kind::Frozen, &words))?)
            }
        }
    }

    /// What the compiler makes of the rooted `code`.
    pub fn listing(&self, code: Word, listing: Listing) -> Result<String, Stop> {
        let Unfolded { term, values } = self.unfold(code)?;
        let options = Options { listing: Some(listing), ..self.options() };
        Ok(self.link(&term, &|id| values.get(&id).copied(), options)?.0.listing)
    }

    fn global(&self, global: &Global) -> Result<Word, Stop> {
        if let Some(&value) = self.roots.globals.borrow().get(global.name()) {
            return Ok(value);
        }
        let term = match global.body() {
            Body::Term(term) => term.clone(),
            Body::Prim(_) => Term::new(TermKind::Global(global.clone()), Span::default()),
        };
        let value = self.evaluate_with(&term, &|_| None, Options { library: true, ..self.options() })?;
        self.roots.globals.borrow_mut().insert(global.name().clone(), value);
        Ok(value)
    }
}

impl Link<'_> {
    fn answer(&mut self, request: impl FnOnce(&Runtime) -> Result<Word, Stop>) -> Word {
        if self.failure.is_none() {
            match request(self.runtime) {
                Ok(word) => return self.scope.keep(word),
                Err(stop) => self.failure = Some(stop),
            }
        }
        0
    }

    fn allocate(&mut self, build: impl FnMut(&mut Heap) -> Result<Word, Fault>) -> Word {
        self.answer(|runtime| Ok(runtime.allocating(build)?))
    }

    fn adopt<T: Send + Sync + 'static>(&mut self, value: T, weight: usize) -> Word {
        let value = Arc::new(value);
        self.allocate(|heap| heap.adopt(value.clone(), size_of::<T>() + weight))
    }

    /// Word `index` from `address`, if both are in one object of this heap whose kind is `wanted`.
    fn read(&self, address: Word, index: usize, wanted: impl FnOnce(Kind) -> bool) -> Option<Word> {
        let heap = self.runtime.heap();
        let object = heap.find(address).filter(|object| wanted(object.kind) && !heap.memory.is_lent(object.start))?;
        let offset = (address - object.start) as usize;
        let is_inside = offset.is_multiple_of(WORD) && index < object.words - offset / WORD;
        is_inside.then(|| self.scope.keep(heap.memory.word(address, index)))
    }
}

impl Linker for Link<'_> {
    fn routine(&self, routine: Routine) -> Word {
        routine_address(routine)
    }

    fn variable(&mut self, var: &Var) -> Option<Word> {
        (self.variables)(var.id).map(|value| self.scope.keep(value))
    }

    fn global(&mut self, global: &Global) -> Word {
        self.answer(|runtime| runtime.global(global))
    }

    fn external(&mut self, external: &Arc<External>) -> Word {
        self.answer(|runtime| runtime.external(external))
    }

    fn site(&mut self, span: &Span) -> Word {
        self.adopt(span.clone(), 0)
    }

    fn string(&mut self, text: &str) -> Word {
        self.allocate(|heap| heap.string(text))
    }

    fn object(&mut self, words: &[Word]) -> Word {
        self.allocate(|heap| heap.object(Kind::Frozen, words))
    }

    fn closure(&mut self, arity: usize) -> Word {
        self.object(&[0, arity as Word])
    }

    fn shape(&mut self, rep: &TypeRep) -> Word {
        let shape = Shape::generic(&rep.ty, &Vec::from_iter(rep.ghosts.iter().map(|(var, _)| *var)));
        let weight = shape.weight();
        self.adopt(shape, weight)
    }

    fn quotation(&mut self, body: &Term, is_future: &dyn Fn(&Var) -> Option<bool>) -> Quotation {
        // Code that is run inside a splice may quote the variables of the code that is being built.
        let is_future = |var: &Var| is_future(var).unwrap_or_else(|| (self.variables)(var.id).is_none());
        let (template, quotation) = Template::split(body, &is_future);
        let weight = template.weight();
        Quotation { template: self.adopt(template, weight), ..quotation }
    }

    fn load(&mut self, object: Word, index: usize) -> Option<Word> {
        self.read(object, index, |kind| kind == Kind::Frozen)
    }

    fn header(&mut self, sequence: Word, index: usize) -> Option<Word> {
        self.read(sequence, index, |_| index < sequence::HEADER)
    }

    fn note(&mut self, closure: Word) -> Option<Note> {
        // Keeping the address of the code keeps whatever its note mentions while that is copied.
        let code = self.load(closure, closure::CODE)?;
        self.runtime.heap().unit(code)?.function_at(code)?.note.clone()
    }
}
