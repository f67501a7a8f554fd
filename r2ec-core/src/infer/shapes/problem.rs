//! What can be wrong, as data. [`wording`](super::wording) puts it in words.

use std::rc::Rc;

use super::store::{Demand, StoreType};
use crate::name::Name;
use crate::source::Span;
use crate::syntax::{Expr, Ident, Pattern};
use crate::types::{Ctor, Type};

pub enum TypeProblem<'e> {
    Mismatch(Box<Mismatch<'e>>),
    /// An argument for which a function of this type has no parameter.
    NotFunction(CallPosition<'e>, &'e Expr, Type),
    Unbound {
        namespace: Namespace,
        name: Name,
        span: Span,
        lead: Option<Suggestion>,
    },
    ClassifierAsValue {
        name: Name,
        span: Span,
        declared: Span,
    },
    /// A second binding, field or declaration of a name, and where the first is.
    Duplicate(Namespace, &'e Ident, Span),
    /// A variable of one side of an or-pattern, and the side that lacks it.
    OneSided {
        name: Name,
        span: Span,
        other: Span,
    },
    CtorArity {
        ctor: Ctor,
        given: usize,
        site: MismatchSite<'e>,
    },
    TypeArity {
        name: &'e Ident,
        takes: usize,
        given: usize,
    },
    /// `@g` on a type that holds no code.
    NotClassified(&'e Ident, &'e Ident),
    CyclicAlias(&'e Ident),
    /// `_` in a type declaration.
    Wildcard(Span),
    MissingFields {
        record: Ctor,
        missing: Vec<Name>,
        span: Span,
    },
    /// A label that the record in hand lacks.
    ForeignField {
        label: &'e Ident,
        record: Ctor,
        similar: Option<Name>,
    },
    Immutable(&'e Ident, Ctor),
    RecPattern(&'e Pattern),
    RecValue(Name, &'e Expr),
    /// A splice of this depth at this stage.
    SpliceLevel {
        splice: &'e Expr,
        depth: u32,
        stage: u32,
    },
    /// A variable that has no value yet where code that mentions it is run.
    PrematureRun {
        name: Name,
        run: Span,
        bound: Span,
    },
    NotIntroductionForm {
        abstraction: Span,
        body: Span,
    },
    /// The type of an external, and the part that cannot cross to the host, unless it is no
    /// function at all.
    External {
        name: &'e Ident,
        span: Span,
        part: Option<Type>,
    },
    /// A `#` value is used at a type that holds code.
    CodeFromHost(Span, Type),
    /// A tree that the parser would never build, and what is wrong with it.
    Malformed(Malformed, Span),
    Limit(Limit, Span),
}

#[derive(Clone, Copy)]
pub enum Limit {
    Type,
    Program,
}

#[derive(Clone, Copy)]
pub enum Malformed {
    NestedProgram,
    /// A list of cases, bindings, fields or classifiers with nothing in it.
    Empty(&'static str),
    ShortTuple,
    LoopIndex,
    TopAsName,
    HoleAsName,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Namespace {
    Value,
    Classifier,
    Constructor,
    Field,
    Type,
    TypeVariable,
}

/// What the user may have meant by an unbound name.
pub enum Suggestion {
    Similar(Name),
    /// It is being defined here, without `rec`.
    NotRecursive(Span),
    DefinedLater(Span),
    /// It was bound here, in a scope that has ended.
    Ended(Span),
    /// Its module does not exist, unlike these.
    NoModule(Vec<&'static str>),
    /// It is a field of something that is no record.
    NotRecord,
    /// A bound names a parameter of its own bracket.
    SameBracket,
    /// A declaration names a scope of the program.
    InDeclaration,
}

#[derive(Clone, Copy)]
pub enum MismatchSite<'e> {
    Expr(&'e Expr),
    Pattern(&'e Pattern),
}

impl<'e> MismatchSite<'e> {
    pub fn span(self) -> &'e Span {
        match self {
            Self::Expr(expr) => expr.span(),
            Self::Pattern(pattern) => pattern.span(),
        }
    }
}

/// Why a type is wanted.
#[derive(Clone, Copy)]
pub enum ExpectationReason<'e> {
    /// Any type will do.
    Free,
    /// Any type will do, and the value is dropped.
    Statement,
    Annotation(&'e Span),
    Argument(CallPosition<'e>),
    /// It is tested by this keyword or operator.
    Condition(&'static str),
    LoopBound,
    /// It is the branch of this `if`, which has no other.
    NoElse(&'e Expr),
    /// It must be like this earlier branch, case or element.
    Like(Sibling, &'e Expr),
    /// It is the operand of this splice or `run`.
    Splice(&'e Expr),
    Field(&'e Ident),
    /// It is the record that this field is taken from.
    Owner(&'e Ident),
    Constructor(&'e Ident),
    /// It is bound to this pattern.
    Pattern(&'e Pattern),
    /// It is a pattern for this value.
    Subject(&'e Expr),
    /// It is a variable that the other side of an or-pattern binds too.
    Alternative,
    /// It defines this function, which its group has used already.
    EarlierUse(&'e Pattern),
}

#[derive(Clone, Copy)]
pub struct CallPosition<'e> {
    /// The application with all its arguments.
    pub call: &'e Expr,
    pub function: &'e Expr,
    pub callee: StoreType,
    pub index: u32,
    /// How many arguments the function is given.
    pub given: u32,
    /// Whether the call is made only for its effect.
    pub statement: bool,
}

#[derive(Clone, Copy)]
pub enum Sibling {
    Branch,
    Case,
    Element,
}

pub struct Mismatch<'e> {
    pub site: MismatchSite<'e>,
    pub found: Type,
    pub expected: Type,
    pub why: ExpectationReason<'e>,
    /// Whether `why` is about `expected` itself, not about a type that holds it.
    pub whole: bool,
    pub conflict: Conflict,
    /// For an argument, the type of the function.
    pub callee: Option<Type>,
    pub weak: Option<Rc<WeakVariable>>,
    /// If the site is a variable, the earlier use that decided its type.
    pub decided: Option<Span>,
    /// If the site is an argument, the earlier call that decided the type of the function.
    pub first_call: Option<Span>,
    /// If the site is a pattern of a match inside another, the type of the outer subject.
    pub outer_subject: Option<Type>,
    /// Whether the site is inside a quotation.
    pub quoted: bool,
    /// Whether the site mentions a variable of a later stage, which has no value yet.
    pub later_variable: bool,
}

pub enum Conflict {
    /// The parts of the found and the expected type that differ.
    Different(Type, Type),
    Infinite,
    NotData {
        part: Type,
        demand: Demand,
        origin: Option<Demand>,
    },
}

/// A variable that has one type, though its value could have many.
pub struct WeakVariable {
    pub name: Name,
    pub span: Span,
    pub weakness: Weakness,
    pub is_function: bool,
    /// What was not generalised.
    pub unknowns: Rc<[StoreType]>,
}

/// Why a `let` is not generalised.
#[derive(Clone, Copy)]
pub enum Weakness {
    NotValue,
    Splice,
    DataInPattern,
    /// Its annotation names a type variable, which belongs to the whole phrase.
    NamedVariable,
}
