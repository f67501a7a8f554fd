//! Writes a program's type as the Rust type that mirrors it.
//!
//! `int -> float list -> <bool>` becomes `fn(i64, Vec<f64>) -> Code<bool>`.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};
use r2ec_core::internal::library::{column, column_type, is_abstract};
use r2ec_core::internal::mirror::name_key;
use r2ec_core::internal::types::{Base, Decl, Type, TypeKind, TypeVar};

/// What lies deeper is `Dynamic`, well within rustc's recursion limit.
const MAX_DEPTH: usize = 24;
const MAX_PARAMS: usize = 8;
const MAX_TUPLE: usize = 12;

/// Where a type is written.
#[derive(Clone, Copy, PartialEq)]
enum TypePosition {
    Term,
    /// Any Rust number of the right kind will do.
    Hole,
}

/// The Rust type parameters of an expansion. A type variable that a `#` value decides becomes one
/// of them.
pub struct Mirrors<'a> {
    r2ec: &'a TokenStream,
    pub params: Vec<Ident>,
    decided: Vec<(TypeVar, Ident)>,
}

impl<'a> Mirrors<'a> {
    /// `r2ec` is the path of that crate.
    pub fn new(r2ec: &'a TokenStream) -> Self {
        Self {
            r2ec,
            params: Vec::new(),
            decided: Vec::new(),
        }
    }

    /// The mirror of a term's type.
    pub fn term(&self, ty: &Type) -> TokenStream {
        self.write(&ty.shape(), TypePosition::Term, 0)
    }

