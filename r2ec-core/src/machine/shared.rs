//! Faults that both back ends must find and word alike.

use super::{Fault, HostError, Stream};
use crate::erased::{Arm, External, Global, Kind, Pattern, PatternKind, Term};
use crate::literal::Literal;
use crate::prim::Prim;
use crate::source::Span;

/// `String.sub`. If the range is not inside the text, the fault names an index of it that is not.
pub fn substring(text: &str, start: i64, length: i64) -> Result<&str, Fault> {
    let (size, end) = (text.len() as i64, start.saturating_add(length));
    if length < 0 {
        Err(Fault::NegativeLength(length))
    } else if start < 0 || start > size {
        Err(Fault::IndexOutOfBounds {
            index: start,
            length: size,
        })
    } else if end > size {
        Err(Fault::IndexOutOfBounds {
            index: end - 1,
            length: size,
        })
    } else if length == 0 {
        Ok("")
    } else {
        text.get(start as usize..end as usize).ok_or(Fault::NotUtf8)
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
