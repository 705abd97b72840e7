//! Offline mode: writes wait in an outbox until the host has them, and lookups use a copy.

mod outbox;
mod record;
mod send;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use futures_util::lock::Mutex;
use outbox::{Outbox, write_id};

use crate::error::Message;
use crate::host::{CopyStorage, Host, OutboxStorage, UnsentKey};
use crate::model::any_change::AnyChange;
use crate::model::change::Change;
use crate::read::device_copy::{CopyKind, DeviceCopy};
use crate::write::{Freshness, Maintenance, WriteHandle, needs_host};
use crate::{Code, Error, Result, wire};

const FIRST_RETRY_MS: u32 = 1000;
const LAST_RETRY_MS: u32 = 30_000;
/// So many rounds in a row of reads that work and sends that do not are no outage.
const FAILED_SENDS_TO_WARN: u32 = 2;

/// A write that waits on this device.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UnsentWrite {
    /// For [`Offline::discard`].
    pub id: String,
    /// Milliseconds since 1970.
    pub time: u64,
    /// Empty if the write cannot be opened.
    pub changes: Vec<AnyChange>,
    /// Why it cannot be sent, or else why the last attempt failed.
    pub error: Option<Error>,
    /// Later writes have gone ahead of it, so it will never be sent.
    pub is_set_aside: bool,
}

/// Offline mode for one handle. It has no timers: after each call, ask [`Offline::retry_after`].
#[derive(Clone)]
pub struct Offline {
    handle: WriteHandle,
    state: Rc<OfflineState>,
}

struct OfflineState {
    maintenance: Maintenance,
    /// Never held while the host is asked, so that a write is kept at once.
    outbox: Mutex<Outbox>,
    /// Held while sending or discarding.
    sending: Mutex<()>,
    copy: Option<Rc<DeviceCopy>>,
    unsent_count: Cell<usize>,
    has_writes_to_send: Cell<bool>,
    trouble: RefCell<Option<Trouble>>,
}

/// How sending has gone since it last worked.
struct Trouble {
    last_error: Error,
    failures: u32,
    /// Of those, the last ones in a row in which the host answered reads.
    failures_after_reads: u32,
}

/// The step at which a round of sending failed.
enum Failure {
    Reading(Error),
    Sending(Error),
}

impl Offline {
    pub(crate) fn new(
        handle: WriteHandle,
        outbox: Rc<dyn OutboxStorage>,
        copy: Option<Rc<dyn CopyStorage>>,
        maintenance: Maintenance,
    ) -> Result<Self> {
        let use_copy =
            |storage| handle.reading.use_copy(DeviceCopy::new(storage, CopyKind::Offline));
        let state = OfflineState {
            maintenance,
            outbox: Mutex::new(Outbox::new(outbox, &handle)?),
            sending: Mutex::new(()),
            copy: copy.map(use_copy),
            unsent_count: Cell::new(0),
            has_writes_to_send: Cell::new(false),
            trouble: RefCell::new(None),
        };
        Ok(Self { handle, state: Rc::new(state) })
    }

    /// The same, calling out through `host`: one call's own progress and cancellation.
    pub fn through(&self, host: Host) -> Self {
        Self { handle: self.handle.through(host), state: self.state.clone() }
    }

    /// Shows what an earlier visit left unsent, sends it if it can, and brings the copy up to date.
    pub async fn start(&self) {
        self.reread().await;
        let stranded = self.state.outbox.lock().await.stranded.len();
        if stranded > 0 {
            self.warn(Message::new(format!(
                "{stranded} unsent writes are for a database that has been replaced; discardUnsent deletes them"
            )));
        }
        let reading = &self.handle.reading;
        if reading.was_opened_offline() {
            self.note_failure(Failure::Reading(Code::Network.error("the host is out of reach")));
        } else if self.state.has_writes_to_send.get() {
            self.send_waiting().await.ok();
        }
        match &self.state.copy {
            Some(copy) if self.is_host_down() => drop(copy.inspect(&reading.snapshot()).await),
            _ => self.update_copy().await,
        }
    }

    /// Keeps a write, then tries to send it. Returns whether the host has it. After an error it is
    /// not in the outbox.
    pub async fn write(&self, changes: &[Change]) -> Result<bool> {
        self.apply(AnyChange::all_of(changes)).await
    }

