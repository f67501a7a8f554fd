//! Generated code as syntax.
//!
//! ```text
//! let f = .< fun x -> x >. in .< .~f .~f 1 >.      gives      (fun x_1 -> x_1) (fun x_2 -> x_2) 1
//! ```
//!
//! Every binder gets the user's name and a number that no other binder has, so nothing can be
//! captured, even where copies of one fragment nest. A first pass finds the names that the code
//! takes from outside.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::annotation::portable;
use super::constants::{ConstantId, Constants};
use super::declare::Spelling;
use crate::erased::{self, Annotations, Elements, External, Kind, Table, Term, Var};
use crate::literal::{IntKind, Literal};
use crate::name::Name;
use crate::prim::{Float32Op, Prim};
use crate::source::Span;
use crate::stack::grow;
use crate::syntax::{
    Arm, Binding, Expr, ExprKind, Ident, Pattern, PatternKind, TypeExpr, float_name, is_variable,
};
use crate::types::{Ctor, Decl, Form, Type};

/// How many nodes the annotations of a program may have: for each node of its code, and besides.
/// The limit on the size of code does not count them, and each copy of a fragment repeats them.
const ANNOTATION_NODES: (u64, u64) = (16, 50_000);

/// Code as the syntax that a person would read. Free variables keep their bare names.
///
/// Sharing is unfolded, so the caller compares [`Term::size`] with its limit first. Tables
/// that are too large to write out become calls to `failwith`.
pub fn to_expr(code: &Term) -> Expr {
    let (nothing, spelling) = (Needs::default(), Spelling::default());
    let mut translator = Translator::new(code, &nothing, &spelling, Purpose::Listing);
    let body = translator.term(code);
    if translator.needs.names().next().is_none() {
        translator.bind_constants(body)
    } else {
        translate(code, &translator.needs, &spelling, Purpose::Listing)
    }
}

/// What the syntax is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// To be read. A NaN prints without its sign, which differs between processors.
    Listing,
    /// To be checked and run, perhaps from its text. It has its annotations.
    Program,
}

/// What code takes from outside, the library aside, in order of first use.
#[derive(Default)]
pub(super) struct Needs {
    pub free: IndexMap<Name, Span>,
    pub externals: IndexMap<*const External, Arc<External>>,
    pub types: IndexSet<Decl>,
    /// The [`portable`] type of each annotation.
    pub annotations: IndexSet<Type>,
    /// Whether its tables are past [`Constants::MAX_NODES`].
    pub has_too_large_tables: bool,
}

impl Needs {
    fn names(&self) -> impl Iterator<Item = &Name> {
        self.free
            .keys()
            .chain(self.externals.values().map(|external| &external.name))
    }
}

/// What `code` needs if it is to be a program.
pub(super) fn needs_of(code: &Term) -> Needs {
    let (nothing, spelling) = (Needs::default(), Spelling::default());
    let mut translator = Translator::new(code, &nothing, &spelling, Purpose::Program);
    translator.term(code);
    translator.needs
}

/// The syntax for `code`, which stays clear of the names in `known`.
pub(super) fn translate(code: &Term, known: &Needs, spelling: &Spelling, purpose: Purpose) -> Expr {
    let mut translator = Translator::new(code, known, spelling, purpose);
    let body = translator.term(code);
    translator.bind_constants(body)
}

struct Translator<'a> {
    taken: FxHashSet<Name>,
    spelling: &'a Spelling,
    purpose: Purpose,
    needs: Needs,
    /// The names of each id's binders, innermost last.
    scope: FxHashMap<u64, Vec<Name>>,
    count: u64,
    /// How many more nodes of types may be written.
    annotation_room: u64,
    /// How many quotations are around the current node, less those that splices have left.
    stage: u32,
    /// The tables met so far. There are none to meet while their bindings are written.
    constants: Option<Constants>,
    constant_names: FxHashMap<ConstantId, Name>,
}

/// The variables of some patterns, named but not yet in scope.
type BinderNames = FxHashMap<u64, Name>;

/// `name` without the number that an earlier printing gave it.
fn stem(name: &str) -> &str {
    let numbered = name
        .rsplit_once('_')
        .filter(|(_, number)| number.bytes().all(|byte| byte.is_ascii_digit()));
    match numbered.map_or(name, |(stem, _)| stem) {
        "" | "_" => "x",
        stem if is_variable(&format!("{stem}_1")) => stem,
        _ => "op",
    }
}

