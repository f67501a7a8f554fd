use r2ec::{Data, Engine, Error, stage};

#[derive(Data)]
enum Colour {
    Red,
}

fn main() -> Result<(), Error> {
    let engine = Engine::new();
    let add = engine.eval(&stage! { fun a b -> a + b })?;
    add.call(1, "two")?;
    let _: f64 = add.call(1, 2)?;

    let area = engine.eval(&stage! { type shape = Square of int ;; fun (Square side) -> side * side })?;
    area.call(Colour::Red)?;

    // The program would get a list, so no write could come back.
    let first = engine.eval(&stage! { fun numbers -> List.hd numbers + 1 })?;
    first.call(&mut [1_i64, 2][..])?;
    Ok(())
}
