//! From the `DB` argument to a store.

mod folder;
mod http;
mod s3;
mod web;

use std::rc::Rc;

use sha2::{Digest, Sha256};
use veil_core::host::Store;
use veil_core::wire::to_hex;
use veil_core::{Code, Error, Result};

use crate::args::Access;
pub use folder::unless_missing;
pub use s3::Preconditions;

/// How every object of a database starts.
const MAGIC: &[u8] = b"VEIL";

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Read,
    Write,
}

pub struct Location {
    pub store: Rc<dyn Store>,
    /// The same however the place is spelled, and free of credentials.
    pub id: String,
    pub is_remote: bool,
}

pub fn locate(access: &Access, purpose: Purpose) -> Result<Location> {
    let text = access.db.to_str().unwrap_or_default();
    let Some((scheme, rest)) = text.split_once("://") else {
        let folder = folder::Folder::new(access)?;
        return Ok(Location { id: folder.id(), store: Rc::new(folder), is_remote: false });
    };
    let (id, store): (_, Rc<dyn Store>) = match scheme.to_ascii_lowercase().as_str() {
        "s3" => {
            let store = s3::S3::new(rest, access)?;
            (store.id(), Rc::new(store))
        }
        "http" | "https" if purpose == Purpose::Read => {
            let store = http::Http::new(text, access)?;
            (store.id(), Rc::new(store))
        }
        "http" | "https" => {
            let advice = "to write, use the folder, or s3://bucket/prefix with AWS_ENDPOINT_URL set to the host";
            return Err(
                Code::ReadOnly.error(format!("an http(s):// database can only be read; {advice}"))
            );
        }
        _ => {
            return Err(Code::BadInput
                .error("a database is a folder, s3://bucket/prefix or an http(s):// URL"));
        }
    };
    Ok(Location { store, id, is_remote: true })
}

/// A version by content: sizes repeat, and so do times and inode numbers when writes come quickly.
fn content_version(bytes: &[u8]) -> String {
    to_hex(&Sha256::digest(bytes))
}

fn too_long(object: impl std::fmt::Display) -> Error {
    Code::Corrupt.error(format!("{object} is larger than it should be"))
}
