//! What the host itself can get hold of around a fault, through the public API.

use std::cell::RefCell;
use std::rc::Rc;

use r2ec::{Array, Backend, Code, Dynamic, Engine, Error, ErrorCode, Value, View};

use crate::rig::checked;

thread_local! {
    static ATTEMPT: RefCell<Option<Rc<dyn Fn() -> bool>>> = const { RefCell::new(None) };
}

/// Runs `test` with the parts of the tuple that `program` gives, on each back end.
fn on_both<const N: usize>(
    program: &str,
    test: impl Fn([Value; N]) -> Result<(), Error>,
) -> Result<(), Error> {
    for builder in [
        Engine::builder().backend(Backend::Reference),
        Engine::builder().verify(true).stress(true),
    ] {
        let engine = builder
            .host("attempt", || ATTEMPT.with_borrow(Clone::clone).unwrap()())
            .build()?;
        let View::Tuple(parts) = engine.run(&checked(program))?.view() else {
            panic!("not a tuple")
        };
        test(parts.try_into().unwrap())?;
        ATTEMPT.set(None);
    }
    Ok(())
}

/// Says what the program's `attempt` does.
fn on_attempt(work: impl Fn() -> bool + 'static) {
    ATTEMPT.set(Some(Rc::new(work)));
}

#[test]
fn code_with_an_unfinished_function_prints_emits_and_compiles() -> Result<(), Error> {
    on_both(include_str!("failed_genrec.r2ec"), |[job, generate]| {
        let job = job.get::<fn(()) -> ()>()?;
        on_attempt(move || job.call(()).is_ok());
        let code = generate.get::<fn(()) -> Code<i64>>()?.call(())?;
        let message = "the `genrec` of this function did not finish";
        assert!(checked(&code.to_string()).ty().to_string().ends_with("@!>"));
        for error in [
            code.compile().unwrap_err(),
            Engine::new().run(&checked(&code.emit()?)).unwrap_err(),
        ] {
            assert_eq!(
                (error.code(), error.diagnostics()[0].message()),
                (ErrorCode::Failure, message)
            );
        }
        assert!(code.emit_rust("generated")?.contains(message));
        Ok(())
    })
}

#[test]
fn handles_taken_during_generation_stay_valid_after_it_fails() -> Result<(), Error> {
    let program = "
        external attempt : unit -> bool
        let closed = ref .< 0 >.
        let insert = ref (fun () -> ())
        ;;
        ((fun () -> !closed), (fun () -> !insert),
         (fun divisor -> with_locus_rec (fun group -> genrec group (fun self -> .< fun n -> .~(
            closed := with_locus (fun top -> genlet top .< 6 * 7 >.);
            insert := (fun () -> ignore (genrec group (fun _ -> .< fun m -> .~self (m + 1) >.)));
            ignore (attempt ());
            .< n + .%(1 / divisor) >.) >.))))";
    on_both(program, |[closed, insert, generate]| {
        let (closed, insert) = (
            closed.get::<fn(()) -> Code<i64>>()?,
            insert.get::<fn(()) -> Dynamic>()?,
        );
        let taken = Rc::new(RefCell::new(Vec::new()));
        let store = Rc::clone(&taken);
        on_attempt(move || {
            let (code, insert) = (
                closed.call(()).unwrap(),
                insert.call(()).unwrap().get::<fn(()) -> ()>().unwrap(),
            );
            assert_eq!(code.compile().unwrap(), 42);
            store.borrow_mut().push((code, insert));
            // The first of these belongs to the group that failed.
            store
                .borrow()
                .iter()
                .all(|(_, insert)| insert.call(()).is_ok())
        });
        let generate = generate.get::<fn(i64) -> Code<fn(i64) -> i64>>()?;
        assert_eq!(
            generate.call(0).unwrap_err().code(),
            ErrorCode::DivisionByZero
        );
        let code = generate.call(1)?;
        let text = code.emit()?;
        assert_eq!(text.matches("and ").count(), 1, "{text}");
        for (closed, insert) in taken.take() {
            insert.call(())?;
            assert_eq!(closed.compile()?, 42);
            assert_eq!(insert.share().unwrap_err().code(), ErrorCode::NotShareable);
        }
        assert_eq!((code.emit()?, code.compile()?.call(1)?), (text, 2));
        Ok(())
    })
}

#[test]
fn a_slice_that_a_failed_nested_call_kept_is_a_copy() -> Result<(), Error> {
    let program = "
        external attempt : unit -> bool
        let job = ref (fun (_ : string) (_ : int array) -> ())
        ;;
        ((fun text numbers -> !job text numbers),
         (fun () -> with_locus (fun top ->
            let name = ref .< \"\" >. and kept = ref [||] in
            job := (fun text numbers ->
              name := genlet top (lift text); kept := numbers; numbers.(0) <- 7; failwith \"no\");
            ignore (attempt ());
            .< (.~(!name), .%(Array.to_list !kept)) >.)))";
    on_both(program, |[job, generate]| {
        let job = job.get::<fn(String, Array<i64>) -> ()>()?;
        on_attempt(move || {
            let (mut text, mut numbers) = (String::from("lent"), vec![1, 2]);
            assert_eq!(
                job.call(&text[..], &mut numbers[..]).unwrap_err().code(),
                ErrorCode::Failure
            );
            assert_eq!(numbers, [7, 2]);
            text.make_ascii_uppercase();
            numbers.fill(0);
            std::hint::black_box((text, numbers));
            false
        });
        let code = generate
            .get::<fn(()) -> Code<(String, Vec<i64>)>>()?
            .call(())?;
        assert_eq!(code.compile()?, ("lent".into(), vec![7, 2]));
        Ok(())
    })
}
