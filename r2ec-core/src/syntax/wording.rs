//! The words of syntax errors.

use std::ops::Range;
use std::sync::Arc;

use super::MAX_NESTING;
use super::constant::BadConstant;
use super::hints;
use super::problem::{ExpectedSyntax, RustHabit, SyntaxError, SyntaxErrorKind};
use super::token::{Feature, Flaw, Token, TokenKind};
use crate::diagnostic::{Diagnostic, ErrorCode};
use crate::source::{Source, Span, lookalike};

pub(super) fn word(problem: &SyntaxError, source: &Arc<Source>) -> Diagnostic {
    Wording { source, problem }.diagnostic()
}

struct Wording<'a> {
    source: &'a Arc<Source>,
    problem: &'a SyntaxError,
}

impl Wording<'_> {
    fn diagnostic(&self) -> Diagnostic {
        let found = self.problem.found;
        match (&self.problem.kind, found.kind) {
            (SyntaxErrorKind::TooDeep, _) => {
                Diagnostic::new(ErrorCode::Limit, format!("the program is nested more than {MAX_NESTING} deep"))
                    .label(&self.span(found.range()), "the limit is reached here")
                    .hint("name some of the inner parts with `let`")
            }
            (SyntaxErrorKind::TooLong, _) => {
                Diagnostic::new(ErrorCode::Limit, "the program is longer than 4 GiB").label(&self.span(0..0), "")
            }
            (SyntaxErrorKind::Constant(bad), _) => self.constant(bad),
            (SyntaxErrorKind::Rust(habit, range), _) => self.habit(*habit, range.clone()),
            (SyntaxErrorKind::ModulePath(range), _) => self.excluded(Feature::Modules, range.clone()),
            (SyntaxErrorKind::NotAssignable(range), _) => self
                .error("`<-` needs a field or an element on its left", range.clone(), "this is neither")
                .hint("`<-` sets `r.field`, `a.(i)` or `b.[i]`; for a variable, make it a `ref` and write `x := v`"),
            (_, TokenKind::Invalid(flaw)) => self.flaw(flaw),
            (_, TokenKind::Excluded(feature)) if !self.is_keyword_as_name() => self.excluded(feature, found.range()),
            (SyntaxErrorKind::SemicolonForIn { opener, semicolon }, _) => self
                .error("expected `in`, found `;`", semicolon.range(), "this `;` does not end the definition")
                .label(&self.span(opener.range()), "this `let` has no `in`")
                .hint("write `let x = 1 in ...`; at the top level, `;;` ends a definition"),
            (SyntaxErrorKind::Unfinished { opener, wanted }, _) => {
                self.hinted(self.unfinished(*opener, *wanted), *wanted)
            }
            (SyntaxErrorKind::Expected(wanted), _) => self.hinted(self.expected(*wanted), *wanted),
        }
    }

    fn span(&self, range: Range<usize>) -> Span {
        Span::new(self.source, range)
    }

    fn text(&self, token: Token) -> &str {
        &self.source.text()[token.range()]
    }

    fn error(
        &self,
        message: impl Into<String>,
        range: Range<usize>,
        label: impl Into<String>,
    ) -> Diagnostic {
        Diagnostic::new(ErrorCode::Syntax, message).label(&self.span(range), label)
    }

    fn hinted(&self, diagnostic: Diagnostic, wanted: ExpectedSyntax) -> Diagnostic {
        hints::suggest(self.problem, wanted, self.source.text())
            .into_iter()
            .fold(diagnostic, Diagnostic::hint)
    }

    fn is_keyword_as_name(&self) -> bool {
        hints::is_keyword_as_name(self.problem, self.source.text())
    }

    /// The end of the input is shown just after the last token, and not below the comments that
    /// follow it.
    fn here(&self) -> Range<usize> {
        let SyntaxError {
            found, previous, ..
        } = self.problem;
        if found.kind == TokenKind::EndOfInput {
            previous.end..previous.end
        } else {
            found.range()
        }
    }

    fn found(&self) -> String {
        match self.problem.found.kind {
            TokenKind::EndOfInput => "the end of the input".into(),
            TokenKind::String => "a string".into(),
            _ => quoted(self.text(self.problem.found)),
        }
    }

    fn expected(&self, wanted: ExpectedSyntax) -> Diagnostic {
        match wanted {
            ExpectedSyntax::Item if self.problem.found.kind.is_closer() => self.error(
                format!("unmatched {}", self.found()),
                self.here(),
                "there is nothing for this to close",
            ),
            ExpectedSyntax::Item => {
                self.error(format!("unexpected {}", self.found()), self.here(), "")
            }
            _ => {
                let expected = format!("expected {}", describe(wanted));
                self.error(
                    format!("{expected}, found {}", self.found()),
                    self.here(),
                    expected,
                )
            }
        }
    }

    fn unfinished(&self, opener: Token, wanted: ExpectedSyntax) -> Diagnostic {
        let (found, opened) = (self.problem.found.kind, quoted(self.text(opener)));
        let closes = matches!(wanted, ExpectedSyntax::Token(closer) if closer.is_closer())
            || wanted == ExpectedSyntax::Symbol(">");
        if !closes {
            return self
                .expected(wanted)
                .label(&self.span(opener.range()), format!("for this {opened}"));
        }
        let what = if opener.kind == TokenKind::OpenQuote {
            "quotation"
        } else {
            &opened
        };
        if found.is_closer()
            || matches!(
                found,
                TokenKind::EndOfInput
                    | TokenKind::SemiSemi
                    | TokenKind::Let
                    | TokenKind::Type
                    | TokenKind::In
            )
        {
            self.error(format!("unclosed {what}"), opener.range(), "opened here")
                .label(
                    &self.span(self.here()),
                    format!("expected {} before {}", describe(wanted), self.found()),
                )
        } else {
            self.expected(wanted)
                .label(&self.span(opener.range()), format!("to close this {what}"))
        }
    }

    fn flaw(&self, flaw: Flaw) -> Diagnostic {
        let start = self.problem.found.start;
        let text = self.text(self.problem.found);
        match flaw {
            Flaw::UnclosedComment => self
                .error("unclosed comment", start..start + 2, "opened here")
                .hint("end it with `*)`; comments nest, and an operator that starts with `*` is written `( ** )`"),
            Flaw::UnclosedString if text.starts_with('{') => self
                .error("unclosed string", start..start + 1, "opened here")
                .hint("`{|` starts a string that `|}` ends"),
            Flaw::UnclosedString => {
                self.error("unclosed string", start..start + 1, "opened here").hint("end it with `\"`")
            }
            Flaw::UnclosedChar => self
                .error("unclosed character", start..start + 1, "opened here")
                .hint("a character is written `'a'`, and a string `\"text\"`"),
            Flaw::StrayCharacter => self.stray(text.chars().next().unwrap_or_default()),
        }
    }

    fn stray(&self, c: char) -> Diagnostic {
        let code = format!("U+{:04X}", u32::from(c));
        match lookalike(c) {
            Some((name, plain)) => self
                .error(format!("found the {name} `{c}` ({code})"), self.here(), format!("this is not `{plain}`"))
                .hint(format!("type `{plain}`; word processors and web pages often replace it")),
            None if c == char::REPLACEMENT_CHARACTER => self
                .error(format!("found the replacement character {code}"), self.here(), "")
                .hint("the text was read in the wrong encoding at some point; type this character again"),
            None => self.error(
                format!("unexpected character `{}` ({code})", c.escape_debug()).replace("\\\\", "\\"),
                self.here(),
                "",
            ),
        }
    }

    fn constant(&self, bad: &BadConstant) -> Diagnostic {
        let (start, found) = (self.problem.found.start, self.found());
        match bad {
            BadConstant::Number => self
                .error(format!("{found} is not a number"), self.here(), "")
                .hint("numbers are written `42`, `0xff`, `0o17`, `0b101`, `2.5` or `1e-3`")
                .hint("the suffixes are `l` for `int32`, `ul` for `uint32`, `L` for `int64`, `UL` for `uint64` and `s` for `float32`"),
            BadConstant::IntegerRange(Some(kind)) => {
                let (name, range) = (kind.name(), kind.range());
                self.error(format!("this number does not fit in `{name}`"), self.here(), "")
                    .hint(format!("`{name}` runs from {} to {}", range.start(), range.end()))
            }
            BadConstant::IntegerRange(None) => self
                .error(format!("{found} does not fit in an `int`"), self.here(), "")
                .hint(format!("integers run from {} to {}", i64::MIN, i64::MAX)),
            BadConstant::Escape(range) => self
                .error("invalid escape", start + range.start..start + range.end, "")
                .hint(r#"the escapes are `\\`, `\"`, `\'`, `\n`, `\t`, `\r`, `\b`, `\065`, `\x41`, `\o101` and `\u{3b3}`"#),
            BadConstant::NotOneByte => self
                .error("a character must be exactly one byte", self.here(), "")
                .hint("for anything else, write a string in double quotes"),
            BadConstant::NotUtf8 => self
                .error("the escapes in this string are not UTF-8", self.here(), "")
                .hint(r"write a character as `\u{e9}`, or keep raw bytes in `bytes`"),
        }
    }

    fn excluded(&self, feature: Feature, range: Range<usize>) -> Diagnostic {
        let (what, hint) = match feature {
            Feature::Modules => (
                "modules",
                "define things at the top level, and write library names in full: `List.map`",
            ),
            Feature::Exceptions => (
                "exceptions",
                "return an `option`, or stop the program with `failwith`",
            ),
            Feature::Objects => ("objects", "use a record of functions"),
            Feature::Labels => (
                "labelled arguments",
                "pass arguments by position, or in a record; a splice is written `.~e`",
            ),
            Feature::Laziness => ("lazy values", "delay the computation with `fun () -> ...`"),
            Feature::PolymorphicVariants => (
                "polymorphic variants",
                "declare the cases: `type t = A | B`",
            ),
        };
        let SyntaxError {
            found, previous, ..
        } = self.problem;
        match self.text(*found) {
            "#" if previous.end < found.start || previous.kind != TokenKind::Lower => {
                self.error("unexpected `#`", range, "").hint(
                    "comments are `(* ... *)` and `// ...`; `#name` works only in `stage!`; objects are not supported",
                )
            }
            "run" => self.error(format!("{what} are not supported"), range, "").hint("write plain `run code`"),
            "struct" if previous.kind != TokenKind::Operator => self
                .error("unexpected `struct`", range, "")
                .hint("a record is declared as `type point = { x : int; y : int }`; modules are not supported"),
            _ => self.error(format!("{what} are not supported"), range, "").hint(hint),
        }
    }

    fn habit(&self, habit: RustHabit, range: Range<usize>) -> Diagnostic {
        let (message, hint) = match habit {
            RustHabit::Fn => (
                "functions are not written with `fn`",
                "write `let f x y = ...`, or `fun x -> ...`",
            ),
            RustHabit::Enum => (
                "variants are not declared with `enum`",
                "write `type shape = Dot | Circle of float`",
            ),
            RustHabit::LetMut => (
                "variables cannot be `mut`",
                "write `let x = ref 0 in`, then read with `!x` and assign with `x := 1`",
            ),
            RustHabit::Block => (
                "braces make a record, not a block",
                "write `if c then a else b`, `match e with A -> a` or `while c do ... done`; group with `( ... )`",
            ),
            RustHabit::FieldColon => (
                "a field is given with `=`, not `:`",
                "write `{ x = 1; y = 2 }`",
            ),
            RustHabit::FieldComma => (
                "fields are separated by `;`, not `,`",
                "write `{ x = 1; y = 2 }`",
            ),
        };
        self.error(message, range, "").hint(hint)
    }
}

/// In backticks, and cut short if it is long.
fn quoted(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((cut, _)) => format!("`{}...`", &text[..cut]),
        None => format!("`{text}`"),
    }
}

fn describe(wanted: ExpectedSyntax) -> String {
    match wanted {
        ExpectedSyntax::Token(token) => return quoted(token.spelling().unwrap_or_default()),
        ExpectedSyntax::Symbol(symbol) => return quoted(symbol),
        ExpectedSyntax::Expression => "an expression",
        ExpectedSyntax::Atom => "a name, a quotation or an expression in parentheses",
        ExpectedSyntax::Pattern => "a pattern",
        ExpectedSyntax::Type => "a type",
        ExpectedSyntax::TypeName => "the name of a type",
        ExpectedSyntax::TypeVariable => "a type variable such as `'a`",
        ExpectedSyntax::Name => "a name",
        ExpectedSyntax::Field => "the name of a field",
        ExpectedSyntax::Constructor => "a constructor",
        ExpectedSyntax::Scope => "the name of a scope",
        ExpectedSyntax::Character => "a character",
        ExpectedSyntax::Direction => "`to` or `downto`",
        ExpectedSyntax::Item => "a definition",
    }
    .into()
}
