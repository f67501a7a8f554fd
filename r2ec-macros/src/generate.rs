//! `generate! { pub fn name(x: i64) -> i64 { ...program... } }`
//!
//! The generator runs on the reference interpreter, and the code that it gives is emitted as a Rust
//! module. The user's function keeps its signature, and its body becomes that module and a call of
//! its entry.

mod program;
mod signature;
mod spelt;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use r2ec_core::internal::emit::{Module, rust_module};
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, LitInt, Signature, Visibility};

use self::program::Generator;

/// Steps of the reference interpreter, which macros usually run unoptimised: a few seconds' worth.
const DEFAULT_FUEL: u64 = 20_000_000;

/// A Rust function whose body is a generator.
struct GeneratorFunction {
    attrs: Vec<Attribute>,
    visibility: Visibility,
    signature: Signature,
    body: TokenStream,
    braces: Span,
    fuel: u64,
}

impl Parse for GeneratorFunction {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let (fuel, attrs): (Vec<_>, _) = input
            .call(Attribute::parse_outer)?
            .into_iter()
            .partition(|attr| attr.path().is_ident("fuel"));
        let fuel = fuel.last().map_or(Ok(DEFAULT_FUEL), |attr| {
            attr.parse_args::<LitInt>()?.base10_parse()
        })?;
        let (visibility, signature, body);
        (visibility, signature) = (input.parse()?, input.parse()?);
        let braces = syn::braced!(body in input).span.join();
        Ok(Self {
            attrs,
            visibility,
            signature,
            body: body.parse()?,
            braces,
            fuel,
        })
    }
}

pub fn expand(input: TokenStream) -> syn::Result<TokenStream> {
    let all = |input: ParseStream<'_>| {
        std::iter::from_fn(|| (!input.is_empty()).then(|| input.parse())).collect()
    };
    let functions: Vec<GeneratorFunction> = syn::parse::Parser::parse2(all, input)?;
    Ok(functions
        .iter()
        .map(|function| {
            function
                .expand()
                .unwrap_or_else(|error| function.refused(error))
        })
        .collect())
}

impl GeneratorFunction {
    fn expand(&self) -> syn::Result<TokenStream> {
        let program = Generator::read(self.body.clone(), self.braces)?;
        let (code, ty) = program.generate(self.fuel)?;
        let (ty, mismatch) = signature::specialise(&ty, &self.signature);
        let name = self.signature.ident.to_string();
        let results = signature::result_form(&self.signature);
        let module =
            rust_module(&code, &ty, &name, results).map_err(|error| program.refuse(&error))?;
        if let Some(mismatch) = mismatch {
            return Err(mismatch.explain(&module.signature(&name)));
        }
        let (signature, args) = signature::arguments(&self.signature, &module)?;
        self.assemble(&module, &signature, &args, &program.remarks())
    }

    fn assemble(
        &self,
        module: &Module,
        signature: &Signature,
        args: &[TokenStream],
        remarks: &TokenStream,
    ) -> syn::Result<TokenStream> {
        let Self {
            attrs, visibility, ..
        } = self;
        let items: TokenStream = module.items.parse()?;
        let mut path = if module.is_public {
            signature.ident.clone()
        } else {
            format_ident!("__r2ec_generated")
        };
        path.set_span(Span::call_site());
        // rustc's own lints already skip what another crate's macro writes, and allowing one that
        // the user's crate forbids is an error. So only Clippy's are allowed.
        let lints =
            quote!(#[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]);
        let (beside, inside) = if module.is_public {
            let conditions = attrs.iter().filter(|attr| attr.path().is_ident("cfg"));
            let head = quote!(#(#conditions)* #[doc = "The types of the function of the same name."] #lints);
            (quote!(#head #visibility mod #path { #items }), None)
        } else {
            (
                TokenStream::new(),
                Some(quote!(#lints mod #path { #items })),
            )
        };
        // An external is looked up where the user wrote the function.
        let externals = module
            .externals
            .iter()
            .map(|name| syn::parse_str::<syn::Ident>(name));
        let mut externals = externals.collect::<syn::Result<Vec<_>>>()?;
        externals
            .iter_mut()
            .for_each(|external| external.set_span(signature.ident.span()));
        let (entry, at) = (
            format_ident!("{}", module.entry),
            signature::result_span(signature),
        );
        let mut call = quote_spanned!(at=> #path::#entry(#(#args,)* #(#externals),*));
        if args.is_empty() && module.takes_nothing() {
            call = quote_spanned!(at=> #path::#entry(() #(, #externals)*));
        }
        Ok(quote!(#(#attrs)* #visibility #signature { #remarks #inside #call } #beside))
    }

    /// The expansion of a function that was refused. It still defines the function, so that its
    /// callers give no more errors, unless the signature names types from the module that was not
    /// generated.
    fn refused(&self, error: syn::Error) -> TokenStream {
        let (
            Self {
                attrs,
                visibility,
                signature,
                ..
            },
            error,
        ) = (self, error.into_compile_error());
        let own_module = format!("{} ::", signature.ident);
        if signature
            .to_token_stream()
            .to_string()
            .contains(&own_module)
        {
            return error;
        }
        quote!(#(#attrs)* #[allow(unused_variables)] #visibility #signature { #error ::core::unreachable!() })
    }
}
