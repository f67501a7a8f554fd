//! How types are written and declared inside the generated module.
//!
//! ```text
//! type 'a chain = End | Link of 'a * 'a chain      used at `int`, is
//!
//! pub enum ChainInt { End, Link(i64, rt::Shared<ChainInt>) }
//! ```

use std::cell::RefCell;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{list, tuple};
use super::names::{Namer, camel, snake};
use super::prelude;
use crate::emit::declare::Spelling;
use crate::emit::rust::graph;
use crate::emit::rust::module::ResultForm;
use crate::emit::rust::types::{MonoKind, MonoType, MonoTypes};
use crate::stack::grow;

/// The standard library compares and prints tuples up to this long.
const LONGEST_TUPLE: usize = 12;

struct DeclaredNames {
    name: String,
    /// A record's fields, or a variant's constructors.
    labels: Vec<String>,
}

pub(super) struct TypePrinter<'a> {
    pub types: &'a MonoTypes,
    pub results: ResultForm,
    /// Has handed out the names of types.
    pub namer: Namer,
    declared: FxHashMap<MonoType, DeclaredNames>,
    /// For each type, a number that it shares with those that it lies inside and that lie inside
    /// it.
    cycles: Vec<usize>,
    copy: RefCell<FxHashMap<MonoType, bool>>,
    /// The declared types written so far, which need declarations.
    mentioned: RefCell<IndexSet<MonoType>>,
}

impl<'a> TypePrinter<'a> {
    pub fn new(types: &'a MonoTypes, spelling: &Spelling, results: ResultForm) -> Self {
        let mut namer = Namer::without(prelude::types());
        let mut declared = FxHashMap::default();
        for ty in types.all() {
            let MonoKind::Declared(decl, _) = types.kind(ty) else {
                continue;
            };
            let (mut taken, mut labels) = (Namer::default(), Vec::new());
            for ctor in decl.ctors() {
                if types.is_record(ty) {
                    let fields = 0..ctor.case().fields.len();
                    labels.extend(
                        fields.map(|index| taken.take(&snake(&spelling.label(&ctor, index).name))),
                    );
                } else {
                    labels.push(taken.take(&camel(&spelling.constructor(&ctor).name)));
                }
            }
            let name = namer.take(&camel(&instance_name(types, spelling, ty)));
            declared.insert(ty, DeclaredNames { name, labels });
        }
        let inline = |ty| match types.kind(ty) {
            MonoKind::List(_) => Vec::new(),
            _ => types
                .cases(ty)
                .iter()
                .flatten()
                .map(|field| field.index())
                .collect(),
        };
        let cycles = graph::components(&types.all().map(inline).collect::<Vec<_>>());
        Self {
            types,
            results,
            namer,
            declared,
            cycles,
            copy: RefCell::default(),
            mentioned: RefCell::default(),
        }
    }

    /// The type of a value. `path` leads to the generated module.
    pub fn name_from(&self, path: &str, ty: MonoType) -> String {
        let inner = |ty: &MonoType| grow(|| self.name_from(path, *ty));
        match self.types.kind(ty) {
            MonoKind::Unit => "()".into(),
            MonoKind::Bool => "bool".into(),
            MonoKind::Int => "i64".into(),
            MonoKind::Float => "f64".into(),
            MonoKind::Char => "u8".into(),
            MonoKind::Number(number) => number.name().into(),
            MonoKind::String => format!("{path}rt::Text"),
            MonoKind::Array(element) => format!("{path}rt::Array<{}>", inner(element)),
            MonoKind::Iarray(element) => format!("{path}rt::Iarray<{}>", inner(element)),
            MonoKind::Ref(content) => format!("{path}rt::Ref<{}>", inner(content)),
            MonoKind::List(element) => format!("{path}rt::List<{}>", inner(element)),
            MonoKind::Option(content) => format!("Option<{}>", inner(content)),
            MonoKind::Tuple(parts) => tuple(parts.iter().map(inner)),
            MonoKind::Fun(param, result) => {
                format!("{path}rt::Func<{}, {}>", inner(param), inner(result))
            }
            MonoKind::Host(function) => {
                format!("::std::rc::Rc<dyn {}>", self.host(path, *function))
            }
            MonoKind::Declared(..) => {
                self.mentioned.borrow_mut().insert(ty);
                format!("{path}{}", self.declared[&ty].name)
            }
        }
    }

    pub fn name(&self, ty: MonoType) -> String {
        self.name_from("", ty)
    }

    /// The name of a record's field, or the number of a tuple's.
    pub fn field(&self, ty: MonoType, index: usize) -> String {
        self.declared.get(&ty).map_or_else(
            || index.to_string(),
            |declared| declared.labels[index].clone(),
        )
    }

