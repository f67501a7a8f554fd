//! Makes code of a program, and compares its Rust with the reference interpreter.

use std::sync::{Arc, Mutex};

use r2ec::{Checked, Error, ErrorCode, Span};
use r2ec_core::internal::emit;
use r2ec_core::internal::erased::{Item, Kind, Term};
use r2ec_core::internal::interp::{Handle, Reference};
use r2ec_core::internal::library::is_abstract;
use r2ec_core::internal::literal::Literal;
use r2ec_core::internal::machine::{Arg, Config, Datum, Limits, Machine, Numbers, Stream, View};
use r2ec_core::internal::stack::Deep;
use r2ec_core::internal::types::{Base, Decl, Form, Type, TypeKind};
use r2ec_core::with_slice;

use crate::rustc::{self, Piece, Run};

/// Programs that need more than this are left to the other back ends' tests.
const LIMITS: Limits = Limits {
    fuel: Some(400_000),
    memory: 32 << 20,
    stack: 4 << 20,
    code_size: 5_000,
};

/// A piece of Rust, and what it should do.
pub struct Trial {
    piece: Piece,
    program: String,
    /// The value as `{:?}` shows it, if it can be shown.
    result: Result<Option<String>, Error>,
    printed: [String; 2],
}

/// The trial for a program, if it is code with no stage after its own, or can be made so.
pub fn trial(name: &str, program: &str) -> Option<Trial> {
    let checked = r2ec::check(&r2ec::parse(program).ok()?)
        .ok()
        .filter(|own| own.erased().externals.is_empty())?;
    let spliced = || {
        spliced(program, &checked).find_map(|text| {
            trial_as_is(name, &text, &r2ec::check(&r2ec::parse(&text).ok()?).ok()?)
        })
    };
    trial_as_is(name, program, &checked).or_else(spliced)
}

/// The program with ever less of its result in a quotation, and each `run` there a splice. Failing
/// that, the program up to a definition that runs code, and then that code.
fn spliced<'a>(program: &'a str, checked: &'a Checked) -> impl Iterator<Item = String> + 'a {
    let body = |term: &&'a Term| match term.kind() {
        Kind::Let(_, body) | Kind::LetRec(_, body) => Some(body),
        _ => None,
    };
    let results = std::iter::successors(Some(&checked.erased().result), body)
        .take(8)
        .filter_map(|term| {
            let (before, result) = program.split_at_checked(term.span().range().start)?;
            result
                .contains("run ")
                .then(|| format!("{before}.< ({}\n) >.", result.replace("run ", ".~")))
        });
    let definitions = checked.erased().items.iter().filter_map(|item| {
        let Item::Let(bindings) = item else {
            return None;
        };
        let Kind::Splice(0, code) = bindings[0].value.kind() else {
            return None;
        };
        let before = &program[..program[..code.span().range().start].rfind("\nlet ")?];
        Some(format!("{before}\n;; {}", code.span().text()?))
    });
    results.chain(definitions)
}

/// The definitions and result of a program as one term.
fn whole(checked: &Checked) -> Term {
    checked
        .erased()
        .items
        .iter()
        .rfold(checked.erased().result.clone(), |body, item| {
            let kind = match item {
                Item::Let(bindings) => Kind::Let(bindings.clone(), body),
                Item::LetRec(group) => Kind::LetRec(group.clone(), body),
            };
            Term::new(kind, Span::default())
        })
}

