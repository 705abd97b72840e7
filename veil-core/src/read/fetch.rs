//! Asking the host for objects, and checking that the answers have the size that the root says.

use crate::format::ROOT_NAME;
use crate::format::lock::MAX_ROOT_BYTES;
use crate::host::{Host, Object, Read};
use crate::{Code, Error, Result};

pub(crate) async fn fetch_root(host: &Host) -> Result<Option<Object>> {
    host.store.get(ROOT_NAME, Read { range: None, max_bytes: MAX_ROOT_BYTES, fresh: true }).await
}

pub(crate) async fn require_root(host: &Host) -> Result<Object> {
    let missing = || Code::NotFound.error("there is no database here: root.veil was not found");
    fetch_root(host).await?.ok_or_else(missing)
}

/// An immutable object of a size that the root has fixed.
pub(crate) async fn fetch_exactly(host: &Host, name: &str, object_bytes: u64) -> Result<Vec<u8>> {
    let read = Read { range: None, max_bytes: object_bytes, fresh: false };
    let object = host.store.get(name, read).await.map_err(suggest_retry)?;
    require_length(name, object.map(|object| object.bytes), object_bytes)
}

pub(super) fn require_length(name: &str, bytes: Option<Vec<u8>>, expected: u64) -> Result<Vec<u8>> {
    let cause = match bytes {
        Some(bytes) if bytes.len() as u64 == expected => return Ok(bytes),
        Some(bytes) => format!(
            "{name} has been cut short or altered: {} bytes came, not {expected}",
            bytes.len()
        ),
        None => format!("{name} is missing from the host"),
    };
    Err(suggest_retry(Code::Corrupt.error(cause)))
}

/// A CDN can serve a root from one version of a site and the other objects from another, in which
/// they are missing, or are an error page.
pub(super) fn suggest_retry(error: Error) -> Error {
    if error.code != Code::Corrupt {
        return error;
    }
    error.followed_by(
        "; if the database was just updated, a cache may be mixing versions: try again in a few minutes",
    )
}

/// Whether a failed read may only mean that `gc` deleted the layer. Hosts answer that in many ways.
pub(crate) fn may_be_deleted(error: &Error) -> bool {
    matches!(error.code, Code::Corrupt | Code::Denied | Code::NotFound)
}
