//! Guesses what was meant from the tokens around a syntax error.

use super::lexer::token_at;
use super::problem::{ExpectedSyntax, SyntaxError, SyntaxErrorKind};
use super::token::TokenKind;

/// Whether a reserved word stands where a variable is being bound.
pub(super) fn is_keyword_as_name(problem: &SyntaxError, text: &str) -> bool {
    let word = &text[problem.found.range()];
    let next = token_at(text, problem.found.end);
    let binds = matches!(
        problem.kind,
        SyntaxErrorKind::Expected(
            ExpectedSyntax::Pattern | ExpectedSyntax::Name | ExpectedSyntax::Field
        )
    ) || matches!(
        problem.kind,
        SyntaxErrorKind::Unfinished {
            wanted: ExpectedSyntax::Symbol("=" | "->"),
            ..
        }
    );
    let ends_binder = matches!(&text[next.range()], "=" | "->" | ":" | ")" | ",");
    let names_function = matches!(problem.previous.kind, TokenKind::Let | TokenKind::Rec)
        && next.kind == TokenKind::Lower;
    binds && word != "_" && TokenKind::reserved(word).is_some() && (ends_binder || names_function)
}

pub(super) fn suggest(problem: &SyntaxError, wanted: ExpectedSyntax, text: &str) -> Option<String> {
    if is_keyword_as_name(problem, text) {
        return Some(format!(
            "`{}` is a keyword; choose another name",
            &text[problem.found.range()]
        ));
    }
    let opener = match problem.kind {
        SyntaxErrorKind::Unfinished { opener, .. } => Some(opener),
        _ => None,
    };
    let follows_semicolon = |start: usize| {
        let before = text[..start].trim_end();
        text[..start].ends_with('\n') && before.ends_with(';') && !before.ends_with(";;")
    };
    if wanted == ExpectedSyntax::Token(TokenKind::In)
        && opener.is_some_and(|opener| follows_semicolon(opener.start))
    {
        return Some("the `;` before this `let` continues the definition above: to start a new one, remove it".into());
    }
    let quotation = opener.filter(|opener| opener.kind == TokenKind::OpenQuote);
    let from = quotation.map_or(problem.previous.start.saturating_sub(1), |opener| {
        opener.end
    });
    let nearby = &text[text.floor_char_boundary(from)..problem.found.end];
    let around = NearbyTokens {
        wanted,
        opener: opener.map(|opener| opener.kind),
        previous: &text[problem.previous.range()],
        found: &text[problem.found.range()],
        kind: problem.found.kind,
    };
    let glued = [">.<", ">.~", ">.%"]
        .iter()
        .any(|glued| nearby.contains(glued));
    let glued =
        glued.then_some("a dot before `<`, `~` or `%` starts a new form; put a space after `>.`");
    glued
        .or_else(|| around.staging())
        .or_else(|| around.rust())
        .or_else(|| around.ocaml())
        .map(Into::into)
}

struct NearbyTokens<'a> {
    wanted: ExpectedSyntax,
    opener: Option<TokenKind>,
    previous: &'a str,
    found: &'a str,
    kind: TokenKind,
}

