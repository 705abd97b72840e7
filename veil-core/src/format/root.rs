//! The root's sealed body: the one thing that changes.

use zeroize::Zeroizing;

use super::keys::DeviceKey;
use super::layer::LayerId;
use super::receipts::Receipts;
use crate::scheme::{Layout, Overlap, Ratio, Settings, Shape, Strategy, Totals};
use crate::table::Schema;
use crate::wire::{Cursor, Put, malformed};
use crate::{Result, limits};

/// Older retired layers are judged by the age of their objects.
const REMEMBERED_LAYERS: usize = 128;
/// Counters stay exact as JavaScript numbers, and far from overflowing.
const MAX_COUNTER: u64 = 1 << 52;

#[derive(Clone)]
pub struct Root {
    pub history: History,
    pub contents: Contents,
    pub schema: Schema,
    pub pending: Pending,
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
    /// Layers that are no longer needed, and since when.
    pub retired: Vec<(LayerId, u64)>,
    pub receipts: Receipts,
    pub former_device_keys: Vec<DeviceKey>,
}

/// What the layers hold, and how.
#[derive(Clone)]
pub struct Contents {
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

/// Encoded changes, in order. Writes only append, so a flush can drop exactly those it has seen.
#[derive(Clone, Default)]
pub struct Pending {
    pub count: u64,
    pub bytes: Vec<u8>,
}

impl Pending {
    pub fn after(&self, earlier: &Self) -> Result<Self> {
        let bytes = self.bytes.strip_prefix(&earlier.bytes[..]).ok_or_else(malformed)?;
        Ok(Self { count: self.count.saturating_sub(earlier.count), bytes: bytes.to_vec() })
    }
}

impl History {
    pub fn retire(&mut self, layers: &[LayerId], now: u64) {
        self.retired.extend(layers.iter().map(|&layer| (layer, now)));
        self.retired.drain(..self.retired.len().saturating_sub(REMEMBERED_LAYERS));
    }

    fn encode(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.database_id);
        [self.commit, self.created, self.sweeps]
            .into_iter()
            .for_each(|number| out.put_varint(number));
        out.put_list(&self.retired, |out, (layer, since)| {
            out.extend_from_slice(&layer.0);
            out.put_varint(*since);
        });
        self.receipts.encode(out);
        out.put_list(&self.former_device_keys, |out, key| out.extend_from_slice(&*key.0));
    }

    fn decode(cursor: &mut Cursor) -> Result<Self> {
        Ok(Self {
            database_id: cursor.array()?,
            commit: counter(cursor)?,
            created: counter(cursor)?,
            sweeps: counter(cursor)?,
            retired: cursor.list(|cursor| Ok((LayerId(cursor.array()?), counter(cursor)?)))?,
            receipts: Receipts::decode(cursor)?,
            former_device_keys: cursor
                .list(|cursor| Ok(DeviceKey(Zeroizing::new(cursor.array()?))))?,
        })
    }
}

impl Contents {
    pub fn newest_layer(&self) -> LayerId {
        self.layers[self.layers.len() - 1]
    }

    fn encode(&self, out: &mut Vec<u8>) {
        let Self { settings, shape, .. } = self;
        let small = [
            settings.qa.map_or(0, |ratio| ratio.0),
            settings.sa.map_or(0, |ratio| ratio.0),
            settings.fanout.unwrap_or(0),
            settings.strategy() as u32,
            settings.degree(),
            settings.overlap.and_then(|overlap| overlap.bytes).unwrap_or(0),
            settings.layout.map_or(0, |layout| layout as u32 + 1),
        ];
        small.into_iter().for_each(|number| out.put_varint(number.into()));
        out.put_varint(settings.max_lookup_bytes.unwrap_or(0));
        [
            shape.fanout,
            shape.buckets,
            shape.bucket_size,
            shape.degree,
            shape.shared_size,
            self.layout as u32,
        ]
        .into_iter()
        .for_each(|number| out.put_varint(number.into()));
        [
            self.totals.all,
            self.totals.largest,
            self.first_stash_bytes,
            self.keys,
            self.records,
            self.next_row,
        ]
        .into_iter()
        .for_each(|number| out.put_varint(number));
        out.put_list(&self.layers, |out, layer| out.extend_from_slice(&layer.0));
        out.put_varint(self.stash_object_bytes);
    }

    fn decode(cursor: &mut Cursor) -> Result<Self> {
        let contents = Self {
            settings: decode_settings(cursor)?,
            shape: Shape {
                fanout: small(cursor)?,
                buckets: small(cursor)?,
                bucket_size: small(cursor)?,
                degree: small(cursor)?,
                shared_size: small(cursor)?,
            },
            layout: [Layout::Files, Layout::Packed][cursor.at_most(1)?],
            totals: Totals { all: counter(cursor)?, largest: counter(cursor)? },
            first_stash_bytes: counter(cursor)?,
            keys: counter(cursor)?,
            records: counter(cursor)?,
            next_row: counter(cursor)?,
            layers: cursor.list(|cursor| Ok(LayerId(cursor.array()?)))?,
            stash_object_bytes: cursor.at_most(limits::STASH_BYTES + limits::STASH_BYTES / 2)?
                as u64,
        };
        let is_valid = contents.shape.is_valid()
            && contents.settings.check().is_ok()
            && !contents.layers.is_empty();
        if is_valid { Ok(contents) } else { Err(malformed()) }
    }
}

fn decode_settings(cursor: &mut Cursor) -> Result<Settings> {
    let given = |cursor: &mut Cursor| small(cursor).map(|number| (number > 0).then_some(number));
    Ok(Settings {
        qa: given(cursor)?.map(Ratio),
        sa: given(cursor)?.map(Ratio),
        fanout: given(cursor)?,
        placement: Some([Strategy::Balanced, Strategy::Greedy][cursor.at_most(1)?]),
        overlap: Some(Overlap { degree: small(cursor)?, bytes: given(cursor)? }),
        layout: [None, Some(Layout::Files), Some(Layout::Packed)][cursor.at_most(2)?],
        max_lookup_bytes: Some(cursor.varint()?).filter(|&bytes| bytes > 0),
    })
}

fn small(cursor: &mut Cursor) -> Result<u32> {
    Ok(cursor.at_most(u32::MAX as usize)? as u32)
}

fn counter(cursor: &mut Cursor) -> Result<u64> {
    Some(cursor.varint()?).filter(|&number| number <= MAX_COUNTER).ok_or_else(malformed)
}

impl Root {
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        self.history.encode(&mut out);
        self.contents.encode(&mut out);
        self.schema.encode(&mut out);
        out.put_varint(self.pending.count);
        out.put_bytes(&self.pending.bytes);
        out
    }

    pub fn decode(body: &[u8]) -> Result<Self> {
        let mut cursor = Cursor(body);
        let root = Self {
            history: History::decode(&mut cursor)?,
            contents: Contents::decode(&mut cursor)?,
            schema: Schema::decode(&mut cursor)?,
            pending: Pending { count: counter(&mut cursor)?, bytes: cursor.bytes()?.to_vec() },
        };
        cursor.finish()?;
        Ok(root)
    }
}
