// Safe code can give a type no layout but its own.
use r2ec::__private::{Input, Layout};

struct Forged(usize);

fn borrow() -> Layout<Forged> {
    <&'static str>::layout()
}

fn invent() -> Layout<Forged> {
    Layout::fields(Vec::new())
}

fn main() {}
