//! The macros in other people's crates, which Cargo builds under `target`.

use std::fs;
use std::path::Path;
use std::process::Command;

#[test]
fn the_macros_work_in_a_strict_crate_that_renames_the_dependency() {
    let (root, workspace) = (
        Path::new(env!("CARGO_MANIFEST_DIR")),
        Path::new(env!("CARGO_TARGET_TMPDIR")).join("dependents"),
    );
    let dependency = format!(
        "package = 'r2ec', default-features = false, path = '{}'",
        root.join("r2ec").display()
    );
    let manifest = format!(
        "workspace = {{ members = ['edition*'], resolver = '3', dependencies.staging = {{ {dependency} }} }}
         profile.dev.debug = false"
    );
    let crates = [("2015", "workspace = true"), ("2024", &dependency)];
    for (edition, dependency) in crates {
        let directory = workspace.join(format!("edition{edition}"));
        let manifest = format!(
            "package = {{ name = 'edition{edition}', edition = '{edition}' }}
             bin = [{{ name = 'edition{edition}', path = '{}' }}]
             dependencies.staging = {{ {dependency} }}",
            root.join("tests/dependents/strict.rs").display()
        );
        fs::create_dir_all(&directory).unwrap();
        fs::write(directory.join("Cargo.toml"), manifest).unwrap();
    }
    fs::write(workspace.join("Cargo.toml"), manifest).unwrap();
    fs::copy(root.join("Cargo.lock"), workspace.join("Cargo.lock")).unwrap();

    for (edition, _) in crates {
        let mut cargo = Command::new(env!("CARGO"));
        cargo
            .current_dir(&workspace)
            .args(["run", "--quiet", "--offline", "--target-dir=target"]);
        let output = cargo
            .arg(format!("--package=edition{edition}"))
            .output()
            .unwrap();
        assert_eq!(
            String::from_utf8_lossy(&output.stderr),
            "",
            "edition {edition}"
        );
        assert_eq!(
            String::from_utf8_lossy(&output.stdout),
            "3 42 [\"ab\"] Circle(2.0) 5 1\n",
            "edition {edition}"
        );
    }
}
