//! The place that holds a database.

use std::ops::Range;

use async_trait::async_trait;

use crate::{Code, Result};

/// Where the objects of one database live. Transport retries and time-outs are the store's job.
#[async_trait(?Send)]
pub trait Store {
    /// `None` if there is no such object.
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>>;

    /// The bytes of several reads, which start in order. It awaits every one, and the first in that
    /// order to have failed decides the error.
    async fn get_together(&self, reads: &[(String, Read)]) -> Result<Vec<Option<Vec<u8>>>> {
        let gets = reads.iter().map(|(name, read)| self.get(name, read.clone()));
        let objects = crate::base::parallel::all(gets.collect()).await?;
        Ok(objects.into_iter().map(|object| object.map(|object| object.bytes)).collect())
    }

    /// Writes whole or not at all. A write with a condition must be durable when this returns, as
    /// must every write before it, and is never sent again after a lost reply: fail with `NETWORK`.
    /// Any failure but `NETWORK` and `ABORTED` means that nothing was written, unless it is marked
    /// [in doubt](crate::Error::in_doubt).
    async fn put(&self, _name: &str, _bytes: Vec<u8>, _condition: Condition) -> Result<Written> {
        Err(Code::ReadOnly.error("this store is read-only"))
    }

    /// Every object of the database; others may be among them.
    async fn list(&self) -> Result<Vec<Listed>> {
        Err(Code::ReadOnly.error("this store cannot list objects"))
    }

    /// An object that is already gone is no error.
    async fn delete(&self, _names: &[String]) -> Result<()> {
        Err(Code::ReadOnly.error("this store cannot delete objects"))
    }

    /// Conditions are known to hold here, or the user has declared a single writer.
    fn skip_probe(&self) -> bool {
        false
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Read {
    /// Only these bytes, or as many of them as the object has.
    pub range: Option<Range<u64>>,
    /// The whole object is no larger. Stop reading past this, and fail with `CORRUPT`.
    pub max_bytes: u64,
    /// The object can change, so a cached copy will not do and its version is wanted.
    pub fresh: bool,
}

pub struct Object {
    pub bytes: Vec<u8>,
    /// Changes whenever the object does, like an ETag.
    pub version: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Condition {
    Always,
    Absent,
    Version(String),
}

pub enum Written {
    Yes {
        version: Option<String>,
    },
    /// The condition did not hold.
    No,
}

pub struct Listed {
    pub name: String,
    pub bytes: u64,
    /// Milliseconds since 1970.
    pub modified: u64,
}
