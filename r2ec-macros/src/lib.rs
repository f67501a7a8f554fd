//! Procedural macros of r2ec. Use them through the `r2ec` crate, which documents them.

#![forbid(unsafe_code)]

// In reading order. A module depends only on those above it.

mod token;

mod layout;

mod block;

mod report;

mod crate_path;

mod mirror;

mod stage;

mod stage_file;

mod generate;

mod derive;

use proc_macro::TokenStream;

#[proc_macro]
#[expect(missing_docs, reason = "documented where `r2ec` exports it")]
pub fn stage(input: TokenStream) -> TokenStream {
    stage::expand(input.into())
        .unwrap_or_else(report::as_expression)
        .into()
}

#[proc_macro]
#[expect(missing_docs, reason = "documented where `r2ec` exports it")]
pub fn stage_file(input: TokenStream) -> TokenStream {
    stage_file::expand(input.into())
        .unwrap_or_else(report::as_expression)
        .into()
}

#[proc_macro]
#[expect(missing_docs, reason = "documented where `r2ec` exports it")]
pub fn generate(input: TokenStream) -> TokenStream {
    generate::expand(input.into())
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

#[proc_macro_derive(Data)]
#[expect(missing_docs, reason = "documented where `r2ec` exports it")]
pub fn derive_data(input: TokenStream) -> TokenStream {
    derive::expand(input.into())
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

#[proc_macro_derive(Borrowed, attributes(r2ec))]
#[expect(missing_docs, reason = "documented where `r2ec` exports it")]
pub fn derive_borrowed(input: TokenStream) -> TokenStream {
    derive::borrowed::expand(input.into())
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}
