//! The syntax, checker, reference interpreter and printers of r2ec. Use them through the `r2ec`
//! crate.
//!
//! Nothing here is `unsafe` or does I/O.

#![forbid(unsafe_code)]

// In reading order. A module depends only on those above it.

mod literal;
mod name;
mod number;
mod stack;

mod source;

mod diagnostic;

mod syntax;

mod types;

mod prim;

mod erased;

mod explicit;

pub mod kernel;

mod infer;

mod library;

mod check;

mod middle;

mod emit;

mod machine;

mod interp;

mod mirror;

pub mod build;

pub use check::check;
pub use diagnostic::{Diagnostic, Error, ErrorCode, Label};
pub use kernel::{Checked, ValueType};
pub use mirror::{Array, Bytes, Code, Declared, Dynamic, Iarray, Packed, Ref, Term};
pub use source::{Position, Span};
pub use syntax::{Expr, parse};

/// The untyped tree, for building, walking and printing programs from a front end of your own.
pub mod ast {
    pub use crate::literal::{Direction, IntKind, Literal};
    pub use crate::name::Name;
    pub use crate::syntax::{
        Arm, Binding, Expr, ExprKind, FieldDecl, Ident, Item, Pattern, PatternKind, ScopeParam,
        TypeBody, TypeDecl, TypeExpr, TypeExprKind,
    };
}

/// What `r2ec`, `r2ec-macros` and the tests share with this crate. It changes without notice.
#[doc(hidden)]
pub mod internal {
    macro_rules! share {
        ($($module:ident::$items:tt;)*) => {$(pub mod $module { pub use crate::$module::$items; })*};
    }

    share! {
        literal::{Direction, IntKind, Literal};
        name::Name;
        stack::{Deep, grow};
        source::{Source, Span, decode};
        diagnostic::{Colour, render};
        syntax::{
            Arm, Binding, Expr, ExprKind, FieldDecl, Ident, Item, Lexeme, MAX_NESTING, Pattern,
            PatternKind, ScopeParam, TypeBody, TypeDecl, TypeExpr, TypeExprKind, alpha_equal,
            decode, encode, fill_holes, first_lexeme, hoist_hole, is_incomplete, parse_source, parse_with_holes,
        };
        types::{
            Base, Bound, Case, Classifier, Ctor, Decl, Definition, Field, Form, LocusKind,
            PackedKind, Restriction, Scheme, ScopeId, ScopeNames, ScopeParam, Type, TypeKind,
            TypeParam, TypeVar, display,
        };
        prim::*;
        erased::{
            Arm, Binding, Body, Elements, External, Global, Item, Kind, Pattern, PatternKind, Table,
            Term, TypeRep, Var,
        };
        explicit::{
            Arm, Binder, Binding, Coercion, Item, Kind, Pattern, PatternKind, Program, RecBinding,
            Term, VarId,
        };
        infer::{Prelude, annotate, shapes};
        library::{Library, column, column_type, is_abstract, result};
        middle::*;
        emit::{Module, Parameter, Passing, ResultForm, is_rust_name, program, require_closed, rust, rust_module, to_expr};
        machine::{
            Arg, CallBounds, Config, Datum, Denial, DenialCause, DirectHost, SharedContext, Fault, Host, HostError, Interrupt,
            Limits, Machine, MoveRefusal, StateHolder, Need, Number, Numbers, Printer, RunningCall, Slice, Stream, View,
            check_interrupt, conforms, display, number_range, split_arrows, sub_range, substring,
            unfinished_function,
        };
        interp::{Handle, Reference, TopLevel, run_unchecked};
        mirror::{name_key, same_name};
    }
}
