//! Giving a function a machine of its own, which can then go to another thread.
//!
//! The function's objects and code stay where they are. The new machine has them as a guest that
//! never leaves, and takes over the mutable ones, as `heap/handover.rs` describes. The two machines
//! then have nothing in common that is not behind an `Arc`.

use std::rc::Rc;
use std::sync::Arc;

use r2ec_core::Span;
use r2ec_core::internal::machine::{Config, Denial, Fault, MoveRefusal, Need};

use super::Runtime;
use super::worker::FIRST_NAME;
use crate::native::abi::Word;
use crate::native::heap::Guest;
use crate::native::platform::check_room_for_engine;

impl Runtime {
    /// A new machine of which `function` is a live value, if no root of this one reaches the
    /// function's mutable state. An error of the system's is at `span`.
    ///
    /// The function need not be rooted. After a refusal nothing has been collected, so it is still
    /// live here.
    pub fn machine_for(&self, function: Word, span: &Span) -> Result<Rc<Self>, MoveRefusal> {
        // The frames of a call in progress may hold the state, and nothing says which words do.
        if self.nesting.get() > 0 || self.context.program_sp.get() != self.stack.top() {
            return Err(MoveRefusal::Busy);
        }
        let island = self
            .heap()
            .prepare_handover(function, self.roots.all(), Arc::clone(&self.own_config))
            .map_err(MoveRefusal::HeldElsewhere)?;
        let start = || -> Result<_, Denial> {
            check_room_for_engine().map_err(|cause| cause.of(Need::Heap))?;
            island.seal().map_err(|cause| cause.of(Need::MachineCode))?;
            Self::with_guest(Config::clone(&self.own_config), Guest::resident(island))
        };
        let machine =
            start().map_err(|denial| MoveRefusal::Failed(Fault::from(denial).at(span)))?;
        machine.context.next_name.set(FIRST_NAME);

        let mut heap = self.heap.borrow_mut();
        heap.hand_over(machine.guest.island().expect("it has a resident"));
        // A heap that is past its limit has been collected all the same.
        drop(self.collect(&mut heap));
        Ok(machine)
    }
}
