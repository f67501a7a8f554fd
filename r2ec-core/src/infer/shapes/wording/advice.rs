//! Guesses at the mistake behind a mismatch. Each looks only at the two types and the text around
//! them.

use super::inspect::{
    arrows, atom, base, fits, function_name, is, is_operator, is_variable, lifted, surroundings,
    text,
};
use super::{counted, numbers};
use crate::infer::shapes::apply::spine;
use crate::infer::shapes::problem::{
    CallPosition, Conflict, ExpectationReason, Mismatch, MismatchSite, Sibling,
};
use crate::literal::Literal;
use crate::syntax::{Expr, ExprKind, PatternKind};
use crate::types::{Base, Decl, Type, TypeKind};

/// An expression of the wrong type.
struct WrongExpr<'a> {
    expr: &'a Expr,
    found: &'a Type,
    expected: &'a Type,
    why: ExpectationReason<'a>,
    quoted: bool,
    later_variable: bool,
    /// Where it is an argument, and the type of the function, unless it is only a part of one.
    argument: Option<(CallPosition<'a>, &'a Type)>,
}

pub const MISSING_SEPARATOR: &str =
    "this line continues the one before it: to start the result of the program, put `;;` first";

/// `.~a.(i)` for `.~(a.(i))`.
pub fn for_short_splice(site: MismatchSite<'_>) -> Option<String> {
    let MismatchSite::Expr(expr) = site else {
        return None;
    };
    let (before, after) = surroundings(expr.span())?;
    let is_access = after
        .strip_prefix('.')
        .is_some_and(|rest| rest.starts_with(|c: char| c.is_alphabetic() || "([".contains(c)));
    let symbol = [".~", ".%"].into_iter().find(|symbol| match expr.kind() {
        ExprKind::Field(record, _) => record
            .span()
            .text()
            .is_some_and(|own| own.starts_with(symbol)),
        _ => is_access && before.ends_with(symbol),
    })?;
    Some(format!(
        "`{symbol}` takes only the name after it: write `{symbol}(a.(i))` or `{symbol}(r.field)`"
    ))
}

pub fn for_mismatch(mismatch: &Mismatch<'_>) -> Option<String> {
    let Mismatch {
        found,
        expected,
        why,
        ..
    } = mismatch;
    let is_code = |ty: &Type| matches!(ty.kind(), TypeKind::Code(..));
    if let Some(hint) =
        for_short_splice(mismatch.site).filter(|_| is_code(found) != is_code(expected))
    {
        return Some(hint);
    }
    let expr = match mismatch.site {
        _ if matches!(mismatch.conflict, Conflict::Infinite) => {
            return Some(infinite(found, expected).into());
        }
        MismatchSite::Expr(expr) => expr,
        MismatchSite::Pattern(_)
            if mismatch.whole
                && mismatch
                    .outer_subject
                    .as_ref()
                    .is_some_and(|outer| !is_variable(outer) && fits(outer, found)) =>
        {
            return Some("a `match` takes all the cases after it: if this one belongs to the outer match, put the inner in parentheses".into());
        }
        MismatchSite::Pattern(pattern) => {
            if let PatternKind::Literal(literal) = pattern.kind()
                && let Some(hint) = numbers::for_literal(literal, expected)
            {
                return Some(hint);
            }
            return for_pattern(pattern.kind(), found, expected).map(Into::into);
        }
    };
    let argument = match why {
        ExpectationReason::Argument(argument) if mismatch.whole => {
            mismatch.callee.as_ref().map(|callee| (*argument, callee))
        }
        _ => None,
    };
    let case = WrongExpr {
        expr,
        found,
        expected,
        why: *why,
        quoted: mismatch.quoted,
        later_variable: mismatch.later_variable,
        argument,
    };
    let guesses = [
        missing_else,
        assignment,
        tupled_call,
        staging,
        cell,
        operator,
        callback,
        arguments,
        conversion,
        wrapping,
    ];
    guesses.iter().find_map(|guess| guess(&case))
}

fn infinite(found: &Type, expected: &Type) -> &'static str {
    match (found.kind(), expected.kind()) {
        (TypeKind::Code(..), _) | (_, TypeKind::Code(..)) => {
            "the same value is used as code and as what that code computes: a `.~` or a `.< >.` may be missing"
        }
        (TypeKind::Fun(..), _) | (_, TypeKind::Fun(..)) => {
            "an argument may be missing or extra; a function that takes or returns itself needs a declared type"
        }
        _ if is(found, &Decl::list()) || is(expected, &Decl::list()) => {
            "the same value is used as a list and as its element: `::` adds one element, and `@` joins two lists"
        }
        _ => {
            "a recursive type has to be declared, as in `type t = Wrap of ...`, and a function calls itself at one type only"
        }
    }
}

