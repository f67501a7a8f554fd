//! The macros that turn the rows of the table into `Prim` and its methods.
//!
//! The row `Neg = "~-": (int) -> int, Pure, |a| a.wrapping_neg(), Method("wrapping_neg");` becomes
//! the variant `Prim::Neg`, and one arm in each of `name`, `arity`, `scheme`, `effect`, `compute`
//! and `rust_spelling`.

/// Defines `Prim`. The type and effect of both kinds of row are handled by `common_columns!`.
macro_rules! primitives {
    (
        scalar {$(
            $(#[$doc:meta])*
            $variant:ident = $name:literal: ($($param:tt),+) -> $result:tt, $effect:ident,
            |$($arg:ident),+| $meaning:expr, $spelling:expr;
        )*}
        other { $($other_rows:tt)* }
    ) => {
        common_columns! {
            $($(#[$doc])* $variant = $name: ($($param),+) -> $result, $effect;)*
            $($other_rows)*
        }

        /// A pattern for the primitives that have [`Prim::compute`] and [`Prim::rust_spelling`].
        /// Match on it instead of `_`, so that a new primitive of another kind is a compile error.
        macro_rules! any_scalar_prim {
            () => { $(Prim::$variant)|* | Prim::Math1(_) | Prim::Math2(_)
                | Prim::Sized(..) | Prim::Float32(_) | Prim::Convert(..) };
        }

        pub(crate) use any_scalar_prim;

        impl Prim {
            /// Applies a function of scalars to all of its arguments.
            #[inline]
            pub fn compute(self, args: &[Scalar]) -> Result<Scalar, ScalarError> {
                Ok(match (self, args) {
                    $((Self::$variant, &[$(scalar!($param, $arg)),+]) => scalar!($result, $meaning),)*
                    (Self::Math1(math), &[Scalar::Float(x)]) => Scalar::Float(math.apply(x)),
                    (Self::Math2(math), &[Scalar::Float(x), Scalar::Float(y)]) => {
                        Scalar::Float(math.apply(x, y))
                    }
                    (Self::Sized(kind, op), _) => op.compute(kind, args)?,
                    (Self::Float32(op), _) => op.compute(args)?,
                    (Self::Convert(from, to), &[value]) => from.convert(to, value)?,
                    _ => return Err(ScalarError::Misapplied),
                })
            }

            /// How emitted Rust writes it, if it is a function of scalars.
            pub fn rust_spelling(self) -> Option<RustSpelling> {
                match self {
                    $(Self::$variant => Some($spelling.into()),)*
                    Self::Math1(math) => Some(math.rust_syntax().into()),
                    Self::Math2(math) => Some(math.rust_syntax().into()),
                    Self::Sized(kind, op) => Some(op.rust_spelling(kind)),
                    Self::Float32(op) => Some(op.rust_spelling()),
                    Self::Convert(_, to) => Some(RustSyntax::Operand.result_as(to.rust_type())),
                    _ => None,
                }
            }
        }
    };
}

/// Defines the enum, and the methods that every primitive has.
macro_rules! common_columns {
    ($(
        $(#[$doc:meta])*
        $variant:ident = $name:literal:
        $([$scope:ident :> $bound:tt])? ($($param:tt $(<$($param_arg:tt),+>)?),+)
        -> $result:tt $(<$($result_arg:tt),+>)? $(where $restriction:ident)?, $effect:ident;
    )*) => {
        /// A primitive. It is a curried function that acts once it has [`Prim::arity`] arguments.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Prim {
            $(#[doc = concat!("`", $name, "`")] #[doc = ""] $(#[$doc])* $variant,)*
            /// A float function of one argument.
            Math1(Math1),
            /// A float function of two arguments.
            Math2(Math2),
            /// `Int32.add` and the like.
            Sized(IntKind, IntOp),
            /// `Float32.add` and the like.
            Float32(Float32Op),
            /// From the first kind to the second, as Rust's `as` does: integers keep their low
            /// bits, floats saturate and NaN gives 0, and a result that is a float is rounded
            /// once. The kinds differ, and one of them is neither `int` nor `float`.
            Convert(NumberKind, NumberKind),
            /// `Int8_array.get` and the like.
            Packed(PackedKind, PackedOp),
            /// `Bytes.get_int32_le` and the like. The offset counts bytes, and need not be aligned.
            /// `machine::number_range` gives its fault.
            Load(Buffer, NumberFormat, ByteOrder),
            /// `Bytes.set_int32_le` and the like. It checks the range as a load does, and then that
            /// the bytes may be written.
            Store(NumberFormat, ByteOrder),
        }

        impl Prim {
            /// The most arguments that any primitive takes.
            pub const MAX_ARITY: usize = {
                let mut most = 0;
                $(if Self::$variant.arity() > most {
                    most = Self::$variant.arity();
                })*
                most
            };

            /// Every primitive.
            pub fn all() -> impl Iterator<Item = Self> {
                let unary = Math1::ALL.iter().copied().map(Self::Math1);
                let binary = Math2::ALL.iter().copied().map(Self::Math2);
                [$(Self::$variant),*].into_iter().chain(unary).chain(binary).chain(family::all())
            }

            /// Its name in programs. Only the library can use those in `Private`.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                    Self::Math1(math) => math.name(),
                    Self::Math2(math) => math.name(),
                    Self::Float32(op) => op.name(),
                    Self::Sized(..) | Self::Convert(..) | Self::Packed(..) | Self::Load(..)
                    | Self::Store(..) => &family::member(self).name,
                }
            }

            /// How many arguments it takes before it acts.
            pub const fn arity(self) -> usize {
                match self {
                    $(Self::$variant => const { [$(stringify!($param)),+].len() },)*
                    Self::Math1(_) | Self::Convert(..) => 1,
                    Self::Math2(_) | Self::Load(..) => 2,
                    Self::Store(..) => 3,
                    Self::Sized(kind, op) => 1 + op.signature(kind).0.is_some() as usize,
                    Self::Float32(op) => op.signature().0.len(),
                    Self::Packed(_, op) => op.arity(),
                }
            }

            /// Its type.
            pub fn scheme(self) -> Scheme {
                match self {
                    $(Self::$variant => {
                        let params = [$(ty!($param $(<$($param_arg),+>)?)),+];
                        let ty = curried(params, ty!($result $(<$($result_arg),+>)?));
                        $(let ty = forall(stringify!($scope), scope!($scope), classifier!($bound), &ty);)?
                        generalise(ty, Restriction::Any $(.max(Restriction::$restriction))?)
                    })*
                    Self::Math1(_) => generalise(ty!((float -> float)), Restriction::Any),
                    Self::Math2(_) => generalise(ty!((float -> (float -> float))), Restriction::Any),
                    Self::Sized(..) | Self::Convert(..) | Self::Packed(..) | Self::Load(..)
                    | Self::Store(..) | Self::Float32(_) => family::member(self).scheme(),
                }
            }

            /// What applying it may do besides giving a result.
            pub fn effect(self) -> Effect {
                match self {
                    $(Self::$variant => Effect::$effect,)*
                    Self::Sized(_, IntOp::Div | IntOp::Rem) | Self::Load(Buffer::String, ..) => {
                        Effect::MayFail
                    }
                    Self::Math1(_) | Self::Math2(_) | Self::Sized(..) | Self::Float32(_)
                    | Self::Convert(..) => Effect::Pure,
                    Self::Packed(_, op) => op.effect(),
                    Self::Load(Buffer::Bytes, ..) => Effect::ReadsOrFails,
                    Self::Store(..) => Effect::WritesOrFails,
                }
            }
        }
    };
}

/// Defines an enum of pure float functions that take the same number of arguments.
macro_rules! float_functions {
    (
        $(#[$doc:meta])*
        $family:ident($($arg:ident),+) { $($variant:ident = $name:literal: $syntax:ident($path:path);)* }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $family {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl $family {
            /// All of them, in the order of their discriminants.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its name in programs.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// The Rust function that computes it.
            pub fn rust_path(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($path),)*
                }
            }

            fn rust_syntax(self) -> RustSyntax {
                match self {
                    $(Self::$variant => RustSyntax::$syntax(self.rust_path()),)*
                }
            }

            /// Computes it.
            pub fn apply(self, $($arg: f64),+) -> f64 {
                let function = match self {
                    $(Self::$variant => $path,)*
                };
                function($($arg),+)
            }
        }
    };
}

pub(super) use {common_columns, float_functions, primitives};
