//! New rows in place of all that a table has. It is an ordinary commit, so readers follow it.

use super::WriteHandle;
use super::commit::Outcome;
use super::rebuild::upload_first_layer;
use super::reindex::builder_for;
use crate::build::Builder;
use crate::model::format::StorageFormat;
use crate::model::root::Pending;
use crate::read::snapshot::{Draft, Snapshot};
use crate::table::{Catalog, Indexing, Rows};
use crate::{Code, Result};

/// The new rows are numbered before the commit, so this many numbers are left for rows that others
/// add until then.
const NUMBERS_LEFT_FREE: u64 = 100_000;

/// Gathers the rows for [`Database::replace_rows`](crate::Database::replace_rows).
pub struct Replacement {
    builder: Builder,
    made_for: Fit,
}

/// What a table must be like for the new rows to take the place of its own.
struct Fit {
    indexing: Indexing,
    format: StorageFormat,
    first_row: u64,
}

impl Replacement {
    /// As [`Builder::add_rows`].
    pub fn add_rows(&mut self, rows: &Rows) -> Result<()> {
        self.builder.add_rows(rows)
    }
}

impl WriteHandle {
    pub async fn replacement(&self) -> Result<Replacement> {
        self.require_writable().await?;
        let snapshot = self.reading.reload().await?;
        let root = &snapshot.root;
        root.catalog.require_table(true)?;
        let resources = &self.host().resources;
        let made_for = Fit {
            indexing: Indexing::of(&root.catalog),
            format: root.contents.format,
            first_row: snapshot.overlay(resources.unicode)?.next_row + NUMBERS_LEFT_FREE,
        };
        let builder = builder_for(&made_for.indexing, root, made_for.first_row, resources)?;
        Ok(Replacement { builder, made_for })
    }

    /// Writes that land before the commit are replaced with the rest.
    pub async fn replace_rows(&self, replacement: Replacement) -> Result<()> {
        let Replacement { builder, made_for } = replacement;
        let host = self.host();
        let base = self.reading.reload().await?;
        self.require_fit(&made_for, &base, &base)?;
        let former_device_keys = base.root.history.former_device_keys.clone();
        let (layer, catalog) =
            upload_first_layer(host, builder, &base.master, former_device_keys).await?;
        let now = host.runtime.now();
        let mut replace = |newest: &Snapshot, draft: &mut Draft| {
            self.require_fit(&made_for, &base, newest)?;
            let root = &mut draft.root;
            root.history.retire(&newest.root.contents.layers, now);
            root.contents = layer.contents.clone();
            let format_1_rules = newest.root.catalog.format_1_rules.clone();
            root.catalog = Catalog { format_1_rules, ..catalog.clone() };
            root.pending = Pending::default();
            draft.sealed_segments.clear();
            draft.stash = layer.stash.clone();
            Ok(Outcome::Committed)
        };
        self.commit_once_on(Some(&layer.sealed_stash), &mut replace).await.map(drop)
    }

    /// The input cannot be read twice, so there is no starting over. The upload began at `base`.
    fn require_fit(&self, fit: &Fit, base: &Snapshot, newest: &Snapshot) -> Result<()> {
        let root = &newest.root;
        let event = if root.contents.format != fit.format {
            "its format was changed"
        } else if Indexing::of(&root.catalog) != fit.indexing {
            "its indexes were changed"
        } else if newest.overlay(self.host().resources.unicode)?.next_row > fit.first_row {
            "its rows were replaced, or very many were added"
        } else if newest.master.device_key() != base.master.device_key() {
            "it was rekeyed"
        } else if root.history.sweeps != base.root.history.sweeps {
            "gc deleted unfinished uploads"
        } else {
            return Ok(());
        };
        Err(Code::Conflict.error(format!(
            "the table was left as it is, because {event} while the new rows were made ready; try again"
        )))
    }
}
