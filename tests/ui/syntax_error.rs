fn main() {
    let _ = r2ec::stage! {
        fun n -> .< 1 + .%n
    };
}
