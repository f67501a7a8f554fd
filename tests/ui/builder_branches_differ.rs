use r2ec::build::*;

fn main() {
    let _ = let_(boolean(true), |c| if_::<i64>(c, int(1), c));
}
