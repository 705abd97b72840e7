//! The reading half of a handle: the newest root that it has seen, and how it moves on to later ones.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use super::cache::Cache;
use super::cell_source::{CellSource, Origin};
use super::device_copy::{CopyKind, DeviceCopy};
use super::fetch::{may_be_deleted, require_root};
use super::load::{Keep, Loader, RESTARTS, no_longer_opens};
use super::snapshot::Snapshot;
use crate::format::ROOT_NAME;
use crate::format::lock::{MAX_ROOT_BYTES, SealedRoot};
use crate::format::seen::{DeviceRecord, SeenRoot};
use crate::host::{Host, Object, Read};
use crate::model::any_change::AnyWrite;
use crate::model::keys::{Opener, SlotKey};
use crate::pending::{Overlay, UnsentChanges, UnsentView};
use crate::table::Catalog;
use crate::{Code, Error, Result};

/// Up to this size, fetching the root costs less than the round trip that asks whether it has changed.
const SMALL_ROOT_BYTES: u64 = 16 << 10;

#[derive(Clone, Copy, Default)]
pub struct OpenOptions {
    /// Take the host's root even if this device has seen a newer one, or another database.
    pub accept_rollback: bool,
    /// If the host is out of reach, open the root that the device has kept.
    pub offline: bool,
}

/// Clones share one state.
#[derive(Clone)]
pub(crate) struct ReadHandle {
    pub host: Host,
    state: Rc<ReadState>,
}

struct ReadState {
    /// The newest root seen. A call works on the snapshot it started with.
    snapshot: RefCell<Rc<Snapshot>>,
    /// From every secret that this handle has been given: any may be the one that opens the next root.
    slot_keys: RefCell<Vec<SlotKey>>,
    is_locked_out: Cell<bool>,
    was_opened_offline: bool,
    /// `None` until a write is shown. Behind a trait, a program that never writes links none of it.
    unsent: RefCell<Option<Box<dyn UnsentView>>>,
    copy: RefCell<Option<Rc<DeviceCopy>>>,
    cache: OnceCell<Cache>,
}

impl ReadHandle {
    pub fn new(
        host: Host,
        snapshot: Rc<Snapshot>,
        slot_key: SlotKey,
        was_opened_offline: bool,
    ) -> Self {
        let state = ReadState {
            snapshot: RefCell::new(snapshot),
            slot_keys: RefCell::new(vec![slot_key]),
            is_locked_out: Cell::new(false),
            was_opened_offline,
            unsent: RefCell::default(),
            copy: RefCell::default(),
            cache: OnceCell::new(),
        };
        Self { host, state: Rc::new(state) }
    }

    pub async fn open(host: Host, opener: Opener<'_>, options: OpenOptions) -> Result<Self> {
        let record = if options.accept_rollback { None } else { device_record(&host).await };
        let kept = record.as_deref().map(DeviceRecord::decode).transpose()?;
        let fetched = require_root(&host).await;
        let is_offline = fetched.is_err();
        let object = match (fetched, &kept) {
            (Err(error), Some(kept)) if options.offline && error.code == Code::Network => {
                Object { bytes: kept.sealed_root.to_vec(), version: None }
            }
            (fetched, _) => fetched?,
        };
        let lock_salt = SealedRoot::parse(&object.bytes)?.lock.salt;
        let slot_key = opener.slot_key(&lock_salt, host.resources.unicode)?;
        let loader = Loader {
            host: &host,
            lock_salt,
            slot_keys: std::slice::from_ref(&slot_key),
            previous: None,
            seen: kept.iter().map(|kept| kept.seen).collect(),
            kept_segments: kept.as_ref().map_or(&[], |kept| &kept.sealed_segments),
            keep: if options.accept_rollback { Keep::Always } else { Keep::IfNewer },
        };
        let snapshot = loader.load(object).await?;
        Ok(Self::new(host, snapshot, slot_key, is_offline))
    }

    pub fn through(&self, host: Host) -> Self {
        Self { host, state: self.state.clone() }
    }

    pub fn snapshot(&self) -> Rc<Snapshot> {
        self.state.snapshot.borrow().clone()
    }

    pub fn was_opened_offline(&self) -> bool {
        self.state.was_opened_offline
    }

    pub fn slot_keys(&self) -> Vec<SlotKey> {
        self.state.slot_keys.borrow().clone()
    }

    pub fn add_slot_key(&self, key: SlotKey) {
        self.state.slot_keys.borrow_mut().push(key);
    }

    /// From now on the handle behaves as if none of its keys opened the host's root.
    pub fn lock_out(&self) {
        self.state.is_locked_out.set(true);
    }

    pub fn copy(&self) -> Option<Rc<DeviceCopy>> {
        self.state.copy.borrow().clone()
    }

