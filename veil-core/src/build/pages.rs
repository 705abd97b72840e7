//! Cutting an ordered index into pages of about one size, so that the largest key is one page.

use std::ops::Range;

use super::runs::Runs;
use super::stored_rows::StoredRows;
use crate::Result;
use crate::base::key_table::KeyTable;
use crate::base::sort::{order_of, sort};
use crate::format::page::{StoredPage, page_key};
use crate::search::{CommonWord, OrderedIndex, PageId, PageList, Position};

/// A search that starts at a page's edge still finds this many rows there.
const SCREEN_ROWS: usize = 20;
/// A word is common if it is in more than one row of so many.
const COMMON_SHARE: usize = 16;
/// What a page spends on referring to a long row.
const REFERENCE_BYTES: usize = 3;

/// One row under one term. Both are numbers in their lists.
#[derive(Clone, Copy, Default)]
struct Entry {
    term: u32,
    row: u32,
}

/// The entries of an index, as rows are added to it in order.
#[derive(Default)]
pub(super) struct IndexDraft {
    terms: KeyTable,
    /// By term, one more than the last row that had it.
    last_rows: Vec<u32>,
    entries: Vec<Entry>,
}

impl IndexDraft {
    /// A row is filed once under a term, however often it has it.
    #[inline]
    pub fn add(&mut self, term: &[u8], row: usize) {
        let term = self.terms.intern(term);
        if term == self.last_rows.len() {
            self.last_rows.push(0);
        }
        if self.last_rows[term] != row as u32 + 1 {
            self.last_rows[term] = row as u32 + 1;
            self.entries.push(Entry { term: term as u32, row: row as u32 });
        }
    }

    /// What sorting it takes.
    pub fn memory_bytes(&self) -> u64 {
        let term_bytes: usize = self.terms.iter().map(<[u8]>::len).sum();
        (3 * size_of::<Entry>() * self.entries.len() + 40 * self.terms.len() + term_bytes) as u64
    }

    /// Rows are in order already, so each term's only have to be gathered.
    pub fn sort(self) -> SortedIndex {
        let terms = &self.terms;
        let order = order_of(terms.len(), &|one, other| terms.get(one).cmp(terms.get(other)));
        let mut counts = vec![0; order.len()];
        for entry in &self.entries {
            counts[entry.term as usize] += 1;
        }
        let mut next_place = vec![0; order.len()];
        let mut placed = 0;
        for term in order {
            next_place[term] = placed;
            placed += counts[term];
        }
        let mut entries = vec![Entry::default(); self.entries.len()];
        for entry in self.entries {
            let place = &mut next_place[entry.term as usize];
            entries[*place] = entry;
            *place += 1;
        }
        SortedIndex { terms: self.terms, entries }
    }
}

pub(super) struct SortedIndex {
    terms: KeyTable,
    entries: Vec<Entry>,
}

impl SortedIndex {
    pub fn last_term(&self) -> Option<&[u8]> {
        self.entries.last().map(|entry| self.terms.get(entry.term as usize))
    }

    fn position(&self, entry: Entry, rows: &StoredRows) -> Position {
        Position {
            term: self.terms.get(entry.term as usize).to_vec(),
            row: rows.number(entry.row as usize),
        }
    }

    /// Keeps only the first page's worth of each common word.
    pub fn leave_out_common_words(
        &mut self,
        rows: &StoredRows,
        page_bytes: usize,
    ) -> Vec<CommonWord> {
        let rows_per_page = (page_bytes / rows.mean_bytes()).max(2 * SCREEN_ROWS);
        let most_rows = (rows.len() / COMMON_SHARE).max(2 * rows_per_page);
        let mut common_words = Vec::new();
        let mut kept = Vec::with_capacity(self.entries.len());
        for of_term in self.entries.chunk_by(|one, next| one.term == next.term) {
            let count = if of_term.len() > most_rows { rows_per_page } else { of_term.len() };
            let (stored, left_out) = of_term.split_at(count);
            kept.extend_from_slice(stored);
            if let Some(&first) = left_out.first() {
                let first_left_out = self.position(first, rows);
                common_words
                    .push(CommonWord { first_left_out, rows_left_out: left_out.len() as u64 });
            }
        }
        self.entries = kept;
        common_words
    }

    /// The shortest position that is after every entry before this one, and not after this one.
    fn boundary(&self, number: usize, rows: &StoredRows) -> Position {
        let Some(&entry) = self.entries.get(number) else { return Position::end() };
        let Some(previous) = number.checked_sub(1).map(|previous| self.entries[previous]) else {
            return Position::default();
        };
        if previous.term == entry.term {
            return self.position(entry, rows);
        }
        let term = self.terms.get(entry.term as usize);
        let previous_term = self.terms.get(previous.term as usize);
        let shared = previous_term.iter().zip(term).take_while(|(one, other)| one == other).count();
        Position::before(&term[..=shared])
    }

