//! Flush and rebuild: when each is due, and how its new layer is committed beside other writers.

use std::rc::Rc;
use std::str::FromStr;

use super::WriteHandle;
use super::commit::Outcome;
use super::flush::{MAX_LAYERS, upload_changes};
use super::rebuild::upload_rebuilt;
use super::reindex::{Reindexed, upload_reindexed};
use super::roster::Roster;
use super::upload::UploadedLayer;
use crate::error::{Message, OptionName};
use crate::format::layer::Layer;
use crate::format::pending::{decode_pending, encode_pending};
use crate::model::format::{FormatOptions, FormatVersion, StorageFormat};
use crate::model::keys::MasterKey;
use crate::read::cell_source::CellSource;
use crate::read::snapshot::{Draft, Snapshot};
use crate::scheme::Settings;
use crate::table::{Deletions, Reindexing};
use crate::{Code, Error, Result};

/// Just under a size class, so that a root of format 1 seldom spills into the next.
const PENDING_BYTES_DUE: usize = 240 << 10;
/// The stash may grow by this much, or by 1/32 of the data if that is more, before a rebuild.
const STASH_GROWTH_BYTES: u64 = 1 << 20;
/// What a request costs, counted as bytes.
const REQUEST_BYTES: u64 = 4 << 10;
const ATTEMPTS: usize = 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Maintenance {
    /// Flush or rebuild, whichever is cheaper, and collect what is past the default grace period.
    #[default]
    Auto,
    /// Never flush, since a flush shows the host which buckets changed.
    Rebuild,
    Manual,
}

