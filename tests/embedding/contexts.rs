//! Host values that a program passes on without seeing them.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use r2ec::ErrorCode::{HostError, ReadOnly, TypeMismatch, Unsupported};
use r2ec::{Dynamic, EngineBuilder, Error, Function, Opaque, stage};

use crate::{checked, fails};

/// It is neither `Send` nor `Sync`.
#[derive(Default)]
struct Db {
    rows: HashMap<String, i64>,
    reads: Rc<Cell<usize>>,
}

struct Clock(i64);

fn with_db(builder: EngineBuilder) -> EngineBuilder {
    builder
        .host("lookup", |db: &Db, key: &str| {
            db.reads.set(db.reads.get() + 1);
            db.rows.get(key).copied()
        })
        .host("store", |db: &mut Db, key: &str, value: i64| {
            assert!(value >= 0, "it is negative");
            db.rows.insert(key.to_owned(), value);
        })
        .host("now", |clock: &Clock| clock.0)
}

const DB: &str = "type db
    external lookup : db -> string -> int option
    external store : db -> string -> int -> unit";

type Nested = Function<fn(Opaque<Db>, i64) -> ()>;

thread_local! {
    static NESTED: RefCell<Option<Nested>> = const { RefCell::new(None) };
}

fn nested() -> Nested {
    NESTED.with_borrow(Clone::clone).unwrap()
}

