//! Changes, as they wait in the root or, sealed, on a device.

use super::keys::{DeviceKey, Salt};
use super::receipts::WriteId;
use super::{Kind, TAG_BYTES};
use crate::table::Rows;
use crate::wire::{Cursor, Put, malformed};
use crate::{Datum, Result};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    /// Keys and values are encoded [`Datum`]s.
    Add {
        key: Vec<u8>,
        value: Vec<u8>,
    },
    RemoveKey {
        key: Vec<u8>,
    },
    RemoveValue {
        key: Vec<u8>,
        value: Vec<u8>,
    },
    /// In the root the rows have the table's columns, and no names of their own.
    InsertRows(Rows),
    /// Deletes the rows that this search finds and that have every field of the row in `matching`.
    DeleteRows {
        column: String,
        query: String,
        matching: Rows,
    },
}

impl Change {
    pub fn add(key: Datum, value: Datum) -> Self {
        Self::Add { key: key.to_vec(), value: value.to_vec() }
    }

    /// Removes every record of the key, or every one that equals `value`.
    pub fn remove(key: Datum, value: Option<Datum>) -> Self {
        match value {
            None => Self::RemoveKey { key: key.to_vec() },
            Some(value) => Self::RemoveValue { key: key.to_vec(), value: value.to_vec() },
        }
    }

    pub fn is_for_table(&self) -> bool {
        matches!(self, Self::InsertRows(_) | Self::DeleteRows { .. })
    }

    pub fn encode(&self, out: &mut Vec<u8>) {
        let (tag, strings, rows): (u8, &[&[u8]], _) = match self {
            Self::Add { key, value } => (1, &[key, value], None),
            Self::RemoveKey { key } => (2, &[key], None),
            Self::RemoveValue { key, value } => (3, &[key, value], None),
            Self::InsertRows(rows) => (4, &[], Some(rows)),
            Self::DeleteRows { column, query, matching } => {
                (5, &[column.as_bytes(), query.as_bytes()], Some(matching))
            }
        };
        out.push(tag);
        strings.iter().for_each(|string| out.put_bytes(string));
        if let Some(rows) = rows {
            rows.encode(out);
        }
    }

    pub fn decode_all(bytes: &[u8]) -> Result<Vec<Self>> {
        let owned = |cursor: &mut Cursor| cursor.bytes().map(<[u8]>::to_vec);
        let text = |cursor: &mut Cursor| cursor.text().map(str::to_owned);
        let rows = |cursor: &mut Cursor| {
            Result::Ok(Rows {
                columns: cursor.list(text)?,
                columns_final: true,
                bytes: owned(cursor)?,
            })
        };
        let (cursor, mut changes) = (&mut Cursor(bytes), Vec::new());
        while !cursor.is_empty() {
            changes.push(match cursor.byte()? {
                1 => Self::Add { key: owned(cursor)?, value: owned(cursor)? },
                2 => Self::RemoveKey { key: owned(cursor)? },
                3 => Self::RemoveValue { key: owned(cursor)?, value: owned(cursor)? },
                4 => Self::InsertRows(rows(cursor)?),
                5 => Self::DeleteRows {
                    column: text(cursor)?,
                    query: text(cursor)?,
                    matching: rows(cursor)?,
                },
                _ => return Err(malformed()),
            });
        }
        Ok(changes)
    }
}

/// Changes that are applied together and once.
#[derive(Clone, Debug)]
pub struct Write {
    pub id: WriteId,
    pub changes: Vec<Change>,
    /// The commit that the write was first sent on top of, if it may have landed unanswered.
    pub sent_at: Option<u64>,
}

const UNSENT_HEADER_BYTES: usize = super::MAGIC_BYTES + size_of::<Salt>();

impl Write {
    pub fn seal(&self, key: &DeviceKey, salt: Salt) -> Vec<u8> {
        let mut bytes = [&Kind::Unsent.magic()[..], &salt].concat();
        self.id.encode(&mut bytes);
        self.changes.iter().for_each(|change| change.encode(&mut bytes));
        bytes.extend_from_slice(&[0; TAG_BYTES]);
        let (header, body) = bytes.split_at_mut(UNSENT_HEADER_BYTES);
        key.unsent_key(&salt).cipher().seal(0, header, body);
        bytes
    }

    /// `None` if it was not sealed under this key.
    pub fn open(sealed: &[u8], key: &DeviceKey) -> Result<Option<Self>> {
        Kind::Unsent.refuse_newer(sealed)?;
        let (header, body) = sealed.split_at_checked(UNSENT_HEADER_BYTES).ok_or_else(malformed)?;
        let salt = header.last_chunk().ok_or_else(malformed)?;
        let mut body = body.to_vec();
        let Some(plain) = key.unsent_key(salt).cipher().open(0, header, &mut body) else {
            return Ok(None);
        };
        let mut cursor = Cursor(plain);
        Ok(Some(Self {
            id: WriteId::decode(&mut cursor)?,
            changes: Change::decode_all(cursor.0)?,
            sent_at: None,
        }))
    }
}
