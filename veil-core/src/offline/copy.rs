//! Keeping every object of cells on the device. All are fetched, so the host learns nothing from it.

use foldhash::HashSet;

use crate::Result;
use crate::base::parallel::in_parallel;
use crate::host::Host;
use crate::read::device_copy::DeviceCopy;
use crate::read::fetch::fetch_exactly;
use crate::read::snapshot::Snapshot;

const DOWNLOADS_AT_ONCE: usize = 6;

/// How the copy differs from what a snapshot needs.
struct Difference {
    /// Names and sizes.
    missing: Vec<(String, u64)>,
    unused: Vec<String>,
}

async fn compare(copy: &DeviceCopy, snapshot: &Snapshot) -> Result<Difference> {
    let mut kept: HashSet<String> = copy.storage.names().await?.into_iter().collect();
    let mut missing = Vec::new();
    for (name, bytes) in snapshot.cell_objects() {
        let is_kept = kept.remove(&name);
        if !is_kept {
            missing.push((name, bytes));
        }
    }
    Ok(Difference { missing, unused: kept.into_iter().collect() })
}

/// Notes whether the copy is whole, without asking the host.
pub(super) async fn inspect(copy: &DeviceCopy, snapshot: &Snapshot) -> Result<()> {
    if compare(copy, snapshot).await?.missing.is_empty() {
        copy.note_whole(snapshot);
    }
    Ok(())
}

/// Downloads the objects that are missing, then drops those that are no longer in use.
pub(super) async fn update(copy: &DeviceCopy, host: &Host, snapshot: &Snapshot) -> Result<()> {
    if copy.holds(snapshot) {
        return Ok(());
    }
    let Difference { mut missing, unused } = compare(copy, snapshot).await?;
    // Fetching just the damaged object would show the host what was looked up.
    if copy.is_damaged() {
        missing = snapshot.cell_objects();
    }
    let download = async |position: usize| {
        let (name, bytes) = &missing[position];
        let object = fetch_exactly(host, name, *bytes).await?;
        copy.storage.put(name, object).await
    };
    in_parallel(missing.len(), DOWNLOADS_AT_ONCE, &|position| Box::pin(download(position))).await?;
    copy.note_whole(snapshot);
    copy.storage.delete(&unused).await
}
