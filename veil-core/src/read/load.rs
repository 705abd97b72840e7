//! From a root as the host sent it to a snapshot: unlock it, decide whether to believe it, and get
//! its stash and segments.

use std::rc::Rc;

use futures_util::future::join;

use super::fetch::{fetch_exactly, may_be_deleted, require_root};
use super::snapshot::{Draft, Snapshot};
use crate::base::parallel::all;
use crate::format::lock::{Lock, SealedRoot};
use crate::format::root::StoredRoot;
use crate::format::seen::{self, DeviceRecord, SeenRoot};
use crate::format::stash::Stash;
use crate::host::{Host, Object};
use crate::model::keys::{MasterKey, Salt, SlotKey};
use crate::model::root::{Contents, Segment};
use crate::{Code, Error, Result};

/// Pauses before asking again for a root that is older than one seen: caches catch up.
const STALE_ROOT_PAUSES_MS: [u32; 2] = [100, 500];
/// Times that a read starts over because its layers were replaced and deleted under it.
pub(super) const RESTARTS: usize = 8;

/// What a root must be to take the place of the one that the device has.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keep {
    IfNewer,
    Always,
}

/// Tells the device of a root that has been accepted.
pub(crate) async fn remember(
    host: &Host,
    snapshot: &Snapshot,
    sealed_root: &[u8],
    sealed_stash: Option<&[u8]>,
    keep: Keep,
) {
    if let Some(device) = &host.device {
        let record = DeviceRecord {
            seen: snapshot.seen,
            version: snapshot.format_version(),
            sealed_root,
            sealed_segments: snapshot.sealed_segments.iter().map(|sealed| &sealed[..]).collect(),
        };
        device.keep(snapshot.commit(), &record.encode(), sealed_stash, keep == Keep::Always).await;
    }
}

pub(super) struct Loader<'a> {
    pub host: &'a Host,
    pub lock_salt: Salt,
    pub slot_keys: &'a [SlotKey],
    pub previous: Option<&'a Snapshot>,
    /// What had been seen before the host was asked. Anything seen since may rightly be newer.
    pub seen: Vec<SeenRoot>,
    /// Segments that the device has kept, sealed.
    pub kept_segments: &'a [&'a [u8]],
    pub keep: Keep,
}

struct UnlockedRoot {
    root: StoredRoot,
    lock: Lock,
    master: MasterKey,
}

struct LoadedStash {
    stash: Rc<Stash>,
    /// Its sealed bytes, if the device lacks them.
    newly_fetched: Option<Vec<u8>>,
}

pub(super) struct LoadedSegment {
    pub changes: Vec<u8>,
    sealed: Rc<[u8]>,
}

