//! Saying which mutable state keeps a function from going to another thread.
//!
//! A back end finds the state by following references, and remembers the last variable of the
//! user's program on the way. It knows no types, and only where that variable is mentioned. So the
//! binder and the type are looked up here, in the program:
//!
//! ```text
//! .< let sum = ref 0 in fun n -> sum := !sum + n >.
//!        |                       '-- what the back end gives
//!        '-- what the error shows: `sum` is a `ref`
//! ```

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::{Diagnostic, Error, ErrorCode};
use crate::explicit::{Binder, Item, Kind, Pattern, Shaped, Term, VarId};
use crate::infer::shapes;
use crate::kernel::Checked;
use crate::library::{Library, is_abstract, is_users};
use crate::name::Name;
use crate::source::Span;
use crate::types::{Base, Type, TypeKind};

/// An error names at most this many variables.
const MOST_NAMED: usize = 3;
/// And at most this many holders are looked up, since each takes a search of the program.
const MOST_SEARCHED: usize = 64;

/// What leads from a function to some mutable state.
#[derive(Clone, Debug)]
pub enum StateHolder {
    /// The variable of this name that is mentioned at, or inside, this span.
    Variable(Name, Span),
    /// The argument of this index, which the function written at this span has been given already.
    Argument(Span, usize),
    /// Nothing that the user's program names.
    Unknown,
}

/// Why a function was not given a machine of its own.
pub enum MoveRefusal {
    /// Another handle reaches the state that these hold.
    HeldElsewhere(Vec<StateHolder>),
    /// Its machine is running a program.
    Busy,
    /// The system has no room for the machine.
    Failed(Error),
}

impl StateHolder {
    /// The variable, unless it is the library's.
    pub fn variable(name: &Name, span: &Span) -> Option<Self> {
        is_users(span).then(|| Self::Variable(name.clone(), span.clone()))
    }

    /// The error for sharing a function of `program` that has these holders.
    pub fn not_shareable(holders: &[Self], program: &Checked) -> Error {
        let culprits = Culprit::all(holders, program);
        let message = format!(
            "threads cannot share this function, because {}",
            culprits[0].describe()
        );
        let hint = "to keep state between calls, move the function to one thread with \
                    `into_send`; otherwise make the state inside the function, or pass it as an \
                    argument";
        report(message, &culprits, hint)
    }
}

impl MoveRefusal {
    /// The error for a function of `program`.
    pub fn report(self, program: &Checked) -> Error {
        match self {
            Self::HeldElsewhere(holders) => {
                let culprits = Culprit::all(&holders, program);
                let message = format!(
                    "this function cannot move to another thread, because {} that another handle \
                     can also reach",
                    culprits[0].describe()
                );
                let hint = "make the state inside the quotation, so that each compiled function \
                            has its own; or first drop the other handles, which may be clones of \
                            the function, its code, or its generator";
                report(message, &culprits, hint)
            }
            Self::Busy => {
                let message =
                    "this function cannot move to another thread while its engine is running";
                Diagnostic::new(ErrorCode::NotShareable, message)
                    .label(program.erased().result.span(), "")
                    .hint("call `into_send` outside any host function")
                    .into()
            }
            Self::Failed(error) => error,
        }
    }
}

fn report(message: String, culprits: &[Culprit], hint: &str) -> Error {
    let mut diagnostic = Diagnostic::new(ErrorCode::NotShareable, message);
    for culprit in culprits {
        diagnostic = diagnostic.label(&culprit.span, culprit.describe());
    }
    let table = culprits.iter().find_map(|own| own.kind?.table_hint());
    if let Some(table) = table {
        diagnostic = diagnostic.hint(table);
    }
    diagnostic.hint(hint).into()
}

/// The kinds of value that can change.
#[derive(Clone, Copy, PartialEq)]
enum StateKind {
    Ref,
    Array,
    Bytes,
    PackedArray,
    HashTable,
    Record,
}

