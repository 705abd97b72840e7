//! A lookup: map, fetch, open, filter, then merge the stash and the pending changes.

use std::rc::Rc;

use super::Database;
use super::overlay::Overlay;
use super::snapshot::Snapshot;
use super::transfer::fetch_together;
use crate::format::cells::Cells;
use crate::format::fragment::{Fragment, Pieces, records};
use crate::table::{Record, Rows, Search};
use crate::{Datum, Result};

/// One key of a multimap, with all its records.
pub struct Records {
    pub(super) key: Vec<u8>,
    pub(super) run: Vec<u8>,
}

impl Records {
    pub fn key(&self) -> Result<Datum<'_>> {
        Datum::decode(&self.key)
    }

    /// In the order they were added.
    pub fn values(&self) -> impl Iterator<Item = Result<Datum<'_>>> {
        records(&self.run).map(|record| Datum::decode(record?))
    }
}

impl Database {
    pub async fn get(&self, key: Datum<'_>) -> Result<Records> {
        let key = self.stored_key(key)?;
        let (run, _) = self.look_up(&key).await?;
        Ok(Records { key, run })
    }

    /// [`Database::find_rows`] as JSON Lines.
    pub async fn find(&self, column: &str, query: &str) -> Result<Vec<u8>> {
        self.find_rows(column, query).await?.to_json_lines()
    }

    /// The rows that match, in the order they were added. One lookup.
    pub async fn find_rows(&self, column: &str, query: &str) -> Result<Rows> {
        let search = self.search(column, query)?;
        let (run, overlay) = self.look_up(&search.key).await?;
        // The lookup may have moved on to a root that replaced the table with another.
        if Search::new(&overlay.schema, column, query, self.host.resources.unicode).ok().as_ref()
            != Some(&search)
        {
            return Err(crate::Code::Conflict
                .error("the table was replaced during this search; search again"));
        }
        let mut rows = Rows::with_columns(&overlay.schema.columns);
        for record in records(&run) {
            let row = Record::decode(&search.key, record?)?;
            if search.accepts(row)? {
                rows.push_record(row)?;
            }
        }
        Ok(rows)
    }

    /// The buckets that [`Database::get`] reads.
    pub fn buckets_for_key(&self, key: Datum) -> Result<Vec<u32>> {
        Ok(self.snapshot().buckets_of(&self.stored_key(key)?))
    }

    /// The buckets that [`Database::find`] reads.
    pub fn buckets_for_search(&self, column: &str, query: &str) -> Result<Vec<u32>> {
        Ok(self.snapshot().buckets_of(&self.search(column, query)?.key))
    }

    fn stored_key(&self, key: Datum) -> Result<Vec<u8>> {
        self.snapshot().root.schema.require_table(false)?;
        let mut stored = Vec::new();
        key.encode_key(self.host.resources.unicode, &mut stored)?;
        Ok(stored)
    }

    fn search(&self, column: &str, query: &str) -> Result<Search> {
        Search::new(&self.snapshot().root.schema, column, query, self.host.resources.unicode)
    }

    async fn look_up(&self, key: &[u8]) -> Result<(Vec<u8>, Rc<Overlay>)> {
        let is_table = self.snapshot().root.schema.is_table();
        let fetch = async |snapshot: Rc<Snapshot>| {
            let overlay = self.local_overlay(&snapshot)?;
            let mut addresses = snapshot.cells_of(key);
            addresses.sort_unstable();
            let cells = fetch_together(&self.host, &snapshot, &addresses, None).await?;
            Ok((overlay, snapshot, cells))
        };
        let (overlay, snapshot, cells) = self.reading(fetch).await?;
        overlay.schema.require_table(is_table)?;
        Ok((overlay.apply(key, stored_run(&snapshot, key, &cells)?)?, overlay))
    }
}

/// A key's run before pending changes, from its cells in ascending order.
fn stored_run(snapshot: &Snapshot, key: &[u8], batches: &[Cells]) -> Result<Vec<u8>> {
    let (mut pieces, mut previous) = (Pieces::default(), None);
    for cells in batches {
        for (index, &id) in cells.ids.iter().enumerate() {
            // A cell between two of the key's buckets is fetched twice, to keep the traffic the same.
            if previous.replace(id) == Some(id) {
                continue;
            }
            Fragment::all_in(cells.contents(index))?
                .iter()
                .filter(|fragment| fragment.key == key)
                .try_for_each(|fragment| pieces.add(fragment))?;
        }
    }
    snapshot.stash.fragment_of(key).map_or(Ok(()), |fragment| pieces.add(&fragment))?;
    pieces.join()
}
