//! Everything the core needs from outside. Futures need not be `Send`: the core runs on one
//! thread, and an implementation hands its work to others if it has them.

use std::ops::Range;
use std::rc::Rc;

use async_trait::async_trait;

use crate::base::random::system_random;
pub use crate::base::unicode::Unicode;
use crate::error::{Message, OptionName};
pub use crate::format::cells::Cells;
use crate::{Code, Result};

#[derive(Clone)]
pub struct Host {
    pub store: Rc<dyn Store>,
    pub runtime: Rc<dyn Runtime>,
    /// Without one, the stash is fetched at each open and only a handle notices a rollback.
    pub device: Option<Rc<dyn Device>>,
    pub resources: Resources,
}

/// What a build may use.
#[derive(Clone, Default)]
pub struct Resources {
    pub unicode: Unicode,
    /// Bytes. Past this a build moves records to `spill`, or without one fails with `TOO_LARGE`.
    pub memory: Option<u64>,
    pub spill: Option<Rc<dyn Spill>>,
}

impl Resources {
    /// For work that cannot spill. With a spill file the budget is a wish; without, it is all there is.
    pub(crate) fn require_memory(&self, bytes: u64) -> Result<()> {
        if self.spill.is_none() && self.memory.is_some_and(|budget| bytes > budget) {
            Err(out_of_memory())
        } else {
            Ok(())
        }
    }
}

pub(crate) fn out_of_memory() -> crate::Error {
    Code::TooLarge.error("this is too much data for the memory here").about(OptionName::Memory)
}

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Plan,
    Download,
    Upload,
}

#[async_trait(?Send)]
pub trait Runtime {
    /// Milliseconds since 1970.
    fn now(&self) -> u64;

    async fn sleep(&self, milliseconds: u32) -> Result<()>;

    /// Bytes done and bytes in all. An error, such as `ABORTED`, ends the call.
    fn progress(&self, _stage: Stage, _done: u64, _total: u64) -> Result<()> {
        Ok(())
    }

    /// Tells the user of trouble that fails no call.
    fn warn(&self, _message: &Message) {}

    /// Must be cryptographically secure; only simulations replace it.
    fn fill_random(&self, bytes: &mut [u8]) -> Result<()> {
        system_random(bytes)
    }

    /// [`Cells::seal`], or the same bytes by a faster way. Several calls run at once.
    async fn seal(&self, mut cells: Cells) -> Result<Cells> {
        cells.seal();
        Ok(cells)
    }

    /// [`Cells::open`], or the same by a faster way.
    async fn open(&self, mut cells: Cells) -> Result<Cells> {
        cells.open()?;
        Ok(cells)
    }
}

/// What one device keeps of the database at one location: all sealed, and never the only copy.
/// A device that fails warns its user and acts as if empty.
#[async_trait(?Send)]
pub trait Device {
    /// The record of the newest root seen.
    async fn seen(&self) -> Option<Vec<u8>>;

    async fn stash(&self) -> Option<Vec<u8>>;

    /// Keeps `seen`, and `stash` if there is one, in one step. Does nothing if what it has is of a
    /// higher commit, unless told to `replace` it.
    async fn keep(&self, commit: u64, seen: &[u8], stash: Option<&[u8]>, replace: bool);
}

/// Keeps chunks of a build's plaintext out of memory. It must encrypt whatever it writes to a disk.
pub trait Spill {
    /// Returns a ticket for a chunk of at most [`SPILL_CHUNK_BYTES`].
    fn put(&self, chunk: Vec<u8>) -> Result<usize>;
    /// The chunk as it was put. A ticket is good once.
    fn take(&self, ticket: usize) -> Result<Vec<u8>>;
}

pub const SPILL_CHUNK_BYTES: usize = 64 << 10;

impl Host {
    pub(crate) fn random<const N: usize>(&self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.runtime.fill_random(&mut bytes)?;
        Ok(bytes)
    }
}