impl Loader<'_> {
    /// Accepts `object`, or a later answer of the host if `object` turns out to be stale.
    pub async fn load(&self, mut object: Object) -> Result<Rc<Snapshot>> {
        let mut pauses = STALE_ROOT_PAUSES_MS.into_iter();
        let mut restarts = 0;
        loop {
            let error = match self.unlock(&object.bytes) {
                Ok(unlocked) => match self.complete(unlocked, &object).await {
                    Ok(snapshot) => return Ok(snapshot),
                    Err(error) => error,
                },
                Err(error) if error.code == Code::Rollback => error,
                Err(error) => return Err(error),
            };
            if error.code == Code::Rollback {
                let pause = pauses.next().ok_or(error)?;
                self.host.runtime.sleep(pause).await?;
                object = require_root(self.host).await?;
            } else if may_be_deleted(&error) && restarts < RESTARTS {
                restarts += 1;
                let newer = require_root(self.host).await?;
                if newer.bytes == object.bytes {
                    return Err(error);
                }
                object = newer;
            } else {
                return Err(error);
            }
        }
    }

    fn unlock(&self, bytes: &[u8]) -> Result<UnlockedRoot> {
        let sealed = SealedRoot::parse(bytes)?;
        if sealed.lock.salt != self.lock_salt {
            return Err(seen::replaced());
        }
        let (body, master) = self.open_body(&sealed)?;
        let root = StoredRoot::decode(&body, sealed.version)?;
        for seen in &self.seen {
            seen.check_commits(&root.history)?;
        }
        Ok(UnlockedRoot { root, lock: sealed.lock, master })
    }

    fn open_body(&self, sealed: &SealedRoot) -> Result<(Vec<u8>, MasterKey)> {
        // This spares a key agreement. A removed secret's handle holds the key anyway, until a rekey.
        if let Some(previous) = self.previous
            && let Ok(body) = sealed.open(&previous.master)
        {
            return Ok((body, previous.master.clone()));
        }
        if let Some(master) = self.slot_keys.iter().find_map(|key| sealed.lock.open(key)) {
            return Ok((sealed.open(&master)?, master));
        }
        Err(match self.previous {
            Some(_) => no_longer_opens(),
            None => Code::WrongSecret.error("this passphrase or key does not open the database"),
        })
    }

    /// Gets the stash and all segments in one round trip.
    async fn complete(&self, unlocked: UnlockedRoot, object: &Object) -> Result<Rc<Snapshot>> {
        let UnlockedRoot { root, lock, master } = unlocked;
        let segments = root.segments.iter().map(|segment| self.segment(segment, &master));
        let (stash, segments) =
            join(self.stash(&root.contents, &master), all(segments.collect())).await;
        let LoadedStash { stash, newly_fetched } = stash?;
        let mut older_changes = Vec::new();
        let mut sealed_segments = Vec::new();
        for LoadedSegment { changes, sealed } in segments? {
            older_changes.extend(changes);
            sealed_segments.push(sealed);
        }

        let root = root.complete(&stash, older_changes);
        let draft = Draft { root, lock, master, stash, sealed_segments };
        let snapshot = Snapshot::new(draft, &object.bytes, object.version.clone())?;
        for seen in &self.seen {
            snapshot.check_follows(seen)?;
        }
        remember(self.host, &snapshot, &object.bytes, newly_fetched.as_deref(), self.keep).await;
        Ok(snapshot)
    }

    async fn segment(&self, segment: &Segment, master: &MasterKey) -> Result<LoadedSegment> {
        let of_handle = self.previous.into_iter().flat_map(|previous| &previous.sealed_segments);
        let at_hand = of_handle.map(|sealed| &sealed[..]).chain(self.kept_segments.iter().copied());
        // Only the right one opens, and few have its size.
        for sealed in at_hand.filter(|sealed| sealed.len() as u64 == segment.object_bytes()) {
            if let Ok(changes) = segment.open(sealed, master) {
                return Ok(LoadedSegment { changes, sealed: sealed.into() });
            }
        }
        fetch_segment(self.host, segment, master).await
    }

    async fn stash(&self, contents: &Contents, master: &MasterKey) -> Result<LoadedStash> {
        if let Some(stash) = self.stash_at_hand(contents, master).await {
            return Ok(LoadedStash { stash, newly_fetched: None });
        }
        let sealed = fetch_stash(self.host, contents).await?;
        let stash = Rc::new(open_stash(sealed.clone(), contents, master)?);
        Ok(LoadedStash { stash, newly_fetched: Some(sealed) })
    }

    /// The stash of `contents`, if this handle or the device has it.
    async fn stash_at_hand(&self, contents: &Contents, master: &MasterKey) -> Option<Rc<Stash>> {
        if let Some(previous) = self.previous {
            let known = &previous.root.contents;
            if known.layers == contents.layers
                && known.shape == contents.shape
                && known.format == contents.format
            {
                return Some(previous.stash.clone());
            }
        }
        let sealed = self.host.device.as_ref()?.stash().await?;
        open_stash(sealed, contents, master).ok().map(Rc::new)
    }
}

pub(super) fn no_longer_opens() -> Error {
    Code::WrongSecret.error("this handle's secret no longer opens the database")
}

pub(super) async fn fetch_segment(
    host: &Host,
    segment: &Segment,
    master: &MasterKey,
) -> Result<LoadedSegment> {
    let sealed = fetch_exactly(host, &segment.name(), segment.object_bytes()).await?;
    Ok(LoadedSegment { changes: segment.open(&sealed, master)?, sealed: sealed.into() })
}

pub(crate) async fn fetch_stash(host: &Host, contents: &Contents) -> Result<Vec<u8>> {
    fetch_exactly(host, &contents.newest_layer().stash_name(), contents.stash_object_bytes).await
}

pub(crate) fn open_stash(
    sealed: Vec<u8>,
    contents: &Contents,
    master: &MasterKey,
) -> Result<Stash> {
    let key = master.layer_key(&contents.newest_layer().0);
    Stash::open(sealed, &key, &contents.shape, contents.layers.len(), contents.format.version)
}
