//! What each test asks of the generator.

use Topic::*;

use super::scope::Generator;

/// A family of forms, which a profile turns up, down or off as a whole.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Topic {
    /// What no program can do without, such as variables.
    Basic,
    /// Literals and constructors. These rows serve as patterns too.
    Constructors,
    /// The simplest values that are not patterns, such as `nan` and `ref 0`.
    Constants,
    /// The operations that have a vector instruction.
    Arithmetic,
    /// The other operations on numbers.
    Numerics,
    Conditionals,
    /// Comparison at any type of data.
    Comparison,
    /// Strings, characters and bytes.
    Text,
    /// Lists and the library's functions on them.
    Lists,
    /// Tuples, records and the declared types that are data.
    Data,
    /// Calling, reading or taking apart a variable.
    Eliminations,
    Blocks,
    Matching,
    /// Variants whose cases hold different types in the same field, matched again and again.
    Variants,
    /// Higher-order functions and partial application.
    Functions,
    /// Functions of several parameters of mixed types, and of more floats than fit in registers.
    Signatures,
    Recursion,
    Polymorphism,
    /// Objects and closures that need never reach the heap.
    Temporaries,
    /// Cells, arrays, tables and mutable fields.
    State,
    Loops,
    /// Array accesses at a loop's counter plus an offset, which may be out of bounds.
    Subscripts,
    /// Accesses that no vector can do: to bytes, backwards, in strides, or at a computed index.
    IrregularSubscripts,
    /// `int32`, `uint32`, `int64`, `uint64` and `float32`, and loading them from `bytes`.
    SizedNumbers,
    PackedArrays,
    /// As `Subscripts`, in packed arrays and immutable ones.
    PackedSubscripts,
    /// Numbers that are loaded and stored at a computed offset, which may be out of bounds.
    Offsets,
    /// Immutable arrays.
    Iarrays,
    Printing,
    /// Forms that fail often when they are run.
    Failures,
    /// Quotations, splices and lifting.
    Staging,
    Run,
    Loci,
    /// Code in cells and in declared types.
    StoredCode,
    /// Code that mentions a top-level definition.
    Persistence,
    /// Faults that the host catches.
    Faults,
    /// Types and scopes written at random.
    Annotations,
    /// Forms that only have to parse. With these, the generator ignores the type that is wanted.
    Untyped,
}

impl Topic {
    /// Its weight in a profile that has no wish of its own.
    fn usual(self) -> usize {
        match self {
            Faults | Annotations | Untyped => 0,
            Subscripts | IrregularSubscripts | PackedSubscripts => 10,
            Offsets => 2,
            Variants | Signatures | Temporaries => 40,
            _ => 100,
        }
    }

    pub fn needs_stages(self) -> bool {
        matches!(self, Staging | Run | Loci | StoredCode | Persistence)
    }
}

/// The percentage by which the weights of a topic's rows are multiplied.
pub type Weights = fn(Topic) -> usize;

/// The weights for the body of a loop that should be vectorised.
pub const ELEMENT_WISE: Weights = |topic| match topic {
    Basic | Constructors | Constants | Arithmetic | Conditionals => 100,
    Subscripts | PackedSubscripts => 200,
    _ => 0,
};

/// How large a program may be.
#[derive(Clone, Copy)]
pub struct Size {
    /// How deep expressions nest.
    pub depth: usize,
    /// How many expressions are more than a leaf.
    pub budget: usize,
}

const fn size(depth: usize, budget: usize) -> Size {
    Size { depth, budget }
}

/// A kind of program.
#[derive(Clone, Copy)]
pub struct Profile {
    pub name: &'static str,
    /// Writes the whole program. See `programs.rs`.
    pub(super) outline: fn(&mut Generator) -> String,
    pub(super) weights: Weights,
    /// The sizes of programs, each with its weight.
    pub(super) sizes: &'static [(usize, Size)],
    /// How deep the types of definitions nest.
    pub(super) type_depth: usize,
    /// How deep quotations nest.
    pub(super) stages: usize,
    /// How often variables get a chance to escape, as a percentage of the usual leak.
    pub(super) carelessness: usize,
}

impl Profile {
    /// No quotation. Always accepted.
    pub const PLAIN: Self = Self {
        name: "plain",
        outline: Generator::whole_program,
        weights: Topic::usual,
        // Most programs are small, since those find most faults for their cost.
        sizes: &[(10, size(2, 12)), (9, size(3, 25)), (1, size(4, 120))],
        type_depth: 2,
        stages: 0,
        carelessness: 0,
    };

    /// Closed code with no quotation inside, whose value is data. Always accepted, and Rust can
    /// express it.
    pub const QUOTED: Self = Self {
        name: "quoted",
        outline: Generator::quoted_program,
        ..Self::PLAIN
    };

    /// Staging at several levels, meant to be accepted.
    pub const STAGED: Self = Self {
        name: "staged",
        stages: 3,
        ..Self::PLAIN
    };

