//! Running a program on a back end, and telling whether two runs agree.

use std::fmt;
use std::sync::{Arc, Mutex};

use r2ec::native::Native;
use r2ec::{Checked, Error, ErrorCode};
use r2ec_core::internal::interp::Reference;
use r2ec_core::internal::machine::{Config, Limits, Machine, Stream, display};

/// A way to compile and run machine code.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    Optimised,
    Unoptimised,
    /// Optimised, split into tiny pieces, and collecting garbage as often as is practical.
    Stress,
}

impl Mode {
    pub const ALL: [Self; 3] = [Self::Optimised, Self::Unoptimised, Self::Stress];

    pub fn config(self, limits: Limits) -> Config {
        let (optimise, stress) = (self != Self::Unoptimised, self == Self::Stress);
        Config {
            limits,
            optimise,
            stress,
            verify: true,
            ..Config::default()
        }
    }
}

/// All that can be seen of a run.
#[derive(Clone)]
pub struct Outcome {
    /// The value as it prints.
    pub result: Result<String, Error>,
    /// What the program printed, with neighbouring pieces for one stream joined.
    pub printed: Vec<(Stream, String)>,
}

/// Collects what programs print.
#[derive(Default)]
pub struct Recorder(Arc<Mutex<Vec<(Stream, String)>>>);

impl Recorder {
    /// `config`, printing here.
    pub fn attach(&self, config: Config) -> Config {
        let transcript = Arc::clone(&self.0);
        let output = Arc::new(move |stream, text: &str| {
            let mut pieces = transcript.lock().unwrap();
            match pieces.last_mut() {
                Some((last, piece)) if *last == stream => piece.push_str(text),
                _ if text.is_empty() => {}
                _ => pieces.push((stream, text.into())),
            }
            Ok(())
        });
        Config { output, ..config }
    }

    /// `result`, with what has been printed since the last outcome.
    pub fn outcome(&self, result: Result<String, Error>) -> Outcome {
        Outcome {
            result,
            printed: std::mem::take(&mut self.0.lock().unwrap()),
        }
    }
}

impl Outcome {
    /// Records what `work` prints through the configuration that it is given.
    pub fn of(config: Config, work: impl FnOnce(Config) -> Result<String, Error>) -> Self {
        let recorder = Recorder::default();
        recorder.outcome(work(recorder.attach(config)))
    }

    pub fn reference(program: &Checked, limits: Limits) -> Self {
        Self::of(
            Config {
                limits,
                ..Config::default()
            },
            |config| show(&Reference::new(config), program),
        )
    }

    pub fn native(program: &Checked, mode: Mode, limits: Limits) -> Self {
        Self::of(mode.config(limits), |config| {
            show(&Native::new(config)?, program)
        })
    }

    pub fn code(&self) -> Option<ErrorCode> {
        self.result.as_ref().err().map(Error::code)
    }

    /// Whether it ended at a limit that each back end counts in its own way.
    pub fn is_exhausted(&self) -> bool {
        use ErrorCode::{OutOfFuel, OutOfMemory, StackOverflow};
        matches!(self.code(), Some(OutOfFuel | OutOfMemory | StackOverflow))
    }

    pub fn printed_to(&self, stream: Stream) -> String {
        self.printed
            .iter()
            .filter(|(own, _)| *own == stream)
            .map(|(_, text)| text.as_str())
            .collect()
    }

    /// Whether both give the same value or the same error at the same place, and print the same.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let details = |error: &Error| {
            let first = &error.diagnostics()[0];
            (
                first.code(),
                first.message().to_owned(),
                first.span().map(|span| span.range()),
            )
        };
        if self.is_exhausted() {
            return self.code() == other.code();
        }
        self.result.as_ref().map_err(details) == other.result.as_ref().map_err(details)
            && self.printed == other.printed
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.result {
            Ok(value) => write!(f, "{value:.2000}")?,
            Err(error) => write!(f, "{error}")?,
        }
        if self.printed.is_empty() {
            Ok(())
        } else {
            write!(
                f,
                "\nafter printing {:.2000}",
                format!("{:?}", self.printed)
            )
        }
    }
}

/// Runs a whole program and prints its value.
pub fn show<M: Machine>(machine: &M, program: &Checked) -> Result<String, Error> {
    display(
        machine,
        &machine.run(program, 0, &mut M::TopLevel::default())?,
    )
}
