//! Runs experiments, and writes their tables and plots into `docs/paper.md`.

use std::process::ExitCode;

use veil_paper::experiments::{ALL, LARGE, Lab, timed};
use veil_paper::report::{Outcome, Page, exit_code};

const USAGE: &str = "usage: npm run bench:paper -- [--large] [EXPERIMENT]...

EXPERIMENT is 1 to 12, targets or defaults. With none named, all run but 8 and 9, which have
36 million records; --large adds those.";

fn run() -> Outcome {
    let mut names: Vec<String> = std::env::args().skip(1).collect();
    let large = names.extract_if(.., |name| name == "--large").count() > 0;
    if !names.iter().all(|name| ALL.iter().any(|(known, _)| known == name)) {
        return Err(USAGE.into());
    }
    let (mut lab, mut page) = (Lab::default(), Page::new("paper.md"));
    for (name, experiment) in ALL {
        let by_default = if LARGE.contains(&name) { large } else { names.is_empty() };
        if by_default || names.iter().any(|named| named == name) {
            let (section, seconds) = timed(|| experiment(&mut lab));
            page.write(name, section)?;
            eprintln!("{name} took {seconds:.0} s of CPU\n");
        }
    }
    page.finish()
}

fn main() -> ExitCode {
    exit_code(run())
}
