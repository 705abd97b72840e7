//! The logs of flushes: getting those that a device needs, and replaying them on a kept answer.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use super::kept_objects::{KeptObjects, log_name, seal};
use super::load::fetch_segment;
use super::snapshot::Snapshot;
use crate::Result;
use crate::base::unicode::Unicode;
use crate::format::flush_log::FlushLog;
use crate::format::pending::decode_pending;
use crate::format::size_class;
use crate::host::Host;
use crate::model::root::LayerId;
use crate::pending::Overlay;
use crate::wire::malformed;

pub(super) struct LoadedLog {
    log: FlushLog,
    changes: Vec<u8>,
    overlay: OnceCell<Overlay>,
}

impl LoadedLog {
    /// One of `snapshot`'s logs, from the stash or the host.
    pub async fn fetch(host: &Host, snapshot: &Snapshot, log: FlushLog) -> Result<Self> {
        let changes = match snapshot.stash.extras.changes_of(log) {
            Some(changes) => changes.to_vec(),
            None => fetch_segment(host, &log.changes, &snapshot.master).await?.changes,
        };
        Ok(Self::new(log, changes))
    }

    fn new(log: FlushLog, changes: Vec<u8>) -> Self {
        Self { log, changes, overlay: OnceCell::new() }
    }

    /// Between rebuilds a table only gains columns, so any later catalog serves.
    pub fn overlay(&self, snapshot: &Snapshot, unicode: Unicode) -> Result<&Overlay> {
        if let Some(overlay) = self.overlay.get() {
            return Ok(overlay);
        }
        let catalog = &snapshot.root.catalog;
        let overlay = decode_pending(&self.changes, catalog, snapshot.format_version())
            .and_then(|changes| Overlay::new(catalog, self.log.first_row, &changes, unicode))
            .map_err(|_| malformed())?;
        Ok(self.overlay.get_or_init(|| overlay))
    }
}

/// The logs that a handle holds.
#[derive(Default)]
pub(super) struct FlushLogs {
    loaded: RefCell<Vec<Rc<LoadedLog>>>,
}

/// The logs of the flushes since `layer` was the newest; `None` if the list does not reach back so far.
pub(super) fn listed_since(snapshot: &Snapshot, layer: LayerId) -> Option<&[FlushLog]> {
    let logs = &snapshot.stash.extras.flush_logs;
    let first = logs.iter().position(|log| log.base == layer)?;
    Some(&logs[first..])
}

impl FlushLogs {
    fn find(&self, log: &FlushLog) -> Option<Rc<LoadedLog>> {
        self.loaded.borrow().iter().find(|loaded| loaded.log == *log).cloned()
    }

    /// Every log from `layer` to `snapshot`, if all are at hand.
    pub fn since(&self, snapshot: &Snapshot, layer: LayerId) -> Option<Vec<Rc<LoadedLog>>> {
        listed_since(snapshot, layer)?.iter().map(|log| self.find(log)).collect()
    }

    pub fn retain(&self, listed: &[FlushLog]) {
        self.loaded.borrow_mut().retain(|loaded| listed.contains(&loaded.log));
    }

    /// Gets a log from the nearest place that has it, and leaves it on the device.
    pub async fn load(&self, log: FlushLog, source: &LogSource<'_>) -> Result<()> {
        if self.find(&log).is_none()
            && let Some(loaded) = source.get(log).await?
        {
            self.loaded.borrow_mut().push(Rc::new(loaded));
        }
        Ok(())
    }
}

pub(super) struct LogSource<'a> {
    pub host: &'a Host,
    pub snapshot: &'a Snapshot,
    /// The handle's root until now.
    pub previous: &'a Snapshot,
    pub device: Option<&'a KeptObjects>,
    pub may_ask_host: bool,
}

impl LogSource<'_> {
    async fn get(&self, log: FlushLog) -> Result<Option<LoadedLog>> {
        let Self { host, snapshot, .. } = *self;
        if let Some(changes) = snapshot.stash.extras.changes_of(log) {
            return Ok(Some(LoadedLog::new(log, changes.to_vec())));
        }
        let name = log_name(snapshot, log.changes.id);
        if let Some(device) = self.device
            && let Some(mut changes) = device.open(host, snapshot, &name).await
        {
            changes.truncate(log.changes.length);
            return Ok(Some(LoadedLog::new(log, changes)));
        }
        let loaded = match self.seen_pending(log) {
            Some(changes) => LoadedLog::new(log, changes.to_vec()),
            None if self.may_ask_host => LoadedLog::fetch(host, snapshot, log).await?,
            None => return Ok(None),
        };
        if let Some(device) = self.device {
            let mut padded = loaded.changes.clone();
            padded.resize(size_class(padded.len()), 0);
            let sealed = seal(host, snapshot, &name, &padded).await?;
            // Without it, the next visit gets it from the host.
            device.storage.put(&name, sealed).await.ok();
        }
        Ok(Some(loaded))
    }

    /// Pending changes only grow at the end, so a handle that has seen enough of them has the log.
    fn seen_pending(&self, log: FlushLog) -> Option<&[u8]> {
        let seen = self.previous.root.pending.bytes.get(..log.changes.length)?;
        (self.previous.newest_layer() == log.base).then_some(seen)
    }
}
