//! Generated code as safe Rust that needs only `std`.
//!
//! Code has no types, so it is first made a program and given shapes. Then:
//!
//! | Step | Does |
//! |---|---|
//! | `lower` | copies polymorphic and library definitions for each use, makes calls direct, compiles matches |
//! | `prune` | drops what is never used |
//! | `lift` | passes captured variables as arguments |
//! | `jumps` | turns cycles of tail calls into loops |
//! | `escape` | decides which cells need an `Rc` |
//! | `nan` | finds the arithmetic whose NaNs must have the processor's sign |
//! | `print` | writes the items of a module |
//!
//! The items go in a module of their own, where nothing of the user's is in scope. It stands inside the
//! function unless the signature needs its types, and then beside it, under the same name.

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

mod module;

mod print;

pub use module::{Module, Parameter, Passing};

use self::lower::Sources;
use self::print::OutputTarget;
use self::refusal::Refusal;
use crate::diagnostic::Error;
use crate::erased::{Body, Kind, Term};
use crate::infer::shapes;
use crate::library::{self, Library};
use crate::literal::Literal;
use crate::syntax::float_name;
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
pub fn rust_module(code: &Term, ty: &Type, name: &str) -> Result<Module, Error> {
    module(code, ty, name, OutputTarget::Macro)
}

fn module(code: &Term, ty: &Type, name: &str, destination: OutputTarget) -> Result<Module, Error> {
    let sources = sources(code)?;
    if ty.has_classifier() {
        return Err(Refusal::Staged.at(code.span()));
    }
    let (shaped, _) = shapes::infer(&super::program(code, ty)?, &Library)?;
    let translate = || {
        let mut program = lower::lower(&shaped, &sources, code.size())?;
        if let Some(same) = program.externals.iter().find(|external| ***external == *name.trim_start_matches("r#")) {
            return Err(Refusal::CallsItself(same.clone()));
        }
        let mut live = prune::prune(&mut program);
        lift::lift(&mut program, &live)?;
        let groups = jumps::find(&mut program, &live);
        lift::skip_entry(&mut program, &mut live, |callee| groups.of(callee).len() == 1);
        print::module(&program, &live, &groups, &escape::analyse(&program, &live), name, destination)
    };
    translate().map_err(|refusal| refusal.at(code.span()))
}

/// The library definitions that `code` needs, unless it has a stage after its own.
fn sources(code: &Term) -> Result<Sources, Error> {
    let (mut sources, mut rest) = (Sources::default(), vec![code]);
    while let Some(term) = rest.pop() {
        match term.kind() {
            Kind::Quote(_) | Kind::Splice(..) => return Err(Refusal::Staged.at(term.span())),
            Kind::Global(global) if !sources.contains_key(global.name()) => {
                if let Body::Term(definition) = global.body() {
                    sources.extend(library::shaped(global.name()).map(|shaped| (global.name().clone(), shaped)));
                    rest.push(definition);
                }
            }
            // As a program, the code calls `infinity` and `nan` by their names in the library.
            Kind::Literal(Literal::Float(value)) if let Some(name) = float_name(*value) => {
                sources.extend(library::shaped(name).map(|shaped| (name.into(), shaped)));
            }
            kind => kind.for_each_child(|child| rest.push(child)),
        }
    }
    Ok(sources)
}
