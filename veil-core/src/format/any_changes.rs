//! The bytes of changes of any kind, as an unsent write has them: rows with their columns' names.

use super::catalog::{decode_named_rule, encode_named_rule};
use super::changes::{decode_change, decode_rows, put_deletion};
use super::root::decode_counter;
use crate::Result;
use crate::model::any_change::AnyChange;
use crate::wire::{Cursor, Put, malformed};

pub(super) const UPSERT_ROWS: u8 = 6;
pub(super) const DELETE_ROW: u8 = 7;
pub(super) const DELETE_NUMBER: u8 = 8;
pub(super) const REWRITE_ROW: u8 = 9;
const DELETE_BY_RULE: u8 = 10;

impl AnyChange {
    pub fn encode(&self, out: &mut Vec<u8>) {
        match self {
            Self::Plain(change) => change.encode(out),
            Self::UpsertRows { id_column, rows } => {
                out.push(UPSERT_ROWS);
                encode_id_column(id_column, out);
                rows.encode(out);
            }
            Self::DeleteRow { id_column, id } => {
                out.push(DELETE_ROW);
                encode_id_column(id_column, out);
                out.put_bytes(id.as_bytes());
            }
            Self::DeleteNumber { number } => {
                out.push(DELETE_NUMBER);
                out.put_varint(*number);
            }
            Self::RewriteRow { number, rows } => {
                out.push(REWRITE_ROW);
                out.put_varint(*number);
                rows.encode(out);
            }
            Self::DeleteByRule { rule, query, matching } => {
                let mut encoded_rule = Vec::new();
                encode_named_rule(&mut encoded_rule, rule);
                out.push(DELETE_BY_RULE);
                out.put_bytes(&encoded_rule);
                put_deletion(&rule.name(), query, matching, out);
            }
        }
    }

    /// A rewrite is refused: it holds only for the root that it was made from, so it never waits.
    pub fn decode_all(bytes: &[u8]) -> Result<Vec<Self>> {
        let mut cursor = Cursor(bytes);
        let mut changes = Vec::new();
        while !cursor.is_empty() {
            changes.push(decode_any_change(&mut cursor)?);
        }
        Ok(changes)
    }
}

fn decode_any_change(cursor: &mut Cursor) -> Result<AnyChange> {
    if cursor.0.first().is_none_or(|&kind| kind < UPSERT_ROWS) {
        return decode_change(cursor).map(AnyChange::Plain);
    }
    Ok(match cursor.byte()? {
        UPSERT_ROWS => AnyChange::UpsertRows {
            id_column: decode_id_column(cursor)?,
            rows: decode_rows(cursor)?,
        },
        DELETE_ROW => AnyChange::DeleteRow {
            id_column: decode_id_column(cursor)?,
            id: cursor.text()?.to_owned(),
        },
        DELETE_NUMBER => AnyChange::DeleteNumber { number: decode_counter(cursor)? },
        DELETE_BY_RULE => {
            let rule = decode_named_rule(&mut Cursor(cursor.bytes()?))?;
            if cursor.text()? != rule.name() {
                return Err(malformed());
            }
            let query = cursor.text()?.to_owned();
            AnyChange::DeleteByRule { rule, query, matching: decode_rows(cursor)? }
        }
        _ => return Err(malformed()),
    })
}

fn encode_id_column(name: &Option<String>, out: &mut Vec<u8>) {
    out.put_list(name.as_slice(), |out, name| out.put_bytes(name.as_bytes()));
}

fn decode_id_column(cursor: &mut Cursor) -> Result<Option<String>> {
    let has_name = cursor.at_most(1)? == 1;
    has_name.then(|| cursor.text().map(str::to_owned)).transpose()
}
