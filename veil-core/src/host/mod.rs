//! Everything the core needs from outside. Futures need not be `Send`: the core runs on one
//! thread, and an implementation hands its work to others if it has them.

mod device;
mod memory;
mod runtime;
mod store;

use std::rc::Rc;

pub use device::{
    CACHE_LOCK_PATIENCE_MS, CacheEdit, CacheStorage, CopyStorage, Device, OutboxStorage,
    UnsentEdit, UnsentKey, UnsentRecord,
};
pub use memory::MemoryStorage;
pub use runtime::{Runtime, Stage};
pub use store::{Condition, Listed, Object, Read, Store, Written};

pub use crate::base::unicode::{Unicode, use_platform_nfkd};
use crate::error::OptionName;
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
    /// How many bytes of new records a flush can take. At worst they all go to the stash, which is
    /// also padded, sealed and copied.
    pub(crate) fn flushable_bytes(&self) -> usize {
        match self.memory {
            Some(budget) if self.spill.is_none() => {
                usize::try_from(budget / 4).unwrap_or(usize::MAX)
            }
            _ => usize::MAX,
        }
    }

    /// For work that cannot spill. With a spill file the budget is a wish; without, it is all there is.
    pub(crate) fn require_memory(&self, bytes: u64) -> Result<()> {
        if self.spill.is_none() && self.memory.is_some_and(|budget| bytes > budget) {
            Err(out_of_memory())
        } else {
            Ok(())
        }
    }
}

/// Counts decoded bytes as they pile up, since the stored size of compressed records does not tell.
pub(crate) struct HeldBytes {
    resources: Resources,
    bytes: u64,
}

impl HeldBytes {
    pub fn new(resources: &Resources) -> Self {
        Self { resources: resources.clone(), bytes: 0 }
    }

    pub fn add(&mut self, bytes: usize) -> Result<()> {
        self.bytes += bytes as u64;
        // A third is left for what has yet to be decoded.
        self.resources.require_memory(self.bytes / 2 * 3)
    }
}

pub(crate) fn out_of_memory() -> crate::Error {
    Code::TooLarge.error("this is too much data for the memory here").about(OptionName::Memory)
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

    /// For pauses, which need no even spread.
    pub(crate) fn random_below(&self, bound: u32) -> Result<u32> {
        Ok(u32::from_le_bytes(self.random()?) % bound)
    }
}