on_both! {
    fn generated_code_reads_and_writes_contexts(builder) {
        let engine = with_db(builder).build()?;
        let code = engine.eval(&stage! {
            type db
            type clock
            external lookup : db -> string -> int option
            external store : db -> string -> int -> unit
            external now : clock -> int
            ;; .< fun db clock key ->
              let old = lookup db key in
              store db key (now clock);
              old >.
        })?;
        let (touch, mut db) = (code.compile()?, Db::default());
        assert_eq!(touch.call(Opaque(&mut db), Opaque(&Clock(5)), "a")?, None);
        assert_eq!(touch.call(Opaque(&mut db), Opaque(&Clock(6)), "a")?, Some(5));
        assert_eq!((db.rows["a"], db.reads.get()), (6, 2));

        let touch = touch.share()?;
        std::thread::scope(|scope| {
            for time in 0..3 {
                let touch = &touch;
                scope.spawn(move || {
                    let mut db = Db::default();
                    assert_eq!(touch.call(Opaque(&mut db), Opaque(&Clock(time)), "b").unwrap(), None);
                    assert_eq!(db.rows["b"], time);
                });
            }
        });
    }

    fn a_shared_context_is_read_only(builder) {
        let program = checked(&format!("{DB} ;; fun db n -> if n > 0 then store db \"a\" n; lookup db \"a\""));
        let update = with_db(builder).build()?.run_as::<fn(Opaque<Db>, i64) -> Option<i64>>(&program)?;
        let db = Db::default();
        fails(update.call(Opaque(&db), 1), ReadOnly, &["`store`", "`&mut Db`", "Opaque(&mut"]);
        assert_eq!(update.call(Opaque(&db), 0)?, None);
    }

    fn a_token_is_useless_after_its_call(builder) {
        type Functions = (fn(Opaque<Db>, i64) -> Dynamic, fn(Opaque<Db>) -> Option<i64>, fn(Dynamic) -> Option<i64>);
        let program = checked(&format!(
            "{DB} let kept = ref None ;;
             ((fun db n -> kept := Some db; store db \"a\" n; db),
              (fun (_ : db) -> match !kept with Some db -> lookup db \"a\" | None -> None),
              fun db -> lookup db \"a\")"
        ));
        let (keep, use_kept, look) = with_db(builder).build()?.run_as::<Functions>(&program)?;
        let mut db = Db::default();
        let expired = ["`lookup`", "`Db` was lent to a call that has ended"];
        let token = keep.call(Opaque(&mut db), 1)?;
        fails(look.call(&token), HostError, &expired);
        // Lending the same value again does not revive it.
        fails(use_kept.call(Opaque(&db)), HostError, &expired);
        fails(keep.call(Opaque(&mut db), -1), HostError, &["it is negative"]);
        fails(use_kept.call(Opaque(&db)), HostError, &expired);
        assert_eq!(look.call(Opaque(&db))?, Some(1));
    }

    fn one_host_call_obeys_the_borrowing_rules(builder) {
        let engine = builder
            .host("same", |a: &Clock, b: &Clock| std::ptr::eq(a, b))
            .host("set", |a: &mut Clock, b: &Clock| a.0 = b.0)
            .host("get", |a: &Clock, b: &mut Clock| b.0 = a.0)
            .build()?;
        let run = engine.eval(&stage! {
            type clock
            external same : clock -> clock -> bool
            external set : clock -> clock -> unit
            external get : clock -> clock -> unit
            ;; fun a b n -> (match n with 0 -> set a b | 1 -> set a a | _ -> get a a); same a a
        })?;
        let (mut a, b) = (Clock(1), Clock(2));
        fails(run.call(Opaque(&mut a), Opaque(&b), 1), HostError, &["`set`", "already borrowed as `&mut`"]);
        fails(run.call(Opaque(&mut a), Opaque(&b), 2), HostError, &["`get`", "`&mut Clock`", "already borrowed"]);
        assert!(run.call(Opaque(&mut a), Opaque(&b), 0)?);
        assert_eq!(a.0, 2);
    }

    fn nested_calls_obey_the_borrowing_rules(builder) {
        let program = checked(&format!(
            "{DB}
             external reading : db -> int -> unit
             external writing : db -> int -> unit
             let outer = ref [] ;;
             ((fun own n -> match n with
                 | 0 -> store own \"own\" 1
                 | 1 -> ignore (lookup (List.hd !outer) \"a\")
                 | _ -> store (List.hd !outer) \"outer\" 1),
              fun db is_writing n ->
                outer := [db];
                if is_writing then writing db n else reading db n;
                store db \"after\" n)"
        ));
        let engine = with_db(builder)
            .host("reading", |db: &Db, n: i64| nested().call(Opaque(db), n))
            .host("writing", |db: &mut Db, n: i64| nested().call(Opaque(db), n))
            .build()?;
        let (inner, outer) = engine.run_as::<(fn(Opaque<Db>, i64) -> (), fn(Opaque<Db>, bool, i64) -> ())>(&program)?;
        NESTED.set(Some(inner));
        let mut db = Db::default();
        let mut run = |is_writing, n| -> Result<(), Error> { outer.call(Opaque(&mut db), is_writing, n) };
        run(true, 0)?;
        run(false, 1)?;
        fails(run(false, 0), HostError, &["`store`", "`&mut Db`"]);
        fails(run(false, 2), HostError, &["already borrowed"]);
        fails(run(true, 1), HostError, &["already borrowed as `&mut`"]);
        fails(run(true, 2), HostError, &["already borrowed"]);
        assert_eq!(db.rows, HashMap::from([("own".into(), 1), ("after".into(), 1)]));
        NESTED.take();
    }

    fn another_rust_type_is_refused_before_anything_runs(builder) {
        let engine = with_db(builder).output(|_| unreachable!("nothing runs")).build()?;
        let disagree = checked(&format!("{DB} external now : db -> int ;; print_int 1"));
        fails(engine.run(&disagree), TypeMismatch, &["`now`", "`Clock`", "`lookup`", "`Db`", "`db`"]);
        fails(engine.run(&checked("external now : int -> int ;; ()")), TypeMismatch, &["`int -> int`", "Clock"]);

        let look = engine.eval(&stage! {
            type db
            external lookup : db -> string -> int option
            ;; fun db -> print_int 1; lookup db "a"
        })?;
        let wrong = ["parameter 1", "`Clock`", "`lookup`", "`Db`"];
        fails(look.call(Opaque(&Clock(0))), TypeMismatch, &wrong);
        fails(look.share()?.call(Opaque(&Clock(0))), TypeMismatch, &wrong);

        let plain = engine.eval(&stage! { type db = Empty ;; fun Empty -> print_int 1 })?;
        fails(plain.call(Opaque(&Clock(0))), TypeMismatch, &["`db`", "Clock"]);
        let pair = engine.eval(&stage! { type db ;; fun ((_ : db), (_ : int)) -> print_int 1 })?;
        fails(pair.call((Opaque(&Clock(0)), 0)), Unsupported, &["by itself"]);
    }
}