fn for_pattern(pattern: &PatternKind, found: &Type, expected: &Type) -> Option<&'static str> {
    Some(match (pattern, expected.kind()) {
        (_, TypeKind::Code(inner, _)) if fits(inner, found) => {
            "code cannot be taken apart: match inside the quotation, as in `.< match .~c with ... >.`"
        }
        (_, TypeKind::Ref(inner)) if fits(inner, found) => {
            "to match what the cell holds, read it with `!`"
        }
        (PatternKind::Literal(Literal::Int(_)), TypeKind::Base(Base::Float)) => {
            "a float is written with a point, as in `0.0`"
        }
        (PatternKind::Literal(Literal::String(_)), TypeKind::Base(Base::Char)) => {
            "a character is written in single quotes"
        }
        (_, TypeKind::Declared(_, args, _))
            if is(expected, &Decl::option()) && fits(&args[0], found) =>
        {
            "the value is optional: match `Some ...` and `None`"
        }
        _ => return None,
    })
}

fn missing_else(case: &WrongExpr<'_>) -> Option<String> {
    let lacks = matches!(case.why, ExpectationReason::NoElse(_))
        || matches!(case.expr.kind(), ExprKind::If(_, _, None));
    let partial = matches!(case.found.kind(), TypeKind::Fun(..));
    match case.why {
        ExpectationReason::NoElse(_)
            if partial
                || base(case.found) == Some(Base::Bool) && is_comparison(case.expr).is_some() =>
        {
            None
        }
        _ => lacks.then(|| "add an `else` branch".into()),
    }
}

/// The left side of `a = b`.
fn is_comparison(expr: &Expr) -> Option<&Expr> {
    let (function, arguments) = spine(expr);
    (function_name(function) == Some("=") && arguments.len() == 2).then(|| arguments[0].0)
}

/// `=` where `:=` or `<-` was meant, and `:=` on what is not a cell.
fn assignment(case: &WrongExpr<'_>) -> Option<String> {
    let is_element = |expr: &Expr| {
        matches!(expr.kind(), ExprKind::Field(..))
            || matches!(
                function_name(spine(expr).0),
                Some("Array.get" | "String.get")
            )
    };
    if let Some(target) =
        is_comparison(case.expr).filter(|_| base(case.expected) == Some(Base::Unit))
    {
        let fix = if is_element(target) {
            "write `<-`"
        } else {
            "make the variable a `ref` and write `:=`"
        };
        return Some(format!("`=` compares: to assign, {fix}"));
    }
    let (argument, _) = case.argument.filter(|(own, _)| own.index == 0)?;
    let name = function_name(argument.function)
        .filter(|name| matches!(*name, ":=" | "incr" | "decr" | "!"))?;
    Some(match name {
        "!" if base(case.found) == Some(Base::Bool) => {
            "`!` reads a cell: to negate, write `not`".into()
        }
        _ if matches!(case.found.kind(), TypeKind::Code(..)) => return None,
        "!" => "`!` reads a cell, and this is not one: remove the `!`".into(),
        _ if is_element(case.expr) => "a field or an element is assigned with `<-`".into(),
        _ if function_name(spine(case.expr).0) == Some("!") => {
            format!("`{name}` needs the cell itself: remove the `!`")
        }
        _ => format!(
            "only a cell can change: define it as `let {} = ref ...`",
            text(case.expr).unwrap_or("x")
        ),
    })
}

/// `f(a, b)` for `f a b`, and the reverse.
fn tupled_call(case: &WrongExpr<'_>) -> Option<String> {
    let curried = |function: &Expr, parts: &[Expr]| {
        let parts: Option<Vec<_>> = parts.iter().map(atom).collect();
        let call = text(function)
            .zip(parts)
            .map_or("f a b".into(), |(name, parts)| {
                format!("{name} {}", parts.join(" "))
            });
        format!("arguments are separated by spaces, not commas: write `{call}`")
    };
    if let Some((argument, callee)) = case.argument {
        let wanted = arrows(callee)
            .0
            .len()
            .saturating_sub(argument.index as usize);
        match (case.expr.kind(), case.expected.kind()) {
            (ExprKind::Tuple(parts), _) if parts.len() <= wanted => {
                return Some(curried(argument.function, parts));
            }
            (_, TypeKind::Tuple(parts))
                if argument.given as usize >= wanted + parts.len() - 1
                    && fits(&parts[0], case.found) =>
            {
                return Some("this function takes a tuple: write its parts as `(a, b)`".into());
            }
            _ => {}
        }
    }
    let ExprKind::Apply(function, last) = case.expr.kind() else {
        return None;
    };
    let ExprKind::Tuple(parts) = last.kind() else {
        return None;
    };
    (arrows(case.found).0.len() + 1 >= parts.len()).then(|| curried(function, parts))
}

