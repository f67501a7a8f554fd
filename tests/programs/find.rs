//! Where the programs are.

use std::fs;
use std::path::Path;

use crate::case::Case;
use crate::support::files::files;

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn cases() -> Vec<Case> {
    let name = |path: &Path, base: &Path| {
        path.strip_prefix(base)
            .unwrap()
            .to_string_lossy()
            .replace('\\', "/")
    };
    let (directory, mut cases) = (root().join("tests/cases"), Vec::new());
    for path in files(&directory, "r2ec") {
        cases.push(Case::new(
            name(&path, &directory),
            fs::read_to_string(&path).unwrap(),
        ));
    }
    let readme = Some(root().join("README.md")).filter(|path| path.exists());
    for path in files(&root().join("docs"), "md").into_iter().chain(readme) {
        let page = fs::read_to_string(&path).unwrap();
        cases.extend(
            blocks(&page)
                .map(|(line, text)| Case::new(format!("{}:{line}", name(&path, root())), text)),
        );
    }
    let page = fs::read_to_string(root().join("docs/ocaml.md")).unwrap();
    cases.extend(
        comparisons(&page)
            .into_iter()
            .map(|(line, text)| Case::new(format!("docs/ocaml.md:{line}"), text)),
    );
    cases
}

/// A case for each row of the table that compares Rust with OCaml, with the line of the row.
fn comparisons(page: &str) -> Vec<(usize, String)> {
    let table = (1..)
        .zip(page.lines())
        .skip_while(|(_, line)| *line != "| Rust | OCaml | Value |");
    let rows = table.skip(2).take_while(|(_, line)| !line.is_empty());
    let case = |(line, row): (usize, &str)| {
        let cells: Vec<_> = row.split('`').skip(1).step_by(2).collect();
        let [_rust, program, value] = cells[..] else {
            panic!("line {line} should have three pieces of code")
        };
        (
            line,
            format!("(*@ value: {value} *)\n{}", program.replace("\\|", "|")),
        )
    };
    let cases: Vec<_> = rows.map(case).collect();
    assert!(!cases.is_empty(), "the table of expressions is missing");
    cases
}

/// Each fenced `r2ec` block, with the line of its fence.
fn blocks(page: &str) -> impl Iterator<Item = (usize, String)> {
    let mut lines = (1..).zip(page.lines());
    std::iter::from_fn(move || {
        let (start, _) = lines.find(|(_, line)| line.trim() == "```r2ec")?;
        let body = lines
            .by_ref()
            .map(|(_, line)| line)
            .take_while(|line| line.trim() != "```");
        Some((start, body.flat_map(|line| [line, "\n"]).collect()))
    })
}
