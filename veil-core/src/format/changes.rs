//! The bytes of changes, which lie one after another in a root of format 1 and in an unsent write.

use crate::Result;
use crate::model::change::Change;
use crate::table::Rows;
use crate::wire::{Cursor, Put, malformed};

const ADD: u8 = 1;
const REMOVE_KEY: u8 = 2;
const REMOVE_VALUE: u8 = 3;
pub(super) const INSERT_ROWS: u8 = 4;
pub(super) const DELETE_ROWS: u8 = 5;

impl Change {
    pub fn encode(&self, out: &mut Vec<u8>) {
        match self {
            Self::Add { key, value } => {
                out.push(ADD);
                out.put_bytes(key);
                out.put_bytes(value);
            }
            Self::RemoveKey { key } => {
                out.push(REMOVE_KEY);
                out.put_bytes(key);
            }
            Self::RemoveValue { key, value } => {
                out.push(REMOVE_VALUE);
                out.put_bytes(key);
                out.put_bytes(value);
            }
            Self::InsertRows(rows) => {
                out.push(INSERT_ROWS);
                rows.encode(out);
            }
            Self::DeleteRows { column, query, matching } => {
                out.push(DELETE_ROWS);
                put_deletion(column, query, matching, out);
            }
        }
    }

    pub fn decode_all(bytes: &[u8]) -> Result<Vec<Self>> {
        let mut cursor = Cursor(bytes);
        let mut changes = Vec::new();
        while !cursor.is_empty() {
            changes.push(decode_change(&mut cursor)?);
        }
        Ok(changes)
    }
}

impl Rows {
    /// The reverse of [`Rows::to_bytes`]. The fields are checked when they are used.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        decode_rows(&mut Cursor(bytes))
    }
}

pub(super) fn put_deletion(column: &str, query: &str, matching: &Rows, out: &mut Vec<u8>) {
    out.put_bytes(column.as_bytes());
    out.put_bytes(query.as_bytes());
    matching.encode(out);
}

pub(super) fn decode_change(cursor: &mut Cursor) -> Result<Change> {
    Ok(match cursor.byte()? {
        ADD => Change::Add { key: cursor.bytes()?.to_vec(), value: cursor.bytes()?.to_vec() },
        REMOVE_KEY => Change::RemoveKey { key: cursor.bytes()?.to_vec() },
        REMOVE_VALUE => {
            Change::RemoveValue { key: cursor.bytes()?.to_vec(), value: cursor.bytes()?.to_vec() }
        }
        INSERT_ROWS => Change::InsertRows(decode_rows(cursor)?),
        DELETE_ROWS => Change::DeleteRows {
            column: cursor.text()?.to_owned(),
            query: cursor.text()?.to_owned(),
            matching: decode_rows(cursor)?,
        },
        _ => return Err(malformed()),
    })
}

pub(super) fn decode_rows(cursor: &mut Cursor) -> Result<Rows> {
    Ok(Rows {
        columns: cursor.list(|cursor| cursor.text().map(str::to_owned))?,
        columns_final: true,
        bytes: cursor.bytes()?.to_vec(),
    })
}
