fn main() {
    let _ = r2ec::stage! {
        fun n -> .< n + 1 >.
    };
}
