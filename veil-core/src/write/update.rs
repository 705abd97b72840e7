//! Updates: read a row or a key, have the caller edit it, and commit only if it is still as it was read.
//!
//! The test needs no lookup. While the layers stay, what was fetched from them stays true, and any
//! later root's pending changes can be applied to it.

use std::rc::Rc;

use super::WriteHandle;
use super::commit::Outcome;
use super::turns::back_off;
use crate::model::any_change::AnyChange;
use crate::model::change::Change;
use crate::model::datum::Datum;
use crate::model::format::{FormatVersion, needs_upgrade};
use crate::pending::Overlay;
use crate::read::Records;
use crate::read::cell_source::CellSource;
use crate::read::lookup::fetch_run;
use crate::read::row::{StoredRow, rows_of};
use crate::read::snapshot::{Draft, Snapshot};
use crate::search::SearchRow;
use crate::table::{Catalog, Field, Fields, Record, RowName, Rows};
use crate::{Code, Error, Result};

const ATTEMPTS: u32 = 300;

/// What an update is about, as some layers store it.
trait Subject: Sized {
    type Value: PartialEq;

    fn current(&self, overlay: &Overlay) -> Result<Self::Value>;
}

impl Subject for StoredRow {
    type Value = Option<SearchRow>;

    fn current(&self, overlay: &Overlay) -> Result<Self::Value> {
        StoredRow::current(self, overlay)
    }
}

impl Subject for Records {
    type Value = Vec<u8>;

    fn current(&self, overlay: &Overlay) -> Result<Self::Value> {
        overlay.apply(&self.key, self.run.clone())
    }
}

/// What an edit comes to. With no changes, nothing is committed.
struct Edited<T> {
    changes: Vec<AnyChange>,
    outcome: T,
}

impl WriteHandle {
    /// `edit` gets the row, and gives the fields to set: one row, in which an absent field is removed.
    pub async fn update_row(
        &self,
        id_column: Option<&str>,
        id: &str,
        mut edit: impl AsyncFnMut(&Rows) -> Result<Option<Rows>>,
    ) -> Result<Rows> {
        let fetch = async |source: &CellSource| {
            if source.snapshot.format_version() == FormatVersion::V1 {
                source.snapshot.root.catalog.require_table(true)?;
                return Err(needs_upgrade("changing a row by its id"));
            }
            if source.snapshot.root.catalog.id_name() != id_column {
                return Err(
                    Code::Conflict.error("the table's id has changed, so nothing was updated")
                );
            }
            StoredRow::fetch(source, id).await
        };
        let decide = async |stored: &StoredRow, row: &Option<SearchRow>, catalog: &Catalog| {
            let present = rows_of(row.as_ref(), &catalog.columns)?;
            let fields = if row.is_some() { edit(&present).await? } else { None };
            match (row, fields) {
                (Some(row), Some(fields)) => {
                    self.rewrite(&stored.name, row.record(), &fields, catalog)
                }
                _ => Ok(Edited { changes: Vec::new(), outcome: present }),
            }
        };
        self.update(fetch, decide).await
    }

    fn rewrite(
        &self,
        name: &RowName,
        row: Record,
        fields: &Rows,
        catalog: &Catalog,
    ) -> Result<Edited<Rows>> {
        let unicode = self.host().resources.unicode;
        let mut widened = catalog.clone();
        let targets = widened.adopt_columns(&fields.columns, unicode)?;
        let given = fields.iter().next().transpose()?.unwrap_or_default();
        let mut given = Fields::of(given);
        let mut merged: Vec<Field> = row.fields().collect::<Result<_>>()?;
        merged.resize(widened.columns.len(), Field::Absent);
        let before = merged.clone();
        for target in targets {
            merged[target] = given.next().transpose()?.unwrap_or(Field::Absent);
        }
        let is_changed = merged != before;

        // Removing a field that no row has must add no column.
        while merged.pop_if(|field| *field == Field::Absent).is_some() {}
        let mut rows = Rows::with_columns(&widened.columns[..merged.len()]);
        rows.push(merged)?;
        for fields in rows.iter() {
            if !name.names(Record::unstored(row.number, fields?), unicode)? {
                return Err(Code::BadInput.error(
                    "an update cannot change a row's id; delete the row and add it again, in one batch",
                ));
            }
        }
        let change = AnyChange::RewriteRow { number: row.number, rows: rows.clone() };
        Ok(Edited { changes: is_changed.then_some(change).into_iter().collect(), outcome: rows })
    }

