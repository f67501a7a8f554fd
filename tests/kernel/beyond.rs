//! The rules that the paper lacks, and the conditions that no text can fail. Each term is built
//! twice.

use std::sync::Arc;

use r2ec_core::ErrorCode::*;
use r2ec_core::Span;
use r2ec_core::internal::erased::{External, Global};
use r2ec_core::internal::explicit::{Arm, Binder, Binding, Pattern, Term};
use r2ec_core::internal::infer::Prelude;
use r2ec_core::internal::library::Library;
use r2ec_core::internal::literal::Direction;
use r2ec_core::internal::types::{Bound, Decl, Form, LocusKind, ScopeId, ScopeParam};

use crate::explicit::*;

/// `|x| term, good, bad => code`: the term is accepted with `x` as `good`, and refused with it as
/// `bad`.
macro_rules! conditions {
    ($($name:ident: |$x:pat_param| $term:expr, $good:expr, $bad:expr => $code:ident;)*) => {$(
        #[test]
        fn $name() {
            let verdicts = [$good, $bad].map(|$x| judge_program(Vec::new(), $term));
            assert_eq!(verdicts, [Ok(()), Err($code)]);
        }
    )*};
}

fn library(name: &str) -> Global {
    Library.value(name).unwrap()
}

fn tuple<const N: usize>(parts: [Type; N]) -> Type {
    Type::new(TypeKind::Tuple(parts.into()))
}

fn cell(contents: Type) -> Type {
    Type::new(TypeKind::Ref(contents))
}

fn identity(ty: Type) -> Term {
    fun(ty, bind(3), var(3))
}

fn matching(ty: Type, pattern: Pattern) -> Term {
    inside(fun(ty, pattern, one()))
}

fn pair(first: Pattern, second: Pattern) -> Pattern {
    pattern(PatternKind::Tuple(vec![first, second]))
}

fn external(ty: Type) -> Arc<External> {
    Arc::new(External {
        name: "host".into(),
        ty,
        span: Span::default(),
    })
}

fn forall(body: Type) -> Type {
    Type::new(TypeKind::Forall(
        vec![Bound {
            name: None,
            lower: Top,
        }]
        .into(),
        body,
    ))
}

fn declared(arg: Coercion, at: Classifier) -> Coercion {
    Coercion::Declared(Deep::new(vec![arg]), Some(at))
}

fn variant(field: Type) -> Decl {
    declare(Form::Variant, &[(false, field)])
}

/// `{ mutable f : 'a; f : int }`
fn record() -> Decl {
    declare(Form::Record, &[(true, type_var(0)), (false, int())])
}

fn with_record(body: impl FnOnce(Decl) -> Kind) -> Term {
    let decl = record();
    fun(
        instance(&decl, int(), Top),
        bind(2),
        discard(node(body(decl))),
    )
}

/// Matches `field` against a field of type `<<int@1>@at>`.
fn nested_code(at: Classifier, field: Pattern) -> Term {
    let decl = variant(Type::code(type_var(0), Classifier::Own));
    matching(
        instance(&decl, code(scope(1)), at),
        pattern(PatternKind::Construct(decl.ctor(0).unwrap(), vec![field])),
    )
}

fn doubled(times: u32) -> Type {
    (0..times).fold(int(), |ty, _| tuple([ty.clone(), ty]))
}

/// A function at stage 1 whose body is spliced from stage 0, or is not.
fn maybe_spliced(spliced: bool) -> Term {
    fun(
        type_var(0),
        any(),
        if spliced {
            splice(quote(Top, one()))
        } else {
            one()
        },
    )
}

