//! Rules that the paper does not have. Its proofs do not cover them, so each file says why it keeps
//! scope safety.

mod coercion;
mod control;
mod data;
mod generics;
mod pattern;
mod program;
