//! From a code value to a term. Each object is visited once, so the term shares what the objects
//! shared.
//!
//! ```text
//! a = { template: `x + 1`, capture: the id of x }
//! b = { template: `_ * _`, splices: a, a }          becomes (x + 1) * (x + 1), with one term for both sums
//! ```

use std::ops::Deref;

use r2ec_core::internal::erased::{Arm, Binding, Kind, Pattern, PatternKind, Table, Term, Var};
use r2ec_core::internal::machine::{Fault, unfinished_function};
use r2ec_core::internal::middle::visit::{Binders, Rewrite};
use r2ec_core::internal::name::Name;
use r2ec_core::internal::source::Span;
use r2ec_core::internal::types::{self, Decl};
use rustc_hash::FxHashMap;

use super::form::CodeForm;
use super::rewrite::rewrite_node;
use super::template::{Template, TemplateSlot};
use super::weight::node_weight;
use crate::native::abi::Word;
use crate::native::abi::code::{MAX_SIZE, SIZE};
use crate::native::budget::{Budget, entry_memory};
use crate::native::context::Context;
use crate::native::data::{Branch, RuntimeType, ValueWalk, WalkEvent, literal};
use crate::native::heap::{Heap, field};
use crate::native::meter::Meter;

/// A term, and the values of the variables that persist in it. They live as long as the code value
/// does.
pub struct Unfolded {
    pub term: Fragments,
    pub values: FxHashMap<u64, Word>,
}

/// A term, after the parts that it was built from. Freeing those last means that a deep term needs
/// no deep stack.
#[derive(Default)]
pub struct Fragments(Vec<Term>);

impl Deref for Fragments {
    type Target = Term;

    fn deref(&self) -> &Term {
        self.0.last().expect("unfolding ends with the whole term")
    }
}

impl Drop for Fragments {
    fn drop(&mut self) {
        while self.0.pop().is_some() {}
    }
}

/// What a lifted `iarray` becomes in a term.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tables {
    /// A node that holds its elements, for a term that is to be read.
    Written,
    /// A persisted variable, for a term that is to be compiled. Its size then costs nothing.
    Persisted,
}

/// What each code object takes in the tables of an [`Unfolder`].
const OBJECT_WEIGHT: usize = entry_memory::<(Word, usize)>() + size_of::<(Word, bool)>();

/// Unfolds `code`, unless it has more than `limit` nodes. The term is left charged to `budget`, and
/// the fault is [`Fault::OutOfMemory`] if that is spent.
pub fn unfold(
    heap: &Heap,
    context: &Context,
    meter: &Meter,
    budget: &Budget,
    code: Word,
    limit: u64,
    tables: Tables,
) -> Result<Unfolded, Fault> {
    let held = budget.held();
    let within_limit = |size| {
        if size <= limit && size < MAX_SIZE {
            Ok(())
        } else {
            Err(Fault::CodeTooLarge(limit))
        }
    };
    within_limit(heap.memory.word(code, SIZE))?;
    let mut unfolder = Unfolder {
        heap,
        context,
        budget,
        fragments: Fragments::default(),
        done: FxHashMap::default(),
        values: FxHashMap::default(),
        renamed: FxHashMap::default(),
        is_mentioned: FxHashMap::default(),
        names: ["t", "f", "x"].map(Name::from),
        tables,
        has_persisted_table: false,
        splices_into_quotation: false,
    };
    // Each object comes up twice: to queue its parts, and once they are done.
    let mut pending = vec![(code, false)];
    while let Some((code, is_ready)) = pending.pop() {
        if is_ready {
            meter.spend(1)?;
            let term = unfolder.build(code)?;
            unfolder.done.insert(code, unfolder.fragments.0.len());
            unfolder.keep(term)?;
        } else if !unfolder.done.contains_key(&code) {
            budget.charge(OBJECT_WEIGHT);
            pending.push((code, true));
            unfolder.for_each_part(code, |part| pending.push((part, false)));
        }
    }
    // A table inside a quotation of the term becomes part of new code, which may yet be read.
    if unfolder.has_persisted_table && unfolder.splices_into_quotation {
        drop(unfolder);
        budget.refund(budget.held() - held);
        return unfold(heap, context, meter, budget, code, limit, Tables::Written);
    }
    budget.refund(unfolder.done.len() * OBJECT_WEIGHT);
    // The size in a code value leaves out what unfolding adds, such as the parameter of an expanded
    // function.
    within_limit(unfolder.fragments.size())?;
    Ok(Unfolded {
        term: unfolder.fragments,
        values: unfolder.values,
    })
}

