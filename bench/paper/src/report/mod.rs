//! Results as Markdown and SVG, written between the markers of a page in `docs/`.

mod plot;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

pub use plot::{Cell, Series, Sweep, Unit};

pub type Outcome = Result<(), Box<dyn std::error::Error>>;

pub fn exit_code(outcome: Outcome) -> ExitCode {
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    eprintln!("{error}");
    ExitCode::FAILURE
}

/// Thousands are grouped, and a mean under 100 keeps a decimal.
pub fn count(value: f64) -> String {
    if value < 100.0 && value.fract() != 0.0 {
        return format!("{value:.1}");
    }
    let mut text = format!("{value:.0}");
    for at in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(at, ',');
    }
    text
}

pub struct Table(String);

impl Table {
    pub fn new<T: Into<String>>(header: impl IntoIterator<Item = T>) -> Self {
        let header: Vec<String> = header.into_iter().map(Into::into).collect();
        Self(format!("| {} |\n|---|{}\n", header.join(" | "), "--:|".repeat(header.len() - 1)))
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.0 += &format!("| {} |\n", Vec::from_iter(cells).join(" | "));
    }
}

#[derive(Default)]
pub struct Section {
    pub markdown: String,
    /// Each plot's path from `docs/`, and its SVG.
    pub plots: Vec<(String, String)>,
    /// Promised figures that were not met.
    pub missed: Vec<String>,
}

impl Section {
    pub fn and(mut self, next: impl Into<Self>) -> Self {
        let next = next.into();
        self.markdown = format!("{}\n{}", self.markdown, next.markdown);
        self.plots.extend(next.plots);
        self.missed.extend(next.missed);
        self
    }
}

impl From<Table> for Section {
    fn from(table: Table) -> Self {
        Self { markdown: table.0, ..Self::default() }
    }
}

pub struct Page {
    path: PathBuf,
    missed: Vec<String>,
}

impl Page {
    pub fn new(name: &str) -> Self {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs").join(name);
        Self { path, missed: Vec::new() }
    }

    /// Replaces what stands between `<!-- name -->` and `<!-- /name -->`, and prints it too.
    pub fn write(&mut self, name: &str, section: Section) -> Outcome {
        println!("{}", section.markdown);
        let page = fs::read_to_string(&self.path)?;
        let (start, end) = (format!("<!-- {name} -->"), format!("<!-- /{name} -->"));
        let ((before, _), (_, after)) = (page.split_once(&start).zip(page.split_once(&end)))
            .ok_or_else(|| format!("{} lacks {start} or {end}", self.path.display()))?;
        for (path, svg) in section.plots {
            fs::write(self.path.with_file_name(path), svg)?;
        }
        self.missed.extend(section.missed);
        Ok(fs::write(&self.path, format!("{before}{start}\n\n{}\n{end}{after}", section.markdown))?)
    }

    pub fn finish(self) -> Outcome {
        if self.missed.is_empty() {
            return Ok(());
        }
        Err(format!("not as promised:\n{}", self.missed.join("\n")).into())
    }
}
