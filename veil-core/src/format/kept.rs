//! What a device's cache holds: sealed answers and flush logs, and the ledger that counts them.

use super::cells::Cells;
use super::root::decode_counter;
use super::{Kind, MAGIC_BYTES, TAG_BYTES};
use crate::Result;
use crate::model::keys::{CacheKey, Salt};
use crate::model::root::LayerId;
use crate::scheme::Shape;
use crate::wire::{Cursor, Put, malformed};

/// A layer's id, a commit and a length.
const ANSWER_HEADER_BYTES: usize = 32;

/// What one lookup found, before any pending change.
pub struct KeptAnswer {
    /// The newest layer at the time.
    pub layer: LayerId,
    pub commit: u64,
    /// As the layers and the stash stored it.
    pub run: Vec<u8>,
}

impl KeptAnswer {
    /// Padded to the room of a whole lookup, so that neither the disk nor the pace of eviction shows
    /// an answer's size. Only one that overflowed into the stash can need a multiple of that.
    pub fn encode(&self, shape: &Shape) -> Vec<u8> {
        let room = u64::from(shape.fanout) * u64::from(shape.bucket_size);
        let rooms = (self.run.len() as u64).div_ceil(room).next_power_of_two();
        let mut out = self.layer.0.to_vec();
        out.put_varint(self.commit);
        out.put_bytes(&self.run);
        out.resize(ANSWER_HEADER_BYTES + (rooms * room) as usize, 0);
        out
    }

    pub fn decode(plain: &[u8]) -> Result<Self> {
        let mut cursor = Cursor(plain);
        let layer = LayerId(cursor.array()?);
        let commit = decode_counter(&mut cursor)?;
        Ok(Self { layer, commit, run: cursor.bytes()?.to_vec() })
    }
}

/// A kept object is sealed as one cell, so that the platform's AES can do it.
pub struct KeptObject;

impl KeptObject {
    /// The cell to seal.
    pub fn cell_of(plain: &[u8], name: &str, key: &CacheKey, salt: &Salt) -> Cells {
        let mut cell = Cells::blank(key.sealing_key(name, salt), vec![0], plain.len());
        cell.set_contents(0, plain);
        cell
    }

    pub fn encode(sealed: Cells, salt: &Salt) -> Vec<u8> {
        [&Kind::Kept.magic()[..], &sealed.buffer[MAGIC_BYTES..], salt].concat()
    }

    /// The cell to open.
    pub fn decode(mut object: Vec<u8>, name: &str, key: &CacheKey) -> Result<Cells> {
        let (sealed, salt) = object.split_last_chunk().ok_or_else(malformed)?;
        let cell = sealed.strip_prefix(&Kind::Kept.magic()).ok_or_else(malformed)?;
        let size = cell.len().checked_sub(TAG_BYTES).ok_or_else(malformed)?;
        let key = key.sealing_key(name, salt);
        object.truncate(Cells::offset(1, size));
        Ok(Cells { key, ids: vec![0], size, buffer: object })
    }
}

/// What all handles on a device know of its cache. It holds nothing that the host has not seen, and
/// no answer depends on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ledger {
    /// Stands for the build or rebuild that the cache belongs to.
    pub first_layer: LayerId,
    /// No answer is older than this layer, so the logs of earlier flushes are not needed.
    pub oldest_layer: LayerId,
    /// What lookups have received from the host.
    pub fetched_bytes: u64,
    /// `None` until the cache has been listed and cleared of what does not belong.
    pub kept_bytes: Option<u64>,
}

impl Ledger {
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Kind::Ledger.magic().to_vec();
        out.extend_from_slice(&self.first_layer.0);
        out.extend_from_slice(&self.oldest_layer.0);
        out.put_varint(self.fetched_bytes);
        out.put_varint(self.kept_bytes.map_or(0, |bytes| bytes + 1));
        out
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let mut cursor = Cursor(bytes.strip_prefix(&Kind::Ledger.magic()).ok_or_else(malformed)?);
        Ok(Self {
            first_layer: LayerId(cursor.array()?),
            oldest_layer: LayerId(cursor.array()?),
            fetched_bytes: decode_counter(&mut cursor)?,
            kept_bytes: decode_counter(&mut cursor)?.checked_sub(1),
        })
    }
}
