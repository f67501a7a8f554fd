//! The types that Rust callers see, and the conversions between them and the module's own.

use super::code::{list, tuple};
use super::decls::Decls;
use crate::emit::rust::types::{Shape, Ty};
use crate::stack::grow;

impl Decls<'_> {
    /// Whether callers see the type as the module does.
    pub fn is_plain(&self, ty: Ty) -> bool {
        match self.types.shape(ty) {
            Shape::String | Shape::Array(_) | Shape::List(_) => false,
            Shape::Option(content) => grow(|| self.is_plain(*content)),
            Shape::Tuple(parts) => parts.iter().all(|&part| grow(|| self.is_plain(part))),
            _ => true,
        }
    }

    /// Whether it is passed as a slice.
    pub fn is_slice(&self, ty: Ty) -> bool {
        matches!(self.types.shape(ty), Shape::Array(_) | Shape::List(_))
    }

    /// The types in `ty` for which callers need the module's own.
    pub fn exposed(&self, ty: Ty, found: &mut Vec<Ty>) {
        let inner = match self.types.shape(ty) {
            Shape::Host(function) => {
                let (params, result) = self.types.arrows(*function, usize::MAX);
                [params, vec![result]].concat()
            }
            Shape::Declared(..) | Shape::Ref(_) | Shape::Fun(..) => return found.push(ty),
            _ => self.types.arguments(ty),
        };
        inner.into_iter().for_each(|ty| grow(|| self.exposed(ty, found)));
    }

    /// The type as callers own it. `path` leads to the generated module.
    pub fn outer(&self, path: &str, ty: Ty) -> String {
        let inner = |ty: &Ty| grow(|| self.outer(path, *ty));
        match self.types.shape(ty) {
            Shape::String => "String".into(),
            Shape::Array(element) | Shape::List(element) => format!("Vec<{}>", inner(element)),
            Shape::Option(content) => format!("Option<{}>", inner(content)),
            Shape::Tuple(parts) => tuple(parts.iter().map(inner)),
            _ => self.name_from(path, ty),
        }
    }

    /// ` -> T`, or nothing for `unit`.
    pub fn returns(&self, path: &str, ty: Ty) -> String {
        if ty == Ty::UNIT { String::new() } else { format!(" -> {}", self.outer(path, ty)) }
    }

    /// The `Fn` bound of a Rust function for the type `function`.
    pub fn host(&self, path: &str, function: Ty) -> String {
        let (mut params, result) = self.types.arrows(function, usize::MAX);
        if params == [Ty::UNIT] {
            params.clear();
        }
        let lent = |ty| match ty {
            Ty::STRING => "&str".into(),
            ty if self.is_slice(ty) => format!("&[{}]", self.outer(path, self.types.element(ty))),
            ty => self.outer(path, ty),
        };
        format!("Fn({}){}", list(params.into_iter().map(lent)), self.returns(path, result))
    }

    /// A copy of the caller's value in `place`, for the module.
    pub fn import(&self, place: &str, ty: Ty) -> String {
        match self.types.shape(ty) {
            Shape::String => format!("rt::text(&{place})"),
            Shape::Array(element) => format!("rt::Array::new({})", self.each(place, *element, Self::import)),
            Shape::List(element) => format!("rt::List::new({})", self.each(place, *element, Self::import)),
            _ => self.parts(place, ty, Self::import),
        }
    }

    /// A copy of the module's value in `place`, for the caller.
    pub fn export(&self, place: &str, ty: Ty) -> String {
        match *self.types.shape(ty) {
            Shape::String => format!("{place}.to_string()"),
            Shape::Array(element) | Shape::List(element) if self.is_plain(element) => format!("{place}.to_vec()"),
            Shape::Array(element) | Shape::List(element) => {
                self.each(&format!("{place}.to_vec()"), element, Self::export)
            }
            _ => self.parts(place, ty, Self::export),
        }
    }

    /// A `Vec` of each element of the slice in `place`, converted.
    pub fn each(&self, place: &str, element: Ty, convert: impl Fn(&Self, &str, Ty) -> String) -> String {
        if self.is_plain(element) {
            return format!("{place}.to_vec()");
        }
        format!("{place}.iter().map(|x| {}).collect::<Vec<_>>()", grow(|| convert(self, "x", element)))
    }

    fn parts(&self, place: &str, ty: Ty, convert: fn(&Self, &str, Ty) -> String) -> String {
        let inner = |place: &str, ty| grow(|| convert(self, place, ty));
        match self.types.shape(ty) {
            Shape::Option(content) if !self.is_plain(ty) => {
                format!("{place}.as_ref().map(|x| {})", inner("x", *content))
            }
            Shape::Tuple(parts) if !self.is_plain(ty) => {
                tuple(parts.iter().enumerate().map(|(index, &part)| inner(&format!("{place}.{index}"), part)))
            }
            // A field is a place of its own type; a name may be a reference.
            _ if self.is_copy(ty) && place.ends_with(|c: char| c.is_ascii_digit()) && place.contains('.') => {
                place.into()
            }
            _ => format!("{place}.clone()"),
        }
    }
}
