//! What a table's changes come to: the rows that they add, and tests for the rows that they delete.

use crate::Result;
use crate::base::unicode::Unicode;
use crate::model::any_change::AnyChange;
use crate::model::change::Change;
use crate::table::{Catalog, ColumnFinder, Deletions, NamedRule, Record, Rows};
use crate::table::{Search, comparable_id, id_in};
use crate::wire::malformed;

pub(crate) struct RowChanges<'a> {
    pub deletions: Deletions,
    pub next_row: u64,
    /// In the order of the changes. One that is rewritten has a number from before.
    added: Vec<Record<'a>>,
    catalog: &'a Catalog,
    finder: ColumnFinder<'a>,
    unicode: Unicode,
}

impl<'a> RowChanges<'a> {
    pub fn new(
        catalog: &'a Catalog,
        first_row: u64,
        changes: &'a [AnyChange],
        unicode: Unicode,
    ) -> Result<Self> {
        let mut outcome = Self {
            deletions: Deletions::new(unicode),
            next_row: first_row,
            added: Vec::new(),
            catalog,
            finder: ColumnFinder::new(&catalog.columns, unicode),
            unicode,
        };
        for change in changes {
            catalog.require_table(change.is_for_table())?;
            outcome.push(change)?;
        }
        Ok(outcome)
    }

    /// Each added row, and whether no later change deletes it.
    pub fn added(&self) -> impl Iterator<Item = Result<(Record<'a>, bool)>> {
        let judge = |(order, &row)| Ok((row, !self.deletions.delete_added(row, order)?));
        self.added.iter().enumerate().map(judge)
    }

    fn push(&mut self, change: &'a AnyChange) -> Result<()> {
        match change {
            AnyChange::Plain(Change::InsertRows(rows)) => self.add_rows(rows, None),
            AnyChange::UpsertRows { id_column, rows } => {
                self.add_rows(rows, Some(self.id_column(id_column)?))
            }
            AnyChange::Plain(Change::DeleteRows { column, query, matching }) => {
                let rule = self.catalog.rule_on(column, self.unicode)?;
                self.delete_by_rule(&rule, query, matching)
            }
            AnyChange::DeleteByRule { rule, query, matching } => {
                self.delete_by_rule(rule, query, matching)
            }
            AnyChange::DeleteRow { id_column, id } => {
                self.delete_id(self.id_column(id_column)?, &comparable_id(id, self.unicode))
            }
            AnyChange::DeleteNumber { number } => {
                self.deletions.add_number(*number, self.added.len());
                self.look_in_pages(*number);
                Ok(())
            }
            AnyChange::RewriteRow { number, rows } => self.rewrite(*number, rows),
            AnyChange::Plain(_) => Ok(()),
        }
    }

    fn id_column(&self, name: &Option<String>) -> Result<usize> {
        self.finder.require(name.as_deref().ok_or_else(malformed)?)
    }

    fn add_rows(&mut self, rows: &'a Rows, id_column: Option<usize>) -> Result<()> {
        for fields in rows.iter() {
            let row = Record::unstored(self.next_row, fields?);
            if let Some(column) = id_column {
                let id = id_in(row.field(column)?, self.unicode)?.ok_or_else(malformed)?;
                self.delete_id(column, &id)?;
            }
            self.next_row += 1;
            self.added.push(row);
        }
        Ok(())
    }

    fn delete_by_rule(&mut self, rule: &NamedRule, query: &str, matching: &Rows) -> Result<()> {
        let search = Search::by_rule(self.catalog, rule, &self.finder, query, self.unicode)?;
        self.deletions.add(&self.finder, search, matching, self.added.len())
    }

    fn delete_id(&mut self, column: usize, id: &str) -> Result<()> {
        self.deletions.add_id(column, id, self.added.len());
        if self.catalog.id != Some(column) {
            self.deletions.needs_all_rows = true;
            return Ok(());
        }
        self.deletions.searched_keys.intern(&self.catalog.key_of_id(column, id, self.unicode)?);
        Ok(())
    }

    fn look_in_pages(&mut self, number: u64) {
        self.deletions.searched_numbers.insert(number);
        self.deletions.needs_all_rows |= self.catalog.paging.is_none();
    }

    fn rewrite(&mut self, number: u64, rows: &'a Rows) -> Result<()> {
        let [fields] = rows.iter().collect::<Result<Vec<_>>>()?[..] else {
            return Err(malformed());
        };
        let row = Record::unstored(number, fields);
        self.deletions.add_number(number, self.added.len());
        self.added.push(row);
        let Some(column) = self.catalog.id else {
            self.look_in_pages(number);
            return Ok(());
        };
        // A rewrite keeps the row's id.
        let id = id_in(row.field(column)?, self.unicode)?.ok_or_else(malformed)?;
        self.deletions.searched_keys.intern(&self.catalog.key_of_id(column, &id, self.unicode)?);
        Ok(())
    }
}
