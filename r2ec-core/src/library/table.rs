//! The types behind `Hashtbl`, which programs cannot see inside:
//!
//! ```text
//! type ('k, 'v) Hashtbl.t = {
//!   mutable size : int; mutable used : int; mutable slots : ('k, 'v) Hashtbl.slot array;
//!   mutable heads : int array; mutable links : int array }
//! and ('k, 'v) Hashtbl.slot = Vacant | Taken of int * 'k * 'v
//! ```

use std::sync::LazyLock;

use crate::types::{Base, Case, Decl, Definition, Field, Form, Type, TypeKind, TypeVar};

pub const NAME: &str = "Hashtbl.t";

/// The table, then its slot.
pub fn types() -> &'static [Decl] {
    static TYPES: LazyLock<Vec<Decl>> = LazyLock::new(|| {
        let (int, key, value) = (Type::base(Base::Int), Type::var(TypeVar(0)), Type::var(TypeVar(1)));
        let slot = Type::new(TypeKind::Declared(Decl::sibling(1), vec![key.clone(), value.clone()], None));
        let [slots, ints] = [slot, int.clone()].map(|element| Type::new(TypeKind::Array(element)));
        let record = [("size", &int), ("used", &int), ("slots", &slots), ("heads", &ints), ("links", &ints)];
        let record = record.map(|(label, ty)| Field { label: Some(label.into()), mutable: true, ty: ty.clone() });
        let taken = [int, key, value].map(|ty| Field { label: None, mutable: false, ty });
        let case = |name: &str, fields: &[Field]| Case { name: name.into(), fields: fields.to_vec() };
        Decl::group(vec![
            declare(NAME, Form::Record, vec![case(NAME, &record)]),
            declare("Hashtbl.slot", Form::Variant, vec![case("Vacant", &[]), case("Taken", &taken)]),
        ])
    });
    &TYPES
}

fn declare(name: &str, form: Form, cases: Vec<Case>) -> Definition {
    Definition { name: name.into(), params: vec!["k".into(), "v".into()], classified: false, form, cases }
}
