//! From a row to the keys it is stored under.

use foldhash::HashSet;

use super::index_rule::Texts;
use super::{Field, IndexId, IndexKind, Record, TermIndex};
use crate::base::unicode::Unicode;
use crate::wire::Put;
use crate::{Result, limits};

/// Starts the key of a row with no term in any index. Such a row has a key of its own, so that
/// empty cells never gather under one huge key.
const UNINDEXED: u8 = 0;

/// Takes a key and the record to store under it.
type EachEntry<'a> = &'a mut dyn FnMut(&[u8], &[u8]) -> Result<()>;

/// A key is its index's id, then a term.
pub(super) fn put_key(out: &mut Vec<u8>, index: IndexId, term: &str) {
    out.clear();
    out.push(index.0);
    out.extend_from_slice(term.as_bytes());
}

fn put_unindexed_key(out: &mut Vec<u8>, row: Record) {
    out.clear();
    out.push(UNINDEXED);
    out.put_varint(row.number);
}

/// Holds buffers, so that indexing a row allocates nothing.
pub(crate) struct Indexer {
    unicode: Unicode,
    key: Vec<u8>,
    /// The row with all its fields. It is made when first needed, and then serves every word.
    whole_record: Vec<u8>,
    /// The row without the field that equals its term.
    shortened_record: Vec<u8>,
}

impl Indexer {
    pub fn new(unicode: Unicode) -> Self {
        Self { unicode, key: Vec::new(), whole_record: Vec::new(), shortened_record: Vec::new() }
    }

    /// Calls `each` once for every key of the row, with the record to store there. The first key
    /// is the row's home, under which it is counted.
    #[inline]
    pub fn entries(&mut self, indexes: &[TermIndex], row: Record, each: EachEntry) -> Result<()> {
        let mut has_key = false;
        self.whole_record.clear();
        for index in indexes {
            let (before, field, after) = row.locate(index.rule.path.column)?;
            let texts = index.rule.texts(row, field, self.unicode)?;
            for term in distinct_terms(index.rule.kind, &texts) {
                limits::check("bytes in an indexed value", term.len() as u64, limits::KEY_BYTES)?;
                put_key(&mut self.key, index.id, term);
                has_key = true;
                if field == Field::Text(term.as_bytes()) {
                    self.shortened_record.clear();
                    self.shortened_record.put_varint(row.number);
                    self.shortened_record.extend_from_slice(before);
                    Field::Key.encode(&mut self.shortened_record);
                    self.shortened_record.extend_from_slice(after);
                    each(&self.key, &self.shortened_record)?;
                } else {
                    self.make_whole_record(row);
                    each(&self.key, &self.whole_record)?;
                }
            }
        }
        if !has_key && !indexes.is_empty() {
            put_unindexed_key(&mut self.key, row);
            self.make_whole_record(row);
            each(&self.key, &self.whole_record)?;
        }
        Ok(())
    }

    fn make_whole_record(&mut self, row: Record) {
        if self.whole_record.is_empty() {
            self.whole_record.put_varint(row.number);
            self.whole_record.extend_from_slice(row.encoded_fields());
        }
    }

    /// Calls `each` for every key of a row, stored or not.
    pub fn keys(
        &mut self,
        indexes: &[TermIndex],
        row: Record,
        each: &mut dyn FnMut(&[u8]),
    ) -> Result<()> {
        let mut has_key = false;
        for index in indexes {
            let texts = index.rule.texts_of(row, self.unicode)?;
            for term in distinct_terms(index.rule.kind, &texts) {
                put_key(&mut self.key, index.id, term);
                has_key = true;
                each(&self.key);
            }
        }
        if !has_key && !indexes.is_empty() {
            put_unindexed_key(&mut self.key, row);
            each(&self.key);
        }
        Ok(())
    }

    pub fn has_key(&mut self, indexes: &[TermIndex], key: &[u8], row: Record) -> Result<bool> {
        let mut is_found = false;
        self.keys(indexes, row, &mut |own| is_found |= own == key)?;
        Ok(is_found)
    }

    /// Refuses a new row that is too long to be stored whole under each of its keys.
    #[inline]
    pub fn check_copies(&mut self, indexes: &[TermIndex], row: Record) -> Result<()> {
        if !row.may_have_too_many_copies() {
            return Ok(());
        }
        let mut copies = 0;
        self.keys(indexes, row, &mut |_| copies += 1)?;
        row.check_copies(copies)
    }

    pub fn is_home(&mut self, indexes: &[TermIndex], key: &[u8], row: Record) -> Result<bool> {
        for (position, index) in indexes.iter().enumerate() {
            let kind = index.rule.kind;
            let texts = index.rule.texts_of(row, self.unicode)?;
            // This holds even if the writer's Unicode version gave the row another term.
            let has_one_term = kind != IndexKind::Words && texts.iter().len() == 1;
            if position == 0 && has_one_term && key.first() == Some(&index.id.0) {
                return Ok(true);
            }
            if let Some(term) = texts.iter().flat_map(|text| kind.terms(text)).next() {
                put_key(&mut self.key, index.id, term);
                return Ok(self.key == key);
            }
        }
        Ok(true)
    }
}

#[inline]
fn distinct_terms<'a>(kind: IndexKind, texts: &'a Texts) -> impl Iterator<Item = &'a str> {
    // A single term cannot repeat, and should not pay for a set.
    let may_repeat = kind == IndexKind::Words || texts.iter().len() > 1;
    let mut seen = may_repeat.then(HashSet::default);
    let terms = texts.iter().flat_map(move |text| kind.terms(text));
    terms.filter(move |&term| seen.as_mut().is_none_or(|seen| seen.insert(term)))
}
