//! Each side condition of the kernel, with a term that meets it and a twin that fails only that
//! one.

mod beyond;
mod explicit;
mod paper;
