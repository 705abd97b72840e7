//! Every row of a searchable table, from its own pages or from the stash. Its other indexes are passed over.

use std::rc::Rc;

use super::cell_source::CellSource;
use super::run_scan::{EachRun, StoredRuns};
use super::snapshot::Snapshot;
use crate::Result;
use crate::format::page::{StoredPage, TABLE_PAGES, whole_rows};
use crate::format::paged_rows::{PagedRows, Place};
use crate::format::run::append_record;
use crate::pending::{Overlay, RecentRows};
use crate::table::Record;
use crate::wire::{Put, malformed};

pub(crate) struct PagedRuns {
    snapshot: Rc<Snapshot>,
    paged: Rc<PagedRows>,
    overlay: Rc<Overlay>,
    /// `None` if the rows are local.
    pages: Option<StoredRuns>,
    stored_rows_seen: u64,
    pub is_finished: bool,
}

impl PagedRuns {
    pub fn new(source: CellSource, paged: Rc<PagedRows>, overlay: Rc<Overlay>) -> Self {
        let snapshot = source.snapshot.clone();
        let pages = match &paged.place {
            Place::Local(_) => None,
            Place::Host(directory) => {
                Some(StoredRuns::new(source).only(TABLE_PAGES, directory.table.starts.len()))
            }
        };
        Self { snapshot, paged, overlay, pages, stored_rows_seen: 0, is_finished: false }
    }

    /// Calls `each` with some more rows, as runs that hold them whole.
    pub async fn advance(&mut self, each: EachRun<'_>) -> Result<()> {
        let recent = self.overlay.recent.as_ref().ok_or_else(malformed)?;
        let codec = self.snapshot.run_codec();
        let mut give = |run: Vec<u8>| {
            self.stored_rows_seen += whole_rows(&run).count() as u64;
            each(&[TABLE_PAGES], surviving_run(&run, recent)?)
        };
        match (&self.paged.place, &mut self.pages) {
            (Place::Host(directory), Some(pages)) => {
                let mut read_page = |_: &[u8], stored: Vec<u8>| {
                    give(StoredPage::decode(&stored)?.run(directory, codec)?)
                };
                pages.advance(&mut read_page).await?;
                if !pages.is_finished() {
                    return Ok(());
                }
            }
            (Place::Local(local), _) => give(codec.decode(local.stored.clone())?)?,
            (Place::Host(_), None) => return Err(malformed()),
        }
        self.is_finished = true;
        if self.stored_rows_seen != self.paged.count {
            return Err(malformed());
        }
        let mut run = Vec::new();
        for row in recent.rows.iter() {
            append_row(&mut run, row.record());
        }
        each(&[TABLE_PAGES], run)
    }
}

fn surviving_run(run: &[u8], recent: &RecentRows) -> Result<Vec<u8>> {
    let mut surviving = Vec::with_capacity(run.len());
    for row in whole_rows(run) {
        let row = row?;
        if !recent.is_deleted(row)? {
            append_row(&mut surviving, row);
        }
    }
    Ok(surviving)
}

fn append_row(run: &mut Vec<u8>, row: Record) {
    let mut record = Vec::new();
    record.put_varint(row.number);
    record.extend_from_slice(row.encoded_fields());
    append_record(run, &record);
}
