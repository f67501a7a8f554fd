//! Shows r2ec's diagnostics as rustc's, at the user's own tokens.
//!
//! A macro on stable Rust can only raise plain errors, so each label after the first is an error of
//! its own.

use std::fmt::Write;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use r2ec_core::{Diagnostic, Error, Label};

use crate::block::ProgramBlock;

/// One compile error for each label of `error`, whose spans are in `block`.
pub fn errors(block: &ProgramBlock, error: &Error) -> syn::Error {
    let mut all = error.diagnostics().iter().flat_map(|diagnostic| {
        let main = at(
            tokens_of(block, diagnostic.labels().first()),
            &headline(diagnostic),
        );
        let others = diagnostic
            .labels()
            .iter()
            .skip(1)
            .filter(|label| !label.message().is_empty());
        let others = others.map(|label| {
            at(
                tokens_of(block, Some(label)),
                &format!("note: {}", label.message()),
            )
        });
        std::iter::once(main).chain(others)
    });
    let mut first = all
        .next()
        .unwrap_or_else(|| syn::Error::new(Span::call_site(), error));
    first.extend(all);
    first
}

/// Statements or items that make rustc warn of each of these.
pub fn warnings(block: &ProgramBlock, warnings: &[Diagnostic]) -> TokenStream {
    let each = |found: &Diagnostic| {
        warning(
            found,
            tokens_of(block, found.labels().first()).0,
            &headline(found),
        )
    };
    warnings.iter().map(each).collect()
}

/// Using something deprecated is the only way for a macro to warn on stable Rust.
pub fn warning(diagnostic: &Diagnostic, span: Span, text: &str) -> TokenStream {
    let name = diagnostic.code().as_str().replace('-', "_").to_uppercase();
    let (definition, usage) = (
        Ident::new(&name, Span::call_site()),
        Ident::new(&name, span),
    );
    quote! {
        const _: () = {
            #[deprecated(note = #text)]
            const #definition: () = ();
            #usage
        };
    }
}

/// The errors as one expression, of a type that causes no more.
pub fn as_expression(error: syn::Error) -> TokenStream {
    let errors = error.into_compile_error();
    quote!({ #errors })
}

fn headline(diagnostic: &Diagnostic) -> String {
    let mut text = format!("[{}] {}", diagnostic.code(), diagnostic.message());
    let remark = diagnostic
        .labels()
        .first()
        .map(Label::message)
        .filter(|remark| !remark.is_empty());
    let hints = diagnostic
        .hints()
        .iter()
        .map(|hint| ("help", hint.as_str()));
    for (kind, line) in remark
        .map(|remark| ("note", remark))
        .into_iter()
        .chain(hints)
    {
        let _ = write!(text, "\n{kind}: {line}");
    }
    text
}

fn tokens_of(block: &ProgramBlock, label: Option<&Label>) -> (Span, Span) {
    let span = label.map(Label::span).filter(|span| span.file().is_some());
    span.map_or((Span::call_site(), Span::call_site()), |span| {
        block.tokens_at(&span.range())
    })
}

/// Spans cannot be joined on stable Rust, but `syn` underlines from the first token it is given to
/// the last.
fn at((first, last): (Span, Span), message: &str) -> syn::Error {
    let (first, last) = (quote_spanned!(first=> _), quote_spanned!(last=> _));
    syn::Error::new_spanned(quote!(#first #last), message)
}
