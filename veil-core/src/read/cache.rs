//! The answers that a device keeps, so that the host sees it read each key's buckets only once.

use std::cell::Cell;
use std::rc::Rc;

use futures_util::lock::Mutex;

use super::ReadHandle;
use super::cell_source::CellSource;
use super::flush_logs::{FlushLogs, LoadedLog, LogSource, listed_since};
use super::kept_objects::{KeptObjects, answer_name, seal};
use super::lookup::{StoredRun, fetch_from_cells};
use super::overlapping::LookupsUnderWay;
use super::snapshot::Snapshot;
use crate::base::parallel::in_parallel;
use crate::error::Message;
use crate::format::kept::KeptAnswer;
use crate::host::{CacheStorage, Host, MemoryStorage};
use crate::{Code, Error, Result};

const LOGS_AT_ONCE: usize = 8;

pub(super) struct Cache {
    /// Off, it keeps nothing, and only erases what other handles kept and a rebuild has outdated.
    pub is_on: bool,
    device: Option<KeptObjects>,
    /// Takes what the device cannot.
    memory: KeptObjects,
    logs: FlushLogs,
    under_way: LookupsUnderWay,
    /// The newest commit that has been caught up with. Held while catching up.
    caught_up: Mutex<u64>,
    /// By lookups while it is off.
    fetched_unkept: Cell<u64>,
    has_warned: Cell<bool>,
}

/// A root that a handle is about to move on to, or has just checked.
#[derive(Clone, Copy)]
pub(super) struct Arrival<'a> {
    pub snapshot: &'a Snapshot,
    pub previous: &'a Snapshot,
    /// No handle on the device has seen a later one.
    pub is_newest: bool,
    pub may_ask_host: bool,
}

impl Cache {
    pub fn new(storage: Option<Rc<dyn CacheStorage>>, max_bytes: u64, host: &Host) -> Self {
        let memory_bytes = host.resources.memory.map_or(u64::MAX, |budget| budget / 4);
        Self {
            is_on: max_bytes > 0,
            device: storage.map(|storage| KeptObjects::new(storage, max_bytes)),
            memory: KeptObjects::new(Rc::<MemoryStorage>::default(), max_bytes.min(memory_bytes)),
            logs: FlushLogs::default(),
            under_way: LookupsUnderWay::default(),
            caught_up: Mutex::new(0),
            fetched_unkept: Cell::new(0),
            has_warned: Cell::new(false),
        }
    }

    /// Unless it has never worked, or has moved on to another build.
    fn usable_device(&self) -> Option<&KeptObjects> {
        self.device.as_ref().filter(|device| device.ledger.get().is_some())
    }

    fn storages(&self) -> impl Iterator<Item = &KeptObjects> {
        self.usable_device().into_iter().chain([&self.memory])
    }

    pub fn fetched_bytes(&self) -> u64 {
        let ledgers = self.storages().filter_map(|kept| kept.ledger.get());
        self.fetched_unkept.get() + ledgers.map(|ledger| ledger.fetched_bytes).sum::<u64>()
    }

    pub fn kept_bytes(&self) -> u64 {
        self.storages().filter_map(|kept| kept.ledger.get()?.kept_bytes).sum()
    }

    /// The key's kept answer, or else a whole lookup on the host.
    pub async fn look_up(
        &self,
        handle: &ReadHandle,
        source: &CellSource,
        key: &[u8],
    ) -> Result<StoredRun> {
        let CellSource { host, snapshot, .. } = source;
        if !self.is_on {
            let run = fetch_from_cells(source, key).await?;
            self.fetched_unkept.set(self.fetched_unkept.get() + snapshot.lookup_bytes());
            return Ok(StoredRun::current(run));
        }
        let name = answer_name(snapshot, key);
        let joined = self.under_way.join(&name);
        let mut shared = joined.turn(host).await?;
        if let Some(answer) = &*shared
            && let Some(run) = self.reuse(answer, handle, snapshot, key).await?
        {
            return Ok(run);
        }
        let _turn_on_device = match self.usable_device() {
            Some(device) => device.storage.lock(&name).await,
            None => None,
        };
        for kept in self.storages() {
            let plain = kept.open(host, snapshot, &name).await;
            if let Some(answer) = plain.and_then(|plain| KeptAnswer::decode(&plain).ok())
                && let Some(run) = self.reuse(&answer, handle, snapshot, key).await?
            {
                kept.storage.touch(&name);
                *shared = Some(Rc::new(answer));
                return Ok(run);
            }
        }

        let run = fetch_from_cells(source, key).await?;
        let answer = KeptAnswer {
            layer: snapshot.newest_layer(),
            commit: snapshot.commit(),
            run: run.clone(),
        };
        self.keep(host, snapshot, &name, &answer).await?;
        *shared = Some(Rc::new(answer));
        Ok(StoredRun::current(run))
    }

