//! Folders held open by descriptor. Nothing here follows a symbolic link, so a path without `..`
//! stays inside its folder even while others rearrange it.

use std::fs::File;
use std::io;
use std::path::Path;
use std::time::{Duration, SystemTime};

use rustix::fs::{self, AtFlags, FileType, Mode, OFlags, Stat};
use rustix::io::Errno;

/// `NONBLOCK`, or a named pipe would hang the thread that opens it.
const READ: OFlags = OFlags::NOFOLLOW.union(OFlags::CLOEXEC).union(OFlags::NONBLOCK);
/// The last second that an HTTP date can name.
const END_OF_9999: i128 = 253_402_300_799;
const NANOS_PER_SECOND: i128 = 1_000_000_000;

/// Whether every part of a path may be served and listed. Rules out `..` and temporary files.
pub fn is_visible_path(path: &str) -> bool {
    path.split('/').all(|name| !name.is_empty() && !name.starts_with('.'))
        && !path.contains(char::is_control)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    File,
    Folder,
    Other,
}

impl From<FileType> for Kind {
    fn from(file_type: FileType) -> Self {
        match file_type {
            FileType::RegularFile => Self::File,
            FileType::Directory => Self::Folder,
            _ => Self::Other,
        }
    }
}

pub struct FileInfo {
    pub kind: Kind,
    pub size: u64,
    pub modified: SystemTime,
    inode: u64,
    modified_nanos: u64,
    pub changed_nanos: u64,
}

impl FileInfo {
    pub fn of(file: &File) -> io::Result<Self> {
        Ok(fs::fstat(file)?.into())
    }

    /// Without quotes. The change time gives away an edit in place that kept the modification
    /// time, and the dashes tell S3 clients that this is no MD5.
    pub fn etag(&self) -> String {
        let Self { modified_nanos, changed_nanos, inode, size, .. } = self;
        format!("{modified_nanos:x}-{changed_nanos:x}-{inode:x}-{size:x}")
    }
}

impl From<Stat> for FileInfo {
    // The fields' types differ between systems.
    #[allow(clippy::unnecessary_cast)]
    fn from(stat: Stat) -> Self {
        let modified = stat.st_mtime as i128 * NANOS_PER_SECOND + stat.st_mtime_nsec as i128;
        let changed = stat.st_ctime as i128 * NANOS_PER_SECOND + stat.st_ctime_nsec as i128;
        let seconds = (stat.st_mtime as i128).clamp(0, END_OF_9999) as u64;
        Self {
            kind: FileType::from_raw_mode(stat.st_mode).into(),
            size: stat.st_size as u64,
            modified: SystemTime::UNIX_EPOCH + Duration::new(seconds, stat.st_mtime_nsec as u32),
            inode: stat.st_ino as u64,
            modified_nanos: modified as u64,
            changed_nanos: changed as u64,
        }
    }
}

/// Methods take one name, except those that say "path". A link counts as missing.
pub struct Folder(File);

