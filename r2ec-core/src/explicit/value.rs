//! The syntactic conditions on polymorphism. The kernel relies on these.

use super::{Kind, Term};
use crate::stack::grow;
use crate::types::TypeKind;

impl<N> Term<N> {
    /// What is under any abstractions, instantiations, annotations and coercions, all of which are
    /// erased.
    pub fn core(&self) -> &Self {
        let mut term = self;
        while let Kind::Abstract(_, _, inner)
        | Kind::Instantiate(inner, _)
        | Kind::Annotate(inner, _)
        | Kind::Coerce(inner, _) = &*term.kind
        {
            term = inner;
        }
        term
    }

    /// Whether a classifier may be abstracted over it: it is a function, a quotation, or the
    /// paper's `rec f(x). e`, which we write `let rec f x = e in f`.
    pub fn is_introduction_form(&self) -> bool {
        match &*self.core().kind {
            Kind::Fun(..) | Kind::Quote(..) => true,
            Kind::LetRec(group, body) => {
                matches!(&*body.core().kind, Kind::Var(var, _) if group.iter().any(|own| own.binder.var == *var))
            }
            _ => false,
        }
    }

    /// Whether a `let` may generalise its type: evaluating it makes no cell, and neither does
    /// building the code that holds it. A splice could otherwise share one cell between all its
    /// instances.
    pub fn can_generalise(&self) -> bool {
        self.is_value() && !self.splices_below(0)
    }

    fn is_value(&self) -> bool {
        grow(|| match &*self.core().kind {
            Kind::Literal(_)
            | Kind::Var(..)
            | Kind::Global(..)
            | Kind::External(_)
            | Kind::Fun(..) => true,
            Kind::Quote(_, body) => !body.splices_below(0),
            Kind::Tuple(parts) | Kind::Construct(_, _, parts) => parts.iter().all(Self::is_value),
            Kind::Array(_, parts) => parts.is_empty(),
            Kind::LetRec(_, body) => body.is_value(),
            Kind::Let(bindings, body) => {
                let irrefutable =
                    |binding: &super::Binding<N>| binding.pattern.as_variable().is_some();
                bindings
                    .iter()
                    .all(|binding| irrefutable(binding) && binding.value.is_value())
                    && body.is_value()
            }
            Kind::Record(ty, None, fields) => {
                let TypeKind::Declared(decl, ..) = ty.kind() else {
                    return false;
                };
                let mut declared = decl.definition().cases.iter().flat_map(|case| &case.fields);
                declared.all(|field| !field.mutable)
                    && fields.iter().all(|(_, value)| value.is_value())
            }
            _ => false,
        })
    }

    /// Whether a splice in it goes back more than `levels` stages from where it stands.
    fn splices_below(&self, levels: u32) -> bool {
        let inside = match &*self.kind {
            Kind::Quote(..) => levels + 1,
            Kind::Splice(depth, ..) if *depth > levels => return true,
            Kind::Splice(depth, ..) => levels - depth,
            _ => levels,
        };
        let mut found = false;
        grow(|| {
            self.kind
                .for_each_child(|child| found = found || child.splices_below(inside))
        });
        found
    }
}