    /// `None` if the answer cannot be brought up to date.
    async fn reuse(
        &self,
        answer: &KeptAnswer,
        handle: &ReadHandle,
        snapshot: &Snapshot,
        key: &[u8],
    ) -> Result<Option<StoredRun>> {
        if let Some(later_logs) = self.logs_to_replay(answer, snapshot, key) {
            return Ok(Some(StoredRun { bytes: answer.run.clone(), later_logs }));
        }
        // Another tab kept it, after a flush that this handle has yet to see.
        if answer.commit > snapshot.commit() && Box::pin(handle.follow_device(snapshot)).await {
            return Err(Code::Conflict.error("the database was flushed during this read"));
        }
        Ok(None)
    }

    fn logs_to_replay(
        &self,
        answer: &KeptAnswer,
        snapshot: &Snapshot,
        key: &[u8],
    ) -> Option<Vec<Rc<LoadedLog>>> {
        // A flush rewrites every cell of a key that it changes, so one old cell shows that none has.
        let layer = snapshot.root.contents.layers.iter().position(|&layer| layer == answer.layer);
        let has_old_cell =
            |layer| snapshot.cells_of(key).iter().any(|&cell| snapshot.layer_with(cell) <= layer);
        if snapshot.is_page(key) || layer.is_some_and(has_old_cell) {
            return Some(Vec::new());
        }
        self.logs.since(snapshot, answer.layer)
    }

    async fn keep(
        &self,
        host: &Host,
        snapshot: &Snapshot,
        name: &str,
        answer: &KeptAnswer,
    ) -> Result<()> {
        let plain = answer.encode(&snapshot.root.contents.shape);
        let sealed = seal(host, snapshot, name, &plain).await?;
        for kept in self.storages() {
            match kept.keep_answer(snapshot, name, &sealed).await {
                Ok(true) => break,
                Ok(false) => {}
                Err(error) => self.warn_once(host, &error),
            }
        }
        Ok(())
    }

    /// Erases what a rebuild has outdated, and gets the logs that kept answers may need. Which logs
    /// those are never depends on the keys. It fails only where trying again may help.
    pub async fn catch_up(&self, host: &Host, arrival: Arrival<'_>) -> Result<()> {
        let Arrival { snapshot, previous, is_newest, may_ask_host } = arrival;
        let mut caught_up = self.caught_up.lock().await;
        if snapshot.commit() < *caught_up {
            return Ok(());
        }
        *caught_up = snapshot.commit();
        if !self.is_on {
            self.stay_empty(arrival).await;
            return Ok(());
        }
        if let Some(device) = &self.device
            && let Err(error) = device.adopt(snapshot, is_newest).await
        {
            self.warn_once(host, &error);
        }
        self.memory.adopt(snapshot, true).await?;

        let listed = &snapshot.stash.extras.flush_logs;
        let ledgers = self.storages().filter_map(|kept| kept.ledger.get());
        let since_each = ledgers.filter_map(|ledger| listed_since(snapshot, ledger.oldest_layer));
        let needed = since_each.max_by_key(|logs| logs.len()).unwrap_or_default();
        self.logs.retain(listed);
        let device = self.usable_device();
        let source = LogSource { host, snapshot, previous, device, may_ask_host };
        let load = async |position: usize| match self.logs.load(needed[position], &source).await {
            Err(error) if !matches!(error.code, Code::Network | Code::Aborted) => {
                self.warn_once(host, &error);
                Ok(())
            }
            outcome => outcome,
        };
        in_parallel(needed.len(), LOGS_AT_ONCE, &|position| Box::pin(load(position))).await
    }

    async fn stay_empty(&self, arrival: Arrival<'_>) {
        if arrival.snapshot.first_layer() != arrival.previous.first_layer() {
            self.fetched_unkept.set(0);
        }
        if let Some(device) = self.device.as_ref().filter(|_| arrival.is_newest) {
            device.erase_if_outdated(arrival.snapshot).await.ok();
        }
    }

    pub async fn erase(&self) -> Result<()> {
        self.logs.retain(&[]);
        self.memory.erase().await?;
        match &self.device {
            Some(device) => device.erase().await,
            None => Ok(()),
        }
    }

    fn warn_once(&self, host: &Host, error: &Error) {
        if !self.has_warned.replace(true) {
            let warning = Message::new("the host may see some lookups repeated: ");
            host.runtime.warn(&warning.then(&error.words()));
        }
    }
}
