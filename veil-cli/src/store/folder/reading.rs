//! Reading and listing the objects of a folder. Every call here blocks.

use std::fs::{self, DirEntry, File};
use std::io::{self, Read as _, Seek, SeekFrom};
use std::path::Path;

use veil_core::host::{Listed, Object, Read};
use veil_core::wire::from_hex;
use veil_core::{Code, Result};

use super::disk::unless_missing;
use crate::failed;
use crate::runtime::milliseconds;
use crate::store::{MAGIC, content_version, too_long};

pub fn read_object(path: &Path, read: &Read) -> Result<Option<Object>> {
    let metadata = match unless_missing(fs::metadata(path)) {
        Ok(Some(metadata)) => metadata,
        Err(error) if error.kind() != io::ErrorKind::NotADirectory => {
            return Err(failed(path)(error));
        }
        _ => return Ok(None),
    };
    if !metadata.is_file() {
        return Err(Code::Corrupt.error(format!("{} is not a plain file", path.display())));
    }
    let Some(mut file) = unless_missing(File::open(path)).map_err(failed(path))? else {
        return Ok(None);
    };
    let range = read.range.clone().unwrap_or(0..read.max_bytes + 1);
    let length = range.end - range.start;
    let mut bytes = Vec::with_capacity(length.min(metadata.len()) as usize);
    file.seek(SeekFrom::Start(range.start)).map_err(failed(path))?;
    file.take(length).read_to_end(&mut bytes).map_err(failed(path))?;
    if bytes.len() as u64 > read.max_bytes {
        return Err(too_long(path.display()));
    }
    // Only the whole object tells its version.
    let version = (read.fresh && read.range.is_none()).then(|| content_version(&bytes));
    Ok(Some(Object { bytes, version }))
}

/// Follows no links and lists only files that start as Veil's do, so that gc deletes nothing else.
pub fn list_objects(folder: &Path) -> io::Result<Vec<Listed>> {
    let mut objects = Vec::new();
    for entry in entries(folder)? {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.ends_with(".veil") {
            objects.extend(unless_missing(describe("", &entry))?.flatten());
        } else if entry.file_type()?.is_dir() && from_hex::<16>(&name).is_some() {
            let prefix = format!("{name}/");
            for file in entries(&entry.path())? {
                objects.extend(unless_missing(describe(&prefix, &file))?.flatten());
            }
        }
    }
    Ok(objects)
}

fn entries(folder: &Path) -> io::Result<Vec<DirEntry>> {
    unless_missing(fs::read_dir(folder))?.into_iter().flatten().collect()
}

fn describe(prefix: &str, entry: &DirEntry) -> io::Result<Option<Listed>> {
    let file_name = entry.file_name().to_string_lossy().into_owned();
    let metadata = entry.metadata()?;
    // Drafts are hidden, and are not objects yet.
    if !metadata.is_file() || file_name.starts_with('.') {
        return Ok(None);
    }
    let mut start = Vec::new();
    File::open(entry.path())?.take(MAGIC.len() as u64).read_to_end(&mut start)?;
    // A power cut can leave an object of an unfinished layer empty.
    if !MAGIC.starts_with(&start) {
        return Ok(None);
    }
    Ok(Some(Listed {
        name: format!("{prefix}{file_name}"),
        bytes: metadata.len(),
        modified: milliseconds(metadata.modified()?),
    }))
}
