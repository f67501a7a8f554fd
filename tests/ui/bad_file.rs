fn main() {
    let _ = r2ec::stage_file!("nowhere.r2ec");
    let _ = r2ec::stage_file!("ill_typed.r2ec");
}
