//! How a derived type is made from a program's value.

use proc_macro2::TokenStream;
use quote::quote;

use super::{DerivedCase, as_field, local};

pub(super) fn from_datum(r2ec: &TokenStream, cases: &[DerivedCase<'_>]) -> TokenStream {
    let (datum, rest) = (local("datum"), local("fields"));
    let arms = cases.iter().enumerate().map(|(index, DerivedCase { path, fields, .. })| {
        let (members, types) = (fields.members(), fields.iter().map(|field| as_field(r2ec, field)));
        let binding = if fields.is_empty() { quote!(_) } else { quote!(mut #rest) };
        quote!((#index, #binding) => ::core::result::Result::Ok(#path { #(#members: #types::take(&mut #rest)?),* }))
    });
    quote! {
        fn from_datum(#datum: #r2ec::__private::Datum<'_>) -> ::core::result::Result<Self, #r2ec::Error> {
            match #r2ec::__private::open::<Self>(#datum)? {
                #(#arms,)*
                _ => ::core::result::Result::Err(#r2ec::__private::malformed::<Self>()),
            }
        }
    }
}
