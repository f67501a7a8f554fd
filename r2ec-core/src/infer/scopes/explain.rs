//! The wording of a leak. It speaks of variables and code, and of scopes by name only where the user named one.

use super::mistake::{Leak, Obstacle, is_store};
use super::plan::Purpose;
use super::tree::Opener;
use super::{Inference, Node, for_each_node};
use crate::diagnostic::{Diagnostic, ErrorCode};
use crate::explicit::{Binder, Kind};
use crate::name::Name;
use crate::source::Span;
use crate::types::{ScopeId, Type, TypeKind};

/// What leaks, in words.
struct Culprit<'a> {
    /// A noun phrase, such as "`x`".
    who: String,
    /// Where it exists, such as "the scope of `x`".
    region: String,
    /// Where it comes from, and what to say there.
    origin: Option<(&'a Span, String)>,
}

struct Explanation<'e, 'a> {
    inference: &'e Inference<'a>,
    leak: &'e Leak<'a>,
    culprit: Culprit<'a>,
    result: &'a Node,
}

impl<'a> Inference<'a> {
    /// `result` is that of the whole program.
    pub(super) fn explain(&self, leak: &Leak<'a>, result: &'a Node) -> Diagnostic {
        Explanation {
            inference: self,
            leak,
            culprit: self.culprit(leak),
            result,
        }
        .diagnostic()
    }

    fn culprit(&self, leak: &Leak<'a>) -> Culprit<'a> {
        let entry = &self.graph.tree[leak.culprit];
        let scope = entry.id.and_then(|id| self.scope_name(id));
        let new = |who: String, region: String, span, said: String| Culprit {
            who,
            region,
            origin: Some((span, said)),
        };
        match (entry.opener, scope) {
            // An annotation names the scope, and the variable itself is not mentioned.
            (Opener::Variable(Binder { name, span, .. }), Some(scope))
                if leak.mention.is_none() && scope != name =>
            {
                let said = format!("`{name}` opens the scope `{scope}` here");
                new(
                    format!("`{name}` (scope `{scope}`)"),
                    format!("the scope `{scope}`"),
                    span,
                    said,
                )
            }
            (Opener::Variable(Binder { name, span, .. }), _) => new(
                format!("`{name}`"),
                format!("the scope of `{name}`"),
                span,
                format!("`{name}` is bound here"),
            ),
            (Opener::Parameter { term, locus: true }, _) => {
                let (locus, span) = parameter(term, "its locus");
                let region = format!("the function that takes {locus}");
                new(
                    format!("a variable inserted at {locus}"),
                    region,
                    span,
                    "the inserted bindings go here".into(),
                )
            }
            (Opener::Parameter { term, .. } | Opener::Construct(term), Some(scope)) => {
                let said = format!("the scope `{scope}` is opened here");
                new(
                    format!("a variable of `{scope}`"),
                    format!("the scope `{scope}`"),
                    &term.span,
                    said,
                )
            }
            (Opener::Parameter { term, .. }, None) => {
                let (name, span) = parameter(term, "this function's argument");
                let said = format!("{name} may be code that mentions the caller's variables");
                new(
                    format!("a variable in {name}"),
                    format!("the function that takes {name}"),
                    span,
                    said,
                )
            }
            (Opener::Construct(term) | Opener::Quote(term), _) => new(
                "a variable of this splice".into(),
                "this splice".into(),
                &term.span,
                "the splice".into(),
            ),
            (Opener::Top, _) => Culprit {
                who: "a variable".into(),
                region: "its scope".into(),
                origin: None,
            },
        }
    }

    /// The name at the head of a call, or of a cell or record that is being written to.
    fn head_name(&self, mut term: &'a Node) -> Option<Name> {
        loop {
            term = match &*term.kind {
                Kind::Var(var, _) => return Some(self.variable(*var)?.binder.name.clone()),
                Kind::Global(global, _) => return Some(global.name().clone()),
                Kind::Field(_, ctor, index) => return ctor.case().fields[*index].label.clone(),
                Kind::Apply(inner, _)
                | Kind::Pipe(_, _, inner)
                | Kind::Assign(inner, _)
                | Kind::SetField(inner, ..)
                | Kind::Instantiate(inner, _) => inner,
                _ => return None,
            };
        }
    }
}

impl<'a> Explanation<'_, 'a> {
    fn diagnostic(&self) -> Diagnostic {
        let Self {
            leak,
            culprit: Culprit { who, origin, .. },
            ..
        } = self;
        let (taker, stage) = (
            leak.ending.taker,
            self.inference.graph.tree[leak.culprit].stage,
        );
        let mut diagnostic = match (&*taker.kind, leak.ending.obstacle, leak.mention) {
            (.., Some((mention, used))) if used < stage => self.too_early(mention),
            (_, Obstacle::Written(term, scope), _) => self.against_annotation(term, scope),
            (Kind::Splice(0, ..), ..) => self.run_without(),
            (_, Obstacle::Locus(callback), _) if self.persisted().is_none() => {
                self.hoisted(callback)
            }
            _ => self.escape(),
        };
        let quoted = leak
            .mention
            .map(|(mention, _)| (mention.span.clone(), format!("{who} is quoted here")));
        let origin = origin.clone().map(|(span, said)| (first_line(span), said));
        let handed = leak
            .handed
            .map(|call| (first_line(&call.span), self.movement(call)));
        for (span, message) in [quoted, origin, handed].into_iter().flatten() {
            if span.range().is_empty()
                || diagnostic
                    .labels()
                    .iter()
                    .all(|label| label.span().range() != span.range())
            {
                diagnostic = diagnostic.label(&span, message);
            }
        }
        if self.inference.copies.ran_out {
            return diagnostic.hint(
                "there were too many uses of generic functions to check one by one: \
                 annotate those that pass code along, as in `(x : 'a code)`",
            );
        }
        diagnostic
    }