    /// `edit` gets the key's records, and gives the encoded values that take their place.
    pub async fn update_key(
        &self,
        key: Datum<'_>,
        mut edit: impl AsyncFnMut(&Records) -> Result<Option<Vec<Vec<u8>>>>,
    ) -> Result<Records> {
        let key = self.reading.stored_key(key)?;
        let fetch = async |source: &CellSource| {
            source.snapshot.root.catalog.require_table(false)?;
            let run = fetch_run(source, &key).await?;
            Ok(Records { key: key.clone(), run })
        };
        let decide = async |_: &Records, run: &Vec<u8>, _: &Catalog| {
            let present = Records { key: key.clone(), run: run.clone() };
            let Some(values) = edit(&present).await? else {
                return Ok(Edited { changes: Vec::new(), outcome: present });
            };
            let outcome = Records::of(&key, &values);
            let mut changes = Vec::new();
            if outcome.run != present.run {
                changes.push(Change::RemoveKey { key: key.clone() }.into());
                let add = |value| Change::Add { key: key.clone(), value }.into();
                changes.extend(values.into_iter().map(add));
            }
            Ok(Edited { changes, outcome })
        };
        self.update(fetch, decide).await
    }

    async fn update<S: Subject, T>(
        &self,
        fetch: impl AsyncFn(&CellSource) -> Result<S>,
        mut decide: impl AsyncFnMut(&S, &S::Value, &Catalog) -> Result<Edited<T>>,
    ) -> Result<T> {
        let unicode = self.host().resources.unicode;
        let read = async |source: CellSource| Ok((fetch(&source).await?, source.snapshot));
        // An edit that changes nothing commits nothing, so no commit would notice a stale root.
        self.reading.refresh().await.map_err(needs_host)?;
        let (mut subject, mut base): (S, Rc<Snapshot>) = self.reading.reading(&read).await?;
        for attempt in 0..ATTEMPTS {
            let value = subject.current(&*base.overlay(unicode)?)?;
            let Edited { changes, outcome } = decide(&subject, &value, &base.root.catalog).await?;
            if changes.is_empty() {
                return Ok(outcome);
            }
            let mut commit_if_current = |newest: &Snapshot, draft: &mut Draft| {
                if !newest.has_layers_of(&base)
                    || subject.current(&*newest.overlay(unicode)?)? != value
                {
                    return Ok(Outcome::Withdrawn);
                }
                self.append(draft, &changes)?;
                Ok(Outcome::Committed)
            };
            if self.commit_once_on(None, &mut commit_if_current).await? == Outcome::Committed {
                return Ok(outcome);
            }
            if attempt > 0 {
                back_off(self.host(), attempt).await?;
                self.reading.refresh().await?;
            }
            let newest = self.reading.snapshot();
            if newest.has_layers_of(&base) {
                base = newest;
            } else {
                (subject, base) = self.reading.reading(&read).await?;
            }
        }
        Err(Code::Conflict.error("other writers kept changing it first; try again"))
    }
}

/// Says why a call that must see the newest root has failed, if the host was out of reach.
pub(crate) fn needs_host(error: Error) -> Error {
    if error.code != Code::Network {
        return error;
    }
    error.beyond_doubt().preceded_by(
        "nothing was changed: this call must see what others have written, so it cannot be made offline: ",
    )
}
