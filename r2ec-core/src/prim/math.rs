//! Float functions. Every back end gets them from Rust's `f64`, so they agree to the bit.

macro_rules! functions {
    ($(#[$doc:meta])* $kind:ident($($arg:ident),*) { $($variant:ident = $name:literal => $path:path,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $kind {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl $kind {
            /// All of them.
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

            /// Computes it.
            pub fn apply(self, $($arg: f64),*) -> f64 {
                let function = match self {
                    $(Self::$variant => $path,)*
                };
                function($($arg),*)
            }
        }
    };
}

functions! {
    /// `float -> float`
    Math1(x) {
        Sqrt = "sqrt" => f64::sqrt,
        Abs = "abs_float" => f64::abs,
        Floor = "floor" => f64::floor,
        Ceil = "ceil" => f64::ceil,
        Trunc = "Float.trunc" => f64::trunc,
        Round = "Float.round" => f64::round,
        Exp = "exp" => f64::exp,
        Expm1 = "expm1" => f64::exp_m1,
        Log = "log" => f64::ln,
        Log1p = "log1p" => f64::ln_1p,
        Log2 = "Float.log2" => f64::log2,
        Log10 = "log10" => f64::log10,
        Sin = "sin" => f64::sin,
        Cos = "cos" => f64::cos,
        Tan = "tan" => f64::tan,
        Asin = "asin" => f64::asin,
        Acos = "acos" => f64::acos,
        Atan = "atan" => f64::atan,
        Sinh = "sinh" => f64::sinh,
        Cosh = "cosh" => f64::cosh,
        Tanh = "tanh" => f64::tanh,
    }
}

functions! {
    /// `float -> float -> float`
    Math2(x, y) {
        Pow = "**" => f64::powf,
        Atan2 = "atan2" => f64::atan2,
        Hypot = "hypot" => f64::hypot,
        Copysign = "copysign" => f64::copysign,
        Rem = "mod_float" => ::std::ops::Rem::rem,
    }
}
