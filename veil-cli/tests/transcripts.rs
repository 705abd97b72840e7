//! Replays the shell sessions in `transcripts/` and compares what they print.
//!
//! A line that starts with `$ ` is a command, and the lines up to the next are its standard output
//! and error, then `[exit N]` if it failed. `…` stands for any text within a line. Lines that start
//! with `#` and empty lines are comments.
#![cfg(unix)]

use std::path::Path;
use std::process::{Command, Stdio};

/// Every session starts with `people.csv`, and a key in `key`.
const SETUP: &str = "veil keygen > key; cat > people.csv <<END
id,name,city
007,Ann Smith-Jones,Zürich
2,Bo Jones,Paris
3,Cy Lee,zürich
-4,Di Lee,
END";

fn run(command: &str, folder: &Path) -> Vec<String> {
    let programs = Path::new(env!("CARGO_BIN_EXE_veil")).parent().unwrap();
    let output = Command::new("sh")
        .args(["-c", &format!("exec 2>&1\n{command}")])
        .current_dir(folder)
        .env_clear()
        .env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap()))
        .env("VEIL_STATE_DIR", folder.join("state"))
        .stdin(Stdio::null())
        .output()
        .unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    let status =
        (!output.status.success()).then(|| format!("[exit {}]", output.status.code().unwrap()));
    text.lines().map(|line| line.trim().to_owned()).chain(status).collect()
}

fn fits(pattern: &str, line: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('…') else { return pattern == line };
    let Some(line) = line.strip_prefix(start) else { return false };
    (0..=line.len()).filter_map(|skipped| line.get(skipped..)).any(|end| fits(rest, end))
}

fn replay(transcript: &str) {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(run(SETUP, folder.path()), [""; 0]);
    let mut lines =
        transcript.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).peekable();
    while let Some(line) = lines.next() {
        let actual = run(line.strip_prefix("$ ").expect("a command"), folder.path());
        let expected: Vec<&str> =
            std::iter::from_fn(|| lines.next_if(|line| !line.starts_with("$ "))).collect();
        let is_same = expected.len() == actual.len()
            && expected.iter().zip(&actual).all(|(pattern, line)| fits(pattern.trim(), line));
        assert!(
            is_same,
            "{line}\n--- expected\n{}\n--- printed\n{}",
            expected.join("\n"),
            actual.join("\n")
        );
    }
}

macro_rules! transcripts {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            replay(include_str!(concat!("transcripts/", stringify!($name), ".txt")));
        }
    )*};
}

transcripts!(
    search, mistakes, changes, folder, secrets, rollback, memory, advice, formats, paging,
    deleting, rows, members
);
