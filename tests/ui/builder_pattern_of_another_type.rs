use r2ec::build::*;

fn main() {
    let _ = matching(int(1), |cases| cases.case(pattern::boolean(true), |()| unit()));
}