fn trial_as_is(name: &str, program: &str, checked: &Checked) -> Option<Trial> {
    let printed = Arc::new(Mutex::new(<[String; 2]>::default()));
    let sink = Arc::clone(&printed);
    let output = Arc::new(move |stream, text: &str| {
        sink.lock().unwrap()[usize::from(stream == Stream::Error)].push_str(text);
        Ok(())
    });
    let machine = Reference::new(Config {
        limits: LIMITS,
        output,
        ..Config::default()
    });
    let mut value = machine.run(checked, 0, &mut Default::default());
    let (mut code, mut ty) = (
        whole(checked),
        checked
            .ty()
            .raw()
            .shape()
            .substitute(&|_| Some(Type::base(Base::Int))),
    );
    if let TypeKind::Code(computed, _) = ty.kind().clone() {
        let generated = value.ok()?;
        *printed.lock().unwrap() = Default::default();
        (code, ty, value) = (
            machine.term(&generated).ok()?,
            computed,
            machine.run_code(&generated),
        );
    }
    if code.size() > LIMITS.code_size {
        return None;
    }
    let items = match emit::rust(&code, &ty, "subject") {
        Err(error) if matches!(error.code(), ErrorCode::Unsupported | ErrorCode::NotClosed) => {
            return None;
        }
        items => items.unwrap_or_else(|error| panic!("{name}: {error}")),
    };

    let (mut samples, mut result) = (Vec::new(), ty);
    while let TypeKind::Fun(param, rest) = result.kind().clone() {
        samples.push(sample(&param, samples.len()));
        result = rest;
    }
    let Some((args, mut texts)) = samples.into_iter().collect::<Option<(Vec<_>, Vec<_>)>>() else {
        let piece = Piece {
            name: name.into(),
            items: format!("#![allow(dead_code)]\n{items}"),
            test: String::new(),
            stack: 1 << 20,
        };
        return Some(Trial {
            piece,
            program: program.into(),
            result: Ok(None),
            printed: Default::default(),
        });
    };
    if !args.is_empty() {
        value = value.and_then(|value| {
            machine.apply(
                &value,
                &mut args.into_iter().map(Arg::Datum).collect::<Vec<_>>(),
            )
        });
    }
    use ErrorCode::{DivisionByZero, Failure, IndexOutOfBounds, MatchFailure};
    if value.as_ref().is_err_and(|error| {
        ![DivisionByZero, Failure, IndexOutOfBounds, MatchFailure].contains(&error.code())
    }) {
        return None;
    }
    if texts == ["()"] {
        texts.clear();
    }
    let result = value.map(|value| show(&machine, &value, &mut 2_000));
    let call = format!("subject({})", texts.join(", "));
    let test = if let Ok(Some(_)) = result {
        format!("print!(\"\\x02{{:?}}\", {call});")
    } else {
        format!("let _ = {call};")
    };
    let piece = Piece {
        name: name.into(),
        items,
        test,
        stack: 256 << 20,
    };
    Some(Trial {
        piece,
        program: program.into(),
        result,
        printed: std::mem::take(&mut printed.lock().unwrap()),
    })
}