impl FromStr for Maintenance {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "auto" => Ok(Self::Auto),
            "rebuild" => Ok(Self::Rebuild),
            "manual" => Ok(Self::Manual),
            _ => Err(Code::BadInput.error("maintenance must be auto, rebuild or manual")),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Job<'a> {
    Flush,
    Rebuild(Settings, StorageFormat),
    Reindex(&'a Reindexing),
    /// A rebuild under a new master key, with the slots that the function makes for it.
    Rekey(&'a dyn Fn(&Draft, &MasterKey) -> Result<Roster>),
}

impl WriteHandle {
    pub fn is_maintenance_due(&self, mode: Maintenance) -> bool {
        match mode {
            Maintenance::Auto => {
                has_much_pending(&self.reading.snapshot()) || self.is_collection_due()
            }
            Maintenance::Rebuild => has_much_pending(&self.reading.snapshot()),
            Maintenance::Manual => false,
        }
    }

    pub async fn maintain(&self, mode: Maintenance) -> Result<()> {
        if !self.is_maintenance_due(mode) {
            return Ok(());
        }
        if has_much_pending(&self.reading.snapshot()) {
            self.clear_pending(mode).await?;
        }
        if mode == Maintenance::Auto {
            self.collect_unasked().await;
        }
        Ok(())
    }

    async fn clear_pending(&self, mode: Maintenance) -> Result<()> {
        let choose = |snapshot: &Snapshot| self.automatic_job(mode, snapshot);
        let outcome = self.replace_layers(&choose).await;
        let lacks_memory =
            outcome.as_ref().is_err_and(|error| error.option() == Some(OptionName::Memory));
        if mode != Maintenance::Auto || !lacks_memory || self.state.is_too_large_to_rebuild.get() {
            return outcome;
        }
        self.state.is_too_large_to_rebuild.set(true);
        self.replace_layers(&choose).await?;
        self.host().runtime.warn(&Message::new(
            "the database is due for a rebuild, which needs more memory than there is here; until \
             it is rebuilt elsewhere, its changes are flushed and its stash may grow",
        ));
        Ok(())
    }

    fn automatic_job(
        &self,
        mode: Maintenance,
        snapshot: &Snapshot,
    ) -> Result<Option<Job<'static>>> {
        if !has_much_pending(snapshot) {
            return Ok(None);
        }
        let flushes = mode == Maintenance::Auto
            && (self.state.is_too_large_to_rebuild.get() || self.is_flush_cheaper(snapshot)?);
        Ok(Some(if flushes {
            Job::Flush
        } else {
            Job::Rebuild(Settings::NONE, snapshot.root.contents.format)
        }))
    }

    fn is_flush_cheaper(&self, snapshot: &Snapshot) -> Result<bool> {
        if needs_new_pages(snapshot) {
            return Ok(false);
        }
        let contents = &snapshot.root.contents;
        let overlay = snapshot.overlay(self.host().resources.unicode)?;
        // At worst every pending byte ends up in the stash.
        let pending_bytes = overlay.appended_bytes.max(snapshot.root.pending.bytes.len() as u64);
        let stash_bytes = snapshot.stash.bytes() + pending_bytes;
        let allowed_growth = STASH_GROWTH_BYTES.max(contents.totals.all / 32);
        if contents.layers.len() >= MAX_LAYERS
            || stash_bytes > contents.first_stash_bytes + allowed_growth
        {
            return Ok(false);
        }
        let Deletions { searched_keys, searched_numbers, .. } = &overlay.deletions;
        let deleted_keys =
            (searched_keys.len() + searched_numbers.len()) * overlay.catalog.indexes.len();
        let keys = (overlay.edited_keys().len() + deleted_keys) as u64;
        let shape = &contents.shape;
        let buckets = (keys * u64::from(shape.fanout)).min(shape.buckets.into());
        let bucket_cost =
            2 * u64::from(shape.bucket_size) + u64::from(1 + shape.degree) * REQUEST_BYTES;
        Ok(buckets * bucket_cost + stash_bytes < rebuild_cost(&snapshot.layers()))
    }

    pub async fn flush(&self) -> Result<()> {
        let choose = |snapshot: &Snapshot| {
            let rebuild = Job::Rebuild(Settings::NONE, snapshot.root.contents.format);
            let rebuilds = needs_new_pages(snapshot) && !self.state.is_too_large_to_rebuild.get();
            Ok((snapshot.root.pending.count > 0).then_some(if rebuilds {
                rebuild
            } else {
                Job::Flush
            }))
        };
        self.replace_layers(&choose).await
    }

    pub async fn rebuild(&self, settings: Settings, format: FormatOptions) -> Result<()> {
        settings.or(self.reading.snapshot().root.contents.settings).check()?;
        let choose = |snapshot: &Snapshot| {
            Ok(Some(Job::Rebuild(settings, format.for_rebuild(snapshot.root.contents.format)?)))
        };
        self.replace_layers(&choose).await
    }

    pub async fn upgrade(&self, compress: Option<bool>) -> Result<()> {
        let latest = FormatOptions::new(Some(FormatVersion::LATEST), compress);
        let choose = |snapshot: &Snapshot| {
            let present = snapshot.root.contents.format;
            let wanted = latest.for_new(Some(present), None)?;
            Ok((wanted != present).then_some(Job::Rebuild(Settings::NONE, wanted)))
        };
        self.replace_layers(&choose).await
    }

    /// Does the job that `choose` picks for the newest root, and starts over if another flush,
    /// rebuild or sweep lands first. Plain writes that land meanwhile stay pending.
    pub(super) async fn replace_layers<'a>(
        &self,
        choose: &dyn Fn(&Snapshot) -> Result<Option<Job<'a>>>,
    ) -> Result<()> {
        self.require_writable().await?;
        let prepare = async |source: CellSource| match choose(&source.snapshot)? {
            Some(job) => NewLayer::prepare(source, job).await.map(Some),
            None => Ok(None),
        };
        for _ in 0..ATTEMPTS {
            self.reading.reload().await?;
            let Some(new_layer) = self.reading.reading_host(&prepare).await? else { return Ok(()) };
            let now = self.host().runtime.now();
            let sealed_stash = Some(&new_layer.uploaded.sealed_stash[..]);
            let outcome =
                self.commit_once(sealed_stash, &mut |draft| new_layer.apply(draft, now)).await?;
            if outcome == Outcome::Committed {
                return Ok(());
            }
        }
        Err(Code::Conflict.error("other writers kept flushing or rebuilding first; try again"))
    }
}

/// Whether a searchable table's changes are due for its pages. A flush would only move them to the stash.
fn needs_new_pages(snapshot: &Snapshot) -> bool {
    let extras = &snapshot.stash.extras;
    let unpaged_bytes = extras.flushed_changes.len() + snapshot.root.pending.bytes.len();
    extras.paged.is_some() && unpaged_bytes as u64 > STASH_GROWTH_BYTES
}

