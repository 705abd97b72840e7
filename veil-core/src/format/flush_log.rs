//! The list of flush logs. A log holds the changes that one flush applied, so that a device can
//! bring its kept answers up to date without reading a bucket.

use super::root::decode_counter;
use crate::Result;
use crate::model::root::{LayerId, Segment};
use crate::wire::{Cursor, Put};

const MAX_LOGS: usize = 256;
/// A device may hold all of them in memory.
const MAX_CHANGE_BYTES: usize = 16 << 20;

#[derive(Clone, Copy, PartialEq)]
pub struct FlushLog {
    /// The newest layer before the flush.
    pub base: LayerId,
    /// The number of the first row that the changes insert.
    pub first_row: u64,
    /// Its id is that of the layer that the flush made.
    pub changes: Segment,
}

impl FlushLog {
    /// Adds this log to a list, and drops the oldest that the list has no room for.
    pub fn append_to(self, logs: &mut Vec<Self>) {
        logs.push(self);
        let change_bytes = |logs: &[Self]| logs.iter().map(|log| log.changes.length).sum::<usize>();
        while logs.len() > MAX_LOGS || change_bytes(logs) > MAX_CHANGE_BYTES {
            logs.remove(0);
        }
    }

    pub(super) fn encode_list(logs: &[Self], out: &mut Vec<u8>) {
        out.put_list(logs, |out, log| {
            out.extend_from_slice(&log.base.0);
            out.put_varint(log.first_row);
            out.extend_from_slice(&log.changes.id.0);
            out.put_varint(log.changes.length as u64);
        });
    }

    pub fn decode_list(cursor: &mut Cursor) -> Result<Vec<Self>> {
        let mut bytes_left = MAX_CHANGE_BYTES;
        let mut logs = Vec::new();
        for _ in 0..cursor.at_most(MAX_LOGS)? {
            let base = LayerId(cursor.array()?);
            let first_row = decode_counter(cursor)?;
            let id = LayerId(cursor.array()?);
            let length = cursor.at_most(bytes_left)?;
            bytes_left -= length;
            logs.push(Self { base, first_row, changes: Segment { id, length } });
        }
        Ok(logs)
    }
}