impl NearbyTokens<'_> {
    fn staging(&self) -> Option<&'static str> {
        Some(match (self.wanted, self.previous, self.found) {
            (ExpectedSyntax::Atom | ExpectedSyntax::Scope, "run", _) | (_, _, "run")
                if self.kind != TokenKind::Run || self.wanted == ExpectedSyntax::Item =>
            {
                "`run` is syntax and not a value; write `(run c)` or `(fun c -> run c)`"
            }
            (ExpectedSyntax::Atom, ..) => "put the operand in parentheses",
            (ExpectedSyntax::Expression, ">", _) => {
                "a quotation ends with `>.`, with no space before the dot"
            }
            (ExpectedSyntax::Item, _, ">.") => {
                "a quotation starts with `.<`; floats are compared with plain `>`"
            }
            (ExpectedSyntax::Expression, _, "<") => "a quotation is written `.< e >.`",
            (ExpectedSyntax::Expression, _, "$") => "a splice is written `.~e`",
            (_, previous, _) if previous.len() > 2 && previous.ends_with(">.") => {
                "`>.` is read as part of the operator that it touches; put a space before it"
            }
            (ExpectedSyntax::Expression, _, ">.") if self.previous != ".<" => {
                "if this compares floats, write plain `>`; `>.` ends a quotation"
            }
            _ => return None,
        })
    }

    fn rust(&self) -> Option<&'static str> {
        Some(match (self.wanted, self.found) {
            (_, "=>") => "write `->`",
            (ExpectedSyntax::Expression | ExpectedSyntax::Pattern | ExpectedSyntax::Type, "&") => {
                "there are no borrows: pass the value itself, or share a mutable cell made with `ref`"
            }
            (_, "&") => "write `&&` for booleans and `land` for bits",
            (ExpectedSyntax::Expression, "|" | "||") if self.previous != "|" => {
                "a function is written `fun x -> ...`, or `fun () -> ...`"
            }
            (ExpectedSyntax::Expression, "*") => "to read a reference, write `!r`",
            (ExpectedSyntax::Expression, "/*" | "/**") => "comments are `(* ... *)` and `// ...`",
            (ExpectedSyntax::Symbol("="), "in") if self.opener == Some(TokenKind::For) => {
                "write `for i = 0 to n - 1 do ... done`"
            }
            (ExpectedSyntax::Symbol("="), "->") if self.opener != Some(TokenKind::For) => {
                "a result type is written `let f x : int = ...`"
            }
            (ExpectedSyntax::Symbol("="), "<") => {
                "type parameters come first, as in `int list` and `type 'a tree`"
            }
            (ExpectedSyntax::Token(TokenKind::CloseParen), "<") => {
                "type arguments come first, as in `int list`"
            }
            (ExpectedSyntax::Token(TokenKind::CloseBrace), ",") => "fields are separated by `;`",
            (ExpectedSyntax::Token(TokenKind::Then), _) => "write `if c then a else b`",
            (ExpectedSyntax::Token(TokenKind::With), _)
                if self.opener == Some(TokenKind::Match) =>
            {
                "write `match e with A -> a | B -> b`"
            }
            (ExpectedSyntax::Token(TokenKind::Do), _) => {
                "the body of a loop stands between `do` and `done`"
            }
            (ExpectedSyntax::Field, _) if self.kind == TokenKind::Number => {
                "take a tuple apart with `fst`, `snd` or `let (a, b) = ...`"
            }
            (ExpectedSyntax::Type, _) if self.previous == "(" && self.found == ")" => {
                "the type of `()` is `unit`"
            }
            (ExpectedSyntax::Type | ExpectedSyntax::TypeName, _)
                if self.kind == TokenKind::Upper =>
            {
                "the names of types start with a small letter"
            }
            (_, "..") => {
                "a loop over a range is `for i = a to b do ... done`; only characters have range patterns"
            }
            _ => return None,
        })
    }

    fn ocaml(&self) -> Option<&'static str> {
        Some(match (self.wanted, self.kind) {
            (
                ExpectedSyntax::Expression
                | ExpectedSyntax::Pattern
                | ExpectedSyntax::Type
                | ExpectedSyntax::Name
                | ExpectedSyntax::Field,
                _,
            ) => (self.kind == TokenKind::Dot)
                .then_some("a float needs a digit before its dot, as in `0.5`")?,
            (ExpectedSyntax::Token(TokenKind::In), _) => {
                "a local definition is `let x = ... in ...`"
            }
            (_, TokenKind::Else) => {
                "a `;` ends an `if`; put several steps after `then` in parentheses"
            }
            (
                _,
                TokenKind::Fun
                | TokenKind::Function
                | TokenKind::If
                | TokenKind::Match
                | TokenKind::Run
                | TokenKind::Assert,
            ) => {
                "to pass this as an argument, put it in parentheses; to do it next, put `;` before it"
            }
            (_, TokenKind::While | TokenKind::For) => "put `;` between steps",
            (ExpectedSyntax::Item, TokenKind::Let) => {
                "end the expression before it with `;;`, or continue it with `;`"
            }
            (ExpectedSyntax::Item, TokenKind::In) => "this `in` has no `let`",
            (ExpectedSyntax::Item, TokenKind::Colon) => {
                "an annotation needs parentheses: `(e : int)`"
            }
            (ExpectedSyntax::Item, TokenKind::Operator) if self.found == "=" => {
                "an `external` has only a name and a type"
            }
            (ExpectedSyntax::Item, TokenKind::Bar) => {
                "`|` separates cases, and constructors start with a capital letter; `||` is \"or\""
            }
            (ExpectedSyntax::Item, TokenKind::Comma) => {
                "the constructors of a type are separated by `|`, and their fields by `*`"
            }
            (ExpectedSyntax::Token(TokenKind::Of), _) => {
                "write `Circle of float | Rectangle of float * float`"
            }
            (ExpectedSyntax::Constructor, TokenKind::Lower) => {
                "constructors start with a capital letter"
            }
            _ => return None,
        })
    }
}
