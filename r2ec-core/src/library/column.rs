//! The types of the host's columns. Programs see inside only the first, and Rust's `Column` has the
//! same names.
//!
//! ```text
//! type column_type = Int8 | Uint8 | ... | Utf8 | ... | Unsupported
//! type Column.t =
//!   { rows : int; values : Column.values; validity : bytes * int; hides_nulls : bool }
//! and Column.values =
//!   Int8_values of Int8_array.t | ... | Utf8_values of Int32_array.t * bytes | ...
//! ```

use std::sync::LazyLock;

use crate::literal::IntKind;
use crate::types::{Base, Case, Decl, Definition, Field, Form, PackedKind, Type, TypeKind};

pub const COLUMN: &str = "Column.t";

/// `column_type`
pub fn column_type() -> Decl {
    static TYPE: LazyLock<Decl> = LazyLock::new(|| {
        let cases = contents().map(|(name, _)| case(name, []));
        Decl::group(vec![declare("column_type", Form::Variant, cases.into())]).remove(0)
    });
    TYPE.clone()
}

/// The column, then its values.
pub fn column() -> &'static [Decl] {
    static TYPES: LazyLock<Vec<Decl>> = LazyLock::new(|| {
        let values = Type::new(TypeKind::Declared(Decl::sibling(1), Vec::new(), None));
        let fields = [
            (Some("rows"), Type::base(Base::Int)),
            (Some("values"), values),
            (Some("validity"), bitmap()),
            (Some("hides_nulls"), Type::base(Base::Bool)),
        ];
        let cases = contents().map(|(name, types)| {
            let fields = types.into_iter().map(|ty| (None, ty));
            case(&format!("{name}_values"), fields)
        });
        Decl::group(vec![
            declare(COLUMN, Form::Record, vec![case(COLUMN, fields)]),
            declare("Column.values", Form::Variant, cases.into()),
        ])
    });
    &TYPES
}

/// Each type of column, and what holds its values.
fn contents() -> [(&'static str, Vec<Type>); 16] {
    let bytes = || Type::base(Base::Bytes);
    let packed = |kind| Type::base(Base::Packed(kind));
    let array = |base| Type::new(TypeKind::Array(Type::base(base)));
    [
        ("Int8", vec![packed(PackedKind::Int8)]),
        ("Uint8", vec![bytes()]),
        ("Int16", vec![packed(PackedKind::Int16)]),
        ("Uint16", vec![packed(PackedKind::Uint16)]),
        ("Int32", vec![packed(PackedKind::Int32)]),
        ("Uint32", vec![packed(PackedKind::Uint32)]),
        ("Int64", vec![array(Base::Sized(IntKind::Int64))]),
        ("Uint64", vec![array(Base::Sized(IntKind::Uint64))]),
        ("Float32", vec![packed(PackedKind::Float32)]),
        ("Float64", vec![array(Base::Float)]),
        ("Boolean", vec![bitmap()]),
        ("Utf8", vec![packed(PackedKind::Int32), bytes()]),
        ("Large_utf8", vec![array(Base::Int), bytes()]),
        ("Binary", vec![packed(PackedKind::Int32), bytes()]),
        ("Large_binary", vec![array(Base::Int), bytes()]),
        ("Unsupported", Vec::new()),
    ]
}

fn bitmap() -> Type {
    Type::new(TypeKind::Tuple(
        [Base::Bytes, Base::Int].map(Type::base).into(),
    ))
}

fn case(name: &str, fields: impl IntoIterator<Item = (Option<&'static str>, Type)>) -> Case {
    let field = |(label, ty): (Option<&str>, Type)| Field {
        label: label.map(Into::into),
        mutable: false,
        ty,
    };
    Case {
        name: name.into(),
        fields: fields.into_iter().map(field).collect(),
    }
}

fn declare(name: &str, form: Form, cases: Vec<Case>) -> Definition {
    Definition {
        name: name.into(),
        params: Vec::new(),
        classified: false,
        form,
        cases,
    }
}
