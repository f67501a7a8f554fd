//! How an expansion names the `r2ec` crate.

use proc_macro_crate::{FoundCrate, crate_name};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

/// The path of `r2ec`, under the name that the caller's `Cargo.toml` gives it.
///
/// `$crate` would need a `macro_rules!` around each macro. A derive can have none, and it would
/// hide the source text of a block.
pub fn crate_path() -> TokenStream {
    let renamed = match crate_name("r2ec") {
        // A dependency may be named like a keyword.
        Ok(FoundCrate::Name(name)) => syn::parse_str(&name)
            .or_else(|_| syn::parse_str(&format!("r#{name}")))
            .ok(),
        // r2ec's own doctests, and builds without Cargo.
        Ok(FoundCrate::Itself) | Err(_) => None,
    };
    let name = renamed.unwrap_or_else(|| Ident::new("r2ec", Span::call_site()));
    quote!(::#name)
}
