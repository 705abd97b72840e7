//! From a row to the keys it is stored under.

use super::{Field, Index, IndexKind, Record};
use crate::base::key_table::KeyTable;
use crate::base::unicode::Unicode;
use crate::wire::Put;
use crate::{Result, limits};

/// A key is one byte, the index's number from 1, then a term. A row with no term in any index has
/// a key of its own, 0 and its number, so that empty cells never gather under one huge key.
pub(crate) struct Indexer {
    unicode: Unicode,
    key: Vec<u8>,
    record: Vec<u8>,
}

/// Takes a key and a record.
type EachEntry<'a> = &'a mut dyn FnMut(&[u8], &[u8]) -> Result<()>;

pub(super) fn put_key(out: &mut Vec<u8>, index: usize, term: &str) {
    out.clear();
    out.push(index as u8 + 1);
    out.extend_from_slice(term.as_bytes());
}

impl Indexer {
    pub fn new(unicode: Unicode) -> Self {
        Self { unicode, key: Vec::new(), record: Vec::new() }
    }

    /// Calls `each` once for every key of the row, with the record to store there. The first key
    /// is the row's home, under which it is counted.
    #[inline]
    pub fn entries(&mut self, indexes: &[Index], row: Record, each: EachEntry) -> Result<()> {
        let mut has_key = false;
        for (number, index) in indexes.iter().enumerate() {
            let (before, field, after) = row.locate(index.column)?;
            let text = index.kind.normalize(field.indexed_text()?, self.unicode);
            let mut words = (index.kind == IndexKind::Words).then(KeyTable::default);
            for term in index.kind.terms(&text) {
                if words.as_mut().is_some_and(|words| words.len() != words.intern(term.as_bytes()))
                {
                    continue;
                }
                limits::check("bytes in an indexed value", term.len() as u64, limits::KEY_BYTES)?;
                put_key(&mut self.key, number, term);
                self.record.clear();
                self.record.put_varint(row.number);
                if field == Field::Text(term.as_bytes()) {
                    self.record.extend_from_slice(before);
                    Field::Key.encode(&mut self.record);
                    self.record.extend_from_slice(after);
                } else {
                    self.record.extend_from_slice(row.encoded_fields());
                }
                has_key = true;
                each(&self.key, &self.record)?;
            }
        }
        if !has_key {
            self.key.clear();
            self.key.push(0);
            self.key.put_varint(row.number);
            self.record.clear();
            self.record.put_varint(row.number);
            self.record.extend_from_slice(row.encoded_fields());
            each(&self.key, &self.record)?;
        }
        Ok(())
    }

    /// Calls `each` for every key of a row, stored or not.
    pub fn keys(
        &mut self,
        indexes: &[Index],
        row: Record,
        each: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        self.entries(indexes, row, &mut |key, _| each(key))
    }

    pub fn is_home(&mut self, indexes: &[Index], key: &[u8], row: Record) -> Result<bool> {
        if key.first() == Some(&1) && indexes[0].kind != IndexKind::Words {
            return Ok(true);
        }
        for (number, index) in indexes.iter().enumerate() {
            let text = index.kind.normalize(row.field(index.column)?.indexed_text()?, self.unicode);
            if let Some(term) = index.kind.terms(&text).next() {
                put_key(&mut self.key, number, term);
                return Ok(self.key == key);
            }
        }
        Ok(true)
    }
}