// Contexts and types.
conditions! {
    a_variable_is_bound: |id| inside(var(id)), 1, 2 => UnboundName;
    a_variable_is_fresh: |id| inside(fun(int(), pattern(PatternKind::Var(Binder { scope: ScopeId(9), ..binder(id) })), one())),
        2, 1 => Syntax;
    a_scope_is_fresh: |id| inside(fun(int(), pattern(PatternKind::Var(Binder { scope: ScopeId(id), ..binder(2) })), one())),
        2, 1 => Syntax;
    a_type_variable_is_fresh: |id| let_in([generic(0, false)], any(), fun(int(), any(), let_in([generic(id, false)], any(), one(), one())), one()),
        1, 0 => Syntax;
    a_type_variable_is_bound: |id| let_in([generic(0, false)], any(), identity(type_var(id)), one()), 0, 1 => UnboundName;
    a_closed_scope_is_gone: |at| node(Kind::Seq(inside(one()), quote(at, one()))), Top, scope(1) => UnboundName;
    a_hole_is_no_classifier: |at| quote(at, one()), Top, Classifier::Hole => UnboundName;
    a_bound_classifier_has_a_binder: |depth| mention(forall(code(Classifier::Bound { depth, index: 0 }))), 0, 1 => UnboundName;
    opening_a_forall_captures_nothing: |at| mention(forall(code(at))), Top, scope(u32::MAX) => UnboundName;
    a_locus_is_visible: |at| hidden(mention(Type::new(TypeKind::Locus(LocusKind::Let, at)))), Top, scope(1) => ScopeInvisible;
    a_written_type_is_bounded: |times| let_in([generic(0, false)], bind(1), one(), var_at(1, [doubled(times)])), 10, 60 => Limit;
    a_computed_type_is_bounded: |count| discard(node(Kind::Tuple(vec![one(); count]))), 100, 20_000 => Limit;
    an_external_holds_no_code: |ty| node(Kind::External(external(Type::fun(ty, int())))), int(), code(Top) => TypeMismatch;
    an_external_is_well_formed: |ty| node(Kind::External(external(ty))), int(), type_var(0) => UnboundName;
}

#[test]
fn only_a_top_level_scope_may_be_in_the_result() {
    let binding = Binding {
        generics: Vec::new(),
        pattern: bind(1),
        value: one(),
    };
    let result = quote(scope(1), var(1));
    assert_eq!(
        judge_program(vec![Item::Let(vec![binding.clone()])], result.clone()),
        Ok(())
    );
    assert_eq!(
        judge_program(Vec::new(), node(Kind::Let(vec![binding], result))),
        Err(ScopeEscape)
    );
}

#[test]
fn an_unused_external_is_checked_too() {
    let verdicts =
        [int(), code(Top)].map(|ty| judge_program(vec![Item::External(external(ty))], one()));
    assert_eq!(verdicts, [Ok(()), Err(TypeMismatch)]);
}

// Loops and pipes.
conditions! {
    while_tests_a_bool: |condition| node(Kind::While(condition, one())), truth(), one() => TypeMismatch;
    while_checks_its_body: |body| node(Kind::While(truth(), body)), one(), var(1) => UnboundName;
    for_counts_ints: |last| node(Kind::For(None, one(), Direction::Up, last, one())), one(), truth() => TypeMismatch;
    for_index_opens_a_scope: |at| node(Kind::For(Some(binder(1).into()), one(), Direction::Up, one(), quote(at, var(1)))),
        scope(1), Top => ScopeUnreachable;
    a_pipe_erases_to_the_pipe: |name| node(Kind::Pipe(library(name), one(), identity(int()))), "|>", "+" => TypeMismatch;
}

