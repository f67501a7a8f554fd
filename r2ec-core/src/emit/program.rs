//! Generated code as a program that stands alone.

use indexmap::IndexMap;

use super::declare::{Declarations, Spelling};
use super::expr::{Needs, Purpose, translate};
use crate::check::check;
use crate::diagnostic::{Diagnostic, Error, ErrorCode};
use crate::erased::{External, Term};
use crate::kernel::Checked;
use crate::name::Name;
use crate::source::Span;
use crate::syntax::{Expr, ExprKind, Ident, Item};
use crate::types::Type;

/// `code`, which computes a `ty`, as a program with the `type` and `external` declarations that it needs.
pub fn program(code: &Term, ty: &Type) -> Result<Expr, Error> {
    checked_program(code, ty).map(|(program, _)| program)
}

/// [`program`], and the result of checking it.
pub fn checked_program(code: &Term, ty: &Type) -> Result<(Expr, Checked), Error> {
    let needs = closed_needs(code)?;
    let externals = distinct_externals(&needs)?;
    // The host knows the types of externals by name, so those are the last to be renamed.
    let mut declarations = Declarations::default();
    externals.iter().map(|external| &external.ty).chain([ty]).for_each(|ty| declarations.add_type(ty));
    needs.types.iter().for_each(|decl| declarations.add(decl));
    let spelling = declarations.spelling();

    let mut items = declarations.items(&spelling);
    items.extend(externals.iter().map(|external| {
        Item::External(Ident::at(external.name.clone(), external.span.clone()), spelling.ty(&external.ty))
    }));
    let complete = |result: Expr| {
        let program = if items.is_empty() { result } else { Expr::new(ExprKind::Program(items.clone(), result)) };
        check(&program).map(|checked| (program, checked))
    };
    let (result, _) = translate(code, &needs, &spelling, Purpose::Program);
    let wanted = spelling.ty(&ty.shape());
    match complete(result.clone()) {
        Ok((program, checked)) if Spelling::default().ty(&checked.ty().raw().shape()) == wanted => {
            Ok((program, checked))
        }
        // Erasure dropped the annotation, or the use, that made the type less general.
        _ => complete(Expr::at(ExprKind::Annotate(result, wanted), code.span().clone())).map_err(needs_annotations),
    }
}

/// Refuses code that mentions a top-level definition.
pub fn require_closed(code: &Term) -> Result<(), Error> {
    closed_needs(code).map(drop)
}

fn closed_needs(code: &Term) -> Result<Needs, Error> {
    let (_, needs) = translate(code, &Needs::default(), &Spelling::default(), Purpose::Program);
    Error::of(needs.free.iter().map(|(name, span)| not_closed(name, span)).collect()).map_or(Ok(needs), Err)
}

/// One declaration for each name, which is all that a host can supply.
fn distinct_externals(needs: &Needs) -> Result<Vec<&External>, Error> {
    let mut by_name = IndexMap::<&Name, &External>::new();
    for external in needs.externals.values() {
        let first = by_name.entry(&external.name).or_insert(external);
        if first.ty != external.ty {
            let message = format!("the code uses the external `{}` at two types", external.name);
            let diagnostic = Diagnostic::new(ErrorCode::Unsupported, message)
                .label(&external.span, "declared here")
                .label(&first.span, "and here");
            return Err(diagnostic.hint("give the two declarations different names").into());
        }
    }
    Ok(by_name.into_values().collect())
}

fn not_closed(name: &str, span: &Span) -> Diagnostic {
    Diagnostic::new(ErrorCode::NotClosed, format!("the generated code mentions the top-level definition `{name}`"))
        .label(span, format!("`{name}` exists only while the generator runs"))
        .hint(format!(
            "define `{name}` inside the quotation, or make it code and splice it in; if it is data, write `.%{name}`"
        ))
}

/// Generated code keeps no annotations, and inference cannot find every one again.
fn needs_annotations(error: Error) -> Error {
    let first = &error.diagnostics()[0];
    if first.code() == ErrorCode::Limit {
        return error;
    }
    let message = "the generated code does not check on its own, because it has lost its annotations";
    Diagnostic::new(ErrorCode::Unsupported, message)
        .label(&first.span().cloned().unwrap_or_default(), first.message())
        .hint("print the code, and add the annotations to that text")
        .into()
}
