//! The newest layer's `stash.veil`: the fragments that found no room, and all else that a device
//! needs but that only changes with the layers. That lives here, not in the root, so that a write
//! never uploads it.

use std::rc::Rc;

use super::dictionary::Dictionary;
use super::flush_log::FlushLog;
use super::fragment::Fragment;
use super::paged_rows::PagedRows;
use super::root::{decode_device_keys, encode_device_keys};
use super::{Kind, MAGIC_BYTES, TAG_BYTES, size_class};
use crate::base::key_table::KeyTable;
use crate::model::format::FormatVersion;
use crate::model::keys::{DeviceKey, SealingKey};
use crate::model::root::Segment;
use crate::scheme::Shape;
use crate::wire::{Cursor, Put, malformed};
use crate::{Code, Result, limits};

/// Above every cell id.
const NONCE: u64 = u64::MAX;
const FINER_STEPS_FROM_BYTES: usize = 128 << 10;

#[derive(Default)]
pub struct Stash {
    /// For each layer after the first, its cells in ascending order.
    pub later_cells: Vec<Vec<u32>>,
    pub extras: Extras,
    fragments: Vec<u8>,
    keys: KeyTable,
    /// By key number, where its one fragment starts.
    starts: Vec<u32>,
}

/// What only a stash of format 2 stores.
#[derive(Clone, Default)]
pub struct Extras {
    /// Format 1 has them in the root.
    pub former_device_keys: Vec<DeviceKey>,
    pub dictionary: Option<Rc<Dictionary>>,
    /// Of a searchable table.
    pub paged: Option<Rc<PagedRows>>,
    /// Of a searchable table, the changes that flushes have taken from the root since its pages
    /// were made. They are encoded as pending changes are.
    pub flushed_changes: Vec<u8>,
    /// Of the latest flushes since the last rebuild, oldest first.
    pub flush_logs: Vec<FlushLog>,
}

impl Extras {
    /// The logs that have an object of their own. A searchable table's are in `flushed_changes`.
    pub fn log_objects(&self) -> impl Iterator<Item = &Segment> {
        self.flush_logs.iter().filter(|_| self.paged.is_none()).map(|log| &log.changes)
    }

    /// The changes of one of a searchable table's logs.
    pub fn changes_of(&self, log: FlushLog) -> Option<&[u8]> {
        self.paged.as_ref()?;
        let from_this_one = self.flush_logs.iter().skip_while(|&&listed| listed != log);
        let bytes_to_end: usize = from_this_one.map(|log| log.changes.length).sum();
        let start = self.flushed_changes.len().checked_sub(bytes_to_end)?;
        self.flushed_changes[start..].get(..log.changes.length)
    }

    fn encode(&self, version: FormatVersion) -> Vec<u8> {
        let mut out = Vec::new();
        if version != FormatVersion::V1 {
            encode_device_keys(&self.former_device_keys, &mut out);
            Dictionary::encode(self.dictionary.as_deref(), &mut out);
            PagedRows::encode(self.paged.as_deref(), &mut out);
            out.put_bytes(&self.flushed_changes);
            FlushLog::encode_list(&self.flush_logs, &mut out);
        }
        out
    }

    fn decode(cursor: &mut Cursor, version: FormatVersion) -> Result<Self> {
        if version == FormatVersion::V1 {
            return Ok(Self::default());
        }
        Ok(Self {
            former_device_keys: decode_device_keys(cursor)?,
            dictionary: Dictionary::decode(cursor)?.map(Rc::new),
            paged: PagedRows::decode(cursor)?.map(Rc::new),
            flushed_changes: cursor.bytes()?.to_vec(),
            flush_logs: FlushLog::decode_list(cursor)?,
        })
    }
}

impl Stash {
    pub fn check_size(bytes: u64) -> Result<()> {
        limits::check("bytes in the stash", bytes, limits::STASH_BYTES)
    }

    /// `fragments` may end in padding.
    pub fn new(later_cells: Vec<Vec<u32>>, extras: Extras, mut fragments: Vec<u8>) -> Result<Self> {
        Self::check_size(fragments.len() as u64)?;
        let mut keys = KeyTable::default();
        let mut starts = Vec::new();
        let mut cursor = Cursor(&fragments);
        let mut length = 0;
        while let Some(fragment) = Fragment::decode(&mut cursor)? {
            if keys.find(fragment.key).is_some() || !fragment.last {
                return Err(malformed());
            }
            keys.intern(fragment.key);
            starts.push(length as u32);
            length = fragments.len() - cursor.0.len();
        }
        cursor.finish()?;
        fragments.truncate(length);
        fragments.shrink_to_fit();
        Ok(Self { later_cells, extras, fragments, keys, starts })
    }

