//! Pending deletions of rows. Every index holds whole rows, so a deletion can be tested on a row
//! wherever that turns up, and deleting needs no lookup.
//!
//! Deletions are filed by what a row must have to match, so that testing a row takes about the
//! same time however many there are.

use std::cell::RefCell;

use foldhash::{HashMap, HashSet};

use super::search::has_every_word;
use super::{
    ColumnFinder, Field, Fields, IndexId, IndexKind, Record, Rows, Search, TermIndex, id_in,
};
use crate::base::key_table::KeyTable;
use crate::base::unicode::Unicode;
use crate::wire::{Put, malformed};
use crate::{Result, json};

/// A row this long may have thousands of copies, so the verdict on it is kept.
const LONG_ROW_BYTES: usize = 1 << 10;

/// How many rows the changes had added. A deletion affects those, and the stored ones.
type Moment = usize;

pub(crate) struct Deletions {
    /// The keys that the deletions' searches read.
    pub searched_keys: KeyTable,
    /// The numbers of rows that only the table's pages can give.
    pub searched_numbers: HashSet<u64>,
    /// Neither finds them all, since the indexes have changed.
    pub needs_all_rows: bool,
    by_index: Vec<IndexDeletions>,
    /// By the column that was the id, then by id.
    by_id: HashMap<usize, HashMap<String, Moment>>,
    by_number: HashMap<u64, Moment>,
    /// On stored rows, by number.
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

/// For each query, its last deletion.
type Queries = HashMap<String, Moment>;

impl Deletions {
    pub fn new(unicode: Unicode) -> Self {
        Self {
            searched_keys: KeyTable::default(),
            searched_numbers: HashSet::default(),
            needs_all_rows: false,
            by_index: Vec::new(),
            by_id: HashMap::default(),
            by_number: HashMap::default(),
            verdicts: RefCell::default(),
            unicode,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.by_index.is_empty() && self.by_id.is_empty() && self.by_number.is_empty()
    }

    pub fn add_id(&mut self, column: usize, id: &str, moment: Moment) {
        self.by_id.entry(column).or_default().insert(id.to_owned(), moment);
    }

    pub fn add_number(&mut self, number: u64, moment: Moment) {
        self.by_number.insert(number, moment);
    }

    pub fn has_number(&self, number: u64) -> bool {
        self.by_number.contains_key(&number)
    }

    /// Deletes the rows that `search` finds and that have every field of `matching`.
    pub fn add(
        &mut self,
        finder: &ColumnFinder,
        search: Search,
        matching: &Rows,
        moment: Moment,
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
        if search.index.id == IndexId::NONE {
            self.needs_all_rows = true;
        } else {
            self.searched_keys.intern(&search.key);
        }
        let deletions = self.of_index(search.index).filed_under(&search.query);
        deletions.count += 1;
        let queries = deletions.by_columns.entry(columns).or_default().entry(fields).or_default();
        queries.insert(search.query, moment);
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

    /// Whether they delete a row that was there before all the changes.
    pub fn delete(&self, row: Record) -> Result<bool> {
        if let Some(&verdict) = self.verdicts.borrow().get(&row.number) {
            return Ok(verdict);
        }
        let verdict = self.judge(row, 0)?;
        if row.encoded_fields().len() >= LONG_ROW_BYTES {
            self.verdicts.borrow_mut().insert(row.number, verdict);
        }
        Ok(verdict)
    }

    /// Whether they delete a row that the changes added after so many others.
    pub fn delete_added(&self, row: Record, order: usize) -> Result<bool> {
        self.judge(row, order + 1)
    }

    /// Only deletions from the moment `since` on count.
    fn judge(&self, row: Record, since: Moment) -> Result<bool> {
        let counts = |moment: Option<&Moment>| moment.is_some_and(|&moment| moment >= since);
        if counts(self.by_number.get(&row.number)) {
            return Ok(true);
        }
        for (&column, ids) in &self.by_id {
            if id_in(row.field(column)?, self.unicode)?.is_some_and(|id| counts(ids.get(&*id))) {
                return Ok(true);
            }
        }
        for deletions in &self.by_index {
            if deletions.delete(row, since, self.unicode)? {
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

    fn delete(&self, row: Record, since: Moment, unicode: Unicode) -> Result<bool> {
        for value in self.index.rule.texts_of(row, unicode)?.iter() {
            if self.delete_by(value, row, since)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// `value` is one of the row's texts.
    fn delete_by(&self, value: &str, row: Record, since: Moment) -> Result<bool> {
        let kind = self.index.rule.kind;
        let texts: HashSet<&str> = if kind == IndexKind::Prefix {
            self.prefix_lengths.iter().filter_map(|&length| value.get(..length)).collect()
        } else {
            kind.terms(value).collect()
        };
        let finds_row = |(query, &moment): (&String, &Moment)| {
            moment >= since && (kind != IndexKind::Words || has_every_word(&texts, query))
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
