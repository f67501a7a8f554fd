//! What only the tests of syntax need: wrong types, and literals that are awkward to print.

use super::profile::Topic;
use super::scope::Generator;
use super::ty::Ty;

/// Pieces of a string literal that could end it, or a comment or quotation around it.
const AWKWARD_TEXT: [&str; 10] = [
    "\"", "\\", "*)", "(*", "//", "\r\n", "\0", "\u{feff}", ">.", "'",
];

impl Generator {
    pub fn is_untyped(&self) -> bool {
        self.weight(Topic::Untyped) > 0
    }

    /// The type to make where `wanted` is due. An untyped program has anything anywhere.
    pub fn type_to_make(&mut self, wanted: &Ty) -> Ty {
        if self.is_untyped() {
            self.any_type(1)
        } else {
            wanted.clone()
        }
    }

    pub fn any_pattern(&mut self, ty: &Ty) -> Option<String> {
        Some(self.pattern(ty, self.depth.min(3), true))
    }

    pub fn any_written_type(&mut self, _: &Ty) -> Option<String> {
        let ty = self.any_type(2);
        Some(self.written_type(&ty))
    }

    /// A finite float with random bits.
    pub fn any_float(&mut self, _: &Ty) -> Option<String> {
        let float = f64::from_bits(
            (0..4).fold(0, |bits, _| bits << 16 | self.choices.below(1 << 16) as u64),
        );
        float.is_finite().then(|| format!("({float:e})"))
    }

    pub fn any_char(&mut self, _: &Ty) -> Option<String> {
        Some(format!("'\\x{:02x}'", self.choices.below(256)))
    }

    /// Every character is written as its number, which is not how the printer writes it.
    pub fn any_string(&mut self, _: &Ty) -> Option<String> {
        let mut content = String::new();
        for _ in 0..self.choices.below(3) {
            content += self.choices.pick(&AWKWARD_TEXT);
            content.extend(
                [0x11_0000, 0xa1]
                    .map(|end| char::from_u32(self.choices.below(end) as u32))
                    .iter()
                    .flatten(),
            );
        }
        Some(format!("\"{}\"", content.escape_unicode()))
    }
}
