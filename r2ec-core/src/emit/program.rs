//! Generated code as a program that stands alone.
//!
//! ```text
//! type shape = Dot | Line of int                      type shape = Dot | Line of int
//! external size : int -> int                          external size : int -> int
//! let wrap n = .< Line (size .%n) >.         gives    ;;
//! ;; wrap 3                                           Line (size 3)
//! ```
//!
//! The program is not checked here. By the paper's theorem on offline generation it has the type
//! of the code, and the annotations that the code has kept lead inference to that type.

use indexmap::IndexMap;

use super::constants::Constants;
use super::declare::Declarations;
use super::expr::{Needs, Purpose, needs_of, translate};
use crate::diagnostic::{Diagnostic, Error, ErrorCode};
use crate::erased::{External, Term};
use crate::middle::retype::is_principal;
use crate::name::Name;
use crate::source::Span;
use crate::syntax::{Expr, ExprKind, Ident, Item};
use crate::types::Type;

/// `code`, which computes a `ty`, as a program with the `type` and `external` declarations that it
/// needs.
///
/// # Errors
///
/// `not-closed` if the code mentions a top-level definition, `code-too-large` if its tables are
/// too large to write out, or `unsupported` if it uses two externals of one name.
pub fn program(code: &Term, ty: &Type) -> Result<Expr, Error> {
    let needs = closed_needs(code)?;
    if needs.has_too_large_tables {
        return Err(too_large(code.span()).into());
    }
    let externals = distinct_externals(&needs)?;
    let declarations = declarations(&needs, &externals, ty);
    let spelling = declarations.spelling();

    let mut items = declarations.items(&spelling);
    items.extend(externals.iter().map(|external| {
        Item::External(
            Ident::at(external.name.clone(), external.span.clone()),
            spelling.ty(&external.ty),
        )
    }));
    let mut result = translate(code, &needs, &spelling, Purpose::Program);
    // Erasure may have dropped the annotation, or the use, that made the type less general.
    let wanted = spelling.ty(&ty.shape());
    let is_annotated = matches!(result.kind(), ExprKind::Annotate(_, own) if *own == wanted);
    if !is_annotated && !is_principal(code, ty) {
        result = Expr::at(ExprKind::Annotate(result, wanted), code.span().clone());
    }
    Ok(if items.is_empty() {
        result
    } else {
        Expr::new(ExprKind::Program(items, result))
    })
}

/// The types that a program must declare.
pub(super) fn declarations(needs: &Needs, externals: &[&External], ty: &Type) -> Declarations {
    // The host knows the types of externals by name, so they come first and keep their names.
    let mut declarations = Declarations::default();
    externals
        .iter()
        .map(|external| &external.ty)
        .chain([ty])
        .for_each(|ty| declarations.add_type(ty));
    needs.types.iter().for_each(|decl| declarations.add(decl));
    needs
        .annotations
        .iter()
        .for_each(|ty| declarations.add_annotation(ty));
    declarations
}

/// Refuses code that mentions a top-level definition.
pub fn require_closed(code: &Term) -> Result<(), Error> {
    closed_needs(code).map(drop)
}

/// What `code` takes from outside, unless that includes a top-level definition.
pub(super) fn closed_needs(code: &Term) -> Result<Needs, Error> {
    let needs = needs_of(code);
    Error::of(
        needs
            .free
            .iter()
            .map(|(name, span)| not_closed(name, span))
            .collect(),
    )
    .map_or(Ok(needs), Err)
}

/// One declaration for each name, which is all that a host can supply.
pub(super) fn distinct_externals(needs: &Needs) -> Result<Vec<&External>, Error> {
    let mut by_name = IndexMap::<&Name, &External>::new();
    for external in needs.externals.values() {
        let first = by_name.entry(&external.name).or_insert(external);
        if first.ty != external.ty {
            let message = format!(
                "the code uses the external `{}` at two types",
                external.name
            );
            let diagnostic = Diagnostic::new(ErrorCode::Unsupported, message)
                .label(&external.span, "declared here")
                .label(&first.span, "and here");
            return Err(diagnostic
                .hint("give the two declarations different names")
                .into());
        }
    }
    Ok(by_name.into_values().collect())
}

fn too_large(span: &Span) -> Diagnostic {
    let message = format!(
        "the tables in this code would take more than {} nodes to write out",
        Constants::MAX_NODES
    );
    Diagnostic::new(ErrorCode::CodeTooLarge, message)
        .label(span, "")
        .hint("pass a table this large to the generated function as an argument")
}

fn not_closed(name: &str, span: &Span) -> Diagnostic {
    Diagnostic::new(ErrorCode::NotClosed, format!("the generated code mentions the top-level definition `{name}`"))
        .label(span, format!("`{name}` exists only while the generator runs"))
        .hint(format!(
            "define `{name}` inside the quotation, or make it code and splice it in; if it is data, write `.%{name}`"
        ))
}
