//! A row that searches look at. One that stays on the device is cut into words once.

use std::cell::OnceCell;

use foldhash::HashSet;

use super::{Words, sort_terms};
use crate::Result;
use crate::base::unicode::Unicode;
use crate::table::{Paging, Record};

pub(crate) struct SearchRow {
    number: u64,
    fields: Vec<u8>,
    words: OnceCell<Words>,
}

impl PartialEq for SearchRow {
    fn eq(&self, other: &Self) -> bool {
        self.number == other.number && self.fields == other.fields
    }
}

impl SearchRow {
    /// `row` must have all its fields, and leave none to its key.
    pub fn new(row: Record) -> Self {
        Self { number: row.number, fields: row.encoded_fields().to_vec(), words: OnceCell::new() }
    }

    /// From a copy that may leave a field to its key.
    pub fn whole(row: Record) -> Result<Self> {
        let mut fields = Vec::new();
        for field in row.fields() {
            field?.encode(&mut fields);
        }
        Ok(Self { number: row.number, fields, words: OnceCell::new() })
    }

    pub fn record(&self) -> Record<'_> {
        Record::unstored(self.number, &self.fields)
    }

    pub(super) fn words(&self, paging: &Paging, unicode: Unicode) -> Result<&Words> {
        if let Some(words) = self.words.get() {
            return Ok(words);
        }
        let words = Words::of_row(self.record(), paging, unicode)?;
        Ok(self.words.get_or_init(|| words))
    }
}

/// Refuses a new row that is too long to be stored whole under each of its words and sorted values.
pub(crate) fn check_search_copies(row: Record, paging: &Paging, unicode: Unicode) -> Result<()> {
    if !row.may_have_too_many_copies() {
        return Ok(());
    }
    let words = Words::of_row(row, paging, unicode)?;
    let mut copies = 1 + words.terms().collect::<HashSet<_>>().len();
    for sort in &paging.sorts {
        copies += sort_terms(row, sort, unicode)?.len();
    }
    row.check_copies(copies as u64)
}
