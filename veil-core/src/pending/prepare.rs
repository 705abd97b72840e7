//! Fixing what a change means, by the table as its writer knows it.

use crate::base::unicode::Unicode;
use crate::model::any_change::AnyChange;
use crate::model::change::Change;
use crate::model::format::{FormatVersion, needs_upgrade};
use crate::table::{Catalog, ColumnFinder, NamedRule, RowName};
use crate::{Code, Result};

/// A change that is prepared already stays as it is.
pub(crate) fn prepare(
    change: AnyChange,
    catalog: &Catalog,
    version: FormatVersion,
    unicode: Unicode,
) -> Result<AnyChange> {
    catalog.require_table(change.is_for_table())?;
    let fits_format_1 = matches!(change, AnyChange::Plain(_) | AnyChange::DeleteByRule { .. });
    if version == FormatVersion::V1 && !fits_format_1 {
        return Err(needs_upgrade("changing a row by its id"));
    }
    let id_column = catalog.id_name().map(str::to_owned);
    Ok(match change {
        AnyChange::Plain(Change::InsertRows(rows)) if id_column.is_some() => {
            AnyChange::UpsertRows { id_column, rows }
        }
        AnyChange::UpsertRows { id_column: None, .. } if id_column.is_none() => {
            return Err(Code::BadInput.error(
                "this table has no id by which rows could be replaced; reindex can add one",
            ));
        }
        AnyChange::UpsertRows { id_column: None, rows } => {
            AnyChange::UpsertRows { id_column, rows }
        }
        AnyChange::DeleteRow { id_column: None, id } => {
            match RowName::new(catalog, &id, unicode)? {
                RowName::Id { id, .. } => AnyChange::DeleteRow { id_column, id },
                RowName::Number(number) => AnyChange::DeleteNumber { number },
            }
        }
        AnyChange::Plain(Change::DeleteRows { column, query, matching }) => {
            AnyChange::DeleteByRule { rule: catalog.rule_on(&column, unicode)?, query, matching }
        }
        prepared => prepared,
    })
}

/// Format 1 has no place for a deletion's rule, and no `reindex` either.
pub(crate) fn without_rule(change: AnyChange) -> AnyChange {
    match change {
        AnyChange::DeleteByRule { rule, query, matching } => {
            AnyChange::Plain(Change::DeleteRows { column: rule.name(), query, matching })
        }
        other => other,
    }
}

/// A deletion that comes out of an outbox with no rule was made in format 1, for the indexes of then.
pub(super) fn prepare_from_format_1(
    change: AnyChange,
    catalog: &Catalog,
    unicode: Unicode,
) -> AnyChange {
    let AnyChange::Plain(Change::DeleteRows { column, query, matching }) = change else {
        return change;
    };
    let names: Vec<String> = catalog.format_1_rules.iter().map(NamedRule::name).collect();
    match ColumnFinder::new(&names, unicode).find(&column) {
        Some(position) => {
            let rule = catalog.format_1_rules[position].clone();
            AnyChange::DeleteByRule { rule, query, matching }
        }
        None => AnyChange::Plain(Change::DeleteRows { column, query, matching }),
    }
}
