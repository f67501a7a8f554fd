//! The match compiler. It turns arms into a backtracking automaton, which each back end translates.
//!
//! ```text
//! match p with                  switch r0: tuple(r1, r2) ->
//! | (0, x) -> a                     try switch r1: 0 -> arm 0 with x = r2
//! | (1, [y]) -> b                                  1 -> switch r2: `::`(r3, r4) ->
//! | _ -> c                                                  switch r4: `[]` -> arm 1 with y = r3
//!                                   else arm 2
//! ```
//!
//! Consecutive arms that test the same value share one switch on it, and so on for its parts. When
//! they all fail, control falls to the arms after them. No arm is ever copied, so unlike a decision
//! tree the automaton stays linear in the size of the patterns. Falling through is also what Rust's
//! statements do anyway.

mod automaton;
mod compile;
mod row;

#[cfg(test)]
mod tests;

pub use automaton::{
    Automaton, Key, Label, MatchCase, MatchState, Register, Registers, StateId, Switch,
};
pub use compile::ArmEntries;