/// A value for code, or code for a value.
fn staging(case: &WrongExpr<'_>) -> Option<String> {
    let (own, operand) = (
        text(case.expr).unwrap_or("..."),
        atom(case.expr).unwrap_or_else(|| "(...)".into()),
    );
    let is_data = case.found.is_data(&|_| true);
    if let Some(inner) =
        lifted(case.expr).filter(|_| matches!(case.expected.kind(), TypeKind::Code(..)))
    {
        return Some(format!(
            "`.%` gives a value; for code, write `lift {}`",
            atom(inner)?
        ));
    }
    if let TypeKind::Code(inner, _) = case.found.kind()
        && fits(inner, case.expected)
    {
        return Some(match case.expr.kind() {
            _ if let ExpectationReason::Like(_, first) = case.why => {
                format!(
                    "if both should be code, quote the other too: `.< {} >.`",
                    text(first).unwrap_or("...")
                )
            }
            ExprKind::Quote(..)
                if let Some((own, callee)) = case.argument
                    && matches!(arrows(callee).1.kind(), TypeKind::Code(..)) =>
            {
                let name = text(own.function).unwrap_or("the function");
                format!(
                    "if `{name}` should take code, splice its parameter with `.~`; otherwise remove the `.< >.`"
                )
            }
            ExprKind::Quote(..) => "a value is needed here, not code: remove the `.< >.`".into(),
            _ if case.quoted => {
                format!("this is code: splice it into the quotation with `.~{operand}`")
            }
            _ => format!(
                "this is code: use it inside a quotation, as in `.< ... .~{operand} ... >.`, or evaluate it with `run {operand}`"
            ),
        });
    }
    let TypeKind::Code(inner, _) = case.expected.kind() else {
        return None;
    };
    let applies = fits(inner, case.found)
        && !matches!(case.found.kind(), TypeKind::Code(..) | TypeKind::Ref(_));
    let returns_code = matches!(case.found.kind(), TypeKind::Fun(..))
        && matches!(arrows(case.found).1.kind(), TypeKind::Code(..));
    let is_name = matches!(case.expr.kind(), ExprKind::Var(_));
    if returns_code
        && is_name
        && matches!(case.why, ExpectationReason::Splice(splice) if matches!(splice.kind(), ExprKind::Splice(1.., ..)))
    {
        return Some(format!(
            "this function still needs arguments: splice the whole call, as in `.~({own} ...)`"
        ));
    }
    (applies && !returns_code).then(|| match case.why {
        ExpectationReason::Splice(splice) if matches!(splice.kind(), ExprKind::Splice(0, ..)) => {
            "this is a value already: remove the `run`".into()
        }
        ExpectationReason::Splice(_) if case.later_variable => {
            format!("`{own}` belongs to the generated code, so it needs no splice: remove the `.~`")
        }
        ExpectationReason::Splice(_) if is_data => {
            format!("to put this value into the code, write `.%{operand}`")
        }
        ExpectationReason::Splice(_) => "code can mention this as it is: remove the `.~`".into(),
        _ if case.later_variable
            || !is_data
            || matches!(case.expr.kind(), ExprKind::Literal(_)) =>
        {
            format!("to make code of it, quote it: `.< {own} >.`")
        }
        _ => format!("to make code of its value, write `lift {operand}` or `.< .%{operand} >.`"),
    })
}

fn cell(case: &WrongExpr<'_>) -> Option<String> {
    let operand = atom(case.expr).unwrap_or_else(|| "(...)".into());
    match (case.found.kind(), case.expected.kind()) {
        (TypeKind::Ref(inner), _) if fits(inner, case.expected) => {
            Some(format!("this is a cell: read it with `!{operand}`"))
        }
        (_, TypeKind::Ref(inner)) if fits(inner, case.found) => {
            Some(match function_name(spine(case.expr).0) {
                Some("!") => "the cell itself is needed: remove the `!`".into(),
                _ => format!("a cell is needed: make one with `ref {operand}`"),
            })
        }
        _ => None,
    }
}

