//! Random programs that use the whole language, and a way to make a failing one small.
//!
//! An expression is made for a type, so every program has the right shapes and only its scopes can
//! be wrong. The generator knows roughly what keeps them right (see `scope.rs`), and in the leaky
//! style ignores that now and then, which gives programs just either side of the checker's line.
//!
//! ```text
//! let text = generate::program(seed, Style::Staged);
//! let small = generate::shrink(seed, Style::Staged, |text| still_fails(text));
//! ```

mod choices;
mod control;
mod faults;
mod pattern;
mod scope;
mod staging;
mod ty;
mod values;

use choices::Choices;
use scope::Generator;
use ty::Ty;

/// What kind of program to make. Most programs end soon, but run them with fuel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    /// No quotation. Always accepted.
    Plain,
    /// Closed code with no quotation inside, whose value is data. Always accepted.
    Quoted,
    /// Staging at several levels, meant to be accepted.
    Staged,
    /// Staging, with chances for variables to escape.
    Leaky,
    /// Staging, with faults that the host catches. The program is a function of `catch`.
    Faulty,
}

/// The same program for the same seed and style.
pub fn program(seed: u64, style: Style) -> String {
    write(Choices::random(seed), style).0
}

/// A small program for which `fails` holds, as it must for `program(seed, style)`.
pub fn shrink(seed: u64, style: Style, mut fails: impl FnMut(&str) -> bool) -> String {
    let (mut text, mut choices) = write(Choices::random(seed), style);
    let (mut skip, mut improved) = (0, false);
    for _ in 0..5000 {
        let Some(simpler) = choices.simplification(skip) else {
            if !std::mem::take(&mut improved) {
                break;
            }
            skip = 0;
            continue;
        };
        let (candidate, used) = write(simpler, style);
        if candidate.len() < text.len() && fails(&candidate) {
            (text, choices, improved) = (candidate, used, true);
        } else {
            skip += 1;
        }
    }
    text
}

fn write(choices: Choices, style: Style) -> (String, Choices) {
    let mut generator = Generator::new(choices, style);
    let body = match style {
        Style::Quoted => generator.quoted_program(),
        Style::Faulty => generator.faulty_program(),
        Style::Plain | Style::Staged | Style::Leaky => generator.program(),
    };
    (ty::declarations_for(&body) + &body, generator.choices)
}

impl Generator {
    fn quoted_program(&mut self) -> String {
        let ty = Ty::Tuple(vec![self.data_type(2), self.data_type(1)]);
        format!(".< {} >.", self.block(&ty))
    }

    fn program(&mut self) -> String {
        let mut text = String::new();
        while self.variables.len() < 6 && self.choices.chance(25) {
            text += &format!("{}\n;;\n", self.definition());
            self.persisting = self.variables.len();
        }
        let ty = match self.choices.below(3) {
            0 if self.is_staged() => Ty::code(self.any_type(1)),
            0 | 1 => self.any_type(2),
            _ => Ty::Tuple(vec![self.any_type(1), self.any_type(1), Ty::Int]),
        };
        text + &self.block(&ty)
    }
}
