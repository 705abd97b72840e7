//! Finding a table's columns by the names that a user gives.

use std::cell::{Cell, OnceCell};

use foldhash::HashMap;

use super::IndexKind;
use crate::base::unicode::Unicode;
use crate::{Code, Error, Result};

/// So many names are found by going through the columns, which is quicker than indexing them.
const NAMES_BEFORE_INDEXING: usize = 16;

/// Keep one for as many names as there are.
pub(crate) struct ColumnFinder<'a> {
    columns: &'a [String],
    names_asked: Cell<usize>,
    by_name: OnceCell<HashMap<&'a str, usize>>,
    /// `None` where several columns fold alike. Made when a name first has no exact match.
    by_folded_name: OnceCell<HashMap<String, Option<usize>>>,
    unicode: Unicode,
}

impl<'a> ColumnFinder<'a> {
    pub fn new(columns: &'a [String], unicode: Unicode) -> Self {
        Self {
            columns,
            names_asked: Cell::new(0),
            by_name: OnceCell::new(),
            by_folded_name: OnceCell::new(),
            unicode,
        }
    }

    /// The column of that name, or else the only one that differs from it in case or outer spaces.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.find_exactly(name).or_else(|| {
            let by_folded_name = self.by_folded_name.get_or_init(|| self.fold_all());
            by_folded_name.get(&self.fold(name)).copied().flatten()
        })
    }

    pub fn find_exactly(&self, name: &str) -> Option<usize> {
        self.names_asked.set(self.names_asked.get() + 1);
        if self.names_asked.get() <= NAMES_BEFORE_INDEXING {
            return self.columns.iter().position(|column| column == name);
        }
        // Backwards, so that the first of two alike wins.
        let index =
            || self.columns.iter().map(String::as_str).zip(0..self.columns.len()).rev().collect();
        self.by_name.get_or_init(index).get(name).copied()
    }

    pub fn require(&self, name: &str) -> Result<usize> {
        self.find(name).ok_or_else(|| self.unknown(name))
    }

    pub fn unknown(&self, name: &str) -> Error {
        unknown_column(self.columns, name)
    }

    fn fold(&self, name: &str) -> String {
        IndexKind::Text.normalize(name, self.unicode).into_owned()
    }

    fn fold_all(&self) -> HashMap<String, Option<usize>> {
        let mut by_folded_name = HashMap::default();
        for (column, name) in self.columns.iter().enumerate() {
            let entry = by_folded_name.entry(self.fold(name));
            entry.and_modify(|only| *only = None).or_insert(Some(column));
        }
        by_folded_name
    }
}

pub(crate) fn unknown_column(columns: &[String], name: &str) -> Error {
    let known = quoted(columns.iter());
    Code::BadInput.error(format!("there is no column \"{name}\"; the columns are {known}"))
}

/// Names of columns, for a message.
pub(super) fn quoted<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> String {
    const SHOWN: usize = 100;
    let more = if names.len() > SHOWN { ", ..." } else { "" };
    let quote = |name: &String| format!("\"{}\"", name.replace(['\n', '\r'], " "));
    let names: Vec<String> = names.take(SHOWN).map(quote).collect();
    names.join(", ") + more
}
