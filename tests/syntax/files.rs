//! Files as people save them, and errors in sources of any size.

use r2ec_core::internal::source::{Source, decode};
use r2ec_core::internal::syntax::parse_source;
use r2ec_core::{Error, Expr};

use crate::parse;

fn read(bytes: &[u8]) -> Result<Expr, Error> {
    parse_source(&decode("file.r2ec", bytes)?)
}

fn saved_every_way(text: &str) -> Vec<Vec<u8>> {
    let spaced = [text.replace(" =", "\t="), text.replace(" =", "\u{a0}=")];
    let texts = ["\n", "\r\n", "\r"]
        .map(|ending| text.replace('\n', ending))
        .into_iter()
        .chain(spaced);
    let marked = texts.flat_map(|text| [format!("\u{feff}{text}"), text]);
    let encodings = |text: String| {
        [
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars()
                .flat_map(|c| u32::from(c).to_le_bytes())
                .collect(),
            text.chars()
                .flat_map(|c| u32::from(c).to_be_bytes())
                .collect(),
            text.into_bytes(),
        ]
    };
    marked.flat_map(encodings).collect()
}

#[test]
fn every_way_gives_the_same_program() {
    for text in ["// é\nlet γ = \"two\nlines 🦀\"\n;;\nγ\n", "γ1 + 1", "1"] {
        for bytes in saved_every_way(text) {
            assert_eq!(read(&bytes).unwrap(), parse(text), "{bytes:?}");
        }
    }
}

#[test]
fn every_way_gives_the_same_position() {
    for (text, place) in [
        ("let γ = )", "file.r2ec:1:9"),
        ("// é\n\nlet γ = )\n", "file.r2ec:3:9"),
    ] {
        for bytes in saved_every_way(text) {
            let error = read(&bytes).unwrap_err().to_string();
            assert!(error.contains(place), "{error}");
        }
    }
}

#[test]
fn text_in_memory_may_be_untidy_too() {
    assert_eq!(
        parse("\u{feff}let\u{a0}x = \"a\r\nb\" // c\r\nin x"),
        parse("let x = \"a\nb\" in x")
    );
    assert!(
        r2ec_core::parse("\u{feff}1 )")
            .unwrap_err()
            .to_string()
            .contains("<input>:1:3")
    );
}

#[test]
fn what_is_not_text_says_why() {
    let errors = [&b"1 +\r\n\"caf\xe9\""[..], b"\xff\xfe1\0+\0\x32"]
        .map(|bytes| read(bytes).unwrap_err().to_string());
    insta::assert_snapshot!(errors.join("\n\n"));
}

#[test]
fn an_end_of_file_mark_does_not_move_a_later_error() {
    let error = read(b"1\x1a\x1a\xa4").unwrap_err();
    assert_eq!(
        error.diagnostics()[0].span().unwrap().text(),
        Some("\u{fffd}")
    );
}

#[test]
fn an_excerpt_keeps_its_place_in_the_file() {
    for (text, place) in [("1 + )", "main.rs:7:24"), ("1 +\n  )", "main.rs:8:3")] {
        let error = parse_source(&Source::excerpt("main.rs", text, 7, 20))
            .unwrap_err()
            .to_string();
        assert!(error.contains(place), "{error}");
    }
}

#[test]
fn errors_in_huge_sources_are_brief() {
    let sources = ["γ + ", "γ +\n"].map(|term| format!(".< {}1 )", term.repeat(50_000)));
    insta::assert_snapshot!(
        sources
            .map(|text| r2ec_core::parse(&text).unwrap_err().to_string())
            .join("\n\n")
    );
}
