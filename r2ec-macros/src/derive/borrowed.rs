//! `#[derive(Borrowed)]`

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Attribute, DeriveInput, GenericParam, Ident, parse_quote};

use super::input::{Derive, Passed, visible};
use super::{cases, unlisted};
use crate::crate_path::crate_path;

pub fn expand(input: TokenStream) -> syn::Result<TokenStream> {
    let mut input: DeriveInput = syn::parse2(input)?;
    let r2ec = &crate_path();
    check_attributes(&input)?;
    let params = visible_params(&input)?;
    for param in input.generics.type_params_mut() {
        if params.contains(&param.ident) {
            param.bounds.push(parse_quote!(#r2ec::__private::Input));
        }
    }
    let impls = Passed {
        r2ec,
        derive: Derive::Borrowed,
        input: &input,
        cases: &cases(&input, "Borrowed")?,
        params,
    }
    .impls();

    // The mirror is the type itself, with each lifetime `'static`.
    let ident = &input.ident;
    let mirror_arguments = input.generics.params.iter().map(|param| match param {
        GenericParam::Lifetime(_) => quote!('static),
        GenericParam::Type(param) => param.ident.to_token_stream(),
        GenericParam::Const(param) => param.ident.to_token_stream(),
    });
    let (generics, arguments, conditions) = input.generics.split_for_impl();
    let mut lasting = input.generics.clone();
    let predicates = &mut lasting.make_where_clause().predicates;
    predicates.push(parse_quote!(Self: 'static));
    let lasting = &lasting.where_clause;
    let unlisted = unlisted();
    Ok(quote! {
        #impls

        #[automatically_derived]
        impl #generics #r2ec::Mirror for #ident #arguments #lasting {
            type Output = #r2ec::Value;
            const MIRROR: #r2ec::__private::RustShape = <Self as #r2ec::__private::Input>::SHAPE;

            fn from_value(__r2ec_value: #r2ec::Value) -> ::core::result::Result<#r2ec::Value, #r2ec::Error> {
                ::core::result::Result::Ok(__r2ec_value)
            }
        }

        #[automatically_derived]
        #unlisted
        impl #generics #r2ec::Argument<#ident<#(#mirror_arguments),*>> for #ident #arguments #conditions {}
    })
}

/// Refuses any `#[r2ec(..)]` but `#[r2ec(skip)]` on a field.
fn check_attributes(input: &DeriveInput) -> syn::Result<()> {
    const MESSAGE: &str = "the only attribute is `#[r2ec(skip)]`, which goes on a field";
    let is_ours = |attribute: &&Attribute| attribute.path().is_ident("r2ec");
    let mut elsewhere: Vec<&Attribute> = input.attrs.iter().collect();
    if let syn::Data::Enum(data) = &input.data {
        elsewhere.extend(data.variants.iter().flat_map(|variant| &variant.attrs));
    }
    let cases = cases(input, "Borrowed")?;
    let on_fields = cases.iter().flat_map(|case| case.fields);
    let unknown = on_fields
        .flat_map(|field| &field.attrs)
        .filter(|attribute| {
            !attribute
                .parse_args()
                .is_ok_and(|word: Ident| word == "skip")
        });
    match elsewhere.into_iter().chain(unknown).find(is_ours) {
        Some(attribute) => Err(syn::Error::new_spanned(attribute, MESSAGE)),
        None => Ok(()),
    }
}

/// The type parameters that are not only in skipped fields.
fn visible_params(input: &DeriveInput) -> syn::Result<Vec<Ident>> {
    fn mentions(tokens: TokenStream, name: &Ident) -> bool {
        tokens.into_iter().any(|token| match token {
            TokenTree::Ident(ident) => ident == *name,
            TokenTree::Group(group) => mentions(group.stream(), name),
            TokenTree::Punct(_) | TokenTree::Literal(_) => false,
        })
    }
    let cases = cases(input, "Borrowed")?;
    let fields = cases.iter().flat_map(|case| visible(case.fields));
    let types: TokenStream = fields
        .map(|(_, field)| field.ty.to_token_stream())
        .collect();
    let params = input.generics.type_params().map(|param| &param.ident);
    Ok(params
        .filter(|param| mentions(types.clone(), param))
        .cloned()
        .collect())
}
