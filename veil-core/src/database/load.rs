//! Getting the root from the host, and deciding whether to believe it.

use std::rc::Rc;

use super::Database;
use super::snapshot::{Draft, Snapshot};
use super::transfer::fetch_exactly;
use crate::format::ROOT_NAME;
use crate::format::keys::{MasterKey, Salt, Secret, SlotKey};
use crate::format::lock::{MAX_ROOT_BYTES, SealedRoot};
use crate::format::root::{Contents, Root};
use crate::format::seen::{self, Mark};
use crate::format::stash::Stash;
use crate::host::{Host, Object, Read};
use crate::{Code, Error, Result};

/// Pauses before asking again for a root that is older than one seen: caches catch up.
const STALE_ROOT_PAUSES: [u32; 2] = [100, 500];
/// Times that a read starts over because its layers were replaced and deleted under it.
const RESTARTS: usize = 8;

#[derive(Clone, Copy, Default)]
pub struct OpenOptions {
    /// Take the host's root even if this device has seen a newer one, or another database.
    pub accept_rollback: bool,
    /// If the host is out of reach, open the root that the device has kept.
    pub offline: bool,
}

pub(super) async fn fetch_root(host: &Host) -> Result<Option<Object>> {
    host.store.get(ROOT_NAME, Read { range: None, max_bytes: MAX_ROOT_BYTES, fresh: true }).await
}

async fn require_root(host: &Host) -> Result<Object> {
    fetch_root(host)
        .await?
        .ok_or_else(|| Code::NotFound.error("there is no database here: root.veil was not found"))
}

/// Whether a failed read may only mean that `gc` deleted the layer. Hosts answer that in many ways.
fn may_be_deleted(error: &Error) -> bool {
    matches!(error.code, Code::Corrupt | Code::Denied | Code::NotFound)
}

async fn device_record(host: &Host) -> Option<Vec<u8>> {
    host.device.as_ref()?.seen().await
}

async fn device_mark(host: &Host) -> Result<Option<Mark>> {
    device_record(host).await.map(|record| Ok(Mark::from_record(&record)?.0)).transpose()
}

/// Tells the device of a root that has been accepted.
pub(super) async fn remember(
    host: &Host,
    snapshot: &Snapshot,
    sealed_root: &[u8],
    sealed_stash: Option<&[u8]>,
    replace: bool,
) {
    if let Some(device) = &host.device {
        device
            .keep(
                snapshot.root.history.commit,
                &snapshot.mark.record(sealed_root),
                sealed_stash,
                replace,
            )
            .await;
    }
}

struct Loader<'a> {
    host: &'a Host,
    salt: Salt,
    slot_keys: &'a [SlotKey],
    previous: Option<&'a Snapshot>,
    /// What had been seen before the host was asked. Anything seen since may rightly be newer.
    marks: Vec<Mark>,
    replace: bool,
}

impl Loader<'_> {
    /// Accepts `object`, or a later answer of the host if `object` turns out to be stale.
    async fn load(&self, mut object: Object) -> Result<Rc<Snapshot>> {
        let (mut pauses, mut restarts) = (STALE_ROOT_PAUSES.iter(), 0..RESTARTS);
        loop {
            let (root, sealed, master) = match self.unlock(&object.bytes) {
                Err(error) if error.code == Code::Rollback => {
                    self.host.runtime.sleep(*pauses.next().ok_or(error)?).await?;
                    object = require_root(self.host).await?;
                    continue;
                }
                unlocked => unlocked?,
            };
            match self.stash_for(&root.contents, &master).await {
                Ok((stash, fetched)) => {
                    let draft = Draft { root, lock: sealed.lock, master, stash };
                    let snapshot = Snapshot::new(draft, object.version, object.bytes.len())?;
                    remember(self.host, &snapshot, &object.bytes, fetched.as_deref(), self.replace)
                        .await;
                    return Ok(snapshot);
                }
                Err(error) if may_be_deleted(&error) && restarts.next().is_some() => {
                    let again = require_root(self.host).await?;
                    if again.bytes == object.bytes {
                        return Err(error);
                    }
                    object = again;
                }
                Err(error) => return Err(error),
            }
        }
    }

    fn unlock<'b>(&self, bytes: &'b [u8]) -> Result<(Root, SealedRoot<'b>, MasterKey)> {
        let sealed = SealedRoot::parse(bytes)?;
        if sealed.lock.salt != self.salt {
            return Err(seen::replaced());
        }
        let (body, master) =
            match (self.slot_keys.iter().find_map(|key| sealed.lock.open(key)), self.previous) {
                (Some(master), _) => (sealed.open(&master)?, master),
                // A removed secret's handle holds the master key anyway, until a rekey.
                (None, Some(previous)) => {
                    let revoked = |_| {
                        Code::WrongSecret.error("this handle's secret no longer opens the database")
                    };
                    (sealed.open(&previous.master).map_err(revoked)?, previous.master.clone())
                }
                (None, None) => {
                    return Err(Code::WrongSecret
                        .error("this passphrase or key does not open the database"));
                }
            };
        let root = Root::decode(&body)?;
        self.marks.iter().try_for_each(|mark| mark.check_successor(&root.history, &master))?;
        Ok((root, sealed, master))
    }

    /// The stash, and its sealed bytes if they had to be fetched.
    async fn stash_for(
        &self,
        contents: &Contents,
        master: &MasterKey,
    ) -> Result<(Rc<Stash>, Option<Vec<u8>>)> {
        if let Some(previous) = self.previous {
            let known = &previous.root.contents;
            if known.layers == contents.layers && known.shape == contents.shape {
                return Ok((previous.stash.clone(), None));
            }
        }
        if let Some(device) = &self.host.device
            && let Some(Ok(stash)) =
                device.stash().await.map(|sealed| open_stash(sealed, contents, master))
        {
            return Ok((Rc::new(stash), None));
        }
        let (stash, sealed) = fetch_stash(self.host, contents, master).await?;
        Ok((Rc::new(stash), Some(sealed)))
    }
}

