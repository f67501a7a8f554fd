use r2ec::build::*;

fn main() {
    let _ = let_(int(1), |x| x + 2.5);
}
