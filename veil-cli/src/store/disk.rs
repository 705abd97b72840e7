//! Writing files whole, and making them last. Every call here blocks.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// As the JavaScript folder store names them, so that each clears up after the other.
const DRAFT_PREFIX: &str = ".draft-";
const DRAFT_ID_DIGITS: usize = 36;
const ABANDONED_AFTER: Duration = Duration::from_secs(24 * 3600);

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
        let mut draft = Self { file: File::create_new(&path)?, path };
        draft.file.write_all(bytes)?;
        Ok(draft)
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

pub fn remove_abandoned_drafts(folder: &Path) -> io::Result<()> {
    let is_id = |id: &str| {
        id.len() == DRAFT_ID_DIGITS
            && id.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'-')
    };
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry
            .file_name()
            .to_str()
            .and_then(|name| name.strip_prefix(DRAFT_PREFIX))
            .is_some_and(is_id)
            && entry.metadata()?.modified()?.elapsed().is_ok_and(|age| age > ABANDONED_AFTER)
        {
            fs::remove_file(entry.path())?;
        }
    }
    Ok(())
}

/// A new folder lasts only once the folder that names it is synced.
pub fn make_folder(folder: &Path) -> io::Result<()> {
    let Some(parent) = folder.parent().filter(|_| !folder.is_dir()) else { return Ok(()) };
    make_folder(parent)?;
    match fs::create_dir(folder) {
        Err(error) if !folder.is_dir() => Err(error),
        _ => sync_folder(parent),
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

/// The lock that the server and the JavaScript folder store take too. Closing the file releases it.
pub fn lock_folder(folder: &Path) -> io::Result<File> {
    let lock = if cfg!(windows) { File::create(folder.join(".lock")) } else { File::open(folder) }?;
    lock.lock()?;
    Ok(lock)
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