struct Unfolder<'a> {
    heap: &'a Heap,
    context: &'a Context,
    budget: &'a Budget,
    fragments: Fragments,
    /// The index among the fragments of the term for each object.
    done: FxHashMap<Word, usize>,
    values: FxHashMap<u64, Word>,
    /// The id for each persisted variable and value.
    renamed: FxHashMap<(u64, Word), u64>,
    /// For the id of each `genrec` that failed, whether the code mentions it. It is nearly always
    /// empty.
    is_mentioned: FxHashMap<u64, bool>,
    /// What `genlet` and `genrec` call their variables, and the parameter of an expanded function.
    names: [Name; 3],
    tables: Tables,
    has_persisted_table: bool,
    /// Whether some code has been put inside a quotation that is part of the term.
    splices_into_quotation: bool,
}

impl<'a> Unfolder<'a> {
    fn node(&self, kind: Kind, span: &Span) -> Term {
        let term = Term::new(kind, span.clone());
        self.budget.charge(node_weight(&term));
        term
    }

    fn keep(&mut self, fragment: Term) -> Result<(), Fault> {
        self.fragments.0.push(fragment);
        self.budget.charge(size_of::<Term>());
        if self.budget.is_spent() {
            Err(Fault::OutOfMemory)
        } else {
            Ok(())
        }
    }

    fn term_of(&self, code: Word) -> &Term {
        &self.fragments.0[self.done[&code]]
    }

