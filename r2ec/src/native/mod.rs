//! The native back end.
