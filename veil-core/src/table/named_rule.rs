//! An index's rule, apart from any one table.

use super::{ColumnFinder, FieldPath, IndexRule};
use crate::Result;

/// It has its column by name, since a table whose rows are replaced may get its columns in another order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NamedRule {
    pub(crate) column: String,
    /// As it would be in a table of just that column.
    pub(crate) rule: IndexRule,
}

impl NamedRule {
    pub(crate) fn of(rule: &IndexRule, columns: &[String]) -> Self {
        Self { column: columns[rule.path.column].clone(), rule: moved(rule, 0) }
    }

    /// As a search names it.
    pub fn name(&self) -> String {
        self.rule.name(std::slice::from_ref(&self.column))
    }

    pub(crate) fn in_table(&self, finder: &ColumnFinder) -> Result<IndexRule> {
        let mut rule = moved(&self.rule, finder.require(&self.column)?);
        if rule.looks_inside_column() {
            rule.namesake = finder.find_exactly(&self.name());
        }
        Ok(rule)
    }
}

fn moved(rule: &IndexRule, column: usize) -> IndexRule {
    IndexRule { path: FieldPath { column, ..rule.path.clone() }, namesake: None, ..rule.clone() }
}