fn open_stash(sealed: Vec<u8>, contents: &Contents, master: &MasterKey) -> Result<Stash> {
    Stash::open(
        sealed,
        &master.layer_key(&contents.newest_layer().0),
        &contents.shape,
        contents.layers.len(),
    )
}

/// The host's copy of the stash, opened and sealed.
pub(super) async fn fetch_stash(
    host: &Host,
    contents: &Contents,
    master: &MasterKey,
) -> Result<(Stash, Vec<u8>)> {
    let sealed =
        fetch_exactly(host, &contents.newest_layer().stash_name(), contents.stash_object_bytes)
            .await?;
    Ok((open_stash(sealed.clone(), contents, master)?, sealed))
}

impl Database {
    /// Two round trips, the root and the stash, or one if the device has the stash.
    pub async fn open(host: Host, secret: &Secret, options: OpenOptions) -> Result<Self> {
        let record = if options.accept_rollback { None } else { device_record(&host).await };
        let seen = record.as_deref().map(Mark::from_record).transpose()?;
        let fetched = require_root(&host).await;
        let is_offline = fetched.is_err();
        let object = match (fetched, seen) {
            (Err(error), Some((_, kept))) if options.offline && error.code == Code::Network => {
                Object { bytes: kept.to_vec(), version: None }
            }
            (fetched, _) => fetched?,
        };
        let salt = SealedRoot::parse(&object.bytes)?.lock.salt;
        let slot_keys = [secret.slot_key(&salt, host.resources.unicode)?];
        let marks = seen.iter().map(|(mark, _)| *mark).collect();
        let replace = options.accept_rollback;
        let loader =
            Loader { host: &host, salt, slot_keys: &slot_keys, previous: None, marks, replace };
        let snapshot = loader.load(object).await?;
        let [slot_key] = slot_keys;
        Self::new(host, snapshot, slot_key, false)
            .inspect(|database| database.state.opened_offline.set(is_offline))
    }

    /// Catches up with the host. On `ROLLBACK` the handle keeps the newer root that it had.
    pub async fn refresh(&self) -> Result<()> {
        self.reload().await.map(drop)
    }

    /// Whether this handle's root does not follow from the newest that the device has seen.
    pub(super) async fn is_behind_device(&self) -> Result<bool> {
        let Some(mark) = device_mark(&self.host).await? else { return Ok(false) };
        let snapshot = self.snapshot();
        Ok(mark.check_successor(&snapshot.root.history, &snapshot.master).is_err())
    }

    pub(super) async fn reload(&self) -> Result<Rc<Snapshot>> {
        let previous = self.snapshot();
        let mut marks = vec![previous.mark];
        marks.extend(device_mark(&self.host).await?);
        let slot_keys = &self.state.slot_keys.borrow().clone();
        let (host, salt) = (&self.host, previous.lock.salt);
        let loader =
            Loader { host, salt, slot_keys, previous: Some(&previous), marks, replace: false };
        self.install(loader.load(require_root(host).await?).await?)?;
        Ok(self.snapshot())
    }

    /// Runs a read, again on a newer root if its layers were deleted under it. Whether it is run
    /// again depends on what the host did, never on what was read.
    pub(super) async fn reading<T>(
        &self,
        read: impl AsyncFn(Rc<Snapshot>) -> Result<T>,
    ) -> Result<T> {
        let mut restarts = 0..RESTARTS;
        loop {
            let snapshot = self.snapshot();
            match read(snapshot.clone()).await {
                Err(error) if may_be_deleted(&error) => {
                    // Boxed, or every reader's future would carry a copy of this rare path.
                    if Box::pin(self.reload()).await?.has_layers_of(&snapshot) {
                        return Err(error);
                    }
                    restarts.next().ok_or_else(|| {
                        Code::Conflict.error("the database kept being rebuilt during this read")
                    })?;
                }
                outcome => return outcome,
            }
        }
    }
}
