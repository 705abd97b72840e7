//! From the changes that a caller gives to those that the root stores.

use super::Overlay;
use super::prepare::{prepare, prepare_from_format_1, without_rule};
use crate::base::unicode::Unicode;
use crate::format::pending::encode_pending;
use crate::host::Resources;
use crate::model::any_change::AnyChange;
use crate::model::change::Change;
use crate::model::datum::Datum;
use crate::model::format::FormatVersion;
use crate::model::root::Pending;
use crate::search::check_search_copies;
use crate::table::{Catalog, ColumnFinder, Indexer, NamedRule, Record, Rows, UniqueIds};
use crate::{Code, Result, limits};

/// Appends `changes` to `pending`, and their new columns to `catalog`; on an error, to neither.
/// Each is tried out first, since one that cannot be applied would fail every later lookup.
pub(crate) fn admit(
    catalog: &mut Catalog,
    pending: &mut Pending,
    changes: &[AnyChange],
    version: FormatVersion,
    resources: &Resources,
) -> Result<()> {
    let unicode = resources.unicode;
    let mut widened = catalog.clone();
    let mut admitted = Vec::new();
    for change in changes {
        let change = prepare_from_format_1(change.clone(), &widened, unicode);
        let mut prepared = prepare(change, &widened, version, unicode)?;
        if version == FormatVersion::V1 {
            prepared = without_rule(prepared);
        }
        admitted.push(stored_form(prepared, &mut widened, unicode)?);
    }
    let trial = Overlay::new(&widened, 0, &admitted, unicode)?;
    let what = "bytes that one write adds to the indexes, in the memory here";
    let limit = resources.flushable_bytes().max(limits::ROW_COPIES_BYTES);
    limits::check(what, trial.appended_bytes, limit)?;

    let mut encoded = Vec::new();
    for change in &admitted {
        encode_pending(change, &widened, version, &mut encoded)?;
    }
    *catalog = widened;
    pending.bytes.append(&mut encoded);
    pending.count += admitted.len() as u64;
    Ok(())
}

fn stored_form(change: AnyChange, catalog: &mut Catalog, unicode: Unicode) -> Result<AnyChange> {
    Ok(match change {
        AnyChange::Plain(change) => AnyChange::Plain(stored_plain_form(change, catalog, unicode)?),
        AnyChange::UpsertRows { id_column, rows } => {
            let id_column = exact_name(&id_column.unwrap_or_default(), catalog, unicode)?;
            let rows = stored_rows(&rows, catalog, unicode)?;
            check_ids(&id_column, &rows, catalog, unicode)?;
            AnyChange::UpsertRows { id_column: Some(id_column), rows }
        }
        AnyChange::DeleteRow { id_column, id } => {
            let id_column = exact_name(&id_column.unwrap_or_default(), catalog, unicode)?;
            AnyChange::DeleteRow { id_column: Some(id_column), id }
        }
        AnyChange::DeleteNumber { .. } => change,
        AnyChange::DeleteByRule { rule, query, matching } => AnyChange::DeleteByRule {
            rule: NamedRule { column: exact_name(&rule.column, catalog, unicode)?, ..rule },
            query,
            matching: with_exact_names(matching, catalog, unicode)?,
        },
        AnyChange::RewriteRow { number, rows } => {
            AnyChange::RewriteRow { number, rows: stored_rows(&rows, catalog, unicode)? }
        }
    })
}

fn stored_plain_form(change: Change, catalog: &mut Catalog, unicode: Unicode) -> Result<Change> {
    Ok(match change {
        Change::Add { key, value } => {
            Change::Add { key: stored_key(&key, unicode)?, value: stored_value(value)? }
        }
        Change::RemoveKey { key } => Change::RemoveKey { key: stored_key(&key, unicode)? },
        Change::RemoveValue { key, value } => {
            Change::RemoveValue { key: stored_key(&key, unicode)?, value: stored_value(value)? }
        }
        Change::InsertRows(rows) => Change::InsertRows(stored_rows(&rows, catalog, unicode)?),
        Change::DeleteRows { column, query, matching } => Change::DeleteRows {
            column: catalog.rule_on(&column, unicode)?.name(),
            query,
            matching: with_exact_names(matching, catalog, unicode)?,
        },
    })
}

/// As the table spells it, which no column added later can make ambiguous.
fn exact_name(name: &str, catalog: &Catalog, unicode: Unicode) -> Result<String> {
    Ok(catalog.columns[ColumnFinder::new(&catalog.columns, unicode).require(name)?].clone())
}

fn with_exact_names(mut rows: Rows, catalog: &Catalog, unicode: Unicode) -> Result<Rows> {
    let finder = ColumnFinder::new(&catalog.columns, unicode);
    for name in &mut rows.columns {
        *name = catalog.columns[finder.require(name)?].clone();
    }
    Ok(rows)
}

/// `rows` are in the table's column order.
fn check_ids(id_column: &str, rows: &Rows, catalog: &Catalog, unicode: Unicode) -> Result<()> {
    // To keep the new ids unique, it would have to replace rows that it was not meant to.
    if let Some(present) = catalog.id_name().filter(|&present| present != id_column) {
        return Err(Code::Conflict.error(format!(
            "these rows were to replace those with the same \"{id_column}\", but the table's id is now \"{present}\""
        )));
    }
    let mut ids = UniqueIds::new(id_column, "row", unicode);
    for (place, row) in (1..).zip(rows.iter()) {
        ids.add(&catalog.columns, Record::unstored(0, row?), place)
            .map_err(|error| error.preceded_by(format!("row {place}: ")))?;
    }
    Ok(())
}

fn stored_key(key: &[u8], unicode: Unicode) -> Result<Vec<u8>> {
    let mut stored = Vec::new();
    Datum::decode(key)?.encode_key(unicode, &mut stored)?;
    Ok(stored)
}

fn stored_value(value: Vec<u8>) -> Result<Vec<u8>> {
    Datum::decode(&value)?.check_value()?;
    Ok(value)
}

fn stored_rows(rows: &Rows, catalog: &mut Catalog, unicode: Unicode) -> Result<Rows> {
    let rows = catalog.adopt(rows, unicode)?;
    for row in rows.iter() {
        check_copies(Record::unstored(0, row?), catalog, unicode)?;
    }
    Ok(rows)
}

/// Refuses a row that is too long to be stored whole wherever the table would file it.
pub(crate) fn check_copies(row: Record, catalog: &Catalog, unicode: Unicode) -> Result<()> {
    Indexer::new(unicode).check_copies(&catalog.indexes, row)?;
    match &catalog.paging {
        Some(paging) => check_search_copies(row, paging, unicode),
        None => Ok(()),
    }
}
