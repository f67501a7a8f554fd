//! A checked program with everything that was inferred written out.
//!
//! ```text
//! given     .< fun x -> .~((fun c -> c) .< x + 1 >.) >.
//! written   .<@! fun (x@x : int) -> .~((fun (c : <int@x>) -> c) .<@x x + 1 >.) >.
//! ```
//!
//! Coercions have no syntax, and are inferred again. A scope gets a name only if something mentions
//! it, so the program is written twice. The first pass is thrown away, and only learns what is
//! mentioned and where.

mod names;
mod pattern;
mod term;
mod typing;

use self::names::NameChooser;
use self::typing::Typing;
use crate::explicit::{Item, Program};
use crate::kernel::Checked;
use crate::syntax::{self, Expr, ExprKind, FieldDecl, Ident, TypeBody, TypeDecl, TypeExpr};
use crate::types::{Classifier, Ctor, Decl, Form, Type};

/// The program with its scopes, types, classifiers, abstractions and instantiations. It checks
/// again.
pub fn annotate(checked: &Checked) -> Expr {
    let program = checked.explicit();
    let mut draft = Annotator {
        names: NameChooser::new(program),
        typing: Typing::new(&program.names),
    };
    draft.program(program);
    Annotator {
        names: draft.names.into_final(program),
        typing: draft.typing,
    }
    .program(program)
}

struct Annotator<'p> {
    names: NameChooser<'p>,
    typing: Typing<'p>,
}

impl Annotator<'_> {
    fn program(&mut self, program: &Program) -> Expr {
        let items: Vec<_> = program
            .items
            .iter()
            .filter_map(|item| self.item(item))
            .collect();
        self.names.start_phrase();
        let result = self.term(&program.result);
        if items.is_empty() {
            result
        } else {
            Expr::new(ExprKind::Program(items, result))
        }
    }

    fn item(&mut self, item: &Item) -> Option<syntax::Item> {
        self.names.start_phrase();
        Some(match item {
            Item::Let(bindings) => syntax::Item::Let(self.bindings(bindings, true)),
            Item::LetRec(group) => syntax::Item::LetRec(self.rec_group(group, true)),
            Item::Types(decls) => {
                decls.iter().for_each(|decl| self.names.declare(decl));
                syntax::Item::Type(decls.iter().map(|decl| self.declaration(decl)).collect())
            }
            Item::External(external) if external.name.starts_with('#') => return None,
            Item::External(external) => {
                self.names.bind_external(&external.name);
                syntax::Item::External(Ident::new(external.name.clone()), self.ty(&external.ty))
            }
        })
    }

    fn declaration(&mut self, decl: &Decl) -> TypeDecl {
        let definition = decl.definition();
        let own = self.names.enter_declaration(definition);
        let mut fields = |ctor: &Ctor| -> Vec<TypeExpr> {
            ctor.field_types(&[], Some(Classifier::Own))
                .iter()
                .map(|ty| self.ty(ty))
                .collect()
        };
        let body = match decl.ctor(0) {
            Some(ctor) if definition.form == Form::Record => {
                let declared =
                    ctor.case()
                        .fields
                        .iter()
                        .zip(fields(&ctor))
                        .filter_map(|(field, ty)| {
                            Some(FieldDecl {
                                name: Ident::new(field.label.clone()?),
                                mutable: field.mutable,
                                ty,
                            })
                        });
                TypeBody::Record(declared.collect())
            }
            _ if decl.is_opaque() => TypeBody::Opaque,
            _ => TypeBody::Variant(
                decl.ctors()
                    .map(|ctor| (Ident::new(ctor.case().name.clone()), fields(&ctor)))
                    .collect(),
            ),
        };
        let params = definition.params.iter().cloned().map(Ident::new).collect();
        TypeDecl::new(Ident::new(definition.name.clone()), params, own, body)
    }

    fn ty(&mut self, ty: &Type) -> TypeExpr {
        ty.to_expr(&mut self.names)
    }
}
