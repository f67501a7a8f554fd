fn main() {
    let _ = r2ec::stage! {
        let cell = ref .< 0 >. in
        let _ = .< .< fun y -> .~.~(cell := .< let _ = .< y >. in 1 >.; .< .< y + 1 >. >.) >. >. in
        !cell
    };
}
