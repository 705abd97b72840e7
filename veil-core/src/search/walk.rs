//! Following a route: which page comes next, and which matches each page gives.

use std::ops::Range;

use super::directory::{Directory, OrderedIndex, PageId, Position};
use super::sort_key::just_after;
use super::{FIRST_UNPARSED, Filter, Route, SearchRow};
use crate::Result;
use crate::base::sort::sort_by;

/// How far a walk has come. It names no page, so it stays right through writes and rebuilds.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bookmark {
    pub leg: usize,
    /// Ascending, the first position still to come. Descending, the last that has been passed.
    pub position: Position,
}

/// A row that matches, and where the route meets it.
pub(crate) struct Match<'r> {
    pub row: &'r SearchRow,
    leg: usize,
    position: Position,
}

/// A page, and the positions for which it has every stored row.
pub(crate) struct Coverage {
    pub page: PageId,
    pub positions: Range<Position>,
}

pub(crate) struct Walk<'a> {
    filter: &'a Filter<'a>,
    route: &'a Route,
    /// `None` at the end.
    pub bookmark: Option<Bookmark>,
}

impl<'a> Walk<'a> {
    pub fn new(filter: &'a Filter<'a>, route: &'a Route, from: Option<Bookmark>) -> Self {
        let mut walk = Self { filter, route, bookmark: None };
        walk.bookmark = match from {
            Some(from) => Some(from).filter(|from| from.leg < route.legs.len()),
            None => walk.start_of(0),
        };
        walk
    }

    fn start_of(&self, number: usize) -> Option<Bookmark> {
        let leg = self.route.legs.get(number)?;
        let term = if leg.is_descending { &leg.terms.end } else { &leg.terms.start };
        Some(Bookmark { leg: number, position: Position::before(term) })
    }

    /// The positions of the present leg that are still to come.
    fn ahead(&self, bookmark: &Bookmark) -> Range<Position> {
        let leg = &self.route.legs[bookmark.leg];
        if leg.is_descending {
            Position::before(&leg.terms.start)..bookmark.position.clone()
        } else {
            bookmark.position.clone()..Position::before(&leg.terms.end)
        }
    }

    pub fn matches_among<'r>(&self, rows: &[&'r SearchRow]) -> Result<Vec<Match<'r>>> {
        let mut matches = Vec::new();
        for &row in rows {
            if self.filter.accepts(row)?
                && let Some((leg, position)) = self.route.meeting(row, self.filter)?
            {
                matches.push(Match { row, leg, position });
            }
        }
        Ok(matches)
    }

    /// Walks to the end. `matches` must be all that the table has.
    pub fn finish<'r>(&mut self, matches: &[&Match<'r>]) -> Vec<&'r SearchRow> {
        let mut rows = Vec::new();
        while let Some(bookmark) = self.bookmark.clone() {
            rows.extend(self.pass(&bookmark, self.ahead(&bookmark), matches));
        }
        rows
    }

    /// The page that the walk goes on in, unless it is at its end.
    pub fn next_page(&self, directory: &Directory) -> Option<PageId> {
        let bookmark = self.bookmark.as_ref()?;
        if self.is_left_out(&bookmark.position, directory) {
            let number =
                directory.table.page_at(&Position { term: Vec::new(), row: bookmark.position.row });
            return Some(PageId { index: OrderedIndex::Table, number });
        }
        let index = self.route.index(self.filter);
        let pages = directory.pages(index);
        let number = if self.route.legs[bookmark.leg].is_descending {
            pages.page_before(&bookmark.position)
        } else {
            pages.page_at(&bookmark.position)
        };
        Some(PageId { index, number })
    }

    /// Walks as far as one page allows. `matches` are those on it, and those in no page yet.
    pub fn cross<'r>(
        &mut self,
        coverage: &Coverage,
        directory: &Directory,
        matches: &[&Match<'r>],
    ) -> Vec<&'r SearchRow> {
        let mut rows = Vec::new();
        while let Some(bookmark) = self.bookmark.clone() {
            let Some(stretch) = self.stretch_served(&bookmark, coverage, directory) else { break };
            rows.extend(self.pass(&bookmark, stretch, matches));
        }
        rows
    }

    /// The positions from the bookmark on for which no other page is needed.
    fn stretch_served(
        &self,
        bookmark: &Bookmark,
        coverage: &Coverage,
        directory: &Directory,
    ) -> Option<Range<Position>> {
        let ahead = self.ahead(bookmark);
        let index = self.route.index(self.filter);
        let has_no_stored_rows = match index {
            OrderedIndex::Sort(sort) => {
                !directory.sorts[sort].has_unparsed && *ahead.start.term >= *FIRST_UNPARSED
            }
            OrderedIndex::Table | OrderedIndex::Words => false,
        };
        if ahead.is_empty() || has_no_stored_rows {
            return Some(ahead);
        }
        let covered = if self.is_left_out(&bookmark.position, directory) {
            as_positions_of(&bookmark.position.term, coverage)?
        } else if coverage.page.index == index {
            up_to_left_out(coverage, &bookmark.position, directory)
        } else {
            return None;
        };
        if self.route.legs[bookmark.leg].is_descending {
            let is_covered = covered.start < ahead.end && ahead.end <= covered.end;
            is_covered.then(|| covered.start.max(ahead.start)..ahead.end)
        } else {
            covered.contains(&ahead.start).then(|| ahead.start..covered.end.min(ahead.end))
        }
    }

    fn is_left_out(&self, position: &Position, directory: &Directory) -> bool {
        self.route.index(self.filter) == OrderedIndex::Words && directory.leaves_out(position)
    }

    /// Gives the matches in a stretch that starts at the bookmark, and moves the bookmark past it.
    fn pass<'r>(
        &mut self,
        bookmark: &Bookmark,
        stretch: Range<Position>,
        matches: &[&Match<'r>],
    ) -> Vec<&'r SearchRow> {
        let is_met =
            |found: &&Match| found.leg == bookmark.leg && stretch.contains(&found.position);
        let mut met: Vec<&Match> = matches.iter().copied().filter(is_met).collect();
        sort_by(&mut met, |one, other| one.position.cmp(&other.position));
        let is_descending = self.route.legs[bookmark.leg].is_descending;
        if is_descending {
            met.reverse();
        }
        let position = if is_descending { stretch.start } else { stretch.end };
        let moved = Bookmark { leg: bookmark.leg, position };
        self.bookmark = if self.ahead(&moved).is_empty() {
            self.start_of(bookmark.leg + 1)
        } else {
            Some(moved)
        };
        met.into_iter().map(|found| found.row).collect()
    }
}

/// What a page covers, as far as the first position after `from` that its index leaves out.
fn up_to_left_out(coverage: &Coverage, from: &Position, directory: &Directory) -> Range<Position> {
    let mut covered = coverage.positions.clone();
    let mut firsts_left_out = directory.common_words.iter().map(|word| &word.first_left_out);
    if coverage.page.index == OrderedIndex::Words
        && let Some(first) = firsts_left_out.find(|&first| first > from)
    {
        covered.end = covered.end.min(first.clone());
    }
    covered
}

/// What a page of the table covers of a common word's positions.
fn as_positions_of(term: &[u8], coverage: &Coverage) -> Option<Range<Position>> {
    if coverage.page.index != OrderedIndex::Table {
        return None;
    }
    let Range { start, end } = &coverage.positions;
    let start = Position { term: term.to_vec(), row: start.row };
    let end = if *end == Position::end() {
        Position::before(&just_after(term))
    } else {
        Position { term: term.to_vec(), row: end.row }
    };
    Some(start..end)
}
