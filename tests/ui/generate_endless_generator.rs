r2ec::generate! {
    fn endless() -> i64 {
        let rec spin n = spin (n + 1) ;;
        lift (spin 0 + 0)
    }
}

fn main() {
    endless();
}
