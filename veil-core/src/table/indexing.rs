//! All that a table's rows are found by, in a user's names.

use super::{Catalog, IndexKind, PlaceRows, SearchOptions, Sort, SortKind, TermIndex};

/// What [`Database::reindex`](crate::Database::reindex) is to change. Whatever is `None` stays.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reindexing {
    /// `Some(None)` leaves the table without an id.
    pub id: Option<Option<String>>,
    pub indexes: Option<Vec<(String, IndexKind)>>,
    /// The columns whose words are searched.
    pub searched: Option<Searched>,
    pub sorts: Option<Vec<(String, SortKind)>>,
    pub place_rows: Option<PlaceRows>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Searched {
    AllColumns,
    Columns(Vec<String>),
}

#[derive(Clone, PartialEq)]
pub(crate) struct Indexing {
    pub id: Option<String>,
    pub indexes: Vec<(String, IndexKind)>,
    pub search: Option<SearchOptions>,
}

impl Indexing {
    pub fn of(catalog: &Catalog) -> Self {
        let columns = &catalog.columns;
        let named_index = |index: &TermIndex| (index.rule.name(columns), index.rule.kind);
        let named_sort = |sort: &Sort| (sort.path.name(columns), sort.kind);
        Self {
            id: catalog.id_name().map(str::to_owned),
            indexes: catalog.indexes.iter().map(named_index).collect(),
            search: catalog.paging.as_ref().map(|paging| SearchOptions {
                columns: paging.searched.iter().map(|path| path.name(columns)).collect(),
                all_columns: paging.searches_all,
                sorts: paging.sorts.iter().map(named_sort).collect(),
                place_rows: paging.place_rows,
            }),
        }
    }

    pub fn changed_by(self, changes: &Reindexing) -> Self {
        let Reindexing { id, indexes, searched, sorts, place_rows } = changes.clone();
        let mut search = self.search.clone().unwrap_or_default();
        if let Some(searched) = searched {
            (search.all_columns, search.columns) = match searched {
                Searched::AllColumns => (true, Vec::new()),
                Searched::Columns(columns) => (false, columns),
            };
        }
        search.sorts = sorts.unwrap_or(search.sorts);
        search.place_rows = place_rows.or(search.place_rows);
        let is_searchable =
            search != SearchOptions::default() || self.search == Some(search.clone());
        Self {
            id: id.unwrap_or(self.id),
            indexes: indexes.unwrap_or(self.indexes),
            search: is_searchable.then_some(search),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.id.is_none() && self.indexes.is_empty() && self.search.is_none()
    }
}
