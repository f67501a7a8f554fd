//! Finding test programs and pages.

use std::fs;
use std::path::{Path, PathBuf};

/// The files under `directory` whose names end in `extension`, in order.
pub fn files(directory: &Path, extension: &str) -> Vec<PathBuf> {
    let mut entries: Vec<_> = fs::read_dir(directory)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    entries.sort();
    let expand = |path: PathBuf| {
        if path.is_dir() {
            files(&path, extension)
        } else {
            vec![path]
        }
    };
    entries
        .into_iter()
        .flat_map(expand)
        .filter(|path| path.extension().is_some_and(|own| own == extension))
        .collect()
}
