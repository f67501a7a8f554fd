//! Splitting a quotation into what is fixed and what each evaluation supplies.
//!
//! Every variable and every splice that is evaluated now becomes a variable whose id says where in
//! the code object to look. So filling a template needs no environment.
//!
//! ```text
//! .< fun x -> x + y + .~(f .< x >.) >.
//!
//! template    fun Binder(0) -> Binder(0) + Capture(0) + Splice(0)
//! captures    y
//! steps       bind x, evaluate `f .< x >.`, unbind x
//! ```

use r2ec_core::internal::erased::{Kind, Term, Var};
use r2ec_core::internal::middle::visit::{Binders, Rewrite};
use r2ec_core::internal::name::Name;
use rustc_hash::FxHashMap;

use super::rewrite::rewrite_node;
use super::weight::node_weight;
use crate::native::abi::{Quotation, Step};
use crate::native::budget::{Budget, vector_memory};

/// The fixed part of a quotation.
pub struct Template {
    pub(super) body: Term,
    /// Each captured variable, and whether its slot holds an id rather than a value.
    pub(super) captures: Vec<(Var, bool)>,
    pub(super) splices: usize,
    /// The bytes of the body.
    body_weight: usize,
}

/// What a variable of a template stands for.
#[derive(Clone, Copy)]
pub(super) enum TemplateSlot {
    Binder(u64),
    Capture(usize),
    Splice(usize),
}

impl TemplateSlot {
    /// The three kinds take turns, so that one id holds both the kind and the index.
    fn id(self) -> u64 {
        match self {
            Self::Binder(offset) => offset * 3,
            Self::Capture(index) => index as u64 * 3 + 1,
            Self::Splice(index) => index as u64 * 3 + 2,
        }
    }

    pub(super) fn of(var: &Var) -> Self {
        match (var.id % 3, var.id / 3) {
            (0, offset) => Self::Binder(offset),
            (1, index) => Self::Capture(index as usize),
            (_, index) => Self::Splice(index as usize),
        }
    }
}

impl Template {
    /// Splits the body of a quotation. The caller fills in [`Quotation::template`]. If that spends
    /// the budget, the results mean nothing.
    pub fn split(
        body: &Term,
        is_future: &dyn Fn(&Var) -> bool,
        budget: &Budget,
    ) -> (Self, Quotation) {
        let mut splitter = QuotationSplitter {
            budget,
            weight: 0,
            nameless: "".into(),
            level: 1,
            binders: 0,
            captures: Vec::new(),
            splices: 0,
            steps: Vec::new(),
            places: FxHashMap::default(),
            scope: Vec::new(),
            announced: 0,
        };
        let body = splitter.term(body);
        let QuotationSplitter {
            binders,
            captures,
            splices,
            steps,
            weight,
            ..
        } = splitter;
        let size = body.size() - splices as u64;
        let slots = captures
            .iter()
            .map(|var| (var.clone(), is_future(var)))
            .collect();
        let template = Self {
            body,
            captures: slots,
            splices,
            body_weight: weight,
        };
        (
            template,
            Quotation {
                template: 0,
                size,
                binders,
                captures,
                steps,
            },
        )
    }

    /// The bytes that it keeps alive.
    pub fn weight(&self) -> usize {
        self.body_weight + vector_memory(&self.captures)
    }
}

struct QuotationSplitter<'b> {
    budget: &'b Budget,
    /// The bytes of the nodes so far.
    weight: usize,
    /// The name of the variables that stand for splices.
    nameless: Name,
    /// How many quotations are open.
    level: u32,
    binders: u64,
    captures: Vec<Var>,
    splices: usize,
    steps: Vec<Step>,
    places: FxHashMap<u64, TemplateSlot>,
    /// The binders in scope, each with its offset and the place that it hides.
    scope: Vec<(Var, u64, Option<TemplateSlot>)>,
    /// How many of those have had a [`Step::Bind`].
    announced: usize,
}

impl QuotationSplitter<'_> {
    fn bind(&mut self, var: &Var) {
        let hidden = self
            .places
            .insert(var.id, TemplateSlot::Binder(self.binders));
        self.scope.push((var.clone(), self.binders, hidden));
        self.binders += 1;
    }

    fn unbind(&mut self) {
        let Some((var, _, hidden)) = self.scope.pop() else {
            return;
        };
        match hidden {
            Some(place) => self.places.insert(var.id, place),
            None => self.places.remove(&var.id),
        };
        if self.announced > self.scope.len() {
            self.announced -= 1;
            self.steps.push(Step::Unbind);
        }
    }

    fn splice(&mut self, splice: &Term, inner: &Term) -> Term {
        // Only a splice can mention a binder at run time, so binders are announced only when one
        // comes.
        let binds = self.scope[self.announced..]
            .iter()
            .map(|(var, offset, _)| Step::Bind(var.clone(), *offset));
        self.steps
            .extend(binds.chain([Step::Splice(inner.clone())]));
        self.announced = self.scope.len();
        self.splices += 1;
        let var = Var {
            id: TemplateSlot::Splice(self.splices - 1).id(),
            name: self.nameless.clone(),
        };
        let hole = splice.rebuilt(Kind::Var(var));
        self.weight += node_weight(&hole);
        self.budget.charge(node_weight(&hole));
        hole
    }
}

impl Rewrite for QuotationSplitter<'_> {
    fn var(&mut self, var: &Var) -> Var {
        let place = self.places.entry(var.id).or_insert_with(|| {
            self.captures.push(var.clone());
            TemplateSlot::Capture(self.captures.len() - 1)
        });
        Var {
            id: place.id(),
            name: var.name.clone(),
        }
    }

    fn term(&mut self, term: &Term) -> Term {
        let level = match term.kind() {
            Kind::Quote(_) => self.level + 1,
            Kind::Splice(depth, inner) if *depth >= self.level => return self.splice(term, inner),
            Kind::Splice(depth, _) => self.level - depth,
            _ => self.level,
        };
        let outer = std::mem::replace(&mut self.level, level);
        let term = rewrite_node(self, self.budget, term);
        self.level = outer;
        // Constants are shared with the source, which the template may outlive.
        self.weight += node_weight(&term);
        term
    }

    fn within<'a, T>(
        &mut self,
        binders: impl Iterator<Item = Binders<'a>>,
        inside: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.scope.len();
        for binder in binders {
            match binder {
                Binders::Var(var) => self.bind(var),
                Binders::Pattern(pattern) => {
                    pattern.vars().into_iter().for_each(|var| self.bind(var))
                }
            }
        }
        let result = inside(self);
        (outer..self.scope.len()).for_each(|_| self.unbind());
        result
    }
}
