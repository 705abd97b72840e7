//! The calls that go by a row's id, that edit what is there, and that change a table as a whole.

use super::Database;
use crate::Result;
use crate::model::any_change::AnyChange;
use crate::model::datum::Datum;
use crate::read::Records;
use crate::table::{Reindexing, Rows};
use crate::write::Replacement;

/// In a table without an id, an `id` is a row's number from a search.
impl Database {
    /// The row with this id, or none. One lookup, or none if the rows are local.
    pub async fn get_row(&self, id: &str) -> Result<Rows> {
        self.reading().get_row(id).await
    }

    /// Fixes what `changes` mean by the table as this handle now knows it, for writing them later.
    /// Fails if they could not be written.
    pub fn prepare(&self, changes: Vec<AnyChange>) -> Result<Vec<AnyChange>> {
        self.writing.prepare(changes)
    }

    /// [`Database::write`], for changes of any kind.
    pub async fn apply(&self, changes: Vec<AnyChange>) -> Result<()> {
        self.writing.write(changes).await
    }

    /// Sets the fields that `edit` gives, as one row in which an absent field is removed. If another
    /// writer changes the row first, `edit` is called again. Returns the row as it then is, or none.
    pub async fn update_row(
        &self,
        id: &str,
        edit: impl AsyncFnMut(&Rows) -> Result<Option<Rows>>,
    ) -> Result<Rows> {
        let snapshot = self.reading().snapshot();
        self.update_row_by(snapshot.root.catalog.id_name(), id, edit).await
    }

    /// [`Database::update_row`], for an `id` that was given earlier, when the table's id was
    /// `id_column`. It fails with `CONFLICT` if that is no longer so.
    pub async fn update_row_by(
        &self,
        id_column: Option<&str>,
        id: &str,
        edit: impl AsyncFnMut(&Rows) -> Result<Option<Rows>>,
    ) -> Result<Rows> {
        self.writing.update_row(id_column, id, edit).await
    }

    /// Replaces a key's records with the encoded [`Datum`]s that `edit` gives. If another writer
    /// changes them first, `edit` is called again. Returns the records that the key then has.
    pub async fn update(
        &self,
        key: Datum<'_>,
        edit: impl AsyncFnMut(&Records) -> Result<Option<Vec<Vec<u8>>>>,
    ) -> Result<Records> {
        self.writing.update_key(key, edit).await
    }

    /// Fill it, then pass it to [`Database::replace_rows`].
    pub async fn replacement(&self) -> Result<Replacement> {
        self.writing.replacement().await
    }

    /// Commits new rows in place of all that the table then has. Its indexes and secrets stay.
    pub async fn replace_rows(&self, replacement: Replacement) -> Result<()> {
        self.writing.replace_rows(replacement).await
    }

    /// A rebuild with other indexes. Writes made meanwhile survive.
    pub async fn reindex(&self, changes: &Reindexing) -> Result<()> {
        self.writing.reindex(changes).await
    }
}
