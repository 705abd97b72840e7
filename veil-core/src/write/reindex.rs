//! A rebuild with other indexes. Rows keep their numbers, and writes made meanwhile stay pending.

use super::WriteHandle;
use super::maintain::Job;
use super::rebuild::upload_first_layer;
use super::upload::UploadedLayer;
use crate::base::unicode::Unicode;
use crate::build::Builder;
use crate::format::pending::decode_pending;
use crate::host::Resources;
use crate::model::any_change::AnyChange;
use crate::model::format::{FormatVersion, needs_upgrade};
use crate::model::root::{Pending, Root};
use crate::pending::{Overlay, RowChanges, check_copies};
use crate::read::cell_source::CellSource;
use crate::read::export::Export;
use crate::read::snapshot::Snapshot;
use crate::search::SearchRow;
use crate::table::{Catalog, Indexing, Reindexing, Rows, UniqueIds, id_in};
use crate::{Code, Result};

impl WriteHandle {
    pub async fn reindex(&self, changes: &Reindexing) -> Result<()> {
        if *changes == Reindexing::default() {
            return Err(
                Code::BadInput.error("say what to change: the id, indexes, search or sorts")
            );
        }
        let choose = |snapshot: &Snapshot| {
            snapshot.root.catalog.require_table(true)?;
            if snapshot.format_version() == FormatVersion::V1 {
                return Err(needs_upgrade("reindex"));
            }
            Ok(Some(Job::Reindex(changes)))
        };
        self.replace_layers(&choose).await
    }
}

/// The catalog of a reindexed table, waiting for its commit.
pub(super) struct Reindexed {
    catalog: Catalog,
    /// How many columns the table had. An index on a field that no row has adds one.
    former_columns: usize,
    /// If the id is a new one, those of the rows in the layer.
    new_ids: Option<UniqueIds>,
    unicode: Unicode,
}

pub(super) async fn upload_reindexed(
    source: CellSource,
    changes: &Reindexing,
) -> Result<(UploadedLayer, Reindexed)> {
    let CellSource { host, snapshot, .. } = source.clone();
    let unicode = host.resources.unicode;
    let former = &snapshot.root.catalog;
    let indexing = Indexing::of(former).changed_by(changes);
    if indexing.is_empty() {
        return Err(Code::BadInput.error("a table needs an id, an index, a search or a sort"));
    }
    let overlay = snapshot.overlay(unicode)?;
    let mut builder = builder_for(&indexing, &snapshot.root, overlay.next_row, &host.resources)?;
    builder.add_rows(&Rows::with_columns(&former.columns))?;
    let mut rows = Export::gather(source, overlay).await?;
    while let Some(row) = rows.next_row() {
        // A copy from an index may leave a field to its key.
        builder.add_kept_row(SearchRow::whole(row?)?.record())?;
    }
    drop(rows);
    let ids = builder.take_ids();

    let former_device_keys = snapshot.root.history.former_device_keys.clone();
    let (layer, catalog) =
        upload_first_layer(&host, builder, &snapshot.master, former_device_keys).await?;
    let new_ids = ids.filter(|_| catalog.id != former.id);
    Ok((layer, Reindexed { catalog, former_columns: former.columns.len(), new_ids, unicode }))
}

/// For a table that takes the place of the root's, with its format and settings.
pub(super) fn builder_for(
    indexing: &Indexing,
    root: &Root,
    next_row: u64,
    resources: &Resources,
) -> Result<Builder> {
    let mut builder = Builder::new(&indexing.indexes, root.contents.settings, resources.clone())?;
    if let Some(id) = &indexing.id {
        builder = builder.with_id(id)?;
    }
    if let Some(search) = &indexing.search {
        builder = builder.with_search(search.clone())?;
    }
    builder.succeeding(root.contents.format, next_row)
}

impl Reindexed {
    /// The catalog to commit, given the newest one and the changes that have come meanwhile. `None`
    /// if those do not fit it, so that the table must be read again with them.
    pub fn catalog_beside(&self, newest: &Catalog, later: &Pending) -> Option<Catalog> {
        let mut catalog = self.catalog.clone();
        catalog.format_1_rules = newest.format_1_rules.clone();
        if newest.columns.len() > self.former_columns {
            if catalog.columns.len() > self.former_columns {
                return None;
            }
            catalog.columns = newest.columns.clone();
            for index in &mut catalog.indexes {
                index.rule.find_namesake(&newest.columns);
            }
        }
        self.takes(later, &catalog).unwrap_or(false).then_some(catalog)
    }

    fn takes(&self, later: &Pending, catalog: &Catalog) -> Result<bool> {
        let changes = decode_pending(&later.bytes, catalog, FormatVersion::V2)?;
        Overlay::new(catalog, 0, &changes, self.unicode)?;
        let outcome = RowChanges::new(catalog, 0, &changes, self.unicode)?;
        for added in outcome.added() {
            check_copies(added?.0, catalog, self.unicode)?;
        }
        let (Some(stored_ids), Some(column)) = (&self.new_ids, catalog.id) else { return Ok(true) };
        // A rewrite may have changed what is now the row's id.
        if changes.iter().any(|change| matches!(change, AnyChange::RewriteRow { .. })) {
            return Ok(false);
        }
        let mut later_ids = UniqueIds::new(&catalog.columns[column], "row", self.unicode);
        for added in outcome.added() {
            let (row, _) = added?;
            later_ids.add(&catalog.columns, row, 0)?;
            if id_in(row.field(column)?, self.unicode)?.is_some_and(|id| stored_ids.has(&id)) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
