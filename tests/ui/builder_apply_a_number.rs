use r2ec::build::*;

fn main() {
    let _ = int(1).apply(2);
}
