fn main() {
    let _ = r2ec::stage! {
        let cell = ref .< 0 >. in
        let _ = .< fun x -> .~(cell := .< x >.; .< x + 1 >.) >. in
        !cell
    };
}
