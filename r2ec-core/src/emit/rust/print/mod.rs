//! Writes the items of the generated module.
//!
//! ```text
//! count(n) = { t = greater(n, 0);          fn count(mut n: i64) -> i64 {
//!   if t then { u = sub(n, 2);                 loop {
//!               jump count(u) }                    if n > 0 {
//!   else { n } }                                       n = n.wrapping_sub(2);
//!                                                      continue;
//!                                                  } else {
//!                                                      return n;
//!                                          }   }   }
//! ```

mod body;
mod boundary;
mod code;
mod control;
mod decls;
mod names;
mod op;
mod outer;
mod prelude;
mod prim;
mod results;
mod support;
mod tables;
mod usage;

use std::cell::{Cell, RefCell};

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use self::body::{EarlyExit, FunctionWriter, ValueTarget};
use self::code::{indent, layout, list};
use self::decls::TypePrinter;
use self::names::Namer;
use self::tables::TableItems;
use self::usage::LocalUsage;
use super::escape::{Ownership, OwnershipTable};
use super::ir::{AnfExpr, AnfOp, AnfProgram, FnId, Local};
use super::jumps::TailCallGroups;
use super::module::{Module, ResultForm};
use super::nan;
use super::refusal::{Refusal, Result};
use super::types::{MonoKind, MonoType};
use crate::emit::declare::Spelling;
use crate::prim::Prim;

pub(super) use self::names::identifier;

/// rustc recurses on blocks, and overflows its stack on a few times as many.
const MAX_DEPTH: usize = 400;

/// Where the text goes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum OutputTarget {
    File,
    /// rustc's lints pass over what a macro writes, and to allow one that the crate forbids is an
    /// error.
    Macro(ResultForm),
}

impl OutputTarget {
    fn results(self) -> ResultForm {
        match self {
            Self::File => ResultForm::Declared,
            Self::Macro(results) => results,
        }
    }
}

struct ModulePrinter<'a> {
    destination: OutputTarget,
    program: &'a AnfProgram,
    groups: &'a TailCallGroups,
    ownerships: &'a OwnershipTable,
    /// For each variable, whether a NaN that is computed for it must have the processor's sign.
    exact_nans: Vec<bool>,
    usage: Vec<LocalUsage>,
    decls: TypePrinter<'a>,
    /// Has handed out the names of functions, which no variable may hide.
    namer: Namer,
    names: FxHashMap<FnId, String>,
    /// For each function of a larger group, the Rust function for them all, its enum of states, and
    /// the state.
    states: FxHashMap<FnId, [String; 3]>,
    compared: RefCell<IndexSet<MonoType>>,
    tables: RefCell<TableItems>,
    too_deep: Cell<bool>,
}

/// The module for `live`, as the code of the function `name`.
pub(super) fn module(
    program: &AnfProgram,
    live: &[FnId],
    groups: &TailCallGroups,
    ownerships: &OwnershipTable,
    spelling: &Spelling,
    name: &str,
    destination: OutputTarget,
) -> Result<Module> {
    let mut namer = Namer::default();
    let adapter_name = namer.take("call");
    let names: FxHashMap<_, _> = live
        .iter()
        .map(|&id| (id, namer.take(&names::variable(&program.function(id).name))))
        .collect();
    let (mut decls, mut states) = (
        TypePrinter::new(&program.types, spelling, destination.results()),
        FxHashMap::default(),
    );
    // Each group of several functions is named once, by its first member.
    for id in live
        .iter()
        .filter(|&&id| matches!(*groups.of(id), [first, _, ..] if first == id))
    {
        let function = namer.take(&names::snake(&format!("{} group", names[id])));
        let (ty, mut variants) = (decls.namer.take(&names::camel(&function)), Namer::default());
        for member in groups.of(*id) {
            states.insert(
                *member,
                [
                    function.clone(),
                    ty.clone(),
                    variants.take(&names::camel(&names[member])),
                ],
            );
        }
    }
    let usage = usage::count(program, live, |id| groups.of(id).len() == 1);
    let (compared, too_deep) = (RefCell::default(), Cell::new(false));
    let exact_nans = nan::marked(program, live);
    let printer = ModulePrinter {
        destination,
        program,
        groups,
        ownerships,
        exact_nans,
        usage,
        decls,
        namer,
        names,
        states,
        compared,
        tables: RefCell::default(),
        too_deep,
    };

    let exposed = printer.exposed();
    let is_public = !exposed.is_empty();
    // A public module takes the function's name, and would hide a type of that name, such as `Vec`.
    if is_public && prelude::types().any(|ty| ty == name) {
        return Err(Refusal::Hides(name.into()));
    }
    let adapter = printer.adapter(&adapter_name);
    let entry = if adapter.is_some() {
        adapter_name
    } else {
        printer.names[&program.entry].clone()
    };
    let is_direct = adapter.is_none();
    let mut functions = adapter.unwrap_or_default();
    for &id in live {
        match groups.of(id) {
            [_] => printer.function(id, is_direct && id == program.entry, &mut functions),
            members if members[0] == id => printer.group(members, &mut functions),
            _ => {}
        }
    }
    if printer.too_deep.get() {
        return Err(Refusal::TooDeep(MAX_DEPTH));
    }
    // Only printing the functions has found which tables are used, and which types are compared.
    printer.declare_tables(&mut functions);
    printer
        .decls
        .data_impls(printer.compared.take(), &mut functions);

    let path = format!("{name}::");
    let (mut parameters, returns) = (
        printer.parameters(&path),
        printer.decls.returns(&path, printer.result()),
    );
    parameters.truncate(program.inputs.len() - program.externals.len());
    printer.decls.result_conversions(&exposed, &mut functions);
    let mut lines = Vec::new();
    printer.decls.declarations(&exposed, &mut lines);
    lines.append(&mut functions);
    let mut items = layout(&lines);
    // Imports and support code are added only for the names that the text uses.
    items = [
        prelude::import_for(&items),
        &items,
        &support::module(&items),
    ]
    .concat();
    items.truncate(items.trim_end().len());
    let externals = program
        .externals
        .iter()
        .map(|name| identifier(name).ok_or(Refusal::External(name.clone())));
    Ok(Module {
        items,
        is_public,
        entry,
        parameters,
        externals: externals.collect::<Result<_>>()?,
        returns,
    })
}

