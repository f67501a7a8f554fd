//! Matches the user's signature with the type of the generated code.
//!
//! A macro sees only the spelling of a type. What is spelled like a standard type is checked here,
//! for a clear error; anything else, such as an alias, is left to rustc.

use std::collections::HashMap;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote_spanned};
use r2ec_core::internal::emit::{Module, Passing, ResultForm};
use r2ec_core::internal::library;
use r2ec_core::internal::literal::IntKind;
use r2ec_core::internal::types::{Base, Decl, Type, TypeKind, TypeVar, display};
use syn::spanned::Spanned;
use syn::{FnArg, Pat, ReturnType, Signature, parse_quote_spanned};

use super::spelt::SpeltType;

/// Where the signature is wrong, and how.
pub struct SignatureMismatch(TokenStream, String);

impl SignatureMismatch {
    pub fn explain(self, natural: &str) -> syn::Error {
        let Self(tokens, message) = self;
        syn::Error::new_spanned(
            tokens,
            format!("[type-mismatch] {message}\nhelp: the generated code is `{natural}`"),
        )
    }
}

/// What the signature has said of each type variable.
#[derive(Default)]
struct SignatureMatcher(HashMap<TypeVar, Type>);

fn arrows(mut ty: &Type) -> (Vec<&Type>, &Type) {
    let mut params = Vec::new();
    while let TypeKind::Fun(param, result) = ty.kind() {
        params.push(param);
        ty = result;
    }
    (params, ty)
}

impl SignatureMatcher {
    /// A parameter may be borrowed, and so may the elements of a slice.
    fn parameter(&mut self, ty: &Type, rust: &SpeltType) -> bool {
        let ty = self.apply(ty);
        match (ty.kind(), rust.pointee()) {
            (TypeKind::Ref(content), rust) => self.owned(content, rust),
            (TypeKind::Fun(..), SpeltType::Function(params, result)) => {
                let (wanted, gives) = arrows(&ty);
                wanted.len() == params.len()
                    && wanted
                        .iter()
                        .zip(params)
                        .all(|(ty, rust)| self.parameter(ty, rust))
                    && self.owned(gives, result)
            }
            (_, SpeltType::Sequence(element)) => self.sequence(&ty, element.pointee()),
            (_, rust) => self.owned(&ty, rust),
        }
    }

    fn sequence(&mut self, ty: &Type, rust: &SpeltType) -> bool {
        match ty.kind() {
            TypeKind::Array(element) => self.owned(element, rust),
            TypeKind::Declared(decl, args, _) if [Decl::list(), Decl::iarray()].contains(decl) => {
                self.owned(&args[0], rust)
            }
            TypeKind::Base(Base::Bytes) => self.owned(&Type::base(Base::Char), rust),
            TypeKind::Base(Base::Packed(kind)) => {
                matches!(rust, SpeltType::Unknown) || rust.packed() == Some(*kind)
            }
            TypeKind::Var(var) => {
                self.0.extend(rust.array_type().map(|ty| (*var, ty)));
                !matches!(rust, SpeltType::Foreign)
            }
            _ => false,
        }
    }

    fn owned(&mut self, ty: &Type, rust: &SpeltType) -> bool {
        let ty = self.apply(ty);
        match (ty.kind(), rust) {
            (_, SpeltType::Unknown) => true,
            (_, SpeltType::Reference(_) | SpeltType::Narrow(_) | SpeltType::Foreign) => false,
            (_, SpeltType::Sequence(element)) => self.sequence(&ty, element),
            (TypeKind::Var(var), _) => {
                self.0.extend(rust.to_type().map(|ty| (*var, ty)));
                true
            }
            (TypeKind::Base(Base::Sized(IntKind::Int64)), SpeltType::Base(Base::Int)) => true,
            (TypeKind::Base(base), SpeltType::Base(given)) => base == given,
            (TypeKind::Declared(decl, args, _), SpeltType::Option(content)) => {
                *decl == Decl::option() && self.owned(&args[0], content)
            }
            (TypeKind::Declared(decl, args, _), SpeltType::Result(sides)) => {
                *decl == library::result()
                    && args
                        .iter()
                        .zip(&**sides)
                        .all(|(ty, rust)| self.owned(ty, rust))
            }
            (TypeKind::Tuple(parts), SpeltType::Tuple(given)) => {
                parts.len() == given.len()
                    && parts
                        .iter()
                        .zip(given)
                        .all(|(ty, rust)| self.owned(ty, rust))
            }
            _ => false,
        }
    }

    fn apply(&self, ty: &Type) -> Type {
        ty.substitute(&|var| self.0.get(&var).cloned())
    }

    fn shown(&self, ty: &Type) -> String {
        display(&self.apply(ty), &Default::default())
    }

