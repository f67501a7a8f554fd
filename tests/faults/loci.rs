//! Loci and quotations that a fault passes through, or that a nested call uses.

use crate::rig::{FAULTS, gives};

#[test]
fn what_was_inserted_before_a_fault_stays_bound() {
    for (fault, _) in FAULTS {
        let body = format!(
            "with_locus (fun top ->
               let kept = ref .< 0 >. in
               ignore (catch (fun () -> kept := genlet top .< 1 + 2 >.; ignore (genlet top .< 3 + .~({fault}; !kept) >.)));
               genlet top .< .~(!kept) * 2 >.)"
        );
        gives(&body, ".< let t_1 = 1 + 2 in let t_2 = t_1 * 2 in t_2 >.");
    }
}

#[test]
fn a_locus_whose_callback_failed_inserts_nothing_in_an_outer_one() {
    let body = "with_locus (fun outer ->
        let kept = ref .< 0 >. in
        ignore (catch (fun () -> ignore (with_locus (fun inner -> with_locus_rec (fun group ->
          let lost = genlet inner .< 1 >. in
          kept := genlet outer .< 2 >.;
          genrec group (fun self -> ignore .< .~self .~lost >.; failwith \"no\"))))));
        !kept)";
    gives(body, ".< let t_1 = 2 in t_1 >.");
}

#[test]
fn a_locus_that_has_closed_or_failed_takes_insertions_to_no_effect() {
    let body = "let later = ref [] in
        let generate last = with_locus (fun top -> with_locus_rec (fun group ->
          let first = genlet top .< 1 >. in
          later := (fun () -> ignore (genlet top .< .~first + 1 >.))
                :: (fun () -> ignore (genrec group (fun _ -> .< fun () -> .~first >.)))
                :: (fun () -> ignore (genrec group (fun self -> ignore .< .~self () + 1 >.; failwith \"no\"))) :: !later;
          last (); genrec group (fun _ -> .< fun () -> .~first >.))) in
        let code = generate (fun () -> ()) in
        ignore (catch (fun () -> ignore (generate (fun () -> failwith \"no\"))));
        (List.map catch !later, code)";
    let endings = "\"ok\"; \"ok\"; \"failure\"";
    gives(
        body,
        &format!(
            "([{endings}; {endings}], .< let t_1 = 1 in let rec f_2 = fun () -> t_1 in f_2 >.)"
        ),
    );
}

#[test]
fn a_nested_call_can_run_the_generator_that_is_waiting_for_it() {
    let body = "let inner = ref .< 0 >. in
        let rec generate n = with_locus (fun top ->
          let own = genlet top (lift n) in
          if n > 0 then ignore (catch (fun () -> inner := generate (n - 1); ignore (genlet top .< .~own * 2 >.); refuse ()));
          .< .~own + .~(!inner) >.) in
        generate 1";
    gives(
        body,
        ".< let t_1 = 1 in let t_2 = t_1 * 2 in t_1 + (let t_3 = 0 in t_3 + 0) >.",
    );
}

#[test]
fn binders_of_an_abandoned_quotation_capture_nothing() {
    for (fault, _) in FAULTS {
        let body = format!(
            "let under k = .< fun x -> .~(k .< x >.) >. in
             run (under (fun a ->
               let kept = ref .< 0 >. in
               ignore (catch (fun () -> ignore (under (fun b -> kept := a; {fault}; .< .~a + .~b >.))));
               under (fun c -> .< .~(!kept) - .~c >.))) 10 3"
        );
        gives(&body, "7");
    }
}

#[test]
fn a_variable_of_an_abandoned_call_persists_in_what_it_left() {
    let body = "let left = ref (fun () -> 0) in
        let leave n = let code = .< n + 1 >. in left := (fun () -> run code); run .< failwith \"no\" >. in
        let n = 100 in
        ignore (catch (fun () -> leave 5));
        let first = !left in
        ignore (catch (fun () -> leave 7));
        (first (), !left (), run .< n >.)";
    gives(body, "(6, 8, 100)");
}