// Let-polymorphism.
conditions! {
    a_cell_is_not_generalised: |value| let_in([generic(0, false)], bind(1), value, one()),
        identity(type_var(0)), node(Kind::Ref(identity(type_var(0)))) => TypeMismatch;
    a_cell_in_a_tuple_is_not_generalised: |part| let_in([generic(0, false)], any(), node(Kind::Tuple(vec![one(), part])), one()),
        one(), node(Kind::Ref(one())) => TypeMismatch;
    a_cell_in_a_let_is_not_generalised: |value| let_in([generic(0, false)], any(), let_in([], bind(1), value, one()), one()),
        one(), node(Kind::Ref(one())) => TypeMismatch;
    an_array_is_not_generalised: |parts| let_in([generic(0, false)], any(), node(Kind::Array(int(), parts)), one()),
        vec![], vec![one()] => TypeMismatch;
    a_mutable_record_is_not_generalised: |mutable| {
        let ty = instance(&declare(Form::Record, &[(mutable, int())]), int(), Top);
        let_in([generic(0, false)], any(), node(Kind::Record(ty, None, vec![(0, one())])), one())
    }, false, true => TypeMismatch;
    a_quotation_that_splices_is_not_generalised: |spliced| let_in([generic(0, false)], any(), quote(Top, maybe_spliced(spliced)), one()),
        false, true => TypeMismatch;
    a_let_over_a_splice_is_not_generalised: |spliced| quote(Top, let_in([generic(0, false)], any(), maybe_spliced(spliced), one())),
        false, true => TypeMismatch;
    a_let_rec_over_a_splice_is_not_generalised:
        |spliced| quote(Top, let_rec([generic(0, false)], Type::fun(type_var(0), int()), maybe_spliced(spliced))),
        false, true => TypeMismatch;
    a_recursive_function_has_its_declared_type: |result| let_rec([], Type::fun(int(), result), identity(int())), int(), boolean() => TypeMismatch;
    a_data_parameter_needs_a_variable: |data| let_in([generic(0, data)], any(), identity(type_var(0)), one()), false, true => TypeMismatch;
    each_type_parameter_has_an_argument: |using| let_in([generic(0, false)], bind(1), one(), using), var_at(1, [int()]), var(1) => TypeMismatch;
    a_type_argument_is_well_formed: |arg| let_in([generic(0, false)], bind(1), one(), var_at(1, [arg])), int(), code(scope(9)) => UnboundName;
    only_data_is_lifted: |arg| node(Kind::Global(library("lift"), vec![Type::list(arg)])), int(), cell(int()) => NotData;
    only_a_data_variable_is_compared:
        |data| let_in([generic(0, data)], bind(1), node(Kind::Global(library("="), vec![type_var(0)])), one()), true, false => NotData;
    a_declared_type_with_code_is_not_data: |field| node(Kind::Global(library("="), vec![instance(&variant(field), int(), Top)])),
        int(), code(Top) => NotData;
    an_instance_is_well_formed: |at| {
        let with_locus = node(Kind::Global(library("with_locus"), vec![code(scope(1))]));
        inside(node(Kind::Instantiate(with_locus, vec![at])))
    }, scope(1), Top => ScopeInvisible;
    an_inserted_variable_holds_no_code: |arg| node(Kind::Global(library("genlet"), vec![cell(arg)])), int(), code(Top) => TypeMismatch;
    nor_does_one_of_a_variable_type:
        |restriction| let_in([restricted(0, restriction)], bind(1), node(Kind::Global(library("genlet"), vec![cell(type_var(0))])), one()),
        Restriction::Unclassified, Restriction::Any => TypeMismatch;
    a_variable_without_code_is_not_data:
        |restriction| let_in([restricted(0, restriction)], bind(1), node(Kind::Global(library("="), vec![type_var(0)])), one()),
        Restriction::Data, Restriction::Unclassified => NotData;
    a_value_does_not_see_its_neighbours: |value| {
        let binding = |id, value| Binding { generics: Vec::new(), pattern: bind(id), value };
        node(Kind::Let(vec![binding(1, one()), binding(2, value)], one()))
    }, one(), var(1) => UnboundName;
}

