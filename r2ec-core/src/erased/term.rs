//! The tree. Nodes are shared, so building code costs O(1) a node however large its parts are.

use std::sync::Arc;

use super::{Annotations, External, Global, Table};
use crate::literal::{Direction, Literal};
use crate::name::Name;
use crate::source::Span;
use crate::stack::Shared;
use crate::types::{Ctor, Type, TypeVar};

/// A variable. An occurrence means the nearest enclosing binder with its `id`: copies of one
/// fragment can nest inside each other, so an id may be bound many times.
#[derive(Clone, Debug)]
pub struct Var {
    /// Its identity.
    pub id: u64,
    /// What the user called it.
    pub name: Name,
}

impl Var {
    /// The ids of a program's own variables, ghosts included, are below this one.
    pub const FIRST_FRESH: u64 = 1 << 33;

    /// The ghost that describes the type for which `var` stands.
    pub fn ghost(var: TypeVar) -> Self {
        Self {
            id: (1 << 32) + u64::from(var.0),
            name: "type".into(),
        }
    }
}

/// An expression. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Term(Shared<Node>);

#[derive(Debug)]
struct Node {
    kind: Kind,
    span: Span,
    size: u64,
    /// The nodes of its tables that `size` leaves out.
    unlisted: u64,
    annotations: Annotations,
}

/// The forms of [`Term`]. Parts are evaluated left to right.
#[derive(Clone, Debug)]
pub enum Kind {
    /// A constant.
    Literal(Literal),
    /// A lifted `iarray`, which is a constant too. Only generated code has these.
    Table(Table),
    /// A variable of any stage.
    Var(Var),
    /// A library value. Operators, `ref`, `!` and `:=` are these.
    Global(Global),
    /// A host function.
    External(Arc<External>),
    /// A function of one argument.
    Fun(Vec<Arm>),
    /// `f a b`: `f a` is applied before `b` is evaluated.
    Apply(Term, Vec<Term>),
    /// `let p = e and ... in body`. Each value is matched before the next is evaluated, and sees
    /// none of the patterns.
    Let(Vec<Binding>, Term),
    /// `let rec`. Each value is a `Fun`, or a `GhostFun` of one.
    LetRec(Vec<(Var, Term)>, Term),
    /// `if c then a else b`
    If(Term, Term, Option<Term>),
    /// `a && b`
    And(Term, Term),
    /// `a || b`
    Or(Term, Term),
    /// `a; b`
    Seq(Term, Term),
    /// `match e with arms`
    Match(Term, Vec<Arm>),
    /// `while c do body done`
    While(Term, Term),
    /// `for i = first to last do body done`
    For(Option<Var>, Term, Direction, Term, Term),
    /// `(a, b, ...)`
    Tuple(Vec<Term>),
    /// `[| a; b |]`
    Array(Vec<Term>),
    /// A variant's constructor, with a term for each field.
    Construct(Ctor, Vec<Term>),
    /// `{ base with x = e }`, with field indices in written order. The other fields are read from
    /// `base` last.
    Record(Ctor, Option<Term>, Vec<(usize, Term)>),
    /// `e.x`
    Field(Term, Ctor, usize),
    /// `e.x <- v`
    SetField(Term, Ctor, usize, Term),
    /// `.< e >.`
    Quote(Term),
    /// A splice of this depth. Depth 0 is `run`.
    Splice(u32, Term),
    /// A syntactic value that compares or lifts at type variables, with a ghost for each. Ghosts
    /// are for a back end whose values do not describe themselves: to any other this node is its
    /// body. Code may mention a ghost of an earlier stage after its scope has ended.
    GhostFun(Vec<Var>, Term),
    /// A use of a variable or global whose type has data parameters, with the type for each.
    GhostApp(Term, Vec<TypeRep>),
}

/// A data type, described at run time.
#[derive(Clone, Debug)]
pub struct TypeRep {
    /// The type. No value has the type of a variable that is missing from `ghosts`.
    pub ty: Type,
    /// The ghosts that describe its variables.
    pub ghosts: Vec<(TypeVar, Var)>,
}

/// `pattern when guard -> body`
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "named after the syntax")]
pub struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Term>,
    pub body: Term,
}

