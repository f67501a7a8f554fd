//! The emitter's intermediate form: monomorphic, first-order code in A-normal form, which means
//! that every intermediate value has a variable and every operand is an [`Atom`].
//!
//! ```text
//! fun x -> if x > 0 then x * 2 + 1 else 0
//!
//! run(x) = { t = greater(x, 0); if t then { u = mul(x, 2); add(u, 1) } else { 0 } }
//! ```

use std::sync::Arc;

use super::types::{MonoType, MonoTypes};
use crate::erased::Table;
use crate::literal::{Direction, IntKind, Literal};
use crate::name::Name;
use crate::prim::{Effect, Prim};
use crate::stack::{Deep, grow};

/// A variable, bound once in the whole program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Local(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct FnId(pub usize);

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Atom {
    Var(Local),
    Literal(Literal),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum AnfOp {
    Prim(Prim),
    /// The operand as the number type of the result, which a packed array stores or gives.
    Cast,
    /// The table at this index of [`AnfProgram::tables`].
    Table(usize),
    /// An array of the operands.
    Array,
    /// A list of the operands.
    List,
    /// This case of a tuple, list, option or declared type.
    Build(usize),
    /// This part of a tuple or record.
    Part(usize),
    Call(FnId),
    /// A tail call that may lead back here, and so must use no stack.
    Jump(FnId),
    /// Sets an element aside, to go before the list that the function goes on to return.
    Keep,
    /// The function with all its arguments but the last.
    Closure(FnId),
    /// Applies a closure to one argument.
    Apply,
    /// Calls the Rust function in the first operand.
    Host,
    NoMatch,
}

pub(super) enum AnfExpr {
    Atom(Atom),
    Op(AnfOp, Vec<Atom>),
    If(Atom, Deep<AnfBlock>, Deep<AnfBlock>),
    /// The default is present unless the cases cover the type.
    Switch(Atom, Deep<Vec<SwitchCase>>, Option<Deep<AnfBlock>>),
    /// The value of the first block that does not [`Expr::Fall`].
    Try(Deep<Vec<AnfBlock>>),
    /// Goes on to the next block of the nearest `Try`. It only ever ends a block.
    Fall,
    /// The condition's block ends in an atom.
    While(Deep<AnfBlock>, Deep<AnfBlock>),
    For(Local, Atom, Direction, Atom, Deep<AnfBlock>),
}

/// What a switch can tell apart.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum SwitchKey {
    Case(usize),
    Bool(bool),
    Int(i64),
    Char(u8),
    /// The bits of a float that is neither NaN nor `-0.0`.
    Float(u64),
    Float32(u32),
    Sized(IntKind, u64),
    String(Arc<str>),
}

pub(super) struct SwitchCase {
    pub keys: Vec<SwitchKey>,
    /// One for each field if there is one key, and otherwise none.
    pub fields: Vec<Local>,
    pub body: AnfBlock,
}

pub(super) struct AnfBlock {
    pub lets: Vec<(Local, AnfExpr)>,
    pub end: AnfExpr,
    /// How deeply blocks nest inside it.
    pub height: usize,
    /// Whether it can end in a `Fall` that no `Try` inside it catches.
    pub falls: bool,
}

pub(super) struct AnfFunction {
    pub name: Name,
    pub params: Vec<Local>,
    /// Stands for the value returned.
    pub result: Local,
    pub body: AnfBlock,
}

pub(super) struct LocalInfo {
    pub name: Option<Name>,
    pub ty: MonoType,
}

pub(super) struct AnfProgram {
    pub types: MonoTypes,
    pub vars: Vec<LocalInfo>,
    pub functions: Vec<AnfFunction>,
    pub entry: FnId,
    /// The parameters of the entry in the order of the signature. The externals come last.
    pub inputs: Vec<Local>,
    pub externals: Vec<Name>,
    pub tables: Vec<Table>,
}

impl Atom {
    pub const UNIT: Self = Self::Literal(Literal::Unit);

    pub fn var(&self) -> Option<Local> {
        match self {
            Self::Var(var) => Some(*var),
            Self::Literal(_) => None,
        }
    }
}

impl AnfOp {
    /// The function that it names.
    pub fn function(self) -> Option<FnId> {
        match self {
            Self::Call(function) | Self::Jump(function) | Self::Closure(function) => Some(function),
            _ => None,
        }
    }

    /// Its effect, if it is a primitive.
    pub fn effect(self) -> Option<Effect> {
        if let Self::Prim(prim) = self {
            Some(prim.effect())
        } else {
            None
        }
    }

    /// Whether it can neither fail nor change anything.
    pub fn is_harmless(self) -> bool {
        match self {
            Self::Prim(prim) => prim.effect().is_harmless(),
            Self::Cast
            | Self::Table(_)
            | Self::Array
            | Self::List
            | Self::Build(_)
            | Self::Part(_)
            | Self::Closure(_) => true,
            Self::Call(_)
            | Self::Jump(_)
            | Self::Keep
            | Self::Apply
            | Self::Host
            | Self::NoMatch => false,
        }
    }

    /// Whether its result is a reference or array that nothing else has yet.
    pub fn allocates(self) -> bool {
        self == Self::Array || self.effect().is_some_and(Effect::allocates)
    }
}

