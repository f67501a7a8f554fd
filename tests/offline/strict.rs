//! Emitted Rust in crates that forbid lints, have no prelude, or hide its names.

use std::fs;

use crate::emit;
use crate::rustc::{directory, rustc};

/// Between them they need each part of `rt`, and leave some of it unused. Beside each are
/// arguments.
const PROGRAMS: &[(&str, &str)] = &[
    (".< fun x -> x + 1 >.", "1"),
    (".< fun a b -> compare (a ^ \"\") b >.", r#""a", "b""#),
    (".< fun x -> if x > 0 then Some x else None >.", "1"),
    (".< fun words g -> List.map (fun w -> (w, g w + 0)) (\"\" :: words) >.", r#"&["a"], |_| 1"#),
    (".< fun n -> for i = 1 to n do print_int i done; for _ = n downto 1 do prerr_char 'a' done >.", "1"),
    (".< fun s -> (float_of_string_opt s, String.sub s 0 1, Bytes.to_string (Bytes.make 1 'a')) >.", r#""1""#),
    (".< fun x -> copysign (sin x ** 2.0) (x /. x) >.", "1.0"),
    (".< fun a -> [|a|].(0).(0) <- 1 >.", "&mut [0]"),
    (".< fun n -> ref (n + 1) >.", "1"),
    (".< fun n -> (n, fun a -> a + n) >.", "1"),
    (".< fun n -> let t = Hashtbl.create 1 in Hashtbl.add t (n + 1) n; Array.sub [|Hashtbl.length t|] 0 1 >.", "1"),
    (
        ".< fun n -> let rec even k _ = k = 0 || odd (k - 1) 0 and odd k _ = k <> 0 && even (k - 1) 1 in even n 2 >.",
        "1",
    ),
    (
        "type sort = Data | List of int * sort | Row of string array and point = { x : int; mutable y : sort } ;;
         .< fun n -> { x = n; y = Data } >.",
        "1",
    ),
    (".< fun b -> Bytes.get_int16_le b 0 >.", "&[0, 0]"),
    (".< fun b -> Bytes.set_float32_be (List.hd [b]) 0 (Float32.of_float (0.0 /. 0.0)); Bytes.sub b 0 1 >.", "&mut [0; 4]"),
    (".< fun b -> (Bytes.get_uint64_be (List.hd [b]) 0, 1ul) < (0UL, 2ul) >.", "&[0; 8]"),
    (r#".< fun s -> String.starts_with "a" s || Float32.of_string_opt s = None >."#, r#""a""#),
    (".< fun i -> Iarray.get .%(Iarray.init 2 succ) i >.", "1"),
    (".< fun i -> Iarray.get .%(Iarray.init 2 string_of_int) i >.", "1"),
    (".< fun t -> Iarray.get t 0 + 1 >.", "&[1]"),
    (".< fun t -> t < Iarray.init 1 succ >.", "&[1]"),
    (r#".< fun n -> if n > 0 then Ok n else Error "none" >."#, "1"),
    ("type t = A of int | B of t ;; .< fun n -> A n < A 2 >.", "1"),
];

const CRATE: &str = "
    //! A strict crate.
    #![no_std]
    #![no_implicit_prelude]
    #![forbid(warnings, unused, dead_code, unused_imports, missing_docs, unsafe_code, nonstandard_style)]
    extern crate std;
    macro_rules! hide { ($($name:ident)*) => {$( macro_rules! $name { () => {} } $name!(); )*} }
    hide!(vec format print eprint panic thread_local);
";

const OWN_NAMES: &str = "
    struct Option; struct Vec; struct String; struct Fn; struct AsRef; struct Some; struct Clone; mod std {}
    const _: () = _ = (Option, Vec, String, Fn, AsRef, Some, Clone);
";

#[test]
fn emitted_rust_needs_nothing_of_the_crate_around_it() {
    let (mut text, mut calls) = (CRATE.to_owned(), String::new());
    for (index, (program, args)) in PROGRAMS.iter().enumerate() {
        text += &format!(
            "/// A program.\npub mod p{index} {{ {OWN_NAMES} {} }}\n",
            emit(program, "f").unwrap()
        );
        calls += &format!("let _ = p{index}::f({args});\n");
    }
    let directory = directory("strict");
    fs::write(
        directory.join("main.rs"),
        format!("{text}fn main() {{ {calls} }}"),
    )
    .unwrap();
    for edition in ["2015", "2018", "2021", "2024"] {
        rustc(&directory, &["--edition", edition, "--emit=metadata"]);
    }
}
