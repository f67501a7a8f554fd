//! Functions in the tasks of Tokio, which moves them between its threads.

use std::time::Duration;

use r2ec::ErrorCode::{DeadlineExceeded, Interrupted, OutOfFuel};
use r2ec::{CallLimits, Error, InterruptHandle, stage};
use tokio::runtime::{Builder, Runtime};
use tokio::sync::mpsc;
use tokio::task::yield_now;

use crate::fails;

fn runtime(threads: usize) -> Runtime {
    let mut builder = Builder::new_multi_thread();
    builder.worker_threads(threads).build().unwrap()
}

on_both! {
    fn many_tasks_call_one_shared_function(builder) {
        let generator = stage! { fun k -> .< fun name n -> String.length name * .%k + n >. };
        let score = builder.build()?.eval(&generator)?.call(100)?.compile()?.share()?;
        let runtime = runtime(4);
        let tasks = (0..64).map(|id| {
            let score = score.clone();
            runtime.spawn(async move {
                let mut sum = 0;
                for name in ["a", "bc", "def"] {
                    sum += score.call(name, id)?;
                    yield_now().await;
                }
                Ok::<_, Error>(sum)
            })
        });
        let tasks: Vec<_> = tasks.collect();
        for (id, task) in (0..).zip(tasks) {
            assert_eq!(runtime.block_on(task).unwrap()?, 600 + 3 * id);
        }
    }

    fn a_task_keeps_a_stateful_function_across_awaits(builder) {
        let code = builder.build()?.eval(&stage! {
            .< let seen = ref [] in fun n -> seen := n :: !seen; List.fold_left (+) 0 !seen >.
        })?;
        let (first, second) = (runtime(2), runtime(2));
        let tasks = (0..8).map(|id| {
            let (total, other) = (code.compile()?.into_send()?, second.handle().clone());
            Ok(first.spawn(async move {
                for _ in 0..20 {
                    total.call(id)?;
                    yield_now().await;
                }
                // The scheduler need not have moved this task, but another runtime's threads are
                // certain to be others.
                let away = other.spawn(async move { total.call(1000).map(|_| total) });
                away.await.unwrap()?.call(1)
            }))
        });
        for (id, task) in (0..).zip(tasks.collect::<Result<Vec<_>, Error>>()?) {
            assert_eq!(first.block_on(task).unwrap()?, 20 * id + 1001);
        }
    }

    fn three_calls_are_stopped_while_the_others_finish(builder) {
        let (started, mut starts) = mpsc::unbounded_channel();
        let engine = builder.metered(true).host("started", move |n: i64| started.send(n).is_ok()).build()?;
        let count = engine.eval(&stage! {
            external started : int -> bool ;;
            fun n -> ignore (started n); let i = ref 0 in while !i <> n do incr i done; !i
        })?.share()?;
        let (runtime, handle) = (runtime(4), InterruptHandle::new());
        let spawn = |limits: CallLimits, n: i64| {
            let count = count.clone();
            runtime.spawn(async move { count.with(limits).call(n) })
        };
        let interrupted = spawn(CallLimits::new().interrupt(&handle), -1);
        assert_eq!(starts.blocking_recv(), Some(-1));
        let out_of_fuel = spawn(CallLimits::new().fuel(50_000), -2);
        let late = spawn(CallLimits::new().timeout(Duration::from_millis(20)), -3);
        let others: Vec<_> = (0..16).map(|n| spawn(CallLimits::new(), 1000 * n)).collect();
        runtime.block_on(async {
            for (n, task) in (0..).zip(others) {
                assert_eq!(task.await.unwrap().unwrap(), 1000 * n);
            }
            fails(out_of_fuel.await.unwrap(), OutOfFuel, &[]);
            fails(late.await.unwrap(), DeadlineExceeded, &[]);
            assert!(!interrupted.is_finished());
            handle.interrupt();
            fails(interrupted.await.unwrap(), Interrupted, &[]);
        });
    }
}
