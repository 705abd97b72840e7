//! A database in a folder, which may hold other files too.

mod disk;
mod lock;
mod reading;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use async_trait::async_trait;
use tokio::task::JoinHandle;
use veil_core::host::{Condition, Listed, Object, Read, Store, Written};
use veil_core::{Code, Result};

pub use self::disk::unless_missing;
use self::disk::{Draft, not_durable};
use self::lock::lock_folder;
use self::reading::{list_objects, read_object};
use super::content_version;
use crate::args::Access;
use crate::failed;
use crate::runtime::on_worker;

/// The lock is awaited for this many time-outs: a minute by default.
const LOCK_TIMEOUTS: u32 = 3;
/// From this size an object is synced at once, in the background, so the disk works while the build does.
const LARGE_BYTES: usize = 1 << 20;

pub struct Folder {
    path: PathBuf,
    /// How long a commit waits for the lock. A single writer takes none.
    lock_patience: Option<Duration>,
    unsynced: RefCell<Unsynced>,
}

/// Layer objects that must be on the disk before a root names them.
#[derive(Default)]
struct Unsynced {
    large: Vec<JoinHandle<io::Result<()>>>,
    small: Vec<PathBuf>,
    folders: BTreeSet<PathBuf>,
}

impl Folder {
    pub fn new(access: &Access) -> Result<Self> {
        let path = std::path::absolute(&access.db).map_err(failed(&access.db))?;
        if path.is_file() {
            return Err(Code::BadInput
                .error(format!("{} is a file, and a database is a folder", path.display())));
        }
        let patience = Duration::from_secs(access.timeout).saturating_mul(LOCK_TIMEOUTS);
        let lock_patience = (!access.single_writer).then_some(patience);
        Ok(Self { path, lock_patience, unsynced: RefCell::default() })
    }

    /// The path without links, whether or not the folder exists yet.
    pub fn id(&self) -> String {
        let resolve = |above: &Path| {
            Some(above.canonicalize().ok()?.join(self.path.strip_prefix(above).ok()?))
        };
        let path = self.path.ancestors().find_map(resolve).unwrap_or_else(|| self.path.clone());
        path.components().collect::<PathBuf>().display().to_string()
    }

    async fn put_layer_object(&self, path: PathBuf, bytes: Vec<u8>) -> Result<()> {
        let folder = folder_of(&path).to_owned();
        let is_large = bytes.len() >= LARGE_BYTES;
        let destination = path.clone();
        let draft = on_worker(move || write_unsynced(&destination, &bytes)).await?;
        let mut unsynced = self.unsynced.borrow_mut();
        unsynced.folders.insert(folder);
        if is_large {
            unsynced.large.push(tokio::task::spawn_blocking(move || draft.file.sync_all()));
        } else {
            unsynced.small.push(path);
        }
        Ok(())
    }

    async fn sync(&self) -> io::Result<()> {
        let Unsynced { large, small, folders } = self.unsynced.take();
        for syncing in large {
            syncing.await??;
        }
        // A layer that gc has swept meanwhile is gone, and the commit will be refused for it.
        on_worker(move || {
            disk::sync_files(&small)?;
            for folder in &folders {
                unless_missing(disk::sync_folder(folder))?;
            }
            Ok(())
        })
        .await
    }
}

#[async_trait(?Send)]
impl Store for Folder {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        let path = self.path.join(name);
        let is_small = read.range.is_some() || read.max_bytes < LARGE_BYTES as u64;
        let work = move || read_object(&path, &read);
        if is_small { work() } else { on_worker(work).await }
    }

    async fn put(&self, name: &str, bytes: Vec<u8>, condition: Condition) -> Result<Written> {
        let path = self.path.join(name);
        if condition == Condition::Always && folder_of(&path) != self.path {
            self.put_layer_object(path, bytes).await?;
            return Ok(Written::Yes { version: None });
        }
        self.sync().await.map_err(not_durable(&self.path))?;
        let lock_patience = self.lock_patience;
        on_worker(move || replace(&path, &bytes, &condition, lock_patience)).await
    }

    async fn list(&self) -> Result<Vec<Listed>> {
        list_objects(&self.path).map_err(failed(&self.path))
    }

    async fn delete(&self, names: &[String]) -> Result<()> {
        let paths: Vec<PathBuf> = names.iter().map(|name| self.path.join(name)).collect();
        for path in &paths {
            unless_missing(fs::remove_file(path)).map_err(failed(path))?;
        }
        // Tidying may fail: a folder stays if it holds anything else.
        let mut layers: BTreeSet<&Path> = paths.iter().map(|path| folder_of(path)).collect();
        layers.remove(self.path.as_path());
        for layer in layers {
            disk::remove_abandoned_drafts(layer).ok();
            fs::remove_dir(layer).ok();
        }
        disk::remove_abandoned_drafts(&self.path).ok();
        Ok(())
    }

    fn skip_probe(&self) -> bool {
        true
    }
}

fn folder_of(object: &Path) -> &Path {
    object.parent().expect("an object lies in the database's folder")
}

fn write_unsynced(path: &Path, bytes: &[u8]) -> Result<Draft> {
    let folder = folder_of(path);
    disk::make_folder(folder)?;
    let draft = Draft::write(folder, bytes).map_err(failed(path))?;
    draft.publish(path).map_err(failed(path))?;
    Ok(draft)
}

fn replace(
    path: &Path,
    bytes: &[u8],
    condition: &Condition,
    lock_patience: Option<Duration>,
) -> Result<Written> {
    let folder = folder_of(path);
    disk::make_folder(folder)?;
    let draft = Draft::write(folder, bytes).map_err(failed(folder))?;
    draft.file.sync_all().map_err(failed(folder))?;
    let _lock: Option<File> =
        lock_patience.map(|patience| lock_folder(folder, patience)).transpose()?;
    if !holds(condition, path).map_err(failed(path))? {
        return Ok(Written::No);
    }
    draft.date_after(path).map_err(failed(path))?;
    draft.publish(path).map_err(failed(path))?;
    // Readers see the new object from here on, whatever the disk says.
    disk::sync_folder(folder).map_err(|error| not_durable(path)(error).in_doubt())?;
    Ok(Written::Yes { version: Some(content_version(bytes)) })
}

fn holds(condition: &Condition, path: &Path) -> io::Result<bool> {
    Ok(match condition {
        Condition::Always => true,
        // A link to nowhere is somebody's too.
        Condition::Absent => unless_missing(fs::symlink_metadata(path))?.is_none(),
        Condition::Version(version) => unless_missing(fs::read(path))?
            .is_some_and(|current| content_version(&current) == *version),
    })
}