    fn signature(&mut self, ty: &Type, signature: &Signature) -> Result<(), SignatureMismatch> {
        let (mut params, result) = arrows(ty);
        if signature.inputs.is_empty()
            && params.len() == 1
            && self.owned(params[0], &SpeltType::Base(Base::Unit))
        {
            params.clear();
        }
        if params.len() != signature.inputs.len() {
            let (wanted, given, shown) = (params.len(), signature.inputs.len(), self.shown(ty));
            let plural = if wanted == 1 { "" } else { "s" };
            let message = format!(
                "code of type `{shown}` takes {wanted} parameter{plural}, but this function has {given}"
            );
            return Err(SignatureMismatch(signature.to_token_stream(), message));
        }
        for (ty, input) in params.into_iter().zip(&signature.inputs) {
            let FnArg::Typed(input) = input else {
                return Err(SignatureMismatch(
                    input.to_token_stream(),
                    "generated code cannot take `self`".into(),
                ));
            };
            if !self.parameter(ty, &SpeltType::of(&input.ty)) {
                return Err(SignatureMismatch(
                    input.ty.to_token_stream(),
                    format!("the code takes `{}` here", self.shown(ty)),
                ));
            }
        }
        if self.owned(result, &SpeltType::of_result(&signature.output)) {
            return Ok(());
        }
        let tokens = match &signature.output {
            ReturnType::Default => signature.to_token_stream(),
            ReturnType::Type(_, ty) => ty.to_token_stream(),
        };
        Err(SignatureMismatch(
            tokens,
            format!("the code returns `{}`", self.shown(result)),
        ))
    }
}

/// `ty` with the types that `signature` chooses for its variables, and where the two first
/// disagree.
pub fn specialise(ty: &Type, signature: &Signature) -> (Type, Option<SignatureMismatch>) {
    let mut matcher = SignatureMatcher::default();
    let mismatch = matcher.signature(ty, signature).err();
    (matcher.apply(ty), mismatch)
}

/// Rust's own `Result` stands for `result` if the signature spells it anywhere.
pub fn result_form(signature: &Signature) -> ResultForm {
    let is_spelt = |input: &FnArg| matches!(input, FnArg::Typed(input) if SpeltType::of(&input.ty).has_result());
    if signature.inputs.iter().any(is_spelt) || SpeltType::of_result(&signature.output).has_result()
    {
        ResultForm::Standard
    } else {
        ResultForm::Declared
    }
}

pub fn result_span(signature: &Signature) -> Span {
    let at = if let ReturnType::Type(_, ty) = &signature.output {
        ty.span()
    } else {
        signature.ident.span()
    };
    Span::call_site().located_at(at)
}

/// Whether the type is a reference, and if so whether it is `&mut`.
fn borrow(ty: &syn::Type) -> Option<bool> {
    match ty {
        syn::Type::Group(group) => borrow(&group.elem),
        syn::Type::Reference(reference) => Some(reference.mutability.is_some()),
        _ => None,
    }
}

/// The signature with a name for each parameter, and those as the module's entry takes them.
pub fn arguments(
    signature: &Signature,
    module: &Module,
) -> syn::Result<(Signature, Vec<TokenStream>)> {
    let (name, mut signature, mut args) =
        (signature.ident.to_string(), signature.clone(), Vec::new());
    for (input, parameter) in signature.inputs.iter_mut().zip(&module.parameters) {
        let FnArg::Typed(input) = input else { continue };
        let at = Span::call_site().located_at(input.ty.span());
        let (own, is_mut) = match &*input.pat {
            Pat::Ident(pattern) => (pattern.ident.clone(), pattern.mutability.is_some()),
            _ => {
                let own = format_ident!("{}", parameter.name, span = Span::mixed_site());
                *input.pat = parse_quote_spanned!(at=> #own);
                (own, false)
            }
        };
        let refuse = |message: &str| {
            SignatureMismatch(input.ty.to_token_stream(), message.into())
                .explain(&module.signature(&name))
        };
        let is_known = !matches!(SpeltType::of(&input.ty), SpeltType::Unknown);
        args.push(match (parameter.passing, borrow(&input.ty)) {
            (Passing::Written, Some(false)) => {
                return Err(refuse("the code may write to this, so it needs `&mut`"));
            }
            (Passing::Written, None) if is_mut => quote_spanned!(at=> &mut #own),
            (Passing::Written, None) if is_known => quote_spanned!(at=> &mut { #own }),
            (Passing::Written, _) => quote_spanned!(at=> &mut *{ #own }),
            (Passing::Read, None) => quote_spanned!(at=> &#own),
            (Passing::Value, Some(_)) => quote_spanned!(at=> ::core::clone::Clone::clone(&*#own)),
            _ => own.to_token_stream(),
        });
    }
    Ok((signature, args))
}
