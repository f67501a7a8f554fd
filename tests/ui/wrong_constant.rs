fn main() {
    let (limit, file) = (2.5_f64, std::io::stdin());
    let _ = r2ec::stage! { fun n -> n + #limit };
    let _ = r2ec::stage! { #file };
    let _ = r2ec::stage! { 1 + #2 };
}