// Declarations.
conditions! {
    a_declaration_mentions_no_scope: |at| inside(mention(instance(&variant(code(at)), int(), Top))), Classifier::Own, scope(1) => UnboundName;
    a_declaration_mentions_no_scope_through_another:
        |at| inside(mention(instance(&variant(instance(&variant(code(at)), int(), Top)), int(), Top))), Top, scope(1) => UnboundName;
    a_declaration_binds_its_bound_classifiers:
        |index| mention(instance(&variant(forall(code(Classifier::Bound { depth: 0, index }))), int(), Top)), 0, 1 => UnboundName;
    a_declaration_has_the_classifier_that_it_uses: |at| {
        let decl = declare_cases(Form::Variant, false, &[&[(false, code(at))]]);
        mention(Type::new(TypeKind::Declared(decl, vec![int()], None)))
    }, Top, Classifier::Own => UnboundName;
    a_declaration_has_the_parameters_that_it_uses: |id| mention(instance(&variant(type_var(id)), int(), Top)), 0, 1 => UnboundName;
    a_field_type_is_bounded: |times| mention(instance(&variant(doubled(times)), int(), Top)), 10, 14 => Limit;
    a_sibling_stays_in_its_group: |decl| mention(instance(&decl, int(), Top)), variant(int()), Decl::sibling(0) => UnboundName;
    an_opaque_type_has_no_cases: |cases| {
        let decl = declare_cases(Form::Opaque, true, &vec![&[(false, int())][..]; cases]);
        mention(instance(&decl, int(), Top))
    }, 0, 1 => TypeMismatch;
    only_one_type_is_an_iarray: |decl| mention(Type::new(TypeKind::Declared(decl, vec![int()], None))),
        Decl::iarray(), declare_cases(Form::Iarray, false, &[]) => TypeMismatch;
    the_type_of_a_field_has_its_form: |form| {
        let inner = instance(&declare(form, &[(false, int())]), int(), Top);
        mention(instance(&variant(inner), int(), Top))
    }, Form::Variant, Form::Opaque => TypeMismatch;
    a_declared_type_has_its_classifier: |at| mention(Type::new(TypeKind::Declared(variant(int()), vec![int()], at))), Some(Top), None => TypeMismatch;
    a_declared_type_has_its_arguments: |args| mention(Type::new(TypeKind::Declared(Decl::list(), args, None))), vec![int()], vec![] => TypeMismatch;
    a_declared_classifier_is_visible: |at| hidden(mention(instance(&variant(int()), int(), at))), Top, scope(1) => ScopeInvisible;
    a_declared_argument_is_well_formed: |at| hidden(mention(Type::list(code(at)))), Top, scope(1) => ScopeInvisible;
}

// Building and taking apart.
conditions! {
    array_elements_agree: |at| inside(node(Kind::Array(code(Top), vec![quote(at, one())]))), Top, scope(1) => TypeMismatch;
    an_empty_array_has_a_well_formed_type: |at| hidden(node(Kind::Array(code(at), vec![]))), Top, scope(1) => ScopeInvisible;
    a_constructor_holds_code_of_its_classifier: |at| {
        let decl = variant(code(Classifier::Own));
        inside(node(Kind::Construct(instance(&decl, int(), Top), decl.ctor(0).unwrap(), vec![quote(at, one())])))
    }, Top, scope(1) => TypeMismatch;
    a_constructor_has_a_well_formed_type: |at| hidden(node(Kind::Construct(Type::list(code(at)), Decl::list().ctor(0).unwrap(), vec![]))),
        Top, scope(1) => ScopeInvisible;
    a_constructor_has_all_its_fields: |fields| node(Kind::Construct(Type::option(int()), Decl::option().ctor(1).unwrap(), fields)),
        vec![one()], vec![] => TypeMismatch;
    a_constructor_is_of_its_type: |decl| node(Kind::Construct(Type::list(int()), decl.ctor(0).unwrap(), vec![])),
        Decl::list(), Decl::option() => TypeMismatch;
    a_constructor_makes_no_cell: |mutable| {
        let decl = declare(Form::Record, &[(mutable, int())]);
        node(Kind::Construct(instance(&decl, int(), Top), decl.ctor(0).unwrap(), vec![one()]))
    }, false, true => TypeMismatch;
    a_record_has_every_field: |indices| node(Kind::Record(instance(&record(), int(), Top), None, indices.into_iter().map(|index| (index, one())).collect())),
        vec![1, 0], vec![1] => TypeMismatch;
    a_record_has_each_field_once: |last| with_record(|decl| Kind::Record(instance(&decl, int(), Top), Some(var(2)), vec![(0, one()), (last, one())])),
        1, 0 => TypeMismatch;
    a_record_field_has_its_type: |value| node(Kind::Record(instance(&record(), int(), Top), None, vec![(0, one()), (1, value)])),
        one(), truth() => TypeMismatch;
    a_record_has_a_well_formed_type: |at| hidden(node(Kind::Record(instance(&record(), int(), at), None, vec![(0, one()), (1, one())]))),
        Top, scope(1) => ScopeInvisible;
    a_copied_field_keeps_its_type: |field| with_record(|decl| Kind::Record(instance(&decl, boolean(), Top), Some(var(2)), vec![field])),
        (0, truth()), (1, one()) => TypeMismatch;
    only_a_record_has_fields: |(form, cases)| {
        let decl = declare_cases(form, true, &vec![&[(false, int())][..]; cases]);
        fun(instance(&decl, int(), Top), bind(2), node(Kind::Field(var(2), decl.ctor(0).unwrap(), 0)))
    }, (Form::Record, 1), (Form::Variant, 1) => TypeMismatch;
    a_record_has_one_case: |cases| {
        let decl = declare_cases(Form::Record, true, &vec![&[(false, int())][..]; cases]);
        fun(instance(&decl, int(), Top), bind(2), node(Kind::Field(var(2), decl.ctor(0).unwrap(), 0)))
    }, 1, 2 => TypeMismatch;
    a_field_exists: |index| with_record(|decl| Kind::Field(var(2), decl.ctor(0).unwrap(), index)), 1, 2 => TypeMismatch;
    only_a_mutable_field_is_set: |index| with_record(|decl| Kind::SetField(var(2), decl.ctor(0).unwrap(), index, one())), 0, 1 => TypeMismatch;
    a_field_is_set_at_its_type: |value| with_record(|decl| Kind::SetField(var(2), decl.ctor(0).unwrap(), 0, value)), one(), truth() => TypeMismatch;
}