/// The parts of an expression, shared or not as `$ref` says.
macro_rules! parts {
    ($operands:ident, $blocks:ident, $iter:ident, $($ref:tt)+) => {
        /// The atoms that it uses itself, in order.
        pub fn $operands($($ref)+ self) -> Vec<$($ref)+ Atom> {
            match self {
                Self::Atom(atom) | Self::If(atom, ..) | Self::Switch(atom, ..) => vec![atom],
                Self::Op(_, operands) => operands.$iter().collect(),
                Self::For(_, first, _, last, _) => vec![first, last],
                Self::Try(_) | Self::Fall | Self::While(..) => Vec::new(),
            }
        }

        /// The blocks directly inside.
        pub fn $blocks($($ref)+ self) -> Vec<$($ref)+ AnfBlock> {
            match self {
                Self::Atom(_) | Self::Op(..) | Self::Fall => Vec::new(),
                Self::If(_, first, second) | Self::While(first, second) => vec![first, second],
                Self::Switch(_, cases, default) => {
                    let default = default.$iter().map(|block| $($ref)+ **block);
                    cases.$iter().map(|case| $($ref)+ case.body).chain(default).collect()
                }
                Self::Try(attempts) => attempts.$iter().collect(),
                Self::For(.., body) => vec![body],
            }
        }
    };
}

impl AnfExpr {
    parts!(operands, blocks, iter, &);
    parts!(operands_mut, blocks_mut, iter_mut, &mut);

    pub fn is_loop(&self) -> bool {
        matches!(self, Self::While(..) | Self::For(..))
    }

    /// The variables that it binds for its own blocks.
    pub fn binders(&self) -> Vec<Local> {
        match self {
            Self::Switch(_, cases, _) => cases
                .iter()
                .flat_map(|case| &case.fields)
                .copied()
                .collect(),
            Self::For(index, ..) => vec![*index],
            _ => Vec::new(),
        }
    }
}

impl AnfBlock {
    pub fn new(lets: Vec<(Local, AnfExpr)>, end: AnfExpr) -> Self {
        let inner = lets
            .iter()
            .map(|(_, expr)| expr)
            .chain([&end])
            .flat_map(AnfExpr::blocks);
        let height = inner.map(|block| block.height + 1).max().unwrap_or(0);
        let falls = match &end {
            AnfExpr::Fall => true,
            AnfExpr::Try(attempts) => attempts.last().is_some_and(|last| last.falls),
            _ => end.blocks().iter().any(|block| block.falls),
        };
        Self {
            lets,
            end,
            height,
            falls,
        }
    }

    pub fn of(end: AnfExpr) -> Self {
        Self::new(Vec::new(), end)
    }

    pub fn only_falls(&self) -> bool {
        self.lets.is_empty() && matches!(self.end, AnfExpr::Fall)
    }

    /// Each expression directly in it, with the variable that it is bound to.
    pub fn exprs(&self) -> impl Iterator<Item = (Option<Local>, &AnfExpr)> {
        self.lets
            .iter()
            .map(|(var, expr)| (Some(*var), expr))
            .chain([(None, &self.end)])
    }

    /// Visits every expression at any depth, outer ones first.
    pub fn walk(&self, visit: &mut impl FnMut(Option<Local>, &AnfExpr)) {
        for (var, expr) in self.exprs() {
            visit(var, expr);
            expr.blocks()
                .into_iter()
                .for_each(|block| grow(|| block.walk(visit)));
        }
    }

    /// As [`AnfBlock::walk`].
    pub fn walk_mut(&mut self, visit: &mut impl FnMut(&mut AnfExpr)) {
        for expr in self
            .lets
            .iter_mut()
            .map(|(_, expr)| expr)
            .chain([&mut self.end])
        {
            visit(expr);
            expr.blocks_mut()
                .into_iter()
                .for_each(|block| grow(|| block.walk_mut(visit)));
        }
    }
}

impl AnfProgram {
    pub fn ty(&self, var: Local) -> MonoType {
        self.vars[var.0].ty
    }

    pub fn type_of(&self, atom: &Atom) -> MonoType {
        match atom {
            Atom::Var(var) => self.ty(*var),
            Atom::Literal(Literal::Unit) => MonoType::UNIT,
            Atom::Literal(Literal::Bool(_)) => MonoType::BOOL,
            Atom::Literal(Literal::Int(_)) => MonoType::INT,
            Atom::Literal(Literal::Float(_)) => MonoType::FLOAT,
            Atom::Literal(Literal::Char(_)) => MonoType::CHAR,
            Atom::Literal(Literal::String(_)) => MonoType::STRING,
            Atom::Literal(Literal::Sized(kind, _)) => MonoType::sized(*kind),
            Atom::Literal(Literal::Float32(_)) => MonoType::FLOAT32,
        }
    }

    pub fn fresh(&mut self, name: Option<Name>, ty: MonoType) -> Local {
        self.vars.push(LocalInfo { name, ty });
        Local(self.vars.len() - 1)
    }

    pub fn function(&self, id: FnId) -> &AnfFunction {
        &self.functions[id.0]
    }

    /// Takes a function's body out, so that it can be changed while the program is read.
    pub fn take_body(&mut self, id: FnId) -> AnfBlock {
        std::mem::replace(&mut self.functions[id.0].body, AnfBlock::of(AnfExpr::Fall))
    }
}
