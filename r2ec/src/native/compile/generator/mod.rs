//! The seam between the optimiser and whatever turns its functions into machine code.
//!
//! A [`CodeGenerator`] is given one finished function, or one piece of a split one, and gives back
//! bytes with their relocations and stack maps. All else is shared: the optimiser, splitting, the
//! choice of [roots](super::roots), and joining and linking the results.

mod join;

pub use join::JoinedCode;

use super::Failure;
use super::ir::{Function, FunctionId, PieceId, Pure};
use crate::native::abi::{Linker, Options, StackMap};
use crate::native::budget::allocation;
use crate::native::platform::arch::RelocationKind;

/// Selects instructions and allocates registers.
pub(super) trait CodeGenerator {
    /// Whether it can do this operation on both lanes of a vector, faster than on two scalars.
    fn has_vector_form(&self, pure: Pure) -> bool;

    /// Whether it has instructions for vectors of four [narrow lanes](super::ir::Lane::Narrow).
    fn has_narrow_lanes(&self) -> bool;

    /// How much it can be given at once.
    fn capacity(&self) -> GeneratorCapacity;

    /// Compiles a function that is within its capacity, as [`abi`](crate::native::abi) prescribes.
    /// `linker` has the addresses of the run-time system.
    fn generate(
        &self,
        function: &Function,
        linker: &dyn Linker,
        options: Options,
    ) -> Result<MachineCode, Failure>;
}

/// The limits of a code generator, in the units of [cost](super::split).
#[derive(Clone, Copy)]
pub struct GeneratorCapacity {
    /// A function that costs more than this is split.
    pub largest_function: usize,
    /// The working memory that it needs for each unit of cost.
    pub bytes_per_cost: usize,
}

/// The machine code of a function, or of a piece of one.
pub struct MachineCode {
    pub bytes: Vec<u8>,
    /// The size of its stack frame in bytes, without the frame record.
    pub frame: usize,
    pub relocations: Vec<UnlinkedReference>,
    pub stack_maps: Vec<StackMap>,
    /// Absent unless it was asked for.
    pub assembly: Option<String>,
}

/// As [`Relocation`](crate::native::abi::Relocation), before the callee has its place.
pub struct UnlinkedReference {
    pub offset: usize,
    pub kind: RelocationKind,
    pub callee: Symbol,
    pub addend: i64,
}

/// Code whose address is filled in later.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Symbol {
    Function(FunctionId),
    Piece(PieceId),
}

impl MachineCode {
    /// The bytes that it takes.
    pub fn memory(&self) -> usize {
        let Self {
            bytes,
            relocations,
            stack_maps,
            assembly,
            ..
        } = self;
        let text = assembly.as_ref().map_or(0, String::len);
        bytes.len() + size_of_val(&relocations[..]) + stack_maps_memory(stack_maps) + text
    }
}

/// The bytes that `maps` take.
pub fn stack_maps_memory(maps: &[StackMap]) -> usize {
    maps.iter()
        .map(|map| size_of_val(map) + allocation(size_of_val(&*map.roots)))
        .sum()
}