    /// The culprit, if it is a generator's own variable, mentioned from a later stage.
    fn persisted(&self) -> Option<&'a Binder> {
        let entry = &self.inference.graph.tree[self.leak.culprit];
        let Opener::Variable(binder) = entry.opener else {
            return None;
        };
        self.leak
            .mention
            .map_or(entry.stage == 0, |(_, used)| entry.stage < used)
            .then_some(binder)
    }

    /// What `taker` does with the code.
    fn movement(&self, taker: &'a Node) -> String {
        match (&*taker.kind, self.inference.head_name(taker)) {
            (Kind::Assign(..) | Kind::SetField(..), Some(name)) => {
                format!("the code is stored in `{name}` here")
            }
            _ if is_store(taker) => "the code is stored here".into(),
            (Kind::Apply(..) | Kind::Pipe(..), Some(name)) => {
                format!("the code is passed to `{name}` here")
            }
            (Kind::Apply(..) | Kind::Pipe(..), None) => "the code is passed on here".into(),
            (Kind::Splice(..), _) => "the code is spliced here".into(),
            (Kind::Fun(..) | Kind::Abstract(..), _) => "this function returns the code".into(),
            _ if std::ptr::eq(taker, self.result) => {
                format!(
                    "the program returns the code, after {} has ended",
                    self.culprit.region
                )
            }
            _ => format!(
                "this gives the code back, after {} has ended",
                self.culprit.region
            ),
        }
    }

    fn too_early(&self, mention: &Node) -> Diagnostic {
        let who = &self.culprit.who;
        let name = who.trim_matches('`');
        let message = format!("{who} has no value yet: it belongs to the code being generated");
        Diagnostic::new(ErrorCode::ScopeUnreachable, message)
            .label(
                &mention.span,
                "used here, while the code is still being built",
            )
            .hint(format!(
                "quote the variable, `.< {name} >.`, to get code that refers to it"
            ))
            .hint("to compute with its value, move the computation out of the splice")
    }

    fn run_without(&self) -> Diagnostic {
        let who = &self.culprit.who;
        let message = format!("code that mentions {who} is run where it has no value");
        let diagnostic = Diagnostic::new(ErrorCode::ScopeUnreachable, message)
            .label(&self.leak.ending.taker.span, "the code is run here");
        match self.persisted() {
            Some(binder) => self.fix_persisted(diagnostic, binder, Some("the `run`")),
            None => diagnostic.hint(format!(
                "{who} gets a value only when the code around it runs: splice this code with `.~` instead of running it"
            )),
        }
    }

    fn hoisted(&self, callback: &Node) -> Diagnostic {
        let Culprit { who, region, .. } = &self.culprit;
        let diagnostic = Diagnostic::new(
            ErrorCode::ScopeEscape,
            format!("code that mentions {who} is hoisted out of its scope"),
        )
        .label(
            &self.leak.ending.taker.span,
            self.movement(self.leak.ending.taker),
        )
        .label(
            &first_line(parameter(callback, "").1),
            format!("this locus is outside {region}"),
        )
        .hint(format!(
            "move the locus inside {region}, or bind the code in place with `let`"
        ));
        self.with_limits(diagnostic)
    }

    fn escape(&self) -> Diagnostic {
        let (Culprit { who, region, .. }, taker) = (&self.culprit, self.leak.ending.taker);
        let (code, message) = match *taker.kind {
            Kind::Splice(..) => (
                ErrorCode::ScopeUnreachable,
                format!("code that mentions {who} is spliced outside its scope"),
            ),
            _ => (
                ErrorCode::ScopeEscape,
                format!("code that mentions {who} escapes its scope"),
            ),
        };
        let mut diagnostic =
            Diagnostic::new(code, message).label(&tail(taker).span, self.movement(taker));
        let holder = self
            .holder()
            .filter(|(term, ..)| !std::ptr::eq(*term, taker));
        if let Some((term, noun, said)) = &holder {
            diagnostic = diagnostic.label(
                &first_line(&term.span),
                format!("this {noun} {said} outside {region}"),
            );
        }
        let container = holder
            .as_ref()
            .filter(|(term, ..)| !matches!(*term.kind, Kind::Fun(..) | Kind::Abstract(..)));
        if let Some(binder) = self.persisted() {
            return self.fix_persisted(
                diagnostic,
                binder,
                container
                    .map(|(_, noun, _)| format!("the {noun}"))
                    .as_deref(),
            );
        }
        self.with_limits(diagnostic.hint(match holder {
            Some((term, ..)) if matches!(*term.kind, Kind::Ref(_)) => {
                format!("move the `ref` inside {region}, or return the code instead of storing it")
            }
            Some((term, noun, _))
                if !matches!(
                    *term.kind,
                    Kind::Fun(..) | Kind::Abstract(..) | Kind::Var(..)
                ) =>
            {
                format!("move the {noun} inside {region}, or return the code instead of storing it")
            }
            _ => format!(
                "use the code only inside {region}, and keep it only in cells that are made there"
            ),
        }))
    }

    /// Adds the annotation to write, where the program may be safe and only inference falls short.
    fn with_limits(&self, diagnostic: Diagnostic) -> Diagnostic {
        if let Some(field) = self.leak.field {
            let name = &self.inference.fields[field.index()]
                .0
                .decl()
                .definition()
                .name;
            return diagnostic.hint(format!(
                "the functions in a `{name}` must work under any binder; to tie one to the value's own scope, \
                 declare `{name}@g` and write `@g` in that function's code types"
            ));
        }
        if let Some(name) = self.rigid_record() {
            return diagnostic.hint(format!(
                "a `{name}` has one scope for all its fields, and some cannot move: give the field that grows under \
                 binders a type parameter, as in `type 'e {name} = {{ env : 'e; ... }}`"
            ));
        }
        match self.leak.ending.obstacle {
            Obstacle::Outlives(site)
                if let (Kind::Var(..), Purpose::TypeArgument(_)) = (&*site.term.0.kind, site.purpose)
                    && let Some(name) = self.inference.head_name(site.term.0) =>
            {
                diagnostic.hint(format!(
                    "if `{name}` only passes the code along, annotate its parameters and its continuations' with code types, \
                     as in `(k : 'a code -> 'b code)`"
                ))
            }
            _ => diagnostic,
        }
    }

    /// The type of a record that is rebuilt around the mention, and is tied to the scope of a cell or locus in it.
    fn rigid_record(&self) -> Option<Name> {
        let (mention, mut found) = (self.leak.mention?.0.span.range(), None);
        for_each_node(
            self.leak.handed.into_iter().chain([self.leak.ending.taker]),
            |node| {
                if let (Kind::Record(_, Some(_), _), TypeKind::Declared(decl, ..)) =
                    (&*node.kind, node.note.kind())
                    && !decl.is_covariant_in_classifier()
                    && node.span.range().contains(&mention.start)
                {
                    found = Some(decl.definition().name.clone());
                }
            },
        );
        found
    }

    /// The hints for a generator's own variable. `earlier` is what needs it and stands before it.
    fn fix_persisted(
        &self,
        diagnostic: Diagnostic,
        binder: &Binder,
        earlier: Option<&str>,
    ) -> Diagnostic {
        let (name, tree) = (&binder.name, &self.inference.graph.tree);
        let shape = self.leak.mention.map(|(mention, _)| &mention.note);
        let top_level = tree.encloses(self.leak.culprit, tree.spot().innermost);
        let first = match shape.map(Type::kind) {
            _ if shape.is_some_and(|shape| shape.is_data(&|_| true)) => {
                format!("write `.%{name}` to put the value of `{name}` into the code")
            }
            Some(TypeKind::Code(..)) => format!("`{name}` is code: write `.~{name}` to splice it"),
            _ if top_level => {
                return diagnostic.hint(format!(
                    "define `{name}` before {}",
                    earlier.unwrap_or("this")
                ));
            }
            _ if earlier.is_some() => format!("bind `{name}` inside the quotation"),
            _ if self
                .inference
                .variable(binder.var)
                .is_some_and(|own| own.definition.is_none()) =>
            {
                format!(
                    "pass `{name}` as code and write `.~{name}`, or define it at the top level or in the quotation"
                )
            }
            _ => format!(
                "make `{name}` a top-level definition, which code may always mention, or bind it inside the quotation"
            ),
        };
        let second =
            earlier.map(|earlier| format!("or move {earlier} to where `{name}` is in scope"));
        second
            .into_iter()
            .fold(diagnostic.hint(first), Diagnostic::hint)
    }

    /// The value that outlives the scope, a noun for it, and a verb.
    fn holder(&self) -> Option<(&'a Node, String, &'static str)> {
        let (Obstacle::Outlives(site) | Obstacle::Parameter(site)) = self.leak.ending.obstacle
        else {
            return None;
        };
        let term = site.term.0;
        let noun = match (&*term.kind, self.inference.head_name(term), site.purpose) {
            (Kind::Ref(_), ..) => "cell",
            (Kind::Array(..), ..) => "array",
            (Kind::Record(..), ..) => "record",
            (Kind::Fun(..) | Kind::Abstract(..), ..) => {
                return Some((term, "function".into(), "is defined"));
            }
            (_, Some(name), _) if name.starts_with("Array.") => "array",
            (_, Some(name), _) if name.starts_with("Hashtbl.") => "table",
            (_, Some(name), Purpose::TypeArgument(_)) => {
                return Some((term, format!("use of `{name}`"), "stands"));
            }
            (Kind::Construct(..) | Kind::Tuple(_), ..) => "value",
            _ => return None,
        };
        Some((term, noun.into(), "is made"))
    }

    fn against_annotation(&self, term: &'a Node, scope: Option<ScopeId>) -> Diagnostic {
        let (Culprit { who, region, .. }, ending) = (&self.culprit, self.leak.ending);
        let name = scope.map_or("!", |scope| {
            self.inference.scope_name(scope).map_or("_", |name| name)
        });
        let place = if scope.is_some() {
            format!("the scope `{name}`")
        } else {
            "the top level (`!`)".into()
        };
        let (code, message) = if ending.nested {
            (
                ErrorCode::ScopeInvisible,
                format!("{who} cannot be seen from {place}"),
            )
        } else if is_store(ending.taker) {
            (
                ErrorCode::ScopeEscape,
                format!("code that mentions {who} escapes to {place}"),
            )
        } else {
            (
                ErrorCode::ScopeUnreachable,
                format!("{who} is not available at {place}"),
            )
        };
        let mut diagnostic = Diagnostic::new(code, message);
        if !std::ptr::eq(ending.taker, term) {
            diagnostic = diagnostic.label(&ending.taker.span, self.movement(ending.taker));
        }
        let verb = if matches!(*term.kind, Kind::Instantiate(..)) {
            "is instantiated at"
        } else {
            "is annotated with"
        };
        diagnostic = diagnostic.label(
            &first_line(&term.span),
            format!("this {verb} `{name}`, which is not inside {region}"),
        );
        if ending.nested
            && matches!(
                self.inference.graph.tree[self.leak.culprit].opener,
                Opener::Parameter { .. }
            )
        {
            return diagnostic
                .hint("for code inside code, declare both scopes in one bracket: `[outer :> !, inner :> !]`");
        }
        diagnostic.hint(format!(
            "replace `{name}` by a name for {region} or one inside it, or leave the annotation out to have it inferred"
        ))
    }
}

/// What a function calls its parameter, and where; or else `otherwise`, and the function.
fn parameter<'t>(function: &'t Node, otherwise: &str) -> (String, &'t Span) {
    match &*function.core().kind {
        Kind::Fun(_, arms)
            if let Some(binder) = arms.first().and_then(|arm| arm.pattern.as_variable()) =>
        {
            (format!("`{}`", binder.name), &binder.span)
        }
        _ => (otherwise.into(), &function.span),
    }
}

/// What a chain of `let`s ends in.
fn tail(mut term: &Node) -> &Node {
    while let Kind::Let(_, body) | Kind::LetRec(_, body) | Kind::Seq(_, body) = &*term.kind {
        term = body;
    }
    term
}

fn first_line(span: &Span) -> Span {
    match (
        span.source(),
        span.text().and_then(|text| text.find(['\r', '\n'])),
    ) {
        (Some(source), Some(length)) => {
            Span::new(source, span.range().start..span.range().start + length)
        }
        _ => span.clone(),
    }
}
