//! The frames of a recursion keep only what they will use again. Each level here makes a list that
//! is dead before the next level starts, and all the lists together would be far past the limit.

use std::cell::RefCell;
use std::sync::Arc;

use r2ec_core::internal::machine::{Arg, Config, Datum, Host, Limits};

use crate::{Backend, MIB};

on_both! { frames_keep_no_dead_lists, large_functions_keep_no_dead_lists, calls_through_the_host_keep_no_dead_lists }

const LIMITS: Limits = Limits {
    memory: MIB,
    fuel: None,
    stack: 64 * MIB,
    code_size: 1 << 20,
};

/// `hide` keeps the optimiser from seeing which function is called.
const PRELUDE: &str =
    "let hide f = !(List.hd (List.rev [ref f; ref f])) ;; let list () = List.init 1000 succ ;;";

fn frames_keep_no_dead_lists<M: Backend>() {
    let machine = M::limited(LIMITS);
    for level in [
        "let k = List.length (List.init 1000 succ) in max k (go (i - 1))",
        "let k = hide List.length (hide list ()) in max k (go (i - 1))",
        "let k = Array.length (Array.make 2000 i) / 2 in let below = go (i - 1) in if below > k then below else k",
        "let k = String.length (String.make 16000 'a') / 16 in max (go (i - 1)) k",
        "ignore (List.map succ (list ())); max 1000 (go (i - 1))",
        "let k = List.length (list ()) in List.fold_left max k (List.map go [i - 1])",
        "let k = ref 0 in for j = 1 to 2 do k := max (List.length (list ())) (if j = 2 then go (i - 1) else 0) done; !k",
        // More arguments than the function takes.
        "hide (fun k -> let below = go (i - 1) in fun x -> max (max k x) below) (List.length (list ())) 0",
        "let k = List.length (list ()) in max k (run .< go .%(i - 1) >.)",
    ] {
        let program = format!("{PRELUDE} let rec go i = if i = 0 then 0 else ({level}) ;; go 120");
        machine.gives(&program, "1000");
    }
}

/// With so many values live at once, native code is split into pieces.
fn large_functions_keep_no_dead_lists<M: Backend>() {
    let each =
        |separator, item: fn(usize) -> String| Vec::from_iter((0..500).map(item)).join(separator);
    let made = each(" ", |i| {
        format!(
            "let l{i} = {} in",
            if i % 25 == 0 { "!make 100" } else { "!make 0" }
        )
    });
    let used = each(" + ", |i| format!("!size l{i}"));
    let program = format!(
        "let make = ref (fun n -> List.init n succ) and size = ref (fun (l : int list) -> List.length l) ;;
         let rec go i = if i = 0 then 0 else
           let k = ({made} {used}) in if i mod 2 = 0 then max k (go (i - 1)) else max (go (i - 1)) (k - 1) ;; go 100"
    );
    M::limited(Limits {
        memory: 2 * MIB,
        ..LIMITS
    })
    .gives(&program, "2000");
}

fn calls_through_the_host_keep_no_dead_lists<M: Backend + 'static>() {
    type Callback = std::rc::Rc<dyn Fn(Datum<'_>) -> Datum<'static>>;
    thread_local!(static BACK: RefCell<Option<Callback>> = const { RefCell::new(None) });

    let mut config = Config {
        limits: LIMITS,
        ..Config::default()
    };
    let back = Host {
        arity: 1,
        call: Arc::new(|_, mut args| Ok(BACK.with_borrow(Clone::clone).unwrap()(args.remove(0)))),
    };
    config.hosts.insert("back".into(), back);
    let machine = M::with(config);
    let go = machine.value(&format!(
        "external back : int -> int ;; {PRELUDE}
         fun i -> if i = 0 then 0 else let k = hide List.length (list ()) in max k (back (i - 1))"
    ));
    let call: Callback = std::rc::Rc::new(move |level| {
        machine
            .read(&machine.apply(&go, &mut [Arg::Datum(level)]).unwrap())
            .unwrap()
    });
    BACK.set(Some(call.clone()));
    assert_eq!(call(Datum::Int(120)), Datum::Int(1000));
    BACK.set(None);
}
