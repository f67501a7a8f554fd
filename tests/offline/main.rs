//! Generated code as Rust: it compiles without warnings, and does what the reference interpreter
//! does.

mod agree;
mod calls;
mod cases;
mod floats;
mod generate;
mod machine_numbers;
mod random;
mod refusals;
mod results;
mod rustc;
mod strict;
#[path = "../support/mod.rs"]
mod support;
mod tables;

use r2ec::Error;
use r2ec_core::internal::emit;
use r2ec_core::internal::interp::Reference;
use r2ec_core::internal::machine::{Config, Machine};
use r2ec_core::internal::types::TypeKind;

/// The code that `program` evaluates to, as the Rust function `name`.
fn emit(program: &str, name: &str) -> Result<String, Error> {
    let checked = r2ec::check(&r2ec::parse(program)?)?;
    let machine = Reference::new(Config::default());
    let code = machine.term(&machine.run(&checked, 0, &mut Default::default())?)?;
    let TypeKind::Code(ty, _) = checked.ty().raw().shape().kind().clone() else {
        panic!("not code: {program}")
    };
    emit::rust(&code, &ty, name)
}