    /// Staging, with chances for variables to escape.
    pub const LEAKY: Self = Self {
        name: "leaky",
        carelessness: 100,
        ..Self::STAGED
    };

    /// Staging, with faults that the host catches. The program is a function of `catch`.
    pub const FAULTY: Self = Self {
        name: "faulty",
        outline: Generator::faulty_program,
        weights: |topic| match topic {
            Faults => 100,
            // Loci are what a fault can leave half built.
            Loci => 400,
            _ => topic.usual(),
        },
        ..Self::STAGED
    };

    /// Higher-order generators of two levels, with no state, `run`, locus or persistence.
    /// Inference must accept them all.
    pub const PURE: Self = Self {
        name: "pure",
        outline: Generator::generator_program,
        weights: |topic| match topic {
            State | Loops | Subscripts | IrregularSubscripts | Variants => 0,
            PackedArrays | PackedSubscripts | Offsets => 0,
            Run | Loci | StoredCode | Persistence => 0,
            _ => for_inference(topic),
        },
        sizes: &[(2, size(4, 20)), (2, size(5, 35)), (1, size(6, 70))],
        type_depth: 3,
        stages: 1,
        carelessness: 0,
    };

    /// The same with all that `PURE` leaves out, and little care for scopes.
    pub const HAZARDOUS: Self = Self {
        name: "hazardous",
        weights: for_inference,
        carelessness: 250,
        ..Self::PURE
    };

    /// Hazardous programs of four levels.
    pub const FOUR_LEVELS: Self = Self {
        name: "four levels",
        stages: 3,
        ..Self::HAZARDOUS
    };

    /// Hazardous programs of three levels, with types and scopes written at random.
    pub const ANNOTATED: Self = Self {
        name: "annotated",
        weights: |topic| {
            if topic == Annotations {
                100
            } else {
                for_inference(topic)
            }
        },
        stages: 2,
        ..Self::HAZARDOUS
    };

    /// The code of a function over arrays, in the shapes that the optimiser looks for.
    pub const KERNELS: Self = Self {
        name: "kernels",
        outline: Generator::kernel_program,
        weights: |topic| match topic {
            Subscripts | IrregularSubscripts | Signatures | Variants => 100,
            Temporaries => 200,
            SizedNumbers | PackedArrays | Iarrays => 30,
            Text | Lists | Blocks | Eliminations | Printing | Failures => 30,
            _ => topic.usual(),
        },
        sizes: &[(3, size(3, 14)), (1, size(4, 24))],
        type_depth: 1,
        ..Self::PLAIN
    };

    /// A kernel over packed arrays, `bytes` and a lifted table, with the calls to make of it.
    pub const PACKED: Self = Self {
        name: "packed",
        outline: Generator::packed_kernel_program,
        weights: |topic| match topic {
            SizedNumbers | PackedSubscripts => 200,
            Subscripts | IrregularSubscripts | Offsets => 100,
            Text | Lists | Blocks | Eliminations | Printing | Failures => 20,
            Recursion | Polymorphism | Signatures | Variants | Functions => 20,
            _ => topic.usual(),
        },
        ..Self::KERNELS
    };

    /// Programs in which one word is a number in one case and an address in another. Many branches
    /// cannot run, and a read that is moved out of one crashes.
    pub const VARIANTS: Self = Self {
        name: "variants",
        outline: Generator::opaque_calls_program,
        weights: |topic| match topic {
            Variants => 1000,
            Recursion => 500,
            Conditionals => 200,
            Signatures => 100,
            Failures | Subscripts | IrregularSubscripts | PackedSubscripts | Offsets => 0,
            Text | Lists | Blocks | Eliminations | Numerics | Arithmetic | Printing => 30,
            _ => topic.usual(),
        },
        sizes: &[(2, size(4, 15)), (2, size(5, 25)), (1, size(6, 40))],
        type_depth: 1,
        ..Self::PLAIN
    };

    /// Every construct inside every other, with awkward tokens side by side. They only parse.
    pub const UNTYPED: Self = Self {
        name: "untyped",
        outline: Generator::untyped_program,
        weights: |topic| match topic {
            Untyped => 400,
            Annotations => 100,
            // These forms are large, and their parts are common enough without them.
            Blocks | Recursion | Signatures | Polymorphism | Loops | Loci | StoredCode => 10,
            _ => topic.usual(),
        },
        sizes: &[(1, size(2, 6)), (1, size(3, 12)), (1, size(4, 24))],
        type_depth: 1,
        ..Self::STAGED
    };
}

/// Scopes flow through functions and code, so operations on numbers tell inference nothing.
fn for_inference(topic: Topic) -> usize {
    match topic {
        Functions => 400,
        Staging | Eliminations => 200,
        Matching | Conditionals | Recursion | Arithmetic => 50,
        Numerics | Text | Comparison | Loops | Signatures | Temporaries | Variants | Data => 20,
        SizedNumbers | PackedArrays | Iarrays => 20,
        Printing => 0,
        _ => topic.usual(),
    }
}
