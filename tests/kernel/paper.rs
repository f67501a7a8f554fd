//! The rules of sections 3 and 4, through the public `kernel::check`.

use r2ec_core::ErrorCode::{self, *};
use r2ec_core::{kernel, parse};

fn judge(term: &str) -> Result<String, ErrorCode> {
    kernel::check(&parse(term).unwrap())
        .map(|checked| checked.ty().to_string())
        .map_err(|error| error.code())
}

macro_rules! conditions {
    ($($name:ident: $good:literal is $ty:literal, $bad:literal is $code:ident;)*) => {$(
        #[test]
        fn $name() {
            assert_eq!(judge($good).as_deref(), Ok($ty));
            assert_eq!(judge($bad), Err($code));
        }
    )*};
}

conditions! {
    t_var_is_bound:
        "fun (a : int) -> a" is "int -> int",
        "fun (a : int) -> b" is UnboundName;
    t_var_finds_the_nearest_binder:
        "fun (a : bool) (a : int) -> a + 1" is "bool -> int -> int",
        "fun (a : int) (a : bool) -> a + 1" is TypeMismatch;
    t_var_is_reachable_from_the_quotation:
        "fun (a@g : int) -> run .<@g a >." is "int -> int",
        "fun (a@g : int) -> run .<@! a >." is ScopeUnreachable;
    t_var_is_reachable_not_just_visible:
        ".<@! fun (a@g : int) -> .~(.<@g a >.) >." is "<int -> int@!>",
        ".<@! fun (a@g : int) -> .~(a; .<@g a >.) >." is ScopeUnreachable;
    t_func_parameter_does_not_escape:
        "fun (a@g : int) -> .<@! 0 >." is "int -> <int@!>",
        "fun (a@g : int) -> .<@g 0 >." is ScopeEscape;
    t_func_parameter_does_not_escape_deep_in_the_type:
        "fun (a@g : int) -> ref (fun (c : <int@!>) -> 0)" is "int -> (<int@!> -> int) ref",
        "fun (a@g : int) -> ref (fun (c : <int@g>) -> 0)" is ScopeEscape;
    t_func_parameter_does_not_escape_as_a_bound:
        "fun (a@g : int) -> [h :> !] fun (u : unit) -> 0" is "int -> [h :> !] unit -> int",
        "fun (a@g : int) -> [h :> g] fun (u : unit) -> 0" is ScopeEscape;
    t_app_applies_a_function:
        "(fun (a : int) -> a) 1" is "int",
        "1 1" is TypeMismatch;
    t_app_argument_has_the_exact_type:
        "let a@g = 0 in (fun (c : <int@g>) -> 0) .<@g 1 >." is "int",
        "let a@g = 0 in (fun (c : <int@g>) -> 0) .<@! 1 >." is TypeMismatch;
    t_let_variable_does_not_escape:
        "let a@g = 1 in run .<@g a >." is "int",
        "let a@g = 1 in .<@g a >." is ScopeEscape;
    t_let_annotation_is_the_type:
        "let a : int = 1 in 0" is "int",
        "let a : bool = 1 in 0" is TypeMismatch;
    t_rec_body_has_the_declared_type:
        "let rec f (n : int) : int = f n in f" is "int -> int",
        "let rec f (n : int) : int = f in f" is TypeMismatch;
    t_rec_type_is_well_formed_outside:
        "let rec f@g (n : int) : <int@!> = f n in 0" is "int",
        "let rec f@g (n : int) : <int@g> = f n in 0" is UnboundName;
    t_rec_name_does_not_escape:
        "let rec f@g (n : int) : int = n in run .<@g f >." is "int -> int",
        "let rec f@g (n : int) : int = n in .<@g f >." is ScopeEscape;
    t_rec_binds_a_function:
        "let rec f : int -> int = fun (n : int) -> f n in 0" is "int",
        "let rec f : int -> int = f in 0" is TypeMismatch;
    t_rec_is_polymorphic_in_its_own_body:
        "let rec f [h :> !] (c : <int@h>) : <int@h> = .<@h let a@g = .~c in .~(f [g] .<@g a >.) >. in 0" is "int",
        "let rec f [h :> !] (c : <int@h>) : <int@h> = .<@h let a@g = .~c in .~(f [h] .<@g a >.) >. in 0" is TypeMismatch;
    t_if_tests_a_bool:
        "if true then 1 else 2" is "int",
        "if 0 then 1 else 2" is TypeMismatch;
    t_if_branches_agree:
        "if 1 < 2 then true else false" is "bool",
        "if 1 < 2 then true else 0" is TypeMismatch;
    t_if_without_else_is_unit:
        "if true then ()" is "unit",
        "if true then 1" is TypeMismatch;
    sequence_checks_what_it_discards:
        "1 + 1; true" is "bool",
        "1 + true; true" is TypeMismatch;
    connectives_take_bools:
        "true && false || true" is "bool",
        "true && 1" is TypeMismatch;
    t_deref_reads_a_reference:
        "deref (ref 1)" is "int",
        "deref 1" is TypeMismatch;
    t_assign_stores_the_exact_type:
        "let r = ref .<@! 0 >. in .<@! fun (a@g : int) -> .~(r := .<@! 1 >.; .<@g a >.) >." is "<int -> int@!>",
        "let r = ref .<@! 0 >. in .<@! fun (a@g : int) -> .~(r := .<@g a >.; .<@g a >.) >." is TypeMismatch;
    annotation_is_the_type:
        "(1 : int)" is "int",
        "(1 : bool)" is TypeMismatch;
    wf_ctx_quote_classifier_is_visible:
        ".<@! fun (a@g : int) -> .~(.<@g let c = .<@g a >. in 0 >.) >." is "<int -> int@!>",
        ".<@! fun (a@g : int) -> .~(.<@! let c = .<@g a >. in 0 >.) >." is ScopeInvisible;
    wf_ctx_splice_has_a_quotation:
        ".<@! .~(.<@! 1 >.) >." is "<int@!>",
        ".~(.<@! 1 >.)" is SpliceLevel;
    wf_ctx_splice_has_a_quotation_for_each_level:
        ".<@! .<@! .~2(.<@! 1 >.) >. >." is "<<int@!>@!>",
        ".<@! .<@! .~3(.<@! 1 >.) >. >." is SpliceLevel;
    splice_reaches_the_stage_that_it_returns_to:
        "fun (c : <int@!>) -> .<@! .<@! .~2(c) >. >." is "<int@!> -> <<int@!>@!>",
        "fun (c : <int@!>) -> .<@! .<@! .~(c) >. >." is ScopeUnreachable;
    visibility_passes_through_two_splices:
        ".<@! .<@! fun (a@g : int) -> .~@s .~(.<@s .<@g a >. >.) >. >." is "<<int -> int@!>@!>",
        ".<@! .<@! fun (a@g : int) -> .~@s .~(.<@! .<@g a >. >.) >. >." is ScopeInvisible;
    visibility_passes_through_later_binders:
        ".<@! fun (a@g : int) -> .~(let b = 1 in let c = 2 in run .<@! 3 >.; .<@g a >.) >." is "<int -> int@!>",
        ".<@! fun (a@g : int) -> .~(let b = 1 in let c = 2 in run .<@! .<@g a >. >.) >." is ScopeInvisible;
    t_splice_takes_code:
        "run .<@! 1 >." is "int",
        "run 1" is TypeMismatch;
    t_splice_code_is_reachable:
        ".<@! fun (a@g : int) -> .~(run .<@! 1 >.; .<@g a >.) >." is "<int -> int@!>",
        ".<@! fun (a@g : int) -> .~(run .<@g 1 >.; .<@g a >.) >." is ScopeUnreachable;
    t_splice_code_of_an_earlier_stage_is_not_reachable:
        "let a@g = 1 in run .<@g .~(.<@g a >.) >." is "int",
        "let a@g = 1 in run .<@! .~(.<@g a >.) >." is ScopeUnreachable;
    t_splice_own_scope_does_not_escape:
        "run@s .<@! 1 >." is "int",
        "run@s .<@s 1 >." is ScopeEscape;
    wf_t_code_classifier_is_visible:
        "let a@g = 1 in (fun (c : <<int@g>@g>) -> 0); 0" is "int",
        "let a@g = 1 in (fun (c : <<int@g>@!>) -> 0); 0" is ScopeInvisible;
    wf_looks_inside_functions_and_references:
        "let a@g = 1 in run .<@g fun (_ : (int -> <int@g>) ref) -> 0 >.; 0" is "int",
        "let a@g = 1 in run .<@! fun (_ : (int -> <int@g>) ref) -> 0 >.; 0" is ScopeInvisible;
    wf_t_polycls_body_is_well_formed:
        "(fun (f : [h :> !, k :> !] <<int@k>@h>) -> 0); 0" is "int",
        "(fun (f : [h :> !, k :> !] <<int@h>@k>) -> 0); 0" is ScopeInvisible;
    wf_t_polycls_bound_is_visible:
        "let a@g = 1 in run .<@g fun (f : [h :> g] int) -> 0 >.; 0" is "int",
        "let a@g = 1 in run .<@! fun (f : [h :> g] int) -> 0 >.; 0" is ScopeInvisible;
    wf_ctx_polycls_first_bound_is_visible:
        "let a@g = 1 in run .<@g ([h :> g] fun () -> 0); 0 >." is "int",
        "let a@g = 1 in run .<@! ([h :> g] fun () -> 0); 0 >." is ScopeInvisible;
    wf_ctx_polycls_each_bound_is_visible_from_the_last:
        "let a@g = 1 in ([h :> g, k :> !] fun () -> 0); 0" is "int",
        "let a@g = 1 in ([h :> !, k :> g] fun () -> 0); 0" is ScopeInvisible;
    polycls_parameter_reaches_its_bound:
        "let a@g = 1 in ([h :> g] .<@h a >.); 0" is "int",
        "let a@g = 1 in ([h :> !] .<@h a >.); 0" is ScopeUnreachable;
    polycls_parameter_is_visible_and_not_reachable:
        "([h :> !] fun (c : <int@h>) -> .<@h .~c >.); 0" is "int",
        "([h :> !] fun (c : <int@h>) -> run c); 0" is ScopeUnreachable;
    polycls_parameters_see_each_other_only_when_declared_together:
        "([h :> !, k :> !] .<@h .<@k 1 >. >.); 0" is "int",
        "([h :> !] [k :> !] .<@h .<@k 1 >. >.); 0" is ScopeInvisible;
    t_polycls_body_is_a_function:
        "([h :> !] fun () -> ref .<@h 0 >.); 0" is "int",
        "([h :> !] ref .<@h 0 >.); 0" is NotIntroductionForm;
    t_polycls_body_is_a_quotation_that_may_splice:
        "[h :> !] .<@h .~(deref (ref .<@h 0 >.)) >." is "[h :> !] <int@h>",
        "[h :> !] deref (ref .<@h 0 >.)" is NotIntroductionForm;
    t_polycls_body_is_a_recursive_function:
        "([h :> !] (let rec f (c : <int@h>) : int = f c in f)); 0" is "int",
        "([h :> !] (let rec f (c : <int@h>) : int = f c in ref .<@h 0 >.)); 0" is NotIntroductionForm;
    t_polycls_own_scope_does_not_escape:
        "([h :> !]@s .<@h 0 >.); 0" is "int",
        "([h :> !]@s .<@s 0 >.); 0" is ScopeEscape;
    t_appcls_takes_a_polymorphic_type:
        "([h :> !] .<@h 0 >.) [!]" is "<int@!>",
        ".<@! 0 >. [!]" is TypeMismatch;
    t_appcls_takes_a_classifier_for_each_parameter:
        "([h :> !, k :> !] .<@h 0 >.) [!, !]" is "<int@!>",
        "([h :> !, k :> !] .<@h 0 >.) [!]" is TypeMismatch;
    t_appcls_argument_reaches_the_bound:
        "let a@g = 1 in ([h :> g] fun () -> 0) [g]" is "unit -> int",
        "let a@g = 1 in ([h :> g] fun () -> 0) [!]" is ScopeUnreachable;
    t_appcls_first_argument_is_visible:
        "let a@g = 1 in run .<@g ([h :> !] fun () -> 0) [g] >." is "unit -> int",
        "let a@g = 1 in run .<@! ([h :> !] fun () -> 0) [g] >." is ScopeInvisible;
    t_appcls_each_argument_is_visible_from_the_last:
        "let a@g = 1 in ([h :> !, k :> !] fun () -> 0) [g, !]" is "unit -> int",
        "let a@g = 1 in ([h :> !, k :> !] fun () -> 0) [!, g]" is ScopeInvisible;
    nothing_is_inferred:
        ".<@! 1 >." is "<int@!>",
        ".< 1 >." is Unsupported;
    only_the_calculus_is_read:
        "7 / 2 mod 2" is "int",
        "(7, 2)" is Unsupported;
}

/// Ancestors are found by jumps, which must land right at every distance.
#[test]
fn reachability_holds_along_a_chain_and_only_one_way() {
    let lets: String = (0..40)
        .map(|index| format!("let v{index}@g{index} = 0 in "))
        .collect();
    for (variable, scope) in
        (0..40).flat_map(|variable| (0..40).map(move |scope| (variable, scope)))
    {
        let expected = if variable <= scope {
            Ok("int".into())
        } else {
            Err(ScopeUnreachable)
        };
        assert_eq!(
            judge(&format!("{lets} run .<@g{scope} v{variable} >.")),
            expected
        );
    }
}
