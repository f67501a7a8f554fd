//! Procedural macros of r2ec. Use them through the `r2ec` crate.