impl<'a> Translator<'a> {
    fn new(code: &Term, known: &Needs, spelling: &'a Spelling, purpose: Purpose) -> Self {
        Self {
            taken: known.names().cloned().collect(),
            spelling,
            purpose,
            needs: Needs::default(),
            scope: FxHashMap::default(),
            count: 0,
            annotation_room: code
                .size()
                .saturating_mul(ANNOTATION_NODES.0)
                .saturating_add(ANNOTATION_NODES.1),
            stage: 0,
            constants: Some(Constants::default()),
            constant_names: FxHashMap::default(),
        }
    }

    /// The name that stands for `term`, if it is a constant that is bound ahead of the code.
    fn constant(&mut self, term: &Term) -> Option<Expr> {
        let name = match (&mut self.constants, term.kind()) {
            (Some(constants), Kind::Table(table)) if !table.is_empty() => {
                constants.add_table(term, &mut self.needs.types);
                self.needs.has_too_large_tables = constants.are_too_large();
                self.name_constant(term)
            }
            (Some(_), _) => return None,
            (None, _) => self.constant_names.get(&ConstantId::of(term))?.clone(),
        };
        let name = Expr::var(&name, term.span().clone());
        // A quotation that only mentioned the name would not be closed.
        Some(match self.stage {
            0 => name,
            depth => splice_lifted(depth, name, term.span()),
        })
    }

    fn name_constant(&mut self, term: &Term) -> Name {
        let id = ConstantId::of(term);
        if let Some(name) = self.constant_names.get(&id) {
            return name.clone();
        }
        let is_table = matches!(term.kind(), Kind::Table(_));
        let name = self.fresh_name(if is_table { "table" } else { "constant" });
        self.constant_names.insert(id, name.clone());
        name
    }

    /// Puts the bindings of the constants that `body` mentions around it.
    fn bind_constants(mut self, body: Expr) -> Expr {
        let constants = self.constants.take().unwrap_or_default();
        let binding = |term: Term| {
            let span = term.span();
            let value = if self.needs.has_too_large_tables {
                let why = ExprKind::Literal(Literal::String("too large to print".into()));
                Expr::at(
                    self.library_value(Prim::Failwith.name().into()),
                    span.clone(),
                )
                .call([Expr::at(why, span.clone())], span)
            } else {
                Expr::at(self.kind(&term), span.clone())
            };
            let name = Ident::new(self.name_constant(&term));
            Binding::new(Pattern::new(PatternKind::Var(name, None)), value)
        };
        let bindings: Vec<_> = constants.into_named().map(binding).collect();
        bindings.into_iter().rfold(body, |body, binding| {
            let span = body.span().clone();
            Expr::at(ExprKind::Let(vec![binding], body), span)
        })
    }

    fn at_stage(&mut self, stage: u32, term: &Term) -> Expr {
        let outer = std::mem::replace(&mut self.stage, stage);
        let expr = self.term(term);
        self.stage = outer;
        expr
    }

    fn term(&mut self, term: &Term) -> Expr {
        let span = term.span();
        let bare = grow(|| match term.kind() {
            _ if let Some(name) = self.constant(term) => name,
            Kind::GhostFun(_, inner) | Kind::GhostApp(inner, _) => self.term(inner),
            Kind::Apply(function, args) => self.term(function).call(self.terms(args), span),
            Kind::Splice(1, code) if let Some(value) = lifted(code) => {
                splice_lifted(1, self.at_stage(self.stage.saturating_sub(1), value), span)
            }
            _ => Expr::at(self.kind(term), span.clone()),
        });
        let annotate = |inner, ty| Expr::at(ExprKind::Annotate(inner, ty), span.clone());
        self.annotations(term.annotations())
            .into_iter()
            .fold(bare, annotate)
    }

    /// The types to write around a node, the innermost first.
    fn annotations(&mut self, annotations: &Annotations) -> Vec<TypeExpr> {
        if self.purpose == Purpose::Listing {
            return Vec::new();
        }
        let nodes = annotations
            .types()
            .iter()
            .map(|ty| u64::from(ty.size()))
            .sum();
        let Some(left) = self.annotation_room.checked_sub(nodes) else {
            return Vec::new();
        };
        self.annotation_room = left;
        let mut types: Vec<Type> = annotations.types().iter().map(portable).collect();
        types.dedup();
        self.needs.annotations.extend(types.iter().cloned());
        types
            .iter()
            .map(|ty| self.spelling.annotation(ty))
            .collect()
    }