/// The function `name` around `module`.
pub(super) fn function(module: &Module, name: &str) -> String {
    let is_snake = !name.contains(char::is_uppercase) && !name.trim_matches('_').contains("__");
    let case = if is_snake {
        ""
    } else {
        "#[allow(non_snake_case)]\n"
    };
    let (path, items) = (
        if module.is_public { name } else { "generated" },
        indent(&module.items),
    );
    let (beside, inside) = if module.is_public {
        let head = format!("/// The types of the function of the same name.\n{case}");
        (
            format!("\n{head}pub mod {path} {{\n{items}}}\n"),
            String::new(),
        )
    } else {
        (
            String::new(),
            indent(&format!("mod {path} {{\n{items}}}\n\n")),
        )
    };
    let args = module.parameters.iter().map(|own| {
        if module.takes_nothing() {
            "()".into()
        } else {
            own.name.clone()
        }
    });
    let call = format!(
        "{path}::{}({})",
        module.entry,
        list(args.chain(module.externals.iter().cloned()))
    );
    let signature = prelude::with_full_paths(&module.signature(""));
    let signature = signature.trim_start_matches("fn ");
    format!(
        "/// Generated by r2ec.\n{case}pub fn {name}{signature} {{\n{inside}    {call}\n}}\n{beside}"
    )
}