    pub fn use_copy(&self, copy: DeviceCopy) -> Rc<DeviceCopy> {
        self.state.copy.borrow_mut().insert(Rc::new(copy)).clone()
    }

    pub(super) fn cache(&self) -> Option<&Cache> {
        self.state.cache.get()
    }

    pub(super) fn set_cache(&self, cache: Cache) {
        self.state.cache.get_or_init(|| cache);
    }

    /// Keeps the newer root. Calls that overlap each check theirs only against what came before them.
    pub fn install(&self, arrived: Rc<Snapshot>) -> Result<()> {
        let present = self.snapshot();
        if arrived.commit() < present.commit() {
            return present.check_follows(&arrived.seen);
        }
        arrived.check_follows(&present.seen)?;
        self.state.snapshot.replace(arrived);
        Ok(())
    }

    /// Catches up with the host, at little cost if nobody has written.
    pub async fn refresh(&self) -> Result<()> {
        let before = self.snapshot();
        if !self.is_root_unchanged().await? || self.is_behind_device().await? {
            self.reload().await?;
        }
        let snapshot = self.snapshot();
        if !snapshot.has_layers_of(&before) {
            return Ok(());
        }
        // Other tabs may have fetched more, and a log that was missing may have turned up.
        self.catch_up(&snapshot, true).await
    }

    /// Compares headers, not versions: some hosts make a version from the size and the second of
    /// writing, which two roots can share.
    async fn is_root_unchanged(&self) -> Result<bool> {
        let snapshot = self.snapshot();
        if snapshot.root_bytes <= SMALL_ROOT_BYTES || self.state.is_locked_out.get() {
            return Ok(false);
        }
        let range = Some(0..snapshot.header.len() as u64);
        let read = Read { range, max_bytes: MAX_ROOT_BYTES, fresh: true };
        match self.host.store.get(ROOT_NAME, read).await {
            Ok(start) => Ok(start.is_some_and(|start| start.bytes == snapshot.header)),
            Err(error) if matches!(error.code, Code::Network | Code::Aborted) => Err(error),
            // Some hosts get ranges wrong, and serve the whole root well.
            Err(_) => Ok(false),
        }
    }

    /// Whether this handle's root does not follow from the newest that the device has seen.
    pub async fn is_behind_device(&self) -> Result<bool> {
        let seen = seen_by_device(&self.host).await?;
        Ok(seen.is_some_and(|seen| self.snapshot().check_follows(&seen).is_err()))
    }

    pub(super) async fn is_newest_on_device(&self, snapshot: &Snapshot) -> bool {
        let seen = seen_by_device(&self.host).await;
        seen.is_ok_and(|seen| seen.is_none_or(|seen| snapshot.check_follows(&seen).is_ok()))
    }

    /// Moves on to the root that another handle has left on the device, so that the host need not
    /// be asked. Returns whether this handle then has other layers than `snapshot`.
    pub(super) async fn follow_device(&self, snapshot: &Snapshot) -> bool {
        let follow = async {
            let record = device_record(&self.host).await?;
            let kept = DeviceRecord::decode(&record).ok()?;
            let previous = self.snapshot();
            kept.seen.check_commits(&previous.root.history).err()?;
            let loader = Loader {
                host: &self.host,
                lock_salt: previous.lock.salt,
                slot_keys: &self.slot_keys(),
                previous: Some(&previous),
                seen: vec![previous.seen],
                kept_segments: &kept.sealed_segments,
                keep: Keep::IfNewer,
            };
            let object = Object { bytes: kept.sealed_root.to_vec(), version: None };
            let arrived = loader.load(object).await.ok()?;
            self.catch_up(&arrived, false).await.ok()?;
            self.install(arrived).ok()
        };
        follow.await;
        !self.snapshot().has_layers_of(snapshot)
    }

    /// Fetches the whole root, with its version, and returns the newest snapshot.
    pub async fn reload(&self) -> Result<Rc<Snapshot>> {
        self.reload_unless(|_, _| false).await
    }

    /// The host's root as of now, for a write. If that is the handle's own, it is not opened again.
    pub async fn fetch_newest(&self) -> Result<Rc<Snapshot>> {
        if self.is_root_unchanged().await? {
            return Ok(self.snapshot());
        }
        let is_known = |known: &Snapshot, object: &Object| {
            object.version == known.version && object.bytes.starts_with(&known.header)
        };
        self.reload_unless(is_known).await
    }

