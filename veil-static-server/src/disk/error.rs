//! What can go wrong on disk, and how S3 says it.

use std::io::{self, ErrorKind};

use axum::http::StatusCode;
use s3s::{S3Error, S3ErrorCode, s3_error};

pub type Result<T> = std::result::Result<T, Error>;

/// An S3 error that `?` can also make from an I/O error.
pub struct Error(S3Error);

impl From<S3Error> for Error {
    fn from(error: S3Error) -> Self {
        Self(error)
    }
}

impl From<Error> for S3Error {
    fn from(error: Error) -> Self {
        error.0
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self(match error.kind() {
            ErrorKind::NotADirectory | ErrorKind::IsADirectory => s3_error!(
                InvalidRequest,
                "Objects are plain files, and this name clashes with a file, folder or link."
            ),
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                crate::log(&format!("no room for an upload: {error}"));
                let code = S3ErrorCode::Custom("InsufficientStorage".into());
                let mut full = S3Error::with_message(code, format!("No room on disk: {error}."));
                full.set_status_code(StatusCode::INSUFFICIENT_STORAGE);
                full
            }
            _ => {
                crate::log(&format!("a file operation failed: {error}"));
                s3_error!(InternalError, "A file operation failed on the server: {error}.")
            }
        })
    }
}

/// For a failed sync after the rename. Readers see the object, so this must not pass for a refusal,
/// nor for a lost reply that reading it back would settle.
pub fn not_durable(error: io::Error) -> S3Error {
    crate::log(&format!("the disk did not confirm an upload: {error}"));
    let code = S3ErrorCode::Custom("NotDurable".into());
    let message = format!("The object is in place, but the disk did not confirm it: {error}.");
    let mut unconfirmed = S3Error::with_message(code, message);
    unconfirmed.set_status_code(StatusCode::INTERNAL_SERVER_ERROR);
    unconfirmed
}

pub fn too_large(max_bytes: u64) -> S3Error {
    s3_error!(EntityTooLarge, "An object can have {max_bytes} bytes (--max-object-bytes).")
}
