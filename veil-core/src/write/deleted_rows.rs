//! For a flush: the rows that pending changes name by number alone, which only the pages can give.

use foldhash::HashSet;

use crate::Result;
use crate::base::sort::sort;
use crate::format::page::whole_rows;
use crate::format::paged_rows::Place;
use crate::pending::RecentRows;
use crate::read::cell_source::CellSource;
use crate::read::row::{fetch_table_page, page_of_number};
use crate::search::SearchRow;
use crate::table::Record;

/// Those of the rows with these numbers that the table had at its last flush, as they were then.
pub(super) async fn flushed_rows(
    source: &CellSource,
    numbers: &HashSet<u64>,
) -> Result<Vec<SearchRow>> {
    let snapshot = &source.snapshot;
    let Some(paged) = snapshot.stash.extras.paged.as_ref().filter(|_| !numbers.is_empty()) else {
        return Ok(Vec::new());
    };
    let unicode = source.host.resources.unicode;
    let flushed = RecentRows::new(&snapshot.root, &snapshot.stash, Vec::new(), unicode)?;
    let mut found = Vec::new();
    let mut keep_if_wanted = |row: Record| -> Result<()> {
        if numbers.contains(&row.number) && !flushed.is_deleted(row)? {
            found.push(SearchRow::new(row));
        }
        Ok(())
    };
    match &paged.place {
        Place::Local(local) => {
            let rows = local.rows(snapshot.run_codec())?;
            rows.iter().try_for_each(|row| keep_if_wanted(row.record()))?;
        }
        Place::Host(directory) => {
            let page_of = |&number: &u64| page_of_number(directory, number) as u32;
            let mut pages: Vec<u32> = numbers.iter().map(page_of).collect();
            sort(&mut pages);
            pages.dedup();
            for page in pages {
                let run = fetch_table_page(source, directory, page as usize).await?;
                whole_rows(&run).try_for_each(|row| keep_if_wanted(row?))?;
            }
        }
    }
    let added_since = flushed.rows.iter().map(SearchRow::record);
    found.extend(added_since.filter(|row| numbers.contains(&row.number)).map(SearchRow::new));
    Ok(found)
}
