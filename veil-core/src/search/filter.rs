//! Whether a row matches a query.

use super::SearchRow;
use super::pattern::Pattern;
use super::query::{Comparison, Query};
use super::sort_key::{KeyRange, key_range, sort_keys};
use crate::base::unicode::Unicode;
use crate::table::{Catalog, ColumnFinder, FieldPath, Paging, Sort, SortKind};
use crate::{Code, Result, limits};

pub(crate) struct Filter<'a> {
    pub(super) paging: &'a Paging,
    pub(super) pattern: Pattern,
    pub(super) bounds: Vec<Bound>,
    pub(super) unicode: Unicode,
}

/// One of a row's values at a path must have its key in a range.
pub(super) struct Bound {
    pub sort: Sort,
    pub keys: KeyRange,
    /// It came from comparisons other than equality, and takes further ones on the same path.
    is_range: bool,
}

impl<'a> Filter<'a> {
    pub fn new(query: &Query, catalog: &'a Catalog, unicode: Unicode) -> Result<Self> {
        let paging = catalog.require_paging()?;
        limits::check("bytes in a search", query.text.len() as u64, limits::QUERY_BYTES)?;
        let pattern = Pattern::parse(&query.text, unicode);
        if !pattern.demands.is_empty() && !paging.has_words() {
            return Err(Code::BadInput.error("this table has no columns whose words are searched"));
        }
        let mut filter = Self { paging, pattern, bounds: Vec::new(), unicode };
        let finder = ColumnFinder::new(&catalog.columns, unicode);
        for condition in &query.conditions {
            let path = FieldPath::find(&condition.column, &finder)?;
            let sort =
                filter.sort_on(&path).cloned().unwrap_or(Sort { path, kind: SortKind::Text });
            let keys = key_range(
                &condition.column,
                condition.comparison,
                &condition.operand,
                sort.kind,
                unicode,
            )?;
            filter.add(Bound { sort, keys, is_range: condition.comparison != Comparison::Equal });
        }
        Ok(filter)
    }

    pub(super) fn sort_on(&self, path: &FieldPath) -> Option<&'a Sort> {
        self.paging.sorts.iter().find(|sort| sort.path == *path)
    }

    fn add(&mut self, bound: Bound) {
        let is_same_range =
            |other: &&mut Bound| bound.is_range && other.is_range && other.sort == bound.sort;
        match self.bounds.iter_mut().find(is_same_range) {
            Some(Bound { keys, .. }) => {
                keys.start = bound.keys.start.max(keys.start.clone());
                keys.end = bound.keys.end.min(keys.end.clone());
            }
            None => self.bounds.push(bound),
        }
    }

    pub fn accepts(&self, row: &SearchRow) -> Result<bool> {
        for Bound { sort, keys, .. } in &self.bounds {
            if !sort_keys(row.record(), sort, self.unicode)?.iter().any(|key| keys.contains(key)) {
                return Ok(false);
            }
        }
        if self.pattern.demands.is_empty() {
            return Ok(true);
        }
        Ok(self.pattern.matches(row.words(self.paging, self.unicode)?))
    }
}
