//! The annotated program, while attempts can still be thrown away.
//!
//! The walk only notes what to build, in postfix order, so that discarding an attempt frees nothing. The terms
//! are built once, at the end, when every classifier is known.

use super::Node;
use super::data::case_of;
use super::graph::{Graph, Run};
use super::tree::Abstraction;
use super::ty::{Ty, TyBuf};
use crate::explicit::{Arm, Binding, Coercion, Item, Kind, Pattern, PatternKind, RecBinding, Term};
use crate::stack::Deep;
use crate::types::{Classifier, Decl, Scheme, ScopeId, ScopeParam, Type};

/// Builds one thing, from the last terms, patterns, types and coercions that were built.
pub enum Op<'a> {
    Type(TyBuf),

    /// This term, with new parts and types. Type arguments stay as they are.
    Term(&'a Node),
    /// This term, unchanged.
    SameTerm(&'a Node),
    /// This name, with so many new type arguments.
    Name(&'a Node, usize),
    Quote(&'a Node, Classifier),
    Abstract(&'a Node, Abstraction),
    Instantiate(&'a Node, Run),
    Coerce,

    /// This pattern, with new parts, and the type that it matches if it is annotated or a constructor.
    Pattern(&'a Pattern),
    /// This pattern, unchanged.
    SamePattern(&'a Pattern),

    Coercion(Step),

    /// This item, with new parts.
    Item(&'a Item<Type>),
    Types(Box<[Decl]>),
}

/// The forms of [`Coercion`], less their parts.
pub enum Step {
    Refl,
    Code(Classifier),
    Fun,
    Tuple(u32),
    Declared(u32, Option<Classifier>),
    Instantiate(Run),
    Abstract(Abstraction),
    Then,
}

#[derive(Default)]
pub struct Draft<'a>(Vec<Op<'a>>);

impl<'a> Draft<'a> {
    #[inline]
    pub fn push(&mut self, op: Op<'a>) {
        self.0.push(op);
    }

    /// Pushes `op` and the type that it takes.
    pub fn typed(&mut self, op: Op<'a>, ty: Ty<'_>) {
        self.push(Op::Type(ty.to_buf()));
        self.push(op);
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    pub fn ends_in_abstraction(&self) -> bool {
        matches!(self.0.last(), Some(Op::Abstract(..)))
    }

    /// [`Term::is_introduction_form`] of the last term.
    pub fn ends_in_introduction_form(&self) -> bool {
        // All that is erased comes after the term that it wraps, and a body is the last part of a `let rec`.
        let mut cores = self.0.iter().rev().filter_map(|op| match op {
            Op::Term(term) if matches!(*term.kind, Kind::Annotate(..)) => None,
            Op::Term(term) | Op::SameTerm(term) | Op::Name(term, _) | Op::Quote(term, _) => {
                Some(&*term.kind)
            }
            _ => None,
        });
        match cores.next() {
            Some(Kind::Fun(..) | Kind::Quote(..)) => true,
            Some(Kind::LetRec(group, _)) => {
                matches!(cores.next(), Some(Kind::Var(var, _)) if group.iter().any(|own| own.binder.var == *var))
            }
            _ => false,
        }
    }

    /// The items and the result.
    pub fn finish(self, graph: &mut Graph<'a>) -> (Vec<Item>, Term) {
        let (items, terms, patterns, types, coercions) = Default::default();
        let mut builder = Builder {
            graph,
            items,
            terms,
            patterns,
            types,
            coercions,
        };
        self.0.into_iter().for_each(|op| builder.run(op));
        (builder.items, builder.terms.pop())
    }
}

/// What has been built, and is not yet part of anything.
struct Parts<T>(Vec<T>);

impl<T> Default for Parts<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Parts<T> {
    fn pop(&mut self) -> T {
        self.0.pop().expect("parts are drafted first")
    }

    /// The last `N`, in the order of their building.
    fn last<const N: usize>(&mut self) -> [T; N] {
        let mut parts = std::array::from_fn(|_| self.pop());
        parts.reverse();
        parts
    }

    fn take(&mut self, count: usize) -> Vec<T> {
        self.0.drain(self.0.len() - count..).collect()
    }
}

struct Builder<'g, 'a> {
    graph: &'g mut Graph<'a>,
    items: Vec<Item>,
    terms: Parts<Term>,
    patterns: Parts<Pattern>,
    types: Parts<Type>,
    coercions: Parts<Coercion>,
}

impl Builder<'_, '_> {
    fn run(&mut self, op: Op<'_>) {
        let (kind, span) = match op {
            Op::Type(ty) => {
                return self
                    .types
                    .0
                    .push(ty.get().spell(|classifier| self.graph.resolve(classifier)));
            }
            Op::Term(term) => (self.term(&term.kind), term.span.clone()),
            Op::SameTerm(term) => return self.terms.0.push(term.without_notes()),
            Op::Name(term, count) => match &*term.kind {
                Kind::Global(global, _) => (
                    Kind::Global(global.clone(), self.types.take(count)),
                    term.span.clone(),
                ),
                Kind::Var(var, _) => (Kind::Var(*var, self.types.take(count)), term.span.clone()),
                _ => unreachable!("only names have type arguments"),
            },
            Op::Quote(term, at) => (
                Kind::Quote(self.graph.resolve(at), self.terms.pop()),
                term.span.clone(),
            ),
            Op::Abstract(term, abstraction) => {
                let (params, scope) = self.abstraction(abstraction);
                (
                    Kind::Abstract(params, scope, self.terms.pop()),
                    term.span.clone(),
                )
            }
            Op::Instantiate(term, args) => (
                Kind::Instantiate(self.terms.pop(), self.resolve(args)),
                term.span.clone(),
            ),
            Op::Coerce => {
                let inner = self.terms.pop();
                let span = inner.span.clone();
                (Kind::Coerce(inner, self.coercions.pop()), span)
            }
            Op::Pattern(pattern) => {
                let kind = self.pattern(&pattern.kind);
                return self
                    .patterns
                    .0
                    .push(Pattern::new(kind, pattern.span.clone()));
            }
            Op::SamePattern(pattern) => return self.patterns.0.push(pattern.clone()),
            Op::Coercion(step) => {
                let coercion = self.coercion(step);
                return self.coercions.0.push(coercion);
            }
            Op::Item(item) => {
                let item = self.item(item);
                return self.items.push(item);
            }
            Op::Types(decls) => return self.items.push(Item::Types(decls.into())),
        };
        self.terms.0.push(Term::new(kind, span));
    }

    fn resolve(&mut self, classifiers: Run) -> Vec<Classifier> {
        classifiers
            .iter()
            .map(|classifier| self.graph.resolve(classifier))
            .collect()
    }

    fn abstraction(&mut self, abstraction: Abstraction) -> (Vec<ScopeParam>, ScopeId) {
        let params = abstraction.params().map(|param| {
            let bound = self.graph.resolve(self.graph.tree[param].base);
            ScopeParam {
                scope: self.graph.tree.id(param),
                bound,
            }
        });
        (params.collect(), self.graph.tree.id(abstraction.own))
    }

    fn item(&mut self, item: &Item<Type>) -> Item {
        match item {
            Item::Let(bindings) => Item::Let(self.bindings(bindings)),
            Item::LetRec(group) => Item::LetRec(self.group(group)),
            Item::Types(decls) => Item::Types(decls.clone()),
            Item::External(external) => Item::External(external.clone()),
        }
    }

    fn term(&mut self, kind: &Kind<Type>) -> Kind {
        let terms = &mut self.terms;
        let mut pair = |form: fn(Term, Term) -> Kind| {
            let [first, second] = terms.last();
            form(first, second)
        };
        match kind {
            Kind::Literal(_) | Kind::Var(..) | Kind::Global(..) | Kind::External(_) => {
                kind.map(&mut Term::without_notes)
            }
            Kind::Apply(..) => pair(Kind::Apply),
            Kind::And(..) => pair(Kind::And),
            Kind::Or(..) => pair(Kind::Or),
            Kind::Seq(..) => pair(Kind::Seq),
            Kind::While(..) => pair(Kind::While),
            Kind::Assign(..) => pair(Kind::Assign),
            Kind::Pipe(pipe, ..) => {
                let [function, argument] = terms.last();
                Kind::Pipe(pipe.clone(), argument, function)
            }
            Kind::Fun(_, arms) => Kind::Fun(self.types.pop(), self.arms(arms)),
            Kind::Match(_, arms) => {
                let arms = self.arms(arms);
                Kind::Match(self.terms.pop(), arms)
            }
            Kind::Let(bindings, _) => {
                let body = terms.pop();
                Kind::Let(self.bindings(bindings), body)
            }
            Kind::LetRec(group, _) => {
                let body = terms.pop();
                Kind::LetRec(self.group(group), body)
            }
            Kind::If(_, _, otherwise) => {
                let (otherwise, [condition, then]) =
                    (otherwise.as_ref().map(|_| terms.pop()), terms.last());
                Kind::If(condition, then, otherwise)
            }
            Kind::For(index, _, way, ..) => {
                let [first, last, body] = terms.last();
                Kind::For(index.clone(), first, *way, last, body)
            }
            Kind::Ref(_) => Kind::Ref(terms.pop()),
            Kind::Deref(_) => Kind::Deref(terms.pop()),
            Kind::Tuple(parts) => Kind::Tuple(terms.take(parts.len())),
            Kind::Array(_, parts) => Kind::Array(self.types.pop(), terms.take(parts.len())),
            Kind::Construct(_, ctor, parts) => {
                let ty = self.types.pop();
                let ctor = case_of(&ty, ctor);
                Kind::Construct(ty, ctor, terms.take(parts.len()))
            }
            Kind::Record(_, base, fields) => {
                let fields = fields
                    .iter()
                    .map(|(index, _)| *index)
                    .zip(terms.take(fields.len()))
                    .collect();
                Kind::Record(self.types.pop(), base.as_ref().map(|_| terms.pop()), fields)
            }
            Kind::Field(_, ctor, index) => {
                Kind::Field(terms.pop(), case_of(&self.types.pop(), ctor), *index)
            }
            Kind::SetField(_, ctor, index, _) => {
                let [record, value] = terms.last();
                Kind::SetField(record, case_of(&self.types.pop(), ctor), *index, value)
            }
            Kind::Splice(depth, scope, _) => Kind::Splice(*depth, *scope, terms.pop()),
            Kind::Annotate(..) => Kind::Annotate(terms.pop(), self.types.pop()),
            Kind::Quote(..) | Kind::Abstract(..) | Kind::Instantiate(..) | Kind::Coerce(..) => {
                unreachable!("these have operations of their own")
            }
        }
    }

    fn arms(&mut self, arms: &[Arm<Type>]) -> Vec<Arm> {
        backwards(arms, |arm| {
            let (body, guard) = (
                self.terms.pop(),
                arm.guard.as_ref().map(|_| self.terms.pop()),
            );
            Arm {
                pattern: self.patterns.pop(),
                guard,
                body,
            }
        })
    }

    fn bindings(&mut self, bindings: &[Binding<Type>]) -> Vec<Binding> {
        backwards(bindings, |binding| Binding {
            generics: binding.generics.clone(),
            pattern: self.patterns.pop(),
            value: self.terms.pop(),
        })
    }

    fn group(&mut self, group: &[RecBinding<Type>]) -> Vec<RecBinding> {
        backwards(group, |own| RecBinding {
            binder: own.binder.clone(),
            scheme: Scheme {
                params: own.scheme.params.clone(),
                ty: self.types.pop(),
            },
            value: self.terms.pop(),
        })
    }

    fn pattern(&mut self, kind: &PatternKind) -> PatternKind {
        let patterns = &mut self.patterns;
        match kind {
            PatternKind::Tuple(parts) => PatternKind::Tuple(patterns.take(parts.len())),
            PatternKind::Array(parts) => PatternKind::Array(patterns.take(parts.len())),
            PatternKind::Construct(ctor, parts) => {
                PatternKind::Construct(case_of(&self.types.pop(), ctor), patterns.take(parts.len()))
            }
            PatternKind::Or(..) => {
                let [first, second] = patterns.last();
                PatternKind::Or(first, second)
            }
            PatternKind::As(_, binder) => PatternKind::As(patterns.pop(), binder.clone()),
            PatternKind::Annotate(..) => PatternKind::Annotate(patterns.pop(), self.types.pop()),
            PatternKind::Any
            | PatternKind::Var(_)
            | PatternKind::Literal(_)
            | PatternKind::CharRange(..) => kind.clone(),
        }
    }

    fn coercion(&mut self, step: Step) -> Coercion {
        let coercions = &mut self.coercions;
        match step {
            Step::Refl => Coercion::Refl,
            Step::Code(to) => Coercion::Code(Deep::new(coercions.pop()), self.graph.resolve(to)),
            Step::Fun => {
                let [param, result] = coercions.last().map(Deep::new);
                Coercion::Fun(self.types.pop(), param, result)
            }
            Step::Tuple(count) => Coercion::Tuple(Deep::new(coercions.take(count as usize))),
            Step::Declared(count, to) => Coercion::Declared(
                Deep::new(coercions.take(count as usize)),
                to.map(|to| self.graph.resolve(to)),
            ),
            Step::Instantiate(args) => Coercion::Instantiate(self.resolve(args)),
            Step::Abstract(abstraction) => {
                let (params, scope) = self.abstraction(abstraction);
                Coercion::Abstract(params, scope, Deep::new(self.coercions.pop()))
            }
            Step::Then => {
                let [first, second] = coercions.last().map(Deep::new);
                Coercion::Then(first, second)
            }
        }
    }
}

/// Maps `all` starting from its end, which is the order in which parts come back.
fn backwards<A, B>(all: &[A], build: impl FnMut(&A) -> B) -> Vec<B> {
    let mut built: Vec<_> = all.iter().rev().map(build).collect();
    built.reverse();
    built
}
