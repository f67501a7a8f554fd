//! Guesses what was meant from the tokens around a syntax error.

use super::lexer::token_at;
use super::problem::{Mistake, Problem, Wanted};
use super::token::Tok;

/// Whether a reserved word stands where a variable is being bound.
pub(super) fn is_keyword_as_name(problem: &Problem, text: &str) -> bool {
    let word = &text[problem.found.range()];
    let next = token_at(text, problem.found.end);
    let binds = matches!(problem.kind, Mistake::Expected(Wanted::Pattern | Wanted::Name | Wanted::Field))
        || matches!(problem.kind, Mistake::Unfinished { wanted: Wanted::Symbol("=" | "->"), .. });
    let ends_binder = matches!(&text[next.range()], "=" | "->" | ":" | ")" | ",");
    let names_function = matches!(problem.previous.kind, Tok::Let | Tok::Rec) && next.kind == Tok::Lower;
    binds && word != "_" && Tok::reserved(word).is_some() && (ends_binder || names_function)
}

pub(super) fn suggest(problem: &Problem, wanted: Wanted, text: &str) -> Option<String> {
    if is_keyword_as_name(problem, text) {
        return Some(format!("`{}` is a keyword; choose another name", &text[problem.found.range()]));
    }
    let opener = match problem.kind {
        Mistake::Unfinished { opener, .. } => Some(opener),
        _ => None,
    };
    let follows_semicolon = |start: usize| {
        let before = text[..start].trim_end();
        text[..start].ends_with('\n') && before.ends_with(';') && !before.ends_with(";;")
    };
    if wanted == Wanted::Token(Tok::In) && opener.is_some_and(|opener| follows_semicolon(opener.start)) {
        return Some("the `;` before this `let` continues the definition above: to start a new one, remove it".into());
    }
    let quotation = opener.filter(|opener| opener.kind == Tok::OpenQuote);
    let from = quotation.map_or(problem.previous.start.saturating_sub(1), |opener| opener.end);
    let nearby = &text[text.floor_char_boundary(from)..problem.found.end];
    let around = Around {
        wanted,
        opener: opener.map(|opener| opener.kind),
        previous: &text[problem.previous.range()],
        found: &text[problem.found.range()],
        kind: problem.found.kind,
    };
    let glued = [">.<", ">.~", ">.%"].iter().any(|glued| nearby.contains(glued));
    let glued = glued.then_some("a dot before `<`, `~` or `%` starts a new form; put a space after `>.`");
    glued.or_else(|| around.staging()).or_else(|| around.rust()).or_else(|| around.ocaml()).map(Into::into)
}

struct Around<'a> {
    wanted: Wanted,
    opener: Option<Tok>,
    previous: &'a str,
    found: &'a str,
    kind: Tok,
}

