//! The bytes of a table's columns and indexes. An index's id follows from its position.

use crate::model::format::FormatVersion;
use crate::table::{
    Catalog, FieldPath, IndexId, IndexKind, Paging, PlaceRows, Sort, SortKind, TermIndex,
};
use crate::wire::{Cursor, Put, malformed};
use crate::{Result, limits};

const EXACT: u64 = 0;
const TEXT: u64 = 1;
const WORDS: u64 = 2;
const PREFIX: u64 = 3;

const NOT_SEARCHABLE: u64 = 0;
const PLACED_BY_SIZE: u64 = 1;
const ALWAYS_LOCAL: u64 = 2;
const ALWAYS_ON_HOST: u64 = 3;

pub(crate) fn encode_catalog(catalog: &Catalog, version: FormatVersion, out: &mut Vec<u8>) {
    out.put_list(&catalog.columns, |out, name| out.put_bytes(name.as_bytes()));
    out.put_list(&catalog.indexes, |out, index| {
        out.put_varint(index.column as u64);
        encode_kind(index.kind, out);
    });
    if version != FormatVersion::V1 {
        encode_paging(catalog.paging.as_ref(), out);
    }
}

pub(super) fn decode_catalog(cursor: &mut Cursor, version: FormatVersion) -> Result<Catalog> {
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
    let paging = if version == FormatVersion::V1 { None } else { decode_paging(cursor, &columns)? };
    let catalog = Catalog { columns, indexes, paging };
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

pub(crate) fn encode_paging(paging: Option<&Paging>, out: &mut Vec<u8>) {
    let Some(paging) = paging else { return out.put_varint(NOT_SEARCHABLE) };
    out.put_varint(match paging.place_rows {
        None => PLACED_BY_SIZE,
        Some(PlaceRows::Local) => ALWAYS_LOCAL,
        Some(PlaceRows::Host) => ALWAYS_ON_HOST,
    });
    out.put_varint(paging.searches_all.into());
    out.put_list(&paging.searched, encode_path);
    out.put_list(&paging.sorts, |out, sort| {
        encode_path(out, &sort.path);
        out.put_varint(sort.kind as u64);
    });
}

fn decode_paging(cursor: &mut Cursor, columns: &[String]) -> Result<Option<Paging>> {
    let place_rows = match cursor.varint()? {
        NOT_SEARCHABLE => return Ok(None),
        PLACED_BY_SIZE => None,
        ALWAYS_LOCAL => Some(PlaceRows::Local),
        ALWAYS_ON_HOST => Some(PlaceRows::Host),
        _ => return Err(malformed()),
    };
    let decode_sort = |cursor: &mut Cursor| {
        let path = decode_path(cursor, columns)?;
        Ok(Sort { path, kind: SortKind::ALL[cursor.at_most(SortKind::ALL.len() - 1)?] })
    };
    let paging = Paging {
        place_rows,
        searches_all: cursor.at_most(1)? == 1,
        searched: cursor.list(|cursor| decode_path(cursor, columns))?,
        sorts: cursor.list(decode_sort)?,
    };
    if paging.sorts.len() <= limits::INDEXES { Ok(Some(paging)) } else { Err(malformed()) }
}

fn encode_path(out: &mut Vec<u8>, path: &FieldPath) {
    out.put_varint(path.column as u64);
    out.put_list(&path.members, |out, member| out.put_bytes(member.as_bytes()));
}

fn decode_path(cursor: &mut Cursor, columns: &[String]) -> Result<FieldPath> {
    Ok(FieldPath {
        column: cursor.at_most(columns.len().checked_sub(1).ok_or_else(malformed)?)?,
        members: cursor.list(|cursor| cursor.text().map(str::to_owned))?,
    })
}
