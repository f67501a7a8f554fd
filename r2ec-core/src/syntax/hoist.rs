//! Moves the constant in a hole to the top level, so that it is built only once.
//!
//! ```text
//! fun n -> .< Iarray.get #0 .%n >.    becomes    let table = CONSTANT ;;
//!                                                fun n -> .< Iarray.get .%table .%n >.
//! ```

use super::{Binding, Expr, ExprKind, Ident, Item, Pattern, PatternKind};
use crate::stack::grow;

/// Binds `name` to `value` just before the item that has hole `index`, and puts it in that hole.
/// The value must be data, because it is lifted into any quotation around the hole.
pub fn hoist_hole(program: &Expr, index: u32, name: &str, value: Expr) -> Expr {
    let (mut items, result) = match program.kind() {
        ExprKind::Program(items, result) => (items.clone(), result),
        _ => (Vec::new(), program),
    };
    let mut hole = HoleUse {
        index,
        name,
        is_found: false,
    };
    let position = items.iter_mut().position(|item| {
        if let Item::Let(bindings) | Item::LetRec(bindings) = item {
            for binding in bindings {
                binding.value = hole.replace(&binding.value, 0);
            }
        }
        hole.is_found
    });
    let result = hole.replace(result, 0);
    let pattern = Pattern::new(PatternKind::Var(Ident::new(name), None));
    let definition = Item::Let(vec![Binding::new(pattern, value)]);
    items.insert(position.unwrap_or(items.len()), definition);
    Expr::at(ExprKind::Program(items, result), program.span().clone())
}

struct HoleUse<'a> {
    index: u32,
    name: &'a str,
    is_found: bool,
}

impl HoleUse<'_> {
    /// `expr` is inside `stage` quotations.
    fn replace(&mut self, expr: &Expr, stage: u32) -> Expr {
        let span = expr.span();
        let inner = match expr.kind() {
            _ if self.is_found => return expr.clone(),
            ExprKind::Hole(index) if *index == self.index => {
                self.is_found = true;
                let table = Expr::var(self.name, span.clone());
                if stage == 0 {
                    return table;
                }
                let lifted = Expr::var("Stdlib.lift", span.clone()).call([table], span);
                return Expr::at(ExprKind::Splice(stage, None, lifted), span.clone());
            }
            ExprKind::Quote(..) => stage + 1,
            ExprKind::Splice(depth, ..) => stage.saturating_sub(*depth),
            _ => stage,
        };
        let kind = grow(|| expr.kind().map(&mut |child| self.replace(child, inner)));
        Expr::at(kind, span.clone())
    }
}
