use std::sync::Mutex;

static KEPT: Mutex<&str> = Mutex::new("");

fn main() {
    let _ = r2ec::Engine::builder().host("keep", |text: &'static str| *KEPT.lock().unwrap() = text);
}
