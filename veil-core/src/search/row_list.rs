//! Rows that stay on the device, and can be found by id or by number.

use std::cell::OnceCell;

use super::SearchRow;
use crate::Result;
use crate::base::key_table::KeyTable;
use crate::base::unicode::Unicode;
use crate::table::RowName;
use crate::wire::malformed;

/// All of one table as of one root, so always named in the same way.
pub(crate) struct RowList {
    rows: Vec<SearchRow>,
    /// In the order of the rows. Made at the first `named`.
    names: OnceCell<KeyTable>,
}

impl std::ops::Deref for RowList {
    type Target = [SearchRow];

    fn deref(&self) -> &[SearchRow] {
        &self.rows
    }
}

impl RowList {
    pub fn new(rows: Vec<SearchRow>) -> Self {
        Self { rows, names: OnceCell::new() }
    }

    pub fn named(&self, name: &RowName, unicode: Unicode) -> Result<Option<&SearchRow>> {
        let names = match self.names.get() {
            Some(names) => names,
            None => {
                let names = self.names_like(name, unicode)?;
                self.names.get_or_init(|| names)
            }
        };
        Ok(names.find(&name.to_bytes()).map(|place| &self.rows[place]))
    }

    fn names_like(&self, example: &RowName, unicode: Unicode) -> Result<KeyTable> {
        let mut names = KeyTable::default();
        for row in &self.rows {
            let name = example.of_row(row.record(), unicode)?.ok_or_else(malformed)?;
            names.intern(&name.to_bytes());
        }
        if names.len() == self.rows.len() { Ok(names) } else { Err(malformed()) }
    }
}
