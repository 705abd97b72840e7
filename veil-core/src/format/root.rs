//! The bytes of the root's body: one field a line, in the order of the format page.

use zeroize::Zeroizing;

use super::catalog::{decode_catalog, encode_catalog};
use super::decode_u32;
use super::settings::StoredSettings;
use crate::model::keys::DeviceKey;
use crate::model::receipts::{Receipt, Receipts, WriteId};
use crate::model::root::{Contents, History, LayerId, Pending, RetiredLayer, Root};
use crate::scheme::{Layout, Shape, Totals};
use crate::wire::{Cursor, Put, malformed};
use crate::{Result, limits};

/// Counters stay exact as JavaScript numbers, and far from overflowing.
const MAX_COUNTER: u64 = 1 << 52;
/// The largest stash, and room for the cell lists.
const MAX_STASH_OBJECT_BYTES: usize = limits::STASH_BYTES + limits::STASH_BYTES / 2;

const FILES: u64 = 0;
const PACKED: u64 = 1;

impl Root {
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        encode_history(&self.history, &mut out);
        encode_contents(&self.contents, &mut out);
        encode_catalog(&self.catalog, &mut out);
        out.put_varint(self.pending.count);
        out.put_bytes(&self.pending.bytes);
        out
    }

    pub fn decode(body: &[u8]) -> Result<Self> {
        let mut cursor = Cursor(body);
        let history = decode_history(&mut cursor)?;
        let contents = decode_contents(&mut cursor)?;
        let catalog = decode_catalog(&mut cursor)?;
        let count = decode_counter(&mut cursor)?;
        let bytes = cursor.bytes()?.to_vec();
        cursor.finish()?;
        Ok(Self { history, contents, catalog, pending: Pending { count, bytes } })
    }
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
    out.put_list(&history.former_device_keys, |out, key| out.extend_from_slice(&*key.0));
}

fn decode_history(cursor: &mut Cursor) -> Result<History> {
    Ok(History {
        database_id: cursor.array()?,
        commit: decode_counter(cursor)?,
        created: decode_counter(cursor)?,
        sweeps: decode_counter(cursor)?,
        retired: cursor.list(decode_retired_layer)?,
        receipts: Receipts { forgotten: cursor.varint()?, latest: cursor.list(decode_receipt)? },
        former_device_keys: cursor.list(decode_device_key)?,
    })
}

fn decode_retired_layer(cursor: &mut Cursor) -> Result<RetiredLayer> {
    Ok(RetiredLayer { layer: decode_layer_id(cursor)?, since: decode_counter(cursor)? })
}

fn decode_receipt(cursor: &mut Cursor) -> Result<Receipt> {
    Ok(Receipt { write: WriteId::decode(cursor)?, commit: cursor.varint()? })
}

fn decode_device_key(cursor: &mut Cursor) -> Result<DeviceKey> {
    Ok(DeviceKey(Zeroizing::new(cursor.array()?)))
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

fn decode_contents(cursor: &mut Cursor) -> Result<Contents> {
    let contents = Contents {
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

fn decode_counter(cursor: &mut Cursor) -> Result<u64> {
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
