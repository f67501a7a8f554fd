//! `stage_file!("path")`

use std::path::{Path, PathBuf};
use std::{env, fs};

use proc_macro2::TokenStream;
use quote::quote;
use r2ec_core::internal::source::decode;
use r2ec_core::internal::syntax::parse_source;
use r2ec_core::{Error, check};
use syn::LitStr;

use crate::{report, stage};

pub fn expand(input: TokenStream) -> syn::Result<TokenStream> {
    let literal: LitStr = syn::parse2(input)?;
    let (name, span) = (literal.value(), literal.span());
    let (path, bytes) =
        read(&name, span.local_file()).map_err(|message| syn::Error::new(span, message))?;
    // rustc cannot point into another file, so the message brings its own excerpt.
    let refuse =
        |error: Error| syn::Error::new(span, format!("`{name}` is not a valid program\n\n{error}"));
    let source = decode(&name, &bytes).map_err(|error| refuse(error.into()))?;
    let expr = parse_source(&source).map_err(refuse)?;
    let checked = check(&expr).map_err(refuse)?;
    let warnings = checked
        .warnings()
        .iter()
        .map(|found| report::warning(found, span, &format!("\n{found}")));
    let term = stage::plain(
        &checked,
        &stage::source_arguments(&name, 1, source.text(), &expr),
    );
    let path = path.to_string_lossy();
    Ok(quote!({
        // Tells Cargo to build again when the file changes.
        const _: &[::core::primitive::u8] = ::core::include_bytes!(#path);
        #(#warnings)*
        #term
    }))
}

/// Finds the file from the crate's directory or else from the calling file's, and gives its
/// absolute path.
pub fn read(name: &str, caller: Option<PathBuf>) -> Result<(PathBuf, Vec<u8>), String> {
    let in_crate = env::var_os("CARGO_MANIFEST_DIR")
        .map_or_else(|| name.into(), |root| Path::new(&root).join(name));
    let beside_caller = caller
        .and_then(|file| Some(file.parent()?.join(name)))
        .filter(|path| path.exists());
    let path = beside_caller
        .filter(|_| !in_crate.exists())
        .unwrap_or(in_crate);
    let found =
        std::path::absolute(&path).and_then(|path| fs::read(&path).map(|bytes| (path, bytes)));
    found.map_err(|error| {
        format!(
            "cannot read `{name}`: {error}\nhelp: the path starts at the directory of `Cargo.toml`, or of this file"
        )
    })
}
