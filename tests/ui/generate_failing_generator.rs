r2ec::generate! {
    fn fails() -> i64 { .< 1 + .~(failwith "no such column") >. }

    fn not_code() -> i64 { 6 * 7 }

    fn not_closed() -> i64 { let n = 1 ;; .< n >. }

    fn two_stages() -> i64 { .< run .< 1 >. >. }

    fn rust_value() -> i64 { .< #limit >. }

    fn calls_rust() -> i64 { external read : unit -> int ;; lift (read ()) }
}

fn main() {
    let _ = [fails, not_code, not_closed, two_stages, rust_value, calls_rust];
}
