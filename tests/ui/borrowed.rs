use r2ec::{Borrowed, Engine, Error, stage};

#[derive(Borrowed)]
struct Job {
    started: std::time::Instant,
}

#[derive(Borrowed)]
struct Renamed {
    #[r2ec(rename = "other")]
    name: String,
}

#[derive(Borrowed)]
struct Request<'a> {
    path: &'a str,
}

fn main() -> Result<(), Error> {
    let engine = Engine::new();
    let length = stage! { type request = { path : string } ;; fun r -> String.length r.path };
    engine.eval(&length.cast::<fn(&Request) -> i64>())?;

    // The program's array holds words, so it cannot write to a slice of `f32`.
    let clear = engine.eval(&stage! { fun samples -> samples.(0) <- 0.0s })?;
    clear.call(&mut [1.0_f32][..])?;
    Ok(())
}
