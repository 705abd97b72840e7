//! A lookup: map, fetch, open, filter, then merge the stash and the pending changes.

use std::rc::Rc;

use super::ReadHandle;
use super::cell_source::{CellSource, Origin};
use super::flush_logs::LoadedLog;
use super::snapshot::Snapshot;
use crate::base::sort::sort;
use crate::base::unicode::Unicode;
use crate::format::cells::Cells;
use crate::format::fragment::{Fragment, PartialRun};
use crate::format::run::{append_record, records};
use crate::model::datum::Datum;
use crate::pending::Overlay;
use crate::table::{Record, Rows, Search};
use crate::{Code, Result};

/// One key of a multimap, with all its records.
pub struct Records {
    pub(crate) key: Vec<u8>,
    pub(crate) run: Vec<u8>,
}

impl Records {
    pub(crate) fn of(key: &[u8], values: &[Vec<u8>]) -> Self {
        let mut run = Vec::new();
        for value in values {
            append_record(&mut run, value);
        }
        Self { key: key.to_vec(), run }
    }

    pub fn key(&self) -> Result<Datum<'_>> {
        Datum::decode(&self.key)
    }

    /// In the order they were added.
    pub fn values(&self) -> impl Iterator<Item = Result<Datum<'_>>> {
        records(&self.run).map(|record| Datum::decode(record?))
    }
}

impl ReadHandle {
    pub async fn get(&self, key: Datum<'_>) -> Result<Records> {
        let key = self.stored_key(key)?;
        let (run, _) = self.look_up(&key).await?;
        Ok(Records { key, run })
    }

    pub async fn find(&self, column: &str, query: &str) -> Result<Rows> {
        let search = self.search(column, query)?;
        let (run, overlay) = self.look_up(&search.key).await?;
        // The lookup may have moved on to a root that replaced the table with another.
        let search_now = Search::new(&overlay.catalog, column, query, self.host.resources.unicode);
        if !search_now.is_ok_and(|search_now| search_now == search) {
            return Err(
                Code::Conflict.error("the table was replaced during this search; search again")
            );
        }
        let mut rows = Rows::with_columns(&overlay.catalog.columns);
        for record in records(&run) {
            let row = Record::decode(&search.key, record?)?;
            if search.accepts(row)? {
                rows.push_record(row)?;
            }
        }
        Ok(rows)
    }

    pub fn stored_key(&self, key: Datum) -> Result<Vec<u8>> {
        self.snapshot().root.catalog.require_table(false)?;
        let mut stored = Vec::new();
        key.encode_key(self.host.resources.unicode, &mut stored)?;
        Ok(stored)
    }

    pub fn search(&self, column: &str, query: &str) -> Result<Search> {
        Search::new(&self.snapshot().root.catalog, column, query, self.host.resources.unicode)
    }

    /// The key's run, and the overlay that has been applied to it.
    async fn look_up(&self, key: &[u8]) -> Result<(Vec<u8>, Rc<Overlay>)> {
        let is_table = self.snapshot().root.catalog.is_table();
        let fetch = async |source: CellSource| {
            let overlay = self.local_overlay(&source.snapshot)?;
            let stored = fetch_stored_run(&source, key).await?;
            Ok((source.snapshot, overlay, stored))
        };
        let (snapshot, overlay, stored) = self.reading(&fetch).await?;
        overlay.catalog.require_table(is_table)?;
        let run = stored.decode(&snapshot, key, self.host.resources.unicode)?;
        Ok((overlay.apply(key, run)?, overlay))
    }
}

/// A key's run as some layers stored it, and the flushes since.
pub(super) struct StoredRun {
    pub bytes: Vec<u8>,
    /// None for a page, which no flush changes.
    pub later_logs: Vec<Rc<LoadedLog>>,
}

impl StoredRun {
    pub fn current(bytes: Vec<u8>) -> Self {
        Self { bytes, later_logs: Vec::new() }
    }

    /// The run in `snapshot`'s layers, before its pending changes.
    pub fn decode(self, snapshot: &Snapshot, key: &[u8], unicode: Unicode) -> Result<Vec<u8>> {
        let mut run = snapshot.run_codec().decode(self.bytes)?;
        for log in &self.later_logs {
            run = log.overlay(snapshot, unicode)?.apply(key, run)?;
        }
        Ok(run)
    }
}

/// One lookup, of any kind of key, unless the device has kept its answer.
pub(super) async fn fetch_stored_run(source: &CellSource, key: &[u8]) -> Result<StoredRun> {
    if let Origin::BehindCache(handle) = &source.origin
        && let Some(cache) = handle.cache()
    {
        return Box::pin(cache.look_up(handle, source, key)).await;
    }
    fetch_from_cells(source, key).await.map(StoredRun::current)
}

/// One lookup, of a key that is no page: its records before the pending changes.
pub(crate) async fn fetch_run(source: &CellSource, key: &[u8]) -> Result<Vec<u8>> {
    fetch_stored_run(source, key).await?.decode(
        &source.snapshot,
        key,
        source.host.resources.unicode,
    )
}

pub(super) async fn fetch_from_cells(source: &CellSource, key: &[u8]) -> Result<Vec<u8>> {
    let mut cells = source.snapshot.cells_of(key);
    sort(&mut cells);
    let contents = source.together(&cells).await?;
    stored_run(&source.snapshot, key, &contents)
}

/// A key's run before pending changes, from its cells in ascending order.
fn stored_run(snapshot: &Snapshot, key: &[u8], batches: &[Cells]) -> Result<Vec<u8>> {
    let mut run = PartialRun::default();
    let mut previous_cell = None;
    for cells in batches {
        for (position, &cell) in cells.ids.iter().enumerate() {
            // A cell between two of the key's buckets is fetched twice, to keep the traffic the same.
            if previous_cell == Some(cell) {
                continue;
            }
            previous_cell = Some(cell);
            for fragment in Fragment::all_in(cells.contents(position))? {
                if fragment.key == key {
                    run.add(&fragment)?;
                }
            }
        }
    }
    if let Some(fragment) = snapshot.stash.fragment_of(key) {
        run.add(&fragment)?;
    }
    run.join()
}