// Patterns.
conditions! {
    a_match_has_an_arm: |arms| node(Kind::Match(one(), arms)), vec![arm(any(), one())], vec![] => TypeMismatch;
    arms_agree: |last| node(Kind::Match(one(), vec![arm(any(), one()), arm(any(), last)])), one(), truth() => TypeMismatch;
    a_guard_is_a_bool: |guard| node(Kind::Match(one(), vec![Arm { guard: Some(guard), ..arm(any(), one()) }])), truth(), one() => TypeMismatch;
    no_pattern_variable_escapes: |at| fun(tuple([int(), int()]), pair(bind(1), bind(2)), quote(at, one())), Top, scope(1) => ScopeEscape;
    an_alias_does_not_escape: |at| fun(int(), pattern(PatternKind::As(any(), binder(1))), quote(at, one())), Top, scope(1) => ScopeEscape;
    a_literal_has_the_subject_type: |ty| matching(ty, pattern(PatternKind::Literal(Literal::Int(0)))), int(), boolean() => TypeMismatch;
    a_range_matches_chars: |ty| matching(ty, pattern(PatternKind::CharRange(0, 9))), Type::of_literal(&Literal::Char(0)), int() => TypeMismatch;
    a_tuple_pattern_matches_a_tuple: |ty| matching(ty, pair(any(), any())), tuple([int(), int()]), int() => TypeMismatch;
    a_tuple_pattern_has_every_part: |ty| matching(ty, pair(any(), any())), tuple([int(), int()]), tuple([int(), int(), int()]) => TypeMismatch;
    a_constructor_pattern_matches_its_type: |ty| matching(ty, pattern(PatternKind::Construct(Decl::list().ctor(0).unwrap(), vec![]))),
        Type::list(int()), int() => TypeMismatch;
    alternatives_bind_the_same_variables: |second| matching(int(), pattern(PatternKind::Or(bind(2), second))), bind(2), any() => TypeMismatch;
    alternatives_bind_at_the_same_types: |at| {
        matching(tuple([code(Top), code(at)]), pattern(PatternKind::Or(pair(bind(2), any()), pair(any(), bind(2)))))
    }, Top, scope(1) => TypeMismatch;
    a_pattern_variable_has_a_well_formed_type: |at| nested_code(at, bind(2)), scope(1), Top => ScopeInvisible;
    an_alias_has_a_well_formed_type: |at| nested_code(at, pattern(PatternKind::As(any(), binder(2)))), scope(1), Top => ScopeInvisible;
}

