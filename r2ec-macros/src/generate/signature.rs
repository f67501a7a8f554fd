//! Matches the user's signature with the type of the generated code.
//!
//! A macro sees only the spelling of a type. What is spelled like a standard type is checked here,
//! for a clear error; anything else, such as an alias, is left to rustc.

use std::collections::HashMap;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote_spanned};
use r2ec_core::internal::emit::{Module, Passing};
use r2ec_core::internal::types::{Base, Decl, Type, TypeKind, TypeVar, display};
use syn::spanned::Spanned;
use syn::{
    FnArg, GenericArgument, Pat, PathArguments, ReturnType, Signature, TypeParamBound,
    parse_quote_spanned,
};

/// Rust's own types that no type of the language becomes.
const FOREIGN: [&str; 12] = [
    "i8", "i16", "i32", "i128", "isize", "u16", "u32", "u64", "u128", "usize", "f32", "char",
];

/// A Rust type, as far as its spelling tells.
enum SpeltType {
    Base(Base),
    /// A slice, array or `Vec`.
    Sequence(Box<SpeltType>),
    Option(Box<SpeltType>),
    Tuple(Vec<SpeltType>),
    Function(Vec<SpeltType>, Box<SpeltType>),
    Reference(Box<SpeltType>),
    Foreign,
    Unknown,
}

impl SpeltType {
    fn of(ty: &syn::Type) -> Self {
        match ty {
            syn::Type::Group(group) => Self::of(&group.elem),
            syn::Type::Paren(paren) => Self::of(&paren.elem),
            syn::Type::Reference(reference) => Self::Reference(Self::of(&reference.elem).into()),
            syn::Type::Slice(slice) => Self::Sequence(Self::of(&slice.elem).into()),
            syn::Type::Array(array) => Self::Sequence(Self::of(&array.elem).into()),
            syn::Type::Tuple(tuple) if tuple.elems.is_empty() => Self::Base(Base::Unit),
            syn::Type::Tuple(tuple) => Self::Tuple(tuple.elems.iter().map(Self::of).collect()),
            syn::Type::FnPtr(function) => {
                Self::function(function.inputs.iter().map(|arg| &arg.ty), &function.output)
            }
            syn::Type::ImplTrait(syn::TypeImplTrait { bounds, .. })
            | syn::Type::TraitObject(syn::TypeTraitObject { bounds, .. }) => match bounds.first() {
                Some(TypeParamBound::Trait(bound)) => Self::of_path(&bound.path),
                _ => Self::Unknown,
            },
            syn::Type::Path(path) if path.qself.is_none() => Self::of_path(&path.path),
            _ => Self::Unknown,
        }
    }

    fn of_path(path: &syn::Path) -> Self {
        let is_standard = |first: &syn::PathSegment| {
            ["std", "core", "alloc"]
                .iter()
                .any(|name| first.ident == name)
        };
        let last = path
            .segments
            .last()
            .filter(|_| path.segments.len() == 1 || is_standard(&path.segments[0]));
        let Some(last) = last else {
            return Self::Unknown;
        };
        let argument = || match &last.arguments {
            PathArguments::AngleBracketed(list)
                if let Some(GenericArgument::Type(ty)) = list.args.first() =>
            {
                Self::of(ty)
            }
            _ => Self::Unknown,
        };
        match (&last.ident.to_string()[..], &last.arguments) {
            ("i64", _) => Self::Base(Base::Int),
            ("f64", _) => Self::Base(Base::Float),
            ("bool", _) => Self::Base(Base::Bool),
            ("u8", _) => Self::Base(Base::Char),
            ("str" | "String", _) => Self::Base(Base::String),
            ("Vec", _) => Self::Sequence(argument().into()),
            ("Option", _) => Self::Option(argument().into()),
            (_, PathArguments::Parenthesized(list)) => {
                Self::function(list.inputs.iter().map(|arg| &arg.ty), &list.output)
            }
            (name, _) if FOREIGN.contains(&name) => Self::Foreign,
            _ => Self::Unknown,
        }
    }

    fn function<'a>(params: impl Iterator<Item = &'a syn::Type>, result: &ReturnType) -> Self {
        let mut params: Vec<_> = params.map(Self::of).collect();
        params.extend(params.is_empty().then_some(Self::Base(Base::Unit)));
        Self::Function(params, Self::of_result(result).into())
    }

    fn of_result(result: &ReturnType) -> Self {
        match result {
            ReturnType::Default => Self::Base(Base::Unit),
            ReturnType::Type(_, ty) => Self::of(ty),
        }
    }

    fn pointee(&self) -> &Self {
        if let Self::Reference(inner) = self {
            inner
        } else {
            self
        }
    }

    /// The type that it most naturally stands for.
    fn to_type(&self) -> Option<Type> {
        Some(match self {
            Self::Base(base) => Type::base(*base),
            Self::Sequence(element) => Type::new(TypeKind::Array(element.to_type()?)),
            Self::Option(content) => Type::option(content.to_type()?),
            Self::Tuple(parts) => Type::new(TypeKind::Tuple(
                parts.iter().map(Self::to_type).collect::<Option<_>>()?,
            )),
            Self::Reference(inner) => inner.to_type()?,
            Self::Function(params, result) => {
                params.iter().try_rfold(result.to_type()?, |rest, param| {
                    Some(Type::fun(param.to_type()?, rest))
                })?
            }
            Self::Foreign | Self::Unknown => return None,
        })
    }
}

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
            TypeKind::Declared(decl, args, _) if *decl == Decl::list() => {
                self.owned(&args[0], rust)
            }
            TypeKind::Base(Base::Bytes) => self.owned(&Type::base(Base::Char), rust),
            TypeKind::Var(var) => {
                self.choose(*var, rust, |element| Type::new(TypeKind::Array(element)))
            }
            _ => false,
        }
    }

    fn owned(&mut self, ty: &Type, rust: &SpeltType) -> bool {
        let ty = self.apply(ty);
        match (ty.kind(), rust) {
            (_, SpeltType::Unknown) => true,
            (_, SpeltType::Reference(_) | SpeltType::Foreign) => false,
            (_, SpeltType::Sequence(element)) => self.sequence(&ty, element),
            (TypeKind::Var(var), _) => self.choose(*var, rust, |ty| ty),
            (TypeKind::Base(base), SpeltType::Base(given)) => base == given,
            (TypeKind::Declared(decl, args, _), SpeltType::Option(content)) => {
                *decl == Decl::option() && self.owned(&args[0], content)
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

    fn choose(
        &mut self,
        var: TypeVar,
        rust: &SpeltType,
        around: impl FnOnce(Type) -> Type,
    ) -> bool {
        self.0.extend(rust.to_type().map(|ty| (var, around(ty))));
        !matches!(rust, SpeltType::Foreign)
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
