//! Generated code as safe Rust that needs only `std`.
//!
//! ```text
//! fun x -> x * x + 1
//!
//! pub fn f(x: i64) -> i64 {
//!     mod generated {
//!         pub(super) fn run(x: i64) -> i64 {
//!             x.wrapping_mul(x).wrapping_add(1)
//!         }
//!     }
//!     generated::run(x)
//! }
//! ```
//!
//! | Step | Does |
//! |---|---|
//! | `source` | recovers the types of the code, and of the library definitions that it needs |
//! | `lower` | copies polymorphic and library definitions for each use, makes calls direct, compiles matches |
//! | `prune` | drops what is never used |
//! | `lift` | passes captured variables as arguments |
//! | `jumps` | turns cycles of tail calls into loops |
//! | `escape` | decides which cells need an `Rc` |
//! | `nan` | finds the arithmetic whose NaNs must have the processor's sign |
//! | `print` | writes the items of a module |
//!
//! The items go in a module of their own, where nothing of the user's is in scope. It stands inside
//! the function unless the signature needs its types, and then beside it, under the same name.

mod refusal;

mod graph;
mod types;

mod ir;

mod fact;

mod escape;
mod jumps;
mod lift;
mod lower;
mod nan;
mod prune;
mod source;

mod module;

mod print;

pub use module::{Module, Parameter, Passing, ResultForm};

use self::print::OutputTarget;
use self::refusal::Refusal;
use self::source::Sources;
use super::program::{closed_needs, declarations, distinct_externals};
use crate::diagnostic::Error;
use crate::erased::{Kind, Term};
use crate::middle::visit::subterms;
use crate::types::Type;

/// Closed code that computes a `ty`, as the Rust function `name`.
pub fn rust(code: &Term, ty: &Type, name: &str) -> Result<String, Error> {
    if !is_rust_name(name) {
        return Err(Refusal::Name(name.into()).at(&Default::default()));
    }
    module(code, ty, name, OutputTarget::File).map(|module| print::function(&module, name))
}

/// Whether a function can be called `name`.
pub fn is_rust_name(name: &str) -> bool {
    print::identifier(name).as_deref() == Some(name)
}

/// The parts of [`rust`], for a macro that writes the function `name` itself.
pub fn rust_module(
    code: &Term,
    ty: &Type,
    name: &str,
    results: ResultForm,
) -> Result<Module, Error> {
    module(code, ty, name, OutputTarget::Macro(results))
}

fn module(code: &Term, ty: &Type, name: &str, destination: OutputTarget) -> Result<Module, Error> {
    if let Some(staged) =
        subterms(code).find(|term| matches!(term.kind(), Kind::Quote(_) | Kind::Splice(..)))
    {
        return Err(Refusal::Staged.at(staged.span()));
    }
    if ty.has_classifier() {
        return Err(Refusal::Staged.at(code.span()));
    }
    // Declared types whose names clash are renamed just as they are in a standalone program.
    let needs = closed_needs(code)?;
    let spelling = declarations(&needs, &distinct_externals(&needs)?, ty).spelling();
    let translate = || {
        let mut program = lower::lower(&Sources::new(code, ty)?)?;
        if let Some(same) = program
            .externals
            .iter()
            .find(|external| ***external == *name.trim_start_matches("r#"))
        {
            return Err(Refusal::CallsItself(same.clone()));
        }
        let mut live = prune::prune(&mut program);
        lift::lift(&mut program, &live)?;
        let groups = jumps::find(&mut program, &live);
        lift::skip_entry(&mut program, &mut live, |callee| {
            groups.of(callee).len() == 1
        });
        print::module(
            &program,
            &live,
            &groups,
            &escape::analyse(&program, &live),
            &spelling,
            name,
            destination,
        )
    };
    translate().map_err(|refusal| refusal.at(code.span()))
}
