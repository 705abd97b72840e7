//! A table's columns and indexes, as callers see them.

use super::{Catalog, IndexKind, TermIndex};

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
        !self.indexes.is_empty() || !self.columns.is_empty()
    }

    pub(crate) fn of(catalog: &Catalog) -> Self {
        let public =
            |index: &TermIndex| Index { column: index.rule.path.column, kind: index.rule.kind };
        Self {
            columns: catalog.columns.clone(),
            indexes: catalog.indexes.iter().map(public).collect(),
        }
    }
}
