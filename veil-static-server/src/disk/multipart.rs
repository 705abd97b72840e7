//! Multipart uploads. Each is a hidden folder with its target's name and a file per part.

use std::fs::File;
use std::io::{self, Write};
use std::time::Duration;

use rustix::fs::Mode;
use s3s::{S3Error, s3_error};

use super::folder::{FileInfo, Folder};
use super::{
    Disk, Draft, ObjectPath, Precondition, Result, random_name, too_large, unless_removed,
};

const TARGET: &str = ".target";
const MAX_IDLE: Duration = Duration::from_secs(24 * 3600);

impl Disk {
    /// Returns the upload's id.
    pub fn begin_upload(&self, path: &ObjectPath) -> Result<String> {
        let id = random_name()?;
        let folder = self.uploads(path)?.ensure_folder(&format!(".{id}"), Mode::RWXU)?;
        let mut target = folder.create_file(TARGET)?;
        target.write_all(path.0.as_bytes())?;
        target.sync_all()?;
        Ok(id)
    }

    pub fn upload(&self, path: &ObjectPath, id: &str) -> Result<Upload> {
        let (uploads, name) = (self.uploads(path)?, format!(".{id}"));
        if !id.is_empty()
            && id.bytes().all(|byte| byte.is_ascii_hexdigit())
            && let Some(folder) = uploads.folder(&name)?
            && let Some((target, _)) = folder.open_file(TARGET)?
            && io::read_to_string(target)? == path.0
        {
            return Ok(Upload { uploads, name, folder });
        }
        Err(no_such_upload().into())
    }

    /// Joins parts, given by number and ETag, into the object.
    pub fn complete_upload(
        &self,
        path: &ObjectPath,
        id: &str,
        parts: &[(i32, String)],
        precondition: &Precondition,
        max_bytes: u64,
    ) -> Result<FileInfo> {
        let upload = self.upload(path, id)?;
        let mut draft = self.draft(path)?;
        let mut bytes = 0;
        for (number, etag) in parts {
            let (mut part, info) = upload.part(*number, etag)?;
            bytes += info.size;
            if bytes > max_bytes {
                return Err(too_large(max_bytes).into());
            }
            io::copy(&mut part, &mut draft.file)?;
        }
        let info = self.publish(draft, path, precondition)?;
        // The object is in place, whatever becomes of its parts; a sweep gets those later.
        let _ = upload.remove();
        Ok(info)
    }
}

pub struct Upload {
    uploads: Folder,
    name: String,
    folder: Folder,
}

impl Upload {
    pub fn add_part(&self, number: i32, draft: Draft) -> Result<FileInfo> {
        draft.finish()?;
        let added = unless_removed(draft.replace(&self.folder, &format!(".{number}"), None))?;
        self.folder.sync()?;
        Ok(added.ok_or_else(no_such_upload)?)
    }

    fn part(&self, number: i32, etag: &str) -> Result<(File, FileInfo)> {
        let part = self.folder.open_file(&format!(".{number}"))?;
        part.filter(|(_, info)| info.etag() == etag).ok_or_else(|| {
            s3_error!(InvalidPart, "Part {number} is missing or has another ETag.").into()
        })
    }

    pub fn remove(self) -> io::Result<()> {
        remove(&self.uploads, &self.name, &self.folder)
    }
}

pub(super) fn remove_if_abandoned(uploads: &Folder, name: &str) -> io::Result<()> {
    if let Some(info) = uploads.info(name)?
        && info.modified.elapsed().is_ok_and(|idle| idle > MAX_IDLE)
        && let Some(folder) = uploads.folder(name)?
    {
        remove(uploads, name, &folder)?;
    }
    Ok(())
}

fn remove(uploads: &Folder, name: &str, folder: &Folder) -> io::Result<()> {
    for (file, _) in folder.entries()? {
        folder.remove_file(&file)?;
    }
    uploads.remove_empty_folder(name)
}

fn no_such_upload() -> S3Error {
    s3_error!(NoSuchUpload, "This object has no upload with that id.")
}
