//! Each module uses only those that are declared before it, as `docs/architecture.md` says.

use std::path::{Path, PathBuf};

/// A path from the root of a crate, such as `["native", "abi", "Word"]`.
type ItemPath = Vec<String>;

/// The words, `::`s and other signs of Rust source, without its comments and literals.
fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let through = |start: usize, end: &str| {
            text[start..]
                .find(end)
                .map_or(text.len(), |at| start + at + end.len())
        };
        let hashes = text
            .strip_prefix('r')
            .map(|rest| rest.len() - rest.trim_start_matches('#').len());
        let (length, is_code) = match first {
            '/' if text.starts_with("//") => (through(2, "\n"), false),
            '/' if text.starts_with("/*") => (through(2, "*/"), false),
            'r' if let Some(count) = hashes.filter(|count| text[1 + count..].starts_with('"')) => (
                through(2 + count, &format!("\"{}", "#".repeat(count))),
                false,
            ),
            '"' => {
                let mut is_escaped = false;
                let is_end = |byte| {
                    let ends = !is_escaped && byte == b'"';
                    is_escaped = !is_escaped && byte == b'\\';
                    ends
                };
                (
                    2 + text
                        .bytes()
                        .skip(1)
                        .position(is_end)
                        .expect("a string ends"),
                    false,
                )
            }
            '\'' if text.starts_with("'\\") => (through(3, "'"), false),
            '\'' if text.chars().nth(2) == Some('\'') => {
                (through(text.ceil_char_boundary(2), "'"), false)
            }
            ':' if text.starts_with("::") => (2, true),
            _ => {
                let word = text
                    .find(|own: char| !own.is_alphanumeric() && own != '_')
                    .unwrap_or(text.len());
                (word.max(first.len_utf8()), !first.is_whitespace())
            }
        };
        tokens.extend(is_code.then_some(&text[..length]));
        text = &text[length..];
    }
    tokens
}

/// Reads `a::b` or `a::{b, c::d}` from the front of `rest`, and adds each path that it names.
fn read_tree(rest: &mut &[&str], mut prefix: ItemPath, found: &mut Vec<ItemPath>) {
    while let Some((&token, after)) = rest.split_first() {
        *rest = after;
        match token {
            "{" => {
                while !matches!(rest.first(), Some(&"}") | None) {
                    read_tree(rest, prefix.clone(), found);
                    // This skips any `as name`.
                    *rest = &rest[rest
                        .iter()
                        .position(|own| [",", "}"].contains(own))
                        .unwrap_or(rest.len())..];
                    *rest = rest.strip_prefix(&[","]).unwrap_or(rest);
                }
                *rest = rest.get(1..).unwrap_or_default();
                return;
            }
            "crate" => prefix.clear(),
            "super" => drop(prefix.pop()),
            "self" => {}
            name => prefix.push(name.into()),
        }
        let Some(after) = rest.strip_prefix(&["::"]) else {
            break;
        };
        *rest = after;
    }
    found.push(prefix);
}

/// Every path that starts with `crate` or `super` in `text`, which is the source of `module`.
fn paths(text: &str, module: &[String]) -> Vec<ItemPath> {
    let (tokens, mut found) = (tokens(text), Vec::new());
    // For each open brace, the inline module that it opens, if any.
    let (mut rest, mut braces) = (&tokens[..], Vec::new());
    loop {
        rest = match rest {
            [] => return found,
            ["crate" | "super", "::", ..] => {
                let inline = braces.iter().flatten().map(|name: &&str| name.to_string());
                read_tree(
                    &mut rest,
                    module.iter().cloned().chain(inline).collect(),
                    &mut found,
                );
                rest
            }
            ["mod", name, "{", after @ ..] => {
                braces.push(Some(*name));
                after
            }
            [token, after @ ..] => {
                match *token {
                    "{" => braces.push(None),
                    "}" => drop(braces.pop()),
                    _ => {}
                }
                after
            }
        };
    }
}

/// The sources of one crate.
struct Crate {
    /// The top-level modules, in the order that `lib.rs` declares them.
    order: Vec<String>,
    /// What `lib.rs` takes from those modules, as paths.
    exports: Vec<ItemPath>,
    /// Each other file, its module, and its text.
    files: Vec<(PathBuf, ItemPath, String)>,
}

