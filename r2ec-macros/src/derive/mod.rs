//! `#[derive(Data)]`
//!
//! The impls have no `#[diagnostic::do_not_recommend]`, since `#![no_implicit_prelude]` hides
//! `diagnostic`.

mod input;
mod output;

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::{DeriveInput, Field, Fields, Ident, parse_quote};

use crate::crate_path::crate_path;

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
            "a `Data` type is copied, so it must own its fields",
        ));
    }
    let r2ec = &crate_path();
    input
        .generics
        .type_params_mut()
        .for_each(|param| param.bounds.push(parse_quote!(#r2ec::Data)));
    let (cases, ident) = (cases(&input)?, &input.ident);
    let (generics, arguments, conditions) = input.generics.split_for_impl();
    let (shape, from_datum, datum) = (
        shape(r2ec, &input, &cases),
        output::from_datum(r2ec, &cases),
        input::datum(r2ec, &cases),
    );
    let declared = input::declared_argument(r2ec, &input);
    Ok(quote! {
        #[automatically_derived]
        impl #generics #r2ec::Mirror for #ident #arguments #conditions {
            type Output = Self;
            const MIRROR: #r2ec::__private::RustShape = #shape;
            #from_datum
        }

        #[automatically_derived]
        impl #generics #r2ec::__private::Input for #ident #arguments #conditions {
            type Natural = Self;
            const SHAPE: #r2ec::__private::RustShape = <Self as #r2ec::Mirror>::MIRROR;
            #datum
        }

        #[automatically_derived]
        impl #generics #r2ec::Argument<#ident #arguments> for #ident #arguments #conditions {}

        #declared

        #[automatically_derived]
        impl #generics #r2ec::Data for #ident #arguments #conditions {}
    })
}

fn cases(input: &DeriveInput) -> syn::Result<Vec<DerivedCase<'_>>> {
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
            "`Data` needs a struct, or an enum with at least one variant",
        )),
    }
}

/// A name that cannot be taken for one of the user's constants.
fn local(name: &str) -> Ident {
    format_ident!("__r2ec_{name}", span = Span::mixed_site())
}

fn as_field(r2ec: &TokenStream, Field { ty, .. }: &Field) -> TokenStream {
    quote!(<#ty as #r2ec::__private::Field>)
}

fn shape(r2ec: &TokenStream, input: &DeriveInput, cases: &[DerivedCase<'_>]) -> TokenStream {
    let name = input.ident.unraw().to_string();
    let params = input.generics.type_params().map(|param| &param.ident);
    let is_record =
        matches!(&input.data, syn::Data::Struct(data) if matches!(data.fields, Fields::Named(_)));
    let cases = cases.iter().map(|DerivedCase { name, fields, .. }| {
        let fields = fields.iter().map(|field| {
            let label = field
                .ident
                .as_ref()
                .map_or_else(String::new, |ident| ident.unraw().to_string());
            let field = as_field(r2ec, field);
            quote!((#label, #field::FIELD))
        });
        quote!((#name, #r2ec::__private::vec![#(#fields),*]))
    });
    quote! {
        #r2ec::__private::RustShape::Derived(&#r2ec::__private::Derived {
            name: #name,
            id: ::core::any::TypeId::of::<Self>(),
            arguments: &[#(<#params as #r2ec::Mirror>::MIRROR),*],
            is_record: #is_record,
            cases: || #r2ec::__private::vec![#(#cases),*],
        })
    }
}
