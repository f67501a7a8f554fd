//! What the REPL remembers.
//!
//! Each input is checked as the end of one growing program, and only its new items run. So a later
//! input can settle the type of an earlier cell, and the kernel still judges everything together.

use r2ec_core::internal::erased::{self, Kind};
use r2ec_core::internal::literal::Literal;
use r2ec_core::internal::syntax::{Binding, ExprKind, Item, Pattern, PatternKind};
use r2ec_core::internal::types::{Type, TypeKind, TypeVar};
use r2ec_core::internal::{explicit, infer};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::cli::console::Console;
use crate::cli::failure::{CommandFailure, Outcome};
use crate::embed::backend::Resumption;
use crate::engine::Session;
use crate::{Checked, Diagnostic, Engine, Error, ErrorCode, Expr, View};

pub struct ReplSession<'a> {
    engine: &'a Engine,
    console: &'a Console,
    session: Session,
    /// Every input that began to run, expressions included, because its effects may have given a
    /// cell its type.
    items: Vec<Item>,
    /// How many variables and warnings `items` has.
    variables: usize,
    warnings: usize,
}

impl<'a> ReplSession<'a> {
    pub fn new(engine: &'a Engine, console: &'a Console) -> Self {
        Self {
            engine,
            console,
            session: Session::new(engine),
            items: Vec::new(),
            variables: 0,
            warnings: 0,
        }
    }

    fn check(&self, items: &[Item], result: &Expr) -> Result<Checked, Error> {
        crate::check(&program([&self.items, items].concat(), result))
    }

    /// Runs the new part of a program that [`ReplSession::check`] has just given.
    #[allow(unsafe_code)]
    fn run(&mut self, checked: &Checked) -> Result<crate::Value, Error> {
        let first = self.items.iter().filter(|item| is_let(item)).count();
        // SAFETY: the program starts with `self.items`, which is everything that the REPL has
        // begun to run. So the kernel has judged every store into an earlier value together with
        // the new items.
        self.session
            .run(unsafe { Resumption::after(checked, first) })
    }

    pub fn show_type(&self, input: &Expr) -> Outcome {
        let (items, result) = split(input);
        self.console.line(self.check(items, result)?.ty())
    }

    pub fn annotate(&self, input: &Expr) -> Outcome {
        let (items, result) = split(input);
        let checked = self.check(items, result)?;
        let annotated = infer::annotate(&checked);
        let (all, annotated_result) = split(&annotated);
        let lets: Vec<_> = all.iter().filter(|item| is_let(item)).cloned().collect();
        self.console
            .line(match (items, definition_of(result, &checked)) {
                ([], Some(index)) => program(vec![lets[index].clone()], &unit()),
                _ => program(
                    lets[lets.len() - items.iter().filter(|item| is_let(item)).count()..].into(),
                    annotated_result,
                ),
            })
    }

    pub fn enter(&mut self, input: &Expr) -> Outcome {
        let (items, result) = split(input);
        let checked = self.check(items, result)?;
        refuse_open_comparisons(&checked)?;
        self.console
            .diagnostics(checked.warnings().get(self.warnings..).unwrap_or_default());
        let before = self.session.count();
        let value = match self.run(&checked) {
            Ok(value) => value,
            Err(error) if error.code() == ErrorCode::MissingExternal => return Err(error.into()),
            Err(error) => {
                self.keep_what_ran(items, result, self.session.count() - before)?;
                return Err(error.into());
            }
        };
        self.items
            .extend(items.iter().cloned().chain([discard(result.clone())]));
        self.warnings = checked.warnings().len();
        self.show_definitions(&checked)?;
        if result.span().range().is_empty() {
            return Ok(());
        }
        self.console
            .line(format_args!("- : {} = {}", checked.ty(), value.to_text()?))
    }

    /// After a failure, keeps the `ended` first `let`s. The one that failed stays too, with its
    /// variables hidden, because its effects may have given a cell its type.
    fn keep_what_ran(&mut self, items: &[Item], result: &Expr, ended: usize) -> Outcome {
        let failed = items
            .iter()
            .enumerate()
            .filter(|(_, item)| is_let(item))
            .nth(ended);
        let hidden = match failed {
            Some((_, Item::Let(bindings))) => Expr::new(ExprKind::Let(bindings.clone(), unit())),
            Some((_, Item::LetRec(bindings))) => {
                Expr::new(ExprKind::LetRec(bindings.clone(), unit()))
            }
            _ => result.clone(),
        };
        self.items.extend(
            items[..failed.map_or(items.len(), |(index, _)| index)]
                .iter()
                .cloned(),
        );
        self.items.push(discard(hidden));
        // What ran may have been compiled for types that only the dropped items settled.
        match self
            .check(&[], &unit())
            .and_then(|checked| refuse_open_comparisons(&checked).map(|()| checked))
        {
            Ok(checked) => {
                self.warnings = checked.warnings().len();
                self.show_definitions(&checked)
            }
            Err(_) => {
                let reason = "every definition is dropped: their types depended on the part that did not run";
                self.console.report(&CommandFailure::Usage(reason.into()));
                *self = Self::new(self.engine, self.console);
                Ok(())
            }
        }
    }

