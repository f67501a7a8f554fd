//! The signature that callers see, and the function that adapts it to the entry.
//!
//! ```text
//! fun l -> List.length l          pub(super) fn call(l: &[i64]) -> i64 {
//!                                     let own_l = rt::List::new(l.to_vec());
//!                                     run(own_l.clone())
//!                                 }
//! ```
//!
//! A slice that stays borrowed is passed straight on. Any other is copied in, and copied back if it
//! may have changed, even when the code panics.

use super::ModulePrinter;
use super::code::list;
use super::names::{self, Namer};
use crate::emit::rust::escape::Ownership;
use crate::emit::rust::ir::Local;
use crate::emit::rust::module::{Parameter, Passing};
use crate::emit::rust::types::{MonoKind, MonoType};

/// The adapter's body.
#[derive(Default)]
struct AdapterBody {
    namer: Namer,
    before: Vec<String>,
    after: Vec<String>,
}

impl ModulePrinter<'_> {
    /// The inputs, externals included. `path` leads to the generated module.
    pub fn parameters(&self, path: &str) -> Vec<Parameter> {
        let mut namer = Namer::without(self.program.externals.iter().map(|name| &**name));
        let mut parameter = |&var: &Local| {
            let wanted = self.program.vars[var.0]
                .name
                .as_deref()
                .map_or_else(|| "arg".into(), names::variable);
            let passing = self.passing(var);
            Parameter {
                name: namer.take_apart_from(&wanted, &self.namer),
                ty: self.input_type(path, var),
                passing,
            }
        };
        self.program.inputs.iter().map(&mut parameter).collect()
    }

    /// The types that callers need the module for.
    pub fn exposed(&self) -> Vec<MonoType> {
        let mut found = Vec::new();
        for &input in &self.program.inputs {
            let ty = self.program.ty(input);
            let seen = if let MonoKind::Ref(content) = self.program.types.kind(ty) {
                *content
            } else {
                ty
            };
            self.decls.exposed(seen, &mut found);
        }
        self.decls.exposed(self.result(), &mut found);
        found
    }

    pub fn result(&self) -> MonoType {
        self.program
            .ty(self.program.function(self.program.entry).result)
    }

    fn passing(&self, var: Local) -> Passing {
        let ty = self.program.ty(var);
        match self.program.types.kind(ty) {
            MonoKind::Array(_) | MonoKind::Ref(_) if self.ownerships.may_change(var, ty) => {
                Passing::Written
            }
            MonoKind::Array(inner)
            | MonoKind::Iarray(inner)
            | MonoKind::Ref(inner)
            | MonoKind::List(inner)
                if self.changes_inside(*inner) =>
            {
                Passing::Written
            }
            MonoKind::Array(_)
            | MonoKind::Iarray(_)
            | MonoKind::Ref(_)
            | MonoKind::List(_)
            | MonoKind::String => Passing::Read,
            MonoKind::Host(_) if self.ownerships.of(var) == Ownership::Value => Passing::Kept,
            MonoKind::Host(_) => Passing::Called,
            _ => Passing::Value,
        }
    }

    /// Whether the code may write to an array that is copied as part of a `ty`.
    fn changes_inside(&self, ty: MonoType) -> bool {
        let mut rest = vec![ty];
        while let Some(ty) = rest.pop() {
            if matches!(self.program.types.kind(ty), MonoKind::Array(_))
                && self.ownerships.is_written_elsewhere(ty)
            {
                return true;
            }
            rest.extend(if self.decls.is_plain(ty) {
                Vec::new()
            } else {
                self.program.types.arguments(ty)
            });
        }
        false
    }

    /// Whether the elements of a slice are strings or slices that are only read, and so may be
    /// owned or borrowed.
    fn lends_elements(&self, var: Local) -> bool {
        let (ty, element) = (
            self.program.ty(var),
            self.program.types.element(self.program.ty(var)),
        );
        self.decls.is_slice(ty)
            && self.passing(var) == Passing::Read
            && (element == MonoType::STRING || self.decls.is_slice(element))
    }

    fn input_type(&self, path: &str, var: Local) -> String {
        let (ty, passing) = (self.program.ty(var), self.passing(var));
        let borrow = if passing == Passing::Written {
            "&mut "
        } else {
            "&"
        };
        let element = self.program.types.element(ty);
        match self.program.types.kind(ty) {
            MonoKind::String => "&str".into(),
            _ if self.lends_elements(var) && element == MonoType::STRING => {
                "&[impl AsRef<str>]".into()
            }
            _ if self.lends_elements(var) => {
                format!(
                    "&[impl AsRef<[{}]>]",
                    self.decls.outer(path, self.program.types.element(element))
                )
            }
            _ if self.decls.is_slice(ty) => {
                format!("{borrow}[{}]", self.decls.outer(path, element))
            }
            MonoKind::Ref(_) => format!("{borrow}{}", self.decls.outer(path, element)),
            MonoKind::Host(_) if passing == Passing::Kept => {
                format!("impl {} + 'static", self.decls.host(path, element))
            }
            MonoKind::Host(_) => format!("impl {}", self.decls.host(path, element)),
            _ => self.decls.outer(path, ty),
        }
    }

    /// The function `name` that takes the inputs as callers have them, unless the entry already
    /// does.
    pub fn adapter(&self, name: &str) -> Option<Vec<String>> {
        let (entry, parameters) = (
            self.program.function(self.program.entry),
            self.parameters(""),
        );
        let names = || parameters.iter().map(|parameter| &parameter.name[..]);
        let mut adapter = AdapterBody {
            namer: Namer::without(names()),
            ..AdapterBody::default()
        };
        let inputs = self.program.inputs.iter().zip(names());
        let mut args: Vec<_> = inputs
            .map(|(&var, name)| (var, self.admit(var, name, &mut adapter)))
            .collect();
        let is_vec = self.ownerships.of(entry.result) == Ownership::Owned
            && self.decls.is_slice(self.result())
            && self
                .decls
                .is_plain(self.program.types.element(self.result()));
        let is_cell = self.ownerships.of(entry.result) == Ownership::Owned
            && !self.decls.is_slice(self.result());
        let is_ready = is_vec || self.decls.is_plain(self.result());
        if is_ready
            && !is_cell
            && entry.params == self.program.inputs
            && args.iter().map(|(_, arg)| arg).eq(names())
        {
            return None;
        }

        args.sort_by_cached_key(|(var, _)| entry.params.iter().position(|param| param == var));
        let mut call = self.call(
            self.program.entry,
            list(args.into_iter().map(|(_, arg)| arg)),
        );
        // The entry gives the bare content of a cell that nothing shares, but callers expect a
        // cell.
        if is_cell {
            call = format!("rt::Ref::new({call})");
        }
        let params = list(
            parameters
                .iter()
                .map(|Parameter { name, ty, .. }| format!("{name}: {ty}")),
        );
        let mut lines = vec![format!(
            "pub(super) fn {name}({params}){} {{",
            self.decls.returns("", self.result())
        )];
        lines.append(&mut adapter.before);
        if is_ready && adapter.after.is_empty() {
            lines.push(call);
        } else {
            let result = adapter.namer.take_apart_from("result", &self.namer);
            // What the adapter does after the call must be done even if the code panics.
            if adapter.after.is_empty() {
                lines.push(format!("let {result} = {call};"));
            } else {
                lines.push(format!("let {result} = rt::catch(|| {call});"));
                lines.append(&mut adapter.after);
                lines.push(format!("let {result} = rt::resume({result});"));
            }
            lines.push(if is_ready {
                result
            } else {
                self.decls.export(&result, self.result())
            });
        }
        lines.extend(["}".into(), String::new()]);
        Some(lines)
    }

    /// The entry's argument for the caller's `name`.
    fn admit(&self, var: Local, name: &str, adapter: &mut AdapterBody) -> String {
        let (ty, decls) = (self.program.ty(var), &self.decls);
        let (kind, element) = (self.program.types.kind(ty), self.program.types.element(ty));
        let is_borrowed = self.ownerships.of(var) == Ownership::Borrowed;
        let copy = match kind {
            MonoKind::Host(_) if is_borrowed => return format!("&{name}"),
            MonoKind::Host(_) => return format!("::std::rc::Rc::new({name})"),
            MonoKind::String | MonoKind::Array(_) | MonoKind::Iarray(_) | MonoKind::Ref(_)
                if is_borrowed && decls.is_plain(element) =>
            {
                return name.into();
            }
            MonoKind::String => return format!("rt::text({name})"),
            MonoKind::Ref(_) => decls.import(name, element),
            _ if self.lends_elements(var) => {
                decls.each(name, element, |decls, _, ty| decls.import("x.as_ref()", ty))
            }
            _ if decls.is_slice(ty) => {
                decls.each(name, element, |decls, x, ty| decls.import(x, ty))
            }
            _ if decls.is_plain(ty) => return name.into(),
            _ => return decls.import(name, ty),
        };
        let own = adapter
            .namer
            .take_apart_from(&format!("own_{name}"), &self.namer);
        let mutable = if is_borrowed && self.ownerships.is_written(var) {
            "mut "
        } else {
            ""
        };
        let (copy, arg) = match kind {
            _ if is_borrowed => (copy, format!("&{mutable}{own}")),
            MonoKind::Ref(_) => (format!("rt::Ref::new({copy})"), format!("{own}.clone()")),
            MonoKind::List(_) => (format!("rt::List::new({copy})"), format!("{own}.clone()")),
            MonoKind::Iarray(_) => (format!("rt::Iarray::new({copy})"), format!("{own}.clone()")),
            _ => (format!("rt::Array::new({copy})"), format!("{own}.clone()")),
        };
        adapter.before.push(format!("let {mutable}{own} = {copy};"));
        if self.passing(var) == Passing::Written {
            adapter.after.push(match kind {
                MonoKind::Ref(_) if is_borrowed => {
                    format!("*{name} = {};", decls.export(&own, element))
                }
                MonoKind::Ref(_) => format!(
                    "*{name} = {};",
                    decls.export(&format!("{own}.get()"), element)
                ),
                _ => format!("{name}.swap_with_slice(&mut {});", decls.export(&own, ty)),
            });
        }
        arg
    }
}