impl StateKind {
    /// What a value of this type is, if it can change.
    fn of(ty: &Type) -> Option<Self> {
        match ty.kind() {
            TypeKind::Ref(_) => Some(Self::Ref),
            TypeKind::Array(_) => Some(Self::Array),
            TypeKind::Base(Base::Bytes) => Some(Self::Bytes),
            TypeKind::Base(Base::Packed(_)) => Some(Self::PackedArray),
            TypeKind::Declared(decl, ..) if is_abstract(decl) => Some(Self::HashTable),
            TypeKind::Declared(decl, ..) => {
                let mut fields = decl.definition().cases.iter().flat_map(|case| &case.fields);
                fields.any(|field| field.mutable).then_some(Self::Record)
            }
            TypeKind::Base(_)
            | TypeKind::Var(_)
            | TypeKind::Fun(..)
            | TypeKind::Tuple(_)
            | TypeKind::Code(..)
            | TypeKind::Locus(..)
            | TypeKind::Forall(..) => None,
        }
    }

    /// The first kind that a value of this type may have inside it.
    fn inside(ty: &Type) -> Option<Self> {
        let (mut pending, mut seen) = (vec![ty.clone()], FxHashSet::default());
        while let Some(ty) = pending.pop() {
            if let Some(kind) = Self::of(&ty) {
                return Some(kind);
            }
            let first = pending.len();
            match ty.kind() {
                TypeKind::Tuple(parts) => pending.extend_from_slice(parts),
                TypeKind::Declared(decl, args, _) => {
                    pending.extend_from_slice(args);
                    if seen.insert(decl.clone()) {
                        pending.extend(decl.ctors().flat_map(|ctor| ctor.field_types(args, None)));
                    }
                }
                // The type of a function or of code does not tell what that holds.
                _ => {}
            }
            pending[first..].reverse();
        }
        None
    }

    /// How to make a constant of it, if it is an array of some kind.
    fn table_hint(self) -> Option<&'static str> {
        Some(match self {
            Self::Array => {
                "if an array is only read, make it a table that cannot change, with `Iarray.of_array`"
            }
            Self::PackedArray | Self::Bytes => {
                "if it is only read, make it a table that cannot change, with `Iarray.init`"
            }
            Self::Ref | Self::HashTable | Self::Record => return None,
        })
    }

    fn words(self) -> &'static str {
        match self {
            Self::Ref => "a `ref`",
            Self::Array => "an array",
            Self::Bytes => "a `bytes` value",
            Self::PackedArray => "a packed array",
            Self::HashTable => "a hash table",
            Self::Record => "a mutable record",
        }
    }
}

/// A holder, as an error shows it.
struct Culprit {
    name: Option<Name>,
    span: Span,
    kind: Option<StateKind>,
    /// Whether it is the state, and does not merely lead to it.
    is_state: bool,
}

impl Culprit {
    /// The first few, in written order. There is always one.
    fn all(holders: &[StateHolder], program: &Checked) -> Vec<Self> {
        // The kernel keeps no types of variables, so they are inferred again.
        let shaped = program
            .expr()
            .and_then(|expr| shapes::infer(expr, &Library).ok());
        let index = shaped
            .as_ref()
            .map(|(shaped, _)| ProgramIndex::new(shaped))
            .unwrap_or_default();
        let mut seen = FxHashSet::default();
        let distinct = holders.iter().filter(|holder| match holder {
            StateHolder::Variable(name, span) => seen.insert((Some(name), span.range(), 0)),
            StateHolder::Argument(span, index) => seen.insert((None, span.range(), *index)),
            StateHolder::Unknown => false,
        });
        let distinct = distinct.take(MOST_SEARCHED);
        let mut culprits = Vec::from_iter(distinct.filter_map(|holder| index.culprit(holder)));
        let order = |own: &Self| own.span.start().map(|start| (start.line(), start.column()));
        culprits.sort_by_key(|own| (order(own), own.name.clone()));
        culprits.dedup_by_key(|own| (order(own), own.name.clone()));
        culprits.truncate(MOST_NAMED);
        if culprits.is_empty() {
            culprits.push(Self::new(None, program.erased().result.span(), None));
        }
        culprits
    }

    fn new(name: Option<&Name>, span: &Span, ty: Option<&Type>) -> Self {
        Self {
            name: name.cloned(),
            span: span.clone(),
            kind: ty.and_then(StateKind::inside),
            is_state: ty.and_then(StateKind::of).is_some(),
        }
    }