    fn show_definitions(&mut self, checked: &Checked) -> Outcome {
        let new = &checked.definitions()
            [std::mem::replace(&mut self.variables, checked.definitions().len())..];
        let latest: FxHashMap<_, _> = new
            .iter()
            .map(|(binder, _)| (&binder.name, binder.var))
            .collect();
        let shown: Vec<_> = new
            .iter()
            .filter(|(binder, _)| latest[&binder.name] == binder.var)
            .collect();
        let is_function = |ty: &Type| matches!(ty.shape().kind(), TypeKind::Fun(..));
        let names = shown
            .iter()
            .filter(|(_, scheme)| !is_function(&scheme.ty))
            .map(|(binder, _)| binder.name.clone());
        let mut values = self
            .texts(names.map(|name| Expr::new(ExprKind::Var(name))).collect())
            .into_iter();
        for (binder, scheme) in shown {
            let value = if is_function(&scheme.ty) {
                Some("<fun>".into())
            } else {
                values.next()
            };
            let (name, ty) = (
                Expr::new(ExprKind::Var(binder.name.clone())),
                checked.ty().with(scheme.ty.clone()),
            );
            self.console.line(format_args!(
                "val {name} : {ty} = {}",
                value.as_deref().unwrap_or(TOO_LARGE)
            ))?;
        }
        Ok(())
    }

    /// The values of variables as text, or none if together they pass a limit.
    fn texts(&mut self, mut variables: Vec<Expr>) -> Vec<String> {
        if variables.is_empty() {
            return Vec::new();
        }
        variables.push(unit());
        let tuple = self
            .check(&[], &Expr::new(ExprKind::Tuple(variables)))
            .and_then(|checked| self.run(&checked));
        let Ok(View::Tuple(values)) = tuple.map(|tuple| tuple.view()) else {
            return Vec::new();
        };
        values
            .iter()
            .map(|value| value.to_text().unwrap_or_else(|_| TOO_LARGE.into()))
            .collect()
    }
}

const TOO_LARGE: &str = "<too large to print>";

/// Native code fixes how it compares and lifts when it runs, so a later input must not be able to
/// change the type.
fn refuse_open_comparisons(checked: &Checked) -> Result<(), Error> {
    let mut open = FxHashSet::default();
    for (_, scheme) in checked.definitions() {
        open.extend(
            type_vars(&scheme.ty).filter(|var| scheme.params.iter().all(|param| param.var != *var)),
        );
    }
    let values = checked.erased().items.iter().flat_map(|item| match item {
        erased::Item::Let(bindings) => bindings
            .iter()
            .map(|binding| &binding.value)
            .collect::<Vec<_>>(),
        erased::Item::LetRec(group) => group.iter().map(|(_, value)| value).collect(),
    });
    let mut pending: Vec<_> = values.chain([&checked.erased().result]).collect();
    while let Some(term) = pending.pop() {
        if let Kind::GhostApp(_, types) = term.kind()
            && types
                .iter()
                .any(|rep| type_vars(&rep.ty).any(|var| open.contains(&var)))
        {
            return Err(Diagnostic::new(
                ErrorCode::NotData,
                "this compares or lifts values whose type is not known yet",
            )
            .label(term.span(), "")
            .hint("give the type in an annotation, as in `(cell : int list ref)`")
            .into());
        }
        term.kind().for_each_child(|child| pending.push(child));
    }
    Ok(())
}

fn type_vars(ty: &Type) -> impl Iterator<Item = TypeVar> {
    let mut pending = vec![ty];
    let parts = std::iter::from_fn(move || {
        pending
            .pop()
            .inspect(|ty| pending.extend(ty.kind().children()))
    });
    parts.filter_map(|ty| {
        if let TypeKind::Var(var) = ty.kind() {
            Some(*var)
        } else {
            None
        }
    })
}

/// If `expr` is a variable, the place among the `let` items of the last that defines it.
fn definition_of(expr: &Expr, checked: &Checked) -> Option<usize> {
    let ExprKind::Var(name) = expr.kind() else {
        return None;
    };
    let defines = checked
        .explicit()
        .items
        .iter()
        .filter_map(|item| match item {
            explicit::Item::Let(all) => Some(
                all.iter()
                    .flat_map(|own| own.pattern.binders())
                    .any(|own| own.name == *name),
            ),
            explicit::Item::LetRec(group) => Some(group.iter().any(|own| own.binder.name == *name)),
            _ => None,
        });
    defines
        .enumerate()
        .filter_map(|(index, found)| found.then_some(index))
        .last()
}

fn split(input: &Expr) -> (&[Item], &Expr) {
    match input.kind() {
        ExprKind::Program(items, result) => (items, result),
        _ => (&[], input),
    }
}

fn program(items: Vec<Item>, result: &Expr) -> Expr {
    if items.is_empty() {
        result.clone()
    } else {
        Expr::new(ExprKind::Program(items, result.clone()))
    }
}

fn is_let(item: &Item) -> bool {
    matches!(item, Item::Let(_) | Item::LetRec(_))
}

fn discard(value: Expr) -> Item {
    Item::Let(vec![Binding::new(Pattern::new(PatternKind::Any), value)])
}

fn unit() -> Expr {
    Expr::new(ExprKind::Literal(Literal::Unit))
}
