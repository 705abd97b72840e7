//! Making a table searchable, once all its rows are known: settling its sorts, and then keeping its
//! rows for the stash or filing them in ordered indexes.

use super::pages::{IndexDraft, PageCutter};
use super::runs::Runs;
use super::stored_rows::StoredRows;
use crate::base::unicode::Unicode;
use crate::error::Message;
use crate::format::paged_rows::{LocalRows, PagedRows, Place};
use crate::format::run::RunCodec;
use crate::search::{
    Directory, FIRST_UNPARSED, OrderedIndex, SortPages, Survey, UNPARSED, Words,
    check_search_copies, sort_terms,
};
use crate::table::{Paging, PlaceRows, Sort};
use crate::{Code, Result, limits};

/// Up to this many bytes of stored rows, downloading them all is the cheaper way to search.
const LOCAL_BYTES: usize = 1 << 20;

pub(super) struct PagingJob<'a> {
    pub columns: &'a [String],
    pub codec: RunCodec<'a>,
    pub unicode: Unicode,
    /// Where the rows lay before, if this is a rebuild. That must not fail for what rows it has.
    pub was_placed: Option<PlaceRows>,
    pub warnings: Vec<Message>,
}

impl PagingJob<'_> {
    /// Takes the table's rows from `runs`, and gives it any pages.
    pub fn run(
        &mut self,
        paging: &mut Paging,
        next_row: u64,
        runs: &mut Runs,
    ) -> Result<PagedRows> {
        let mut rows = StoredRows::new(std::mem::take(&mut runs.paged_rows))?;
        limits::check("rows in a searchable table", rows.len() as u64, u32::MAX as usize - 1)?;
        runs.memory.charge(24 * rows.len() as u64)?;
        for sort in &mut paging.sorts {
            self.settle(sort, &rows)?;
        }
        if self.was_placed.is_none() {
            rows.each(self.codec, &mut |place, row| {
                check_search_copies(row, paging, self.unicode)
                    .map_err(|error| error.preceded_by(format!("row {}: ", place + 1)))
            })?;
        }
        let count = rows.len() as u64;
        let by_size =
            if rows.run.len() <= LOCAL_BYTES { PlaceRows::Local } else { PlaceRows::Host };
        let place = match paging.place_rows.unwrap_or(by_size) {
            PlaceRows::Local => Place::Local(LocalRows::new(rows.run)),
            PlaceRows::Host => Place::Host(self.make_pages(paging, &mut rows, runs)?),
        };
        if self.was_placed == Some(PlaceRows::Local) && matches!(place, Place::Host(_)) {
            self.warnings.push(Message::new(
                "the table has outgrown 1 MiB, and its rows have moved to the host: each search now \
                 makes a lookup and gives a page at a time, and only sorted columns can order it",
            ));
        }
        Ok(PagedRows { count, next_row, place })
    }

    /// Makes a sort's type as exact as its column allows, and warns of cells that do not fit it.
    fn settle(&mut self, sort: &mut Sort, rows: &StoredRows) -> Result<()> {
        let name = sort.path.name(self.columns);
        let mut survey = Survey::new(sort.kind);
        if survey.is_needed() {
            rows.each(self.codec, &mut |_, row| {
                sort.path.each_value(row, &mut |value| survey.add(value, self.unicode))
            })?;
            sort.kind = survey.kind();
        }
        if let Some(question) = survey.question().filter(|_| self.was_placed.is_none()) {
            return Err(Code::BadInput.error(format!("in column \"{name}\", {question}")));
        }
        if !sort.kind.is_number() && !sort.kind.is_date() {
            return Ok(());
        }
        let mut unparsed = Vec::new();
        rows.each(self.codec, &mut |place, row| {
            if sort_terms(row, sort, self.unicode)? == [[UNPARSED]] {
                unparsed.push(place + 1);
            }
            Ok(())
        })?;
        if let Some(first) = unparsed.first() {
            let expected = if sort.kind.is_date() { "date" } else { "number" };
            let cells = if unparsed.len() == 1 { "cell is" } else { "cells are" };
            self.warnings.push(Message::new(format!(
                "in column \"{name}\", {} {cells} not clearly a {expected}, and will sort last; the first is in row {first}",
                unparsed.len()
            )));
        }
        Ok(())
    }

    fn make_pages(
        &self,
        paging: &Paging,
        rows: &mut StoredRows,
        runs: &mut Runs,
    ) -> Result<Directory> {
        let page_bytes = rows.choose_page_bytes();
        let mut cutter = PageCutter { rows, page_bytes, runs };
        let mut table = IndexDraft::default();
        for row in 0..rows.len() {
            table.add(&[], row);
        }
        let mut directory = Directory {
            table: cutter.cut(OrderedIndex::Table, &table.sort())?,
            words: Default::default(),
            common_words: Vec::new(),
            sorts: Vec::new(),
            long_rows: rows.long_rows(),
        };
        if paging.has_words() {
            let draft = self.draft_words(paging, rows)?;
            cutter.runs.memory.charge(draft.memory_bytes())?;
            let mut words = draft.sort();
            directory.common_words = words.leave_out_common_words(rows, page_bytes);
            directory.words = cutter.cut(OrderedIndex::Words, &words)?;
        }
        for (number, sort) in paging.sorts.iter().enumerate() {
            let draft = self.draft_sort(sort, rows)?;
            cutter.runs.memory.charge(draft.memory_bytes())?;
            let sorted = draft.sort();
            directory.sorts.push(SortPages {
                has_unparsed: sorted.last_term().is_some_and(|last| last >= FIRST_UNPARSED),
                pages: cutter.cut(OrderedIndex::Sort(number), &sorted)?,
            });
        }
        Ok(directory)
    }

    fn draft_words(&self, paging: &Paging, rows: &StoredRows) -> Result<IndexDraft> {
        let mut draft = IndexDraft::default();
        rows.each(self.codec, &mut |place, row| {
            for term in Words::of_row(row, paging, self.unicode)?.terms() {
                draft.add(term, place);
            }
            Ok(())
        })?;
        Ok(draft)
    }

    fn draft_sort(&self, sort: &Sort, rows: &StoredRows) -> Result<IndexDraft> {
        let mut draft = IndexDraft::default();
        rows.each(self.codec, &mut |place, row| {
            for term in sort_terms(row, sort, self.unicode)? {
                draft.add(&term, place);
            }
            Ok(())
        })?;
        Ok(draft)
    }
}