    /// [`Offline::write`], for changes of any kind.
    pub async fn apply(&self, changes: Vec<AnyChange>) -> Result<bool> {
        let changes = self.handle.prepare(changes)?;
        let mut outbox = self.state.outbox.lock().await;
        let added = outbox.add(changes.clone(), &self.handle).await;
        self.show(&outbox);
        drop(outbox);
        let key = match added {
            Ok(key) => key,
            Err(unkept) => return self.write_unkept(changes, unkept).await.map(|()| true),
        };
        if self.is_host_down() {
            return Ok(false);
        }
        self.send_waiting().await.ok();
        let outbox = self.state.outbox.lock().await;
        let is_set_aside =
            outbox.writes.get(&key).is_some_and(|unsent| unsent.record.is_set_aside());
        let snapshot = self.handle.reading.snapshot();
        Ok(!is_set_aside && snapshot.root.history.receipts.holds(write_id(&key)))
    }

    /// With no room on the device, a write goes straight to the host, after those that wait.
    async fn write_unkept(&self, changes: Vec<AnyChange>, unkept: Error) -> Result<()> {
        let outcome = match self.send_waiting().await {
            Ok(()) => self.handle.write(changes).await,
            Err(error) => Err(error.beyond_doubt()),
        };
        outcome.map_err(|mut error| {
            if error.code != Code::Network {
                return error;
            }
            error.code = unkept.code;
            error.preceded_by(format!("{unkept}, and the host is out of reach: "))
        })
    }

    /// Catches up with the host, and sends every write that waits. Fails unless the host then has
    /// them all, so also while one is set aside.
    pub async fn sync(&self) -> Result<()> {
        self.send_waiting().await?;
        let outbox = self.state.outbox.lock().await;
        let mut set_aside = outbox.writes.iter().filter(|(_, unsent)| unsent.record.is_set_aside());
        match set_aside.find_map(|(key, unsent)| send::obstacle(unsent, key, &self.handle)) {
            Some(reason) => Err(reason
                .preceded_by("an unsent write has been set aside, and discardUnsent deletes it: ")),
            None => Ok(()),
        }
    }

    /// Call this before an update or a replacement. Those cannot wait on the device, and must not
    /// overtake the writes that do.
    pub async fn catch_up(&self) -> Result<()> {
        self.send_waiting().await.map_err(|error| needs_host(error.beyond_doubt()))
    }

    async fn send_waiting(&self) -> Result<()> {
        let _sending = self.state.sending.lock().await;
        match self.send_in_rounds().await {
            Ok(()) => {
                self.state.trouble.take();
                Ok(())
            }
            Err(failure) => Err(self.note_failure(failure)),
        }
    }

    async fn send_in_rounds(&self) -> std::result::Result<(), Failure> {
        // The outbox is read before the root, so that every write is judged by a root newer than it.
        self.reread().await;
        let last = self.state.outbox.lock().await.waiting().next_back().map(|(key, _)| *key);
        self.handle.reading.refresh().await.map_err(Failure::Reading)?;
        let Some(last) = last else { return Ok(()) };
        while self.send_round(last).await.map_err(Failure::Sending)? {
            // Or the next writes might not fit in the root beside these.
            self.handle.maintain(self.state.maintenance).await.ok();
        }
        Ok(())
    }

    /// Sends one commit's worth of the writes up to `last`. Returns whether more of those wait.
    async fn send_round(&self, last: UnsentKey) -> Result<bool> {
        let mut outbox = self.state.outbox.lock().await;
        outbox.open_again(&self.handle);
        let snapshot = self.handle.reading.snapshot();
        let prepared = send::prepare(&mut outbox, &self.handle, &snapshot, last).await;
        self.show(&outbox);
        drop(outbox);
        let shipment = prepared?;

        let outcome = if shipment.writes.is_empty() {
            Ok(())
        } else {
            self.handle.send(&shipment.writes, Freshness::CaughtUp).await
        };

        let mut outbox = self.state.outbox.lock().await;
        shipment.settle(&mut outbox, &outcome).await;
        let rereading = outbox.reread(&self.handle).await;
        self.show(&outbox);
        outcome?;
        let receipts = &self.handle.reading.snapshot().root.history.receipts;
        let is_left = |key: &UnsentKey| *key <= last && !receipts.holds(write_id(key));
        let has_more = outbox.waiting().any(|(key, _)| is_left(key));
        if has_more && shipment.writes.is_empty() {
            // Or the next round would meet the same records again.
            rereading?;
        }
        Ok(has_more)
    }

