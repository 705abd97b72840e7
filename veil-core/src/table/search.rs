//! A search: one key to look up, then a filter on the rows found there.

use super::indexer::put_key;
use super::terms::PREFIX_CHARACTERS;
use super::{Field, Fields, Index, IndexKind, Record, Rows, Schema};
use crate::base::unicode::Unicode;
use crate::wire::malformed;
use crate::{Code, Result, json, limits};

pub(crate) struct Search {
    pub key: Vec<u8>,
    index: Index,
    query: String,
    /// By column, an encoded field that a row must also have.
    required: Vec<(usize, Vec<u8>)>,
    unicode: Unicode,
}

impl PartialEq for Search {
    fn eq(&self, other: &Self) -> bool {
        (&self.key, self.index, &self.required) == (&other.key, other.index, &other.required)
    }
}

impl Search {
    pub fn new(schema: &Schema, column: &str, query: &str, unicode: Unicode) -> Result<Self> {
        let number = schema.index_on(column, unicode)?;
        let index = schema.indexes[number];
        let query = index.kind.normalize(query, unicode).into_owned();
        // Any word would do; the longest tends to have the fewest rows to filter.
        let term = index.kind.terms(&query).max_by_key(|term| term.len()).ok_or_else(|| {
            Code::BadInput.error(match index.kind {
                IndexKind::Prefix => format!(
                    "a search of \"{column}\" needs at least {PREFIX_CHARACTERS} characters"
                ),
                IndexKind::Words => format!("a search of \"{column}\" needs at least one word"),
                _ => format!("a search of \"{column}\" needs a value: empty cells are not indexed"),
            })
        })?;
        limits::check("bytes in a search", term.len() as u64, limits::KEY_BYTES)?;
        let mut key = Vec::new();
        put_key(&mut key, number, term);
        Ok(Self { key, index, query, required: Vec::new(), unicode })
    }

    /// Narrows the search to rows with every field of the row in `matching`, if it has one.
    pub fn matching(mut self, schema: &Schema, matching: &Rows) -> Result<Self> {
        for row in matching.iter() {
            for (position, field) in Fields::of(row?).enumerate() {
                let mut encoded = Vec::new();
                field?.checked()?.encode(&mut encoded);
                let name = matching.columns.get(position).ok_or_else(malformed)?;
                self.required.push((schema.column(name, self.unicode)?, encoded));
            }
        }
        Ok(self)
    }

    /// Whether a row that is stored under this search's key is a result.
    pub fn accepts(&self, row: Record) -> Result<bool> {
        for (column, required) in &self.required {
            let equal = match (Record::unstored(0, required).field(0)?, row.field(*column)?) {
                (Field::Json(required), Field::Json(found)) => json::same(required, found),
                (required, found) => required == found,
            };
            if !equal {
                return Ok(false);
            }
        }
        let kind = self.index.kind;
        if matches!(kind, IndexKind::Exact | IndexKind::Text) {
            return Ok(true);
        }
        let text = kind.normalize(row.field(self.index.column)?.indexed_text()?, self.unicode);
        Ok(match kind {
            IndexKind::Words => {
                kind.terms(&self.query).all(|wanted| kind.terms(&text).any(|word| word == wanted))
            }
            _ => text.starts_with(&self.query),
        })
    }
}
