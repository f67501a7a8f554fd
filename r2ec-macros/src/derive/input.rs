//! How a derived type is passed to a program. `Data` and `Borrowed` share all of it.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use r2ec_core::internal::mirror::name_key;
use syn::ext::IdentExt;
use syn::{DeriveInput, Field, Fields, Generics, Ident, Member, parse_quote};

use super::{DerivedCase, local, unlisted};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Derive {
    Data,
    Borrowed,
}

/// A type that is being made an argument.
pub(super) struct Passed<'a> {
    pub r2ec: &'a TokenStream,
    pub derive: Derive,
    /// Its type parameters already have their bounds.
    pub input: &'a DeriveInput,
    pub cases: &'a [DerivedCase<'a>],
    /// The type parameters that programs see.
    pub params: Vec<Ident>,
}

/// The fields that programs see.
pub(super) fn visible(fields: &Fields) -> impl Iterator<Item = (Member, &Field)> {
    // `skip` is all that the attribute can say.
    let is_skipped = |field: &Field| field.attrs.iter().any(|own| own.path().is_ident("r2ec"));
    fields
        .members()
        .zip(fields)
        .filter(move |(_, field)| !is_skipped(field))
}

impl Passed<'_> {
    /// The `FieldInput` of a field.
    fn field(&self, Field { ty, .. }: &Field) -> TokenStream {
        let r2ec = self.r2ec;
        match self.derive {
            Derive::Data => quote!(<#ty as #r2ec::__private::Field>::FIELD),
            Derive::Borrowed => quote!(<#ty as #r2ec::__private::BorrowedField>::FIELD),
        }
    }

    /// `Input`, and each way to be an `Argument` but that for the type's own mirror.
    pub(super) fn impls(&self) -> TokenStream {
        let (r2ec, ident) = (self.r2ec, &self.input.ident);
        let (generics, arguments, conditions) = self.input.generics.split_for_impl();
        let natural = match self.derive {
            Derive::Data => quote!(Self),
            Derive::Borrowed => quote!(#r2ec::Dynamic),
        };
        let (shape, layout) = (self.shape(), self.layout());
        let (datum, lend) = (self.datum(quote!(datum)), self.datum(quote!(lend)));
        let result = quote!(::core::result::Result<#r2ec::__private::Datum<'_>, #r2ec::Error>);
        let unlisted = unlisted();
        let (declared, mutable) = (self.declared_argument(), self.mut_argument());
        quote! {
            #[automatically_derived]
            #unlisted
            impl #generics #r2ec::__private::Input for #ident #arguments #conditions {
                type Natural = #natural;
                const SHAPE: #r2ec::__private::RustShape = #shape;

                fn datum(&self) -> #result { #datum }

                fn lend(&mut self) -> #result { #lend }

                fn layout() -> #r2ec::__private::Layout<Self> { #layout }
            }

            #declared
            #mutable
        }
    }

    fn shape(&self) -> TokenStream {
        let (r2ec, params) = (self.r2ec, &self.params);
        let name = self.input.ident.unraw().to_string();
        let is_data = self.derive == Derive::Data;
        let is_record = matches!(
            &self.input.data,
            syn::Data::Struct(data) if matches!(data.fields, Fields::Named(_))
        );
        let cases = self.cases.iter().map(|DerivedCase { name, fields, .. }| {
            let fields = visible(fields).map(|(_, field)| {
                let label = field
                    .ident
                    .as_ref()
                    .map_or_else(String::new, |ident| ident.unraw().to_string());
                let field = self.field(field);
                quote!((#label, #field.shape()))
            });
            quote!((#name, #r2ec::__private::vec![#(#fields),*]))
        });
        quote! {
            #r2ec::__private::RustShape::Derived(&#r2ec::__private::Derived {
                name: #name,
                id: #r2ec::__private::ConstTypeId::of::<Self>(),
                is_data: #is_data,
                arguments: &[#(<#params as #r2ec::__private::Input>::SHAPE),*],
                is_record: #is_record,
                cases: || #r2ec::__private::vec![#(#cases),*],
            })
        }
    }

    /// The body of `datum` or of `lend`. It takes a reference to each field, so rustc refuses a
    /// `#[repr(packed)]` type with one that is not aligned, which the layout relies on.
    fn datum(&self, method: TokenStream) -> TokenStream {
        let r2ec = self.r2ec;
        let arms = self.cases.iter().enumerate().map(|(index, case)| {
            let (members, types): (Vec<_>, Vec<_>) = visible(case.fields)
                .map(|(member, field)| (member, self.field(field)))
                .unzip();
            let values: Vec<Ident> = (0..members.len())
                .map(|index| local(&index.to_string()))
                .collect();
            let path = &case.path;
            quote! {
                #path { #(#members: #values,)* .. } =>
                    #r2ec::__private::case(#index, [#(#types.#method(#values)?),*])
            }
        });
        quote!(::core::result::Result::Ok(match self { #(#arms),* }))
    }

    /// The body of `layout`. Its `unsafe` is sound because rustc supplies each offset and address,
    /// and checks the type of the field there. None of the user's types is written inside it.
    fn layout(&self) -> TokenStream {
        let r2ec = self.r2ec;
        let (value, found, parts) = (local("value"), local("field"), local("parts"));
        if let syn::Data::Struct(data) = &self.input.data {
            let fields = visible(&data.fields).map(|(member, field)| {
                let field = self.field(field);
                quote! {
                    #field.in_struct::<Self>(
                        ::core::mem::offset_of!(Self, #member),
                        |#value| &raw const #value.#member,
                    )
                }
            });
            return quote! {
                let #parts = #r2ec::__private::vec![#(#fields),*];
                unsafe { #r2ec::__private::Layout::fields(#parts) }
            };
        }
        let cases = self.cases.iter().map(|DerivedCase { path, fields, .. }| {
            let fields = visible(fields).map(|(member, field)| {
                let field = self.field(field);
                quote! {
                    #field.in_variant(#[inline(always)] |#value: &Self| match #value {
                        #path { #member: #found, .. } => &raw const *#found,
                        _ => ::core::ptr::null(),
                    })
                }
            });
            quote!(#r2ec::__private::vec![#(#fields),*])
        });
        let (paths, indices) = (
            self.cases.iter().map(|case| &case.path),
            0..self.cases.len(),
        );
        quote! {
            let #parts = #r2ec::__private::vec![#(#cases),*];
            unsafe {
                #r2ec::__private::Layout::cases(
                    #[inline(always)] |#value: &Self| match #value { #(#paths { .. } => #indices),* },
                    #parts,
                )
            }
        }
    }

    /// Lets the type be passed where a `stage!` block has a declared type of its name. The name is
    /// a bound, and not part of the impl's head, so that rustc words a wrong one as `IsNameOf` says.
    fn declared_argument(&self) -> TokenStream {
        let (r2ec, ident) = (self.r2ec, &self.input.ident);
        let mirrors: Vec<Ident> = (0..self.params.len().max(1))
            .map(|index| format_ident!("__R2ecMirror{index}"))
            .collect();
        // A type without parameters may stand for an instance of one that has some.
        let mirrored = if self.params.is_empty() {
            quote!(#(#mirrors)*)
        } else {
            quote!((#(#mirrors,)*))
        };
        let mut extended: Generics = self.input.generics.clone();
        for mirror in &mirrors {
            extended.params.push(parse_quote!(#mirror));
        }
        extended
            .params
            .push(parse_quote!(const __R2EC_NAME: ::core::primitive::u32));
        let predicates = &mut extended.make_where_clause().predicates;
        for (param, mirror) in self.params.iter().zip(&mirrors) {
            predicates.push(parse_quote!(#param: #r2ec::Argument<#mirror>));
        }
        predicates
            .push(parse_quote!(#r2ec::Declared<__R2EC_NAME>: #r2ec::__private::IsNameOf<Self>));
        let unlisted = unlisted();
        let key = Literal::u32_unsuffixed(name_key(&ident.unraw().to_string()));
        let (generics, arguments, conditions) = self.input.generics.split_for_impl();
        let (all_generics, _, all_conditions) = extended.split_for_impl();
        quote! {
            #[automatically_derived]
            #unlisted
            impl #generics #r2ec::__private::IsNameOf<#ident #arguments> for #r2ec::Declared<#key> #conditions {}

            #[automatically_derived]
            #unlisted
            impl #all_generics #r2ec::Argument<#r2ec::Declared<__R2EC_NAME, #mirrored>> for #ident #arguments #all_conditions {}
        }
    }

    /// Lets a `&mut` to the type be passed wherever the type can.
    fn mut_argument(&self) -> TokenStream {
        let (r2ec, ident) = (self.r2ec, &self.input.ident);
        let mut extended: Generics = self.input.generics.clone();
        extended.params.push(parse_quote!(__R2ecMirror));
        extended
            .make_where_clause()
            .predicates
            .push(parse_quote!(Self: #r2ec::Argument<__R2ecMirror>));
        let (_, arguments, _) = self.input.generics.split_for_impl();
        let (generics, _, conditions) = extended.split_for_impl();
        quote! {
            #[automatically_derived]
            impl #generics #r2ec::__private::MutArgument<__R2ecMirror> for #ident #arguments #conditions {}
        }
    }
}
