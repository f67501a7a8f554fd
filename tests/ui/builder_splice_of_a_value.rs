use r2ec::build::*;

fn main() {
    let _ = quote(splice::<i64>(int(1)));
}
