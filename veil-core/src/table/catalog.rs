//! What the root says of a table: its columns, and the indexes that its rows are filed under.

use foldhash::HashSet;

use super::columns::quoted;
use super::{ColumnFinder, Field, Fields, IndexKind, Paging, Rows};
use crate::base::unicode::Unicode;
use crate::wire::{malformed, to_hex, utf8};
use crate::{Code, Result, limits};

/// The first byte of each of an index's keys. It is never 0, and stays the same while the index
/// exists, whatever becomes of the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IndexId(pub u8);

impl IndexId {
    /// The id that the index at this position gets in a new table.
    pub(crate) fn at(position: usize) -> Self {
        Self((position as u8).wrapping_add(1))
    }
}

/// Files each row under the terms of one of its fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TermIndex {
    pub id: IndexId,
    pub column: usize,
    pub kind: IndexKind,
}

/// A multimap has neither columns nor indexes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Catalog {
    pub columns: Vec<String>,
    pub indexes: Vec<TermIndex>,
    /// Set if the table can be searched a page at a time.
    pub paging: Option<Paging>,
}

impl Catalog {
    pub fn is_table(&self) -> bool {
        !self.indexes.is_empty() || self.paging.is_some()
    }

    pub(crate) fn require_paging(&self) -> Result<&Paging> {
        self.require_table(true)?;
        self.paging.as_ref().ok_or_else(|| {
            Code::BadInput.error(
                "this table was made without columns to search or sort, so its rows are only found \
                 by an indexed column",
            )
        })
    }

    pub(crate) fn require_table(&self, table: bool) -> Result<()> {
        let cause = match (table, self.is_table()) {
            (true, false) => "this database is a multimap: it has keys and values, not rows",
            (false, true) => "this database is a table: it has rows, which are found by column",
            _ => return Ok(()),
        };
        Err(Code::BadInput.error(cause))
    }

    /// For one name. A [`ColumnFinder`] serves many.
    pub(crate) fn column(&self, name: &str, unicode: Unicode) -> Result<usize> {
        match self.columns.iter().position(|column| column == name) {
            Some(column) => Ok(column),
            None => ColumnFinder::new(&self.columns, unicode).require(name),
        }
    }

    pub(crate) fn index_on(&self, name: &str, unicode: Unicode) -> Result<TermIndex> {
        self.require_table(true)?;
        let column = self.column(name, unicode)?;
        self.indexes.iter().copied().find(|index| index.column == column).ok_or_else(|| {
            if self.indexes.is_empty() {
                return Code::BadInput.error(format!(
                    "column \"{name}\" is not indexed, nor is any other; search the table instead"
                ));
            }
            let indexed = quoted(self.indexes.iter().map(|index| &self.columns[index.column]));
            Code::BadInput.error(format!(
                "column \"{name}\" is not indexed; the indexed columns are {indexed}"
            ))
        })
    }

    /// `rows` in this table's column order. Columns that it lacks are added to it.
    pub(crate) fn adopt(&mut self, rows: &Rows, unicode: Unicode) -> Result<Rows> {
        let targets = self.adopt_columns(&rows.columns, unicode)?;
        let mut adopted = Rows::default();
        let mut fields = Vec::new();
        for row in rows.iter() {
            fields.clear();
            for (position, field) in Fields::of(row?).enumerate() {
                let field = field?.checked()?;
                let target = *targets.get(position).ok_or_else(malformed)?;
                if fields.len() <= target {
                    fields.resize(target + 1, Field::Absent);
                }
                fields[target] = field;
            }
            adopted.push(fields.iter().copied())?;
        }
        Ok(adopted)
    }

    /// The table's column for each of `names`.
    fn adopt_columns(&mut self, names: &[String], unicode: Unicode) -> Result<Vec<usize>> {
        let finder = ColumnFinder::new(&self.columns, unicode);
        let given: HashSet<&String> = names.iter().collect();
        let mut is_taken = vec![false; self.columns.len()];
        let mut added = Vec::new();
        let mut added_names = HashSet::default();
        let mut targets = Vec::new();
        for name in names {
            // A name in another case means the table's column, unless the rows have that one too.
            let existing = finder.find(name).filter(|&column| {
                let ours = &self.columns[column];
                !is_taken[column] && (ours == name || !given.contains(ours))
            });
            if let Some(column) = existing {
                is_taken[column] = true;
                targets.push(column);
            } else if finder.find_exactly(name).is_some() || added_names.contains(name) {
                return Err(Code::BadInput.error(format!("column \"{name}\" is given twice")));
            } else {
                targets.push(self.columns.len() + added.len());
                added.push(name.clone());
                added_names.insert(name);
            }
        }
        self.columns.extend(added);
        self.check_columns()?;
        Ok(targets)
    }

    /// The column and the text that a key of this database stands for.
    pub(crate) fn describe_key(&self, key: &[u8]) -> (Option<String>, String) {
        // The tag is an index's id, or in a multimap the key's type.
        let (&tag, rest) = key.split_first().unwrap_or((&0, &[]));
        let index = self.indexes.iter().find(|index| index.id == IndexId(tag));
        let column = index.map(|index| self.columns[index.column].clone());
        let text = match tag {
            0 if self.is_table() => String::new(),
            0 => to_hex(rest),
            _ => utf8(rest).unwrap_or_default().to_owned(),
        };
        (column, text)
    }

    pub(crate) fn check_columns(&self) -> Result<()> {
        limits::check("columns", self.columns.len() as u64, limits::COLUMNS)?;
        let longest = self.columns.iter().map(String::len).max().unwrap_or(0);
        limits::check("bytes in a column's name", longest as u64, limits::COLUMN_NAME_BYTES)
    }
}
