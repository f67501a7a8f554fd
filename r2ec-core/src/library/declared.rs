//! The types that the library declares. Programs cannot see inside the last two.
//!
//! ```text
//! type ('a, 'b) result = Ok of 'a | Error of 'b
//! type ('a, 'b) Hashtbl.t = {
//!   mutable size : int; mutable used : int; mutable slots : ('a, 'b) Hashtbl.slot array;
//!   mutable heads : int array; mutable links : int array }
//! and ('a, 'b) Hashtbl.slot = Vacant | Taken of int * 'a * 'b
//! ```

use std::sync::LazyLock;

use crate::types::{Base, Case, Decl, Definition, Field, Form, Type, TypeKind, TypeVar};

pub const TABLE: &str = "Hashtbl.t";

/// `('a, 'b) result`
pub fn result() -> Decl {
    static RESULT: LazyLock<Decl> = LazyLock::new(|| {
        let cases = vec![
            constructor("Ok", [Type::var(TypeVar(0))]),
            constructor("Error", [Type::var(TypeVar(1))]),
        ];
        Decl::group(vec![declare("result", Form::Variant, cases)]).remove(0)
    });
    RESULT.clone()
}

/// The table, then its slot.
pub fn table() -> &'static [Decl] {
    static TYPES: LazyLock<Vec<Decl>> = LazyLock::new(|| {
        let (int, key, value) = (
            Type::base(Base::Int),
            Type::var(TypeVar(0)),
            Type::var(TypeVar(1)),
        );
        let slot = Type::new(TypeKind::Declared(
            Decl::sibling(1),
            vec![key.clone(), value.clone()],
            None,
        ));
        let [slots, ints] = [slot, int.clone()].map(|element| Type::new(TypeKind::Array(element)));
        let fields = [
            ("size", &int),
            ("used", &int),
            ("slots", &slots),
            ("heads", &ints),
            ("links", &ints),
        ];
        let fields = fields.map(|(label, ty)| Field {
            label: Some(label.into()),
            mutable: true,
            ty: ty.clone(),
        });
        let slots = vec![
            constructor("Vacant", []),
            constructor("Taken", [int, key, value]),
        ];
        Decl::group(vec![
            declare(
                TABLE,
                Form::Record,
                vec![Case {
                    name: TABLE.into(),
                    fields: fields.into(),
                }],
            ),
            declare("Hashtbl.slot", Form::Variant, slots),
        ])
    });
    &TYPES
}

fn constructor<const N: usize>(name: &str, types: [Type; N]) -> Case {
    Case {
        name: name.into(),
        fields: types
            .map(|ty| Field {
                label: None,
                mutable: false,
                ty,
            })
            .into(),
    }
}

fn declare(name: &str, form: Form, cases: Vec<Case>) -> Definition {
    Definition {
        name: name.into(),
        params: vec!["a".into(), "b".into()],
        classified: false,
        form,
        cases,
    }
}