    fn template(&self, word: Word) -> &'a Template {
        self.heap
            .resource(word)
            .expect("a quotation has a template")
    }

    fn mention(&mut self, id: u64) {
        if let Some(is_mentioned) = self.is_mentioned.get_mut(&id) {
            *is_mentioned = true;
        }
    }

    /// Last part first.
    fn for_each_part(&mut self, code: Word, visit: impl FnMut(Word)) {
        match CodeForm::of(&self.heap.memory, code) {
            CodeForm::Quotation {
                template, slots, ..
            } => {
                let Template {
                    captures, splices, ..
                } = self.template(template);
                self.heap
                    .memory
                    .slice(field(slots, captures.len()), *splices)
                    .iter()
                    .copied()
                    .rev()
                    .for_each(visit);
            }
            CodeForm::Let { value, body, .. } => [body, value].into_iter().for_each(visit),
            CodeForm::LetRec {
                members,
                unfinished,
                body,
            } => {
                // Only its own parts can mention these, and they are all built after this.
                self.is_mentioned
                    .extend(unfinished.iter().map(|&[id, _]| (id, false)));
                members
                    .iter()
                    .map(|&[_, code]| code)
                    .chain([body])
                    .rev()
                    .for_each(visit)
            }
            CodeForm::Lifted { .. } | CodeForm::LetVariable(_) | CodeForm::RecVariable(_) => {}
        }
    }

    fn build(&mut self, code: Word) -> Result<Term, Fault> {
        let [let_name, rec_name, _] = &self.names;
        let var = |id, name: &Name| Var {
            id,
            name: name.clone(),
        };
        Ok(match CodeForm::of(&self.heap.memory, code) {
            CodeForm::Quotation {
                template,
                names,
                slots,
            } => {
                let template = self.template(template);
                let slots = self
                    .heap
                    .memory
                    .slice(slots, template.captures.len() + template.splices);
                TemplateFiller {
                    unfolder: self,
                    template,
                    names,
                    slots,
                    quotations: 0,
                }
                .term(&template.body)
            }
            CodeForm::Lifted { descriptor, value } => return self.lifted(descriptor, value),
            CodeForm::LetVariable(id) => self.node(Kind::Var(var(id, let_name)), &Span::default()),
            CodeForm::RecVariable(id) => {
                let term = self.node(Kind::Var(var(id, rec_name)), &Span::default());
                self.mention(id);
                term
            }
            CodeForm::Let { name, value, body } => {
                let (pattern, value) = (
                    Pattern::new(PatternKind::Var(var(name, let_name))),
                    self.term_of(value),
                );
                let bindings = vec![Binding {
                    pattern,
                    value: value.clone(),
                }];
                self.node(
                    Kind::Let(bindings, self.term_of(body).clone()),
                    value.span(),
                )
            }
            CodeForm::LetRec {
                members,
                unfinished,
                body,
            } => {
                let group = members
                    .iter()
                    .map(|&[id, code]| (var(id, rec_name), self.as_function(self.term_of(code))));
                // A `genrec` that failed has no definition, but its name must be bound if the code
                // uses it.
                let needed = unfinished
                    .iter()
                    .filter(|[id, _]| self.is_mentioned[id])
                    .map(|&[id, site]| {
                        (
                            var(id, rec_name),
                            unfinished_function(
                                self.heap.resource(site).unwrap_or(&Span::default()),
                            ),
                        )
                    });
                let (group, body) = (Vec::from_iter(group.chain(needed)), self.term_of(body));
                if group.is_empty() {
                    body.clone()
                } else {
                    self.node(Kind::LetRec(group, body.clone()), body.span())
                }
            }
        })
    }

    /// A `let rec` binds only functions, so any other definition `e` becomes `fun x -> e x`.
    fn as_function(&self, term: &Term) -> Term {
        if matches!(term.kind(), Kind::Fun(_)) {
            return term.clone();
        }
        let param = Var {
            id: self.context.fresh_name(),
            name: self.names[2].clone(),
        };
        let here = |kind| self.node(kind, term.span());
        let body = here(Kind::Apply(
            term.clone(),
            vec![here(Kind::Var(param.clone()))],
        ));
        here(Kind::Fun(vec![Arm {
            pattern: Pattern::new(PatternKind::Var(param)),
            guard: None,
            body,
        }]))
    }

    fn lifted(&mut self, descriptor: Word, value: Word) -> Result<Term, Fault> {
        let (heap, persists) = (self.heap, self.tables == Tables::Persisted);
        let ctor = |decl: &Decl, case| {
            decl.ctor(case)
                .expect("a value's case is one of its type's")
        };
        let walk = ValueWalk::new(heap, RuntimeType::described(heap, descriptor), value);
        walk.fold(|event, inside| {
            let kind = match event {
                WalkEvent::Scalars(_, table) | WalkEvent::Open(Branch::Array(table))
                    if persists =>
                {
                    self.persisted_table(table)
                }
                WalkEvent::Open(_) => return Ok(None),
                WalkEvent::Base(base, value) => Kind::Literal(literal(&heap.memory, base, value)),
                WalkEvent::Scalars(base, table) => {
                    Kind::Table(Table::of_words(base, heap.memory.elements(table).into()))
                }
                WalkEvent::Close(Branch::Array(_), _) => {
                    Kind::Table(Table::of_terms(inside.into()))
                }
                WalkEvent::Close(Branch::Tuple, _) => Kind::Tuple(inside),
                WalkEvent::Close(Branch::List, _) => {
                    let [empty, cons] = [0, 1].map(|case| ctor(&Decl::list(), case));
                    let push = |rest, first| {
                        let rest = self.kept_node(rest)?;
                        Ok::<_, Fault>(Kind::Construct(cons.clone(), vec![first, rest]))
                    };
                    inside
                        .into_iter()
                        .try_rfold(Kind::Construct(empty, Vec::new()), push)?
                }
                WalkEvent::Close(Branch::Case(layout, case), _) => {
                    let ctor = ctor(&layout.decl, case);
                    if layout.decl.definition().form == types::Form::Record {
                        Kind::Record(ctor, None, inside.into_iter().enumerate().collect())
                    } else {
                        Kind::Construct(ctor, inside)
                    }
                }
                WalkEvent::Token(_) | WalkEvent::Opaque | WalkEvent::Close(Branch::Ref, _) => {
                    return Err(Fault::Stuck("only data can be lifted".into()));
                }
            };
            self.kept_node(kind).map(Some)
        })
    }

    /// A node that has no position, and is one of the fragments.
    fn kept_node(&mut self, kind: Kind) -> Result<Term, Fault> {
        let term = self.node(kind, &Span::default());
        self.keep(term.clone()).map(|()| term)
    }

    /// A new variable that persists with the value `table`.
    fn persisted_table(&mut self, table: Word) -> Kind {
        let (id, name) = (self.context.fresh_name(), self.names[0].clone());
        self.values.insert(id, table);
        self.budget.charge(entry_memory::<(u64, Word)>());
        self.has_persisted_table = true;
        Kind::Var(Var { id, name })
    }

    /// One variable may persist with several values, from several calls of the function that binds
    /// it.
    fn persist(&mut self, var: &Var, value: Word) -> u64 {
        *self.renamed.entry((var.id, value)).or_insert_with(|| {
            // Its first value keeps the variable's own id, and each other value gets a fresh one.
            let is_spare = var.id < Var::FIRST_FRESH && !self.values.contains_key(&var.id);
            let id = if is_spare {
                var.id
            } else {
                self.context.fresh_name()
            };
            self.values.insert(id, value);
            self.budget
                .charge(entry_memory::<(u64, Word)>() + entry_memory::<((u64, Word), u64)>());
            id
        })
    }
}

