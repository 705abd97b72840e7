//! The catalog of a table that is being built. Its indexes are named first, and its columns turn up
//! with the rows.

use crate::base::unicode::Unicode;
use crate::error::Message;
use crate::model::format::FormatVersion;
use crate::table::{Catalog, ColumnFinder, IndexId, IndexKind, IndexRule, Rows, TermIndex};
use crate::table::{FieldPath, Paging, SearchOptions, Sort, unknown_column};
use crate::{Code, Result, limits};

/// An indexed column that no row has had yet; it reads as absent.
const UNSEEN: usize = usize::MAX;

pub(super) struct CatalogDraft {
    pub catalog: Catalog,
    /// The indexed fields as the user spelled them.
    index_names: Vec<String>,
    /// Of a new table, until its columns are known.
    id_name: Option<String>,
    search: Option<SearchOptions>,
    unicode: Unicode,
}

impl CatalogDraft {
    pub fn new(indexes: &[(String, IndexKind)], unicode: Unicode) -> Self {
        let unseen = indexes.iter().enumerate().map(|(position, &(_, kind))| TermIndex {
            id: IndexId::at(position),
            rule: IndexRule { numbers_by_value: true, ..IndexRule::of_column(UNSEEN, kind) },
        });
        Self {
            catalog: Catalog { indexes: unseen.collect(), ..Catalog::default() },
            index_names: indexes.iter().map(|(name, _)| name.clone()).collect(),
            id_name: None,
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

    /// The id's index comes first, unless it has been asked for already.
    pub fn name_id(&mut self, name: &str) -> Result<()> {
        let indexes = &mut self.catalog.indexes;
        match ColumnFinder::new(&self.index_names, self.unicode).find(name) {
            Some(position) if indexes[position].rule.kind == IndexKind::Exact => {}
            Some(_) => {
                return Err(Code::BadInput.error(format!(
                    "column \"{name}\" is the id, so its index must be exact; a search of its words finds it otherwise"
                )));
            }
            None => {
                limits::check("indexes", indexes.len() as u64 + 1, limits::INDEXES)?;
                self.index_names.insert(0, name.to_owned());
                indexes.insert(0, TermIndex { id: IndexId::NONE, rule: IndexRule::of_id(UNSEEN) });
                for (position, index) in indexes.iter_mut().enumerate() {
                    index.id = IndexId::at(position);
                }
            }
        }
        self.id_name = Some(name.to_owned());
        Ok(())
    }

    fn find_id_column(&mut self) -> Result<()> {
        let Some(name) = self.id_name.take() else { return Ok(()) };
        let column = ColumnFinder::new(&self.catalog.columns, self.unicode).require(&name)?;
        let rule = IndexRule::of_id(column);
        if !self.catalog.indexes.iter().any(|index| index.rule == rule) {
            return Err(Code::BadInput.error(format!("the id \"{name}\" must be one whole column")));
        }
        self.catalog.id = Some(column);
        Ok(())
    }

    pub fn find_numbers_by_value(&mut self, by_value: bool) {
        for index in &mut self.catalog.indexes {
            index.rule.numbers_by_value = by_value;
        }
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

    /// An input with neither rows nor a header makes a table of just the columns that are named.
    pub fn finish(
        mut self,
        rows: u64,
        version: FormatVersion,
        warnings: &mut Vec<Message>,
    ) -> Result<Catalog> {
        let is_blank = self.catalog.columns.is_empty() && rows == 0;
        if version != FormatVersion::V1 {
            let absent = self.add_absent_columns(is_blank)?;
            warnings.extend(absent.iter().filter(|_| !is_blank).map(|name| no_row_has(name)));
        } else if is_blank {
            self.set_columns(self.field_names())?;
        }
        self.require_indexed_columns()?;
        self.find_id_column()?;
        self.find_searched_columns()?;
        Ok(self.catalog)
    }

    /// Those that the options name, each once.
    fn field_names(&self) -> Vec<String> {
        let mut names = self.index_names.clone();
        if let Some(search) = &self.search {
            let searched = search.columns.iter().filter(|_| !search.all_columns);
            for name in searched.chain(search.sorts.iter().map(|(name, _)| name)) {
                if !names.contains(name) {
                    names.push(name.clone());
                }
            }
        }
        names
    }

    /// A field may be optional, and so in none of the first rows. Returns the columns added.
    fn add_absent_columns(&mut self, is_blank: bool) -> Result<Vec<String>> {
        let mut columns = self.catalog.columns.clone();
        let known = columns.len();
        for name in self.field_names() {
            if IndexRule::find_field(&name, &ColumnFinder::new(&columns, self.unicode)).is_some() {
                continue;
            }
            let is_id = self.id_name.as_ref() == Some(&name);
            let column = if is_id { name } else { IndexRule::column_for(&name) };
            if !is_blank {
                self.refuse_misspelling(&column)?;
            }
            columns.push(column);
        }
        let added = columns[known..].to_vec();
        if !added.is_empty() {
            self.set_columns(columns)?;
        }
        Ok(added)
    }

    fn refuse_misspelling(&self, absent: &str) -> Result<()> {
        let columns = &self.catalog.columns;
        let folded = self.unicode.fold(absent);
        let slips = if folded.chars().count() < 8 { 1 } else { 2 };
        let is_near =
            |column: &&String| strsim::osa_distance(&self.unicode.fold(column), &folded) <= slips;
        let Some(near) = columns.iter().find(is_near) else { return Ok(()) };
        Err(Code::BadInput.error(format!(
            "{}; if \"{absent}\" is no slip for \"{near}\", give one row that field, even as null",
            unknown_column(columns, absent).message
        )))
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
        let Catalog { columns, indexes, .. } = &mut self.catalog;
        let finder = ColumnFinder::new(columns, self.unicode);
        let mut rule_names = Vec::new();
        for (TermIndex { rule, .. }, name) in indexes.iter_mut().zip(&self.index_names) {
            find_indexed_field(rule, name, &finder)?;
            if rule.path.column == UNSEEN {
                continue;
            }
            rule.find_namesake(columns);
            let rule_name = rule.name(columns);
            if rule_names.contains(&rule_name) {
                let cause = format!("column \"{name}\" is indexed twice; choose one kind");
                return Err(Code::BadInput.error(cause));
            }
            rule_names.push(rule_name);
        }
        Ok(())
    }

    fn require_indexed_columns(&self) -> Result<()> {
        match self.catalog.indexes.iter().position(|index| index.rule.path.column == UNSEEN) {
            Some(number) => Err(unknown_column(&self.catalog.columns, &self.index_names[number])),
            None => Ok(()),
        }
    }
}

/// Rows are filed as they come, so a rule that has found its field keeps it.
fn find_indexed_field(rule: &mut IndexRule, name: &str, finder: &ColumnFinder) -> Result<()> {
    if rule.looks_inside_column() {
        return Ok(());
    }
    let found = IndexRule::find_field(name, finder);
    if rule.path.column == UNSEEN {
        if let Some((path, by_element)) = found {
            rule.path = path;
            rule.by_element = by_element;
        }
    } else if found.is_none_or(|(path, _)| path != rule.path) {
        return Err(Code::BadInput.error(format!(
            "\"{name}\" matches several columns that differ only in case or spaces; \
             spell them alike"
        )));
    }
    Ok(())
}

fn no_row_has(column: &str) -> Message {
    Message::new(format!(
        "No row has the field \"{column}\", so only rows added later can be found by it."
    ))
}