/// An argument of a simple type, for the interpreter and in Rust.
fn sample(ty: &Type, seed: usize) -> Option<(Datum<'static>, String)> {
    let scalar = |ty: &Type, seed: usize| match ty.kind() {
        TypeKind::Base(Base::Unit) => Some((Datum::Unit, "()".to_owned())),
        TypeKind::Base(Base::Bool) => Some((
            Datum::Bool(seed.is_multiple_of(2)),
            seed.is_multiple_of(2).to_string(),
        )),
        TypeKind::Base(Base::Int) => Some((Datum::Int(seed as i64 + 2), (seed + 2).to_string())),
        TypeKind::Base(Base::Float) => Some((Datum::Float(seed as f64 + 0.5), format!("{seed}.5"))),
        TypeKind::Base(Base::Sized(kind)) => {
            let word = kind.wrap((seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
            Some((Datum::Sized(*kind, word), kind.value(word).to_string()))
        }
        TypeKind::Base(Base::Float32) => {
            Some((Datum::Float32(seed as f32 + 0.5), format!("{seed}.5")))
        }
        TypeKind::Base(Base::Char) => Some((Datum::Char(b'a'), "b'a'".into())),
        _ => None,
    };
    let several = |ty| {
        (seed..seed + 20)
            .map(|seed| scalar(ty, seed * 7 % 11))
            .collect::<Option<(Vec<_>, Vec<_>)>>()
    };
    let slice = |texts: Vec<String>| format!("&mut [{}]", texts.join(", "));
    match ty.kind() {
        TypeKind::Base(Base::String) => Some((Datum::String("10 a1".into()), "\"10 a1\"".into())),
        TypeKind::Base(Base::Bytes) => {
            let bytes = Vec::from_iter((0..20_u8).map(|index| index.wrapping_mul(89)));
            let text = format!("&mut {bytes:?}");
            Some((Datum::Bytes(bytes.into()), text))
        }
        TypeKind::Base(Base::Packed(kind)) => {
            let words = (0..20).map(|index| (seed as u64 + index) * 7 % 11);
            let numbers = Numbers::from_words(*kind, words);
            let text = with_slice!(&numbers, slice => format!("&mut {:?}", &slice[..]));
            Some((Datum::Numbers(numbers), text))
        }
        TypeKind::Declared(decl, args, _) if decl.is_iarray() => {
            several(&args[0]).map(|(all, texts)| (Datum::Array(Deep::new(all)), slice(texts)))
        }
        TypeKind::Array(element) => {
            several(element).map(|(all, texts)| (Datum::Array(Deep::new(all)), slice(texts)))
        }
        TypeKind::Declared(decl, args, _) if *decl == Decl::list() => {
            several(&args[0]).map(|(all, texts)| (Datum::List(Deep::new(all)), slice(texts)))
        }
        _ => scalar(ty, seed),
    }
}

/// A value as Rust's `{:?}` shows it, less the names of records and fields, unless it has over
/// `room` parts.
fn show(machine: &Reference, value: &Handle, room: &mut usize) -> Option<String> {
    *room = room.checked_sub(1)?;
    let mut all = |parts: &[Handle]| {
        let shown = parts
            .iter()
            .map(|part| r2ec_core::internal::stack::grow(|| show(machine, part, room)));
        shown
            .collect::<Option<Vec<_>>>()
            .map(|parts| parts.join(", "))
    };
    Some(match machine.view(value) {
        View::Literal(Literal::Unit) => "()".into(),
        View::Literal(Literal::Bool(value)) => value.to_string(),
        View::Literal(Literal::Int(value)) => value.to_string(),
        View::Literal(Literal::Float(value)) => format!("{value:?}"),
        View::Literal(Literal::Char(value)) => value.to_string(),
        View::Literal(Literal::String(text)) => format!("{text:?}"),
        View::Literal(Literal::Sized(kind, word)) => kind.value(word).to_string(),
        View::Literal(Literal::Float32(value)) => format!("{value:?}"),
        View::Packed(numbers) => with_slice!(&numbers, slice => format!("{:?}", &slice[..])),
        View::Bytes(bytes) => format!("{bytes:?}"),
        View::Tuple(parts) if parts.len() <= 12 => format!("({})", all(&parts)?),
        View::Array(parts) | View::Iarray(parts) => format!("[{}]", all(&parts)?),
        View::Ref(content) => all(&[content])?,
        View::Function => "<fun>".into(),
        View::Case(ctor, _) if is_abstract(ctor.decl()) || !ctor.case().name.is_ascii() => {
            return None;
        }
        View::Case(ctor, mut parts) if *ctor.decl() == Decl::list() => {
            let mut elements = Vec::new();
            while let [first, rest] = &parts[..]
                && let View::Case(_, next) = machine.view(rest)
            {
                elements.push(first.clone());
                parts = next;
            }
            format!("[{}]", all(&elements)?)
        }
        View::Case(ctor, parts) if ctor.decl().definition().form == Form::Record => {
            format!("{{{}}}", all(&parts)?)
        }
        View::Case(ctor, parts) if parts.is_empty() => ctor.case().name.to_string(),
        View::Case(ctor, parts) => format!("{}({})", ctor.case().name, all(&parts)?),
        _ => return None,
    })
}

/// `text` without labels, the names of records, or what Rust's naming changes.
fn skeleton(text: &str) -> String {
    let (mut kept, mut in_string, mut escaped) = (String::new(), false, false);
    for c in text.chars() {
        if !in_string && matches!(c, ':' | '{') {
            kept.truncate(
                kept.trim_end_matches(|c: char| c.is_ascii_alphanumeric())
                    .len(),
            );
        }
        match c {
            _ if in_string => kept.push(c),
            ':' | ' ' | '_' | '\'' => {}
            _ => kept.push(c.to_ascii_lowercase()),
        }
        in_string ^= c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
    }
    kept
}

impl Trial {
    fn accepts(&self, run: &Run) -> bool {
        let (out, value) = match self.result {
            Ok(Some(_)) => run.out.rsplit_once('\x02').unwrap_or((&run.out, "")),
            _ => (&run.out[..], ""),
        };
        let ends_alike = match (&self.result, &run.panic) {
            (Ok(expected), None) => expected
                .as_ref()
                .is_none_or(|expected| skeleton(expected) == skeleton(value)),
            (Err(error), Some(panic)) => match error.code() {
                ErrorCode::DivisionByZero => panic.contains("zero"),
                ErrorCode::IndexOutOfBounds => panic.contains("out of"),
                // Rust has its own words for a range that is not in a string.
                _ => panic.contains(error.diagnostics()[0].message()) || panic.contains("index"),
            },
            _ => false,
        };
        ends_alike && [out, &run.error] == self.printed
    }
}

/// Compiles and runs all of `trials`.
pub fn assert_all(batch: &str, trials: &[Trial]) {
    let runs = rustc::run(batch, trials.iter().map(|trial| &trial.piece));
    assert_eq!(runs.len(), trials.len());
    let wrong = trials
        .iter()
        .zip(runs)
        .filter(|(trial, run)| !trial.accepts(run));
    let describe = |(
        Trial {
            piece,
            program,
            result,
            printed,
        },
        run,
    ): (&Trial, Run)| {
        format!(
            "{}\n{program}\nexpected {result:?} after {printed:?}\ngot {run:?}",
            piece.name
        )
    };
    let wrong: Vec<_> = wrong.map(describe).collect();
    assert!(
        wrong.is_empty(),
        "{} disagree:\n\n{:.12000}",
        wrong.len(),
        wrong.join("\n\n")
    );
}
