//! Flush and rebuild: when each is due, and how its new layer is committed beside other writers.

use std::rc::Rc;
use std::str::FromStr;

use super::Database;
use super::create::{Uploaded, upload_first_layer};
use super::flush::upload_changes;
use super::scan::scan;
use super::snapshot::{Draft, Snapshot};
use crate::format::keys::MasterKey;
use crate::format::layer::Layer;
use crate::format::lock::Lock;
use crate::scheme::Settings;
use crate::{Builder, Code, Error, Result};

/// Just under a size class, so that the root seldom spills into the next.
const PENDING_BYTES_DUE: usize = 240 << 10;
const MAX_LAYERS: usize = 32;
/// The stash may grow by this much, or by 1/32 of the data if that is more, before a rebuild.
const STASH_GROWTH_BYTES: u64 = 1 << 20;
/// What a request costs, counted as bytes.
const REQUEST_BYTES: u64 = 4 << 10;
const ATTEMPTS: usize = 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Maintenance {
    /// Flush or rebuild, whichever is cheaper.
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

pub(super) enum Job<'a> {
    Flush,
    Rebuild(Settings),
    /// A rebuild under a new master key, with the lock that the function makes for it.
    Rekey(&'a dyn Fn(&Lock, &MasterKey) -> Result<Lock>),
}

impl Database {
    /// Whether [`Database::maintain`] has anything to do, as of the last root seen.
    pub fn is_maintenance_due(&self, mode: Maintenance) -> bool {
        mode != Maintenance::Manual && self.snapshot().root.pending.bytes.len() > PENDING_BYTES_DUE
    }

    /// Flushes or rebuilds if the pending changes have grown large. Gives way to any other writer
    /// who does the same first.
    pub async fn maintain(&self, mode: Maintenance) -> Result<()> {
        let job = |snapshot: &Snapshot| {
            if snapshot.root.pending.bytes.len() <= PENDING_BYTES_DUE {
                return Ok(None);
            }
            let flush = mode == Maintenance::Auto && self.is_flush_cheaper(snapshot)?;
            Ok(Some(if flush { &Job::Flush } else { &Job::Rebuild(Settings::NONE) }))
        };
        if self.is_maintenance_due(mode) { self.replace_layers(&job).await } else { Ok(()) }
    }

    /// Moves the pending changes into their buckets. The host sees which buckets those are.
    pub async fn flush(&self) -> Result<()> {
        self.replace_layers(
            &|snapshot| Ok((snapshot.root.pending.count > 0).then_some(&Job::Flush)),
        )
        .await
    }

    /// Plans and places everything afresh under a new map key. What `settings` leaves out stays as it was.
    pub async fn rebuild(&self, settings: Settings) -> Result<()> {
        settings.or(self.snapshot().root.contents.settings).check()?;
        let job = Job::Rebuild(settings);
        self.replace_layers(&|_| Ok(Some(&job))).await
    }

    fn is_flush_cheaper(&self, snapshot: &Snapshot) -> Result<bool> {
        let (contents, overlay) =
            (&snapshot.root.contents, snapshot.overlay(self.host.resources.unicode)?);
        // At worst every pending byte ends up in the stash.
        let pending = overlay.appended_bytes.max(snapshot.root.pending.bytes.len() as u64);
        let stash = snapshot.stash.bytes() + pending;
        let allowed = contents.first_stash_bytes + STASH_GROWTH_BYTES.max(contents.totals.all / 32);
        if contents.layers.len() >= MAX_LAYERS || stash > allowed {
            return Ok(false);
        }
        let keys = overlay.edits.values.len()
            + overlay.deletions.values.len() * overlay.schema.indexes.len();
        let buckets =
            (keys as u64 * u64::from(contents.shape.fanout)).min(contents.shape.buckets.into());
        let per_bucket = 2 * u64::from(contents.shape.bucket_size)
            + u64::from(1 + contents.shape.degree) * REQUEST_BYTES;
        let layers = snapshot.layers();
        let objects: u64 = layers
            .iter()
            .flat_map(|layer| (0..layer.groups()).map(|group| layer.objects_in(group).0))
            .sum();
        let rebuild = layers.iter().map(Layer::bytes).sum::<u64>()
            + layers[0].bytes()
            + objects * REQUEST_BYTES;
        Ok(buckets * per_bucket + stash < rebuild)
    }

    /// Does the job that `choose` picks for the newest root, and starts over if another flush,
    /// rebuild or sweep lands first. Plain writes that land meanwhile stay pending.
    pub(super) async fn replace_layers<'a>(
        &self,
        choose: &dyn Fn(&Snapshot) -> Result<Option<&'a Job<'a>>>,
    ) -> Result<()> {
        self.require_writable().await?;
        for _ in 0..ATTEMPTS {
            self.reload().await?;
            let attempt = async |base: Rc<Snapshot>| match choose(&base)? {
                Some(job) => Ok(Some((self.prepare(&base, job).await?, base))),
                None => Ok(None),
            };
            let Some((prepared, base)) = self.reading(attempt).await? else { return Ok(()) };
            let now = self.host.runtime.now();
            let sealed_stash = Some(&prepared.layer.sealed_stash[..]);
            if self
                .commit_once(sealed_stash, &mut |draft| prepared.apply(&base, draft, now))
                .await?
            {
                return Ok(());
            }
        }
        Err(Code::Conflict.error("other writers kept flushing or rebuilding first; try again"))
    }

    async fn prepare(&self, base: &Snapshot, job: &Job<'_>) -> Result<Prepared> {
        let (settings, rekeyed) = match job {
            Job::Flush => {
                return Ok(Prepared {
                    layer: upload_changes(&self.host, base).await?,
                    rekeyed: None,
                });
            }
            Job::Rebuild(settings) => (*settings, None),
            Job::Rekey(relock) => {
                let master = MasterKey::new(self.host.random()?);
                (Settings::NONE, Some((relock(&base.lock, &master)?, master)))
            }
        };
        let resources = self.host.resources.clone();
        let overlay = base.overlay(resources.unicode)?;
        let settings = settings.or(base.root.contents.settings);
        let mut builder =
            Builder::resuming(overlay.schema.clone(), overlay.next_row, settings, resources)?;
        scan(&self.host, base, &overlay, &mut |key, run| {
            builder.add_run(key, &run, overlay.count(key, &run)?)
        })
        .await?;
        let master = rekeyed.as_ref().map_or(&base.master, |(_, master)| master);
        let (layer, _) = upload_first_layer(&self.host, builder, master).await?;
        Ok(Prepared { layer, rekeyed })
    }
}

struct Prepared {
    layer: Uploaded,
    rekeyed: Option<(Lock, MasterKey)>,
}

impl Prepared {
    /// False if the layer, made from `base`, no longer fits the root.
    fn apply(&self, base: &Snapshot, draft: &mut Draft, now: u64) -> Result<bool> {
        let root = &mut draft.root;
        let secrets_changed = self.rekeyed.is_some() && draft.lock != base.lock;
        if root.contents.layers != base.root.contents.layers
            || root.history.sweeps != base.root.history.sweeps
            || secrets_changed
        {
            return Ok(false);
        }
        if self.layer.contents.layers.len() == 1 {
            root.history.retire(&root.contents.layers, now);
        }
        root.contents = self.layer.contents.clone();
        root.pending = root.pending.after(&base.root.pending)?;
        draft.stash = self.layer.stash.clone();
        if let Some((lock, master)) = self.rekeyed.clone() {
            root.history.former_device_keys.push(draft.master.device_key());
            (draft.lock, draft.master) = (lock, master);
        }
        Ok(true)
    }
}
