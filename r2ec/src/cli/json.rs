//! Diagnostics for editors. Fields may be added, and none is ever removed.

use serde_json::{Value, json};

use crate::{Diagnostic, Span};

pub fn diagnostic(diagnostic: &Diagnostic) -> Value {
    let labels = diagnostic
        .labels()
        .iter()
        .map(|label| located(Some(label.span()), json!({ "message": label.message() })));
    let fields = json!({
        "severity": if diagnostic.code().is_warning() { "warning" } else { "error" },
        "code": diagnostic.code().as_str(),
        "message": diagnostic.message(),
        "labels": labels.collect::<Vec<_>>(),
        "hints": diagnostic.hints(),
        "rendered": diagnostic.to_string(),
    });
    located(diagnostic.span(), fields)
}

/// An error that is not about a program, in the same shape.
pub fn plain(message: &str) -> Value {
    let rendered = format!("error: {message}");
    let fields = json!({ "severity": "error", "code": null, "message": message, "labels": [], "hints": [], "rendered": rendered });
    located(None, fields)
}

fn located(span: Option<&Span>, mut fields: Value) -> Value {
    fields["file"] = json!(span.and_then(Span::file));
    for (prefix, position) in [
        ("", span.and_then(Span::start)),
        ("end_", span.and_then(Span::end)),
    ] {
        fields[format!("{prefix}line")] = json!(position.map(|position| position.line()));
        fields[format!("{prefix}column")] = json!(position.map(|position| position.column()));
    }
    fields
}
