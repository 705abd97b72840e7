//! The bytes of the root's body: one field a line, in the order of the format page.

use zeroize::Zeroizing;

use super::catalog::{decode_catalog, encode_catalog};
use super::decode_u32;
use super::members::{decode_members, encode_members};
use super::settings::StoredSettings;
use super::stash::Stash;
use crate::model::format::{FormatVersion, StorageFormat};
use crate::model::keys::DeviceKey;
use crate::model::members::Member;
use crate::model::receipts::{Receipt, Receipts, WriteId};
use crate::model::root::{Contents, History, LayerId, Pending, RetiredLayer, Root, Segment};
use crate::scheme::{Layout, Shape, Totals};
use crate::table::Catalog;
use crate::wire::{Cursor, Put, malformed};
use crate::{Result, limits};

/// Counters stay exact as JavaScript numbers, and far from overflowing.
const MAX_COUNTER: u64 = 1 << 52;
/// The largest stash, and room for the cell lists.
const MAX_STASH_OBJECT_BYTES: usize = limits::STASH_BYTES + limits::STASH_BYTES / 2;

const FILES: u64 = 0;
const PACKED: u64 = 1;

/// More than merging ever leaves.
const MAX_SEGMENTS: usize = 32;
/// As much as a root of format 1 can hold.
const MAX_SEGMENT_BYTES: usize = 64 << 20;

/// A root's body by itself. In format 2 the former device keys and the older pending changes are in
/// other objects.
#[derive(Clone)]
pub struct StoredRoot {
    pub history: History,
    pub members: Vec<Member>,
    pub contents: Contents,
    pub catalog: Catalog,
    pub pending_count: u64,
    pub segments: Vec<Segment>,
    pub newest_changes: Vec<u8>,
}

impl Root {
    pub fn encode(&self) -> Vec<u8> {
        let format = self.contents.format;
        let mut out = Vec::new();
        encode_history(&self.history, &mut out);
        if format.version == FormatVersion::V1 {
            encode_device_keys(&self.history.former_device_keys, &mut out);
        } else {
            out.put_varint(format.compress.into());
            encode_members(&self.members, &mut out);
        }
        encode_contents(&self.contents, &mut out);
        encode_catalog(&self.catalog, format.version, &mut out);
        out.put_varint(self.pending.count);
        if format.version != FormatVersion::V1 {
            out.put_list(&self.pending.segments, encode_segment);
        }
        out.put_bytes(self.pending.newest());
        out
    }
}

impl StoredRoot {
    pub fn decode(body: &[u8], version: FormatVersion) -> Result<Self> {
        let mut cursor = Cursor(body);
        let mut history = decode_history(&mut cursor)?;
        let mut format = StorageFormat { version, compress: false };
        let mut members = Vec::new();
        if version == FormatVersion::V1 {
            history.former_device_keys = decode_device_keys(&mut cursor)?;
        } else {
            format.compress = cursor.at_most(1)? == 1;
            members = decode_members(&mut cursor)?;
        }
        let root = Self {
            history,
            members,
            contents: decode_contents(&mut cursor, format)?,
            catalog: decode_catalog(&mut cursor, version)?,
            pending_count: decode_counter(&mut cursor)?,
            segments: decode_segments(&mut cursor, version)?,
            newest_changes: cursor.bytes()?.to_vec(),
        };
        cursor.finish()?;
        Ok(root)
    }

    /// `older_changes` are those of all the segments, in order.
    pub fn complete(self, stash: &Stash, mut older_changes: Vec<u8>) -> Root {
        let mut history = self.history;
        history.former_device_keys.extend_from_slice(&stash.extras.former_device_keys);
        older_changes.extend_from_slice(&self.newest_changes);
        let pending =
            Pending { count: self.pending_count, bytes: older_changes, segments: self.segments };
        Root {
            history,
            members: self.members,
            contents: self.contents,
            catalog: self.catalog,
            pending,
        }
    }
}

fn encode_segment(out: &mut Vec<u8>, segment: &Segment) {
    out.extend_from_slice(&segment.id.0);
    out.put_varint(segment.length as u64);
}

fn decode_segments(cursor: &mut Cursor, version: FormatVersion) -> Result<Vec<Segment>> {
    let count = if version == FormatVersion::V1 { 0 } else { cursor.at_most(MAX_SEGMENTS)? };
    let mut bytes_left = MAX_SEGMENT_BYTES;
    let mut segments = Vec::new();
    for _ in 0..count {
        let segment = Segment { id: decode_layer_id(cursor)?, length: cursor.at_most(bytes_left)? };
        bytes_left -= segment.length;
        segments.push(segment);
    }
    Ok(segments)
}

