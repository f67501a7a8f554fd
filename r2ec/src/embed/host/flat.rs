//! Results of host functions that are one object of scalars, such as `Some 3` or `(1, 2.5)`. They
//! are written straight into the heap.

use r2ec_core::internal::machine::Fault;
use r2ec_core::internal::types::{Base, Type, TypeKind};

use crate::embed::convert::{RustShape, pairings};
use crate::embed::input::Input;
use crate::native::{CaseLayout, HostCall, Space};

/// As many as a Rust tuple may have parts.
const MAX_FIELDS: usize = 12;

/// How to write each variant of an option or a result, in Rust's order, or else a tuple.
#[derive(Default)]
pub(super) struct FlatResult(Box<[FlatCase]>);

struct FlatCase {
    layout: CaseLayout,
    /// The type of each field, if it is a base type.
    fields: Box<[Option<Base>]>,
}

impl FlatCase {
    fn new(layout: CaseLayout, types: &[Type]) -> Self {
        let base = |ty: &Type| match ty.kind() {
            TypeKind::Base(base) => Some(*base),
            _ => None,
        };
        let fields = types.iter().map(base).collect();
        Self { layout, fields }
    }
}

impl FlatResult {
    /// `None` unless `ty` is an option, a result or a tuple, and `shape` is of the same kind.
    pub(super) fn new(shape: RustShape, ty: &Type) -> Option<Self> {
        Some(Self(match (shape, ty.kind()) {
            (RustShape::Tuple(_), TypeKind::Tuple(parts)) => {
                let (tag, space) = (None, Space::Frozen);
                [FlatCase::new(CaseLayout::Object { tag, space }, parts)].into()
            }
            (RustShape::Option(_) | RustShape::Result(..), TypeKind::Declared(decl, args, at)) => {
                let cases = pairings(shape, decl, ty)?.ok()?.into_iter().map(|pairing| {
                    let layout = CaseLayout::all(decl).nth(pairing.ctor.index())?;
                    Some(FlatCase::new(layout, &pairing.ctor.field_types(args, *at)))
                });
                cases.collect::<Option<_>>()?
            }
            _ => return None,
        }))
    }

    /// A value of the declared type, or `None` unless each field is a scalar that fits its own.
    #[inline(always)]
    pub(super) fn write<T: Input>(
        &self,
        call: &HostCall<'_>,
        value: &T,
    ) -> Option<Result<u64, Box<Fault>>> {
        let (mut scalars, mut count) = ([None; MAX_FIELDS], 0);
        let index = value.scalar_fields(|scalar| {
            if let Some(slot) = scalars.get_mut(count) {
                *slot = scalar;
            }
            count += 1;
        })?;
        let case = self
            .0
            .get(index)
            .filter(|case| case.fields.len() == count)?;
        let (tag, space) = match case.layout {
            CaseLayout::Constant(rank) => return Some(Ok(rank)),
            CaseLayout::Object { tag, space } => (tag, space),
        };
        let mut words = [0; 1 + MAX_FIELDS];
        for (index, scalar) in scalars.get(..count)?.iter().enumerate() {
            words[1 + index] = (*scalar)?.word_as(case.fields[index]?)?;
        }
        words[0] = tag.unwrap_or(0);
        // Each call has a constant length, so it compiles to a few stores.
        Some(match tag {
            Some(_) => call.object(space, &words[..=count]),
            None => call.object(space, &words[1..=count]),
        })
    }
}
