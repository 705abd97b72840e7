//! A cache or a download, as files in the state folder. Nothing waits for the disk, since a file
//! that a crash has damaged only costs a fetch.

use std::any::Any;
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use async_trait::async_trait;
use tempfile::NamedTempFile;
use veil_core::Result;
use veil_core::host::{CACHE_LOCK_PATIENCE_MS, CacheEdit, CacheStorage, CopyStorage, Listed};

use crate::device::create_private;
use crate::failed;
use crate::runtime::milliseconds;
use crate::store::unless_missing;

/// Stands for `/` in the name of a file.
const SEPARATOR: &str = "+";
/// Starts the names of locks and unfinished files, as it does no object's.
const NO_OBJECT: &str = ".";
const LOCK_POLL: Duration = Duration::from_millis(5);
/// A lock or an unfinished file of this age was left by a process that was killed.
const ABANDONED_AFTER: Duration = Duration::from_secs(60 * 60);

pub struct KeptFolder(pub PathBuf);

impl KeptFolder {
    fn path(&self, name: &str) -> PathBuf {
        self.0.join(name.replace('/', SEPARATOR))
    }

    fn read(&self, name: &str, range: Option<Range<u64>>) -> io::Result<Option<Vec<u8>>> {
        let Some(range) = range else { return unless_missing(fs::read(self.path(name))) };
        let Some(mut file) = unless_missing(File::open(self.path(name)))? else { return Ok(None) };
        file.seek(SeekFrom::Start(range.start))?;
        let mut bytes = Vec::new();
        file.take(range.end - range.start).read_to_end(&mut bytes)?;
        Ok(Some(bytes))
    }

    fn write(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        create_private(&self.0)?;
        let mut draft = NamedTempFile::with_prefix_in(NO_OBJECT, &self.0)?;
        draft.write_all(bytes)?;
        draft.persist(self.path(name))?;
        Ok(())
    }

    /// Also deletes what killed processes have left.
    fn objects(&self) -> io::Result<Vec<Listed>> {
        let mut objects = Vec::new();
        for file in unless_missing(fs::read_dir(&self.0))?.into_iter().flatten() {
            let file = file?;
            let Some(metadata) = unless_missing(file.metadata())? else { continue };
            let name = file.file_name().to_string_lossy().replace(SEPARATOR, "/");
            let modified = metadata.modified()?;
            if !name.starts_with(NO_OBJECT) {
                objects.push(Listed {
                    name,
                    bytes: metadata.len(),
                    modified: milliseconds(modified),
                });
            } else if modified.elapsed().is_ok_and(|age| age > ABANDONED_AFTER) {
                fs::remove_file(file.path()).ok();
            }
        }
        Ok(objects)
    }

    fn lock_file(&self, name: &str) -> io::Result<(File, PathBuf)> {
        create_private(&self.0)?;
        let path = self.path(&format!("{NO_OBJECT}{name}.lock"));
        Ok((File::create(&path)?, path))
    }

    fn edit(&self, name: &str, edit: CacheEdit) -> io::Result<()> {
        let (lock, _) = self.lock_file(name)?;
        lock.lock()?;
        edit(self.read(name, None)?).map_or(Ok(()), |edited| self.write(name, &edited))
    }
}

#[async_trait(?Send)]
impl CopyStorage for KeptFolder {
    async fn names(&self) -> Result<Vec<String>> {
        Ok(self.list().await?.into_iter().map(|object| object.name).collect())
    }

    /// A file that cannot be read is as good as missing.
    async fn get(&self, name: &str, range: Option<Range<u64>>) -> Result<Option<Vec<u8>>> {
        Ok(self.read(name, range).ok().flatten())
    }

    async fn put(&self, name: &str, bytes: Vec<u8>) -> Result<()> {
        self.write(name, &bytes).map_err(failed(&self.0))
    }

    async fn delete(&self, names: &[String]) -> Result<()> {
        for name in names {
            unless_missing(fs::remove_file(self.path(name))).map_err(failed(&self.0))?;
        }
        Ok(())
    }
}

#[async_trait(?Send)]
impl CacheStorage for KeptFolder {
    async fn list(&self) -> Result<Vec<Listed>> {
        self.objects().map_err(failed(&self.0))
    }

    fn touch(&self, name: &str) {
        let file = File::options().write(true).open(self.path(name));
        file.and_then(|file| file.set_modified(SystemTime::now())).ok();
    }

    async fn update(&self, name: &str, edit: CacheEdit<'_>) -> Result<()> {
        self.edit(name, edit).map_err(failed(&self.0))
    }

    async fn lock(&self, name: &str) -> Option<Box<dyn Any>> {
        let deadline = Instant::now() + Duration::from_millis(CACHE_LOCK_PATIENCE_MS.into());
        while Instant::now() < deadline {
            // Opened each time, since the holder deletes the file when it is done.
            let (file, path) = self.lock_file(name).ok()?;
            match file.try_lock() {
                Ok(()) => return Some(Box::new(HeldLock { _file: file, path: path.into() })),
                Err(TryLockError::WouldBlock) => tokio::time::sleep(LOCK_POLL).await,
                Err(TryLockError::Error(_)) => break,
            }
        }
        None
    }
}

struct HeldLock {
    _file: File,
    path: Box<Path>,
}

impl Drop for HeldLock {
    fn drop(&mut self) {
        fs::remove_file(&self.path).ok();
    }
}
