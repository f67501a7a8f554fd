//! The native back end as a [`Machine`].

#![allow(unsafe_code)]

use std::rc::Rc;

use r2ec_core::internal::erased::{Binding, Item, Kind, PatternKind, Term, Var};
use r2ec_core::internal::literal::Literal;
use r2ec_core::internal::machine::{Arg, Config, Datum, Machine, MoveRefusal, StateHolder, View};
use r2ec_core::internal::types::{Type, TypeKind};
use r2ec_core::{Checked, Error, Span};
use rustc_hash::FxHashMap;

use super::value::{CallArguments, FOREIGN, RootedWord, Value};
use crate::native::abi::Listing;
use crate::native::platform;
use crate::native::runtime::{NativeFailure, Runtime, Stop};

/// A machine that compiles everything it runs. Clones are the same machine.
#[derive(Clone)]
pub struct Native {
    runtime: Rc<Runtime>,
    /// Whether [`Machine::run`] may skip items. Nothing can check that `top` has their values at
    /// the right types.
    resumes: bool,
}

/// The values of the top-level definitions that a [`Native`] machine has run.
#[derive(Clone, Default)]
pub struct TopLevel {
    values: FxHashMap<u64, Rc<RootedWord>>,
    items: usize,
}

/// A term that gives the values of some top-level variables: the value itself if there is one
/// variable, and otherwise a tuple.
struct Definition<'p> {
    vars: Vec<&'p Var>,
    term: Term,
}

impl<'p> Definition<'p> {
    fn all_of(item: &'p Item) -> Vec<Self> {
        match item {
            Item::Let(bindings) => bindings.iter().map(Self::of_binding).collect(),
            Item::LetRec(group) => {
                let span = group
                    .first()
                    .map(|(_, value)| value.span().clone())
                    .unwrap_or_default();
                let vars = group.iter().map(|(var, _)| var).collect();
                vec![Self::inside(
                    vars,
                    |body| Kind::LetRec(group.clone(), body),
                    &span,
                )]
            }
        }
    }

    fn of_binding(binding: &'p Binding) -> Self {
        if let PatternKind::Var(var) = binding.pattern.kind() {
            return Self {
                vars: vec![var],
                term: binding.value.clone(),
            };
        }
        Self::inside(
            binding.pattern.vars(),
            |body| Kind::Let(vec![binding.clone()], body),
            binding.value.span(),
        )
    }

    /// Reads `vars` inside the construct that `around` makes, as in `let (a, b) = e in (a, b)`.
    fn inside(vars: Vec<&'p Var>, around: impl FnOnce(Term) -> Kind, span: &Span) -> Self {
        let node = |kind| Term::new(kind, span.clone());
        let body = match vars[..] {
            [] => Kind::Literal(Literal::Unit),
            [only] => Kind::Var(only.clone()),
            _ => Kind::Tuple(
                vars.iter()
                    .map(|&var| node(Kind::Var(var.clone())))
                    .collect(),
            ),
        };
        Self {
            term: node(around(node(body))),
            vars,
        }
    }

    /// Each variable's id and value, given the value of the term.
    fn split(&self, whole: &RootedWord) -> impl Iterator<Item = (u64, Rc<RootedWord>)> {
        let RootedWord { runtime, word, .. } = whole;
        self.vars.iter().enumerate().map(move |(index, var)| {
            let part = if self.vars.len() == 1 {
                *word
            } else {
                runtime.heap().memory.word(*word, index)
            };
            (var.id, RootedWord::new(runtime, part))
        })
    }
}

impl Value {
    /// Whether it is a value of `machine`.
    pub fn belongs_to(&self, machine: &Native) -> bool {
        Rc::ptr_eq(&self.root().runtime, &machine.runtime)
    }
}

impl Native {
    /// Whether this target has a native back end.
    pub const SUPPORTED: bool = platform::SUPPORTED;

    /// A new machine. Its pages become resident as programs use them, unless the process locks its
    /// memory.
    pub fn new(config: Config) -> Result<Self, Error> {
        Runtime::for_engine(config).map(|runtime| Self {
            runtime,
            resumes: false,
        })
    }

    /// A machine whose [`Machine::run`] may skip items.
    ///
    /// # Safety
    ///
    /// Whenever it is asked to, the `TopLevel` must hold the values of the skipped items, at the
    /// types that the program gives them.
    pub(crate) unsafe fn resuming(config: Config) -> Result<Self, Error> {
        Self::new(config).map(|machine| Self {
            resumes: true,
            ..machine
        })
    }

    /// What the compiler makes of a code value. Nothing is run.
    pub fn inspect(&self, code: &Value, listing: Listing) -> Result<String, Error> {
        self.with_code(code, |_| self.runtime.listing(code.root().word, listing))
    }

