//! A database in a folder, which may hold other files too.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read as _, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use async_trait::async_trait;
use sha2::{Digest, Sha256};
use tokio::task::JoinHandle;
use veil_core::host::{Condition, Listed, Object, Read, Store, Written};
use veil_core::wire::to_hex;
use veil_core::{Code, Result};

use super::disk::{self, Draft, unless_missing};
use crate::failed;
use crate::runtime::{milliseconds, on_worker};

/// From this size an object is synced at once, in the background, so the disk works while the build does.
const LARGE_BYTES: usize = 1 << 20;

pub struct Folder {
    path: PathBuf,
    single_writer: bool,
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
    pub fn new(path: &Path, single_writer: bool) -> Result<Self> {
        let path = std::path::absolute(path).map_err(failed(path))?;
        if path.is_file() {
            return Err(Code::BadInput
                .error(format!("{} is a file, and a database is a folder", path.display())));
        }
        Ok(Self { path, single_writer, unsynced: RefCell::default() })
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
        let (folder, is_large) = (folder_of(&path).to_owned(), bytes.len() >= LARGE_BYTES);
        let (draft, path) = on_worker(move || {
            let write = || {
                disk::make_folder(folder_of(&path))?;
                let draft = Draft::write(folder_of(&path), &bytes)?;
                draft.publish(&path).map(|()| draft)
            };
            let draft = write().map_err(failed(&path))?;
            Result::Ok((draft, path))
        })
        .await?;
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
            folders
                .iter()
                .try_for_each(|folder| unless_missing(disk::sync_folder(folder)).map(drop))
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
        if condition == Condition::Always {
            return self
                .put_layer_object(path, bytes)
                .await
                .map(|()| Written::Yes { version: None });
        }
        self.sync().await.map_err(not_durable(&self.path))?;
        let single_writer = self.single_writer;
        on_worker(move || replace(&path, &bytes, &condition, single_writer)).await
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
        for layer in paths.iter().map(|path| folder_of(path)).collect::<BTreeSet<_>>() {
            disk::remove_abandoned_drafts(layer).and_then(|()| fs::remove_dir(layer)).ok();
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

/// By content: sizes repeat, and so do times and inode numbers when writes come quickly.
fn version_of(bytes: &[u8]) -> String {
    to_hex(&Sha256::digest(bytes))
}

/// A second sync can succeed though the data is lost, so this must be a code that the core never retries.
fn not_durable(path: &Path) -> impl Fn(io::Error) -> veil_core::Error {
    move |error| {
        Code::Aborted
            .error(format!("the disk did not confirm the write to {}", failed(path)(error)))
    }
}

fn read_object(path: &Path, read: &Read) -> Result<Option<Object>> {
    let Some(metadata) = unless_missing(fs::metadata(path)).map_err(failed(path))? else {
        return Ok(None);
    };
    if !metadata.is_file() {
        return Err(Code::Corrupt.error(format!("{} is not a plain file", path.display())));
    }
    let Some(mut file) = unless_missing(File::open(path)).map_err(failed(path))? else {
        return Ok(None);
    };
    let range = read.range.clone().unwrap_or(0..read.max_bytes + 1);
    let mut bytes = Vec::with_capacity((range.end - range.start).min(metadata.len()) as usize);
    file.seek(SeekFrom::Start(range.start))
        .and_then(|_| file.take(range.end - range.start).read_to_end(&mut bytes))
        .map_err(failed(path))?;
    if bytes.len() as u64 > read.max_bytes {
        return Err(super::too_long(path.display()));
    }
    Ok(Some(Object { version: read.fresh.then(|| version_of(&bytes)), bytes }))
}

fn replace(
    path: &Path,
    bytes: &[u8],
    condition: &Condition,
    single_writer: bool,
) -> Result<Written> {
    let folder = folder_of(path);
    let draft = disk::make_folder(folder)
        .and_then(|()| Draft::write(folder, bytes))
        .map_err(failed(folder))?;
    draft.file.sync_all().map_err(failed(folder))?;
    let _lock =
        (!single_writer).then(|| disk::lock_folder(folder)).transpose().map_err(|error| {
            let advice = "if there is only ever one writer, say so with --single-writer";
            Code::Unsupported.error(format!("could not lock {}; {advice}", failed(folder)(error)))
        })?;
    let holds = match unless_missing(fs::read(path)).map_err(failed(path))? {
        Some(current) => *condition == Condition::Version(version_of(&current)),
        None => *condition == Condition::Absent && !path.is_symlink(),
    };
    if !holds {
        return Ok(Written::No);
    }
    draft.publish(path).map_err(failed(path))?;
    disk::sync_folder(folder).map_err(not_durable(path))?;
    Ok(Written::Yes { version: Some(version_of(bytes)) })
}

/// Follows no links and lists only files that start as Veil's do, so that gc deletes nothing else.
fn list_objects(folder: &Path) -> io::Result<Vec<Listed>> {
    let mut objects = Vec::new();
    for layer in unless_missing(fs::read_dir(folder))?.into_iter().flatten() {
        let layer = layer?;
        let layer_name = layer.file_name().to_string_lossy().into_owned();
        if layer_name.ends_with(".veil") {
            objects.extend(unless_missing(describe("", &layer))?.flatten());
        }
        if !layer.file_type()?.is_dir() || veil_core::wire::from_hex::<16>(&layer_name).is_none() {
            continue;
        }
        for entry in unless_missing(fs::read_dir(layer.path()))?.into_iter().flatten() {
            objects.extend(unless_missing(describe(&format!("{layer_name}/"), &entry?))?.flatten());
        }
    }
    Ok(objects)
}

fn describe(prefix: &str, entry: &fs::DirEntry) -> io::Result<Option<Listed>> {
    let metadata = entry.metadata()?;
    if !metadata.is_file() {
        return Ok(None);
    }
    let mut magic = Vec::new();
    File::open(entry.path())?.take(4).read_to_end(&mut magic)?;
    let name = format!("{prefix}{}", entry.file_name().display());
    let listed =
        Listed { name, bytes: metadata.len(), modified: milliseconds(metadata.modified()?) };
    // A power cut can leave an object of an unfinished layer empty.
    Ok(b"VEIL".starts_with(&magic).then_some(listed))
}
