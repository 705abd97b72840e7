//! S3 buckets as folders and objects as plain files. Every call here blocks.

mod draft;
mod error;
mod folder;
mod list;
mod multipart;

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use rustix::fs::Mode;
use s3s::dto::ETagCondition;
use s3s::path::check_bucket_name;
use s3s::{S3Error, s3_error};

pub use self::draft::{Draft, random_name};
pub use self::error::{Error, Result, too_large};
use self::folder::Kind;
pub use self::folder::{FileInfo, Folder, is_visible_path};
pub use self::list::{Listed, Query};

const FIRST_BUCKET: &str = "veil";
/// In each S3 bucket, so that a rename never crosses file systems. Only its owner may enter it.
const UPLOADS: &str = ".uploads";
const SHARED_FOLDER: Mode = Mode::from_raw_mode(0o777);
const MAX_NAME_BYTES: usize = 255;
/// How often a write starts over because a delete removed its folder as empty.
const FOLDER_RETRIES: usize = 16;

/// `bucket/key`, checked to name a visible file inside an S3 bucket.
#[derive(Clone)]
pub struct ObjectPath(String);

impl ObjectPath {
    pub fn new(bucket: &str, key: &str) -> Result<Self> {
        if !check_bucket_name(bucket) {
            return Err(s3_error!(InvalidBucketName, "That cannot name an S3 bucket.").into());
        }
        if !s3s::path::check_key(key) || key.split('/').any(|name| name.len() > MAX_NAME_BYTES) {
            let limits = "A name can have 1024 bytes, and 255 between slashes.";
            return Err(s3_error!(KeyTooLongError, "{limits}").into());
        }
        if !is_visible_path(key) {
            let rule =
                "No part of a name can be empty, start with a dot or hold control characters.";
            return Err(s3_error!(InvalidArgument, "{rule}").into());
        }
        Ok(Self([bucket, key].join("/")))
    }

    fn bucket(&self) -> &str {
        self.0.split_once('/').unwrap_or_default().0
    }

    fn parent_and_name(&self) -> (&str, &str) {
        self.0.rsplit_once('/').unwrap_or_default()
    }
}

/// What must be true of an object for a write to go ahead.
#[derive(Default)]
pub struct Precondition {
    pub if_match: Option<ETagCondition>,
    pub if_none_match: Option<ETagCondition>,
}

impl Precondition {
    fn check(&self, current: Option<&FileInfo>) -> Result<()> {
        let Some(etag) = current.map(FileInfo::etag) else {
            return if self.if_match.is_some() { Err(no_such_key().into()) } else { Ok(()) };
        };
        let wanted = self.if_match.as_ref().is_none_or(|condition| {
            condition.as_etag().is_none_or(|tag| tag.as_strong() == Some(&etag))
        });
        let unwanted = self
            .if_none_match
            .as_ref()
            .is_some_and(|condition| condition.as_etag().is_none_or(|tag| tag.value() == etag));
        if wanted && !unwanted {
            Ok(())
        } else {
            Err(s3_error!(PreconditionFailed, "The object is not as the request expects.").into())
        }
    }
}

pub struct Disk {
    root: Folder,
    /// Held while folders are made, so that no write relies on one that is not yet durable.
    making_folders: Mutex<()>,
}

impl Disk {
    pub fn open(dir: &Path) -> io::Result<Self> {
        std::fs::create_dir_all(dir)?;
        let root = Folder::open(dir)?;
        if root.info(FIRST_BUCKET)?.is_none() {
            root.ensure_folder(FIRST_BUCKET, SHARED_FOLDER)?;
        }
        Ok(Self { root, making_folders: Mutex::new(()) })
    }

    pub fn bucket(&self, name: &str) -> Result<Folder> {
        let folder = if check_bucket_name(name) { self.root.folder(name)? } else { None };
        folder.ok_or_else(|| s3_error!(NoSuchBucket, "There is no such S3 bucket.").into())
    }

    /// In order of name, each with the time it last changed.
    pub fn buckets(&self) -> io::Result<Vec<(String, SystemTime)>> {
        let mut buckets = Vec::new();
        for (name, kind) in self.root.entries()? {
            if kind == Kind::Folder
                && check_bucket_name(&name)
                && let Some(info) = self.root.info(&name)?
            {
                buckets.push((name, info.modified));
            }
        }
        buckets.sort();
        Ok(buckets)
    }

