use r2ec::{Engine, Error, stage};

fn on_another_thread(_: impl FnOnce() -> Result<(), Error> + Send) {}

fn main() -> Result<(), Error> {
    let count = Engine::new().eval(&stage! { let n = ref 0 in fun () -> incr n })?;
    on_another_thread(move || count.call(()));
    Ok(())
}
