use std::fs;
use std::path::Path;

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use quote::quote;
use r2ec_core::{Expr, check, parse};

use super::ProgramBlock;

fn block(text: &str) -> ProgramBlock {
    written(text).unwrap().unwrap()
}

/// The block that rustc would hand over for this text, unless Rust cannot tokenize it.
fn written(text: &str) -> Option<syn::Result<ProgramBlock>> {
    // The brace stands on a line before the text, so that positions in the text are the same but
    // for that line.
    let braces: Group = syn::parse_str(&format!("{{\n{text}\n}}")).ok()?;
    Some(ProgramBlock::new(braces.stream(), braces.span()))
}

fn from_tokens(tokens: TokenStream) -> Option<Expr> {
    ProgramBlock::new(tokens, Span::call_site())
        .ok()?
        .parse()
        .ok()
}

/// The same tokens as an editor or another macro may give them.
fn without_positions(tokens: TokenStream) -> TokenStream {
    let erase = |token| match token {
        TokenTree::Group(group) => {
            Group::new(group.delimiter(), without_positions(group.stream())).into()
        }
        mut other => {
            other.set_span(Span::call_site());
            other
        }
    };
    tokens.into_iter().map(erase).collect()
}

/// The path and text of each case that Rust can tokenize. A published crate has none.
fn cases() -> Option<Vec<(String, String, TokenStream)>> {
    let topics = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/cases")).ok()?;
    let files = topics
        .filter_map(|topic| fs::read_dir(topic.ok()?.path()).ok())
        .flatten();
    let read = |path: &Path| {
        let text = fs::read_to_string(path).ok()?;
        let tokens = text.parse().ok()?;
        Some((path.display().to_string(), text, tokens))
    };
    let cases: Vec<_> = files.filter_map(|file| read(&file.ok()?.path())).collect();
    assert!(cases.len() > 100);
    Some(cases)
}

#[test]
fn every_case_gets_the_verdict_of_its_text_at_the_same_place() {
    let verdict = |parsed: Result<Expr, r2ec_core::Error>| {
        let checked = parsed.and_then(|expr| Ok((check(&expr)?.ty().to_string(), expr)));
        checked.map_err(|error| {
            (
                error.code(),
                error.diagnostics()[0]
                    .span()
                    .and_then(r2ec_core::Span::start),
            )
        })
    };
    for (path, text, _) in cases().unwrap_or_default() {
        match written(&text).unwrap() {
            Ok(block) => {
                assert_eq!(
                    verdict(block.parse()),
                    verdict(parse(&format!("\n{}", text.trim_end()))),
                    "{path}"
                )
            }
            Err(_) => assert!(parse(&text).is_err(), "{path}"),
        }
    }
}

#[test]
fn every_case_parses_without_positions() {
    for (path, text, tokens) in cases().unwrap_or_default() {
        // Only positions tell how a verbatim string is spaced.
        if let Some(expr) = parse(&text).ok().filter(|_| !text.contains("{|")) {
            assert_eq!(from_tokens(without_positions(tokens)), Some(expr), "{path}");
        }
    }
}

#[test]
fn tokens_that_rust_splits_or_joins_mean_what_their_text_does() {
    for text in [
        "1. +. 2.0 *. 1e3 -. 1.e3 /. 0.5",
        "a.(i) <- s.[0]; r.x.y",
        ".< .< .~2(c) + .~.~d + .~2@g (e) + .%n >. >.",
        "fun (x : 'a) (y : ('a, 'b) t) -> ('a', '\\n', \"\\\"(*\")",
        "( * ) 2 (* a (* nested #comment *) *) (( *. ) a b) (( ** ) a b)",
        "[|1; 2|], [||], [| -1 |], x::y::[]",
        "fun x@g:int -> (.<@g x >. : <int@g>)",
        "let f [h :> !]@s (c : <int@h>) = c in f [!] (a @ b)",
        "!r + !(!s) - -1",
        "\"a\\\n\n  b\"",
        "0x1p-2 +. 0x1P+3",
        "let γ1 = 0xff + 1_000 in γ1",
    ] {
        let expected = parse(text).unwrap();
        assert_eq!(block(text).parse().unwrap(), expected, "{text}");
        assert_eq!(
            from_tokens(without_positions(text.parse().unwrap())),
            Some(expected),
            "{text}"
        );
    }
}

