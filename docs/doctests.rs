//! Compiles and runs the Rust examples of the README and the manual.

#[cfg(doctest)]
#[doc = include_str!("builders.md")]
mod builders {}

#[cfg(doctest)]
#[doc = include_str!("embedding.md")]
mod embedding {}

#[cfg(doctest)]
#[doc = include_str!("offline.md")]
mod offline {}

#[cfg(doctest)]
#[doc = include_str!("optimiser.md")]
mod optimiser {}

#[cfg(doctest)]
#[doc = include_str!("runtime.md")]
mod runtime {}
