//! What a back end is: the one interface behind which the reference interpreter and native code
//! both stand.

mod bounds;
mod config;
mod conform;
mod datum;
mod denial;
mod display;
mod fault;
mod numbers;
mod printer;
mod shared;
mod state;

pub use bounds::{CallBounds, RunningCall, check_interrupt};
pub use config::{Config, DirectHost, Host, HostError, Interrupt, Limits, Stream};
pub use conform::conforms;
pub use datum::{Arg, Datum, View};
pub use denial::{Denial, DenialCause, Need};
pub use display::display;
pub use fault::{Fault, SharedContext};
pub use numbers::{Number, Numbers, Slice};
pub use printer::Printer;
pub use shared::{number_range, sub_range, substring, unfinished_function};
pub use state::{MoveRefusal, StateHolder};

use crate::diagnostic::Error;
use crate::erased;
use crate::kernel::Checked;
use crate::types::Type;

/// A back end. Every call starts with full fuel, and leaves the machine usable whatever it returns.
pub trait Machine: Clone {
    /// A handle that keeps a value alive, with all that it needs. It also knows the value's type.
    type Value: Clone;
    /// The values of the top-level definitions run so far. The default has none.
    type TopLevel: Clone + Default;

    /// Runs the `let` items of `program`, skipping the `first` few, and then its
    /// result. `top` holds the earlier items, run from an earlier check of the same text, and gains
    /// each item that ends.
    ///
    /// The caller has made sure that each external has a [`Host`] of its type.
    fn run(
        &self,
        program: &Checked,
        first: usize,
        top: &mut Self::TopLevel,
    ) -> Result<Self::Value, Error>;

    /// [`Config::is_metered`]
    fn is_metered(&self) -> bool;

    /// How many items `top` has gained.
    fn count(top: &Self::TopLevel) -> usize;

    /// Applies a function to each argument in turn. The caller has made sure that their types fit,
    /// that handles are this machine's, and that code among them is closed.
    fn apply(
        &self,
        function: &Self::Value,
        args: &mut [Arg<'_, Self::Value>],
    ) -> Result<Self::Value, Error>;

    /// `run code` at the top level of the program that made it.
    fn run_code(&self, code: &Self::Value) -> Result<Self::Value, Error>;

    /// The term in a code value, unless it is past the code size limit. Persisted variables are
    /// free in it.
    fn term(&self, code: &Self::Value) -> Result<erased::Term, Error>;

    /// The outermost layer of a value.
    fn view(&self, value: &Self::Value) -> View<Self::Value>;

    /// A copy of a value whose type has no function, code or locus inside. It fails if the copy
    /// would pass the memory limit, as that of a cyclic value does.
    fn read(&self, value: &Self::Value) -> Result<Datum<'static>, Error>;

    /// What leads from a value to each piece of mutable state that it can reach.
    fn state(&self, value: &Self::Value) -> Vec<StateHolder>;

    /// Gives a function a machine that any one thread may use while this one runs on another. It is
    /// refused, and given back, if another handle reaches its mutable state.
    fn move_out(
        &self,
        function: Self::Value,
    ) -> Result<(Self, Self::Value), (Self::Value, MoveRefusal)>;

    /// Identifies a cell, array or record for as long as it lives, so that cycles can be found.
    fn address(&self, value: &Self::Value) -> Option<usize>;
}

/// The result type of a function of type `ty` after `count` arguments, and the types of those, as
/// shapes.
pub fn split_arrows(ty: &Type, count: usize) -> Option<(Vec<Type>, Type)> {
    let (mut params, mut result) = (Vec::with_capacity(count), ty.shape());
    for _ in 0..count {
        let crate::types::TypeKind::Fun(param, rest) = result.kind() else {
            return None;
        };
        params.push(param.clone());
        result = rest.clone();
    }
    Some((params, result))
}
