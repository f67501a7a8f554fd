fn main() {
    let _ = r2ec::stage! {
        let later = ref (fun () -> .< 0 >.) in
        let _ = .< fun x -> .~(later := (fun () -> .< x >.); .< x + 1 >.) >. in
        !later ()
    };
}