fn has_much_pending(snapshot: &Snapshot) -> bool {
    snapshot.root.pending.bytes.len() > PENDING_BYTES_DUE
}

/// Reading all layers, and writing one like the first.
fn rebuild_cost(layers: &[Layer]) -> u64 {
    let mut cost = layers[0].bytes();
    for layer in layers {
        for group in 0..layer.groups() {
            let (objects, bytes) = layer.objects_in(group);
            cost += objects * (bytes + REQUEST_BYTES);
        }
    }
    cost
}

/// The result of a job, waiting for its commit.
struct NewLayer {
    /// The root that it was made from.
    base: Rc<Snapshot>,
    uploaded: UploadedLayer,
    rekeyed: Option<Rekeyed>,
    reindexed: Option<Reindexed>,
}

struct Rekeyed {
    roster: Roster,
    master: MasterKey,
}

impl NewLayer {
    async fn prepare(source: CellSource, job: Job<'_>) -> Result<Self> {
        let base = source.snapshot.clone();
        let mut rekeyed = None;
        let mut reindexed = None;
        let overlay = base.overlay(source.host.resources.unicode)?;
        let uploaded = match job {
            // Some deletion was made for an index that is gone, and no lookup finds its rows.
            Job::Flush if overlay.deletions.needs_all_rows => {
                upload_rebuilt(source, Settings::NONE, base.root.contents.format, &base.master)
                    .await?
            }
            Job::Reindex(changes) => {
                let (uploaded, table) = upload_reindexed(source, changes).await?;
                reindexed = Some(table);
                uploaded
            }
            Job::Flush => upload_changes(&source).await?,
            Job::Rebuild(settings, format) => {
                upload_rebuilt(source, settings, format, &base.master).await?
            }
            Job::Rekey(relock) => {
                let master = MasterKey::new(source.host.random()?);
                let roster = relock(&base, &master)?;
                let uploaded =
                    upload_rebuilt(source, Settings::NONE, base.root.contents.format, &master)
                        .await?;
                rekeyed = Some(Rekeyed { roster, master });
                uploaded
            }
        };
        Ok(Self { base, uploaded, rekeyed, reindexed })
    }

    fn still_fits(&self, draft: &Draft) -> bool {
        let has_same_secrets = self.rekeyed.is_none()
            || (draft.lock == self.base.lock && draft.root.members == self.base.root.members);
        draft.root.contents.layers == self.base.root.contents.layers
            && draft.root.history.sweeps == self.base.root.history.sweeps
            && has_same_secrets
    }

    fn apply(&self, draft: &mut Draft, now: u64) -> Result<Outcome> {
        if !self.still_fits(draft) {
            return Ok(Outcome::Withdrawn);
        }
        let root = &mut draft.root;
        let mut dropped_layers = root.contents.layers.clone();
        dropped_layers.retain(|layer| !self.uploaded.contents.layers.contains(layer));
        root.history.retire(&dropped_layers, now);
        root.contents = self.uploaded.contents.clone();
        // A rebuild may have settled how a column is sorted.
        root.catalog.paging = self.uploaded.paging.clone();
        root.pending = root.pending.after(&self.base.root.pending)?;
        if let Some(reindexed) = &self.reindexed {
            let Some(catalog) = reindexed.catalog_beside(&root.catalog, &root.pending) else {
                return Ok(Outcome::Withdrawn);
            };
            root.catalog = catalog;
        }
        let old_version = self.base.format_version();
        let new_version = root.contents.format.version;
        if new_version != old_version {
            root.catalog.format_1_rules = root.catalog.named_rules();
            let changes = decode_pending(
                &std::mem::take(&mut root.pending.bytes),
                &root.catalog,
                old_version,
            )?;
            for change in &changes {
                encode_pending(change, &root.catalog, new_version, &mut root.pending.bytes)?;
            }
        }
        draft.sealed_segments.clear();
        draft.stash = self.uploaded.stash.clone();
        if let Some(Rekeyed { roster, master }) = &self.rekeyed {
            root.history.former_device_keys.push(draft.master.device_key());
            root.members = roster.members.clone();
            draft.lock = roster.lock.clone();
            draft.master = master.clone();
        }
        Ok(Outcome::Committed)
    }
}
