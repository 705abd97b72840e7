//! The `veil` command: `veil-core` with files, sockets and threads.
#![forbid(unsafe_code)]

pub mod args;
mod commands;
mod device;
mod entries;
mod input;
mod kept_folder;
mod parsing;
mod report;
mod runtime;
mod scratch;
mod secrets;
pub mod store;
mod terminal;
mod units;
mod wording;

use std::io;
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;
use clap::error::ErrorKind;
use veil_core::{Code, Error, Result};

use crate::wording::MemoryRemedy;

const USAGE_FAILURE: u8 = 2;
/// Most of them wait for the disk.
const WORKER_THREADS: usize = 16;

pub fn main() -> ExitCode {
    let command = match args::Command::try_parse() {
        Ok(command) => command,
        Err(error)
            if error.use_stderr()
                && error.kind() != ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand =>
        {
            terminal::tell(&usage_line(&error));
            return ExitCode::from(USAGE_FAILURE);
        }
        Err(help) => help.exit(),
    };
    let memory_remedy = MemoryRemedy::of(&command);
    let outcome = run(command).map_err(|error| memory_remedy.add_to(error));
    terminal::end_progress();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            terminal::tell(&format!("{} [{}]", wording::error(&error), error.code.name()));
            ExitCode::FAILURE
        }
    }
}

fn run(command: args::Command) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .max_blocking_threads(WORKER_THREADS)
        .build()
        .map_err(|error| Code::Unsupported.error(format!("could not start: {error}")))?;
    let outcome = runtime.block_on(commands::run(command));
    // A name lookup that hangs must not keep the process alive.
    runtime.shutdown_background();
    outcome
}

fn usage_line(error: &clap::Error) -> String {
    let text = error.to_string();
    let lines = text
        .lines()
        .take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
    let words: Vec<&str> = lines.flat_map(str::split_whitespace).skip(1).collect();
    format!("{}; see --help", words.join(" ").replace(" tip:", ";"))
}

/// For `map_err`: the failure of a file, with the code that the JavaScript folder store gives it.
fn failed(path: &Path) -> impl Fn(io::Error) -> Error {
    use io::ErrorKind::*;
    move |error| {
        let code = match error.kind() {
            NotFound => Code::NotFound,
            PermissionDenied => Code::Denied,
            ReadOnlyFilesystem => Code::ReadOnly,
            StorageFull | QuotaExceeded | FileTooLarge => Code::TooLarge,
            AlreadyExists => Code::Exists,
            IsADirectory | NotADirectory | InvalidFilename | InvalidInput | InvalidData => {
                Code::BadInput
            }
            _ => Code::Network,
        };
        let cause = error.to_string();
        code.error(format!(
            "{}: {}",
            path.display(),
            cause.split(" (os error").next().unwrap_or_default()
        ))
    }
}

/// An empty variable counts as unset.
fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
