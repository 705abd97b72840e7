//! What the root says: the one part of a database that changes.

use super::format::StorageFormat;
use super::keys::{DeviceKey, Salt};
use super::members::Member;
use super::receipts::Receipts;
use crate::Result;
use crate::scheme::{Layout, Settings, Shape, Totals};
use crate::table::Catalog;
use crate::wire::malformed;

/// Older retired layers are judged by the age of their objects.
const REMEMBERED_LAYERS: usize = 128;

#[derive(Clone)]
pub struct Root {
    pub history: History,
    /// One for each slot, in the same order. Format 1 does not store them.
    pub members: Vec<Member>,
    pub contents: Contents,
    pub catalog: Catalog,
    pub pending: Pending,
}

/// Random. It names the folder of a layer or a segment, and salts its key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LayerId(pub Salt);

/// A layer that is no longer needed.
#[derive(Clone, Copy)]
pub struct RetiredLayer {
    pub layer: LayerId,
    /// Milliseconds since 1970.
    pub since: u64,
}

/// What carries on when the data is rebuilt or replaced.
#[derive(Clone, Default)]
pub struct History {
    pub database_id: [u8; 16],
    pub commit: u64,
    /// Milliseconds since 1970.
    pub created: u64,
    /// Counts the times `gc` deleted layers that no root had named. An upload that began before
    /// one of them may have lost objects, and must not be committed.
    pub sweeps: u64,
    pub retired: Vec<RetiredLayer>,
    pub receipts: Receipts,
    pub former_device_keys: Vec<DeviceKey>,
}

impl History {
    pub fn retire(&mut self, layers: &[LayerId], now: u64) {
        self.retired.extend(layers.iter().map(|&layer| RetiredLayer { layer, since: now }));
        let excess = self.retired.len().saturating_sub(REMEMBERED_LAYERS);
        self.retired.drain(..excess);
    }
}

/// What the layers hold, and how.
#[derive(Clone)]
pub struct Contents {
    pub format: StorageFormat,
    pub settings: Settings,
    pub shape: Shape,
    pub layout: Layout,
    /// As they were when the shape was chosen.
    pub totals: Totals,
    pub first_stash_bytes: u64,
    pub keys: u64,
    pub records: u64,
    /// The number of the first row that the pending changes insert.
    pub next_row: u64,
    /// Oldest first, and never empty.
    pub layers: Vec<LayerId>,
    pub stash_object_bytes: u64,
}

impl Contents {
    pub fn newest_layer(&self) -> LayerId {
        self.layers[self.layers.len() - 1]
    }
}

/// Encoded changes, in order. Writes only append, so a flush can drop exactly those it has seen.
#[derive(Clone, Default)]
pub struct Pending {
    pub count: u64,
    pub bytes: Vec<u8>,
    /// In format 2, where the start of `bytes` is stored. The root itself has the rest.
    pub segments: Vec<Segment>,
}

/// An object that holds a stretch of the pending changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segment {
    pub id: LayerId,
    pub length: usize,
}

impl Pending {
    /// The changes that are in no segment.
    pub fn newest(&self) -> &[u8] {
        let in_segments: usize = self.segments.iter().map(|segment| segment.length).sum();
        &self.bytes[in_segments..]
    }

    /// The changes that have been appended since `earlier`, in no segment yet.
    pub fn after(&self, earlier: &Self) -> Result<Self> {
        let bytes = self.bytes.strip_prefix(&earlier.bytes[..]).ok_or_else(malformed)?;
        Ok(Self {
            count: self.count.saturating_sub(earlier.count),
            bytes: bytes.to_vec(),
            segments: Vec::new(),
        })
    }
}
