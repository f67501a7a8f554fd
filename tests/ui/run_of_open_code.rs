fn main() {
    let _ = r2ec::stage! {
        .< fun x -> .~(let n = run .< x + 1 >. in lift n) >.
    };
}
