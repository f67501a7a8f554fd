//! The types that Rust callers see, and the conversions between them and the module's own.
//!
//! ```text
//! (string * int list) option      is Option<(String, Vec<i64>)> to callers,
//!                                 and Option<(rt::Text, rt::List<i64>)> inside
//! ```

use super::code::{list, tuple};
use super::decls::TypePrinter;
use crate::emit::rust::types::{MonoKind, MonoType};
use crate::stack::grow;

impl TypePrinter<'_> {
    /// Whether callers see the type as the module does.
    pub fn is_plain(&self, ty: MonoType) -> bool {
        match self.types.kind(ty) {
            MonoKind::String | MonoKind::Array(_) | MonoKind::Iarray(_) | MonoKind::List(_) => {
                false
            }
            MonoKind::Option(content) => grow(|| self.is_plain(*content)),
            MonoKind::Tuple(parts) => parts.iter().all(|&part| grow(|| self.is_plain(part))),
            _ => !self.is_standard_result(ty),
        }
    }

    /// Whether it is passed as a slice.
    pub fn is_slice(&self, ty: MonoType) -> bool {
        matches!(
            self.types.kind(ty),
            MonoKind::Array(_) | MonoKind::Iarray(_) | MonoKind::List(_)
        )
    }

    /// The types in `ty` for which callers need the module's own.
    pub fn exposed(&self, ty: MonoType, found: &mut Vec<MonoType>) {
        let inner = match self.types.kind(ty) {
            MonoKind::Host(function) => {
                let (params, result) = self.types.arrows(*function, usize::MAX);
                [params, vec![result]].concat()
            }
            _ if self.is_standard_result(ty) => self.types.arguments(ty),
            MonoKind::Declared(..) | MonoKind::Ref(_) | MonoKind::Fun(..) => return found.push(ty),
            _ => self.types.arguments(ty),
        };
        inner
            .into_iter()
            .for_each(|ty| grow(|| self.exposed(ty, found)));
    }

    /// The type as callers own it. `path` leads to the generated module.
    pub fn outer(&self, path: &str, ty: MonoType) -> String {
        let inner = |ty: &MonoType| grow(|| self.outer(path, *ty));
        match self.types.kind(ty) {
            MonoKind::String => "String".into(),
            MonoKind::Array(element) | MonoKind::Iarray(element) | MonoKind::List(element) => {
                format!("Vec<{}>", inner(element))
            }
            MonoKind::Option(content) => format!("Option<{}>", inner(content)),
            MonoKind::Tuple(parts) => tuple(parts.iter().map(inner)),
            _ if self.is_standard_result(ty) => self.standard_result(path, ty),
            _ => self.name_from(path, ty),
        }
    }

    /// ` -> T`, or nothing for `unit`.
    pub fn returns(&self, path: &str, ty: MonoType) -> String {
        if ty == MonoType::UNIT {
            String::new()
        } else {
            format!(" -> {}", self.outer(path, ty))
        }
    }

    /// The `Fn` bound of a Rust function for the type `function`.
    pub fn host(&self, path: &str, function: MonoType) -> String {
        let (mut params, result) = self.types.arrows(function, usize::MAX);
        if params == [MonoType::UNIT] {
            params.clear();
        }
        let lent = |ty| match ty {
            MonoType::STRING => "&str".into(),
            ty if self.is_slice(ty) => format!("&[{}]", self.outer(path, self.types.element(ty))),
            ty => self.outer(path, ty),
        };
        format!(
            "Fn({}){}",
            list(params.into_iter().map(lent)),
            self.returns(path, result)
        )
    }

    /// A copy of the caller's value in `place`, for the module.
    pub fn import(&self, place: &str, ty: MonoType) -> String {
        match self.types.kind(ty) {
            MonoKind::String => format!("rt::text(&{place})"),
            MonoKind::Array(element) => format!(
                "rt::Array::new({})",
                self.each(place, *element, Self::import)
            ),
            MonoKind::List(element) => format!(
                "rt::List::new({})",
                self.each(place, *element, Self::import)
            ),
            MonoKind::Iarray(element) => format!(
                "rt::Iarray::new({})",
                self.each(place, *element, Self::import)
            ),
            _ if self.is_standard_result(ty) => self.import_result(place, ty),
            _ => self.parts(place, ty, Self::import),
        }
    }

    /// A copy of the module's value in `place`, for the caller.
    pub fn export(&self, place: &str, ty: MonoType) -> String {
        match *self.types.kind(ty) {
            MonoKind::String => format!("{place}.to_string()"),
            MonoKind::Iarray(element) => self.each(place, element, Self::export),
            MonoKind::Array(element) | MonoKind::List(element) if self.is_plain(element) => {
                format!("{place}.to_vec()")
            }
            MonoKind::Array(element) | MonoKind::List(element) => {
                self.each(&format!("{place}.to_vec()"), element, Self::export)
            }
            _ if self.is_standard_result(ty) => self.export_result(place, ty),
            _ => self.parts(place, ty, Self::export),
        }
    }

    /// A `Vec` of each element of the slice in `place`, converted.
    pub fn each(
        &self,
        place: &str,
        element: MonoType,
        convert: impl Fn(&Self, &str, MonoType) -> String,
    ) -> String {
        if self.is_plain(element) {
            return format!("{place}.to_vec()");
        }
        format!(
            "{place}.iter().map(|x| {}).collect::<Vec<_>>()",
            grow(|| convert(self, "x", element))
        )
    }

    fn parts(
        &self,
        place: &str,
        ty: MonoType,
        convert: fn(&Self, &str, MonoType) -> String,
    ) -> String {
        let inner = |place: &str, ty| grow(|| convert(self, place, ty));
        match self.types.kind(ty) {
            MonoKind::Option(content) if !self.is_plain(ty) => {
                format!("{place}.as_ref().map(|x| {})", inner("x", *content))
            }
            MonoKind::Tuple(parts) if !self.is_plain(ty) => tuple(
                parts
                    .iter()
                    .enumerate()
                    .map(|(index, &part)| inner(&format!("{place}.{index}"), part)),
            ),
            // A field is a place of its own type; a name may be a reference.
            _ if self.is_copy(ty)
                && place.ends_with(|c: char| c.is_ascii_digit())
                && place.contains('.') =>
            {
                place.into()
            }
            _ => format!("{place}.clone()"),
        }
    }
}