/// The operator of another type.
fn operator(case: &WrongExpr<'_>) -> Option<String> {
    let (argument, _) = case.argument?;
    let name = function_name(argument.function)?;
    let is_subject = argument.index == 0;
    if let Some(hint) = numbers::for_operator(name, case.found, is_subject) {
        return Some(hint);
    }
    let (symbol, literal) = (
        name.trim_start_matches('~'),
        matches!(case.expr.kind(), ExprKind::Literal(_)),
    );
    let (_, operands) = spine(argument.call);
    let beside_float = operands
        .iter()
        .any(|(own, _)| matches!(own.kind(), ExprKind::Literal(Literal::Float(_))));
    Some(match (name, base(case.found)) {
        ("+" | "-" | "*" | "/" | "~-", Some(Base::Float)) if argument.index == 0 || literal => {
            format!("`{symbol}` is for ints; for floats, write `{symbol}.`")
        }
        ("+" | "-" | "*" | "/", Some(Base::Float)) => {
            format!(
                "`{symbol}` is for ints; for floats, write `{symbol}.`, and convert an int with `float_of_int`"
            )
        }
        ("+." | "-." | "*." | "/." | "~-.", Some(Base::Int))
            if !beside_float && argument.index == 0 =>
        {
            let plain = symbol.trim_end_matches('.');
            format!(
                "`{symbol}` is for floats; for ints, write `{plain}`, or convert with `float_of_int`"
            )
        }
        ("mod", Some(Base::Float)) => "the remainder of floats is `mod_float a b`".into(),
        ("abs", Some(Base::Float)) => "`abs` is for ints; for floats, write `abs_float`".into(),
        ("+" | "@", Some(Base::String)) if argument.index == 0 => {
            "strings are joined with `^`".into()
        }
        ("+" | "^", _) if is(case.found, &Decl::list()) => "lists are joined with `@`".into(),
        ("-", _) if argument.index == 0 && matches!(case.found.kind(), TypeKind::Fun(..)) => {
            "a negative argument needs parentheses, as in `f (-1)`".into()
        }
        ("land" | "lor", Some(Base::Bool)) => "booleans are combined with `&&` and `||`".into(),
        ("Array.get" | "Array.set", Some(Base::String | Base::Bytes)) if argument.index == 0 => {
            "index a string with `s.[i]`".into()
        }
        ("Array.get", _) if argument.index == 0 && is(case.found, &Decl::list()) => {
            "index a list with `List.nth items i`".into()
        }
        ("String.get", Some(Base::Bytes)) => "read bytes with `Bytes.get b i`".into(),
        ("Bytes.set", Some(Base::String)) => {
            "a string cannot change: copy it with `Bytes.of_string`".into()
        }
        ("String.get" | "Bytes.set", _)
            if argument.index == 0 && matches!(case.found.kind(), TypeKind::Array(_)) =>
        {
            "index an array with `a.(i)`".into()
        }
        _ => return None,
    })
}

/// The result of a `fun` that is an argument.
fn callback(case: &WrongExpr<'_>) -> Option<String> {
    let ExpectationReason::Argument(argument) = case.why else {
        return None;
    };
    let ExprKind::Fun(arms) = spine(argument.call)
        .1
        .get(argument.index as usize)?
        .0
        .kind()
    else {
        return None;
    };
    let hint = match (case.expected.kind(), arms.first()?.pattern.kind()) {
        _ if case.argument.is_some() || matches!(case.found.kind(), TypeKind::Fun(..)) => {
            return None;
        }
        (TypeKind::Fun(..), PatternKind::Tuple(_)) => {
            "parameters are separated by spaces, not commas: write `fun a b -> ...`"
        }
        (TypeKind::Fun(..), _) => "the function passed here needs another parameter",
        (TypeKind::Base(Base::Unit), _) => {
            "the function passed here is called only for its effect: to drop this value, use `ignore`"
        }
        _ => return None,
    };
    Some(hint.into())
}

