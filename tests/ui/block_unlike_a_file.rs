macro_rules! greeting {
    ($name:ident) => {
        r2ec::stage! { {|hello $name|} }
    };
}

macro_rules! sum {
    ($name:ident) => {
        r2ec::stage! { (* $name // b *) 1 + (*
        *) 2 }
    };
}

fn main() {
    let _ = greeting!(world);
    let _ = sum!(a);
    let _ = r2ec::stage! { (* a // b *) #x + (*
    *) 2 };
    let _ = r2ec::stage! { let r s = s ^ "!" in r"a" };
}
