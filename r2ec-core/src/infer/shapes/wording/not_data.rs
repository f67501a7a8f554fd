//! Comparing or lifting what is not data, and inserting a `let` of what holds code.

use rustc_hash::FxHashSet;

use super::advice::for_short_splice;
use super::inspect::is;
use super::mismatch::Shown;
use crate::diagnostic::{Diagnostic, ErrorCode};
use crate::infer::shapes::problem::{ExpectationReason, Mismatch};
use crate::infer::shapes::store::Demand;
use crate::stack::grow;
use crate::types::{Base, Decl, PackedKind, Restriction, Type, TypeKind};

/// What keeps a type from being data.
#[derive(Clone, Copy, PartialEq)]
enum Obstacle {
    Function,
    Code,
    Cell,
    Array,
    Bytes,
    Packed(PackedKind),
    Opaque,
    Locus,
    Mutable,
}

pub fn word(
    mismatch: &Mismatch<'_>,
    part: &Type,
    demand: &Demand,
    origin: Option<&Demand>,
    shown: &mut Shown<'_>,
) -> Diagnostic {
    let root = origin.unwrap_or(demand);
    if demand.restriction == Restriction::Unclassified {
        return inserted_code(mismatch, root, &shown.ty(part));
    }
    let lifts = name_of(root) == "lift";
    let verb = if lifts {
        "lifted"
    } else if name_of(root).starts_with("Hashtbl.") {
        "a key of a table"
    } else {
        "compared"
    };
    let (obstacle, path) =
        obstacle(part, &mut FxHashSet::default()).unwrap_or((Obstacle::Mutable, None));
    let holder = if mismatch.found.size() >= mismatch.expected.size() {
        &mismatch.found
    } else {
        &mismatch.expected
    };
    let (whole, inner) = (shown.ty(holder), shown.ty(part));
    let message = match path {
        Some(path) => format!("the type `{inner}` cannot be {verb}: {path}"),
        None => format!("{} cannot be {verb}", obstacle.noun()),
    };
    let inside = if whole == inner {
        String::new()
    } else {
        format!(", with `{inner}` inside")
    };
    let mut diagnostic = Diagnostic::new(ErrorCode::NotData, message).label(
        mismatch.site.span(),
        format!("this has type `{whole}`{inside}"),
    );
    diagnostic = diagnostic.label(
        &demand.span,
        format!("`{}` works only on data", spelling(demand)),
    );
    if let Some(origin) = origin {
        diagnostic = diagnostic.label(
            &origin.span,
            format!("because of this `{}`", spelling(origin)),
        );
    }
    let assigns = name_of(root) == "="
        && matches!(mismatch.why, ExpectationReason::Argument(own) if own.statement && own.index == 0);
    let short_splice = for_short_splice(mismatch.site).filter(|_| lifts);
    let unpack = match obstacle {
        Obstacle::Packed(kind) => Some(format!(
            "copy it to an immutable array, as in `Iarray.of_array ({}.to_array a)`",
            kind.module()
        )),
        _ => None,
    };
    let fix = match obstacle {
        _ if short_splice.is_some() => short_splice.as_deref(),
        _ if !lifts && is(holder, &Decl::list()) => {
            Some("to test for `[]`, use `List.is_empty` or `match`")
        }
        _ if !lifts && is(holder, &Decl::option()) => {
            Some("to test for `None`, use `Option.is_none` or `match`")
        }
        Obstacle::Cell if assigns => Some("`=` compares: to store in a cell, write `r := v`"),
        Obstacle::Cell if whole == inner => Some("to use what the cell holds, read it with `!`"),
        Obstacle::Code if lifts => Some("this is code already: splice it with `.~`"),
        Obstacle::Code => {
            Some("to compare the values that the code will compute, write `.< .~a = .~b >.`")
        }
        Obstacle::Array if lifts => {
            Some("lift an immutable copy, as in `.< Iarray.get .%(Iarray.of_array a) i >.`")
        }
        Obstacle::Array => {
            Some("compare immutable copies, as in `Iarray.of_array a = Iarray.of_array b`")
        }
        Obstacle::Packed(_) => unpack.as_deref(),
        Obstacle::Opaque if lifts => Some("pass it to the generated function as an argument"),
        Obstacle::Opaque => {
            Some("only the host can look inside it: declare an `external` for this")
        }
        Obstacle::Bytes => Some("convert it with `Bytes.to_string`"),
        Obstacle::Function if lifts => {
            Some("a quotation can mention a top-level function by name, with no `lift` or `.%`")
        }
        _ if !lifts
            && matches!(holder.kind(), TypeKind::Declared(decl, ..) if decl.ctors().len() > 1) =>
        {
            Some("to test for a constructor, use `match`")
        }
        _ => None,
    };
    let rule = "data has no function, code, reference, array, `bytes` or mutable field inside";
    fix.into_iter()
        .chain((!assigns && obstacle != Obstacle::Opaque).then_some(rule))
        .fold(diagnostic, Diagnostic::hint)
}

