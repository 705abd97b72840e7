//! From the changes that a caller gives to those that the root stores.

use super::Overlay;
use crate::base::unicode::Unicode;
use crate::format::pending::encode_pending;
use crate::host::Resources;
use crate::model::change::Change;
use crate::model::datum::Datum;
use crate::model::format::FormatVersion;
use crate::model::root::Pending;
use crate::search::check_search_copies;
use crate::table::{Catalog, ColumnFinder, Indexer, Record, Rows};
use crate::{Result, limits};

/// Appends `changes` to `pending`, and their new columns to `catalog`; on an error, to neither.
/// Each is tried out first, since one that cannot be applied would fail every later lookup.
pub(crate) fn admit(
    catalog: &mut Catalog,
    pending: &mut Pending,
    changes: &[Change],
    version: FormatVersion,
    resources: &Resources,
) -> Result<()> {
    let unicode = resources.unicode;
    let mut widened = catalog.clone();
    let mut admitted = Vec::new();
    for change in changes {
        admitted.push(stored_form(change, &mut widened, unicode)?);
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

fn stored_form(change: &Change, catalog: &mut Catalog, unicode: Unicode) -> Result<Change> {
    catalog.require_table(change.is_for_table())?;
    Ok(match change {
        Change::Add { key, value } => {
            Change::Add { key: stored_key(key, unicode)?, value: stored_value(value)? }
        }
        Change::RemoveKey { key } => Change::RemoveKey { key: stored_key(key, unicode)? },
        Change::RemoveValue { key, value } => {
            Change::RemoveValue { key: stored_key(key, unicode)?, value: stored_value(value)? }
        }
        Change::InsertRows(rows) => Change::InsertRows(stored_rows(rows, catalog, unicode)?),
        Change::DeleteRows { column, query, matching } => {
            // Exact names, which no column added later can make ambiguous.
            let finder = ColumnFinder::new(&catalog.columns, unicode);
            let exact_name = |name: &String| Ok(catalog.columns[finder.require(name)?].clone());
            let columns = matching.columns.iter().map(exact_name).collect::<Result<_>>()?;
            Change::DeleteRows {
                column: catalog.index_on(column, unicode)?.rule.name(&catalog.columns),
                query: query.clone(),
                matching: Rows { columns, ..matching.clone() },
            }
        }
    })
}

fn stored_key(key: &[u8], unicode: Unicode) -> Result<Vec<u8>> {
    let mut stored = Vec::new();
    Datum::decode(key)?.encode_key(unicode, &mut stored)?;
    Ok(stored)
}

fn stored_value(value: &[u8]) -> Result<Vec<u8>> {
    Datum::decode(value)?.check_value()?;
    Ok(value.to_vec())
}

fn stored_rows(rows: &Rows, catalog: &mut Catalog, unicode: Unicode) -> Result<Rows> {
    let rows = catalog.adopt(rows, unicode)?;
    let mut indexer = Indexer::new(unicode);
    for row in rows.iter() {
        let row = Record::unstored(0, row?);
        indexer.check_copies(&catalog.indexes, row)?;
        if let Some(paging) = &catalog.paging {
            check_search_copies(row, paging, unicode)?;
        }
    }
    Ok(rows)
}