/// `pattern = value`
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "named after the syntax")]
pub struct Binding {
    pub pattern: Pattern,
    pub value: Term,
}

/// A pattern. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Pattern(Shared<PatternNode>);

#[derive(Debug)]
struct PatternNode {
    kind: PatternKind,
    annotations: Annotations,
}

/// The forms of [`Pattern`].
#[derive(Clone, Debug)]
pub enum PatternKind {
    /// `_`
    Any,
    /// `x`
    Var(Var),
    /// A constant. Floats match as `=` compares them.
    Literal(Literal),
    /// `'a' .. 'z'`, both included, the lower first.
    CharRange(u8, u8),
    /// `(p, q, ...)`
    Tuple(Vec<Pattern>),
    /// `[| p; q |]`
    Array(Vec<Pattern>),
    /// A constructor or record, with a pattern for each field.
    Construct(Ctor, Vec<Pattern>),
    /// `p | q`. Both bind the same variables. If `p` matches and a guard then fails, `q` is not
    /// tried.
    Or(Pattern, Pattern),
    /// `p as x`
    As(Pattern, Var),
}

/// A top-level definition.
#[derive(Clone, Debug)]
pub enum Item {
    /// As [`Kind::Let`].
    Let(Vec<Binding>),
    /// As [`Kind::LetRec`].
    LetRec(Vec<(Var, Term)>),
}

/// A whole program.
#[derive(Clone, Debug)]
pub struct Program {
    /// The host functions that it declares.
    pub externals: Vec<Arc<External>>,
    /// Definitions, which stay in scope for the host.
    pub items: Vec<Item>,
    /// The result.
    pub result: Term,
}

impl Term {
    /// A node whose run-time errors point at `span`.
    pub fn new(kind: Kind, span: Span) -> Self {
        Self::build(kind, span, Annotations::default())
    }

    /// The bytes of one node, without what it points to.
    pub const NODE_SIZE: usize = size_of::<Node>();

    /// A node that takes the place of this one in generated code, and so has its position and
    /// annotations.
    pub fn rebuilt(&self, kind: Kind) -> Self {
        Self::build(kind, self.span().clone(), self.annotations().clone())
    }

    /// A copy of the outermost node that also has the annotations `outer`, unless it has them all.
    pub fn annotated(&self, outer: &[Type]) -> Option<Self> {
        let annotations = self.annotations().extended(outer)?;
        Some(match self.kind() {
            // The reference interpreter builds code without ghosts, so they carry nothing.
            Kind::GhostApp(name, reps) => {
                self.rebuilt(Kind::GhostApp(name.annotated(outer)?, reps.clone()))
            }
            kind => Self::build(kind.clone(), self.span().clone(), annotations),
        })
    }

    fn build(kind: Kind, span: Span, annotations: Annotations) -> Self {
        let mut size = match &kind {
            Kind::GhostFun(..) | Kind::GhostApp(..) => 0,
            Kind::Literal(Literal::String(text)) => Self::size_of_string(text.len()),
            Kind::Table(table) => table.size(),
            _ => 1,
        };
        let mut unlisted = match &kind {
            Kind::Table(table) => table.written_size() - size,
            _ => 0,
        };
        kind.for_each_child(|child| {
            size = size.saturating_add(child.size());
            unlisted = unlisted.saturating_add(child.0.unlisted);
        });
        Self(Shared::new(Node {
            kind,
            span,
            size,
            unlisted,
            annotations,
        }))
    }

    /// What it is.
    pub fn kind(&self) -> &Kind {
        &self.0.kind
    }

    /// Where it was written.
    pub fn span(&self) -> &Span {
        &self.0.span
    }

    /// The types that it keeps for printing.
    pub fn annotations(&self) -> &Annotations {
        &self.0.annotations
    }

    /// The number of nodes when sharing is unfolded, ghosts aside. It saturates.
    pub fn size(&self) -> u64 {
        self.0.size
    }

    /// As [`Term::size`], but with every element of its tables.
    pub fn written_size(&self) -> u64 {
        self.0.size.saturating_add(self.0.unlisted)
    }

    /// The nodes that a string of this many bytes counts as, since each occurrence is copied when
    /// it is compiled or printed.
    pub fn size_of_string(bytes: usize) -> u64 {
        1 + bytes as u64 / 64
    }