#[test]
fn forms_that_only_rust_has_are_translated() {
    for (rust, text) in [
        (r##"r#"a "\n" b"#"##, r#""a \"\\n\" b""#),
        ("b'a'", "'a'"),
        ("r#type_ + r#loop", "type_ + loop"),
        ("/// One.\n1 /* and */ + //! two\n 2", "1 + 2"),
    ] {
        assert_eq!(block(rust).parse().unwrap(), parse(text).unwrap(), "{rust}");
    }
}

#[test]
fn what_another_macro_passes_is_one_operand() {
    let (sum, negative) = (
        Group::new(Delimiter::None, quote!(1 + 2)),
        proc_macro2::Literal::i64_unsuffixed(-3),
    );
    assert_eq!(
        from_tokens(quote!(f #sum * #negative)),
        parse("f (1 + 2) * (-3)").ok()
    );
}

#[test]
fn the_text_keeps_lines_and_columns() {
    let block = block("\n\n    let γ = #value in // gone\n\n      γ + #(a.b( 1 ))");
    assert_eq!(
        (block.first_line(), block.text()),
        (4, "    let γ = #value in\n\n      γ + #(a.b( 1 ))")
    );
}

#[test]
fn holes_are_numbered_whatever_their_width() {
    let block = block(&format!("(* #no *) [{}]", ["#x"; 12].join(";")));
    assert_eq!(
        check(&block.parse().unwrap())
            .unwrap()
            .erased()
            .externals
            .len(),
        12
    );
    assert_eq!(block.holes.len(), 12);
}

#[test]
fn a_hash_must_start_a_hole() {
    for text in ["#0", "1 #", "#[attribute] 1"] {
        assert!(written(text).unwrap().is_err(), "{text}");
    }
}

#[test]
fn a_range_leads_back_to_its_tokens() {
    let block = block("let x = 1 in\n  x + (missing 2)");
    let start = block.text().find("missing").unwrap();
    let (first, last) = block.tokens_at(&(start..start + "missing 2".len()));
    assert_eq!(
        (first.source_text().unwrap(), last.source_text().unwrap()),
        ("missing".into(), "2".into())
    );
}

/// Every short text of the pieces on which the two lexers differ, inside a verbatim string or a
/// comment.
#[test]
fn verbatim_strings_and_comments_mean_what_they_do_in_a_file() {
    let pieces = [
        "//", "/*", "*/", "///", "\n", "\t", "\"", "r#x", "#x", "{|", "|}", "(*", "*)", " 1 ",
    ];
    let mut agreed = 0;
    for number in 0..pieces.len().pow(4) {
        let inside: String = (0..4)
            .map(|place| pieces[number / pieces.len().pow(place) % pieces.len()])
            .collect();
        for text in [format!("f {{|{inside}|}}"), format!("f (* {inside} *) 2")] {
            // In code, `/*` starts an operator for a file and a comment for a block.
            let in_file = parse(&text)
                .ok()
                .filter(|expr| !expr.to_string().replace('"', "").contains(" /*"));
            if let (Some(Ok(block)), Some(expected)) = (written(&text), in_file) {
                assert_eq!(block.parse().ok(), Some(expected), "{text:?}");
                agreed += 1;
            }
        }
    }
    assert!(agreed > 5_000, "{agreed}");
}

#[test]
fn what_cannot_mean_the_same_is_refused() {
    for (text, help) in [
        ("(* a // b *) #x + (*\n*) 1", "cannot see the `#`"),
        ("(* a // b *) #0 + (*\n*) #x", "cannot see the `#`"),
        ("1 // a\r + 2\n + 3", "line feed"),
        (r#"let r s = s ^ "!" in r"a""#, "put a space"),
    ] {
        let error = written(text).unwrap().err().unwrap().to_string();
        assert!(error.contains(help), "{text}: {error}");
    }
    assert_eq!(
        block(r#"let r = ref "" in r := r"\d""#).parse().unwrap(),
        parse(r#"let r = ref "" in r := "\\d""#).unwrap()
    );
}

#[test]
fn line_endings_are_read_as_in_a_file() {
    let text = "// one\r\n({|a\r\n\tb|}, (* two\r\n *) \"c\r\nd\")";
    assert_eq!(
        block(text).parse().unwrap(),
        parse(r#"("a\n\tb", "c\nd")"#).unwrap()
    );
}
