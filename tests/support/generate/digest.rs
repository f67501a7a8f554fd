//! Digests: an `int` that depends on a value of any type.
//!
//! A wrong value is noticed only if it reaches the result or the output, and a read is compiled
//! only if it is used. For `p : float * int list` the digest is like
//!
//! ```text
//! let (a, b) = p in int_of_float (a *. 16.0) * 31 + List.fold_left (fun sum e -> sum * 31 + e) 1 b
//! ```

use super::scope::Generator;
use super::ty::{Holder, Ty};

impl Generator {
    /// The digest of `value`, which is an atom of type `ty`. It evaluates `value` once.
    pub fn digest(&mut self, value: &str, ty: &Ty) -> String {
        let (part, other) = (self.fresh(), self.fresh());
        let text = match ty {
            Ty::Int => return value.into(),
            Ty::Float => format!("int_of_float ({value} *. 16.0)"),
            Ty::Sized(module) => format!("{module}.to_int {value}"),
            Ty::Float32 => return self.digest(&format!("(Float32.to_float {value})"), &Ty::Float),
            Ty::Packed(module, element) => format!(
                "{module}.fold_left (fun {other} {part} -> {other} * 31 + {}) 1 {value}",
                self.digest(&part, element)
            ),
            Ty::Bool => format!("if {value} then 1 else 0"),
            Ty::Char => format!("Char.code {value}"),
            Ty::String => {
                format!("let it = {value} in String.length it + (if it = \"ab\" then 5 else 0)")
            }
            Ty::Bytes => format!("Bytes.get_uint8 {value} 0"),
            Ty::Declared(declaration) => format!("let it = {value} in {}", declaration.digest),
            Ty::Tuple(types) => {
                let names: Vec<String> = types.iter().map(|_| self.fresh()).collect();
                format!(
                    "let ({}) = {value} in {}",
                    names.join(", "),
                    self.digest_of_all(&names, types)
                )
            }
            Ty::Fun(param, result) if **param == Ty::Int => {
                return self.digest(&format!("({value} 3)"), result);
            }
            Ty::Of(Holder::Ref, inner) => return self.digest(&format!("(!{value})"), inner),
            Ty::Of(Holder::Slot, inner) => return self.digest(&format!("({value}.held)"), inner),
            Ty::Of(Holder::Array, inner) => {
                let first = self.digest(&format!("({other}.(0))"), inner);
                format!("let {other} = {value} in Array.length {other} + {first}")
            }
            Ty::Of(holder @ (Holder::List | Holder::Iarray), inner) => {
                let module = if *holder == Holder::List {
                    "List"
                } else {
                    "Iarray"
                };
                format!(
                    "{module}.fold_left (fun {other} {part} -> {other} * 31 + {}) 1 {value}",
                    self.digest(&part, inner)
                )
            }
            Ty::Of(Holder::Option, inner) => {
                format!(
                    "match {value} with Some {part} -> {} | None -> 2",
                    self.digest(&part, inner)
                )
            }
            Ty::Of(Holder::Tree, inner) => {
                format!(
                    "match {value} with Node (_, {part}, _) -> {} | Leaf -> 2",
                    self.digest(&part, inner)
                )
            }
            Ty::Of(Holder::Table | Holder::Code | Holder::Element, _)
            | Ty::Unit
            | Ty::Locus
            | Ty::LocusRec
            | Ty::Fun(..)
            | Ty::Param(..)
            | Ty::Var(_) => format!("ignore {value}; 0"),
        };
        format!("({text})")
    }

    /// One digest of the variables from index `first` on.
    pub fn digest_of_variables(&mut self, first: usize) -> String {
        let (names, types): (Vec<_>, Vec<_>) = self.variables[first..]
            .iter()
            .map(|own| (own.text.clone(), own.ty.clone()))
            .unzip();
        self.digest_of_all(&names, &types)
    }

    /// One digest of several values, in which their order counts.
    pub fn digest_of_all(&mut self, values: &[String], types: &[Ty]) -> String {
        let digests = values
            .iter()
            .zip(types)
            .map(|(value, ty)| self.digest(value, ty));
        digests
            .reduce(|sum, next| format!("({sum} * 31 + {next})"))
            .unwrap_or_else(|| "0".into())
    }
}
