//! What has happened to a searchable table since its pages were made. Pages never change, so that
//! no write shows the host which terms it touched: each search adds these rows on the device.

use crate::Result;
use crate::base::unicode::Unicode;
use crate::model::change::Change;
use crate::search::SearchRow;
use crate::table::{Catalog, ColumnFinder, Deletions, Record, Search};

pub(crate) struct RecentRows {
    /// Those inserted, and not deleted again.
    pub rows: Vec<SearchRow>,
    /// How many were inserted.
    pub inserted: u64,
    deletions: Deletions,
}

impl RecentRows {
    pub fn new(
        catalog: &Catalog,
        first_row: u64,
        changes: &[Change],
        unicode: Unicode,
    ) -> Result<Self> {
        let finder = ColumnFinder::new(&catalog.columns, unicode);
        let mut deletions = Deletions::new(unicode);
        let mut inserted = Vec::new();
        for change in changes {
            catalog.require_table(change.is_for_table())?;
            match change {
                Change::InsertRows(rows) => {
                    for fields in rows.iter() {
                        inserted.push(Record::unstored(first_row + inserted.len() as u64, fields?));
                    }
                }
                Change::DeleteRows { column, query, matching } => {
                    let search = Search::new(catalog, column, query, unicode)?;
                    deletions.add(&finder, search, matching, first_row + inserted.len() as u64)?;
                }
                _ => {}
            }
        }
        let mut recent = Self { rows: Vec::new(), inserted: inserted.len() as u64, deletions };
        for row in inserted {
            if !recent.is_deleted(row)? {
                recent.rows.push(SearchRow::new(row));
            }
        }
        Ok(recent)
    }

    pub fn is_deleted(&self, row: Record) -> Result<bool> {
        Ok(!self.deletions.is_empty() && self.deletions.delete(row)?)
    }

    /// Those of the stored `rows` that have not been deleted.
    pub fn surviving<'r>(&self, rows: &'r [SearchRow]) -> Result<Vec<&'r SearchRow>> {
        let mut surviving = Vec::with_capacity(rows.len());
        for row in rows {
            if !self.is_deleted(row.record())? {
                surviving.push(row);
            }
        }
        Ok(surviving)
    }
}