    /// A case of anything but a list, as an expression or a pattern.
    pub fn case(&self, ty: MonoType, index: usize, fields: Vec<String>) -> String {
        let head = match self.types.kind(ty) {
            MonoKind::Tuple(_) => return tuple(fields),
            MonoKind::Option(_) => ["None", "Some"][index].to_owned(),
            _ if self.types.is_record(ty) => {
                let labelled = fields.into_iter().enumerate().map(|(index, value)| {
                    match self.field(ty, index) {
                        label if label == value => label,
                        label => format!("{label}: {value}"),
                    }
                });
                return format!("{} {{ {} }}", self.name(ty), list(labelled));
            }
            _ => format!("{}::{}", self.name(ty), self.declared[&ty].labels[index]),
        };
        if fields.is_empty() {
            head
        } else {
            format!("{head}({})", list(fields))
        }
    }

    /// Whether `owner` keeps a field of type `field` behind a pointer, because it would hold
    /// itself.
    pub fn is_boxed(&self, owner: MonoType, field: MonoType) -> bool {
        self.declared.contains_key(&owner)
            && self.cycles[owner.index()] == self.cycles[field.index()]
    }

    pub fn is_copy(&self, ty: MonoType) -> bool {
        if let Some(&known) = self.copy.borrow().get(&ty) {
            return known;
        }
        let copy = match self.types.kind(ty) {
            MonoKind::Option(_) | MonoKind::Tuple(_) | MonoKind::Declared(..) => {
                let mut fields = self.types.cases(ty).iter().flatten();
                fields.all(|&field| !self.is_boxed(ty, field) && grow(|| self.is_copy(field)))
            }
            other => other.is_scalar(),
        };
        self.copy.borrow_mut().insert(ty, copy);
        copy
    }

    /// Every type that a value of one of `roots` can hold, those included, short of what functions
    /// take and give.
    pub fn contents(&self, roots: impl IntoIterator<Item = MonoType>) -> IndexSet<MonoType> {
        let mut found: IndexSet<MonoType> = roots.into_iter().collect();
        let mut next = 0;
        while let Some(&ty) = found.get_index(next) {
            found.extend(self.types.cases(ty).iter().flatten());
            if let MonoKind::Array(inner) | MonoKind::Iarray(inner) | MonoKind::Ref(inner) =
                self.types.kind(ty)
            {
                found.insert(*inner);
            }
            next += 1;
        }
        found
    }

    /// Declares every type written so far. Those that `public` can hold can be printed, and
    /// compared if data.
    pub fn declarations(&self, public: &[MonoType], lines: &mut Vec<String>) {
        let public: FxHashSet<MonoType> =
            self.contents(public.iter().copied()).into_iter().collect();
        let is_short = |&ty: &MonoType| !matches!(self.types.kind(ty), MonoKind::Tuple(parts) if parts.len() > LONGEST_TUPLE);
        let printable = public.iter().all(is_short);
        // Callers may forbid `missing_docs`.
        let doc = |text: &str| (!public.is_empty()).then(|| format!("/// {text}"));
        let mut next = 0;
        while let Some(ty) = { self.mentioned.borrow().get_index(next).copied() } {
            let mut traits = vec!["Clone"];
            traits.extend(self.is_copy(ty).then_some("Copy"));
            if printable && public.contains(&ty) {
                let has_state = |ty| {
                    matches!(
                        self.types.kind(ty),
                        MonoKind::Fun(..) | MonoKind::Ref(_) | MonoKind::Array(_)
                    )
                };
                traits.push("Debug");
                traits.extend(
                    (!self.contents([ty]).into_iter().any(has_state)).then_some("PartialEq"),
                );
            }
            lines.extend(doc("A type of the program."));
            lines.push(format!("#[derive({})]", traits.join(", ")));
            self.declare(ty, doc, lines);
            lines.extend(["}".into(), String::new()]);
            let cases = self.types.cases(ty).iter().enumerate();
            let cases =
                cases.map(|(index, fields)| self.case(ty, index, placeholders(fields.len())));
            use_every_case(&self.name(ty), cases, lines);
            next += 1;
        }
    }

    fn declare(&self, ty: MonoType, doc: impl Fn(&str) -> Option<String>, lines: &mut Vec<String>) {
        let stored = |field: &MonoType| match self.name(*field) {
            name if self.is_boxed(ty, *field) => format!("rt::Shared<{name}>"),
            name => name,
        };
        let (DeclaredNames { name, labels }, cases) = (&self.declared[&ty], self.types.cases(ty));
        if self.types.is_record(ty) {
            lines.push(format!("pub struct {name} {{"));
            for (label, field) in labels.iter().zip(&cases[0]) {
                lines.extend(doc("A field of the record."));
                lines.push(format!("pub {label}: {},", stored(field)));
            }
        } else {
            lines.push(format!("pub enum {name} {{"));
            for (label, fields) in labels.iter().zip(cases) {
                lines.extend(doc("A constructor of the variant."));
                lines.push(match list(fields.iter().map(stored)) {
                    fields if fields.is_empty() => format!("{label},"),
                    fields => format!("{label}({fields}),"),
                });
            }
        }
    }

