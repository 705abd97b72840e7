//! The bytes of a table's columns and indexes. An index's id follows from its position.

use crate::table::{Catalog, IndexId, IndexKind, TermIndex};
use crate::wire::{Cursor, Put, malformed};
use crate::{Result, limits};

const EXACT: u64 = 0;
const TEXT: u64 = 1;
const WORDS: u64 = 2;
const PREFIX: u64 = 3;

pub(crate) fn encode_catalog(catalog: &Catalog, out: &mut Vec<u8>) {
    out.put_list(&catalog.columns, |out, name| out.put_bytes(name.as_bytes()));
    out.put_list(&catalog.indexes, |out, index| {
        out.put_varint(index.column as u64);
        encode_kind(index.kind, out);
    });
}

pub(super) fn decode_catalog(cursor: &mut Cursor) -> Result<Catalog> {
    let columns = cursor.list(|cursor| cursor.text().map(str::to_owned))?;
    let mut indexes = Vec::new();
    for position in 0..cursor.at_most(limits::INDEXES)? {
        let last_column = columns.len().checked_sub(1).ok_or_else(malformed)?;
        indexes.push(TermIndex {
            id: IndexId::at(position),
            column: cursor.at_most(last_column)?,
            kind: decode_kind(cursor)?,
        });
    }
    let catalog = Catalog { columns, indexes };
    catalog.check_columns().map_err(|_| malformed())?;
    Ok(catalog)
}

pub(super) fn encode_kind(kind: IndexKind, out: &mut Vec<u8>) {
    out.put_varint(match kind {
        IndexKind::Exact => EXACT,
        IndexKind::Text => TEXT,
        IndexKind::Words => WORDS,
        IndexKind::Prefix => PREFIX,
    });
}

pub(super) fn decode_kind(cursor: &mut Cursor) -> Result<IndexKind> {
    match cursor.varint()? {
        EXACT => Ok(IndexKind::Exact),
        TEXT => Ok(IndexKind::Text),
        WORDS => Ok(IndexKind::Words),
        PREFIX => Ok(IndexKind::Prefix),
        _ => Err(malformed()),
    }
}
