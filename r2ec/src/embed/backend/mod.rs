//! Hides which [`Machine`] a value lives in, so that the public types need no parameter for it.

#[cfg_attr(not(feature = "native"), path = "no_direct.rs")]
mod direct;
mod interpreted;
#[cfg_attr(not(feature = "native"), path = "no_native.rs")]
mod native;
mod resumption;

use std::any::Any;
use std::rc::Rc;

use r2ec_core::Error;
use r2ec_core::internal::erased;
use r2ec_core::internal::interp::Reference;
use r2ec_core::internal::machine::{
    self, Arg, Config, Datum, Machine, MoveRefusal, StateHolder, View,
};

pub(crate) use direct::{LocalEntry, SharedEntry};
pub(crate) use interpreted::ReferenceShare;
pub(crate) use native::{NATIVE_SUPPORTED, assembly, native, native_word, optimised};
pub(crate) use resumption::Resumption;

use super::convert::BoundaryError;

/// A [`Machine`] of either back end.
pub(crate) trait AnyMachine {
    /// [`Machine::run`]
    fn run(self: Rc<Self>, program: Resumption<'_>, top: &mut AnyTopLevel)
    -> Result<Handle, Error>;
}

/// The [`Machine::TopLevel`] of either kind.
#[derive(Clone, Default)]
pub(crate) struct AnyTopLevel {
    own: Option<Rc<dyn Any>>,
    /// [`Machine::count`]
    pub(crate) count: usize,
}

/// A value in a machine of either kind, which it keeps alive.
pub(crate) type Handle = Rc<dyn AnyValue>;

/// The methods of [`Machine`] that take a value.
pub(crate) trait AnyValue: Any {
    /// Refuses handles of other machines. Types are the caller's to check.
    fn apply(&self, args: Vec<Arg<'_, Handle>>) -> Result<Handle, Error>;
    fn run_code(&self) -> Result<Handle, Error>;
    fn term(&self) -> Result<erased::Term, Error>;
    fn view(&self) -> View<Handle>;
    fn read(&self) -> Result<Datum<'static>, Error>;
    fn display(&self) -> Result<String, Error>;
    fn is_metered(&self) -> bool;
    fn state(&self) -> Vec<StateHolder>;
    fn move_out(self: Rc<Self>) -> Result<Handle, (Handle, MoveRefusal)>;
}

/// A new reference interpreter.
pub(crate) fn reference(config: Config) -> Rc<dyn AnyMachine> {
    Rc::new(Reference::new(config))
}

/// A value together with its machine, as a [`Handle`] holds it.
struct MachineValue<M: Machine> {
    value: M::Value,
    /// Its address identifies the machine.
    machine: Rc<M>,
}

impl<M: Machine + 'static> AnyMachine for M {
    fn run(
        self: Rc<Self>,
        program: Resumption<'_>,
        top: &mut AnyTopLevel,
    ) -> Result<Handle, Error> {
        let mut own = top
            .own
            .as_deref()
            .and_then(<dyn Any>::downcast_ref::<M::TopLevel>)
            .cloned()
            .unwrap_or_default();
        let result = M::run(&self, program.checked(), program.first(), &mut own);
        top.count = M::count(&own);
        top.own = Some(Rc::new(own));
        Ok(Rc::new(MachineValue {
            value: result?,
            machine: self,
        }))
    }
}

impl<M: Machine + 'static> MachineValue<M> {
    fn of(handle: &Handle) -> Option<&Self> {
        (&**handle as &dyn Any).downcast_ref()
    }

    fn hold(&self, value: M::Value) -> Handle {
        Rc::new(Self {
            value,
            machine: Rc::clone(&self.machine),
        })
    }

    fn adopt<'a>(&self, arg: Arg<'a, Handle>) -> Result<Arg<'a, M::Value>, Error> {
        match arg {
            Arg::Datum(datum) => Ok(Arg::Datum(datum)),
            Arg::Value(handle) => match Self::of(&handle) {
                Some(other) if Rc::ptr_eq(&other.machine, &self.machine) => {
                    Ok(Arg::Value(other.value.clone()))
                }
                _ => Err(BoundaryError::OtherEngine.into()),
            },
        }
    }
}

impl<M: Machine + 'static> AnyValue for MachineValue<M> {
    fn apply(&self, args: Vec<Arg<'_, Handle>>) -> Result<Handle, Error> {
        let mut args = args
            .into_iter()
            .map(|arg| self.adopt(arg))
            .collect::<Result<Vec<_>, _>>()?;
        Ok(self.hold(self.machine.apply(&self.value, &mut args)?))
    }

    fn run_code(&self) -> Result<Handle, Error> {
        Ok(self.hold(self.machine.run_code(&self.value)?))
    }

    fn term(&self) -> Result<erased::Term, Error> {
        self.machine.term(&self.value)
    }

    fn view(&self) -> View<Handle> {
        let all = |parts: Vec<M::Value>| parts.into_iter().map(|part| self.hold(part)).collect();
        match self.machine.view(&self.value) {
            View::Literal(literal) => View::Literal(literal),
            View::Bytes(bytes) => View::Bytes(bytes),
            View::Tuple(parts) => View::Tuple(all(parts)),
            View::Array(items) => View::Array(all(items)),
            View::Iarray(items) => View::Iarray(all(items)),
            View::Packed(numbers) => View::Packed(numbers),
            View::Opaque(token) => View::Opaque(token),
            View::Ref(content) => View::Ref(self.hold(content)),
            View::Case(ctor, fields) => View::Case(ctor, all(fields)),
            View::Function => View::Function,
            View::Code => View::Code,
            View::Locus => View::Locus,
        }
    }

    fn read(&self) -> Result<Datum<'static>, Error> {
        self.machine.read(&self.value)
    }

    fn display(&self) -> Result<String, Error> {
        machine::display(&*self.machine, &self.value)
    }

    fn is_metered(&self) -> bool {
        self.machine.is_metered()
    }

    fn state(&self) -> Vec<StateHolder> {
        self.machine.state(&self.value)
    }

    fn move_out(self: Rc<Self>) -> Result<Handle, (Handle, MoveRefusal)> {
        let (value, machine) = (self.value.clone(), Rc::clone(&self.machine));
        drop(self);
        match machine.move_out(value) {
            Ok((own, value)) => Ok(Rc::new(Self {
                value,
                machine: Rc::new(own),
            })),
            Err((value, refusal)) => Err((Rc::new(Self { value, machine }), refusal)),
        }
    }
}
