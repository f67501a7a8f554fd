//! Compiles and runs the Rust examples of the README and the manual.

#[cfg(doctest)]
#[doc = include_str!("builders.md")]
mod builders {}

#[cfg(doctest)]
#[doc = include_str!("embedding.md")]
mod embedding {}

#[cfg(doctest)]
#[doc = include_str!("host-data.md")]
mod host_data {}

#[cfg(doctest)]
#[doc = include_str!("host-functions.md")]
mod host_functions {}

#[cfg(doctest)]
#[doc = include_str!("offline.md")]
mod offline {}

#[cfg(doctest)]
#[doc = include_str!("optimiser.md")]
mod optimiser {}

#[cfg(doctest)]
#[doc = include_str!("runtime.md")]
mod runtime {}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}

#[cfg(doctest)]
#[doc = include_str!("tutorial.md")]
mod tutorial {}

#[cfg(doctest)]
#[doc = include_str!("paper.md")]
mod paper {}

#[cfg(doctest)]
#[doc = include_str!("threads.md")]
mod threads {}

#[cfg(doctest)]
#[doc = include_str!("limits.md")]
mod limits {}

#[cfg(doctest)]
#[doc = include_str!("../r2ec/src/cli/explanations.md")]
mod explanations {}
