//! Pending deletions of rows. Every index holds whole rows, so a deletion can be tested on a row
//! wherever that turns up, and deleting needs no lookup.
//!
//! Deletions are filed by what a row must have to match, so that testing a row takes about the
//! same time however many there are.

use std::cell::RefCell;

use foldhash::{HashMap, HashSet};

use super::search::has_every_word;
use super::{ColumnFinder, Field, Fields, IndexKind, Record, Rows, Search, TermIndex};
use crate::base::key_table::KeyTable;
use crate::base::unicode::Unicode;
use crate::wire::{Put, malformed};
use crate::{Result, json};

/// A row this long may have thousands of copies, so the verdict on it is kept.
const LONG_ROW_BYTES: usize = 1 << 10;

pub(crate) struct Deletions {
    /// The keys that the deletions' searches read.
    pub searched_keys: KeyTable,
    by_index: Vec<IndexDeletions>,
    /// By row number.
    verdicts: RefCell<HashMap<u64, bool>>,
    unicode: Unicode,
}

/// The deletions that search one index.
struct IndexDeletions {
    index: TermIndex,
    /// By a text that every row to delete has: its whole value, its beginning, or one of its words.
    by_text: HashMap<String, TextDeletions>,
    /// Of a prefix index, the lengths of those texts.
    prefix_lengths: HashSet<usize>,
}

#[derive(Default)]
struct TextDeletions {
    count: usize,
    /// By the columns in which they require a field.
    by_columns: HashMap<Vec<usize>, FieldDeletions>,
}

/// By the comparable form of the required fields.
type FieldDeletions = HashMap<Vec<u8>, Queries>;

/// For each query, the number of the first row that was inserted after its last deletion.
type Queries = HashMap<String, u64>;

impl Deletions {
    pub fn new(unicode: Unicode) -> Self {
        Self {
            searched_keys: KeyTable::default(),
            by_index: Vec::new(),
            verdicts: RefCell::default(),
            unicode,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.by_index.is_empty()
    }

    /// Deletes the rows below `next_row` that `search` finds and that have every field of `matching`.
    pub fn add(
        &mut self,
        finder: &ColumnFinder,
        search: Search,
        matching: &Rows,
        next_row: u64,
    ) -> Result<()> {
        let mut columns = Vec::new();
        let mut fields = Vec::new();
        for row in matching.iter() {
            for (position, field) in Fields::of(row?).enumerate() {
                let name = matching.columns.get(position).ok_or_else(malformed)?;
                put_comparable(&mut fields, field?.checked()?);
                columns.push(finder.require(name)?);
            }
        }
        self.searched_keys.intern(&search.key);
        let deletions = self.of_index(search.index).filed_under(&search.query);
        deletions.count += 1;
        let queries = deletions.by_columns.entry(columns).or_default().entry(fields).or_default();
        queries.insert(search.query, next_row);
        Ok(())
    }

    fn of_index(&mut self, index: TermIndex) -> &mut IndexDeletions {
        let known = self.by_index.iter().position(|deletions| deletions.index == index);
        let position = known.unwrap_or(self.by_index.len());
        if known.is_none() {
            self.by_index.push(IndexDeletions {
                index,
                by_text: HashMap::default(),
                prefix_lengths: HashSet::default(),
            });
        }
        &mut self.by_index[position]
    }

    pub fn delete(&self, row: Record) -> Result<bool> {
        if let Some(&verdict) = self.verdicts.borrow().get(&row.number) {
            return Ok(verdict);
        }
        let verdict = self.judge(row)?;
        if row.encoded_fields().len() >= LONG_ROW_BYTES {
            self.verdicts.borrow_mut().insert(row.number, verdict);
        }
        Ok(verdict)
    }

    fn judge(&self, row: Record) -> Result<bool> {
        for deletions in &self.by_index {
            if deletions.delete(row, self.unicode)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl IndexDeletions {
    fn filed_under(&mut self, query: &str) -> &mut TextDeletions {
        let mut text = query;
        match self.index.rule.kind {
            IndexKind::Exact | IndexKind::Text => {}
            IndexKind::Prefix => {
                self.prefix_lengths.insert(query.len());
            }
            IndexKind::Words => {
                let filed = |word: &&str| self.by_text.get(*word).map_or(0, |filed| filed.count);
                text = IndexKind::Words.terms(query).min_by_key(filed).unwrap_or(query);
            }
        }
        self.by_text.entry(text.to_owned()).or_default()
    }

    fn delete(&self, row: Record, unicode: Unicode) -> Result<bool> {
        for value in self.index.rule.texts_of(row, unicode)?.iter() {
            if self.delete_by(value, row)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// `value` is one of the row's texts.
    fn delete_by(&self, value: &str, row: Record) -> Result<bool> {
        let kind = self.index.rule.kind;
        let texts: HashSet<&str> = if kind == IndexKind::Prefix {
            self.prefix_lengths.iter().filter_map(|&length| value.get(..length)).collect()
        } else {
            kind.terms(value).collect()
        };
        let finds_row = |(query, &next_row): (&String, &u64)| {
            row.number < next_row && (kind != IndexKind::Words || has_every_word(&texts, query))
        };
        let mut fields = Vec::new();
        for deletions in texts.iter().filter_map(|&text| self.by_text.get(text)) {
            if fields.is_empty() {
                fields = row.fields().collect::<Result<_>>()?;
            }
            for (columns, by_fields) in &deletions.by_columns {
                let queries = by_fields.get(&comparable_fields(&fields, columns));
                if queries.is_some_and(|queries| queries.iter().any(finds_row)) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}

fn comparable_fields(fields: &[Field], columns: &[usize]) -> Vec<u8> {
    let mut comparable = Vec::new();
    for &column in columns {
        put_comparable(&mut comparable, fields.get(column).copied().unwrap_or(Field::Absent));
    }
    comparable
}

/// Appends bytes that only equal fields share.
fn put_comparable(out: &mut Vec<u8>, field: Field) {
    let canonical = match field {
        Field::Json(text) => json::canonical_form(text),
        _ => None,
    };
    out.push(u8::from(canonical.is_some()));
    match canonical {
        Some(canonical) => out.put_bytes(&canonical),
        None => field.encode(out),
    }
}