    /// Identifies the node for as long as it lives.
    pub fn address(&self) -> usize {
        self.0.address()
    }
}

impl Kind {
    /// Visits the terms directly inside, in written order.
    pub fn for_each_child<'a>(&'a self, mut visit: impl FnMut(&'a Term)) {
        let of_arms = |arms: &'a [Arm]| {
            arms.iter()
                .flat_map(|arm| arm.guard.iter().chain([&arm.body]))
        };
        match self {
            Self::Literal(_)
            | Self::Table(_)
            | Self::Var(_)
            | Self::Global(_)
            | Self::External(_) => {}
            Self::Fun(arms) => of_arms(arms).for_each(visit),
            Self::Apply(first, rest) => [first].into_iter().chain(rest).for_each(visit),
            Self::Let(bindings, body) => bindings
                .iter()
                .map(|binding| &binding.value)
                .chain([body])
                .for_each(visit),
            Self::LetRec(bindings, body) => bindings
                .iter()
                .map(|(_, value)| value)
                .chain([body])
                .for_each(visit),
            Self::If(condition, then, otherwise) => [condition, then]
                .into_iter()
                .chain(otherwise)
                .for_each(visit),
            Self::And(a, b)
            | Self::Or(a, b)
            | Self::Seq(a, b)
            | Self::While(a, b)
            | Self::SetField(a, _, _, b) => {
                [a, b].into_iter().for_each(visit);
            }
            Self::Match(subject, arms) => {
                [subject].into_iter().chain(of_arms(arms)).for_each(visit)
            }
            Self::For(_, first, _, last, body) => [first, last, body].into_iter().for_each(visit),
            Self::Tuple(parts) | Self::Array(parts) | Self::Construct(_, parts) => {
                parts.iter().for_each(visit)
            }
            Self::Record(_, base, fields) => base
                .iter()
                .chain(fields.iter().map(|(_, value)| value))
                .for_each(visit),
            Self::Field(inner, ..)
            | Self::Quote(inner)
            | Self::Splice(_, inner)
            | Self::GhostFun(_, inner)
            | Self::GhostApp(inner, _) => visit(inner),
        }
    }
}

impl Pattern {
    /// The pattern of this form.
    pub fn new(kind: PatternKind) -> Self {
        Self(Shared::new(PatternNode {
            kind,
            annotations: Annotations::default(),
        }))
    }

    /// The bytes of one node, without what it points to.
    pub const NODE_SIZE: usize = size_of::<PatternNode>();

    /// A node that takes the place of this one in generated code, and so has its annotations.
    pub fn rebuilt(&self, kind: PatternKind) -> Self {
        Self(Shared::new(PatternNode {
            kind,
            annotations: self.annotations().clone(),
        }))
    }

    /// A copy of the outermost node that also has the annotations `outer`, unless it has them all.
    pub fn annotated(&self, outer: &[Type]) -> Option<Self> {
        let annotations = self.annotations().extended(outer)?;
        Some(Self(Shared::new(PatternNode {
            kind: self.kind().clone(),
            annotations,
        })))
    }

    /// The types that it keeps for printing.
    pub fn annotations(&self) -> &Annotations {
        &self.0.annotations
    }

    /// What it is.
    pub fn kind(&self) -> &PatternKind {
        &self.0.kind
    }

    /// The variables that it binds, once each, left to right.
    pub fn vars(&self) -> Vec<&Var> {
        let mut found = Vec::new();
        self.collect_vars(&mut found);
        found
    }

    fn collect_vars<'a>(&'a self, found: &mut Vec<&'a Var>) {
        crate::stack::grow(|| match self.kind() {
            PatternKind::Any | PatternKind::Literal(_) | PatternKind::CharRange(..) => {}
            PatternKind::Var(var) => found.push(var),
            PatternKind::Tuple(parts)
            | PatternKind::Array(parts)
            | PatternKind::Construct(_, parts) => {
                parts.iter().for_each(|part| part.collect_vars(found));
            }
            PatternKind::Or(first, _) => first.collect_vars(found),
            PatternKind::As(inner, var) => {
                inner.collect_vars(found);
                found.push(var);
            }
        });
    }
}
