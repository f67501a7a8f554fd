#![deny(warnings)]

fn main() {
    let _ = r2ec::stage! { function Some n -> n + 1 };
}