fn inserted_code(mismatch: &Mismatch<'_>, genlet: &Demand, part: &str) -> Diagnostic {
    Diagnostic::new(
        ErrorCode::ScopeEscape,
        "`genlet` cannot bind a value whose own type holds code",
    )
    .label(
        mismatch.site.span(),
        format!("this makes the inserted variable hold `{part}`"),
    )
    .label(&genlet.span, "the variable is inserted here")
    .hint("it could be given code that mentions a variable bound after it")
    .hint("bind it with a `let` in a quotation instead")
}

fn name_of(demand: &Demand) -> &str {
    demand.name.strip_prefix("Stdlib.").unwrap_or(&demand.name)
}

/// The name as the user wrote it.
fn spelling(demand: &Demand) -> &str {
    match demand.span.text() {
        Some(text) if text.starts_with(".%") => ".%",
        Some(text @ ("==" | "!=")) => text,
        _ => name_of(demand),
    }
}

impl Obstacle {
    fn noun(self) -> &'static str {
        match self {
            Self::Function => "a function",
            Self::Code => "code",
            Self::Cell => "a reference",
            Self::Array => "an array",
            Self::Bytes => "`bytes`",
            Self::Packed(_) => "a packed array",
            Self::Opaque => "a value of an opaque type",
            Self::Locus => "a locus",
            Self::Mutable => "something mutable",
        }
    }
}

/// The first thing in `ty` that is not data and, if a declaration hides it, where it is.
fn obstacle(ty: &Type, seen: &mut FxHashSet<Decl>) -> Option<(Obstacle, Option<String>)> {
    let own = match ty.kind() {
        TypeKind::Fun(..) => Obstacle::Function,
        TypeKind::Code(..) => Obstacle::Code,
        TypeKind::Ref(_) => Obstacle::Cell,
        TypeKind::Array(_) => Obstacle::Array,
        TypeKind::Base(Base::Bytes) => Obstacle::Bytes,
        TypeKind::Base(Base::Packed(kind)) => Obstacle::Packed(*kind),
        TypeKind::Declared(decl, ..) if decl.is_opaque() => Obstacle::Opaque,
        TypeKind::Locus(..) => Obstacle::Locus,
        TypeKind::Declared(decl, ..)
            if !decl.is_data()
                && seen.insert(decl.clone())
                && let Some(found) = declared(decl, seen) =>
        {
            return Some(found);
        }
        kind => {
            return kind
                .children()
                .find_map(|child| grow(|| obstacle(child, seen)));
        }
    };
    Some((own, None))
}

fn declared(decl: &Decl, seen: &mut FxHashSet<Decl>) -> Option<(Obstacle, Option<String>)> {
    let name = &decl.definition().name;
    if name.contains('.') {
        return Some((Obstacle::Mutable, Some(format!("a `{name}` is mutable"))));
    }
    for ctor in decl.ctors() {
        for (field, ty) in ctor.case().fields.iter().zip(ctor.field_types(&[], None)) {
            let place = field.label.as_ref().map_or_else(
                || format!("`{}`", ctor.case().name),
                |own| format!("the field `{own}`"),
            );
            if field.mutable {
                return Some((Obstacle::Mutable, Some(format!("{place} is mutable"))));
            }
            if let Some((found, path)) = grow(|| obstacle(&ty, seen)) {
                return Some((
                    if found == Obstacle::Opaque {
                        found
                    } else {
                        Obstacle::Mutable
                    },
                    path.or_else(|| Some(format!("{place} holds {}", found.noun()))),
                ));
            }
        }
    }
    None
}
