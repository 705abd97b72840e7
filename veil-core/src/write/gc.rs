//! Deleting the objects that no root needs any more.

use foldhash::HashMap;

use super::WriteHandle;
use super::commit::Outcome;
use crate::error::Message;
use crate::format::PROBE_NAME;
use crate::host::Listed;
use crate::model::root::{LayerId, RetiredLayer, Root};
use crate::read::snapshot::{Draft, Snapshot};
use crate::report::Collected;
use crate::{Code, Result};

pub(crate) const DEFAULT_GRACE_SECONDS: u64 = 24 * 60 * 60;

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    /// It is in use, or not Veil's.
    Keep,
    /// It is unused, but not yet for the grace period.
    Wait,
    Delete,
    /// The root does not say that it is done with: it may be an upload that is still under way.
    DeleteAfterSweep,
}

#[derive(Clone, Copy)]
struct Grace {
    now: u64,
    seconds: u64,
}

impl Grace {
    fn has_passed_since(self, time: u64) -> bool {
        self.now.saturating_sub(time) / 1000 >= self.seconds
    }

    fn verdict_if_unused_since(self, time: u64) -> Verdict {
        if self.has_passed_since(time) { Verdict::Delete } else { Verdict::Wait }
    }
}

/// What the host holds, and when each layer was last written to.
struct Inventory {
    objects: Vec<Listed>,
    last_written: HashMap<LayerId, u64>,
    grace: Grace,
}

impl Inventory {
    fn new(objects: Vec<Listed>, grace: Grace) -> Self {
        let mut last_written = HashMap::default();
        for object in &objects {
            if let Some(layer) = LayerId::of_object(&object.name) {
                let time: &mut u64 = last_written.entry(layer).or_default();
                *time = object.modified.max(*time);
            }
        }
        Self { objects, last_written, grace }
    }

    fn last_written(&self, layer: LayerId) -> u64 {
        self.last_written.get(&layer).copied().unwrap_or(self.grace.now)
    }

    /// The root lists no retired segments. What has taken the changes of one that was `written` then
    /// is the first segment or layer in use that was written later.
    fn replacement_time(&self, written: u64, root: &Root) -> u64 {
        let segments = root.pending.segments.iter().map(|segment| segment.id);
        let in_use = segments.chain(root.contents.layers.iter().copied());
        let later = in_use.map(|id| self.last_written(id)).filter(|&time| time >= written);
        later.min().unwrap_or(written)
    }

    fn judge(&self, object: &Listed, snapshot: &Snapshot) -> Verdict {
        let root = &snapshot.root;
        if object.name == PROBE_NAME && self.grace.has_passed_since(object.modified) {
            return Verdict::Delete;
        }
        let Some(layer) = LayerId::of_object(&object.name) else { return Verdict::Keep };
        let holds_changes = object.name == layer.segment_name();
        // A log outlives a layer that has been merged into another.
        if holds_changes && snapshot.stash.extras.log_objects().any(|log| log.id == layer) {
            return Verdict::Keep;
        }
        let layers = &root.contents.layers;
        if let Some(position) = layers.iter().position(|&in_use| in_use == layer) {
            // Only the newest layer's stash is read.
            return match layers.get(position + 1) {
                Some(&next) if object.name == layer.stash_name() => {
                    self.grace.verdict_if_unused_since(self.last_written(next))
                }
                _ if holds_changes => {
                    self.grace.verdict_if_unused_since(self.last_written(snapshot.newest_layer()))
                }
                _ => Verdict::Keep,
            };
        }
        if let Some(retired) = root.history.retired.iter().find(|retired| retired.layer == layer) {
            return self.grace.verdict_if_unused_since(retired.since);
        }
        if root.pending.segments.iter().any(|segment| segment.id == layer) {
            return Verdict::Keep;
        }
        let mut since = self.last_written(layer).max(root.history.created);
        if holds_changes {
            since = self.replacement_time(since, root);
        }
        if self.grace.has_passed_since(since) { Verdict::DeleteAfterSweep } else { Verdict::Wait }
    }
}

