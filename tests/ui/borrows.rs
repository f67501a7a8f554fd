use r2ec::{Engine, Error, stage};

fn main() -> Result<(), Error> {
    let copy = Engine::new().eval(&stage! { fun from into -> into.(0) <- from.(1) + 0 })?;
    let mut numbers = vec![1, 2];
    copy.call(&numbers[..], &mut numbers[..])?;

    let _ = Engine::builder().host("count", || numbers.len());
    Ok(())
}