    async fn reload_unless(
        &self,
        is_known: fn(&Snapshot, &Object) -> bool,
    ) -> Result<Rc<Snapshot>> {
        if self.state.is_locked_out.get() {
            return Err(no_longer_opens());
        }
        let previous = self.snapshot();
        let mut seen = vec![previous.seen];
        seen.extend(seen_by_device(&self.host).await?);
        let loader = Loader {
            host: &self.host,
            lock_salt: previous.lock.salt,
            slot_keys: &self.slot_keys(),
            previous: Some(&previous),
            seen,
            kept_segments: &[],
            keep: Keep::IfNewer,
        };
        let object = require_root(&self.host).await?;
        if !is_known(&previous, &object) {
            let arrived = loader.load(object).await?;
            self.prepare_for(&arrived).await?;
            self.install(arrived)?;
        }
        Ok(self.snapshot())
    }

    /// Runs a read on the device's copy if that is whole, and else on the host.
    pub async fn reading<T>(&self, read: &impl AsyncFn(CellSource) -> Result<T>) -> Result<T> {
        let Some(copy) = self.copy() else { return self.reading_host(read).await };
        let from_copy = CellSource {
            host: self.host.clone(),
            snapshot: self.snapshot(),
            origin: Origin::DeviceCopy(copy.storage.clone()),
        };
        let snapshot = from_copy.snapshot.clone();
        if !copy.holds(&snapshot) {
            return match self.reading_host(read).await {
                // Part of a copy may be enough.
                Err(error) if error.code == Code::Network && copy.kind == CopyKind::Offline => {
                    read(from_copy).await.or(Err(error))
                }
                outcome => outcome,
            };
        }
        match read(from_copy).await {
            Err(error) if matches!(error.code, Code::Corrupt | Code::Unsupported) => {
                // Only if the host does better was the copy at fault.
                let outcome = self.reading_host(read).await;
                if outcome.as_ref().err().is_none_or(|of_host| of_host.code != error.code) {
                    Box::pin(self.give_up_copy(&copy, &snapshot)).await;
                }
                outcome
            }
            outcome => outcome,
        }
    }

    /// Runs a read, again on a newer root if its layers were deleted under it. Whether it is run
    /// again depends on what the host did, never on what was read.
    pub async fn reading_host<T>(&self, read: &impl AsyncFn(CellSource) -> Result<T>) -> Result<T> {
        for _ in 0..=RESTARTS {
            let snapshot = self.snapshot();
            let mut source = CellSource::on_host(&self.host, snapshot.clone());
            source.origin = Origin::BehindCache(self.clone());
            match read(source).await {
                // The cache has moved the handle on, to the layers of an answer that it holds.
                Err(error)
                    if error.code == Code::Conflict
                        && !self.snapshot().has_layers_of(&snapshot) => {}
                // Boxed, or every reader's future would carry a copy of this rare path.
                Err(error) => Box::pin(self.require_newer_layers(&snapshot, error)).await?,
                outcome => return outcome,
            }
        }
        Err(Code::Conflict.error("the database kept being rebuilt during this read"))
    }

    /// Passes `error` on, unless it is explained by the database having moved on from `snapshot`.
    pub async fn require_newer_layers(&self, snapshot: &Snapshot, error: Error) -> Result<()> {
        if !may_be_deleted(&error) || self.reload().await?.has_layers_of(snapshot) {
            return Err(error);
        }
        Ok(())
    }

    pub fn show_unsent(&self, writes: Vec<Rc<AnyWrite>>) {
        let mut unsent = self.state.unsent.borrow_mut();
        unsent.get_or_insert_with(|| Box::new(UnsentChanges::default())).replace(writes);
    }

    /// The pending changes, then the unsent ones.
    pub fn local_overlay(&self, snapshot: &Snapshot) -> Result<Rc<Overlay>> {
        let mut unsent = self.state.unsent.borrow_mut();
        let Some(unsent) = unsent.as_mut().filter(|unsent| !unsent.is_empty()) else {
            return snapshot.overlay(self.host.resources.unicode);
        };
        unsent.overlay(&snapshot.root, &snapshot.stash, &self.host.resources)
    }

    /// With the columns that unsent writes add.
    pub fn local_catalog(&self) -> Catalog {
        let snapshot = self.snapshot();
        let mut unsent = self.state.unsent.borrow_mut();
        let Some(unsent) = unsent.as_mut().filter(|unsent| !unsent.is_empty()) else {
            return snapshot.root.catalog.clone();
        };
        unsent.catalog(&snapshot.root, &self.host.resources)
    }
}

async fn device_record(host: &Host) -> Option<Vec<u8>> {
    host.device.as_ref()?.seen().await
}

async fn seen_by_device(host: &Host) -> Result<Option<SeenRoot>> {
    let Some(record) = device_record(host).await else { return Ok(None) };
    Ok(Some(DeviceRecord::decode(&record)?.seen))
}
