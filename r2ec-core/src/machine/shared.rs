//! Faults that both back ends must find and word alike.

use std::ops::Range;

use super::{Fault, HostError, Stream};
use crate::erased::{Arm, External, Global, Kind, Pattern, PatternKind, Term};
use crate::literal::Literal;
use crate::prim::Prim;
use crate::source::Span;

/// The `count` indices from `start` in a sequence of `size` elements, as `Bytes.sub` takes them. If
/// they are not all inside it, the fault names one that is not.
pub fn sub_range(start: i64, count: i64, size: usize) -> Result<Range<usize>, Fault> {
    let (length, end) = (size as i64, start.saturating_add(count));
    let outside = |index| Err(Fault::IndexOutOfBounds { index, length });
    if count < 0 {
        Err(Fault::NegativeLength(count))
    } else if start < 0 || start > length {
        outside(start)
    } else if end > length {
        outside(end - 1)
    } else {
        Ok(start as usize..end as usize)
    }
}

/// The `width` bytes of a number at `offset`, among `size` bytes. The fault names the first of them
/// if that is outside, and otherwise the last.
pub fn number_range(offset: i64, width: usize, size: usize) -> Result<Range<usize>, Fault> {
    if offset == size as i64 {
        return Err(Fault::IndexOutOfBounds {
            index: offset,
            length: offset,
        });
    }
    sub_range(offset, width as i64, size)
}

/// `String.sub`
pub fn substring(text: &str, start: i64, length: i64) -> Result<&str, Fault> {
    match sub_range(start, length, text.len())? {
        range if range.is_empty() => Ok(""),
        range => text.get(range).ok_or(Fault::NotUtf8),
    }
}

/// `fun _ -> failwith "..."`, which stands for a function whose `genrec`, at `span`, failed after
/// giving out its name. It is closed and has every function type, so it fits any group.
pub fn unfinished_function(span: &Span) -> Term {
    let node = |kind| Term::new(kind, span.clone());
    let message = node(Kind::Literal(Literal::String(
        "the `genrec` of this function did not finish".into(),
    )));
    let body = node(Kind::Apply(
        node(Kind::Global(Global::of_prim(Prim::Failwith))),
        vec![message],
    ));
    node(Kind::Fun(vec![Arm {
        pattern: Pattern::new(PatternKind::Any),
        guard: None,
        body,
    }]))
}

impl Fault {
    /// A host function gave a result that does not conform to its declaration.
    pub fn wrong_result(external: &External) -> Self {
        let cause = Box::<dyn std::error::Error + Send + Sync>::from(
            "its result does not have the declared type",
        );
        Self::Host(external.name.clone(), cause.into())
    }

    /// What the program printed could not be written.
    pub fn output(stream: Stream, cause: HostError) -> Self {
        Self::Host(
            if stream == Stream::Out {
                Prim::Print
            } else {
                Prim::PrintError
            }
            .name()
            .into(),
            cause,
        )
    }
}