    /// What a Rust value must be to fill a hole of this type.
    pub fn bound(&mut self, ty: &Type) -> TokenStream {
        let (r2ec, before) = (self.r2ec, self.decided.len());
        let natural = (!self.is_decided(ty))
            .then(|| self.pattern(ty, 0))
            .into_iter();
        let input = quote!(#r2ec::__private::Input #(<Natural = #natural>)*);
        let is_free = matches!(ty.kind(), TypeKind::Var(_)) && self.decided.len() > before;
        if is_free || !self.is_decided(ty) {
            return input;
        }
        let mirror = self.write(ty, TypePosition::Hole, 0);
        if self.decided.len() > before {
            quote!(#input + #r2ec::Argument<#mirror>)
        } else {
            quote!(#r2ec::Argument<#mirror>)
        }
    }

    fn param_of(&self, var: TypeVar) -> Option<&Ident> {
        self.decided
            .iter()
            .find(|(other, _)| *other == var)
            .map(|(_, param)| param)
    }

    fn is_decided(&self, ty: &Type) -> bool {
        !ty.substitute(&|var| self.param_of(var).map(|_| Type::base(Base::Unit)))
            .has_var()
    }

    /// A pattern for a Rust value's own mirror, which decides the type variables that it reaches.
    fn pattern(&mut self, ty: &Type, depth: usize) -> TokenStream {
        let r2ec = self.r2ec;
        let mut inner = |ty| self.pattern(ty, depth + 1);
        match ty.kind() {
            _ if !ty.has_var() || depth > MAX_DEPTH => self.fresh().into_token_stream(),
            TypeKind::Array(element) => applied(quote!(#r2ec::__private::vec::Vec), inner(element)),
            _ if let Some(element) = ty.iarray_element() => {
                applied(quote!(#r2ec::__private::vec::Vec), inner(element))
            }
            TypeKind::Declared(decl, args, _) if let Some(path) = built_in(r2ec, decl) => {
                applied(path, inner(&args[0]))
            }
            TypeKind::Tuple(parts) if parts.len() <= MAX_TUPLE => tuple(parts.iter().map(inner)),
            TypeKind::Var(var) if self.param_of(*var).is_none() => {
                let param = self.fresh();
                self.decided.push((*var, param.clone()));
                param.into_token_stream()
            }
            _ => self.fresh().into_token_stream(),
        }
    }

    fn fresh(&mut self) -> Ident {
        let param = format_ident!("T{}", self.params.len());
        self.params.push(param.clone());
        param
    }

    fn write(&self, ty: &Type, place: TypePosition, depth: usize) -> TokenStream {
        let r2ec = self.r2ec;
        let inner = |ty| self.write(ty, place, depth + 1);
        match ty.kind() {
            _ if depth > MAX_DEPTH => quote!(#r2ec::Dynamic),
            TypeKind::Base(base) => base_mirror(r2ec, *base, place),
            TypeKind::Var(var) if let Some(param) = self.param_of(*var) => param.to_token_stream(),
            TypeKind::Tuple(parts) if parts.len() <= MAX_TUPLE => tuple(parts.iter().map(inner)),
            TypeKind::Ref(content) => applied(quote!(#r2ec::Ref), inner(content)),
            TypeKind::Array(element) => applied(quote!(#r2ec::Array), inner(element)),
            _ if let Some(element) = ty.iarray_element() => {
                applied(quote!(#r2ec::Iarray), inner(element))
            }
            TypeKind::Code(body, _) => applied(quote!(#r2ec::Code), inner(body)),
            TypeKind::Declared(decl, args, _) if let Some(path) = built_in(r2ec, decl) => {
                applied(path, inner(&args[0]))
            }
            TypeKind::Declared(decl, ..) if *decl == column()[0] => quote!(#r2ec::Column<'static>),
            TypeKind::Declared(decl, ..) if *decl == column_type() => quote!(#r2ec::ColumnType),
            TypeKind::Declared(decl, args, _) if !is_abstract(decl) => {
                let key = Literal::u32_unsuffixed(name_key(&decl.definition().name));
                let args = tuple(args.iter().map(inner));
                quote!(#r2ec::Declared<#key, #args>)
            }
            TypeKind::Fun(..) => {
                let (mut params, mut result) = (Vec::new(), ty);
                while let TypeKind::Fun(param, rest) = result.kind()
                    && params.len() < MAX_PARAMS
                {
                    params.push(inner(param));
                    result = rest;
                }
                let result = inner(result);
                quote!(fn(#(#params),*) -> #result)
            }
            _ => quote!(#r2ec::Dynamic),
        }
    }
}

fn base_mirror(r2ec: &TokenStream, base: Base, place: TypePosition) -> TokenStream {
    match base {
        Base::Int if place == TypePosition::Hole => quote!(#r2ec::__private::Int),
        Base::Float if place == TypePosition::Hole => quote!(#r2ec::__private::Float),
        Base::Unit => quote!(()),
        Base::Bool => quote!(::core::primitive::bool),
        Base::Int => quote!(::core::primitive::i64),
        Base::Float => quote!(::core::primitive::f64),
        Base::Char => quote!(::core::primitive::u8),
        Base::String => quote!(#r2ec::__private::String),
        Base::Bytes => quote!(#r2ec::Bytes),
        Base::Float32 => primitive("f32"),
        Base::Sized(kind) => primitive(kind.rust_type()),
        Base::Packed(kind) => applied(quote!(#r2ec::Packed), primitive(kind.rust_type())),
    }
}

fn primitive(name: &str) -> TokenStream {
    let name = format_ident!("{name}");
    quote!(::core::primitive::#name)
}

fn built_in(r2ec: &TokenStream, decl: &Decl) -> Option<TokenStream> {
    let list = (*decl == Decl::list()).then(|| quote!(#r2ec::__private::vec::Vec));
    list.or_else(|| (*decl == Decl::option()).then(|| quote!(::core::option::Option)))
}

fn applied(path: TokenStream, argument: TokenStream) -> TokenStream {
    quote!(#path<#argument>)
}

fn tuple(parts: impl Iterator<Item = TokenStream>) -> TokenStream {
    quote!((#(#parts,)*))
}
