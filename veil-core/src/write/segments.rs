//! Keeping the root small: pending changes that do not fit in its size class move to segments.

use std::ops::Range;
use std::rc::Rc;

use crate::Result;
use crate::base::parallel::all;
use crate::format::size_class;
use crate::host::{Condition, Host};
use crate::model::format::FormatVersion;
use crate::model::keys::DeviceKey;
use crate::model::root::{LayerId, Root, Segment};
use crate::read::snapshot::{Draft, Snapshot};

/// The root's size class is the first that leaves this much room for changes.
const LEAST_ROOM_BYTES: usize = 1 << 10;
/// For listing two more segments, and the length of the changes that stay.
const LISTING_BYTES: usize = 48;

/// The segments that one commit has uploaded. A later attempt uses again those that still fit, so
/// that losing a race does not cost a large write its upload.
#[derive(Default)]
pub(super) struct SegmentUploads {
    uploaded: Vec<UploadedSegment>,
}

struct UploadedSegment {
    segment: Segment,
    changes: Vec<u8>,
    sealed: Rc<[u8]>,
    /// A later sweep may have deleted it.
    sweeps: u64,
    /// Stands for the master key that sealed it.
    device_key: DeviceKey,
}

impl SegmentUploads {
    /// Uploads the segments that `draft` needs, and lists them in it.
    pub async fn spill(&mut self, host: &Host, base: &Snapshot, draft: &mut Draft) -> Result<()> {
        let pending_bytes = draft.root.pending.bytes.len();
        // After a flush or rebuild, all that is left was there before.
        let is_same_list = draft.root.contents.layers == base.root.contents.layers;
        let committed = if is_same_list { base.root.pending.bytes.len() } else { pending_bytes };
        let Some(Plan { kept, new }) = plan(&draft.root, committed) else { return Ok(()) };

        let uploads = new.into_iter().map(|range| self.reuse_or_upload(host, draft, range));
        let uploaded = all(uploads.collect()).await?;
        draft.root.pending.segments.truncate(kept);
        draft.sealed_segments.truncate(kept);
        for UploadedSegment { segment, sealed, .. } in &uploaded {
            draft.root.pending.segments.push(*segment);
            draft.sealed_segments.push(sealed.clone());
        }
        self.uploaded = uploaded;
        Ok(())
    }

    async fn reuse_or_upload(
        &self,
        host: &Host,
        draft: &Draft,
        range: Range<usize>,
    ) -> Result<UploadedSegment> {
        let changes = draft.root.pending.bytes[range].to_vec();
        let sweeps = draft.root.history.sweeps;
        let device_key = draft.master.device_key();
        let is_listed =
            |earlier: &UploadedSegment| draft.root.pending.segments.contains(&earlier.segment);
        let reusable = self.uploaded.iter().find(|earlier| {
            earlier.sweeps == sweeps
                && earlier.device_key == device_key
                && earlier.changes == changes
        });
        if let Some(earlier) = reusable.filter(|earlier| !is_listed(earlier)) {
            let sealed = earlier.sealed.clone();
            return Ok(UploadedSegment {
                segment: earlier.segment,
                changes,
                sealed,
                sweeps,
                device_key,
            });
        }
        let segment = Segment { id: LayerId(host.random()?), length: changes.len() };
        let sealed = segment.seal(&changes, &draft.master);
        let upload = host.store.put(&segment.name(), sealed.clone(), Condition::Always).await;
        // No root names the segment yet, whatever became of it.
        upload.map_err(crate::Error::beyond_doubt)?;
        Ok(UploadedSegment { segment, changes, sealed: sealed.into(), sweeps, device_key })
    }
}

/// How the pending changes are to be cut.
struct Plan {
    /// How many of the present segments stay.
    kept: usize,
    /// The ranges of the pending changes that go in new ones.
    new: Vec<Range<usize>>,
}

/// `None` if the root can stay as it is. The first `committed` bytes of the changes are on the host.
fn plan(root: &Root, committed: usize) -> Option<Plan> {
    if root.contents.format.version == FormatVersion::V1 {
        return None;
    }
    let pending = &root.pending;
    let in_root = pending.newest().len();
    let other_bytes = root.encode().len() - in_root + LISTING_BYTES;
    let room = size_class(other_bytes + LEAST_ROOM_BYTES) - other_bytes;
    if in_root <= room {
        return None;
    }

    // Each segment is of a larger class than the next, so there are few, and a change moves seldom.
    let mut kept = pending.segments.len();
    let mut start = pending.bytes.len() - in_root;
    while let Some(previous) = kept.checked_sub(1).map(|last| pending.segments[last]) {
        let is_outgrown = size_class(previous.length) <= size_class(committed - start);
        let is_oversized = kept >= 2
            && size_class(pending.segments[kept - 2].length) <= size_class(previous.length);
        if !is_oversized && (start == committed || !is_outgrown) {
            break;
        }
        kept -= 1;
        start -= previous.length;
    }
    // A write's own changes stay apart, since all before them may be different at the next attempt.
    let own_start =
        if pending.bytes.len() - committed > room { committed } else { pending.bytes.len() };
    let ranges = [start..committed, own_start..pending.bytes.len()];
    Some(Plan { kept, new: ranges.into_iter().filter(|range| !range.is_empty()).collect() })
}