// Coercions.
conditions! {
    code_moves_only_inward: |(from, at)| coerce(code(from), to(at)), (Top, scope(1)), (scope(1), Top) => ScopeUnreachable;
    code_moves_only_to_a_visible_scope: |at| hidden(coerce_here(code(Top), to(at))), Top, scope(1) => ScopeInvisible;
    inner_code_stays_visible_from_outer: |at| coerce(Type::code(code(Top), Top), Coercion::Code(Deep::new(to(scope(1))), at)),
        scope(1), Top => ScopeInvisible;
    a_cell_is_not_coerced: |ty| coerce(ty, to(scope(1))), code(Top), cell(code(Top)) => TypeMismatch;
    a_parameter_is_coerced_backward: |argument| {
        coerce(Type::fun(code(scope(1)), int()), Coercion::Fun(code(Top), Deep::new(argument), Deep::new(Coercion::Refl)))
    }, to(scope(1)), Coercion::Refl => TypeMismatch;
    a_new_parameter_is_well_formed: |(outer, inner)| {
        let [outer, inner] = [outer, inner].map(|index| Classifier::Bound { depth: 0, index });
        let new = Type::new(TypeKind::Forall(vec![Bound { name: None, lower: Top }; 2].into(), Type::code(code(inner), outer)));
        let argument = Deep::new(Coercion::Instantiate(vec![Top, Top]));
        coerce(Type::fun(Type::code(code(Top), Top), int()), Coercion::Fun(new, argument, Deep::new(Coercion::Refl)))
    }, (0, 1), (1, 0) => ScopeInvisible;
    a_tuple_is_coerced_whole: |each| coerce(tuple([int(), int()]), Coercion::Tuple(Deep::new(vec![Coercion::Refl; each]))), 2, 1 => TypeMismatch;
    a_mutable_argument_is_invariant: |mutable| {
        coerce(instance(&declare(Form::Record, &[(mutable, type_var(0))]), code(Top), Top), declared(to(scope(1)), Top))
    }, false, true => TypeMismatch;
    an_argument_that_is_taken_in_is_invariant: |field| coerce(instance(&variant(field), code(Top), Top), declared(to(scope(1)), Top)),
        Type::fun(int(), type_var(0)), Type::fun(type_var(0), int()) => TypeMismatch;
    a_classifier_in_a_cell_is_invariant: |field| coerce(instance(&variant(field), int(), Top), declared(Coercion::Refl, scope(1))),
        code(Classifier::Own), cell(code(Classifier::Own)) => TypeMismatch;
    a_classifier_of_a_locus_is_invariant: |at| {
        coerce(instance(&variant(Type::new(TypeKind::Locus(LocusKind::Let, at))), int(), Top), declared(Coercion::Refl, scope(1)))
    }, Top, Classifier::Own => TypeMismatch;
    a_declared_classifier_moves_only_inward: |(from, at)| coerce(instance(&variant(int()), int(), from), declared(Coercion::Refl, at)),
        (Top, scope(1)), (scope(1), Top) => ScopeUnreachable;
    a_declared_classifier_moves_only_to_a_visible_scope:
        |at| hidden(coerce_here(instance(&variant(int()), int(), Top), declared(Coercion::Refl, at))), Top, scope(1) => ScopeInvisible;
    a_declared_classifier_is_not_dropped: |at| coerce(instance(&variant(int()), int(), Top), Coercion::Declared(Deep::new(vec![Coercion::Refl]), at)),
        Some(Top), None => TypeMismatch;
    abstracting_keeps_the_bound: |bound| {
        let params = vec![ScopeParam { scope: ScopeId(8), bound }];
        coerce(code(scope(1)), Coercion::Abstract(params, ScopeId(9), Deep::new(to(scope(8)))))
    }, scope(1), Top => ScopeUnreachable;
}
