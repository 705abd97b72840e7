//! Checking a searchable table: every page holds just the rows that the table files there.

use foldhash::HashMap;

use super::snapshot::Snapshot;
use super::verify::{copies_differ, fields_sum, sum};
use crate::base::sort::sort;
use crate::base::unicode::Unicode;
use crate::format::page::{StoredPage, page_key, whole_rows};
use crate::format::paged_rows::{PagedRows, Place};
use crate::format::run::records;
use crate::pending::RecentRows;
use crate::search::{Directory, OrderedIndex, PageId, Position, Words, sort_terms};
use crate::table::{Paging, Record};
use crate::wire::malformed;
use crate::{Code, Result};

pub(super) struct PageChecker<'a> {
    snapshot: &'a Snapshot,
    paged: &'a PagedRows,
    paging: &'a Paging,
    unicode: Unicode,
    /// By key, the pages that have yet to turn up.
    pages_left: HashMap<Vec<u8>, PageId>,
    /// By row number, the sum of its fields in the first copy that was seen.
    fields_sums: HashMap<u64, u64>,
    table_rows: u64,
    /// What the flushed changes come to, and how many of the table's rows they delete.
    flushed: RecentRows,
    deleted_rows: u64,
    /// Goes up by each position that a row of the table has in another index, and down by each that
    /// a page owns.
    balance: u64,
}

impl<'a> PageChecker<'a> {
    /// `None` if the table is not searchable.
    pub fn new(snapshot: &'a Snapshot, unicode: Unicode) -> Result<Option<Self>> {
        let (Some(paged), Some(paging)) =
            (&snapshot.stash.extras.paged, &snapshot.root.catalog.paging)
        else {
            return Ok(None);
        };
        let mut checker = Self {
            snapshot,
            paged,
            paging,
            unicode,
            pages_left: HashMap::default(),
            fields_sums: HashMap::default(),
            table_rows: 0,
            flushed: RecentRows::new(&snapshot.root, &snapshot.stash, Vec::new(), unicode)?,
            deleted_rows: 0,
            balance: 0,
        };
        match &paged.place {
            Place::Local(local) => {
                for row in local.rows(snapshot.run_codec())?.iter() {
                    checker.check_copy(row.record())?;
                    checker.count_row(row.record())?;
                }
            }
            Place::Host(directory) => {
                for index in [OrderedIndex::Table].into_iter().chain(checker.other_indexes()) {
                    let pages = (0..directory.pages(index).starts.len())
                        .map(|number| PageId { index, number });
                    checker.pages_left.extend(pages.map(|page| (page_key(page), page)));
                }
            }
        }
        Ok(Some(checker))
    }

    fn other_indexes(&self) -> impl Iterator<Item = OrderedIndex> + use<> {
        let words = self.paging.has_words().then_some(OrderedIndex::Words);
        words.into_iter().chain((0..self.paging.sorts.len()).map(OrderedIndex::Sort))
    }

    fn count_row(&mut self, row: Record) -> Result<()> {
        self.table_rows += 1;
        self.deleted_rows += u64::from(self.flushed.is_deleted(row)?);
        Ok(())
    }

    fn check_copy(&mut self, row: Record) -> Result<()> {
        row.check(self.snapshot.root.catalog.columns.len())?;
        let fields_sum = fields_sum(row)?;
        let first_sum = *self.fields_sums.entry(row.number).or_insert(fields_sum);
        if first_sum == fields_sum { Ok(()) } else { Err(copies_differ(row.number)) }
    }

    /// Compares the rows under a key of a term index with their copies in pages.
    pub fn note_indexed_copies(&mut self, key: &[u8], run: &[u8]) -> Result<()> {
        for record in records(run) {
            let row = Record::decode(key, record?)?;
            // The pages still have a rewritten row as it was.
            if !self.flushed.replaces_number(row.number) {
                self.check_copy(row)?;
            }
        }
        Ok(())
    }

    pub fn check_page(&mut self, key: &[u8], stored: &[u8]) -> Result<()> {
        let (Some(page), Place::Host(directory)) = (self.pages_left.remove(key), &self.paged.place)
        else {
            return Err(malformed());
        };
        let list = directory.pages(page.index);
        let next_start = list.starts.get(page.number + 1).cloned().unwrap_or_else(Position::end);
        let own = list.starts[page.number].clone()..next_start;
        let stored = StoredPage::decode(stored)?;
        if stored.positions.start > own.start || stored.positions.end < own.end {
            return Err(malformed());
        }
        let mut own_entries = 0;
        for row in whole_rows(&stored.run(directory, self.snapshot.run_codec())?) {
            let row = row?;
            self.check_copy(row)?;
            for position in self.positions(page.index, row, directory)? {
                if own.contains(&position) {
                    own_entries += 1;
                    self.note_entry(page.index, &position, row, directory)?;
                }
            }
        }
        if own_entries == list.entries[page.number] { Ok(()) } else { Err(malformed()) }
    }

    fn note_entry(
        &mut self,
        index: OrderedIndex,
        position: &Position,
        row: Record,
        directory: &Directory,
    ) -> Result<()> {
        if index != OrderedIndex::Table {
            self.balance = self.balance.wrapping_sub(position_sum(index, position));
            return Ok(());
        }
        self.count_row(row)?;
        for other in self.other_indexes() {
            for position in self.positions(other, row, directory)? {
                self.balance = self.balance.wrapping_add(position_sum(other, &position));
            }
        }
        Ok(())
    }

    /// The positions at which an index stores a row, each once.
    fn positions(
        &self,
        index: OrderedIndex,
        row: Record,
        directory: &Directory,
    ) -> Result<Vec<Position>> {
        let mut terms = match index {
            OrderedIndex::Table => vec![Vec::new()],
            OrderedIndex::Words => {
                Words::of_row(row, self.paging, self.unicode)?.terms().map(<[u8]>::to_vec).collect()
            }
            OrderedIndex::Sort(number) => {
                sort_terms(row, &self.paging.sorts[number], self.unicode)?
            }
        };
        sort(&mut terms);
        terms.dedup();
        let positions = terms.into_iter().map(|term| Position { term, row: row.number });
        Ok(positions
            .filter(|position| index != OrderedIndex::Words || !directory.leaves_out(position))
            .collect())
    }

    /// Returns how many rows the table had, as of its last flush.
    pub fn finish(self) -> Result<u64> {
        if !self.pages_left.is_empty() || self.table_rows != self.paged.count || self.balance != 0 {
            return Err(Code::Corrupt.error("the table's pages and its search indexes disagree"));
        }
        Ok(self.paged.count - self.deleted_rows + self.flushed.rows.len() as u64)
    }
}

fn position_sum(index: OrderedIndex, position: &Position) -> u64 {
    let index_key = page_key(PageId { index, number: 0 });
    sum(&[&index_key[..], &position.row.to_le_bytes(), &position.term].concat())
}
