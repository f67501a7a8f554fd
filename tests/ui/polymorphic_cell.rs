fn main() {
    let _ = r2ec::stage! {
        let cell = ref [] in
        cell := [1];
        cell := ["one"]
    };
}
