//! Writing files whole, and making them last. Every call here blocks.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use veil_core::{Code, Error, Result};

use crate::failed;

/// As the JavaScript folder store names them, so that each clears up after the other.
const DRAFT_PREFIX: &str = ".draft-";
const DRAFT_ID_DIGITS: usize = 36;
const ABANDONED_AFTER: Duration = Duration::from_secs(24 * 3600);
/// Finest first. FAT keeps even seconds only.
const TIME_STEPS: [Duration; 2] = [Duration::from_millis(1), Duration::from_secs(2)];

pub fn unless_missing<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// A file under a hidden name, which is removed unless it is published.
pub struct Draft {
    path: PathBuf,
    pub file: File,
}

impl Draft {
    pub fn write(folder: &Path, bytes: &[u8]) -> io::Result<Self> {
        let path = folder.join(format!("{DRAFT_PREFIX}{:0DRAFT_ID_DIGITS$x}", fastrand::u128(..)));
        let file = File::create_new(&path)?;
        let mut draft = Self { path, file };
        draft.file.write_all(bytes)?;
        Ok(draft)
    }

    /// Hosts make ETags from a file's time, so each version must be later than the last.
    pub fn date_after(&self, path: &Path) -> io::Result<()> {
        let Some(replaced) = unless_missing(fs::metadata(path))? else { return Ok(()) };
        let last = replaced.modified()?;
        for step in TIME_STEPS {
            if self.file.metadata()?.modified()? > last {
                break;
            }
            self.file.set_modified(last + step)?;
        }
        Ok(())
    }

    pub fn publish(&self, path: &Path) -> io::Result<()> {
        fs::rename(&self.path, path)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        fs::remove_file(&self.path).ok();
    }
}

fn is_draft(name: &str) -> bool {
    let Some(id) = name.strip_prefix(DRAFT_PREFIX) else { return false };
    id.len() == DRAFT_ID_DIGITS && id.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'-')
}

pub fn remove_abandoned_drafts(folder: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if !entry.file_name().to_str().is_some_and(is_draft) {
            continue;
        }
        let age = entry.metadata()?.modified()?.elapsed().unwrap_or_default();
        if age > ABANDONED_AFTER {
            fs::remove_file(entry.path())?;
        }
    }
    Ok(())
}

/// A second sync can succeed though the data is lost, so this must be a code that the core never retries.
pub fn not_durable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| {
        let cause = failed(path)(error);
        Code::Aborted.error(format!("the disk did not confirm the write to {cause}"))
    }
}

/// A new folder lasts only once the folder that names it is synced.
pub fn make_folder(folder: &Path) -> Result<()> {
    if folder.is_dir() {
        return Ok(());
    }
    let Some(parent) = folder.parent() else { return Ok(()) };
    make_folder(parent)?;
    match fs::create_dir(folder) {
        Err(_) if folder.is_file() => Err(failed(folder)(io::ErrorKind::NotADirectory.into())),
        Err(error) if !folder.is_dir() => Err(failed(folder)(error)),
        _ => sync_folder(parent).map_err(not_durable(folder)),
    }
}

pub fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(windows) {
        return Ok(());
    }
    match File::open(folder)?.sync_all() {
        // Some network file systems cannot sync a folder.
        Err(error)
            if matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) =>
        {
            Ok(())
        }
        outcome => outcome,
    }
}

/// Passes over those that are gone.
pub fn sync_files(files: &[PathBuf]) -> io::Result<()> {
    for path in files {
        let Some(file) = unless_missing(File::options().write(true).open(path))? else { continue };
        // One sync of the whole file system costs far less than one for each of many files.
        #[cfg(target_os = "linux")]
        if files.len() > 64 {
            return Ok(rustix::fs::syncfs(file)?);
        }
        file.sync_all()?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_file_that_is_gone_does_not_end_a_sync() {
        // A folder cannot be opened for writing, so its error shows that the sync got that far.
        let folder = tempfile::tempdir().unwrap();
        for gone in [1, 100] {
            let mut files = vec![folder.path().join("gone"); gone];
            super::sync_files(&files).unwrap();
            files.push(folder.path().to_owned());
            assert_ne!(super::sync_files(&files).unwrap_err().kind(), std::io::ErrorKind::NotFound);
        }
    }
}
