//! The words for a file that is not text.

use super::{Diagnostic, Error, ErrorCode};
use crate::source::{Cause, Undecodable};

impl From<Undecodable> for Error {
    fn from(Undecodable { cause, span }: Undecodable) -> Self {
        match cause {
            Cause::NotUtf8(byte) => Diagnostic::new(ErrorCode::Syntax, "the file is not valid UTF-8")
                .label(&span, format!("the byte 0x{byte:02X} is no UTF-8 character"))
                .hint("its encoding may be a legacy code page such as Windows-1252 or Latin-1; save it as UTF-8"),
            Cause::BrokenUnit => Diagnostic::new(ErrorCode::Syntax, "the file is not valid UTF-16 or UTF-32")
                .label(&span, "this is not a whole character")
                .hint("it may be cut short, or not be text; save it with the encoding UTF-8"),
        }
        .into()
    }
}
