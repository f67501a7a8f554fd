//! A program and what its headers expect of it. Each header is a comment that starts a line.
//!
//! | Header | The program |
//! |---|---|
//! | `(*@ value: V *)` | gives a value that prints as `V`, white space outside strings aside |
//! | `(*@ code: E *)` | gives code equal to `E` up to the names of binders |
//! | `(*@ type: T *)` | has a type that prints as `T`, white space aside |
//! | `(*@ error: CODE TEXT *)` | stops with this error, whose message holds the optional `TEXT` |
//! | `(*@ at: TEXT *)` | stops with an error that points at exactly `TEXT` |
//! | `(*@ reject: CODE NAME *)` | is rejected with a code that starts so, and the optional `NAME` in backticks |
//! | `(*@ unchecked: V *)` | run without checking, gives a value that prints as `V`, or the error with this code |
//! | `(*@ warning: CODE ... *)` | gets exactly these warnings |
//! | `(*@ output: "TEXT" *)`, `(*@ error-output: "TEXT" *)` | prints this string |
//! | `(*@ fuel: N *)`, `memory`, `stack`, `code-size` | runs with this limit |
//!
//! A program that declares an `external` is only checked.

use std::sync::OnceLock;

use libtest_mimic::Failed;
use r2ec::{Checked, Error};
use r2ec_core::internal::interp::{Reference, run_unchecked};
use r2ec_core::internal::literal::Literal;
use r2ec_core::internal::machine::{Config, Limits, Stream};
use r2ec_core::internal::source::Source;
use r2ec_core::internal::syntax::{ExprKind, alpha_equal, parse_source};

use crate::support::outcome::{Mode, Outcome, show};

const EXPECTATIONS: [&str; 10] = [
    "unchecked",
    "value",
    "code",
    "type",
    "error",
    "at",
    "reject",
    "warning",
    "output",
    "error-output",
];
const LIMITS: [&str; 4] = ["fuel", "memory", "stack", "code-size"];

pub struct Case {
    pub name: String,
    text: String,
    headers: Vec<(String, String)>,
    /// Both trials need these.
    checked: OnceLock<Result<Checked, Error>>,
    reference: OnceLock<Outcome>,
}

fn require(holds: bool, complaint: impl FnOnce() -> String) -> Result<(), Failed> {
    if holds {
        Ok(())
    } else {
        Err(complaint().into())
    }
}

impl Case {
    pub fn new(name: String, text: String) -> Self {
        let (mut headers, mut lines) = (Vec::new(), text.lines());
        while let Some(first) = lines.find_map(|line| line.trim_start().strip_prefix("(*@")) {
            let mut header = first.to_owned();
            while !header.trim_end().ends_with("*)")
                && let Some(more) = lines.next()
            {
                header.extend(["\n", more]);
            }
            let header = header.trim_end().trim_end_matches("*)");
            let (key, value) = header.split_once(':').unwrap_or((header, ""));
            headers.push((key.trim().to_owned(), value.trim().to_owned()));
        }
        Self {
            name,
            text,
            headers,
            checked: OnceLock::new(),
            reference: OnceLock::new(),
        }
    }

    fn header(&self, key: &str) -> Option<&str> {
        self.headers
            .iter()
            .find(|(own, _)| own == key)
            .map(|(_, value)| value.as_str())
    }

    pub fn runs(&self) -> bool {
        self.header("reject").is_none()
    }

    fn limits(&self) -> Limits {
        let (default, number) = (Limits::default(), |key| {
            self.header(key)
                .map(|text| text.replace('_', "").parse::<u64>().unwrap())
        });
        Limits {
            fuel: number("fuel"),
            memory: number("memory").map_or(default.memory, |bytes| bytes as usize),
            stack: number("stack").map_or(default.stack, |bytes| bytes as usize),
            code_size: number("code-size").unwrap_or(default.code_size),
        }
    }

    fn checked(&self) -> Result<&Checked, &Error> {
        self.checked
            .get_or_init(|| r2ec::check(&parse_source(&Source::new(&self.name, &self.text))?))
            .as_ref()
    }

    fn reference(&self, program: &Checked) -> &Outcome {
        self.reference
            .get_or_init(|| Outcome::reference(program, self.limits()))
    }

    pub fn test_reference(&self) -> Result<(), Failed> {
        let mut keys = self.headers.iter().map(|(key, _)| key.as_str());
        require(keys.clone().any(|key| EXPECTATIONS.contains(&key)), || {
            "no header says what to expect".into()
        })?;
        if let Some(key) = keys.find(|key| !EXPECTATIONS.contains(key) && !LIMITS.contains(key)) {
            return Err(format!("unknown header `{key}`").into());
        }
        self.expect_unchecked()?;
        if let Some(expected) = self.header("reject") {
            return self.expect_rejection(expected);
        }
        let program = self.checked()?;
        self.expect_of_checking(program)?;
        if !program.erased().externals.is_empty() {
            let is_static = |(key, _): &(String, String)| key == "type" || key == "warning";
            return require(self.headers.iter().all(is_static), || {
                "a program with externals cannot run here".into()
            });
        }
        let outcome = self.reference(program);
        self.expect_of_running(outcome)?;
        let config = Config {
            limits: self.limits(),
            stress: true,
            ..Config::default()
        };
        let stressed = Outcome::of(config, |config| show(&Reference::new(config), program));
        require(outcome.agrees_with(&stressed), || {
            format!("collecting more often gives:\n{stressed}")
        })
    }

