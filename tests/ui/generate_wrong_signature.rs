r2ec::generate! {
    fn parameter(x: f64) -> i64 { .< fun x -> x + 1 >. }
    fn result(x: i64) -> usize { .< fun x -> x + 1 >. }
    fn count(x: i64) -> i64 { .< fun x y -> x + y >. }
    fn written(cells: &[i64]) { .< fun a -> a.(0) <- 1 >. }
    fn two_types(a: i64, b: f64) -> bool { .< fun a b -> a < b >. }
}

fn main() {
    parameter(1.0);
    result(1);
    count(1);
    written(&[]);
    two_types(1, 2.0);
}
