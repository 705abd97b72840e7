//! One storage of a cache: sealing what goes in, counting it, and evicting what was used longest ago.

use std::cell::Cell;
use std::rc::Rc;

use futures_util::lock::Mutex;

use super::snapshot::Snapshot;
use crate::Result;
use crate::base::sort::sort_by;
use crate::format::kept::{KeptObject, Ledger};
use crate::host::{CacheStorage, Host, Listed};
use crate::model::root::LayerId;
use crate::wire::to_hex;

const LEDGER: &str = "ledger";
const ANSWER: &str = "-answer-";
const LOG: &str = "-log-";

/// All names start with the first layer's id, so that what a rebuild has outdated can be told apart.
fn name_in(snapshot: &Snapshot, kind: &str, id: &[u8]) -> String {
    to_hex(&snapshot.first_layer().0) + kind + &to_hex(id)
}

pub(super) fn answer_name(snapshot: &Snapshot, key: &[u8]) -> String {
    name_in(snapshot, ANSWER, &snapshot.cache_key().id_of(key))
}

pub(super) fn log_name(snapshot: &Snapshot, log: LayerId) -> String {
    name_in(snapshot, LOG, &log.0)
}

pub(super) struct KeptObjects {
    pub storage: Rc<dyn CacheStorage>,
    max_bytes: u64,
    /// As of the last look; `None` if it belongs to another build.
    pub ledger: Cell<Option<Ledger>>,
    /// Held while objects come or go, so that the ledger's count stays true.
    counting: Mutex<()>,
}

impl KeptObjects {
    pub fn new(storage: Rc<dyn CacheStorage>, max_bytes: u64) -> Self {
        Self { storage, max_bytes, ledger: Cell::new(None), counting: Mutex::new(()) }
    }

    /// `None` for an object that is missing or damaged.
    pub async fn open(&self, host: &Host, snapshot: &Snapshot, name: &str) -> Option<Vec<u8>> {
        let object = self.storage.get(name, None).await.ok()??;
        let sealed = KeptObject::decode(object, name, snapshot.cache_key()).ok()?;
        Some(host.runtime.open(sealed).await.ok()?.contents(0).to_vec())
    }

    /// Counts a lookup that reached the host, and keeps its answer if that fits. Returns false, with
    /// nothing kept, if the storage has moved on to another build.
    pub async fn keep_answer(
        &self,
        snapshot: &Snapshot,
        name: &str,
        sealed: &[u8],
    ) -> Result<bool> {
        let _counting = self.counting.lock().await;
        let fits = sealed.len() as u64 <= self.max_bytes;
        // Put before the ledger is read, so that a handle that takes over meanwhile erases it.
        if fits {
            self.storage.put(name, sealed.to_vec()).await?;
        }
        let added_bytes = if fits { sealed.len() as u64 } else { 0 };
        let count = |ledger: &mut Ledger| {
            ledger.fetched_bytes += snapshot.lookup_bytes();
            ledger.kept_bytes = ledger.kept_bytes.map(|bytes| bytes + added_bytes);
        };
        if !self.edit_ledger(snapshot, false, &count).await? {
            self.storage.delete(&[name.to_owned()]).await?;
            return Ok(false);
        }
        self.tidy_if_due(snapshot, false).await?;
        Ok(true)
    }

    /// Reads the ledger. If `snapshot` is the newest on the device, also erases what it outdates.
    pub async fn adopt(&self, snapshot: &Snapshot, is_newest: bool) -> Result<()> {
        let _counting = self.counting.lock().await;
        let logs = &snapshot.stash.extras.flush_logs;
        let pass_dropped_logs = |ledger: &mut Ledger| {
            let is_known = ledger.oldest_layer == snapshot.newest_layer()
                || logs.iter().any(|log| log.base == ledger.oldest_layer);
            if is_newest && !is_known {
                ledger.oldest_layer = logs.first().map_or(snapshot.newest_layer(), |log| log.base);
                ledger.kept_bytes = None;
            }
        };
        if !self.edit_ledger(snapshot, is_newest, &pass_dropped_logs).await? {
            self.ledger.set(None);
        }
        self.tidy_if_due(snapshot, is_newest).await
    }

    /// For a handle that keeps nothing itself.
    pub async fn erase_if_outdated(&self, snapshot: &Snapshot) -> Result<()> {
        let Some(stored) = self.storage.get(LEDGER, None).await? else { return Ok(()) };
        match Ledger::decode(&stored) {
            Ok(ledger) if ledger.first_layer == snapshot.first_layer() => Ok(()),
            _ => self.erase().await,
        }
    }