    pub fn test_native(&self) -> Result<(), Failed> {
        let program = self.checked()?;
        for mode in Mode::ALL
            .into_iter()
            .filter(|_| program.erased().externals.is_empty())
        {
            let (native, reference) = (
                Outcome::native(program, mode, self.limits()),
                self.reference(program),
            );
            let complaint = || {
                format!(
                    "the reference interpreter gives:\n{reference}\n\n{mode:?} code gives:\n{native}"
                )
            };
            require(reference.agrees_with(&native), complaint)?;
        }
        Ok(())
    }

    /// A rejected program may do anything unchecked but panic.
    fn expect_unchecked(&self) -> Result<(), Failed> {
        let expected = self.header("unchecked");
        if self.runs() && expected.is_none() {
            return Ok(());
        }
        let config = Config {
            limits: Limits {
                fuel: Some(1_000_000),
                ..self.limits()
            },
            ..Config::default()
        };
        let result = r2ec::parse(&self.text).and_then(|program| run_unchecked(&program, config));
        let actual = result.unwrap_or_else(|error| error.code().to_string());
        require(
            expected.is_none_or(|expected| squeeze(expected) == squeeze(&actual)),
            || format!("unchecked, it gives {actual}"),
        )
    }

    fn expect_rejection(&self, expected: &str) -> Result<(), Failed> {
        let error = match self.checked() {
            Ok(program) => return Err(format!("accepted, with the type {}", program.ty()).into()),
            Err(error) => error,
        };
        let (code, name) = expected.split_once(' ').unwrap_or((expected, ""));
        let first = &error.diagnostics()[0];
        let mut texts = first
            .labels()
            .iter()
            .map(|label| label.message())
            .chain([first.message()]);
        let named =
            name.is_empty() || texts.any(|text| text.contains(&format!("`{}`", name.trim())));
        require(error.code().as_str().starts_with(code) && named, || {
            format!("expected {expected}, got:\n{error}")
        })
    }

    fn expect_of_checking(&self, program: &Checked) -> Result<(), Failed> {
        let ty = program.ty().to_string();
        let is_right = self
            .header("type")
            .is_none_or(|expected| squeeze(expected) == squeeze(&ty));
        require(is_right, || format!("its type is {ty}"))?;
        let codes: Vec<_> = program
            .warnings()
            .iter()
            .map(|warning| warning.code().as_str())
            .collect();
        let is_right = self
            .header("warning")
            .is_none_or(|expected| expected.split_whitespace().eq(codes.iter().copied()));
        require(is_right, || format!("its warnings are {codes:?}"))
    }

    fn expect_of_running(&self, outcome: &Outcome) -> Result<(), Failed> {
        require(
            outcome.result.is_ok() || self.header("error").is_some(),
            || outcome.to_string(),
        )?;
        for (key, expected) in &self.headers {
            let holds = match (key.as_str(), &outcome.result) {
                ("value", Ok(value)) => squeeze(value) == squeeze(expected),
                ("code", Ok(value)) => alpha_equal(
                    &r2ec::parse(value)?,
                    &r2ec::parse(&format!(".< {expected} >."))?,
                ),
                ("error", Err(error)) => {
                    let (code, text) = expected.split_once(' ').unwrap_or((expected, ""));
                    error.code().as_str() == code && error.diagnostics()[0].message().contains(text)
                }
                ("at", Err(error)) => {
                    error.diagnostics()[0].span().and_then(|span| span.text()) == Some(expected)
                }
                ("value" | "code" | "error" | "at", _) => false,
                ("output", _) => outcome.printed_to(Stream::Out) == string(expected)?,
                ("error-output", _) => outcome.printed_to(Stream::Error) == string(expected)?,
                _ => true,
            };
            require(holds, || {
                format!("expected {key}: {expected}\ngot {outcome}")
            })?;
        }
        Ok(())
    }
}

fn string(literal: &str) -> Result<String, Failed> {
    match r2ec::parse(literal)?.kind() {
        ExprKind::Literal(Literal::String(text)) => Ok(text.to_string()),
        _ => Err(format!("{literal} is not a string").into()),
    }
}

/// `text` without the white space that is outside strings.
fn squeeze(text: &str) -> String {
    let text = text
        .replace("\\\\", "\\092")
        .replace("\\\"", "\\034")
        .replace("'\"'", "'\\034'");
    let pieces = text.split('"').enumerate();
    let squeezed = pieces.map(|(index, piece)| {
        if index % 2 == 1 {
            piece.into()
        } else {
            piece.replace(char::is_whitespace, "")
        }
    });
    squeezed.collect::<Vec<String>>().join("\"")
}
