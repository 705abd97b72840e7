//! The lock on a folder, which the server and the JavaScript folder store take too.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use veil_core::{Code, Error, Result};

use crate::failed;

const SHORTEST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(100);

/// Blocks for at most `patience`. Closing the file releases the lock.
pub fn lock_folder(folder: &Path, patience: Duration) -> Result<File> {
    let opened =
        if cfg!(windows) { File::create(folder.join(".lock")) } else { File::open(folder) };
    let lock = opened.map_err(|error| cannot_lock(folder, error))?;
    let start = Instant::now();
    while start.elapsed() < patience {
        match lock.try_lock() {
            Ok(()) => return Ok(lock),
            Err(TryLockError::Error(error)) => return Err(cannot_lock(folder, error)),
            Err(TryLockError::WouldBlock) => {}
        }
        let pause = (start.elapsed() / 2).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
        std::thread::sleep(pause.mul_f64(0.5 + fastrand::f64()));
    }
    let seconds = patience.as_secs();
    Err(Code::Conflict
        .error(format!("another process has kept {} locked for {seconds} s", folder.display())))
}

fn cannot_lock(folder: &Path, error: io::Error) -> Error {
    let advice = "if there is only ever one writer, say so with --single-writer";
    Code::Unsupported.error(format!("could not lock {}; {advice}", failed(folder)(error)))
}
