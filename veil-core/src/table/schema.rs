//! A table's columns and indexes.

use foldhash::HashSet;

use super::columns::quoted;
use super::{ColumnFinder, Field, Fields, IndexKind, Rows};
use crate::base::unicode::Unicode;
use crate::wire::{Cursor, Put, malformed, to_hex, utf8};
use crate::{Code, Result, limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Index {
    pub column: usize,
    pub kind: IndexKind,
}

/// A multimap has neither columns nor indexes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Schema {
    pub columns: Vec<String>,
    pub indexes: Vec<Index>,
}

impl Schema {
    pub fn is_table(&self) -> bool {
        !self.indexes.is_empty()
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

    /// The number of the index on a column.
    pub(crate) fn index_on(&self, name: &str, unicode: Unicode) -> Result<usize> {
        self.require_table(true)?;
        let column = self.column(name, unicode)?;
        self.indexes.iter().position(|index| index.column == column).ok_or_else(|| {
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
        // The tag is an index's number from 1, or in a multimap the key's type.
        let (&tag, rest) = key.split_first().unwrap_or((&0, &[]));
        let index = usize::from(tag).checked_sub(1).and_then(|number| self.indexes.get(number));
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

    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        out.put_list(&self.columns, |out, name| out.put_bytes(name.as_bytes()));
        out.put_list(&self.indexes, |out, index| {
            out.put_varint(index.column as u64);
            out.put_varint(index.kind as u64);
        });
    }

    pub(crate) fn decode(cursor: &mut Cursor) -> Result<Self> {
        let columns = cursor.list(|cursor| cursor.text().map(str::to_owned))?;
        let indexes = cursor.list(|cursor| {
            let last_column = columns.len().checked_sub(1).ok_or_else(malformed)?;
            let column = cursor.at_most(last_column)?;
            let kind = cursor.at_most(IndexKind::ALL.len() - 1)?;
            Ok(Index { column, kind: IndexKind::ALL[kind] })
        })?;
        let schema = Self { columns, indexes };
        let is_valid = schema.indexes.len() <= limits::INDEXES && schema.check_columns().is_ok();
        if is_valid { Ok(schema) } else { Err(malformed()) }
    }
}
