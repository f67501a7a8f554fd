use r2ec::build::*;

fn main() {
    let _ = lift::<fn(i64) -> i64>(fun(|x| x.clone()));
}
