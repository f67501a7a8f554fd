//! `stage! { ... }`
//!
//! The block is parsed and checked here, so that its errors are rustc's. The expansion only
//! rebuilds the term. `stage! { fun x -> x + 1 }` becomes roughly:
//!
//! ```text
//! r2ec::__private::term::<fn(i64) -> i64>("main.rs", 7, b"fun x -> x + 1", ENCODED_TREE, vec![])
//! ```

use proc_macro2::{Literal, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use r2ec_core::internal::syntax::encode;
use r2ec_core::internal::types::{Base, Type, TypeKind};
use r2ec_core::{Checked, Expr, check};

use crate::block::ProgramBlock;
use crate::crate_path::crate_path;
use crate::mirror::Mirrors;
use crate::report;

pub fn expand(input: TokenStream) -> syn::Result<TokenStream> {
    let block = ProgramBlock::new(input, Span::call_site())?;
    let expr = block
        .parse()
        .map_err(|error| report::errors(&block, &error))?;
    let checked = check(&expr).map_err(|error| report::errors(&block, &error))?;
    let warnings = report::warnings(&block, checked.warnings());
    let source = source_arguments(&block.file(), block.first_line(), block.text(), &expr);
    let term = if block.holes.is_empty() {
        plain(&checked, &source)
    } else {
        with_holes(&block, &checked, &source)
    };
    Ok(if warnings.is_empty() {
        term
    } else {
        quote!({ #warnings #term })
    })
}

/// What a term is rebuilt from at run time. The text is only for errors to show.
pub fn source_arguments(file: &str, line: usize, text: &str, expr: &Expr) -> TokenStream {
    // As bytes, since rustc refuses some characters in a string literal even if they came from a
    // file.
    let (text, tree) = (
        Literal::byte_string(text.as_bytes()),
        Literal::byte_string(&encode(expr)),
    );
    quote!(#file, #line, #text, #tree)
}

/// The term of a program without holes.
pub fn plain(checked: &Checked, source: &TokenStream) -> TokenStream {
    let r2ec = crate_path();
    let mirror = Mirrors::new(&r2ec).term(checked.ty().raw());
    quote!(#r2ec::__private::term::<#mirror>(#source, #r2ec::__private::vec![]))
}

/// A generic function takes the Rust values, so that its bounds check their types and decide open
/// ones.
fn with_holes(block: &ProgramBlock, checked: &Checked, source: &TokenStream) -> TokenStream {
    let r2ec = crate_path();
    let mut mirrors = Mirrors::new(&r2ec);
    let externals = &checked.erased().externals;
    let hole_types: Vec<Option<&Type>> = (0..block.holes.len())
        .map(|index| {
            let name = format!("#{index}");
            let external = externals.iter().find(|external| *external.name == name);
            external.map(|external| &external.ty)
        })
        .collect();
    let bounds = hole_types
        .iter()
        .map(|ty| ty.map_or_else(|| quote!(#r2ec::__private::Input), |ty| mirrors.bound(ty)));
    let bounds: Vec<TokenStream> = bounds.collect();
    // This spares the usual block from being checked again to learn what its numbers are.
    let holes = hole_types.iter().map(|ty| match ty.map(Type::kind) {
        Some(TypeKind::Base(Base::Int | Base::Float)) => quote!(number_hole),
        _ => quote!(hole),
    });
    let (mirror, params) = (mirrors.term(checked.ty().raw()), &mirrors.params);
    let name = |index| format_ident!("__r2ec_value_{index}", span = Span::mixed_site());
    let names: Vec<_> = (0..bounds.len()).map(name).collect();
    let types: Vec<_> = (0..bounds.len())
        .map(|index| format_ident!("V{index}"))
        .collect();
    let values = block.holes.iter().map(|hole| {
        let value = &hole.value;
        quote_spanned!(Span::call_site().located_at(value.span())=> &#value)
    });
    quote!({
        fn __r2ec_block<#(#params,)* #(#types: #bounds + ?::core::marker::Sized),*>(
            #(#names: &#types),*
        ) -> #r2ec::Term<#mirror> {
            #r2ec::__private::term(#source, #r2ec::__private::vec![#(#r2ec::__private::#holes(#names)),*])
        }
        __r2ec_block(#(#values),*)
    })
}