impl Crate {
    fn new(root: &str, files: Vec<(PathBuf, ItemPath, String)>) -> Self {
        let (tokens, mut order, mut exports) = (tokens(root), Vec::new(), Vec::new());
        for start in 0..tokens.len() {
            match &tokens[start..] {
                ["mod", name, ";", ..] => order.push(name.to_string()),
                ["use", name, ..] if order.iter().any(|own| own == name) => {
                    read_tree(&mut &tokens[start + 1..], Vec::new(), &mut exports);
                }
                _ => {}
            }
        }
        Self {
            order,
            exports,
            files,
        }
    }

    fn read(name: &str) -> Self {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(name).join("src");
        let (mut files, mut pending) = (Vec::new(), vec![source.clone()]);
        while let Some(path) = pending.pop() {
            if path.is_dir() {
                pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let inside = path.strip_prefix(&source).unwrap().with_extension("");
                let module = inside
                    .iter()
                    .map(|part| part.to_str().unwrap().to_owned())
                    .filter(|part| part != "mod");
                files.push((
                    path.clone(),
                    module.collect(),
                    std::fs::read_to_string(&path).unwrap(),
                ));
            }
        }
        Self::new(
            &std::fs::read_to_string(source.join("lib.rs")).unwrap(),
            files,
        )
    }

    /// Describes each use of a path by a module that `forbids` holds of.
    fn uses(&self, forbids: impl Fn(&[String], &[String]) -> bool) -> Vec<String> {
        let mut breaches = Vec::new();
        for (file, module, text) in self
            .files
            .iter()
            .filter(|(_, module, _)| self.order.contains(&module[0]))
        {
            for path in paths(text, module) {
                let exported = self
                    .exports
                    .iter()
                    .find(|export| export.last() == path.first());
                let path = exported.unwrap_or(&path);
                if !path.is_empty() && forbids(module, path) {
                    breaches.push(format!("{} uses {}", file.display(), path.join("::")));
                }
            }
        }
        breaches
    }

    fn uses_of_later_modules(&self) -> Vec<String> {
        let rank = |name: &String| self.order.iter().position(|own| own == name);
        self.uses(|module, path| rank(&path[0]) > rank(&module[0]))
    }
}

#[test]
fn modules_use_only_earlier_ones() {
    for name in ["r2ec-core", "r2ec-macros", "r2ec"] {
        let sources = Crate::read(name);
        assert!(
            !sources.uses(|module, path| module[0] != path[0]).is_empty(),
            "nothing was found in {name}"
        );
        assert_eq!(sources.uses_of_later_modules(), [""; 0]);
    }
}

#[test]
fn the_compiler_knows_little_of_the_run_time_system() {
    let sources = Crate::read("r2ec");
    let uses_beyond = |allowed: &[&str]| {
        sources.uses(|module, path| {
            let is_compiler = matches!(module, [native, compile, ..] if native == "native" && compile == "compile");
            is_compiler && matches!(path, [native, part, ..] if native == "native" && !allowed.contains(&&**part))
        })
    };
    assert_eq!(
        uses_beyond(&["compile", "abi", "budget", "platform"]),
        [""; 0]
    );
    assert!(
        !uses_beyond(&["compile"]).is_empty(),
        "nothing was found in the compiler"
    );
}

#[test]
fn every_way_to_name_a_later_module_is_noticed() {
    let count = |text: &str| {
        let file = (
            "low/part.rs".into(),
            vec!["low".into(), "part".into()],
            text.into(),
        );
        Crate::new(
            "mod low; mod high; pub use high::{Exported, Other};",
            vec![file],
        )
        .uses_of_later_modules()
        .len()
    };
    for breach in [
        "use crate::high::Thing;",
        "use crate::{low::{self, Thing as Own}, high};",
        "use crate::Exported;",
        "fn f() { let _ = ('\"', \"\\\\\", r#\"\"\"#); super::super::high::f() }",
        "mod tests { use super::super::super::high; }",
    ] {
        assert_eq!(count(breach), 1, "{breach}");
    }
    for harmless in [
        "/// [`crate::high`]",
        "const S: &str = \"crate::high\";",
        "mod tests { use super::super::high; }",
    ] {
        assert_eq!(count(harmless), 0, "{harmless}");
    }
}
