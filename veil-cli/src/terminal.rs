//! Results go to standard output. Messages go to standard error, as does progress on a terminal.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use veil_core::Result;

static PROGRESS: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn current_bar() -> MutexGuard<'static, Option<ProgressBar>> {
    PROGRESS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Ends the process quietly if nobody reads any more, so print only once the work is safe.
pub fn print(bytes: impl AsRef<[u8]>) -> Result<()> {
    end_progress();
    let mut out = io::stdout().lock();
    match out.write_all(bytes.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => std::process::exit(0),
        outcome => outcome.map_err(crate::failed(Path::new("standard output"))),
    }
}

pub fn print_line(line: &str) -> Result<()> {
    print(format!("{line}\n"))
}

pub fn warn(message: &str) {
    tell(&format!("warning: {message}"));
}

pub fn tell(message: &str) {
    end_progress();
    writeln!(io::stderr(), "veil: {}", one_line(message)).ok();
}

/// A command with any stream redirected is taken for part of a script.
pub fn is_interactive() -> bool {
    io::stdin().is_terminal() && io::stdout().is_terminal() && io::stderr().is_terminal()
}

/// Anything but a yes is a no.
pub fn confirm(question: &str) -> Result<bool> {
    end_progress();
    write!(io::stderr(), "{} [y/N] ", one_line(question)).ok();
    let mut answer = String::new();
    io::stdin().read_line(&mut answer).map_err(crate::failed(Path::new("standard input")))?;
    Ok(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"))
}

/// Text from files and hosts must not break the line or steer the terminal.
pub fn one_line(text: &str) -> String {
    let escape = |letter: char| {
        if letter.is_control() { letter.escape_default().to_string() } else { letter.into() }
    };
    text.chars().map(escape).collect()
}

/// A `total` of 0 is unknown.
pub fn progress(stage: &'static str, done: u64, total: u64) {
    let mut current = current_bar();
    if let Some(finished) = current.take_if(|bar| bar.prefix() != stage) {
        finished.finish_and_clear();
    }
    let bar = current.get_or_insert_with(|| {
        let template = match (done, total) {
            (0, 0) => "{prefix:11} {spinner} {elapsed}",
            (_, 0) => "{prefix:11} {spinner} {bytes}, {bytes_per_sec}",
            _ => "{prefix:11} {wide_bar} {bytes} of {total_bytes}, {eta} left",
        };
        let style = ProgressStyle::with_template(template).expect("the templates are well-formed");
        let bar = ProgressBar::new(total).with_style(style).with_prefix(stage);
        if !bar.is_hidden() {
            // The ticker's thread may not start before a short stage is over.
            bar.tick();
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        bar
    });
    bar.set_position(done);
}

pub fn end_progress() {
    if let Some(bar) = current_bar().take() {
        bar.finish_and_clear();
    }
}
