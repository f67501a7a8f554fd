// Machine code would read `length` where it is not aligned.
#[derive(r2ec::Borrowed)]
#[repr(C, packed)]
struct Header {
    kind: u8,
    length: u32,
}

fn main() {}