    /// Runs `work` as a call from the host, with the type inside a code value.
    fn with_code<T>(
        &self,
        code: &Value,
        work: impl FnOnce(&Type) -> Result<T, Stop>,
    ) -> Result<T, Error> {
        match code.ty().kind() {
            _ if !code.belongs_to(self) => Err(NativeFailure::Misuse(FOREIGN).into()),
            TypeKind::Code(inner, _) => self.runtime.session(code.span(), || work(inner)),
            _ => Err(NativeFailure::Misuse("this value is not code").into()),
        }
    }

    /// # Safety
    ///
    /// `term` must be well typed, and `top` must have the values of its free variables.
    unsafe fn evaluate(&self, term: &Term, top: &TopLevel) -> Result<Rc<RootedWord>, Stop> {
        // SAFETY: the caller vouches for the types, and `top` roots its values.
        let word = unsafe {
            self.runtime
                .evaluate(term, &|id| top.values.get(&id).map(|root| root.word))
        };
        Ok(RootedWord::new(
            &self.runtime,
            word.map_err(|stop| stop.at(term.span()))?,
        ))
    }
}

impl Machine for Native {
    type Value = Value;
    type TopLevel = TopLevel;

    fn run(&self, program: &Checked, first: usize, top: &mut TopLevel) -> Result<Value, Error> {
        let (erased, span) = (program.erased(), program.erased().result.span());
        if top
            .values
            .values()
            .any(|root| !Rc::ptr_eq(&root.runtime, &self.runtime))
        {
            return Err(NativeFailure::Misuse(FOREIGN).into());
        }
        if first > 0 && !self.resumes {
            return Err(NativeFailure::Misuse("this machine runs only whole programs").into());
        }
        self.runtime.session(span, || {
            // Each item is compiled once those before it have run, so their values are constants to
            // the optimiser.
            for item in erased.items.iter().skip(first) {
                let mut defined = Vec::new();
                for definition in Definition::all_of(item) {
                    // SAFETY: the program is checked, and `top` has the values of its earlier
                    // items. Either this loop ran them, or the caller of `Native::resuming` vouches
                    // for them.
                    let whole = unsafe { self.evaluate(&definition.term, top) }?;
                    defined.extend(definition.split(&whole));
                }
                top.values.extend(defined);
                top.items += 1;
            }
            // SAFETY: as above, and the kernel has found that the result has the program's type.
            Ok(unsafe {
                Value::new(
                    self.evaluate(&erased.result, top)?,
                    program.ty().raw(),
                    span,
                )
            })
        })
    }

    fn is_metered(&self) -> bool {
        self.runtime.own_config.is_metered()
    }

    fn count(top: &TopLevel) -> usize {
        top.items
    }

    fn apply(&self, function: &Value, args: &mut [Arg<'_, Value>]) -> Result<Value, Error> {
        let (mut values, mut data) = (CallArguments::new(), CallArguments::new());
        for arg in args {
            match arg {
                Arg::Value(value) => values.push(Some(&*value)),
                Arg::Datum(datum) => {
                    values.push(None);
                    data.push(datum);
                }
            }
        }
        function.apply(&values, data)
    }

    fn run_code(&self, code: &Value) -> Result<Value, Error> {
        self.with_code(code, |ty| {
            let closure =
                RootedWord::new(&self.runtime, self.runtime.compile_code(code.root().word)?);
            // SAFETY: the handle is this machine's code of the type `ty`, so the closure is a
            // function from `()` to that type.
            Ok(unsafe { code.with(self.runtime.apply(closure.word, &[0])?, ty) })
        })
    }

    fn term(&self, code: &Value) -> Result<Term, Error> {
        self.with_code(code, |_| self.runtime.term_of(code.root().word))
    }

    fn view(&self, value: &Value) -> View<Value> {
        value.view()
    }

    fn read(&self, value: &Value) -> Result<Datum<'static>, Error> {
        value.read()
    }

    fn state(&self, value: &Value) -> Vec<StateHolder> {
        let RootedWord { runtime, word, .. } = value.root();
        runtime.heap().holders(*word, |_| true)
    }

    fn move_out(&self, function: Value) -> Result<(Self, Value), (Value, MoveRefusal)> {
        let (runtime, word) = (Rc::clone(&function.root().runtime), function.root().word);
        let (ty, span) = (function.ty().clone(), function.span().clone());
        // Whatever reaches the function's state after this is another handle.
        drop(function);
        // SAFETY: the word had this type in the handle. `machine_for` leaves it a live value of the
        // machine that it gives, or else of its own.
        let value = |runtime: &Rc<Runtime>| unsafe {
            Value::new(RootedWord::new(runtime, word), &ty, &span)
        };
        match runtime.machine_for(word, &span) {
            Ok(own) => {
                let machine = Self {
                    runtime: Rc::clone(&own),
                    resumes: false,
                };
                Ok((machine, value(&own)))
            }
            Err(refusal) => Err((value(&runtime), refusal)),
        }
    }

    fn address(&self, value: &Value) -> Option<usize> {
        value.address()
    }
}
