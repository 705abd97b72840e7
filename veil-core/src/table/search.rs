//! A search: one key to look up, then a filter on the rows found there.

use foldhash::HashSet;

use super::indexer::put_key;
use super::terms::PREFIX_CHARACTERS;
use super::{Catalog, ColumnFinder, IndexId, IndexKind, NamedRule, Record, TermIndex};
use crate::base::unicode::Unicode;
use crate::{Code, Error, Result, limits};

pub(crate) struct Search {
    pub key: Vec<u8>,
    pub(super) index: TermIndex,
    /// Normalized as the index's text is.
    pub(super) query: String,
    unicode: Unicode,
}

impl PartialEq for Search {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key && self.index == other.index
    }
}

impl Search {
    pub fn new(catalog: &Catalog, column: &str, query: &str, unicode: Unicode) -> Result<Self> {
        Self::in_index(catalog.index_on(column, unicode)?.clone(), column, query, unicode)
    }

    /// Unless one of the table's indexes has that very rule, the search has no key to read.
    pub fn by_rule(
        catalog: &Catalog,
        named: &NamedRule,
        finder: &ColumnFinder,
        query: &str,
        unicode: Unicode,
    ) -> Result<Self> {
        let rule = named.in_table(finder)?;
        let index = catalog.indexes.iter().find(|index| index.rule == rule);
        let id = index.map_or(IndexId::NONE, |index| index.id);
        Self::in_index(TermIndex { id, rule }, &named.name(), query, unicode)
    }

    fn in_index(index: TermIndex, column: &str, query: &str, unicode: Unicode) -> Result<Self> {
        let kind = index.rule.kind;
        let query = kind.normalize(query, unicode).into_owned();
        // Any word would do; the longest tends to have the fewest rows to filter.
        let term = kind.terms(&query).max_by_key(|term| term.len());
        let term = term.ok_or_else(|| nothing_to_search(kind, column))?;
        limits::check("bytes in a search", term.len() as u64, limits::KEY_BYTES)?;
        let mut key = Vec::new();
        put_key(&mut key, index.id, term);
        Ok(Self { key, index, query, unicode })
    }

    /// Whether a row that is stored under this search's key is a result.
    pub fn accepts(&self, row: Record) -> Result<bool> {
        let kind = self.index.rule.kind;
        if matches!(kind, IndexKind::Exact | IndexKind::Text) {
            return Ok(true);
        }
        let texts = self.index.rule.texts_of(row, self.unicode)?;
        Ok(texts.iter().any(|text| match kind {
            IndexKind::Prefix => text.starts_with(&self.query),
            _ => has_every_word(&kind.terms(text).collect(), &self.query),
        }))
    }
}

pub(super) fn has_every_word(words: &HashSet<&str>, query: &str) -> bool {
    IndexKind::Words.terms(query).all(|wanted| words.contains(wanted))
}

fn nothing_to_search(kind: IndexKind, column: &str) -> Error {
    let need = match kind {
        IndexKind::Prefix => format!("at least {PREFIX_CHARACTERS} characters"),
        IndexKind::Words => "at least one word".to_owned(),
        IndexKind::Exact | IndexKind::Text => "a value: empty cells are not indexed".to_owned(),
    };
    Code::BadInput.error(format!("a search of \"{column}\" needs {need}"))
}
