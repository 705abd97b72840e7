//! A search: choose a route, fetch its next page with one ordinary lookup, and filter on the device.

use super::ReadHandle;
use super::cell_source::CellSource;
use super::lookup::fetch_stored_run;
use crate::format::catalog::encode_paging;
use crate::format::cursor::SearchCursor;
use crate::format::page::{StoredPage, page_key, whole_rows};
use crate::format::paged_rows::Place;
use crate::pending::{Overlay, RecentRows};
use crate::search::{Coverage, Directory, Filter, Match, PageId, Query, Route, SearchRow, Walk};
use crate::table::Rows;
use crate::wire::malformed;
use crate::{Code, Result, limits};

/// Some of the answer to a query.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SearchPage {
    pub rows: Rows,
    /// Which of the rows' columns is the id, if the table has one.
    pub id_column: Option<usize>,
    /// Each row's number, which no other row ever has. A row that is not on the host yet has none.
    pub numbers: Vec<Option<u64>>,
    /// For [`Query::after`]; `None` on the last page. A page that is not the last may be empty.
    pub next: Option<String>,
    /// The whole answer has no more rows than this.
    pub at_most: u64,
}

impl ReadHandle {
    pub async fn search_pages(&self, query: &Query) -> Result<SearchPage> {
        let pages = query.pages.unwrap_or(1);
        if !(1..=limits::PAGES_AT_ONCE).contains(&pages) {
            let cause = format!("pages must be a number from 1 to {}", limits::PAGES_AT_ONCE);
            return Err(Code::BadInput.error(cause));
        }
        let search = async |source: CellSource| {
            let overlay = self.local_overlay(&source.snapshot)?;
            search_snapshot(&source, &overlay, query, pages).await
        };
        self.reading(&search).await
    }
}

async fn search_snapshot(
    source: &CellSource,
    overlay: &Overlay,
    query: &Query,
    pages: u32,
) -> Result<SearchPage> {
    let snapshot = &source.snapshot;
    let unicode = source.host.resources.unicode;
    let filter = Filter::new(query, &overlay.catalog, unicode)?;
    let paged = snapshot.stash.extras.paged.as_deref().ok_or_else(malformed)?;
    let recent = overlay.recent.as_ref().ok_or_else(malformed)?;
    let mut context = query.identity();
    encode_paging(overlay.catalog.paging.as_ref(), &mut context);
    let cursor = query
        .after
        .as_ref()
        .map(|after| SearchCursor::open(after, &context, &snapshot.master))
        .transpose()?;
    let mut answer = Answer {
        page: SearchPage {
            rows: Rows::with_columns(&overlay.catalog.columns),
            id_column: overlay.catalog.id,
            numbers: Vec::new(),
            next: None,
            at_most: 0,
        },
        first_unsent_row: snapshot.overlay(unicode)?.next_row,
    };

    match &paged.place {
        Place::Local(local) => {
            let mut rows = recent.surviving(local.rows(snapshot.run_codec())?)?;
            rows.extend(recent.rows.iter());
            let routes = Route::candidates(query, &filter, &overlay.catalog, Some(&rows))?;
            let route = routes
                .get(cursor.as_ref().map_or(0, |cursor| cursor.route))
                .ok_or_else(malformed)?;
            let mut walk = Walk::new(&filter, route, cursor.map(|cursor| cursor.bookmark));
            let matches = walk.matches_among(&rows)?;
            answer.add(walk.finish(&matches.iter().collect::<Vec<_>>()))?;
            answer.page.at_most = matches.len() as u64;
        }
        Place::Host(directory) => {
            let routes = Route::candidates(query, &filter, &overlay.catalog, None)?;
            let shortest = || Route::shortest(&routes, &filter, directory);
            let route = cursor.as_ref().map_or_else(shortest, |cursor| cursor.route);
            let from = cursor.map(|cursor| cursor.bookmark);
            let mut walk = Walk::new(&filter, routes.get(route).ok_or_else(malformed)?, from);
            let recent_matches = walk.matches_among(&recent.rows.iter().collect::<Vec<_>>())?;
            let pager = Pager { source, directory, recent, recent_matches: &recent_matches };
            pager.read(&mut walk, pages, &mut answer).await?;

            let is_whole = query.after.is_none() && walk.bookmark.is_none();
            let stored_at_most = routes
                .iter()
                .map(|route| route.cost(&filter, directory).entries)
                .fold(paged.count, u64::min);
            answer.page.at_most = if is_whole {
                answer.page.numbers.len() as u64
            } else {
                stored_at_most + recent_matches.len() as u64
            };
            if let Some(bookmark) = walk.bookmark {
                let next = SearchCursor { route, bookmark };
                answer.page.next =
                    Some(next.seal(&context, &snapshot.master, source.host.random()?));
            }
        }
    }
    Ok(answer.page)
}

struct Answer {
    page: SearchPage,
    first_unsent_row: u64,
}

impl Answer {
    fn add(&mut self, rows: Vec<&SearchRow>) -> Result<()> {
        for row in rows {
            let row = row.record();
            self.page.rows.push_record(row)?;
            self.page
                .numbers
                .push(Some(row.number).filter(|&number| number < self.first_unsent_row));
        }
        Ok(())
    }
}

/// Takes a walk through pages on the host.
struct Pager<'a> {
    source: &'a CellSource,
    directory: &'a Directory,
    recent: &'a RecentRows,
    recent_matches: &'a [Match<'a>],
}

impl Pager<'_> {
    /// Makes exactly `count` lookups, so that the host cannot tell where among them the answer ended.
    async fn read(&self, walk: &mut Walk<'_>, count: u32, answer: &mut Answer) -> Result<()> {
        let mut page = walk.next_page(self.directory).ok_or_else(malformed)?;
        for _ in 0..count {
            let stored = fetch_stored_run(self.source, &page_key(page)).await?;
            let (coverage, rows) = self.decode(page, &stored.bytes)?;
            let on_page = walk.matches_among(&self.recent.surviving(&rows)?)?;
            let matches: Vec<&Match> = on_page.iter().chain(self.recent_matches).collect();
            let before = walk.bookmark.clone();
            answer.add(walk.cross(&coverage, self.directory, &matches))?;
            if before.is_some() && walk.bookmark == before {
                // The page lacks what the directory says it has.
                return Err(malformed());
            }
            page = walk.next_page(self.directory).unwrap_or_else(|| self.page_after(page));
        }
        Ok(())
    }

    fn decode(&self, page: PageId, stored: &[u8]) -> Result<(Coverage, Vec<SearchRow>)> {
        let stored = StoredPage::decode(stored)?;
        let run = stored.run(self.directory, self.source.snapshot.run_codec())?;
        let rows = whole_rows(&run).map(|row| row.map(SearchRow::new)).collect::<Result<_>>()?;
        Ok((Coverage { page, positions: stored.positions }, rows))
    }

    fn page_after(&self, page: PageId) -> PageId {
        let count = self.directory.pages(page.index).starts.len();
        PageId { number: (page.number + 1) % count, ..page }
    }
}