    /// Of the fragments, unpadded.
    pub fn bytes(&self) -> u64 {
        self.fragments.len() as u64
    }

    fn fragment_at(&self, start: u32) -> Option<Fragment<'_>> {
        Fragment::decode(&mut Cursor(&self.fragments[start as usize..])).ok()?
    }

    pub fn fragment_of(&self, key: &[u8]) -> Option<Fragment<'_>> {
        self.fragment_at(self.starts[self.keys.find(key)?])
    }

    pub fn fragments(&self) -> impl Iterator<Item = Fragment<'_>> {
        self.starts.iter().filter_map(|&start| self.fragment_at(start))
    }

    /// The size of a first layer's stash object.
    pub fn first_object_bytes(fragment_bytes: u64, extras: &Extras, version: FormatVersion) -> u64 {
        let padded = padded_length(extras.encode(version).len() + fragment_bytes as usize, version);
        (MAGIC_BYTES + 1 + padded + TAG_BYTES) as u64
    }

    pub fn seal(&self, layer_key: &SealingKey, version: FormatVersion) -> Result<Vec<u8>> {
        let mut bytes = Kind::Stash.magic_of(version).to_vec();
        bytes.put_list(&self.later_cells, |bytes, cells| {
            let mut least = 0;
            bytes.put_list(cells, |bytes, &cell| {
                bytes.put_varint((cell - least).into());
                least = cell + 1;
            });
        });
        let extras = self.extras.encode(version);
        Self::check_size((extras.len() + self.fragments.len()) as u64)?;
        let length =
            bytes.len() + padded_length(extras.len() + self.fragments.len(), version) + TAG_BYTES;
        bytes.reserve_exact(length - bytes.len());
        bytes.extend_from_slice(&extras);
        bytes.extend_from_slice(&self.fragments);
        bytes.resize(length, 0);
        layer_key.cipher().seal(NONCE, &[], &mut bytes[MAGIC_BYTES..]);
        Ok(bytes)
    }

    pub fn open(
        mut sealed: Vec<u8>,
        layer_key: &SealingKey,
        shape: &Shape,
        layers: usize,
        version: FormatVersion,
    ) -> Result<Self> {
        let plain = match sealed.split_first_chunk_mut() {
            Some((magic, body)) if *magic == Kind::Stash.magic_of(version) => {
                layer_key.cipher().open(NONCE, &[], body)
            }
            _ => None,
        };
        let forged =
            || Code::Corrupt.error("the stash on the host has been altered, swapped or cut short");
        Self::decode(plain.ok_or_else(forged)?, shape, layers, version)
    }

    pub fn decode(
        plain: &[u8],
        shape: &Shape,
        layers: usize,
        version: FormatVersion,
    ) -> Result<Self> {
        let mut cursor = Cursor(plain);
        let later_cells = cursor.list(|cursor| decode_cell_list(cursor, shape))?;
        if later_cells.len() + 1 != layers {
            return Err(malformed());
        }
        let extras = Extras::decode(&mut cursor, version)?;
        Self::new(later_cells, extras, cursor.0.to_vec())
    }
}

/// Every device downloads the stash, and in format 2 it may hold a table's rows or its directory.
/// So past a point its padding goes in steps of an eighth of its size class.
fn padded_length(length: usize, version: FormatVersion) -> usize {
    let class = size_class(length);
    if version == FormatVersion::V1 || class <= FINER_STEPS_FROM_BYTES {
        return class;
    }
    length.next_multiple_of(class / 8)
}

/// Each number is the count of cells skipped.
fn decode_cell_list(cursor: &mut Cursor, shape: &Shape) -> Result<Vec<u32>> {
    let mut least = 0;
    cursor.list(|cursor| {
        let cell = least + cursor.at_most(limits::CELLS)? as u32;
        least = cell + 1;
        if cell < shape.cells() { Ok(cell) } else { Err(malformed()) }
    })
}