impl Around<'_> {
    fn staging(&self) -> Option<&'static str> {
        Some(match (self.wanted, self.previous, self.found) {
            (Wanted::Atom | Wanted::Scope, "run", _) | (_, _, "run")
                if self.kind != Tok::Run || self.wanted == Wanted::Item =>
            {
                "`run` is syntax and not a value; write `(run c)` or `(fun c -> run c)`"
            }
            (Wanted::Atom, ..) => "put the operand in parentheses",
            (Wanted::Expression, ">", _) => "a quotation ends with `>.`, with no space before the dot",
            (Wanted::Item, _, ">.") => "a quotation starts with `.<`; floats are compared with plain `>`",
            (Wanted::Expression, _, "<") => "a quotation is written `.< e >.`",
            (Wanted::Expression, _, "$") => "a splice is written `.~e`",
            (_, previous, _) if previous.len() > 2 && previous.ends_with(">.") => {
                "`>.` is read as part of the operator that it touches; put a space before it"
            }
            (Wanted::Expression, _, ">.") if self.previous != ".<" => {
                "if this compares floats, write plain `>`; `>.` ends a quotation"
            }
            _ => return None,
        })
    }

    fn rust(&self) -> Option<&'static str> {
        Some(match (self.wanted, self.found) {
            (_, "=>") => "write `->`",
            (Wanted::Expression | Wanted::Pattern | Wanted::Type, "&") => {
                "there are no borrows: pass the value itself, or share a mutable cell made with `ref`"
            }
            (_, "&") => "write `&&` for booleans and `land` for bits",
            (Wanted::Expression, "|" | "||") if self.previous != "|" => {
                "a function is written `fun x -> ...`, or `fun () -> ...`"
            }
            (Wanted::Expression, "*") => "to read a reference, write `!r`",
            (Wanted::Expression, "/*" | "/**") => "comments are `(* ... *)` and `// ...`",
            (Wanted::Symbol("="), "in") if self.opener == Some(Tok::For) => "write `for i = 0 to n - 1 do ... done`",
            (Wanted::Symbol("="), "->") if self.opener != Some(Tok::For) => {
                "a result type is written `let f x : int = ...`"
            }
            (Wanted::Symbol("="), "<") => "type parameters come first, as in `int list` and `type 'a tree`",
            (Wanted::Token(Tok::CloseParen), "<") => "type arguments come first, as in `int list`",
            (Wanted::Token(Tok::CloseBrace), ",") => "fields are separated by `;`",
            (Wanted::Token(Tok::Then), _) => "write `if c then a else b`",
            (Wanted::Token(Tok::With), _) if self.opener == Some(Tok::Match) => "write `match e with A -> a | B -> b`",
            (Wanted::Token(Tok::Do), _) => "the body of a loop stands between `do` and `done`",
            (Wanted::Field, _) if self.kind == Tok::Number => {
                "take a tuple apart with `fst`, `snd` or `let (a, b) = ...`"
            }
            (Wanted::Type, _) if self.previous == "(" && self.found == ")" => "the type of `()` is `unit`",
            (Wanted::Type | Wanted::TypeName, _) if self.kind == Tok::Upper => {
                "the names of types start with a small letter"
            }
            (_, "..") => "a loop over a range is `for i = a to b do ... done`; only characters have range patterns",
            _ => return None,
        })
    }

    fn ocaml(&self) -> Option<&'static str> {
        Some(match (self.wanted, self.kind) {
            (Wanted::Expression | Wanted::Pattern | Wanted::Type | Wanted::Name | Wanted::Field, _) => {
                (self.kind == Tok::Dot).then_some("a float needs a digit before its dot, as in `0.5`")?
            }
            (Wanted::Token(Tok::In), _) => "a local definition is `let x = ... in ...`",
            (_, Tok::Else) => "a `;` ends an `if`; put several steps after `then` in parentheses",
            (_, Tok::Fun | Tok::Function | Tok::If | Tok::Match | Tok::Run | Tok::Assert) => {
                "to pass this as an argument, put it in parentheses; to do it next, put `;` before it"
            }
            (_, Tok::While | Tok::For) => "put `;` between steps",
            (Wanted::Item, Tok::Let) => "end the expression before it with `;;`, or continue it with `;`",
            (Wanted::Item, Tok::In) => "this `in` has no `let`",
            (Wanted::Item, Tok::Colon) => "an annotation needs parentheses: `(e : int)`",
            (Wanted::Item, Tok::Operator) if self.found == "=" => "an `external` has only a name and a type",
            (Wanted::Item, Tok::Bar) => {
                "`|` separates cases, and constructors start with a capital letter; `||` is \"or\""
            }
            (Wanted::Item, Tok::Comma) => "the constructors of a type are separated by `|`, and their fields by `*`",
            (Wanted::Token(Tok::Of), _) => "write `Circle of float | Rectangle of float * float`",
            (Wanted::Constructor, Tok::Lower) => "constructors start with a capital letter",
            _ => return None,
        })
    }
}
