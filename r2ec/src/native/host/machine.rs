//! The native back end as a [`Machine`].

use std::rc::Rc;

use r2ec_core::internal::erased::{Binding, Item, Kind, PatternKind, Term, Var};
use r2ec_core::internal::literal::Literal;
use r2ec_core::internal::machine::{Arg, Config, Datum, Machine, View};
use r2ec_core::internal::types::{Type, TypeKind};
use r2ec_core::{Checked, Error, Span};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::value::{Root, Value};
use crate::native::abi::Listing;
use crate::native::data::{Shape, Ty, export};
use crate::native::platform;
use crate::native::runtime::{Escape, MISFIT, Refusal, Runtime, Stop};

/// A machine that compiles everything it runs. Clones are the same machine.
#[derive(Clone)]
pub struct Native {
    runtime: Rc<Runtime>,
    /// Whether [`Machine::run`] may skip items. Nothing can check that `top` has their values at the right types.
    resumes: bool,
}

/// The values of the top-level definitions that a [`Native`] machine has run.
#[derive(Clone, Default)]
pub struct TopLevel {
    values: FxHashMap<u64, Rc<Root>>,
    items: usize,
}

/// The arguments of one call.
pub(super) type Few<T> = SmallVec<[T; 8]>;

pub(super) const TOO_MANY: &str = "this function takes fewer arguments";
const FOREIGN: &str = "this value belongs to another engine";

impl Value {
    /// Whether it is a value of `machine`.
    pub fn belongs_to(&self, machine: &Native) -> bool {
        Rc::ptr_eq(&self.root.runtime, &machine.runtime)
    }

    /// Whether it may be passed for a parameter of this shape. Shapes forget scopes, and only code by itself is valid
    /// in all of them. No value has the type of a variable, so it does not matter which program's that is.
    fn fits(&self, param: &Type) -> bool {
        let inside = if let TypeKind::Code(body, _) = param.kind() { body } else { param };
        self.ty == *param && !inside.has_classifier()
    }

    /// Applies it to each argument in turn: a datum for each `None` in `values`.
    fn apply(&self, values: &[Option<&Self>], data: Few<&mut Datum<'_>>) -> Result<Self, Error> {
        let runtime = &self.root.runtime;
        runtime.session(&self.span, || {
            if values.iter().flatten().any(|value| !Rc::ptr_eq(&value.root.runtime, runtime)) {
                return Err(Refusal::Misuse(FOREIGN).into());
            }
            let signature = self.signature(values.len()).ok_or(Refusal::Misuse(TOO_MANY))?;
            if signature.param_types.iter().zip(values).any(|(ty, value)| value.is_some_and(|value| !value.fits(ty))) {
                return Err(Refusal::Misuse(MISFIT).into());
            }
            let shapes =
                signature.params.iter().zip(values).filter(|(_, value)| value.is_none()).map(|(shape, _)| shape);
            let call = |imported: &[_]| {
                let mut imported = imported.iter().copied();
                let args =
                    values.iter().filter_map(|value| value.map(|value| value.root.word).or_else(|| imported.next()));
                runtime.apply(self.root.word, &Few::from_iter(args))
            };
            let escape = || match values.iter().flatten().chain([&self]).any(|value| value.root.reaches_cells()) {
                true => Escape::Anywhere,
                false => Escape::Result(&signature.result),
            };
            let word = runtime.lending(&mut Few::from_iter(shapes.zip(data)), call, escape)?;
            Ok(self.with(word, &signature.result_type))
        })
    }

    fn read(&self) -> Result<Datum<'static>, Error> {
        let (runtime, mut room) = (&self.root.runtime, self.root.runtime.config().limits.memory);
        let mut copy = |ty: Ty<'_>| export(&runtime.heap(), ty, self.root.word, &mut room);
        match *self.ty.kind() {
            TypeKind::Base(base) => copy(Ty::Base(base)).map_err(|fault| fault.at(&self.span)),
            _ => runtime.session(&self.span, || Ok(copy(Shape::new(&self.ty).ty())?)),
        }
    }
}

impl Native {
    /// Whether this target has a native back end.
    pub const SUPPORTED: bool = platform::SUPPORTED;

    /// A new machine. Its pages become resident as programs use them, unless the process locks its memory.
    pub fn new(config: Config) -> Result<Self, Error> {
        Runtime::for_engine(config).map(|runtime| Self { runtime, resumes: false })
    }

    /// A machine that trusts its caller to resume only the program that it ran before.
    pub(crate) fn resuming(config: Config) -> Result<Self, Error> {
        Self::new(config).map(|machine| Self { resumes: true, ..machine })
    }

    /// What the compiler makes of a code value. Nothing is run.
    pub fn inspect(&self, code: &Value, listing: Listing) -> Result<String, Error> {
        self.with_code(code, |_| self.runtime.listing(code.root.word, listing))
    }

