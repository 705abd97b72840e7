//! The catalog of a table that is being built. Its indexes are named first, and its columns turn up
//! with the rows.

use crate::base::unicode::Unicode;
use crate::table::{Catalog, ColumnFinder, IndexId, IndexKind, Rows, TermIndex, unknown_column};
use crate::table::{FieldPath, Paging, SearchOptions, Sort};
use crate::{Code, Result, limits};

/// An indexed column that no row has had yet; it reads as absent.
const UNSEEN: usize = usize::MAX;

pub(super) struct CatalogDraft {
    pub catalog: Catalog,
    /// The indexed columns as the user spelled them.
    index_names: Vec<String>,
    /// Of a new table, until its columns are known.
    search: Option<SearchOptions>,
    unicode: Unicode,
}

impl CatalogDraft {
    pub fn new(indexes: &[(String, IndexKind)], unicode: Unicode) -> Self {
        let unseen = indexes.iter().enumerate().map(|(position, &(_, kind))| TermIndex {
            id: IndexId::at(position),
            column: UNSEEN,
            kind,
        });
        Self {
            catalog: Catalog { columns: Vec::new(), indexes: unseen.collect(), paging: None },
            index_names: indexes.iter().map(|(name, _)| name.clone()).collect(),
            search: None,
            unicode,
        }
    }

    pub fn make_searchable(&mut self, options: SearchOptions) -> Result<()> {
        limits::check("sorted columns", options.sorts.len() as u64, limits::INDEXES)?;
        self.catalog.paging = Some(Paging::default());
        self.search = Some(options);
        Ok(())
    }

    pub fn learn_columns(&mut self, rows: &Rows) -> Result<()> {
        if rows.columns.len() > self.catalog.columns.len() {
            self.set_columns(rows.columns.clone())?;
        }
        if rows.columns_final && !self.catalog.columns.is_empty() {
            self.require_indexed_columns()?;
            self.find_searched_columns()?;
        }
        Ok(())
    }

    /// An input with neither rows nor a header makes a table of just the indexed columns.
    pub fn finish(mut self, rows: u64) -> Result<Catalog> {
        if self.catalog.columns.is_empty() && rows == 0 {
            self.set_columns(self.named_columns())?;
        }
        self.require_indexed_columns()?;
        self.find_searched_columns()?;
        Ok(self.catalog)
    }

    /// Those that the options name, each once.
    fn named_columns(&self) -> Vec<String> {
        let mut names = self.index_names.clone();
        if let Some(search) = &self.search {
            for name in search.columns.iter().chain(search.sorts.iter().map(|(name, _)| name)) {
                if !names.contains(name) {
                    names.push(name.clone());
                }
            }
        }
        names
    }

    fn find_searched_columns(&mut self) -> Result<()> {
        let Some(options) = self.search.take() else { return Ok(()) };
        let finder = ColumnFinder::new(&self.catalog.columns, self.unicode);
        let mut paging = Paging {
            searches_all: options.all_columns,
            place_rows: options.place_rows,
            ..Paging::default()
        };
        for name in options.columns.iter().filter(|_| !options.all_columns) {
            paging.searched.push(FieldPath::find(name, &finder)?);
        }
        for (name, kind) in &options.sorts {
            let path = FieldPath::find(name, &finder)?;
            if paging.sorts.iter().any(|sort| sort.path == path) {
                return Err(Code::BadInput
                    .error(format!("column \"{name}\" is sorted twice; choose one type")));
            }
            paging.sorts.push(Sort { path, kind: *kind });
        }
        self.catalog.paging = Some(paging);
        Ok(())
    }

    fn set_columns(&mut self, columns: Vec<String>) -> Result<()> {
        self.catalog.columns = columns;
        self.catalog.check_columns()?;
        let finder = ColumnFinder::new(&self.catalog.columns, self.unicode);
        let indexes = &mut self.catalog.indexes;
        for (number, name) in self.index_names.iter().enumerate() {
            let earlier = indexes[number].column;
            let found = finder.find(name).unwrap_or(UNSEEN);
            if earlier != UNSEEN && earlier != found {
                return Err(Code::BadInput.error(format!(
                    "\"{name}\" matches several columns that differ only in case or spaces; \
                     spell them alike"
                )));
            }
            if found != UNSEEN && indexes[..number].iter().any(|index| index.column == found) {
                let cause = format!("column \"{name}\" is indexed twice; choose one kind");
                return Err(Code::BadInput.error(cause));
            }
            indexes[number].column = found;
        }
        Ok(())
    }

    fn require_indexed_columns(&self) -> Result<()> {
        match self.catalog.indexes.iter().position(|index| index.column == UNSEEN) {
            Some(number) => Err(unknown_column(&self.catalog.columns, &self.index_names[number])),
            None => Ok(()),
        }
    }
}
