//! Changes of every kind. [`Change`] was released with a closed list of kinds, so later ones are here.

use super::change::{Change, Write};
use super::receipts::WriteId;
use crate::table::{NamedRule, Rows};
use crate::{Code, Error, Result};

/// A [`Change`], or one of the kinds that need format 2.
///
/// [`Database::prepare`](crate::Database::prepare) fixes what each means: which column is the id,
/// and how a deletion matches. No later change of indexes can then widen it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AnyChange {
    Plain(Change),
    /// Each row takes the place of any that has its id.
    #[non_exhaustive]
    UpsertRows {
        /// `None` until the change is prepared.
        id_column: Option<String>,
        rows: Rows,
    },
    #[non_exhaustive]
    DeleteRow {
        /// `None` until the change is prepared.
        id_column: Option<String>,
        id: String,
    },
    /// What `DeleteRow` is prepared into, in a table without an id.
    #[non_exhaustive]
    DeleteNumber {
        number: u64,
    },
    /// What [`Change::DeleteRows`] is prepared into.
    #[non_exhaustive]
    DeleteByRule {
        rule: NamedRule,
        query: String,
        matching: Rows,
    },
    /// The one row in `rows` takes the place of the row with this number, and keeps it. Only an
    /// update makes this, having made sure that the row is there.
    #[non_exhaustive]
    RewriteRow {
        number: u64,
        rows: Rows,
    },
}

impl AnyChange {
    pub fn upsert_rows(rows: Rows) -> Self {
        Self::UpsertRows { id_column: None, rows }
    }

    /// In a table without an id, `id` is a row's number.
    pub fn delete_row(id: &str) -> Self {
        Self::DeleteRow { id_column: None, id: id.to_owned() }
    }

    pub fn is_for_table(&self) -> bool {
        match self {
            Self::Plain(change) => change.is_for_table(),
            _ => true,
        }
    }

    pub(crate) fn all_of(changes: &[Change]) -> Vec<Self> {
        changes.iter().cloned().map(Self::Plain).collect()
    }
}

impl From<Change> for AnyChange {
    fn from(change: Change) -> Self {
        Self::Plain(change)
    }
}

/// A [`Write`] with changes of any kind.
#[derive(Clone, Debug)]
pub struct AnyWrite {
    pub id: WriteId,
    pub changes: Vec<AnyChange>,
    pub sent_at: Option<u64>,
}

impl From<&Write> for AnyWrite {
    fn from(write: &Write) -> Self {
        Self { id: write.id, changes: AnyChange::all_of(&write.changes), sent_at: write.sent_at }
    }
}

impl TryFrom<AnyWrite> for Write {
    type Error = Error;

    fn try_from(write: AnyWrite) -> Result<Self> {
        let plain = |change| match change {
            AnyChange::Plain(change) => Ok(change),
            _ => Err(Code::Unsupported
                .error("this unsent write has a kind of change that only offline mode can send")),
        };
        let changes = write.changes.into_iter().map(plain).collect::<Result<_>>()?;
        Ok(Self { id: write.id, changes, sent_at: write.sent_at })
    }
}