    pub async fn erase(&self) -> Result<()> {
        let mut names = self.storage.names().await?;
        // The ledger goes last, so that an erasure that is cut short is taken up again.
        names.retain(|name| name != LEDGER);
        names.push(LEDGER.to_owned());
        self.ledger.set(None);
        self.storage.delete(&names).await
    }

    /// Returns whether the ledger is that of `snapshot`'s build. Another's is left as it is, unless
    /// this `takes_over`.
    async fn edit_ledger(
        &self,
        snapshot: &Snapshot,
        takes_over: bool,
        edit: &dyn Fn(&mut Ledger),
    ) -> Result<bool> {
        let mut edited = None;
        let mut edit_stored = |stored: Option<Vec<u8>>| {
            let found = stored.and_then(|stored| Ledger::decode(&stored).ok());
            let mut ledger = match found {
                Some(own) if own.first_layer == snapshot.first_layer() => own,
                Some(_) if !takes_over => return None,
                _ => Ledger {
                    first_layer: snapshot.first_layer(),
                    oldest_layer: snapshot.newest_layer(),
                    fetched_bytes: 0,
                    kept_bytes: None,
                },
            };
            edit(&mut ledger);
            edited = Some(ledger);
            (edited != found).then(|| ledger.encode())
        };
        self.storage.update(LEDGER, &mut edit_stored).await?;
        // A lookup that began before a rebuild says nothing of the ledger that came after it.
        let is_of_this_build = |known: Ledger| known.first_layer == snapshot.first_layer();
        if edited.is_some() || self.ledger.get().is_some_and(is_of_this_build) {
            self.ledger.set(edited);
        }
        Ok(edited.is_some())
    }

    /// Deletes what is of another build, and evicts answers until an eighth of the room is free, so
    /// that listing is rare. Only the newest snapshot knows which logs are no longer needed.
    async fn tidy_if_due(&self, snapshot: &Snapshot, is_newest: bool) -> Result<()> {
        let Some(Ledger { kept_bytes: counted_before, .. }) = self.ledger.get() else {
            return Ok(());
        };
        if counted_before.is_some_and(|bytes| bytes <= self.max_bytes) {
            return Ok(());
        }
        let answer_prefix = name_in(snapshot, ANSWER, &[]);
        let log_prefix = name_in(snapshot, LOG, &[]);
        let logs = &snapshot.stash.extras.flush_logs;
        let is_needed_log = |name: &str| {
            name.starts_with(&log_prefix)
                && (!is_newest || logs.iter().any(|log| log_name(snapshot, log.changes.id) == name))
        };
        let mut answers = Vec::new();
        let mut unwanted = Vec::new();
        for object in self.storage.list().await? {
            if object.name.starts_with(&answer_prefix) {
                answers.push(object);
            } else if object.name != LEDGER && !is_needed_log(&object.name) {
                unwanted.push(object.name);
            }
        }
        let kept_bytes = self.evict(answers, &mut unwanted);
        self.storage.delete(&unwanted).await?;

        let recount = |ledger: &mut Ledger| {
            let counts = ledger.kept_bytes.zip(counted_before);
            let added_by_others = counts.map_or(0, |(now, before)| now.saturating_sub(before));
            ledger.kept_bytes = Some(kept_bytes + added_by_others);
        };
        self.edit_ledger(snapshot, false, &recount).await.map(drop)
    }

    /// Adds the names of the answers that must go to `unwanted`, and returns the size of the others.
    fn evict(&self, mut answers: Vec<Listed>, unwanted: &mut Vec<String>) -> u64 {
        let all_bytes = answers.iter().map(|answer| answer.bytes).fold(0, u64::saturating_add);
        if all_bytes <= self.max_bytes {
            return all_bytes;
        }
        sort_by(&mut answers, |one, other| other.modified.cmp(&one.modified));
        let mut kept_bytes = 0u64;
        for answer in answers {
            let room = if kept_bytes == 0 { self.max_bytes } else { self.max_bytes / 8 * 7 };
            if kept_bytes.saturating_add(answer.bytes) <= room {
                kept_bytes += answer.bytes;
            } else {
                unwanted.push(answer.name);
            }
        }
        kept_bytes
    }
}

pub(super) async fn seal(
    host: &Host,
    snapshot: &Snapshot,
    name: &str,
    plain: &[u8],
) -> Result<Vec<u8>> {
    let salt = host.random()?;
    let cell = KeptObject::cell_of(plain, name, snapshot.cache_key(), &salt);
    Ok(KeptObject::encode(host.runtime.seal(cell).await?, &salt))
}
