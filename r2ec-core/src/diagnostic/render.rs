//! Draws a diagnostic with its source lines, as rustc does.
//!
//! Only the labelled lines are handed to the renderer. If even those are too much to read, each
//! label is shown alone in a window around its start, so that neither time nor output grows with
//! the source.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::Diagnostic;
use crate::source::Source;

/// The most bytes between the first and last labels, and in any line of them, that are drawn
/// together.
const MAX_REGION: usize = 64 * 1024;
const MAX_LINE: usize = 400;
/// The bytes that a window shows before a label, of it, and after it.
const WINDOW: usize = 40;
/// The most bytes of one message. Only an absurd name makes one longer.
const MAX_MESSAGE: usize = 2000;

/// The renderer would count a window's column from the window's edge. So the path is given with the
/// true position and this noncharacter after it, and the rest of that line is dropped.
const END_OF_PLACE: char = '\u{fdd0}';

/// Whether to use terminal colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colour {
    /// Plain text.
    Never,
    /// Text with ANSI escapes.
    Always,
}

/// A label, within its source.
struct PlacedLabel<'a> {
    kind: AnnotationKind,
    range: Range<usize>,
    message: &'a str,
}

/// The diagnostic as text, without a final newline.
pub fn render(diagnostic: &Diagnostic, colour: Colour) -> String {
    let level = if diagnostic.code().is_warning() {
        Level::WARNING
    } else {
        Level::ERROR
    };
    let mut group = Group::with_title(
        level
            .primary_title(brief(diagnostic.message()))
            .id(diagnostic.code().as_str()),
    );
    let mut drawn: Vec<&Arc<Source>> = Vec::new();
    for source in diagnostic
        .labels()
        .iter()
        .filter_map(|label| label.span().source())
    {
        if !drawn.iter().any(|other| Arc::ptr_eq(other, source)) {
            drawn.push(source);
            group = draw(group, &marks(diagnostic, source), source);
        }
    }
    group = group.elements(
        diagnostic
            .hints()
            .iter()
            .map(|hint| Level::HELP.message(brief(hint))),
    );
    let renderer = if colour == Colour::Always {
        Renderer::styled()
    } else {
        Renderer::plain()
    };
    let text = renderer.render(&[group]);
    text.split('\n')
        .map(|line| line.split(END_OF_PLACE).next().unwrap_or(line))
        .collect::<Vec<_>>()
        .join("\n")
}

fn brief(message: &str) -> Cow<'_, str> {
    if message.len() <= MAX_MESSAGE {
        return message.into();
    }
    let (head, tail) = (MAX_MESSAGE / 2, message.len() - MAX_MESSAGE / 2);
    format!(
        "{}...{}",
        &message[..message.floor_char_boundary(head)],
        &message[message.ceil_char_boundary(tail)..]
    )
    .into()
}

fn marks<'a>(diagnostic: &'a Diagnostic, source: &Arc<Source>) -> Vec<PlacedLabel<'a>> {
    let within = |offset: usize| {
        source
            .text()
            .floor_char_boundary(offset)
            .max(source.line_around(0).start)
    };
    let labels = diagnostic.labels().iter().enumerate();
    let labels = labels.filter(|(_, label)| {
        label
            .span()
            .source()
            .is_some_and(|own| Arc::ptr_eq(own, source))
    });
    let marks = labels.map(|(index, label)| PlacedLabel {
        kind: if index == 0 {
            AnnotationKind::Primary
        } else {
            AnnotationKind::Context
        },
        range: within(label.span().range().start)..within(label.span().range().end),
        message: label.message(),
    });
    marks.collect()
}

fn draw<'a>(group: Group<'a>, marks: &[PlacedLabel<'a>], source: &'a Source) -> Group<'a> {
    if source.text().is_empty() {
        let remarks = marks
            .iter()
            .map(|mark| mark.message)
            .filter(|message| !message.is_empty());
        let start = source.position(0);
        let origin = Origin::path(source.name())
            .line(start.line())
            .char_column(start.column());
        return group
            .element(origin)
            .elements(remarks.map(|message| Level::NOTE.message(brief(message))));
    }
    let start = source
        .line_around(marks.iter().map(|mark| mark.range.start).min().unwrap_or(0))
        .start;
    let end = source
        .line_around(marks.iter().map(|mark| mark.range.end).max().unwrap_or(0))
        .end;
    let lines = &source.text()[start..end];
    if lines.len() > MAX_REGION || lines.lines().any(|line| line.len() > MAX_LINE) {
        return marks
            .iter()
            .fold(group, |group, mark| window(group, mark, source));
    }
    // An excerpt may start in the middle of a line.
    let position = source.position(start);
    let padding = " ".repeat(position.column() - 1);
    let moved = |offset: usize| offset.clamp(start, end) - start + padding.len();
    let annotations = marks
        .iter()
        .map(|mark| mark.drawn_at(moved(mark.range.start)..moved(mark.range.end)));
    let snippet = Snippet::source(format!("{padding}{lines}\n"))
        .path(source.name())
        .line_start(position.line());
    group.element(snippet.annotations(annotations))
}

fn window<'a>(group: Group<'a>, mark: &PlacedLabel<'a>, source: &'a Source) -> Group<'a> {
    let (text, start) = (source.text(), mark.range.start);
    let (line, position) = (source.line_around(start), source.position(start));
    let within = |offset: usize| text.floor_char_boundary(offset.clamp(line.start, line.end));
    let end = within(mark.range.end.min(start + WINDOW));
    let shown = within(start.saturating_sub(WINDOW))..within(end + WINDOW);
    let [before, after] =
        [shown.start > line.start, shown.end < line.end].map(|cut| if cut { "..." } else { "" });
    let moved = |offset: usize| within(offset) - shown.start + before.len();
    let snippet = Snippet::source(format!("{before}{}{after}\n", &text[shown.clone()]))
        .path(format!(
            "{}:{}:{}{END_OF_PLACE}",
            source.name(),
            position.line(),
            position.column()
        ))
        .line_start(position.line())
        .annotation(mark.drawn_at(moved(start)..moved(end)));
    group.element(snippet)
}

impl<'a> PlacedLabel<'a> {
    fn drawn_at(&self, range: Range<usize>) -> Annotation<'a> {
        self.kind
            .span(range)
            .label((!self.message.is_empty()).then(|| brief(self.message)))
    }
}