impl ModulePrinter<'_> {
    fn allows_depth(&self, depth: usize) -> bool {
        self.too_deep.set(self.too_deep.get() || depth > MAX_DEPTH);
        !self.too_deep.get()
    }

    fn compares(&self, ty: MonoType) {
        self.compared.borrow_mut().insert(ty);
    }

    /// The Rust type of a variable. `lifetime` is empty, or has a space after it.
    fn type_of(&self, var: Local, lifetime: &str) -> String {
        let ty = self.program.ty(var);
        let element = || self.decls.name(self.program.types.element(ty));
        let content = match (self.ownerships.of(var), self.program.types.kind(ty)) {
            (Ownership::Value, _) => return self.decls.name(ty),
            (Ownership::Owned, MonoKind::Array(_)) => return format!("Vec<{}>", element()),
            (Ownership::Owned, _) => return element(),
            (Ownership::Borrowed, MonoKind::String) => "str".into(),
            (Ownership::Borrowed, MonoKind::Array(_) | MonoKind::Iarray(_)) => {
                format!("[{}]", element())
            }
            (Ownership::Borrowed, MonoKind::Host(function)) => {
                format!("dyn {}", self.decls.host("", *function))
            }
            (Ownership::Borrowed, _) => element(),
        };
        format!(
            "&{lifetime}{}{content}",
            if self.ownerships.is_written(var) {
                "mut "
            } else {
                ""
            }
        )
    }

    fn returns(&self, id: FnId) -> String {
        let result = self.program.function(id).result;
        if self.program.ty(result) == MonoType::UNIT {
            String::new()
        } else {
            format!(" -> {}", self.type_of(result, ""))
        }
    }

    /// The state in which its group is about to run `id`.
    fn state(&self, id: FnId, args: String) -> String {
        let [_, states, state] = &self.states[&id];
        format!("{states}::{state}({args})")
    }

    fn call(&self, id: FnId, args: String) -> String {
        match self.states.get(&id) {
            Some([group, ..]) => format!("{group}({})", self.state(id, args)),
            None => format!("{}({args})", self.names[&id]),
        }
    }

    /// Allows only what the program itself may have and Rust would warn of.
    fn allowances(&self, members: &[FnId]) -> Option<String> {
        if self.destination != OutputTarget::File {
            return None;
        }
        let is_member = |callee| members.binary_search(&callee).is_ok();
        let (mut assigns, mut recurses) = (false, false);
        for &id in members {
            self.program
                .function(id)
                .body
                .walk(&mut |_, expr| match expr {
                    AnfExpr::Op(AnfOp::Prim(Prim::Assign), operands) => {
                        assigns |= operands[0]
                            .var()
                            .is_some_and(|cell| self.ownerships.of(cell) == Ownership::Owned);
                    }
                    AnfExpr::Op(AnfOp::Call(callee), _) => recurses |= is_member(*callee),
                    _ => {}
                });
        }
        // rustc warns of recursion only if every path makes such a call.
        recurses = recurses
            && members
                .iter()
                .all(|&id| usage::always_calls(&self.program.function(id).body, &is_member));
        let lints = [
            assigns.then_some("unused_assignments"),
            recurses.then_some("unconditional_recursion"),
        ];
        (assigns || recurses).then(|| {
            format!(
                "#[allow({})]",
                list(lints.into_iter().flatten().map(String::from))
            )
        })
    }

    fn function(&self, id: FnId, is_visible: bool, lines: &mut Vec<String>) {
        let (function, mut body) = (self.program.function(id), FunctionWriter::new(self, id));
        let is_rebound = |param: &Local| {
            self.ownerships.of(*param) == Ownership::Borrowed && self.usage[param.0].is_replaced
        };
        let (generics, lifetime) = if function.params.iter().any(is_rebound) {
            ("<'a>", "'a ")
        } else {
            ("", "")
        };
        let param =
            |&param: &Local| format!("{}: {}", body.declare(param), self.type_of(param, lifetime));
        let params = list(function.params.iter().map(param));
        let visibility = if is_visible { "pub(super) " } else { "" };
        lines.extend(self.allowances(&[id]));
        lines.push(format!(
            "{visibility}fn {}{generics}({params}){} {{",
            self.names[&id],
            self.returns(id)
        ));
        let loops = self.groups.loops(id);
        lines.extend(
            body.front
                .iter()
                .map(|front| format!("let mut {front} = Vec::new();")),
        );
        lines.extend(loops.then(|| "loop {".into()));
        let dest = ValueTarget {
            target: function.result,
            exit: Some(EarlyExit::Return),
            is_last: !loops,
        };
        lines.extend(body.block(&function.body, dest).into_lines());
        lines.push(if loops { "}\n}\n" } else { "}\n" }.into());
    }

    /// Functions that jump to each other are the states of one loop.
    fn group(&self, members: &[FnId], lines: &mut Vec<String>) {
        let params = |id: FnId| self.program.function(id).params.iter().copied();
        let borrows = members
            .iter()
            .flat_map(|&id| params(id))
            .any(|param| self.ownerships.of(param) == Ownership::Borrowed);
        let (declared, elided) = if borrows { ("<'a>", "<'_>") } else { ("", "") };
        let (first, [name, states, _]) = (members[0], &self.states[&members[0]]);
        lines.push(format!("enum {states}{declared} {{"));
        for &id in members {
            lines.push(format!(
                "{}({}),",
                self.states[&id][2],
                list(params(id).map(|var| self.type_of(var, "'a ")))
            ));
        }
        lines.push("}\n".into());
        let cases = members
            .iter()
            .map(|&id| self.state(id, list(decls::placeholders(params(id).count()))));
        decls::use_every_case(&format!("{states}{elided}"), cases, lines);

        let FunctionWriter { state, front, .. } = FunctionWriter::new(self, first);
        lines.extend(self.allowances(members));
        lines.push(format!(
            "fn {name}(mut {state}: {states}{elided}){} {{",
            self.returns(first)
        ));
        lines.extend(front.map(|front| format!("let mut {front} = Vec::new();")));
        lines.push(format!("loop {{\nmatch {state} {{"));
        for &id in members {
            let (function, mut body) = (self.program.function(id), FunctionWriter::new(self, id));
            lines.push(format!(
                "{} => {{",
                self.state(id, list(params(id).map(|param| body.declare(param))))
            ));
            let dest = ValueTarget {
                target: function.result,
                exit: Some(EarlyExit::Return),
                is_last: false,
            };
            lines.extend(
                body.block(&function.body, dest)
                    .lines
                    .into_iter()
                    .chain(["}".into()]),
            );
        }
        lines.push("}\n}\n}\n".into());
    }
}
