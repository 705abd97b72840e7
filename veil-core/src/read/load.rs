//! From a root as the host sent it to a snapshot: unlock it, decide whether to believe it, and get
//! its stash.

use std::rc::Rc;

use super::fetch::{fetch_exactly, may_be_deleted, require_root};
use super::snapshot::{Draft, Snapshot};
use crate::format::lock::{Lock, SealedRoot};
use crate::format::seen::{self, SeenRoot};
use crate::format::stash::Stash;
use crate::host::{Host, Object};
use crate::model::keys::{MasterKey, Salt, SlotKey};
use crate::model::root::{Contents, Root};
use crate::{Code, Result};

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
        let record = snapshot.seen.record(sealed_root);
        device.keep(snapshot.commit(), &record, sealed_stash, keep == Keep::Always).await;
    }
}

pub(super) struct Loader<'a> {
    pub host: &'a Host,
    pub lock_salt: Salt,
    pub slot_keys: &'a [SlotKey],
    pub previous: Option<&'a Snapshot>,
    /// What had been seen before the host was asked. Anything seen since may rightly be newer.
    pub seen: Vec<SeenRoot>,
    pub keep: Keep,
}

struct UnlockedRoot {
    root: Root,
    lock: Lock,
    master: MasterKey,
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
        let root = Root::decode(&body)?;
        for seen in &self.seen {
            seen.check_successor(&root.history, &master)?;
        }
        Ok(UnlockedRoot { root, lock: sealed.lock, master })
    }

    fn open_body(&self, sealed: &SealedRoot) -> Result<(Vec<u8>, MasterKey)> {
        if let Some(master) = self.slot_keys.iter().find_map(|key| sealed.lock.open(key)) {
            return Ok((sealed.open(&master)?, master));
        }
        let Some(previous) = self.previous else {
            return Err(
                Code::WrongSecret.error("this passphrase or key does not open the database")
            );
        };
        // A removed secret's handle holds the master key anyway, until a rekey.
        match sealed.open(&previous.master) {
            Ok(body) => Ok((body, previous.master.clone())),
            Err(_) => {
                Err(Code::WrongSecret.error("this handle's secret no longer opens the database"))
            }
        }
    }

    async fn complete(&self, unlocked: UnlockedRoot, object: &Object) -> Result<Rc<Snapshot>> {
        let UnlockedRoot { root, lock, master } = unlocked;
        let (stash, newly_fetched) = match self.stash_at_hand(&root.contents, &master).await {
            Some(stash) => (stash, None),
            None => {
                let sealed = fetch_stash(self.host, &root.contents).await?;
                (Rc::new(open_stash(sealed.clone(), &root.contents, &master)?), Some(sealed))
            }
        };
        let draft = Draft { root, lock, master, stash };
        let snapshot = Snapshot::new(draft, &object.bytes, object.version.clone())?;
        remember(self.host, &snapshot, &object.bytes, newly_fetched.as_deref(), self.keep).await;
        Ok(snapshot)
    }

    /// The stash of `contents`, if this handle or the device has it.
    async fn stash_at_hand(&self, contents: &Contents, master: &MasterKey) -> Option<Rc<Stash>> {
        if let Some(previous) = self.previous {
            let known = &previous.root.contents;
            if known.layers == contents.layers && known.shape == contents.shape {
                return Some(previous.stash.clone());
            }
        }
        let sealed = self.host.device.as_ref()?.stash().await?;
        open_stash(sealed, contents, master).ok().map(Rc::new)
    }
}

pub(super) async fn fetch_stash(host: &Host, contents: &Contents) -> Result<Vec<u8>> {
    fetch_exactly(host, &contents.newest_layer().stash_name(), contents.stash_object_bytes).await
}

pub(super) fn open_stash(
    sealed: Vec<u8>,
    contents: &Contents,
    master: &MasterKey,
) -> Result<Stash> {
    let key = master.layer_key(&contents.newest_layer().0);
    Stash::open(sealed, &key, &contents.shape, contents.layers.len())
}