    /// Implements `rt::Data`, through which values are compared and hashed, for all that `roots`
    /// can hold.
    pub fn data_impls(&self, roots: impl IntoIterator<Item = MonoType>, lines: &mut Vec<String>) {
        for ty in self.contents(roots) {
            let cases = self.types.cases(ty);
            if let MonoKind::Iarray(_) = self.types.kind(ty) {
                // The length is the head, so the shorter of two tables comes first.
                lines.push(format!(
                    "impl rt::Data for {} {{\n\
                     fn head(&self) -> rt::Head<'_> {{\nrt::Head::Int(self.len() as i64)\n}}\n\n\
                     fn part(&self, index: usize) -> Option<&dyn rt::Data> {{\n\
                     Some(self.get(index)?)\n}}\n}}\n",
                    self.name(ty)
                ));
            }
            if cases.is_empty() {
                continue;
            }
            let is_list = matches!(self.types.kind(ty), MonoKind::List(_));
            let (mut heads, mut parts) = (Vec::new(), Vec::new());
            for (index, fields) in cases.iter().enumerate() {
                let pattern = |fields: Vec<String>| match index {
                    _ if !is_list => self.case(ty, index, fields),
                    0 => "None".into(),
                    _ => format!("Some({})", tuple(fields)),
                };
                let rank = if fields.is_empty() {
                    index
                } else {
                    cases.len() + index
                };
                heads.push(format!(
                    "{} => rt::Head::Int({rank}),",
                    pattern(vec!["_".into(); fields.len()])
                ));
                let names = placeholders(fields.len());
                let unboxed = |(name, &field)| {
                    format!(
                        "{}{name}",
                        if self.is_boxed(ty, field) { "&**" } else { "" }
                    )
                };
                let found = list(names.iter().zip(fields).map(unboxed));
                parts.push(format!("{} => rt::nth(index, &[{found}]),", pattern(names)));
            }
            let subject = format!("match self{} {{", if is_list { ".first()" } else { "" });
            lines.push(format!("impl rt::Data for {} {{", self.name(ty)));
            lines.extend(
                ["fn head(&self) -> rt::Head<'_> {".into(), subject.clone()]
                    .into_iter()
                    .chain(heads),
            );
            lines.push("}\n}\n\nfn part(&self, index: usize) -> Option<&dyn rt::Data> {".into());
            lines.extend(
                [subject]
                    .into_iter()
                    .chain(parts)
                    .chain(["}\n}\n}\n".into()]),
            );
        }
    }
}

/// Variables for the fields of a case.
pub(super) fn placeholders(count: usize) -> Vec<String> {
    (0..count).map(|index| format!("p{index}")).collect()
}

/// Reads and builds each case of `ty`, since callers may forbid `dead_code` and then it cannot be
/// allowed.
pub(super) fn use_every_case(
    ty: &str,
    cases: impl Iterator<Item = String>,
    lines: &mut Vec<String>,
) {
    let identity = match &Vec::from_iter(cases)[..] {
        [only] => format!("|{only}| {only}"),
        // rustc does not count a variant that is built in its own arm of a `match`.
        cases => {
            let each = cases
                .iter()
                .map(|case| format!("if let {case} = value {{ return {case}; }}\n"));
            format!("|value| {{\n{}value\n}}", String::from_iter(each))
        }
    };
    lines.push(format!(
        "// Keeps `dead_code` quiet.\nconst _: fn({ty}) -> {ty} = {identity};\n"
    ));
}

/// The words that name an instance: `int list tree` is `tree list int`.
fn instance_name(types: &MonoTypes, spelling: &Spelling, ty: MonoType) -> String {
    let (mut words, mut rest) = (Vec::new(), vec![ty]);
    while let Some(ty) = rest.pop()
        && words.len() < 8
    {
        let declared;
        words.push(String::from(match types.kind(ty) {
            MonoKind::Unit => "unit",
            MonoKind::Bool => "bool",
            MonoKind::Int => "int",
            MonoKind::Float => "float",
            MonoKind::Char => "char",
            MonoKind::Number(number) => number.word(),
            MonoKind::String => "string",
            MonoKind::Iarray(_) => "iarray",
            MonoKind::Array(_) => "array",
            MonoKind::Ref(_) => "ref",
            MonoKind::List(_) => "list",
            MonoKind::Option(_) => "option",
            MonoKind::Tuple(_) => "tuple",
            MonoKind::Fun(..) | MonoKind::Host(_) => "fun",
            MonoKind::Declared(decl, _) => {
                declared = spelling.type_name(decl);
                &declared
            }
        }));
        rest.extend(types.arguments(ty).into_iter().rev());
    }
    words.join(" ")
}