    fn note_failure(&self, failure: Failure) -> Error {
        let (error, has_read) = match failure {
            Failure::Reading(error) => (error, false),
            Failure::Sending(error) => (error, true),
        };
        if error.code == Code::Aborted {
            return error;
        }
        let earlier = self.state.trouble.take();
        let is_news = earlier.as_ref().is_none_or(|earlier| earlier.last_error.code != error.code);
        let (failures, failures_after_reads) =
            earlier.map_or((0, 0), |earlier| (earlier.failures, earlier.failures_after_reads));
        let trouble = Trouble {
            last_error: error.clone(),
            failures: failures.saturating_add(1),
            failures_after_reads: if has_read { failures_after_reads.saturating_add(1) } else { 0 },
        };
        if error.code != Code::Network && is_news {
            self.warn(Message::new("writes stay unsent: ").then(&error.words()));
        } else if error.code == Code::Network
            && trouble.failures_after_reads == FAILED_SENDS_TO_WARN
        {
            // Some stores' refusals reach a browser as network failures.
            let warning = "writes stay unsent: the host answers reads, but sending keeps failing, so \
                           it may be refusing this device's credentials or clock: ";
            self.warn(Message::new(warning).then(&error.clone().beyond_doubt().words()));
        }
        self.state.trouble.replace(Some(trouble));
        error
    }

    fn is_host_down(&self) -> bool {
        self.state
            .trouble
            .borrow()
            .as_ref()
            .is_some_and(|trouble| trouble.last_error.code == Code::Network)
    }

    /// In how many milliseconds to call [`Offline::sync`], if there is reason to.
    pub fn retry_after(&self) -> Option<u32> {
        if !self.is_host_down() && !self.state.has_writes_to_send.get() {
            return None;
        }
        let failures = self.state.trouble.borrow().as_ref().map_or(1, |trouble| trouble.failures);
        Some(LAST_RETRY_MS.min(FIRST_RETRY_MS << (failures - 1).min(8)))
    }

    /// Catches up with the host, with what other handles have added or sent, and with the copy.
    pub async fn refresh(&self) -> Result<()> {
        self.handle.reading.refresh().await?;
        self.reread().await;
        self.update_copy().await;
        Ok(())
    }

    /// Call it after anything that may have brought new layers. It never fails: without a copy, only
    /// lookups while the host is away do.
    pub async fn update_copy(&self) {
        let Some(copy) = &self.state.copy else { return };
        if let Err(error) = copy.update(&self.handle.reading).await {
            self.warn(Message::new("the offline copy is incomplete: ").then(&error.words()));
        }
    }

    /// How many writes are on the device, as of the last look. Those set aside count.
    pub fn unsent_count(&self) -> usize {
        self.state.unsent_count.get()
    }

    /// The writes on the device, oldest first.
    pub async fn unsent_writes(&self) -> Vec<UnsentWrite> {
        self.reread().await;
        let outbox = self.state.outbox.lock().await;
        let last_error =
            self.state.trouble.borrow().as_ref().map(|trouble| trouble.last_error.clone());
        let describe = |(key, unsent)| UnsentWrite {
            id: id_of(key),
            time: key.time,
            error: send::obstacle(unsent, key, &self.handle).or(last_error.clone()),
            changes: unsent.write.as_ref().map(|write| write.changes.clone()).unwrap_or_default(),
            is_set_aside: unsent.record.is_set_aside(),
        };
        outbox.writes.iter().map(describe).collect()
    }

    /// Deletes the write with this id, if it is still there, or with `None` all of them. One made by
    /// another handle that is still open comes back.
    pub async fn discard(&self, id: Option<&str>) -> Result<()> {
        let only = id.map(key_of).transpose()?;
        let _sending = self.state.sending.lock().await;
        let mut outbox = self.state.outbox.lock().await;
        outbox.discard(only).await?;
        self.show(&outbox);
        if !self.is_host_down() {
            self.state.trouble.take();
        }
        Ok(())
    }

    /// Without storage, the writes that this handle has seen are still at hand.
    async fn reread(&self) {
        let mut outbox = self.state.outbox.lock().await;
        outbox.reread(&self.handle).await.ok();
        outbox.open_again(&self.handle);
        self.show(&outbox);
    }

    /// Has lookups show the writes that wait.
    fn show(&self, outbox: &Outbox) {
        self.state.unsent_count.set(outbox.writes.len());
        self.state.has_writes_to_send.set(outbox.waiting().next().is_some());
        let writes = outbox.waiting().filter_map(|(_, unsent)| unsent.write.clone().ok());
        self.handle.reading.show_unsent(writes.collect());
    }

    fn warn(&self, message: Message) {
        self.handle.host().runtime.warn(&message);
    }
}

fn id_of(key: &UnsentKey) -> String {
    format!("{}-{}-{}", key.time, wire::to_hex(&key.writer), key.sequence)
}

fn key_of(id: &str) -> Result<UnsentKey> {
    let parse = || {
        let (time, rest) = id.split_once('-')?;
        let (writer, sequence) = rest.split_once('-')?;
        Some(UnsentKey {
            time: time.parse().ok()?,
            writer: wire::from_hex(writer)?,
            sequence: sequence.parse().ok()?,
        })
    };
    parse().ok_or_else(|| Code::BadInput.error("that is not the id of an unsent write"))
}