    /// Runs `work` as a call from the host, with the type inside a code value.
    fn with_code<T>(&self, code: &Value, work: impl FnOnce(&Type) -> Result<T, Stop>) -> Result<T, Error> {
        match code.ty.kind() {
            _ if !code.belongs_to(self) => Err(Refusal::Misuse(FOREIGN).into()),
            TypeKind::Code(inner, _) => self.runtime.session(&code.span, || work(inner)),
            _ => Err(Refusal::Misuse("this value is not code").into()),
        }
    }

    fn evaluate(&self, term: &Term, top: &TopLevel) -> Result<Rc<Root>, Stop> {
        let word = self.runtime.evaluate(term, &|id| top.values.get(&id).map(|root| root.word));
        Ok(Root::new(&self.runtime, word.map_err(|stop| stop.at(term.span()))?))
    }

    /// Each definition is compiled once those before it have run, so their values are constants to the optimiser.
    fn define(&self, item: &Item, top: &TopLevel) -> Result<Vec<(u64, Rc<Root>)>, Stop> {
        match item {
            Item::Let(bindings) => {
                let all: Result<Vec<_>, _> = bindings.iter().map(|binding| self.bind(binding, top)).collect();
                Ok(all?.concat())
            }
            Item::LetRec(group) => {
                let span = group.first().map(|(_, value)| value.span().clone()).unwrap_or_default();
                let vars = Vec::from_iter(group.iter().map(|(var, _)| var));
                self.values_of(&vars, |body| Kind::LetRec(group.clone(), body), &span, top)
            }
        }
    }

    fn bind(&self, binding: &Binding, top: &TopLevel) -> Result<Vec<(u64, Rc<Root>)>, Stop> {
        if let PatternKind::Var(var) = binding.pattern.kind() {
            return Ok(vec![(var.id, self.evaluate(&binding.value, top)?)]);
        }
        self.values_of(
            &binding.pattern.vars(),
            |body| Kind::Let(vec![binding.clone()], body),
            binding.value.span(),
            top,
        )
    }

    /// The values of `vars` inside the construct that `around` makes.
    fn values_of(
        &self,
        vars: &[&Var],
        around: impl FnOnce(Term) -> Kind,
        span: &Span,
        top: &TopLevel,
    ) -> Result<Vec<(u64, Rc<Root>)>, Stop> {
        let node = |kind| Term::new(kind, span.clone());
        let body = match *vars {
            [] => Kind::Literal(Literal::Unit),
            [only] => Kind::Var(only.clone()),
            _ => Kind::Tuple(vars.iter().map(|&var| node(Kind::Var(var.clone()))).collect()),
        };
        let all = self.evaluate(&node(around(node(body))), top)?;
        let part = |index| if vars.len() == 1 { all.word } else { self.runtime.heap().memory.word(all.word, index) };
        Ok(vars.iter().enumerate().map(|(index, var)| (var.id, Root::new(&self.runtime, part(index)))).collect())
    }
}

impl Machine for Native {
    type Value = Value;
    type TopLevel = TopLevel;

    fn run(&self, program: &Checked, first: usize, top: &mut TopLevel) -> Result<Value, Error> {
        let (erased, span) = (program.erased(), program.erased().result.span());
        if top.values.values().any(|root| !Rc::ptr_eq(&root.runtime, &self.runtime)) {
            return Err(Refusal::Misuse(FOREIGN).into());
        }
        if first > 0 && !self.resumes {
            return Err(Refusal::Misuse("this machine runs only whole programs").into());
        }
        self.runtime.session(span, || {
            for item in erased.items.iter().skip(first) {
                let defined = self.define(item, top)?;
                top.values.extend(defined);
                top.items += 1;
            }
            Ok(Value { root: self.evaluate(&erased.result, top)?, ty: program.ty().raw().shape(), span: span.clone() })
        })
    }

    fn count(top: &TopLevel) -> usize {
        top.items
    }

    fn apply(&self, function: &Value, args: &mut [Arg<'_, Value>]) -> Result<Value, Error> {
        let (mut values, mut data) = (Few::new(), Few::new());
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
            let closure = Root::new(&self.runtime, self.runtime.compile_code(code.root.word)?);
            Ok(code.with(self.runtime.apply(closure.word, &[0])?, ty))
        })
    }

    fn term(&self, code: &Value) -> Result<Term, Error> {
        self.with_code(code, |_| self.runtime.term_of(code.root.word))
    }

    fn view(&self, value: &Value) -> View<Value> {
        value.view()
    }

    fn read(&self, value: &Value) -> Result<Datum<'static>, Error> {
        value.read()
    }

    fn address(&self, value: &Value) -> Option<usize> {
        value.address()
    }
}
