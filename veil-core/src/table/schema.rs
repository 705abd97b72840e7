//! A table's columns and indexes.

use super::{Field, Fields, IndexKind, Rows};
use crate::base::unicode::Unicode;
use crate::wire::{Cursor, Put, malformed};
use crate::{Code, Error, Result, limits};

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
        match (table, self.is_table()) {
            (true, false) => Err(Code::BadInput
                .error("this database is a multimap: it has keys and values, not rows")),
            (false, true) => Err(Code::BadInput
                .error("this database is a table: it has rows, which are found by column")),
            _ => Ok(()),
        }
    }

    pub(crate) fn column(&self, name: &str, unicode: Unicode) -> Result<usize> {
        find_column(&self.columns, name, unicode).ok_or_else(|| unknown_column(&self.columns, name))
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
        let known = self.columns.len();
        let mut targets = Vec::new();
        for name in &rows.columns {
            // A name in another case means the table's column, unless the rows have that one too.
            let existing = find_column(&self.columns[..known], name, unicode).filter(|&column| {
                let ours = &self.columns[column];
                !targets.contains(&column) && (ours == name || !rows.columns.contains(ours))
            });
            if existing.is_none() && self.columns.contains(name) {
                return Err(Code::BadInput.error(format!("column \"{name}\" is given twice")));
            }
            targets.push(existing.unwrap_or_else(|| {
                self.columns.push(name.clone());
                self.columns.len() - 1
            }));
        }
        self.check_columns()?;
        let (mut adopted, mut fields) = (Rows::default(), Vec::new());
        for row in rows.iter() {
            fields.clear();
            for (position, field) in Fields::of(row?).enumerate() {
                let (field, &target) =
                    (field?.checked()?, targets.get(position).ok_or_else(malformed)?);
                fields.resize(fields.len().max(target + 1), Field::Absent);
                fields[target] = field;
            }
            adopted.push(fields.iter().copied())?;
        }
        Ok(adopted)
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
            let column = cursor.at_most(columns.len().checked_sub(1).ok_or_else(malformed)?)?;
            Ok(Index { column, kind: IndexKind::ALL[cursor.at_most(IndexKind::ALL.len() - 1)?] })
        })?;
        let schema = Self { columns, indexes };
        let is_valid = schema.indexes.len() <= limits::INDEXES && schema.check_columns().is_ok();
        if is_valid { Ok(schema) } else { Err(malformed()) }
    }
}

/// The column of that name, or else the only one that differs from it in case or outer spaces.
pub(crate) fn find_column(columns: &[String], name: &str, unicode: Unicode) -> Option<usize> {
    columns.iter().position(|column| column == name).or_else(|| {
        let wanted = IndexKind::Text.normalize(name, unicode);
        let mut alike = (0..columns.len())
            .filter(|&column| IndexKind::Text.normalize(&columns[column], unicode) == wanted);
        alike.next().filter(|_| alike.next().is_none())
    })
}

pub(crate) fn unknown_column(columns: &[String], name: &str) -> Error {
    Code::BadInput
        .error(format!("there is no column \"{name}\"; the columns are {}", quoted(columns.iter())))
}

fn quoted<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> String {
    const SHOWN: usize = 100;
    let more = if names.len() > SHOWN { ", ..." } else { "" };
    let names: Vec<String> =
        names.take(SHOWN).map(|name| format!("\"{}\"", name.replace(['\n', '\r'], " "))).collect();
    names.join(", ") + more
}