    fn describe(&self) -> String {
        let state = self.kind.map_or("mutable state", StateKind::words);
        match &self.name {
            Some(name) if self.is_state => format!("`{name}` is {state}"),
            Some(name) => format!("`{name}` holds {state}"),
            None => format!("it holds {state}"),
        }
    }
}

/// The variables and functions of a program.
#[derive(Default)]
struct ProgramIndex<'p> {
    binders: FxHashMap<VarId, &'p Binder>,
    mentions: Vec<(VarId, &'p Term<Type>)>,
    functions: Vec<&'p Term<Type>>,
}

impl<'p> ProgramIndex<'p> {
    fn new(program: &'p Shaped) -> Self {
        let (mut index, mut pending) = (Self::default(), vec![&program.result]);
        for item in &program.items {
            match item {
                Item::Let(bindings) => {
                    index.bind(bindings.iter().map(|binding| &binding.pattern));
                    pending.extend(bindings.iter().map(|binding| &binding.value));
                }
                Item::LetRec(group) => pending.extend(group.iter().map(|member| &member.value)),
                Item::Types(_) | Item::External(_) => {}
            }
        }
        while let Some(term) = pending.pop() {
            match &*term.kind {
                Kind::Var(var, _) => index.mentions.push((*var, term)),
                Kind::Let(bindings, _) => index.bind(bindings.iter().map(|own| &own.pattern)),
                Kind::Match(_, arms) => index.bind(arms.iter().map(|arm| &arm.pattern)),
                Kind::Fun(_, arms) => {
                    index.functions.push(term);
                    index.bind(arms.iter().map(|arm| &arm.pattern));
                }
                // The other forms bind only functions and integers.
                _ => {}
            }
            term.kind.for_each_child(|child| pending.push(child));
        }
        index
    }

    fn bind(&mut self, patterns: impl Iterator<Item = &'p Pattern>) {
        let binders = patterns.flat_map(Pattern::binders);
        self.binders.extend(binders.map(|own| (own.var, own)));
    }

    fn culprit(&self, holder: &StateHolder) -> Option<Culprit> {
        match holder {
            // One of another program is shown where it is mentioned.
            StateHolder::Variable(name, span) => self
                .variable(name, span)
                .or_else(|| Some(Culprit::new(Some(name), span, None))),
            StateHolder::Argument(span, index) => self.argument(span, *index),
            StateHolder::Unknown => None,
        }
    }

    fn variable(&self, name: &Name, span: &Span) -> Option<Culprit> {
        self.mentions.iter().find_map(|(var, term)| {
            let binder = self.binders.get(var)?;
            (binder.name == *name && encloses(span, &term.span))
                .then(|| Culprit::new(Some(name), &binder.span, Some(&term.note)))
        })
    }

    fn argument(&self, span: &Span, index: usize) -> Option<Culprit> {
        let is_there =
            |term: &&&Term<Type>| encloses(span, &term.span) && encloses(&term.span, span);
        let first = *self.functions.iter().find(is_there)?;
        let mut nested = std::iter::successors(Some(first), |term| match &*term.kind {
            Kind::Fun(_, arms) => Some(&arms.first()?.body),
            _ => None,
        });
        let Kind::Fun(ty, arms) = &*nested.nth(index)?.kind else {
            return None;
        };
        let pattern = &arms.first()?.pattern;
        let name = pattern.as_variable().map(|binder| &binder.name);
        // Hidden arguments may have shifted the index, so only the type can confirm it.
        Some(Culprit::new(name, &pattern.span, Some(ty))).filter(|own| own.kind.is_some())
    }
}

/// Whether `inner` lies in `outer`. Programs may share a file name, so their text is compared too.
fn encloses(outer: &Span, inner: &Span) -> bool {
    let (around, inside) = (outer.range(), inner.range());
    around.start <= inside.start
        && inside.end <= around.end
        && outer.file() == inner.file()
        && outer
            .text()
            .and_then(|text| text.get(inside.start - around.start..inside.end - around.start))
            == inner.text()
        && (around != inside || outer.start() == inner.start())
}