impl Folder {
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self(fs::open(path, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())?.into()))
    }

    /// The folder at a relative path.
    pub fn folder(&self, path: &str) -> io::Result<Option<Self>> {
        Ok(found(self.open_beneath(path, READ | OFlags::DIRECTORY))?.map(Self))
    }

    /// The regular file at a relative path.
    pub fn open_file(&self, path: &str) -> io::Result<Option<(File, FileInfo)>> {
        let Some(file) = found(self.open_beneath(path, READ))? else { return Ok(None) };
        let info = FileInfo::of(&file)?;
        Ok((info.kind == Kind::File).then_some((file, info)))
    }

    fn open_beneath(&self, path: &str, flags: OFlags) -> Result<File, Errno> {
        #[cfg(target_os = "linux")]
        {
            let resolve = fs::ResolveFlags::BENEATH | fs::ResolveFlags::NO_SYMLINKS;
            match fs::openat2(&self.0, path, flags, Mode::empty(), resolve) {
                // Old kernels and some sandboxes lack the call.
                Err(Errno::NOSYS | Errno::PERM) => {}
                opened => return opened.map(File::from),
            }
        }
        self.open_stepwise(path, flags)
    }

    fn open_stepwise(&self, path: &str, flags: OFlags) -> Result<File, Errno> {
        let open = |name, flags| fs::openat(&self.0, name, flags, Mode::empty()).map(File::from);
        match path.split_once('/') {
            Some((first, rest)) => {
                Self(open(first, READ | OFlags::DIRECTORY)?).open_stepwise(rest, flags)
            }
            None => open(path, flags),
        }
    }

    pub fn info(&self, name: &str) -> io::Result<Option<FileInfo>> {
        Ok(found(fs::statat(&self.0, name, AtFlags::SYMLINK_NOFOLLOW))?.map(FileInfo::from))
    }

    /// In no order, without `.`, `..` and names that are not UTF-8.
    pub fn entries(&self) -> io::Result<Vec<(String, Kind)>> {
        let mut entries = Vec::new();
        let Some(reader) = found(fs::Dir::read_from(&self.0))? else { return Ok(entries) };
        for entry in reader {
            let entry = entry?;
            let Ok(name) = entry.file_name().to_str() else { continue };
            let kind = match entry.file_type() {
                _ if matches!(name, "." | "..") => continue,
                FileType::Unknown => self.info(name)?.map_or(Kind::Other, |info| info.kind),
                known => known.into(),
            };
            entries.push((name.to_owned(), kind));
        }
        Ok(entries)
    }

    /// Opens a folder, first making it, durably, if nothing has its name.
    pub fn ensure_folder(&self, name: &str, mode: Mode) -> io::Result<Self> {
        match fs::mkdirat(&self.0, name, mode) {
            Ok(()) => self.sync()?,
            Err(Errno::EXIST) => {}
            Err(error) => return Err(error.into()),
        }
        match self.open_beneath(name, READ | OFlags::DIRECTORY) {
            Err(Errno::LOOP) => Err(Errno::NOTDIR.into()),
            opened => Ok(Self(opened?)),
        }
    }

    pub fn create_file(&self, name: &str) -> io::Result<File> {
        let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        Ok(fs::openat(&self.0, name, flags, Mode::from_raw_mode(0o666))?.into())
    }

    pub fn rename(&self, name: &str, target: &Self, new_name: &str) -> io::Result<()> {
        Ok(fs::renameat(&self.0, name, &target.0, new_name)?)
    }

    pub fn remove_file(&self, name: &str) -> io::Result<()> {
        found(fs::unlinkat(&self.0, name, AtFlags::empty())).map(drop)
    }

    pub fn remove_empty_folder(&self, name: &str) -> io::Result<()> {
        found(fs::unlinkat(&self.0, name, AtFlags::REMOVEDIR)).map(drop)
    }

    /// Waits for the folder's exclusive lock, which other programs can take too.
    pub fn locked<T, E: From<io::Error>>(
        &self,
        work: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        self.0.lock()?;
        let outcome = work();
        self.0.unlock()?;
        outcome
    }

    pub fn sync(&self) -> io::Result<()> {
        self.0.sync_all()
    }
}

fn found<T>(outcome: Result<T, Errno>) -> io::Result<Option<T>> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(Errno::NOENT | Errno::NOTDIR | Errno::LOOP | Errno::NAMETOOLONG | Errno::NXIO) => {
            Ok(None)
        }
        Err(error) => Err(error.into()),
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    /// Linux takes another route, so no test of the whole server reaches this one there.
    #[test]
    fn opening_stepwise_follows_no_link() -> io::Result<()> {
        let dir = tempfile::tempdir()?;
        std::fs::create_dir(dir.path().join("real"))?;
        std::fs::write(dir.path().join("real/file"), "x")?;
        symlink("real", dir.path().join("link"))?;
        symlink("file", dir.path().join("real/link"))?;
        let folder = Folder::open(dir.path())?;
        for (path, opens) in [("real/file", true), ("link/file", false), ("real/link", false)] {
            assert_eq!(found(folder.open_stepwise(path, READ))?.is_some(), opens, "{path}");
        }
        Ok(())
    }
}