fn encode_history(history: &History, out: &mut Vec<u8>) {
    out.extend_from_slice(&history.database_id);
    out.put_varint(history.commit);
    out.put_varint(history.created);
    out.put_varint(history.sweeps);
    out.put_list(&history.retired, |out, retired| {
        out.extend_from_slice(&retired.layer.0);
        out.put_varint(retired.since);
    });
    out.put_varint(history.receipts.forgotten);
    out.put_list(&history.receipts.latest, |out, receipt| {
        receipt.write.encode(out);
        out.put_varint(receipt.commit);
    });
}

fn decode_history(cursor: &mut Cursor) -> Result<History> {
    Ok(History {
        database_id: cursor.array()?,
        commit: decode_counter(cursor)?,
        created: decode_counter(cursor)?,
        sweeps: decode_counter(cursor)?,
        retired: cursor.list(decode_retired_layer)?,
        receipts: Receipts { forgotten: cursor.varint()?, latest: cursor.list(decode_receipt)? },
        former_device_keys: Vec::new(),
    })
}

fn decode_retired_layer(cursor: &mut Cursor) -> Result<RetiredLayer> {
    Ok(RetiredLayer { layer: decode_layer_id(cursor)?, since: decode_counter(cursor)? })
}

fn decode_receipt(cursor: &mut Cursor) -> Result<Receipt> {
    Ok(Receipt { write: WriteId::decode(cursor)?, commit: cursor.varint()? })
}

pub(super) fn encode_device_keys(keys: &[DeviceKey], out: &mut Vec<u8>) {
    out.put_list(keys, |out, key| out.extend_from_slice(&*key.0));
}

pub(super) fn decode_device_keys(cursor: &mut Cursor) -> Result<Vec<DeviceKey>> {
    cursor.list(|cursor| Ok(DeviceKey(Zeroizing::new(cursor.array()?))))
}

fn encode_contents(contents: &Contents, out: &mut Vec<u8>) {
    StoredSettings::from(contents.settings).encode(out);
    encode_shape(&contents.shape, out);
    out.put_varint(match contents.layout {
        Layout::Files => FILES,
        Layout::Packed => PACKED,
    });
    out.put_varint(contents.totals.all);
    out.put_varint(contents.totals.largest);
    out.put_varint(contents.first_stash_bytes);
    out.put_varint(contents.keys);
    out.put_varint(contents.records);
    out.put_varint(contents.next_row);
    out.put_list(&contents.layers, |out, layer| out.extend_from_slice(&layer.0));
    out.put_varint(contents.stash_object_bytes);
}

fn decode_contents(cursor: &mut Cursor, format: StorageFormat) -> Result<Contents> {
    let contents = Contents {
        format,
        settings: StoredSettings::decode(cursor)?.try_into()?,
        shape: decode_shape(cursor)?,
        layout: match cursor.varint()? {
            FILES => Layout::Files,
            PACKED => Layout::Packed,
            _ => return Err(malformed()),
        },
        totals: Totals { all: decode_counter(cursor)?, largest: decode_counter(cursor)? },
        first_stash_bytes: decode_counter(cursor)?,
        keys: decode_counter(cursor)?,
        records: decode_counter(cursor)?,
        next_row: decode_counter(cursor)?,
        layers: cursor.list(decode_layer_id)?,
        stash_object_bytes: cursor.at_most(MAX_STASH_OBJECT_BYTES)? as u64,
    };
    if contents.layers.is_empty() { Err(malformed()) } else { Ok(contents) }
}

fn encode_shape(shape: &Shape, out: &mut Vec<u8>) {
    out.put_varint(shape.fanout.into());
    out.put_varint(shape.buckets.into());
    out.put_varint(shape.bucket_size.into());
    out.put_varint(shape.degree.into());
    out.put_varint(shape.shared_size.into());
}

fn decode_shape(cursor: &mut Cursor) -> Result<Shape> {
    let shape = Shape {
        fanout: decode_u32(cursor)?,
        buckets: decode_u32(cursor)?,
        bucket_size: decode_u32(cursor)?,
        degree: decode_u32(cursor)?,
        shared_size: decode_u32(cursor)?,
    };
    if shape.is_valid() { Ok(shape) } else { Err(malformed()) }
}

fn decode_layer_id(cursor: &mut Cursor) -> Result<LayerId> {
    cursor.array().map(LayerId)
}

pub(super) fn decode_counter(cursor: &mut Cursor) -> Result<u64> {
    let counter = cursor.varint()?;
    if counter <= MAX_COUNTER { Ok(counter) } else { Err(malformed()) }
}

impl WriteId {
    pub fn encode(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.writer);
        out.put_varint(self.sequence);
    }

    pub fn decode(cursor: &mut Cursor) -> Result<Self> {
        Ok(Self { writer: cursor.array()?, sequence: cursor.varint()? })
    }
}
