//! The native back end.
#![allow(dead_code, unused_variables, missing_docs)]

mod abi;

pub use abi::Listing;

use r2ec_core::internal::erased::Term;
use r2ec_core::internal::machine::{Arg, Config, Datum, Machine, View};
use r2ec_core::{Checked, Error};

#[derive(Clone)]
pub struct Native(std::rc::Rc<()>);
#[derive(Clone)]
pub struct Value(std::rc::Rc<()>);
#[derive(Clone, Default)]
pub struct TopLevel(std::rc::Rc<()>);
#[derive(Clone)]
pub struct Function(Value);
#[derive(Clone)]
pub struct SharedFunction(());

impl Native {
    pub const SUPPORTED: bool = true;
    pub fn new(config: Config) -> Result<Self, Error> { todo!() }
    pub fn inspect(&self, code: &Value, listing: Listing) -> Result<String, Error> { todo!() }
}
impl Value {
    pub fn belongs_to(&self, machine: &Native) -> bool { todo!() }
}
impl Function {
    pub fn new(value: &Value, arity: usize) -> Option<Self> { todo!() }
    pub fn call_scalars<const N: usize>(&self, args: [u64; N]) -> Result<u64, Error> { todo!() }
}
pub fn share(value: &Value) -> Result<SharedFunction, Error> { todo!() }
impl SharedFunction {
    pub fn call_scalars<const N: usize>(&self, args: [u64; N]) -> Result<u64, Error> { todo!() }
    pub fn call(&self, args: &mut [Datum<'_>]) -> Result<Datum<'static>, Error> { todo!() }
}
impl Machine for Native {
    type Value = Value;
    type TopLevel = TopLevel;
    fn run(&self, program: &Checked, first: usize, top: &mut TopLevel) -> Result<Value, Error> { todo!() }
    fn apply(&self, function: &Value, args: &mut [Arg<'_, Value>]) -> Result<Value, Error> { todo!() }
    fn run_code(&self, code: &Value) -> Result<Value, Error> { todo!() }
    fn term(&self, code: &Value) -> Result<Term, Error> { todo!() }
    fn view(&self, value: &Value) -> View<Value> { todo!() }
    fn read(&self, value: &Value) -> Result<Datum<'static>, Error> { todo!() }
    fn address(&self, value: &Value) -> Option<usize> { todo!() }
}
