//! A searchable table's rows, compressed, while its pages are made.

use crate::Result;
use crate::format::page::whole_rows;
use crate::format::run::{RunCodec, take_stored_record};
use crate::table::Record;
use crate::wire::Cursor;

/// A lookup of pages this size stays under 32 KiB, and few of their entries are repeats.
const LEAST_PAGE_BYTES: usize = 10_000;
/// Pages grow to hold this many rows of the mean size, up to the size that follows.
const ROWS_PER_PAGE: usize = 64;
const MOST_PAGE_BYTES_FOR_COUNT: usize = 1 << 20;
/// A row is long if fewer than this many like it would fill a page.
const LONG_ROWS_PER_PAGE: usize = 4;
/// Long rows go to the stash, which every device downloads, so they must be few or come to little.
const FEW_LONG_ROWS: usize = 64;
const LITTLE_BYTES: usize = 64 << 10;

pub(super) struct StoredRows {
    /// One stored run, in the order of the rows' numbers.
    pub run: Vec<u8>,
    ends: Vec<usize>,
    numbers: Vec<u64>,
    /// Ascending.
    long_rows: Vec<usize>,
    long_from_bytes: usize,
}

impl StoredRows {
    pub fn new(run: Vec<u8>) -> Result<Self> {
        let mut ends = Vec::new();
        let mut numbers = Vec::new();
        let mut cursor = Cursor(&run);
        while !cursor.is_empty() {
            let (record, _) = take_stored_record(&mut cursor)?;
            numbers.push(Cursor(record).varint()?);
            ends.push(run.len() - cursor.0.len());
        }
        Ok(Self { run, ends, numbers, long_rows: Vec::new(), long_from_bytes: usize::MAX })
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn number(&self, row: usize) -> u64 {
        self.numbers[row]
    }

    #[inline]
    pub fn stored(&self, row: usize) -> &[u8] {
        let start = if row == 0 { 0 } else { self.ends[row - 1] };
        &self.run[start..self.ends[row]]
    }

    /// Calls `each` with every row's place in this list, and the row.
    pub fn each(
        &self,
        codec: RunCodec,
        each: &mut dyn FnMut(usize, Record) -> Result<()>,
    ) -> Result<()> {
        for row in 0..self.len() {
            let run = codec.decode(self.stored(row).to_vec())?;
            whole_rows(&run).try_for_each(|record| each(row, record?))?;
        }
        Ok(())
    }

    /// Chooses the size of pages, and with it the rows that are too long for one.
    pub fn choose_page_bytes(&mut self) -> usize {
        let few = (self.len() / 8).clamp(4, FEW_LONG_ROWS).max(self.len() / 1000);
        let mut page_bytes = LEAST_PAGE_BYTES;
        loop {
            self.long_from_bytes = page_bytes / LONG_ROWS_PER_PAGE;
            let is_long = |&row: &usize| self.stored(row).len() >= self.long_from_bytes;
            self.long_rows = (0..self.len()).filter(is_long).collect();
            let are_long_rows_few =
                self.long_rows.len() <= few || self.long_bytes() <= LITTLE_BYTES;
            let wanted_bytes = (ROWS_PER_PAGE * self.mean_bytes()).min(MOST_PAGE_BYTES_FOR_COUNT);
            if are_long_rows_few && page_bytes >= wanted_bytes {
                return page_bytes;
            }
            page_bytes += page_bytes / 4;
        }
    }

    fn long_bytes(&self) -> usize {
        self.long_rows.iter().map(|&row| self.stored(row).len()).sum()
    }

    /// Of the rows that are not long; at least 1.
    pub fn mean_bytes(&self) -> usize {
        let rows = self.len() - self.long_rows.len();
        ((self.run.len() - self.long_bytes()) / rows.max(1)).max(1)
    }

    /// A row's number among the long ones, if it is one.
    #[inline]
    pub fn long_number(&self, row: usize) -> Option<usize> {
        if self.stored(row).len() < self.long_from_bytes {
            return None;
        }
        self.long_rows.binary_search(&row).ok()
    }

    pub fn long_rows(&self) -> Vec<Vec<u8>> {
        self.long_rows.iter().map(|&row| self.stored(row).to_vec()).collect()
    }
}