    /// Succeeds if it exists already. `s3s` has checked the name.
    pub fn create_bucket(&self, name: &str) -> Result<()> {
        Ok(self.make_folders(name).map(drop)?)
    }

    pub fn read(&self, bucket: &str, key: &str) -> Result<(File, FileInfo)> {
        if let Ok(path) = ObjectPath::new(bucket, key)
            && let Some(opened) = self.root.open_file(&path.0)?
        {
            return Ok(opened);
        }
        self.bucket(bucket)?;
        Err(no_such_key().into())
    }

    /// Starts a file that nobody sees until it is published.
    pub fn draft(&self, path: &ObjectPath) -> Result<Draft> {
        Ok(Draft::create(self.uploads(path)?)?)
    }

    fn uploads(&self, path: &ObjectPath) -> Result<Folder> {
        Ok(self.bucket(path.bucket())?.ensure_folder(UPLOADS, Mode::RWXU)?)
    }

    /// Makes the draft the object, atomically and durably, if the precondition holds.
    pub fn publish(
        &self,
        draft: Draft,
        path: &ObjectPath,
        precondition: &Precondition,
    ) -> Result<FileInfo> {
        draft.finish()?;
        let (parent, name) = path.parent_and_name();
        for _ in 0..FOLDER_RETRIES {
            if self.root.folder(parent)?.is_none() {
                precondition.check(None)?;
            }
            let Some(folder) = unless_removed(self.make_folders(parent))? else { continue };
            let published = folder.locked(|| -> Result<_> {
                let current = folder.info(name)?;
                if current.as_ref().is_some_and(|info| info.kind == Kind::Folder) {
                    folder.remove_empty_folder(name).map_err(|_| is_a_directory())?;
                }
                let current = current.filter(|info| info.kind == Kind::File);
                precondition.check(current.as_ref())?;
                Ok(unless_removed(draft.replace(&folder, name, current.as_ref()))?)
            })?;
            if let Some(info) = published {
                folder.sync().map_err(error::not_durable)?;
                return Ok(info);
            }
        }
        Err(s3_error!(ServiceUnavailable, "The object's folder keeps being removed.").into())
    }

    fn make_folders(&self, path: &str) -> io::Result<Folder> {
        let _turn = self.making_folders.lock().unwrap_or_else(PoisonError::into_inner);
        let mut names = path.split('/');
        let first = self.root.ensure_folder(names.next().unwrap_or_default(), SHARED_FOLDER)?;
        names.try_fold(first, |folder, name| folder.ensure_folder(name, SHARED_FOLDER))
    }

    /// Durable on return. An object that is already gone is no error.
    pub fn delete(&self, path: &ObjectPath, precondition: &Precondition) -> Result<()> {
        self.bucket(path.bucket())?;
        let (parent, name) = path.parent_and_name();
        let Some(folder) = self.root.folder(parent)? else { return precondition.check(None) };
        folder.locked(|| -> Result<_> {
            let current = folder.info(name)?.filter(|info| info.kind == Kind::File);
            precondition.check(current.as_ref())?;
            Ok(current.map_or(Ok(()), |_| folder.remove_file(name))?)
        })?;
        folder.sync()?;
        self.remove_empty_folders(parent);
        Ok(())
    }

    /// Goes up as far as the S3 bucket, which stays.
    fn remove_empty_folders(&self, mut path: &str) {
        while let Some((parent, name)) = path.rsplit_once('/')
            && let Ok(Some(folder)) = self.root.folder(parent)
            && folder.remove_empty_folder(name).is_ok()
        {
            path = parent;
        }
    }

    /// Removes drafts whose process has died, and multipart uploads that were left idle.
    pub fn sweep(&self) -> io::Result<()> {
        for (bucket, _) in self.buckets()? {
            let Some(uploads) = self.root.folder(&format!("{bucket}/{UPLOADS}"))? else { continue };
            for (name, kind) in uploads.entries()? {
                match kind {
                    Kind::Folder => multipart::remove_if_abandoned(&uploads, &name)?,
                    _ => draft::remove_if_abandoned(&uploads, &name)?,
                }
            }
        }
        Ok(())
    }
}

fn unless_removed<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

fn is_a_directory() -> io::Error {
    ErrorKind::IsADirectory.into()
}

fn no_such_key() -> S3Error {
    s3_error!(NoSuchKey, "There is no such object.")
}
