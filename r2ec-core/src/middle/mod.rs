//! The middle end: what the native compiler and the Rust emitter both need to know about erased
//! terms. The reference interpreter uses none of it, so that it stays an independent specification.

pub mod retype;
