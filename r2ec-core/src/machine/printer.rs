//! Turning what programs print into the text that the host gets.

use super::Stream;

/// The bytes of a character that each stream has begun.
#[derive(Default)]
pub struct Printer([Vec<u8>; 2]);

impl Printer {
    /// The text that `bytes` complete, with U+FFFD for those that can be part of no character.
    pub fn push(&mut self, stream: Stream, bytes: &[u8]) -> String {
        let pending = &mut self.0[stream as usize];
        pending.extend_from_slice(bytes);
        let is_unfinished =
            |tail: &[u8]| str::from_utf8(tail).is_err_and(|error| error.error_len().is_none());
        let tail = pending
            .utf8_chunks()
            .last()
            .map(|chunk| chunk.invalid())
            .filter(|tail| is_unfinished(tail));
        let held = tail.unwrap_or_default().to_vec();
        pending.truncate(pending.len() - held.len());
        let ready = std::mem::replace(pending, held);
        String::from_utf8(ready)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
    }
}
