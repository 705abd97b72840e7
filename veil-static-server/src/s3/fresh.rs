//! Keeps ETags distinct when another program replaces a file.
//!
//! Such a program need not set the time, and the kernel's moves in ticks. Two quick replacements
//! can then bring back the first file's inode with its times and size, and so its ETag. An open
//! file's inode cannot be reused, so a file read within a tick of its last change is held open
//! until the tick is over.

use std::collections::BTreeSet;
use std::fs::File;
use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use crate::disk::FileInfo;

const KERNEL_TICK: Duration = Duration::from_millis(20);
/// For file systems that keep no fractions of a second.
const COARSE_TICK: Duration = Duration::from_secs(2);

pub fn hold_if_fresh(file: &File, info: &FileInfo, now: SystemTime) -> io::Result<()> {
    let changed = Duration::from_nanos(info.changed_nanos);
    let tick = if changed.subsec_nanos() == 0 { COARSE_TICK } else { KERNEL_TICK };
    if now > SystemTime::UNIX_EPOCH + changed + tick {
        return Ok(());
    }
    let (file, etag) = (file.try_clone()?, info.etag());
    if held().insert(etag.clone()) {
        tokio::spawn(async move {
            tokio::time::sleep(tick).await;
            held().remove(&etag);
            drop(file);
        });
    }
    Ok(())
}

/// The ETags of the files being held, so that many readers of one cost one descriptor.
fn held() -> MutexGuard<'static, BTreeSet<String>> {
    static HELD: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    HELD.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The test never yields, so the task that would let go of a file does not run.
    #[tokio::test]
    async fn a_file_is_held_only_while_fresh() -> io::Result<()> {
        let file = tempfile::tempfile()?;
        let info = FileInfo::of(&file)?;
        hold_if_fresh(&file, &info, info.modified + 2 * COARSE_TICK)?;
        assert!(held().is_empty());

        // A lock lasts as long as any descriptor of the open file.
        let named = tempfile::NamedTempFile::new()?;
        let file = File::open(named.path())?;
        let info = FileInfo::of(&file)?;
        file.lock()?;
        hold_if_fresh(&file, &info, info.modified)?;
        hold_if_fresh(&file, &info, info.modified)?;
        drop(file);
        assert!(named.as_file().try_lock().is_err());
        assert_eq!(held().len(), 1);
        Ok(())
    }
}