    fn terms(&mut self, terms: &[Term]) -> Vec<Expr> {
        terms.iter().map(|term| self.term(term)).collect()
    }

    fn kind(&mut self, term: &Term) -> ExprKind {
        match term.kind() {
            Kind::Literal(literal) => self.literal(literal, term.span()),
            Kind::Table(table) => self.table(table, term.span()),
            Kind::Var(var) => ExprKind::Var(self.variable(var, term.span())),
            Kind::Global(global) => self.library_value(global.name().clone()),
            Kind::External(external) => {
                self.needs
                    .externals
                    .entry(Arc::as_ptr(external))
                    .or_insert_with(|| Arc::clone(external));
                ExprKind::Var(external.name.clone())
            }
            Kind::Fun(arms) => ExprKind::Fun(self.arms(arms)),
            Kind::Let(bindings, body) => self.plain_let(bindings, body),
            Kind::LetRec(bindings, body) => self.recursive_let(bindings, body),
            Kind::If(condition, then, otherwise) => ExprKind::If(
                self.term(condition),
                self.term(then),
                otherwise.as_ref().map(|term| self.term(term)),
            ),
            Kind::And(left, right) => ExprKind::And(self.term(left), self.term(right)),
            Kind::Or(left, right) => ExprKind::Or(self.term(left), self.term(right)),
            Kind::Seq(first, second) => ExprKind::Seq(self.term(first), self.term(second)),
            Kind::Match(subject, arms) => ExprKind::Match(self.term(subject), self.arms(arms)),
            Kind::While(condition, body) => ExprKind::While(self.term(condition), self.term(body)),
            Kind::For(index, first, direction, last, body) => {
                let mut binders = BinderNames::default();
                let index = index
                    .as_ref()
                    .map_or(Pattern::new(PatternKind::Any), |var| {
                        self.bound(var, &mut binders)
                    });
                let (first, last) = (self.term(first), self.term(last));
                ExprKind::For(
                    index,
                    first,
                    *direction,
                    last,
                    self.under(&binders, |this| this.term(body)),
                )
            }
            Kind::Tuple(parts) => ExprKind::Tuple(self.terms(parts)),
            Kind::Array(parts) => ExprKind::Array(self.terms(parts)),
            Kind::Construct(ctor, fields) => {
                let argument = argument(self.terms(fields), |parts| {
                    Expr::at(ExprKind::Tuple(parts), term.span().clone())
                });
                ExprKind::Construct(self.constructor(ctor), argument)
            }
            Kind::Record(ctor, base, fields) => ExprKind::Record(
                base.as_ref().map(|base| self.term(base)),
                fields
                    .iter()
                    .map(|(index, value)| (self.label(ctor, *index), self.term(value)))
                    .collect(),
            ),
            Kind::Field(subject, ctor, index) => {
                ExprKind::Field(self.term(subject), self.label(ctor, *index))
            }
            Kind::SetField(subject, ctor, index, value) => ExprKind::SetField(
                self.term(subject),
                self.label(ctor, *index),
                self.term(value),
            ),
            Kind::Quote(body) => ExprKind::Quote(None, self.at_stage(self.stage + 1, body)),
            Kind::Splice(depth, code) => ExprKind::Splice(
                *depth,
                None,
                self.at_stage(self.stage.saturating_sub(*depth), code),
            ),
            Kind::Apply(..) | Kind::GhostFun(..) | Kind::GhostApp(..) => {
                self.term(term).kind().clone()
            }
        }
    }

    fn table(&mut self, table: &Table, span: &Span) -> ExprKind {
        let at = |kind| Expr::at(kind, span.clone());
        let elements = match table.elements() {
            Elements::Words(base, words) => (words.iter())
                .filter_map(|word| base.literal(*word))
                .map(|literal| at(self.literal(&literal, span)))
                .collect(),
            Elements::Terms(terms) => self.terms(terms),
        };
        let of_array = self.library_value(Prim::IarrayOfArray.name().into());
        ExprKind::Apply(at(of_array), at(ExprKind::Array(elements)))
    }

