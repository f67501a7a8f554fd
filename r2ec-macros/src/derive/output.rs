//! How a derived type is made from a program's value.

use proc_macro2::TokenStream;
use quote::quote;

use super::{DerivedCase, as_field, local};

/// The items of `Mirror` that copy a value out.
///
/// `read` keeps the promise of `Readable`: it calls only its source, by paths that the user's items
/// cannot hide, and a field's `Drop` can run only after an error.
pub(super) fn read(r2ec: &TokenStream, cases: &[DerivedCase<'_>]) -> TokenStream {
    let (source, part, rest) = (local("source"), local("part"), local("fields"));
    let (private, option) = (quote!(#r2ec::__private), quote!(::core::option::Option));
    let as_source = quote!(<__R2ecSource as #private::Source>);
    let arms = cases.iter().enumerate().map(|(index, case)| {
        let DerivedCase { path, fields, .. } = case;
        let members = fields.members();
        let values = fields.iter().enumerate().map(|(index, field)| {
            let field = as_field(r2ec, field);
            quote!(#field::take(#source, &mut #rest, ::core::convert::From::from(#index))?)
        });
        let binding = if fields.is_empty() {
            quote!(_)
        } else {
            quote!(mut #rest)
        };
        quote!(#option::Some((#index, #binding)) => ::core::result::Result::Ok(#path { #(#members: #values),* }))
    });
    quote! {
        const READABLE: #option<#private::Readable<Self>> = unsafe { #private::Readable::promised() };

        #[inline(always)]
        fn read<__R2ecSource: #private::Source>(
            #source: &mut __R2ecSource,
            #part: #private::Part<#as_source::Value>,
        ) -> ::core::result::Result<Self, #r2ec::Error> {
            match #as_source::case(#source, #part) {
                #(#arms,)*
                _ => ::core::result::Result::Err(#private::malformed::<Self>()),
            }
        }
    }
}
