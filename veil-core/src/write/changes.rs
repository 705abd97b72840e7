//! Writes: changes are checked, then join the pending changes in the root.

use super::WriteHandle;
use super::commit::{Freshness, Outcome, Proposal};
use crate::format::pending::count_added_rows;
use crate::model::any_change::{AnyChange, AnyWrite};
use crate::model::change::Change;
use crate::model::format::FormatVersion;
use crate::model::root::{Pending, Root};
use crate::pending::{admit, prepare, without_rule};
use crate::read::snapshot::{Draft, Snapshot};
use crate::{Code, Result, limits};

impl WriteHandle {
    /// Fixes what `changes` mean, and fails if they could not be written.
    pub fn prepare(&self, changes: Vec<AnyChange>) -> Result<Vec<AnyChange>> {
        let prepared = self.fix_meaning(changes)?;
        self.check(&prepared)?;
        Ok(prepared)
    }

    pub fn fix_meaning(&self, changes: Vec<AnyChange>) -> Result<Vec<AnyChange>> {
        let catalog = self.reading.local_catalog();
        let version = self.reading.snapshot().format_version();
        let unicode = self.host().resources.unicode;
        changes.into_iter().map(|change| prepare(change, &catalog, version, unicode)).collect()
    }

    /// The reverse, for a caller that takes only the released kinds of change.
    pub fn drop_meaning(&self, changes: Vec<AnyChange>) -> Result<Vec<AnyChange>> {
        let plain_form = |change: &AnyChange| match change.clone() {
            AnyChange::UpsertRows { rows, .. } => Change::InsertRows(rows).into(),
            other => without_rule(other),
        };
        let plain: Vec<AnyChange> = changes.iter().map(plain_form).collect();
        if plain != changes && self.fix_meaning(plain.clone()).ok() != Some(changes) {
            let cause = "the table's indexes have changed since this write was made";
            return Err(Code::Conflict.error(cause));
        }
        Ok(plain)
    }

    pub async fn write(&self, changes: Vec<AnyChange>) -> Result<()> {
        let changes = self.prepare(changes)?;
        if changes.is_empty() {
            return Ok(());
        }
        let mut edit = |draft: &mut Draft| {
            self.append(draft, &changes)?;
            Ok(Outcome::Committed)
        };
        self.commit_once(None, &mut edit).await.map(drop)
    }

    pub fn check(&self, changes: &[AnyChange]) -> Result<usize> {
        let mut pending = Pending::default();
        let version = self.reading.snapshot().format_version();
        admit(
            &mut self.reading.local_catalog(),
            &mut pending,
            changes,
            version,
            &self.host().resources,
        )?;
        limits::check("bytes in one write", pending.bytes.len() as u64, limits::PENDING_BYTES)?;
        Ok(pending.bytes.len())
    }

    pub async fn send(&self, writes: &[AnyWrite], freshness: Freshness) -> Result<()> {
        let mut propose = |base: &Snapshot, unanswered_at: Option<u64>| {
            let mut draft = base.next_draft();
            let mut is_changed = false;
            for write in writes {
                let sent_at = write.sent_at.or(unanswered_at);
                if !draft.root.history.receipts.applied(write.id, sent_at)? {
                    self.append(&mut draft, &write.changes)?;
                    draft.add_receipt(write.id);
                    is_changed = true;
                }
            }
            Ok(if is_changed { Proposal::Next(Box::new(draft)) } else { Proposal::AlreadyApplied })
        };
        self.commit(freshness, &mut propose).await.map(drop)
    }

    pub(super) fn append(&self, draft: &mut Draft, changes: &[AnyChange]) -> Result<()> {
        let root = &mut draft.root;
        admit(
            &mut root.catalog,
            &mut root.pending,
            changes,
            root.contents.format.version,
            &self.host().resources,
        )?;
        let what = "bytes of pending changes (flush or rebuild first)";
        limits::check(what, root.pending.bytes.len() as u64, limits::PENDING_BYTES)?;
        check_fields(root, &draft.stash.extras.flushed_changes)
    }

    pub fn seal_unsent(&self, write: &AnyWrite) -> Result<Vec<u8>> {
        let snapshot = self.reading.snapshot();
        let mut write = write.clone();
        // Release 1.0.0 may be the one to send it.
        if snapshot.format_version() == FormatVersion::V1 {
            write.changes = write.changes.into_iter().map(without_rule).collect();
        }
        Ok(write.seal(&snapshot.master.device_key(), self.host().random()?))
    }

    pub fn open_unsent(&self, sealed: &[u8]) -> Result<AnyWrite> {
        let snapshot = self.reading.snapshot();
        let present_key = snapshot.master.device_key();
        for key in std::iter::once(&present_key).chain(&snapshot.root.history.former_device_keys) {
            if let Some(write) = AnyWrite::open(sealed, key)? {
                return Ok(write);
            }
        }
        Err(Code::Corrupt
            .error("an unsent write on this device cannot be opened with this root's keys"))
    }
}

/// An absent field takes next to nothing in format 2, but a byte in the memory of every reader.
fn check_fields(root: &Root, flushed_changes: &[u8]) -> Result<()> {
    let columns = root.catalog.columns.len() as u64;
    let most_rows = (flushed_changes.len() + root.pending.bytes.len()) as u64;
    if root.contents.format.version == FormatVersion::V1
        || most_rows * columns <= limits::PENDING_FIELDS as u64
    {
        return Ok(());
    }
    let flushed_rows = count_added_rows(flushed_changes, &root.catalog)?;
    let rows = flushed_rows + count_added_rows(&root.pending.bytes, &root.catalog)?;
    limits::check(
        "pending rows times columns (rebuild first)",
        rows * columns,
        limits::PENDING_FIELDS,
    )
}