/// Fills a template from a code object.
struct TemplateFiller<'u, 'a> {
    unfolder: &'u mut Unfolder<'a>,
    template: &'a Template,
    names: Word,
    slots: &'a [Word],
    /// How many quotations of the template are around the current node.
    quotations: usize,
}

impl Rewrite for TemplateFiller<'_, '_> {
    fn var(&mut self, var: &Var) -> Var {
        let id = match TemplateSlot::of(var) {
            TemplateSlot::Binder(offset) => self.names + offset,
            TemplateSlot::Capture(index) => match &self.template.captures[index] {
                // The slot of a future variable holds its id, and that of a present one its value.
                (_, true) => {
                    self.unfolder.mention(self.slots[index]);
                    self.slots[index]
                }
                (original, false) => self.unfolder.persist(original, self.slots[index]),
            },
            TemplateSlot::Splice(_) => unreachable!("a splice is a whole term"),
        };
        Var {
            id,
            name: var.name.clone(),
        }
    }

    fn term(&mut self, term: &Term) -> Term {
        if let Kind::Var(var) = term.kind()
            && let TemplateSlot::Splice(index) = TemplateSlot::of(var)
        {
            self.unfolder.splices_into_quotation |= self.quotations > 0;
            let code = self
                .unfolder
                .term_of(self.slots[self.template.captures.len() + index]);
            // The code takes over any annotations of the splice that it replaces.
            let Some(annotated) = code.annotated(term.annotations().types()) else {
                return code.clone();
            };
            self.unfolder.budget.charge(node_weight(&annotated));
            return annotated;
        }
        let opened = usize::from(matches!(term.kind(), Kind::Quote(_)));
        self.quotations += opened;
        let filled = rewrite_node(self, self.unfolder.budget, term);
        self.quotations -= opened;
        filled
    }

    fn within<'b, T>(
        &mut self,
        _: impl Iterator<Item = Binders<'b>>,
        inside: impl FnOnce(&mut Self) -> T,
    ) -> T {
        inside(self)
    }
}