impl WriteHandle {
    pub async fn gc(&self, grace_seconds: u64) -> Result<Collected> {
        // Listed before the root is read, so that a layer committed in between is seen to be in use.
        let objects = self.host().store.list().await?;
        let inventory = Inventory::new(objects, self.grace(grace_seconds));
        let mut snapshot = self.reading.reload().await?;
        let needs_sweep = |object| inventory.judge(object, &snapshot) == Verdict::DeleteAfterSweep;
        if inventory.objects.iter().any(needs_sweep) {
            // After this commit no upload that was listed can be committed, so all are safe to delete.
            self.commit_once(None, &mut count_sweep).await?;
            snapshot = self.reading.snapshot();
        }

        let mut collected = Collected::default();
        let mut unused = Vec::new();
        for object in &inventory.objects {
            match inventory.judge(object, &snapshot) {
                Verdict::Keep => {}
                Verdict::Wait => collected.waiting_objects += 1,
                Verdict::Delete | Verdict::DeleteAfterSweep => unused.push(object),
            }
        }
        self.delete_counting(unused, &mut collected).await?;
        Ok(collected)
    }

    pub(super) async fn delete_counting(
        &self,
        objects: Vec<&Listed>,
        collected: &mut Collected,
    ) -> Result<()> {
        // The probe's few bytes are no part of the database.
        for object in objects.iter().filter(|object| object.name != PROBE_NAME) {
            collected.deleted_objects += 1;
            collected.deleted_bytes += object.bytes;
        }
        let names: Vec<String> = objects.iter().map(|object| object.name.clone()).collect();
        if names.is_empty() { Ok(()) } else { self.host().store.delete(&names).await }
    }

    fn grace(&self, seconds: u64) -> Grace {
        Grace { now: self.host().runtime.now(), seconds }
    }

    /// Whether the root lists a layer that has waited out the default grace period. A handle tries
    /// once in each such period, since its store may not let it delete.
    pub(super) fn is_collection_due(&self) -> bool {
        let grace = self.grace(DEFAULT_GRACE_SECONDS);
        let may_try = self.state.collected_at.get().is_none_or(|time| grace.has_passed_since(time));
        let snapshot = self.reading.snapshot();
        may_try
            && snapshot.root.history.retired.iter().any(|layer| grace.has_passed_since(layer.since))
    }

    /// Collects as part of automatic maintenance, which has done its main job even if this fails.
    pub(super) async fn collect_unasked(&self) {
        let grace = self.grace(DEFAULT_GRACE_SECONDS);
        self.state.collected_at.set(Some(grace.now));
        let Err(error) = self.collect_and_forget(grace).await else { return };
        let cannot_delete = matches!(error.code, Code::ReadOnly | Code::Denied | Code::Unsupported);
        if !cannot_delete && error.code != Code::Aborted {
            let warning = Message::new("unused objects could not be deleted from the host: ");
            self.host().runtime.warn(&warning.then(&error.beyond_doubt().words()));
        }
    }

    /// Also takes the deleted layers off the root's list, so that no other handle looks for them.
    async fn collect_and_forget(&self, grace: Grace) -> Result<()> {
        self.gc(grace.seconds).await?;
        let is_deleted = |layer: &RetiredLayer| grace.has_passed_since(layer.since);
        let mut forget = |draft: &mut Draft| {
            let retired = &mut draft.root.history.retired;
            if !retired.iter().any(is_deleted) {
                return Ok(Outcome::Withdrawn);
            }
            retired.retain(|layer| !is_deleted(layer));
            Ok(Outcome::Committed)
        };
        if self.reading.snapshot().root.history.retired.iter().any(is_deleted) {
            self.commit_once(None, &mut forget).await?;
        }
        Ok(())
    }
}

pub(super) fn count_sweep(draft: &mut Draft) -> Result<Outcome> {
    draft.root.history.sweeps += 1;
    Ok(Outcome::Committed)
}
