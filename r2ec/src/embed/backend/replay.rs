//! Shares a function of the reference interpreter between threads.
//!
//! Its values cannot leave their thread, but a program can. If running the program has no effect and
//! makes nothing mutable, each call may run it again on a machine of its own, and nobody can tell.

use r2ec_core::internal::erased::{Item, Kind, Term};
use r2ec_core::internal::machine::{Arg, Config, Datum};
use r2ec_core::internal::stack::grow;
use r2ec_core::{Checked, Error};

use super::{TopLevel, reference};

#[derive(Clone)]
pub(crate) struct Replay {
    program: Checked,
    config: Config,
}

impl Replay {
    /// `None` if running `program` twice could differ from running it once.
    pub(crate) fn new(program: Checked, config: Config) -> Option<Self> {
        let is_constant_item = |item: &Item| match item {
            Item::Let(bindings) => bindings.iter().all(|binding| is_constant(&binding.value)),
            Item::LetRec(_) => true,
        };
        let erased = program.erased();
        (erased.items.iter().all(is_constant_item) && is_constant(&erased.result)).then_some(Self { program, config })
    }

    pub(crate) fn call(&self, args: Vec<Datum<'_>>) -> Result<Datum<'static>, Error> {
        let function = reference(self.config.clone()).run(&self.program, 0, &mut TopLevel::default())?;
        function.apply(args.into_iter().map(Arg::Datum).collect())?.read()
    }
}

fn is_constant(term: &Term) -> bool {
    grow(|| match term.kind() {
        Kind::Literal(_) | Kind::Var(_) | Kind::Global(_) | Kind::External(_) | Kind::Fun(_) => true,
        Kind::Record(ctor, ..) if ctor.case().fields.iter().any(|field| field.mutable) => false,
        kind @ (Kind::Let(..)
        | Kind::LetRec(..)
        | Kind::Tuple(_)
        | Kind::Construct(..)
        | Kind::Record(..)
        | Kind::GhostFun(..)
        | Kind::GhostApp(..)) => {
            let mut all = true;
            kind.for_each_child(|child| all &= is_constant(child));
            all
        }
        _ => false,
    })
}
