//! Application.
//!
//! ```text
//! let f x y = ... in f a b       call f, a, b              the arity is known
//! g a b                          apply g, a, b             `b` is a variable, so it can be ready early
//! g a (h b)                      if arity g < 2 then apply (apply g, a), (h b)
//!                                else apply g, a, (h b)
//! ```
//!
//! In `g a (h b)`, `g a` is applied before `h b` is evaluated. Arguments are therefore passed
//! together only where nothing could tell the difference.

use r2ec_core::internal::erased::{Body, Global, Kind, Term, TypeRep};
use r2ec_core::internal::middle::visit::{Argument, Spine, Uncurried};
use r2ec_core::internal::prim::{Effect, Prim};
use r2ec_core::internal::source::Span;

use super::scope::{KnownFunction, VariableMeaning};
use super::{Destination, Lowering, SitePolicy};
use crate::native::abi::Word;
use crate::native::abi::closure::{ARITY, MAX_ARITY};
use crate::native::abi::{Space, parameter_count};
use crate::native::compile::ir::{CallPosition, Comparison, Edge, MachineType, Opcode, ValueId};

/// Library functions up to this size are expanded where they are called, so they are never compiled
/// alone.
const SMALL_GLOBAL: u64 = 16;

/// Something that acts once it has a fixed number of arguments.
enum Callee<'t> {
    Prim(Prim, Option<&'t TypeRep>),
    Host(Word),
    Known(KnownFunction),
    Expansion(Uncurried<'t>),
}

/// Whether evaluating `term` early cannot be noticed.
fn is_quiet(term: &Term) -> bool {
    match term.kind() {
        Kind::Literal(_)
        | Kind::Var(_)
        | Kind::Global(_)
        | Kind::External(_)
        | Kind::Fun(_)
        | Kind::GhostApp(..) => true,
        _ if term.size() > 16 => false,
        Kind::Tuple(parts) | Kind::Construct(_, parts) => parts.iter().all(is_quiet),
        Kind::Apply(head, args) => {
            let Kind::Global(global) = head.kind() else {
                return false;
            };
            global
                .prim()
                .is_some_and(|prim| prim.is_scalar() && prim.effect() == Effect::Pure)
                && args.iter().all(is_quiet)
        }
        _ => false,
    }
}

impl Lowering<'_, '_> {
    /// Lowers an application, or a name from the library or the host.
    pub(super) fn application(&mut self, term: &Term, position: CallPosition) -> ValueId {
        let Spine {
            head,
            arguments: args,
            span,
        } = Spine::of(term);
        let mut args = args.as_slice();
        let Some((callee, arity)) = self.callee(head, &mut args) else {
            let function = match head.kind() {
                Kind::Global(global) => self.global(global, span),
                _ => self.value(head),
            };
            return self.apply(function, args, span, position);
        };
        let Some((now, later)) = args.split_at_checked(arity) else {
            let known = match callee {
                Callee::Known(known) => known,
                _ => self.abstraction(arity, span, |this, values| {
                    let result = this.invoke(&callee, values, span, CallPosition::Tail);
                    this.deliver(result, Destination::Return);
                }),
            };
            let (function, values) = (self.closure(known), self.arguments(args));
            return self.apply_values(function, &values, span, position);
        };
        let values = self.arguments(now);
        let result = self.invoke(
            &callee,
            &values,
            span,
            if later.is_empty() {
                position
            } else {
                CallPosition::Inner
            },
        );
        self.apply(result, later, span, position)
    }

    /// What `head` is and its arity, if they are known. A primitive takes its type from `args`.
    fn callee<'t>(
        &mut self,
        head: &'t Term,
        args: &mut &[Argument<'t>],
    ) -> Option<(Callee<'t>, usize)> {
        match head.kind() {
            Kind::Global(global) => match global.body() {
                Body::Prim(prim) => {
                    let rep = if let [Argument::Type(rep), ..] = args {
                        Some(*rep)
                    } else {
                        None
                    };
                    *args = &args[usize::from(rep.is_some())..];
                    Some((Callee::Prim(*prim, rep), prim.arity()))
                }
                Body::Term(body) if body.size() <= SMALL_GLOBAL => {
                    let function = Uncurried::of(body);
                    let arity = function.arity();
                    (1..=args.len())
                        .contains(&arity)
                        .then_some((Callee::Expansion(function), arity))
                }
                Body::Term(_) => None,
            },
            Kind::External(external) => Some((
                Callee::Host(self.unit.linker.external(external)),
                parameter_count(external),
            )),
            Kind::Var(var) => match self.scope.get(var)? {
                VariableMeaning::Function(known) => Some((Callee::Known(known), known.arity)),
                _ => None,
            },
            _ => None,
        }
    }

    fn invoke(
        &mut self,
        callee: &Callee<'_>,
        args: &[ValueId],
        span: &Span,
        position: CallPosition,
    ) -> ValueId {
        match callee {
            Callee::Prim(prim, rep) => self.prim(*prim, *rep, args, span),
            Callee::Host(closure) => {
                let closure = self.word(*closure);
                if args.len() > MAX_ARITY {
                    let tuple = self.object(Space::Frozen, 0, args);
                    return self.apply_values(closure, &[tuple], span, position);
                }
                self.apply_values(closure, args, span, position)
            }
            Callee::Known(known) => {
                let code = self.function().intern(Opcode::Code(known.id));
                let head = [self.call_site(span), code, self.read(known.environment)];
                self.push(Opcode::call(position), &[&head, args].concat())
            }
            Callee::Expansion(function) => {
                let outer = self.sites;
                if let SitePolicy::Own = outer {
                    self.sites = SitePolicy::Fixed(self.site_word(span));
                }
                // In tail position the body returns, and nothing reaches the join.
                let result = self.joined(MachineType::Word, |this, join| {
                    this.expand(
                        function,
                        args,
                        if position == CallPosition::Tail {
                            Destination::Return
                        } else {
                            join
                        },
                    );
                });
                self.sites = outer;
                result
            }
        }
    }

    /// A library value whose faults are reported at `span`.
    fn global(&mut self, global: &Global, span: &Span) -> ValueId {
        let word = self.unit.linker.global(global);
        let value = self.word(word);
        if !self.unit.note(word).is_some_and(|note| note.wants_site) {
            return value;
        }
        let site = self.fault_site(span);
        self.apply_values(value, &[site], span, CallPosition::Inner)
    }

    fn arguments(&mut self, args: &[Argument<'_>]) -> Vec<ValueId> {
        let evaluate = |arg: &Argument<'_>| match *arg {
            Argument::Term(term) => self.value(term),
            Argument::Type(rep) => self.descriptor(rep),
        };
        args.iter().map(evaluate).collect()
    }

    /// Applies a function of any arity to values.
    pub(super) fn apply_values(
        &mut self,
        mut function: ValueId,
        args: &[ValueId],
        span: &Span,
        position: CallPosition,
    ) -> ValueId {
        let mut batches = args.chunks(MAX_ARITY).peekable();
        while let Some(batch) = batches.next() {
            let position = if batches.peek().is_none() {
                position
            } else {
                CallPosition::Inner
            };
            let head = [self.call_site(span), function];
            function = self.push(Opcode::Apply(position), &[&head, batch].concat());
        }
        function
    }

    /// Applies a function of any arity to terms.
    fn apply(
        &mut self,
        mut function: ValueId,
        mut args: &[Argument<'_>],
        span: &Span,
        position: CallPosition,
    ) -> ValueId {
        while !args.is_empty() {
            let arity = match self
                .function()
                .as_word(function)
                .and_then(|word| self.unit.load(word, ARITY))
            {
                Some(Opcode::Const(arity @ 1..)) => Some(arity as usize),
                _ => None,
            };
            let (batch, rest) = args.split_at(args.len().min(arity.unwrap_or(MAX_ARITY)));
            let position = if rest.is_empty() {
                position
            } else {
                CallPosition::Inner
            };
            let runs: Vec<_> = batch
                .chunk_by(|_, next| {
                    arity.is_some() || !matches!(next, Argument::Term(term) if !is_quiet(term))
                })
                .collect();
            function = self.apply_runs(function, &runs, span, position);
            args = rest;
        }
        function
    }

    /// Applies `function` to each run of arguments before it evaluates the next, unless the
    /// function turns out to do nothing until it has them all.
    fn apply_runs(
        &mut self,
        function: ValueId,
        runs: &[&[Argument<'_>]],
        span: &Span,
        position: CallPosition,
    ) -> ValueId {
        let mut all = self.arguments(runs[0]);
        if runs.len() == 1 {
            return self.apply_values(function, &all, span, position);
        }
        let arity = self.field(function, ARITY, MachineType::I64);
        // It is eager if it acts before it has all the arguments.
        let eager = self.compare_word(
            Comparison::Lt,
            arity,
            runs.iter().map(|run| run.len() as Word).sum(),
        );
        let (mut partial, mut applied) = (function, 0);
        for run in &runs[1..] {
            // Unless the function is eager, nothing is applied yet and the join's parameter is not
            // used.
            let (join, nothing) = (
                self.function().add_block_with([MachineType::Ref]),
                self.word(0),
            );
            self.require(eager, Edge::new(join, &[nothing]));
            partial = self.apply_values(partial, &all[applied..], span, CallPosition::Inner);
            self.deliver(partial, Destination::Jump(join));
            self.enter(join);
            (partial, applied) = (self.function()[join].params[0], all.len());
            all.extend(self.arguments(run));
        }
        self.joined(MachineType::Word, |this, join| {
            let destination = if position == CallPosition::Tail {
                Destination::Return
            } else {
                join
            };
            let patient = this.block();
            this.require(eager, patient);
            let result = this.apply_values(partial, &all[applied..], span, position);
            this.deliver(result, destination);
            this.enter(patient);
            let result = this.apply_values(function, &all, span, position);
            this.deliver(result, destination);
        })
    }
}
