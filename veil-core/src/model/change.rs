//! What a write asks for.

use super::datum::Datum;
use super::receipts::WriteId;
use crate::table::Rows;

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
    /// Once pending, the rows have the table's columns, and no names of their own.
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
}

/// Changes that are applied together and once.
#[derive(Clone, Debug)]
pub struct Write {
    pub id: WriteId,
    pub changes: Vec<Change>,
    /// The commit that the write was first sent on top of, if it may have landed unanswered.
    pub sent_at: Option<u64>,
}
