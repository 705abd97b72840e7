//! What has happened to a searchable table since its pages were made. Pages never change, so that
//! no write shows the host which terms it touched: each search adds these rows on the device.

use super::RowChanges;
use crate::Result;
use crate::base::unicode::Unicode;
use crate::format::pending::decode_pending;
use crate::format::stash::Stash;
use crate::model::any_change::AnyChange;
use crate::model::root::Root;
use crate::search::{RowList, SearchRow};
use crate::table::{Deletions, Record};
use crate::wire::malformed;

pub(crate) struct RecentRows {
    /// Those added, and not deleted again.
    pub rows: RowList,
    pub next_row: u64,
    deletions: Deletions,
}

impl RecentRows {
    /// What the flushed changes come to, with `later` ones on top.
    pub fn new(
        root: &Root,
        stash: &Stash,
        later: Vec<AnyChange>,
        unicode: Unicode,
    ) -> Result<Self> {
        let first_row = stash.extras.paged.as_ref().ok_or_else(malformed)?.next_row;
        let version = root.contents.format.version;
        let mut changes = decode_pending(&stash.extras.flushed_changes, &root.catalog, version)?;
        changes.extend(later);
        let outcome = RowChanges::new(&root.catalog, first_row, &changes, unicode)?;
        let mut rows = Vec::new();
        for added in outcome.added() {
            if let (row, true) = added? {
                rows.push(SearchRow::new(row));
            }
        }
        Ok(Self {
            rows: RowList::new(rows),
            next_row: outcome.next_row,
            deletions: outcome.deletions,
        })
    }

    /// Of a row in the pages.
    pub fn is_deleted(&self, row: Record) -> Result<bool> {
        Ok(!self.deletions.is_empty() && self.deletions.delete(row)?)
    }

    /// Whether the pages' row of this number has been deleted by it, or rewritten.
    pub fn replaces_number(&self, number: u64) -> bool {
        self.deletions.has_number(number)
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