    fn start_boundary(&self, number: usize, rows: &StoredRows) -> Position {
        if number == 0 { Position::default() } else { self.boundary(number, rows) }
    }
}

pub(super) struct PageCutter<'a> {
    pub rows: &'a StoredRows,
    pub page_bytes: usize,
    pub runs: &'a mut Runs,
}

impl PageCutter<'_> {
    /// Adds each page as the run of its key. There is always one.
    pub fn cut(&mut self, index: OrderedIndex, sorted: &SortedIndex) -> Result<PageList> {
        let mut pages = PageList::default();
        // By row, one more than the last page that has it.
        let mut last_pages = vec![0; self.rows.len()];
        let mut start = 0;
        loop {
            let number = pages.starts.len();
            let first = self.first_repeated(index, &sorted.entries[..start]);
            let page_rows = self.fill(&sorted.entries[first..], &mut last_pages, number as u32 + 1);
            let held = first..first + page_rows.entries;
            let own_end = own_end(index, &sorted.entries, start..held.end);

            let positions =
                sorted.start_boundary(held.start, self.rows)..sorted.boundary(held.end, self.rows);
            self.store(PageId { index, number }, positions, page_rows.rows)?;
            pages.starts.push(sorted.start_boundary(start, self.rows));
            pages.entries.push((own_end - start) as u64);
            if own_end == sorted.entries.len() {
                return Ok(pages);
            }
            start = own_end;
        }
    }

    fn cost(&self, entry: &Entry) -> usize {
        let row = entry.row as usize;
        if self.rows.long_number(row).is_some() {
            REFERENCE_BYTES
        } else {
            self.rows.stored(row).len()
        }
    }

    /// A sort is also read backwards, so its pages repeat a screen of the entries `before` them.
    fn first_repeated(&self, index: OrderedIndex, before: &[Entry]) -> usize {
        let is_sort = matches!(index, OrderedIndex::Sort(_));
        let screen = if is_sort { entries_in_screen(before.iter().rev()) } else { 0 };
        let mut room = self.page_bytes / 3;
        let mut first = before.len();
        for entry in before.iter().rev().take(screen) {
            let Some(left) = room.checked_sub(self.cost(entry)) else { break };
            room = left;
            first -= 1;
        }
        first
    }

    /// Takes entries until the page is full. A row that comes under several terms is stored once.
    fn fill(&self, entries: &[Entry], last_pages: &mut [u32], page: u32) -> PageRows {
        let mut taken = PageRows { entries: 0, rows: Vec::new() };
        let mut room = self.page_bytes;
        for entry in entries {
            let row = entry.row as usize;
            if last_pages[row] != page {
                let Some(left) = room.checked_sub(self.cost(entry)) else { break };
                room = left;
                last_pages[row] = page;
                taken.rows.push(row);
            }
            taken.entries += 1;
        }
        taken
    }

    fn store(&mut self, page: PageId, positions: Range<Position>, rows: Vec<usize>) -> Result<()> {
        let mut long_rows = Vec::new();
        let mut stored = Vec::with_capacity(self.page_bytes);
        for &row in &rows {
            match self.rows.long_number(row) {
                Some(number) => long_rows.push(number),
                None => stored.extend_from_slice(self.rows.stored(row)),
            }
        }
        sort(&mut long_rows);
        let run = StoredPage { positions, long_rows, rows: &stored }.encode();
        self.runs.add_run(&page_key(page), rows.len().max(1) as u32, &run)
    }
}

struct PageRows {
    /// How many entries the rows serve.
    entries: usize,
    rows: Vec<usize>,
}

/// How many of `entries` it takes to fill a screen. A row that comes under several terms shows once.
fn entries_in_screen<'a>(entries: impl Iterator<Item = &'a Entry>) -> usize {
    let mut rows = Vec::new();
    let mut count = 0;
    for entry in entries {
        if rows.len() == SCREEN_ROWS {
            break;
        }
        if !rows.contains(&entry.row) {
            rows.push(entry.row);
        }
        count += 1;
    }
    count
}

/// Of the entries that a page holds from its start on, where those end that are its own. A search
/// starts in the page that owns its first position, so the page must hold a screen beyond that.
fn own_end(index: OrderedIndex, entries: &[Entry], held: Range<usize>) -> usize {
    if held.end == entries.len() {
        return held.end;
    }
    // Among long rows a screen would be the whole page, and the next one would hardly move on.
    let least_own = held.len().div_ceil(4);
    let repeatable = entries[held.start + least_own..held.end].iter().rev();
    let last_screen = held.end - entries_in_screen(repeatable);
    match index {
        OrderedIndex::Table => held.end,
        OrderedIndex::Sort(_) => last_screen,
        // No search starts in the middle of a word's entries, so those need no repeats.
        OrderedIndex::Words => {
            let starts_word = |&number: &usize| entries[number - 1].term != entries[number].term;
            (last_screen..held.end).find(starts_word).unwrap_or(held.end)
        }
    }
}
