//! One row, by its id or its number: from the stash if the rows are local, and else with one lookup.

use super::ReadHandle;
use super::cell_source::CellSource;
use super::lookup::{fetch_run, fetch_stored_run};
use crate::Result;
use crate::base::unicode::Unicode;
use crate::format::page::{StoredPage, page_key, whole_rows};
use crate::format::paged_rows::Place;
use crate::format::run::records;
use crate::pending::Overlay;
use crate::search::{Directory, OrderedIndex, PageId, Position, SearchRow};
use crate::table::{Record, RowName, Rows};
use crate::wire::malformed;

/// What a snapshot's layers have of one row. Any overlay on those layers can be applied to it.
pub(crate) struct StoredRow {
    pub name: RowName,
    found: Found,
    unicode: Unicode,
}

enum Found {
    /// In the id's index.
    Run { key: Vec<u8>, run: Vec<u8> },
    /// In the pages or the local rows, which flushes leave as they are.
    Paged(Option<SearchRow>),
}

impl StoredRow {
    pub async fn fetch(source: &CellSource, given: &str) -> Result<Self> {
        let snapshot = &source.snapshot;
        let catalog = &snapshot.root.catalog;
        let unicode = source.host.resources.unicode;
        let name = RowName::new(catalog, given, unicode)?;
        let place = snapshot.stash.extras.paged.as_ref().map(|paged| &paged.place);
        let found = match (place, &name) {
            (Some(Place::Local(local)), _) => {
                let row = local.rows(snapshot.run_codec())?.named(&name, unicode)?;
                Found::Paged(row.map(|row| SearchRow::new(row.record())))
            }
            (_, RowName::Id { column, id }) => {
                let key = catalog.key_of_id(*column, id, unicode)?;
                let run = fetch_run(source, &key).await?;
                Found::Run { key, run }
            }
            (Some(Place::Host(directory)), RowName::Number(number)) => {
                let page = page_of_number(directory, *number);
                let run = fetch_table_page(source, directory, page).await?;
                Found::Paged(first_named(&name, whole_rows(&run), unicode)?)
            }
            (None, RowName::Number(_)) => return Err(malformed()),
        };
        Ok(Self { name, found, unicode })
    }

    pub fn current(&self, overlay: &Overlay) -> Result<Option<SearchRow>> {
        match &self.found {
            Found::Run { key, run } => {
                let run = overlay.apply(key, run.clone())?;
                let rows = records(&run).map(|record| Record::decode(key, record?));
                first_named(&self.name, rows, self.unicode)
            }
            Found::Paged(stored) => {
                let recent = overlay.recent.as_ref().ok_or_else(malformed)?;
                let surviving = recent.surviving(stored.as_slice())?.pop();
                let row = recent.rows.named(&self.name, self.unicode)?.or(surviving);
                Ok(row.map(|row| SearchRow::new(row.record())))
            }
        }
    }
}

fn first_named<'a>(
    name: &RowName,
    rows: impl Iterator<Item = Result<Record<'a>>>,
    unicode: Unicode,
) -> Result<Option<SearchRow>> {
    for row in rows {
        let row = row?;
        if name.names(row, unicode)? {
            return SearchRow::whole(row).map(Some);
        }
    }
    Ok(None)
}

pub(crate) fn page_of_number(directory: &Directory, number: u64) -> usize {
    directory.table.page_at(&Position { term: Vec::new(), row: number })
}

/// One of the table's own pages, as a run of whole rows.
pub(crate) async fn fetch_table_page(
    source: &CellSource,
    directory: &Directory,
    number: usize,
) -> Result<Vec<u8>> {
    let key = page_key(PageId { index: OrderedIndex::Table, number });
    let stored = fetch_stored_run(source, &key).await?;
    StoredPage::decode(&stored.bytes)?.run(directory, source.snapshot.run_codec())
}

/// None or one.
pub(crate) fn rows_of(row: Option<&SearchRow>, columns: &[String]) -> Result<Rows> {
    let mut rows = Rows::with_columns(columns);
    if let Some(row) = row {
        rows.push_record(row.record())?;
    }
    Ok(rows)
}

impl ReadHandle {
    pub async fn get_row(&self, id: &str) -> Result<Rows> {
        let fetch = async |source: CellSource| {
            let overlay = self.local_overlay(&source.snapshot)?;
            let stored = StoredRow::fetch(&source, id).await?;
            Ok((source.snapshot, overlay, stored))
        };
        let (snapshot, overlay, stored) = self.reading(&fetch).await?;
        // A row that is not on the host yet has no number.
        let first_unsent_row = snapshot.overlay(stored.unicode)?.next_row;
        let row = match stored.name {
            RowName::Number(number) if number >= first_unsent_row => None,
            _ => stored.current(&overlay)?,
        };
        rows_of(row.as_ref(), &overlay.catalog.columns)
    }
}