/// A function where its result was meant, or arguments in the wrong order.
fn arguments(case: &WrongExpr<'_>) -> Option<String> {
    let (params, mut result) = (arrows(case.found).0, case.found);
    for count in 1..=params.len() {
        let TypeKind::Fun(_, rest) = result.kind() else {
            break;
        };
        result = rest;
        if !fits(result, case.expected) {
            continue;
        }
        let followed = case
            .argument
            .is_some_and(|(own, callee)| own.given as usize > arrows(callee).0.len());
        return Some(match &params[..count] {
            _ if followed => "a call that is an argument needs parentheses, as in `f (g x)`".into(),
            [only] if base(only) == Some(Base::Unit) => {
                "this is a function: call it with `()`".into()
            }
            _ if matches!(case.expr.kind(), ExprKind::Fun(_)) => {
                "this function may have a parameter too many".into()
            }
            _ => format!(
                "this is a function that still needs {}",
                counted(count, "argument")
            ),
        });
    }
    let (argument, callee) = case
        .argument
        .filter(|(own, _)| !function_name(own.function).is_some_and(is_operator))?;
    let mut later = arrows(callee)
        .0
        .into_iter()
        .skip(argument.index as usize + 1);
    let suits = |param: &Type| !is_variable(param) && fits(param, case.found);
    later.any(suits).then(|| {
        "this suits a later parameter: an argument may be missing, or the order wrong".into()
    })
}

fn conversion(case: &WrongExpr<'_>) -> Option<String> {
    let literal = if let ExprKind::Literal(literal) = case.expr.kind() {
        Some(literal)
    } else {
        None
    };
    let convert = |function: &str| match lifted(case.expr).and_then(atom) {
        Some(operand) => format!("convert it: `.%({function} {operand})`"),
        None => format!("convert it with `{function}`"),
    };
    if let Some(hint) = literal.and_then(|literal| numbers::for_literal(literal, case.expected)) {
        return Some(hint);
    }
    if let Some(function) = numbers::conversion(case.found, case.expected) {
        return Some(convert(&function));
    }
    Some(match (base(case.found)?, base(case.expected)?, literal) {
        (_, Base::Float, Some(Literal::Int(n))) => {
            format!("a float is written with a point: `{n}.0`")
        }
        (_, Base::Char, Some(Literal::String(text))) if text.len() == 1 => {
            "a character is written in single quotes".into()
        }
        (Base::Char, Base::String, Some(_)) => "a string is written in double quotes".into(),
        (Base::Int, Base::Bool, _) => {
            "a number is not a truth value: compare it, as in `n <> 0`".into()
        }
        (Base::Int, Base::Float, _) => convert("float_of_int"),
        (Base::Float, Base::Int, _) => convert("int_of_float"),
        (Base::Int, Base::String, None) => convert("string_of_int"),
        (Base::Float, Base::String, None) => convert("string_of_float"),
        (Base::Char, Base::String, _) => convert("String.make 1"),
        (Base::Char, Base::Int, _) => convert("Char.code"),
        (Base::Int, Base::Char, _) => convert("Char.chr"),
        (Base::Bytes, Base::String, _) => convert("Bytes.to_string"),
        (Base::String, Base::Bytes, _) => convert("Bytes.of_string"),
        _ => return None,
    })
}

/// A value for a container of it, or the reverse.
fn wrapping(case: &WrongExpr<'_>) -> Option<String> {
    let inside = |ty: &Type, other: &Type| {
        ty.kind()
            .children()
            .next()
            .is_some_and(|inner| fits(inner, other))
    };
    let (list, option) = (&Decl::list(), &Decl::option());
    let is_array = |ty: &Type| matches!(ty.kind(), TypeKind::Array(_));
    let hint = match case.why {
        _ if is(case.found, option) && inside(case.found, case.expected) => {
            "this may be `None`: take it apart with `match`"
        }
        _ if is(case.expected, option) && inside(case.expected, case.found) => "wrap it in `Some`",
        _ if is(case.found, list) && is_array(case.expected) => {
            "an array is written `[| a; b |]`, or made with `Array.of_list`"
        }
        _ if is_array(case.found) && is(case.expected, list) => "convert it with `Array.to_list`",
        ExpectationReason::Like(Sibling::Element, _)
            if is(case.expected, list) && !is(case.found, list) =>
        {
            "the right side of `::` is a list"
        }
        _ if matches!(case.expr.kind(), ExprKind::Tuple(_))
            && case
                .expr
                .span()
                .text()
                .is_some_and(|own| !own.starts_with('(')) =>
        {
            "`,` makes a tuple: the elements of a list or array are separated by `;`"
        }
        _ => return None,
    };
    Some(hint.into())
}
