//! What the targets `pages` and `search` share: a searchable table, and a query's whole answer.

use veil_core::host::Resources;
use veil_core::scheme::Settings;
use veil_core::table::{PlaceRows, Rows, SearchOptions, SortKind};
use veil_core::{Builder, Database, Query, Result};

use crate::support::{World, block_on};

/// Far more than any table here has.
const MAX_PAGES: usize = 10_000;

/// Its column `text` is searched and sorted.
pub fn table(rows: &Rows, kind: SortKind, place: PlaceRows) -> Result<(World, Database)> {
    let mut options = SearchOptions::default();
    options.columns = vec!["text".into()];
    options.sorts = vec![("text".into(), kind)];
    options.place_rows = Some(place);
    let mut builder =
        Builder::new(&[], Settings::NONE, Resources::default())?.with_search(options)?;
    builder.add_rows(rows)?;
    let world = World::new(1);
    let database = world.try_create_from(builder)?;
    Ok((world, database))
}

/// The numbers of the rows that match, page after page.
pub fn answer(database: &Database, query: &Query) -> Result<Vec<Option<u64>>> {
    let mut query = query.clone();
    let mut numbers = Vec::new();
    for _ in 0..MAX_PAGES {
        let page = block_on(database.search(&query))?;
        super::assert_json_objects(&page.rows.to_json_lines()?);
        numbers.extend(page.numbers);
        query.after = page.next;
        if query.after.is_none() {
            return Ok(numbers);
        }
    }
    panic!("the search does not end");
}
