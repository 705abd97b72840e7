//! What this machine remembers of a database: the newest root seen, the stash, kept answers and a
//! download. All are sealed.

use std::cell::Cell;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use async_trait::async_trait;
use sha2::{Digest, Sha256};
use veil_core::host::Device;
use veil_core::wire::to_hex;
use veil_core::{CacheOptions, Code, Result};

use crate::kept_folder::KeptFolder;
use crate::store::unless_missing;
use crate::{failed, terminal, variable};

/// The commit as 8 big-endian bytes, then the core's record.
const SEEN: &str = "seen";
const STASH: &str = "stash";
const CACHE: &str = "cache";
const DOWNLOAD: &str = "download";
const COMMIT_BYTES: usize = 8;

pub struct StateFolder {
    folder: Option<PathBuf>,
    keeps_stash: bool,
    warned: Cell<bool>,
}

fn state_home() -> Option<PathBuf> {
    let path = |name| variable(name).map(PathBuf::from);
    let usual = path("XDG_STATE_HOME")
        .or(path("LOCALAPPDATA"))
        .or(path("HOME").map(|home| home.join(".local/state")));
    path("VEIL_STATE_DIR").or(usual.map(|folder| folder.join("veil")))
}

impl StateFolder {
    pub fn new(location: &str, keeps_stash: bool) -> Self {
        let name = to_hex(&Sha256::digest(location)[..16]);
        Self {
            folder: state_home().map(|home| home.join(name)),
            keeps_stash,
            warned: Cell::new(false),
        }
    }

    /// Without a home folder, what is fetched is kept until the command ends.
    pub fn cache_options(&self) -> CacheOptions {
        let mut options = CacheOptions::default();
        if let Some(folder) = &self.folder {
            options.answers = Some(Rc::new(KeptFolder(folder.join(CACHE))));
            options.copy = Some(Rc::new(KeptFolder(folder.join(DOWNLOAD))));
        }
        options
    }

    pub fn require_home() -> Result<()> {
        let cause = "there is no home folder; set VEIL_STATE_DIR to a writable folder";
        state_home().map(drop).ok_or_else(|| Code::BadInput.error(cause))
    }

    fn attempt<T>(&self, action: impl FnOnce(&Path) -> io::Result<Option<T>>) -> Option<T> {
        let Some(folder) = &self.folder else {
            self.warn_once("there is no home folder");
            return None;
        };
        action(folder).unwrap_or_else(|error| {
            self.warn_once(&failed(folder)(error).message);
            None
        })
    }

    fn warn_once(&self, cause: &str) {
        if self.warned.get() {
            return;
        }
        self.warned.set(true);
        terminal::warn(&format!(
            "{cause}, so a rollback may go unnoticed; set VEIL_STATE_DIR to a writable folder"
        ));
    }
}

#[async_trait(?Send)]
impl Device for StateFolder {
    async fn seen(&self) -> Option<Vec<u8>> {
        let mut seen = self.attempt(|folder| read(&folder.join(SEEN)))?;
        seen.drain(..COMMIT_BYTES.min(seen.len()));
        Some(seen)
    }

    async fn stash(&self) -> Option<Vec<u8>> {
        self.attempt(|folder| read(&folder.join(STASH)))
    }

    async fn keep(&self, commit: u64, seen: &[u8], stash: Option<&[u8]>, replace: bool) {
        let record = [&commit.to_be_bytes(), seen].concat();
        self.attempt(|folder| {
            create_private(folder)?;
            let lock = File::create(folder.join("lock"))?;
            lock.lock()?;
            let kept = read(&folder.join(SEEN))?.unwrap_or_default();
            let kept_commit = kept.first_chunk().map_or(0, |bytes| u64::from_be_bytes(*bytes));
            if !replace && kept_commit > commit {
                return Ok(None);
            }
            // A crash between the two does no harm: a stash that is not the root's is fetched again.
            if let Some(stash) = stash.filter(|_| self.keeps_stash) {
                write(&folder.join(STASH), stash)?;
            }
            (kept != record).then(|| write(&folder.join(SEEN), &record)).transpose()
        });
    }

    async fn forget(&self) -> Result<()> {
        let Some(folder) = &self.folder else { return Ok(()) };
        unless_missing(fs::remove_dir_all(folder)).map(drop).map_err(failed(folder))
    }
}

/// Makes a folder and its parents, if need be, for this user alone.
pub fn create_private(folder: &Path) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)
}

fn read(path: &Path) -> io::Result<Option<Vec<u8>>> {
    unless_missing(fs::read(path))
}

fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let draft = path.with_extension("new");
    let mut file = File::create(&draft)?;
    file.write_all(bytes)?;
    file.sync_all()?;
    fs::rename(draft, path)
}
