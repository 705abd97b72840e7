//! Pending changes, in each format. Format 2 differs in the changes of tables: its rows are sparse,
//! and each change says how it finds its rows, so that no later change of indexes can widen it.

use super::any_changes::{DELETE_NUMBER, DELETE_ROW, REWRITE_ROW, UPSERT_ROWS};
use super::catalog::{decode_column, decode_rule, encode_rule};
use super::changes::{DELETE_ROWS, INSERT_ROWS, decode_change, decode_rows, put_deletion};
use super::root::decode_counter;
use super::sparse::{put_dense, put_sparse};
use crate::Result;
use crate::model::any_change::AnyChange;
use crate::model::change::Change;
use crate::model::format::FormatVersion;
use crate::table::{Catalog, NamedRule, Rows};
use crate::wire::{Cursor, Put, malformed};

/// `change` must have been admitted to a table with this catalog.
pub fn encode_pending(
    change: &AnyChange,
    catalog: &Catalog,
    version: FormatVersion,
    out: &mut Vec<u8>,
) -> Result<()> {
    let position_of = |name: Option<&String>| {
        catalog.columns.iter().position(|column| Some(column) == name).ok_or_else(malformed)
    };
    match change {
        AnyChange::Plain(change) if version == FormatVersion::V1 => change.encode(out),
        AnyChange::Plain(Change::InsertRows(rows)) => {
            out.push(INSERT_ROWS);
            encode_sparse_rows(rows, out)?;
        }
        // It comes from format 1, in an upgrade.
        AnyChange::Plain(change @ Change::DeleteRows { column, .. }) => {
            let position = position_of(Some(column))?;
            let index = catalog.indexes.iter().find(|index| index.rule.path.column == position);
            change.encode(out);
            encode_rule(&index.ok_or_else(malformed)?.rule, out);
        }
        AnyChange::Plain(change) => change.encode(out),
        AnyChange::DeleteByRule { rule: named, query, matching } => {
            let mut rule = named.rule.clone();
            rule.path.column = position_of(Some(&named.column))?;
            out.push(DELETE_ROWS);
            put_deletion(&named.name(), query, matching, out);
            encode_rule(&rule, out);
        }
        AnyChange::UpsertRows { id_column, rows } => {
            out.push(UPSERT_ROWS);
            out.put_varint(position_of(id_column.as_ref())? as u64);
            encode_sparse_rows(rows, out)?;
        }
        AnyChange::DeleteRow { id_column, id } => {
            out.push(DELETE_ROW);
            out.put_varint(position_of(id_column.as_ref())? as u64);
            out.put_bytes(id.as_bytes());
        }
        AnyChange::DeleteNumber { .. } => change.encode(out),
        AnyChange::RewriteRow { number, rows } => {
            out.push(REWRITE_ROW);
            out.put_varint(*number);
            encode_sparse_rows(rows, out)?;
        }
    }
    Ok(())
}

fn encode_sparse_rows(rows: &Rows, out: &mut Vec<u8>) -> Result<()> {
    let mut sparse_rows = Vec::new();
    let mut sparse = Vec::new();
    for row in rows.iter() {
        sparse.clear();
        put_sparse(row?, &mut sparse)?;
        sparse_rows.put_bytes(&sparse);
    }
    out.put_bytes(&sparse_rows);
    Ok(())
}

pub fn decode_pending(
    bytes: &[u8],
    catalog: &Catalog,
    version: FormatVersion,
) -> Result<Vec<AnyChange>> {
    let mut cursor = Cursor(bytes);
    let mut changes = Vec::new();
    while let Some(&kind) = cursor.0.first() {
        changes.push(if version == FormatVersion::V1 || kind < INSERT_ROWS {
            AnyChange::Plain(decode_change(&mut cursor)?)
        } else {
            decode_table_change(&mut cursor, catalog, &mut |rows| {
                decode_sparse_rows(rows, catalog)
            })?
        });
    }
    Ok(changes)
}

/// How many rows a table's pending changes of format 2 hold, without decoding those.
pub fn count_added_rows(bytes: &[u8], catalog: &Catalog) -> Result<u64> {
    let mut cursor = Cursor(bytes);
    let mut count = 0;
    let mut count_rows = |mut sparse_rows: Cursor| {
        while !sparse_rows.is_empty() {
            sparse_rows.bytes()?;
            count += 1;
        }
        Ok(Rows::default())
    };
    while !cursor.is_empty() {
        decode_table_change(&mut cursor, catalog, &mut count_rows)?;
    }
    Ok(count)
}

fn decode_table_change(
    cursor: &mut Cursor,
    catalog: &Catalog,
    read_rows: &mut dyn FnMut(Cursor) -> Result<Rows>,
) -> Result<AnyChange> {
    let columns = &catalog.columns;
    let mut rows = |cursor: &mut Cursor| read_rows(Cursor(cursor.bytes()?));
    let id_column = |cursor: &mut Cursor| {
        decode_column(cursor, columns).map(|column| Some(columns[column].clone()))
    };
    Ok(match cursor.byte()? {
        INSERT_ROWS => AnyChange::Plain(Change::InsertRows(rows(cursor)?)),
        DELETE_ROWS => decode_deletion(cursor, columns)?,
        UPSERT_ROWS => AnyChange::UpsertRows { id_column: id_column(cursor)?, rows: rows(cursor)? },
        DELETE_ROW => {
            AnyChange::DeleteRow { id_column: id_column(cursor)?, id: cursor.text()?.to_owned() }
        }
        DELETE_NUMBER => AnyChange::DeleteNumber { number: decode_counter(cursor)? },
        REWRITE_ROW => {
            AnyChange::RewriteRow { number: decode_counter(cursor)?, rows: rows(cursor)? }
        }
        _ => return Err(malformed()),
    })
}

fn decode_sparse_rows(mut sparse_rows: Cursor, catalog: &Catalog) -> Result<Rows> {
    let mut rows = Rows::default();
    while !sparse_rows.is_empty() {
        let start = rows.start_row();
        put_dense(sparse_rows.bytes()?, catalog.columns.len(), &mut rows.bytes)?;
        rows.end_row(start).map_err(|_| malformed())?;
    }
    Ok(rows)
}

fn decode_deletion(cursor: &mut Cursor, columns: &[String]) -> Result<AnyChange> {
    let name = cursor.text()?;
    let query = cursor.text()?.to_owned();
    let matching = decode_rows(cursor)?;
    let rule = NamedRule::of(&decode_rule(cursor, columns)?, columns);
    if rule.name() != name {
        return Err(malformed());
    }
    Ok(AnyChange::DeleteByRule { rule, query, matching })
}
