//! Draws a diagnostic with its source lines, as rustc does.

use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::Diagnostic;
use crate::source::Source;

/// Whether to use terminal colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colour {
    /// Plain text.
    Never,
    /// Text with ANSI escapes.
    Always,
}

/// The diagnostic as text, without a final newline.
pub fn render(diagnostic: &Diagnostic, colour: Colour) -> String {
    let level = if diagnostic.code().is_warning() { Level::WARNING } else { Level::ERROR };
    let mut group = Group::with_title(level.primary_title(diagnostic.message()).id(diagnostic.code().as_str()));
    let mut drawn: Vec<&Arc<Source>> = Vec::new();
    for source in diagnostic.labels().iter().filter_map(|label| label.span().source()) {
        if !drawn.iter().any(|other| Arc::ptr_eq(other, source)) {
            drawn.push(source);
            group = draw(group, diagnostic, source);
        }
    }
    group = group.elements(diagnostic.hints().iter().map(|hint| Level::HELP.message(hint)));
    let renderer = if colour == Colour::Always { Renderer::styled() } else { Renderer::plain() };
    renderer.render(&[group])
}

/// Adds the labels that lie in `source`.
fn draw<'a>(group: Group<'a>, diagnostic: &'a Diagnostic, source: &'a Arc<Source>) -> Group<'a> {
    let (text, start) = (source.text(), source.position(0));
    let labels = diagnostic.labels().iter().enumerate();
    let labels = labels.filter(|(_, label)| label.span().source().is_some_and(|own| Arc::ptr_eq(own, source)));
    if text.is_empty() {
        let remarks = labels.map(|(_, label)| label.message()).filter(|message| !message.is_empty());
        return group
            .element(Origin::path(source.name()).line(start.line()).char_column(start.column()))
            .elements(remarks.map(|message| Level::NOTE.message(message)));
    }
    let annotations = labels.map(|(index, label)| {
        let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
        let range = label.span().range();
        let range = text.floor_char_boundary(range.start)..text.floor_char_boundary(range.end);
        kind.span(range).label(Some(label.message()).filter(|message| !message.is_empty()))
    });
    group.element(Snippet::source(text).path(source.name()).line_start(start.line()).annotations(annotations))
}
