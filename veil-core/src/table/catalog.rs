//! What the root says of a table: its columns, and the indexes that its rows are filed under.

use foldhash::HashSet;

use super::columns::quoted;
use super::{ColumnFinder, Field, Fields, IndexRule, NamedRule, Paging, Rows};
use crate::base::unicode::Unicode;
use crate::wire::{malformed, to_hex, utf8};
use crate::{Code, Result, limits};

/// The first byte of each of an index's keys. It is never 0, and stays the same while the index
/// exists, whatever becomes of the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IndexId(pub u8);

impl IndexId {
    /// For a rule that none of the table's indexes has.
    pub(crate) const NONE: Self = Self(0);

    /// The id that the index at this position gets in a new table.
    pub(crate) fn at(position: usize) -> Self {
        Self((position as u8).wrapping_add(1))
    }
}

/// Files each row under the terms of one of its fields.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TermIndex {
    pub id: IndexId,
    pub rule: IndexRule,
}

/// A multimap has neither columns nor indexes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Catalog {
    pub columns: Vec<String>,
    pub indexes: Vec<TermIndex>,
    /// Set if the table can be searched a page at a time.
    pub paging: Option<Paging>,
    /// The column whose values are unique. It has an exact index.
    pub id: Option<usize>,
    /// The indexes that an upgraded table had in format 1. A deletion that has waited on a device
    /// since then carries no rule of its own.
    pub format_1_rules: Vec<NamedRule>,
}

impl Catalog {
    pub fn is_table(&self) -> bool {
        !self.indexes.is_empty() || self.paging.is_some()
    }

    pub(crate) fn id_name(&self) -> Option<&str> {
        self.id.map(|column| self.columns[column].as_str())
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

    /// The index of that name. `tags` also finds `tags[]`, and a name may differ in case.
    pub(crate) fn index_on(&self, name: &str, unicode: Unicode) -> Result<&TermIndex> {
        self.require_table(true)?;
        let names = self.index_names();
        if let Some(position) = names.iter().position(|known| known == name) {
            return Ok(&self.indexes[position]);
        }
        let finder = ColumnFinder::new(&self.columns, unicode);
        let field = IndexRule::find_field(name, &finder);
        let (path, by_element) = field.ok_or_else(|| finder.unknown(name))?;
        let on_path = || self.indexes.iter().filter(|index| index.rule.path == path);
        let as_asked = on_path().find(|index| index.rule.by_element == by_element);
        as_asked.or_else(|| on_path().find(|index| index.rule.by_element)).ok_or_else(|| {
            if names.is_empty() {
                return Code::BadInput.error(format!(
                    "column \"{name}\" is not indexed, nor is any other; search the table instead"
                ));
            }
            let indexed = quoted(names.iter());
            Code::BadInput.error(format!(
                "column \"{name}\" is not indexed; the indexed columns are {indexed}"
            ))
        })
    }

    pub(crate) fn rule_on(&self, name: &str, unicode: Unicode) -> Result<NamedRule> {
        Ok(NamedRule::of(&self.index_on(name, unicode)?.rule, &self.columns))
    }

    pub(crate) fn named_rules(&self) -> Vec<NamedRule> {
        self.indexes.iter().map(|index| NamedRule::of(&index.rule, &self.columns)).collect()
    }

    fn index_names(&self) -> Vec<String> {
        self.indexes.iter().map(|index| index.rule.name(&self.columns)).collect()
    }

    /// What this table has that format 1 lacks, in a user's words.
    pub(crate) fn feature_beyond_format_1(&self) -> Option<&'static str> {
        if self.paging.is_some() {
            return Some("search or sort");
        }
        let looks_inside = self.indexes.iter().any(|index| index.rule.looks_inside_column());
        looks_inside.then_some("index of an array's elements or of a nested field")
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
    pub(crate) fn adopt_columns(
        &mut self,
        names: &[String],
        unicode: Unicode,
    ) -> Result<Vec<usize>> {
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
        for index in &mut self.indexes {
            index.rule.find_namesake(&self.columns);
        }
        Ok(targets)
    }

    /// The column and the text that a key of this database stands for.
    pub(crate) fn describe_key(&self, key: &[u8]) -> (Option<String>, String) {
        // The tag is an index's id, or in a multimap the key's type.
        let (&tag, rest) = key.split_first().unwrap_or((&0, &[]));
        let index = self.indexes.iter().find(|index| index.id == IndexId(tag));
        let column = index.map(|index| index.rule.name(&self.columns));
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