    fn library_value(&self, name: Name) -> ExprKind {
        ExprKind::Var(if self.taken.contains(&name) {
            format!("Stdlib.{name}").into()
        } else {
            name
        })
    }

    fn literal(&self, literal: &Literal, span: &Span) -> ExprKind {
        let at = |kind| Expr::at(kind, span.clone());
        match *literal {
            // No constant is written with this payload, which `Float.to_bits` can see.
            Literal::Float(value)
                if value.is_nan()
                    && value.abs().to_bits() != f64::NAN.to_bits()
                    && self.purpose == Purpose::Program =>
            {
                let bits = ExprKind::Literal(Literal::Int(value.to_bits().cast_signed()));
                ExprKind::Apply(at(ExprKind::Var(Prim::FloatOfBits.name().into())), at(bits))
            }
            Literal::Float32(value)
                if value.is_nan()
                    && value.to_bits() != f32::NAN.to_bits()
                    && self.purpose == Purpose::Program =>
            {
                let bits = Literal::Sized(IntKind::Int32, value.to_bits().into());
                let of_bits = ExprKind::Var(Float32Op::OfBits.name().into());
                ExprKind::Apply(at(of_bits), at(ExprKind::Literal(bits)))
            }
            // No constant is written with this sign, which `copysign` can see.
            Literal::Float(value)
                if value.is_nan()
                    && value.is_sign_negative()
                    && self.purpose == Purpose::Program =>
            {
                ExprKind::Apply(
                    at(self.library_value("~-.".into())),
                    at(self.literal(&Literal::Float(-value), span)),
                )
            }
            // Only the constant keeps all the bits of a NaN.
            Literal::Float(value) if value.is_nan() && value.to_bits() != f64::NAN.to_bits() => {
                ExprKind::Literal(literal.clone())
            }
            // The constant prints as `Stdlib.nan`, which is needed only if something hides `nan`.
            Literal::Float(value)
                if let Some(name) =
                    float_name(value).filter(|name| !self.taken.contains(*name)) =>
            {
                ExprKind::Var(name.into())
            }
            _ => ExprKind::Literal(literal.clone()),
        }
    }

    fn variable(&mut self, var: &Var, span: &Span) -> Name {
        if let Some(name) = self.scope.get(&var.id).and_then(|names| names.last()) {
            return name.clone();
        }
        self.needs
            .free
            .entry(var.name.clone())
            .or_insert_with(|| span.clone());
        var.name.clone()
    }

    fn constructor(&mut self, ctor: &Ctor) -> Ident {
        self.needs.types.insert(ctor.decl().clone());
        self.spelling.constructor(ctor)
    }

    fn label(&mut self, ctor: &Ctor, index: usize) -> Ident {
        self.needs.types.insert(ctor.decl().clone());
        self.spelling.label(ctor, index)
    }

    fn binder(&mut self, var: &Var, binders: &mut BinderNames) -> Ident {
        let name = (binders.entry(var.id)).or_insert_with(|| self.fresh_name(stem(&var.name)));
        Ident::new(name.clone())
    }

    fn fresh_name(&mut self, stem: &str) -> Name {
        loop {
            self.count += 1;
            let name = format!("{stem}_{}", self.count);
            if !self.taken.contains(&*name) {
                return name.into();
            }
        }
    }

    fn bound(&mut self, var: &Var, binders: &mut BinderNames) -> Pattern {
        Pattern::new(PatternKind::Var(self.binder(var, binders), None))
    }

    fn under<T>(&mut self, binders: &BinderNames, work: impl FnOnce(&mut Self) -> T) -> T {
        for (id, name) in binders {
            self.scope.entry(*id).or_default().push(name.clone());
        }
        let result = work(self);
        for id in binders.keys() {
            self.scope.get_mut(id).and_then(Vec::pop);
        }
        result
    }

    fn arms(&mut self, arms: &[erased::Arm]) -> Vec<Arm> {
        let arm = |erased::Arm {
                       pattern,
                       guard,
                       body,
                   }: &erased::Arm| {
            let mut binders = BinderNames::default();
            let pattern = self.pattern(pattern, &mut binders);
            self.under(&binders, |this| {
                Arm::new(
                    pattern,
                    guard.as_ref().map(|guard| this.term(guard)),
                    this.term(body),
                )
            })
        };
        arms.iter().map(arm).collect()
    }

