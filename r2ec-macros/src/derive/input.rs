//! How a derived type is passed to a program.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use r2ec_core::internal::mirror::name_key;
use syn::ext::IdentExt;
use syn::{DeriveInput, Generics, Ident, Member, parse_quote};

use super::{DerivedCase, as_field, local};

pub(super) fn datum(r2ec: &TokenStream, cases: &[DerivedCase<'_>]) -> TokenStream {
    let arms = cases.iter().enumerate().map(|(index, DerivedCase { path, fields, .. })| {
        let members: Vec<Member> = fields.members().collect();
        let values: Vec<Ident> = (0..fields.len()).map(|index| local(&index.to_string())).collect();
        let types = fields.iter().map(|field| as_field(r2ec, field));
        quote!(#path { #(#members: #values),* } => #r2ec::__private::case(#index, [#(#types::give(#values)?),*]))
    });
    quote! {
        fn datum(&self) -> ::core::result::Result<#r2ec::__private::Datum<'_>, #r2ec::Error> {
            ::core::result::Result::Ok(match self { #(#arms),* })
        }
    }
}

/// Lets the type be passed where a `stage!` block has a declared type of its name. The name is a
/// bound, and not part of the impl's head, so that rustc words a wrong one as `IsNameOf` says.
pub(super) fn declared_argument(r2ec: &TokenStream, input: &DeriveInput) -> TokenStream {
    let mirrors = (0..input.generics.type_params().count().max(1))
        .map(|index| format_ident!("__R2ecMirror{index}"));
    let mirrors: Vec<Ident> = mirrors.collect();
    let mut extended: Generics = input.generics.clone();
    for (param, mirror) in extended.type_params_mut().zip(&mirrors) {
        param.bounds.push(parse_quote!(#r2ec::Argument<#mirror>));
    }
    // A type without parameters may stand for an instance of one that has some.
    let mirrored = if extended.type_params().next().is_none() {
        quote!(#(#mirrors)*)
    } else {
        quote!((#(#mirrors,)*))
    };
    extended.params.extend(
        mirrors
            .iter()
            .map(|mirror| -> syn::GenericParam { parse_quote!(#mirror) }),
    );
    let (ident, key) = (
        &input.ident,
        Literal::u32_unsuffixed(name_key(&input.ident.unraw().to_string())),
    );
    extended
        .params
        .push(parse_quote!(const __R2EC_NAME: ::core::primitive::u32));
    extended
        .make_where_clause()
        .predicates
        .push(parse_quote!(#r2ec::Declared<__R2EC_NAME>: #r2ec::__private::IsNameOf<Self>));
    let (generics, arguments, conditions) = input.generics.split_for_impl();
    let (all_generics, _, all_conditions) = extended.split_for_impl();
    quote! {
        #[automatically_derived]
        impl #generics #r2ec::__private::IsNameOf<#ident #arguments> for #r2ec::Declared<#key> #conditions {}

        #[automatically_derived]
        impl #all_generics #r2ec::Argument<#r2ec::Declared<__R2EC_NAME, #mirrored>> for #ident #arguments #all_conditions {}
    }
}
