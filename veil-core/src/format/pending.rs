//! Pending changes, in each format. Format 2 differs in the changes of tables: its rows are sparse,
//! and a deletion names its rule of matching, so that no later change of indexes can widen it.

use super::catalog::{decode_rule, encode_rule};
use super::changes::{DELETE_ROWS, INSERT_ROWS, decode_change};
use super::sparse::{put_dense, put_sparse};
use crate::Result;
use crate::model::change::Change;
use crate::model::format::FormatVersion;
use crate::table::{Catalog, IndexRule, Rows};
use crate::wire::{Cursor, Put, malformed};

/// `change` must have been admitted to a table with this catalog.
pub fn encode_pending(
    change: &Change,
    catalog: &Catalog,
    version: FormatVersion,
    out: &mut Vec<u8>,
) -> Result<()> {
    match (version, change) {
        (FormatVersion::V2, Change::InsertRows(rows)) => {
            let mut sparse_rows = Vec::new();
            let mut sparse = Vec::new();
            for row in rows.iter() {
                sparse.clear();
                put_sparse(row?, &mut sparse)?;
                sparse_rows.put_bytes(&sparse);
            }
            out.push(INSERT_ROWS);
            out.put_bytes(&sparse_rows);
        }
        (FormatVersion::V2, Change::DeleteRows { column, .. }) => {
            change.encode(out);
            encode_rule(rule_of(column, catalog)?, out);
        }
        _ => change.encode(out),
    }
    Ok(())
}

pub fn decode_pending(
    bytes: &[u8],
    catalog: &Catalog,
    version: FormatVersion,
) -> Result<Vec<Change>> {
    if version == FormatVersion::V1 {
        return Change::decode_all(bytes);
    }
    let mut cursor = Cursor(bytes);
    let mut changes = Vec::new();
    while let Some(&kind) = cursor.0.first() {
        changes.push(match kind {
            INSERT_ROWS => decode_insertion(&mut cursor, catalog)?,
            DELETE_ROWS => decode_deletion(&mut cursor, catalog)?,
            _ => decode_change(&mut cursor)?,
        });
    }
    Ok(changes)
}

/// How many rows some pending changes of format 2 insert, without decoding those.
pub fn count_inserted_rows(bytes: &[u8], catalog: &Catalog) -> Result<u64> {
    let mut cursor = Cursor(bytes);
    let mut count = 0;
    while let Some(&kind) = cursor.0.first() {
        if kind != INSERT_ROWS {
            decode_deletion(&mut cursor, catalog)?;
            continue;
        }
        cursor.byte()?;
        let mut sparse_rows = Cursor(cursor.bytes()?);
        while !sparse_rows.is_empty() {
            sparse_rows.bytes()?;
            count += 1;
        }
    }
    Ok(count)
}

fn decode_insertion(cursor: &mut Cursor, catalog: &Catalog) -> Result<Change> {
    cursor.byte()?;
    let mut sparse_rows = Cursor(cursor.bytes()?);
    let mut rows = Rows::default();
    while !sparse_rows.is_empty() {
        let start = rows.start_row();
        put_dense(sparse_rows.bytes()?, catalog.columns.len(), &mut rows.bytes)?;
        rows.end_row(start).map_err(|_| malformed())?;
    }
    Ok(Change::InsertRows(rows))
}

fn decode_deletion(cursor: &mut Cursor, catalog: &Catalog) -> Result<Change> {
    let change = decode_change(cursor)?;
    let rule = decode_rule(cursor, &catalog.columns)?;
    match &change {
        Change::DeleteRows { column, .. } if *rule_of(column, catalog)? == rule => Ok(change),
        _ => Err(malformed()),
    }
}

/// The rule of the index whose name is spelled as the catalog spells it.
fn rule_of<'a>(name: &str, catalog: &'a Catalog) -> Result<&'a IndexRule> {
    let mut rules = catalog.indexes.iter().map(|index| &index.rule);
    rules.find(|rule| rule.name(&catalog.columns) == name).ok_or_else(malformed)
}