    fn plain_let(&mut self, bindings: &[erased::Binding], body: &Term) -> ExprKind {
        let mut binders = BinderNames::default();
        let binding = |erased::Binding { pattern, value }: &erased::Binding| {
            Binding::new(self.pattern(pattern, &mut binders), self.term(value))
        };
        let bindings = bindings.iter().map(binding).collect();
        ExprKind::Let(bindings, self.under(&binders, |this| this.term(body)))
    }

    fn recursive_let(&mut self, bindings: &[(Var, Term)], body: &Term) -> ExprKind {
        let mut binders = BinderNames::default();
        let names: Vec<_> = bindings
            .iter()
            .map(|(var, _)| self.bound(var, &mut binders))
            .collect();
        self.under(&binders, |this| {
            let bindings = names
                .into_iter()
                .zip(bindings)
                .map(|(name, (_, value))| Binding::new(name, this.term(value)));
            ExprKind::LetRec(bindings.collect(), this.term(body))
        })
    }

    fn pattern(&mut self, pattern: &erased::Pattern, binders: &mut BinderNames) -> Pattern {
        use erased::PatternKind::*;
        let bare = Pattern::new(grow(|| match pattern.kind() {
            Any => PatternKind::Any,
            Var(var) => PatternKind::Var(self.binder(var, binders), None),
            Literal(literal) => PatternKind::Literal(literal.clone()),
            CharRange(low, high) => PatternKind::CharRange(*low, *high),
            Tuple(parts) => PatternKind::Tuple(self.patterns(parts, binders)),
            Array(parts) => PatternKind::Array(self.patterns(parts, binders)),
            Construct(ctor, fields) if ctor.decl().definition().form == Form::Record => {
                self.record_pattern(ctor, fields, binders)
            }
            Construct(ctor, fields) => {
                let argument = argument(self.patterns(fields, binders), |parts| {
                    Pattern::new(PatternKind::Tuple(parts))
                });
                PatternKind::Construct(self.constructor(ctor), argument)
            }
            Or(first, second) => {
                PatternKind::Or(self.pattern(first, binders), self.pattern(second, binders))
            }
            As(inner, var) => PatternKind::As(
                self.pattern(inner, binders),
                self.binder(var, binders),
                None,
            ),
        }));
        let annotate = |inner, ty| Pattern::new(PatternKind::Annotate(inner, ty));
        self.annotations(pattern.annotations())
            .into_iter()
            .fold(bare, annotate)
    }

    fn patterns(
        &mut self,
        patterns: &[erased::Pattern],
        binders: &mut BinderNames,
    ) -> Vec<Pattern> {
        patterns
            .iter()
            .map(|pattern| self.pattern(pattern, binders))
            .collect()
    }

    /// Fields that match anything are left out, but one must stay to name the type.
    fn record_pattern(
        &mut self,
        ctor: &Ctor,
        fields: &[erased::Pattern],
        binders: &mut BinderNames,
    ) -> PatternKind {
        let is_any = |field: &erased::Pattern| matches!(field.kind(), erased::PatternKind::Any);
        let kept = fields.iter().position(|field| !is_any(field)).unwrap_or(0);
        let shown = fields
            .iter()
            .enumerate()
            .filter(|(index, field)| *index == kept || !is_any(field));
        PatternKind::Record(
            shown
                .map(|(index, field)| (self.label(ctor, index), self.pattern(field, binders)))
                .collect(),
        )
    }
}

/// What follows a constructor that has these fields.
fn argument<T>(mut fields: Vec<T>, tuple: impl FnOnce(Vec<T>) -> T) -> Option<T> {
    if fields.len() > 1 {
        Some(tuple(fields))
    } else {
        fields.pop()
    }
}

/// `.%value`, through `depth` quotations.
fn splice_lifted(depth: u32, value: Expr, span: &Span) -> Expr {
    let lift = Expr::var("Stdlib.lift", span.clone()).call([value], span);
    Expr::at(ExprKind::Splice(depth, None, lift), span.clone())
}

/// `e`, if `code` is `lift e`.
fn lifted(code: &Term) -> Option<&Term> {
    let Kind::Apply(function, args) = code.kind() else {
        return None;
    };
    let function = if let Kind::GhostApp(inner, _) = function.kind() {
        inner
    } else {
        function
    };
    let is_lift = matches!(function.kind(), Kind::Global(global) if &**global.name() == "lift");
    args.first().filter(|_| is_lift && args.len() == 1)
}
