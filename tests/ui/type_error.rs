fn main() {
    let _ = r2ec::stage! {
        let area r = 3.14 * r *. r
        let double = .< fun x -> x + lenght >.
    };
}
