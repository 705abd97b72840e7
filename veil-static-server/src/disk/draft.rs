//! A file that is being written, out of sight until one rename puts it in place.

use std::fs::File;
use std::io;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use super::folder::{FileInfo, Folder};

/// Time steps to try, finest first. FAT keeps even seconds only.
const TIME_STEPS: [Duration; 3] =
    [Duration::from_micros(1), Duration::from_millis(10), Duration::from_secs(2)];

/// 128 random bits as hex digits.
pub fn random_name() -> io::Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}

/// Removed when dropped, unless it was put in place.
pub struct Draft {
    uploads: Folder,
    name: String,
    pub file: File,
}

impl Draft {
    pub(super) fn create(uploads: Folder) -> io::Result<Self> {
        let name = format!(".{}", random_name()?);
        let file = uploads.create_file(&name)?;
        let draft = Self { uploads, name, file };
        // Tells a sweep, also another server's, that the draft is alive.
        draft.file.lock()?;
        Ok(draft)
    }

    /// Makes the bytes durable. This is the slow step, so it comes before any lock.
    pub(super) fn finish(&self) -> io::Result<()> {
        self.file.set_modified(unique_time())?;
        self.file.sync_all()
    }

    /// Takes the place of `current`, with a later modification time and hence a new ETag.
    pub(super) fn replace(
        &self,
        folder: &Folder,
        name: &str,
        current: Option<&FileInfo>,
    ) -> io::Result<FileInfo> {
        if let Some(current) = current {
            for step in TIME_STEPS {
                if FileInfo::of(&self.file)?.modified > current.modified {
                    break;
                }
                self.file.set_modified(current.modified + step)?;
                self.file.sync_all()?;
            }
        }
        self.uploads.rename(&self.name, folder, name)?;
        FileInfo::of(&self.file)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // If this fails, the next sweep tries again.
        let _ = self.uploads.remove_file(&self.name);
    }
}

pub(super) fn remove_if_abandoned(uploads: &Folder, name: &str) -> io::Result<()> {
    match uploads.open_file(name)? {
        Some((file, _)) if file.try_lock().is_ok() => uploads.remove_file(name),
        _ => Ok(()),
    }
}

/// The time, never the same twice. The kernel's own stamps move only every few milliseconds.
fn unique_time() -> SystemTime {
    static LAST: Mutex<SystemTime> = Mutex::new(SystemTime::UNIX_EPOCH);
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    *last = SystemTime::now().max(*last + TIME_STEPS[0]);
    *last
}
