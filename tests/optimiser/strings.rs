//! Short string work: that it needs no helper, and is right at every length.

use crate::{OVERHEAD, agree, lists};

const ALPHABET: &str = "abcdefghijklmnopqrstuvwxyz0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";

#[test]
fn a_literal_is_compared_in_line_however_it_arrives() {
    for test in [
        "s = .%name",
        "s <> name",
        "compare s .%name = 0",
        "String.compare name s <> 0",
        "same s .%name",
        "String.starts_with .%name s",
        "String.ends_with name s",
    ] {
        lists(
            &format!("let name = \"x-tenant-id\" let same a b = a = b ;; .< fun s -> {test} >."),
            &["element.unaligned.i64"],
            OVERHEAD,
        );
    }
    lists(
        ".< fun headers -> List.assoc_opt \"x-tenant\" headers = Some \"t0\" >.",
        &["unaligned.i64", "unaligned.u16"],
        OVERHEAD,
    );
}

#[test]
fn unknown_strings_are_compared_without_a_helper() {
    lists(
        ".< fun (a : string) b -> (a = b, a < b, String.starts_with a b) >.",
        &["leaf.same_bytes", "leaf.compare_bytes"],
        &["helper"],
    );
}

#[test]
fn a_difference_in_any_byte_is_found() {
    let tests = "(s = .%part, compare .%part s = 0, String.starts_with .%part s, String.ends_with .%part s)";
    agree(&format!(
        "let check n =
           let part = String.sub \"{ALPHABET}\" 0 n in
           let changed at = String.mapi (fun i c -> if i = at then '!' else c) part in
           let texts = (part ^ \"!\") :: (\"!\" ^ part) :: \"\" :: List.init (n + 1) changed in
           let unknown s = (s = part, compare part s, String.starts_with part s, String.ends_with part s) in
           (List.map (run .< fun s -> {tests} >.) texts, List.map unknown texts)
         ;; List.map check [0; 1; 2; 3; 4; 5; 7; 8; 9; 15; 16; 17; 24; 47; 48; 49]"
    ))
    .unwrap();
}

#[test]
fn pieces_of_every_length_are_copied_whole() {
    agree(&format!(
        "let text = \"{ALPHABET}{ALPHABET}\"
         let bytes = Bytes.of_string text
         let pieces n = (String.sub text 3 n, Bytes.sub bytes 5 n, Bytes.sub_string bytes 7 n,
                         String.sub text 0 (n / 3) ^ String.sub text 9 (n - n / 3))
         ;; List.init 112 pieces"
    ))
    .unwrap();
}

#[test]
fn a_byte_that_is_not_utf8_is_found_anywhere() {
    for (length, at) in [
        (1, 0),
        (3, 1),
        (6, 5),
        (12, 0),
        (12, 11),
        (30, 17),
        (103, 102),
        (104, 50),
    ] {
        // The first piece makes room, so that the second is made without a helper.
        agree(&format!(
            "let b = Bytes.make {length} 'a'
             let decode () = Bytes.to_string b
             ;; print_string (decode ()); Bytes.set_uint8 b {at} 0xc3; decode ()"
        ))
        .unwrap_err();
    }
    agree("List.init 3 (fun _ -> Bytes.sub_string (Bytes.of_string \"añb€\") 1 6)").unwrap();
}

#[test]
fn a_bad_range_fails_as_in_the_interpreter() {
    for function in [
        "String.sub text",
        "Bytes.sub bytes",
        "Bytes.sub_string bytes",
    ] {
        for range in ["(-1) 2", "2 (-1)", "3 3", "6 0", "1 max_int", "max_int 1"] {
            agree(&format!(
                "let text = \"añbc\" let bytes = Bytes.of_string text
                 ;; ignore ({function} 0 3); {function} {range}"
            ))
            .unwrap_err();
        }
    }
    for range in ["0 2", "2 2"] {
        agree(&format!(
            "ignore (String.sub \"añb\" 0 3); String.sub \"añb\" {range}"
        ))
        .unwrap_err();
    }
    agree("List.init 2 (fun _ -> String.sub \"añb\" 2 0)").unwrap();
}
