//! The folders of the core stand in the order that `docs/architecture.md` gives them.

use std::fs;
use std::path::{Path, PathBuf};

fn folders_from_the_top() -> Vec<String> {
    let manual = fs::read_to_string("../docs/architecture.md").unwrap();
    let table = manual.lines().skip_while(|line| !line.starts_with("| folder of")).skip(2);
    let rows = table.take_while(|line| line.starts_with('|'));
    rows.map(|row| row.split('`').nth(1).unwrap().to_owned()).collect()
}

fn files_under(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files_under(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

#[test]
fn no_folder_imports_one_above_it() {
    let folders = folders_from_the_top();
    assert_eq!(folders.len() + 1, fs::read_dir("src").unwrap().count(), "lib.rs and {folders:?}");
    for (depth, folder) in folders.iter().enumerate() {
        for path in files_under(Path::new("src").join(folder)) {
            let source = fs::read_to_string(&path).unwrap();
            for line in source.lines().filter(|line| !line.trim_start().starts_with("//")) {
                let imported = |above: &&String| line.contains(&format!("crate::{above}::"));
                assert_eq!(folders[..depth].iter().find(imported), None, "{path:?}: {line}");
            }
        }
    }
}
