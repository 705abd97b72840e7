//! The bytes of a table's columns and indexes. An index's id follows from its position.

use crate::model::format::FormatVersion;
use crate::table::{
    Catalog, FieldPath, IndexId, IndexKind, IndexRule, NamedRule, Paging, PlaceRows, Sort,
    SortKind, TermIndex,
};
use crate::wire::{Cursor, Put, malformed};
use crate::{Result, limits};

const EXACT: u64 = 0;
const TEXT: u64 = 1;
const WORDS: u64 = 2;
const PREFIX: u64 = 3;

/// In format 2, these are added to the kind.
const BY_ELEMENT: u64 = 4;
const NUMBERS_BY_VALUE: u64 = 8;
const HAS_MEMBERS: u64 = 16;

const NOT_SEARCHABLE: u64 = 0;
const PLACED_BY_SIZE: u64 = 1;
const ALWAYS_LOCAL: u64 = 2;
const ALWAYS_ON_HOST: u64 = 3;

pub(crate) fn encode_catalog(catalog: &Catalog, version: FormatVersion, out: &mut Vec<u8>) {
    out.put_list(&catalog.columns, |out, name| out.put_bytes(name.as_bytes()));
    out.put_list(&catalog.indexes, |out, index| encode_rule(&index.rule, out));
    if version != FormatVersion::V1 {
        encode_paging(catalog.paging.as_ref(), out);
        out.put_varint(catalog.id.map_or(0, |column| column as u64 + 1));
        out.put_list(&catalog.format_1_rules, encode_named_rule);
    }
}

pub(super) fn decode_catalog(cursor: &mut Cursor, version: FormatVersion) -> Result<Catalog> {
    let columns = cursor.list(|cursor| cursor.text().map(str::to_owned))?;
    let mut indexes = Vec::new();
    for position in 0..cursor.at_most(limits::INDEXES)? {
        let rule = decode_rule(cursor, &columns)?;
        if version == FormatVersion::V1 && rule != IndexRule::of_column(rule.path.column, rule.kind)
        {
            return Err(malformed());
        }
        indexes.push(TermIndex { id: IndexId::at(position), rule });
    }
    let mut catalog = Catalog { columns, indexes, ..Catalog::default() };
    if version != FormatVersion::V1 {
        catalog.paging = decode_paging(cursor, &catalog.columns)?;
        catalog.id = decode_id(cursor, &catalog)?;
        catalog.format_1_rules = cursor.list(decode_named_rule)?;
    }
    catalog.check_columns().map_err(|_| malformed())?;
    Ok(catalog)
}

fn decode_id(cursor: &mut Cursor, catalog: &Catalog) -> Result<Option<usize>> {
    let Some(column) = cursor.at_most(catalog.columns.len())?.checked_sub(1) else {
        return Ok(None);
    };
    let rule = IndexRule::of_id(column);
    let is_indexed = catalog.indexes.iter().any(|index| index.rule == rule);
    if is_indexed { Ok(Some(column)) } else { Err(malformed()) }
}

pub(super) fn encode_named_rule(out: &mut Vec<u8>, named: &NamedRule) {
    out.put_bytes(named.column.as_bytes());
    encode_rule(&named.rule, out);
}

pub(super) fn decode_named_rule(cursor: &mut Cursor) -> Result<NamedRule> {
    let columns = [cursor.text()?.to_owned()];
    Ok(NamedRule::of(&decode_rule(cursor, &columns)?, &columns))
}

pub(super) fn encode_rule(rule: &IndexRule, out: &mut Vec<u8>) {
    let kind = match rule.kind {
        IndexKind::Exact => EXACT,
        IndexKind::Text => TEXT,
        IndexKind::Words => WORDS,
        IndexKind::Prefix => PREFIX,
    };
    let has_members = !rule.path.members.is_empty();
    let options = u64::from(rule.by_element) * BY_ELEMENT
        + u64::from(rule.numbers_by_value) * NUMBERS_BY_VALUE
        + u64::from(has_members) * HAS_MEMBERS;
    out.put_varint(rule.path.column as u64);
    out.put_varint(kind + options);
    if has_members {
        encode_members(&rule.path, out);
    }
}

pub(super) fn decode_rule(cursor: &mut Cursor, columns: &[String]) -> Result<IndexRule> {
    let column = decode_column(cursor, columns)?;
    let manner = cursor.varint()?;
    let kind = match manner & !(BY_ELEMENT | NUMBERS_BY_VALUE | HAS_MEMBERS) {
        EXACT => IndexKind::Exact,
        TEXT => IndexKind::Text,
        WORDS => IndexKind::Words,
        PREFIX => IndexKind::Prefix,
        _ => return Err(malformed()),
    };
    let members = if manner & HAS_MEMBERS == 0 { Vec::new() } else { decode_members(cursor)? };
    let mut rule = IndexRule {
        path: FieldPath { column, members },
        by_element: manner & BY_ELEMENT != 0,
        numbers_by_value: manner & NUMBERS_BY_VALUE != 0,
        kind,
        namesake: None,
    };
    rule.find_namesake(columns);
    Ok(rule)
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
    encode_members(path, out);
}

fn encode_members(path: &FieldPath, out: &mut Vec<u8>) {
    out.put_list(&path.members, |out, member| out.put_bytes(member.as_bytes()));
}

fn decode_path(cursor: &mut Cursor, columns: &[String]) -> Result<FieldPath> {
    Ok(FieldPath { column: decode_column(cursor, columns)?, members: decode_members(cursor)? })
}

pub(super) fn decode_column(cursor: &mut Cursor, columns: &[String]) -> Result<usize> {
    cursor.at_most(columns.len().checked_sub(1).ok_or_else(malformed)?)
}

fn decode_members(cursor: &mut Cursor) -> Result<Vec<String>> {
    cursor.list(|cursor| cursor.text().map(str::to_owned))
}
