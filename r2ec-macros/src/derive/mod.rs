//! `#[derive(Data)]` and `#[derive(Borrowed)]`

pub mod borrowed;

mod input;
mod output;

use proc_macro_crate::{FoundCrate, crate_name};
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::{DeriveInput, Field, Fields, Ident, parse_quote};

use crate::crate_path::crate_path;
use input::{Derive, Passed};

/// A variant, or the whole of a struct.
struct DerivedCase<'a> {
    path: TokenStream,
    name: String,
    fields: &'a Fields,
}

pub fn expand(input: TokenStream) -> syn::Result<TokenStream> {
    let mut input: DeriveInput = syn::parse2(input)?;
    if let Some(lifetime) = input.generics.lifetimes().next() {
        return Err(syn::Error::new_spanned(
            lifetime,
            "a `Data` type is copied, so it must own its fields; to lend them, derive `Borrowed`",
        ));
    }
    let r2ec = &crate_path();
    input
        .generics
        .type_params_mut()
        .for_each(|param| param.bounds.push(parse_quote!(#r2ec::__private::Field)));
    let (cases, ident) = (cases(&input, "Data")?, &input.ident);
    let (generics, arguments, conditions) = input.generics.split_for_impl();
    let read = output::read(r2ec, &cases);
    let params = input.generics.type_params();
    let impls = Passed {
        r2ec,
        derive: Derive::Data,
        input: &input,
        cases: &cases,
        params: params.map(|param| param.ident.clone()).collect(),
    }
    .impls();
    let unlisted = unlisted();
    Ok(quote! {
        #[automatically_derived]
        impl #generics #r2ec::Mirror for #ident #arguments #conditions {
            type Output = Self;
            const MIRROR: #r2ec::__private::RustShape = <Self as #r2ec::__private::Input>::SHAPE;
            #read
        }

        #[automatically_derived]
        impl #generics #r2ec::__private::HostParameter for #ident #arguments #conditions {
            type Passing = #r2ec::__private::ByValue<Self>;
        }

        #impls

        #[automatically_derived]
        #unlisted
        impl #generics #r2ec::Argument<#ident #arguments> for #ident #arguments #conditions {}

        #[automatically_derived]
        impl #generics #r2ec::Data for #ident #arguments #conditions {}
    })
}

fn cases<'a>(input: &'a DeriveInput, derive: &str) -> syn::Result<Vec<DerivedCase<'a>>> {
    let case = |path, ident: &Ident, fields| DerivedCase {
        path,
        name: ident.unraw().to_string(),
        fields,
    };
    match &input.data {
        syn::Data::Struct(data) => Ok(vec![case(quote!(Self), &input.ident, &data.fields)]),
        syn::Data::Enum(data) if !data.variants.is_empty() => {
            let variants = data
                .variants
                .iter()
                .map(|variant| (&variant.ident, &variant.fields));
            Ok(variants
                .map(|(ident, fields)| case(quote!(Self::#ident), ident, fields))
                .collect())
        }
        _ => Err(syn::Error::new_spanned(
            &input.ident,
            format!("`{derive}` needs a struct, or an enum with at least one variant"),
        )),
    }
}

/// Keeps r2ec's own derived types out of the lists in rustc's errors. Other crates cannot have the
/// attribute, since `#![no_implicit_prelude]` hides `diagnostic`.
fn unlisted() -> Option<TokenStream> {
    matches!(crate_name("r2ec"), Ok(FoundCrate::Itself))
        .then(|| quote!(#[diagnostic::do_not_recommend]))
}

/// A name that cannot be taken for one of the user's constants.
fn local(name: &str) -> Ident {
    format_ident!("__r2ec_{name}", span = Span::mixed_site())
}

fn as_field(r2ec: &TokenStream, Field { ty, .. }: &Field) -> TokenStream {
    quote!(<#ty as #r2ec::__private::Field>)
}
