//! Splitting a large function into pieces of bounded size.
//!
//! The time and memory of a register allocator grow faster than the size of a function, and faster
//! still with the number of values that are live at once. The code generator is therefore never
//! given a large or a crowded function. Such a function becomes a *head*, which owns an area of the
//! stack, and *pieces*, which share that area. A jump from one piece to another is a tail call, and
//! a value that crosses a cut is kept in a slot of the area:
//!
//! ```text
//! function(f, x):          head(f, x):                        piece0(area, entry):
//!   y = mul x, x             area = area.3                      x = area[1]
//!   z = add y, x             area[1] = x                        area[2] = mul x, x
//!   return z                 return call piece0(area, 0)        call.tail piece1(area, 0)
//!
//!                                                             piece1(area, entry):
//!                                                               return add area[2], area[1]
//! ```
//!
//! A cut can go anywhere, even through a loop or among the cases of a switch, because a piece may
//! have several entries. A tail call of the function has to free the area first. So the piece
//! leaves its operands in the area and returns, and the head makes the call.
//!
//! Splitting comes after every other pass, and neither moves nor drops an operation. The steps are
//! [`narrow`], [`cut`], [`crossings`], [`area`] and [`build`].

mod area;
mod build;
mod crossings;
mod cut;
mod narrow;
mod size;

use rustc_hash::FxHashSet;

use self::area::Area;
use self::crossings::Crossings;
use self::cut::Cuts;
pub use self::size::{Bounds, cost};
use super::ir::{Function, PieceId, ValueId};

/// A function and where to cut it. Its parts are built one at a time, so that they need not all be
/// in memory.
pub struct Split {
    function: Function,
    /// The parameters that [`narrow`] took out of their blocks.
    assigned: FxHashSet<ValueId>,
    cuts: Cuts,
    crossings: Crossings,
    area: Area,
}

impl Split {
    pub fn of(mut function: Function, bounds: Bounds) -> Self {
        let assigned = narrow::narrow(&mut function, bounds.width);
        let cuts = cut::cut(&mut function, bounds);
        let crossings = Crossings::of(&function, &cuts);
        let area = Area::of(&function, &crossings);
        Self {
            function,
            assigned,
            cuts,
            crossings,
            area,
        }
    }

    /// About how many bytes splitting `function` takes.
    pub fn memory(function: &Function, bounds: Bounds) -> usize {
        48 * function.value_count()
            + 256 * function.blocks.len()
            + 160 * narrow::added_ops(function, bounds.width)
    }

    pub fn head(&self) -> Function {
        build::head(self)
    }

    pub fn pieces(&self) -> impl Iterator<Item = Function> {
        (0..self.cuts.pieces.len()).map(|index| build::piece(self, PieceId::new(index)))
    }
}
