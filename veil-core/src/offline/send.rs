//! One round of sending: decide what each waiting write needs, note that on disk, then commit.

use super::outbox::{Outbox, Unsent, write_id};
use crate::error::Message;
use crate::host::{UnsentKey, UnsentRecord};
use crate::model::any_change::AnyWrite;
use crate::model::root::Pending;
use crate::pending::admit;
use crate::read::snapshot::Snapshot;
use crate::write::WriteHandle;
use crate::{Code, Error, Result};

/// Waiting writes go in commits of about this size, with maintenance in between.
const COMMIT_BYTES: usize = 4 << 20;

/// The writes of one commit.
#[derive(Default)]
pub(super) struct Shipment {
    pub keys: Vec<UnsentKey>,
    pub writes: Vec<AnyWrite>,
    /// Whether their attempts are on disk, and so must be taken back after a refusal.
    is_noted: bool,
}

/// What a waiting write needs, as of one root.
enum Need {
    /// The host has it.
    Removal,
    Sending,
    /// It cannot apply, or may have been applied already.
    SettingAside(Error),
    /// It cannot be sent now, and nothing is behind it that could.
    Patience(Error),
}

/// Picks the next writes to send, from those up to `last`, which were made before `snapshot` was
/// loaded. It is empty if this round only removed writes or set them aside.
pub(super) async fn prepare(
    outbox: &mut Outbox,
    handle: &WriteHandle,
    snapshot: &Snapshot,
    last: UnsentKey,
) -> Result<Shipment> {
    let misfits = try_out(outbox, handle, snapshot, last);
    let keys: Vec<UnsentKey> = misfits.iter().map(|(key, _)| *key).collect();
    let newest = outbox.waiting().next_back().map(|(key, _)| *key);
    let need_of = |key: &UnsentKey, record: &UnsentRecord| {
        let (_, misfit) = &misfits[keys.partition_point(|other| other < key)];
        need(snapshot, key, record, misfit.clone(), Some(*key) == newest)
    };

    // Judged on the records in the storage, since another handle may have sent them meanwhile.
    let mut needs = Vec::new();
    let mut note = |key: &UnsentKey, stored: &mut Option<UnsentRecord>| {
        let Some(record) = stored.as_mut().filter(|record| !record.is_set_aside()) else { return };
        let need = need_of(key, record);
        match &need {
            Need::Removal => *stored = None,
            Need::Sending => record.begin_attempt(snapshot.commit()),
            Need::SettingAside(reason) => {
                if !reason.is_in_doubt() {
                    record.note_unsent();
                }
                record.set_aside();
            }
            Need::Patience(_) => {}
        }
        needs.push((*key, need));
    };
    let noting = outbox.update(&keys, &mut note).await;
    if let Err(unnoted) = &noting {
        // Without storage the writes are still at hand, but none may be overtaken unnoted.
        needs = keys.iter().map(|key| (*key, need_of(key, &outbox.writes[key].record))).collect();
        if needs.iter().any(|(_, need)| matches!(need, Need::SettingAside(_))) {
            return Err(unnoted.clone());
        }
    }

    let mut shipment = Shipment { is_noted: noting.is_ok(), ..Shipment::default() };
    for (key, need) in needs {
        match need {
            Need::Removal => drop(outbox.writes.remove(&key)),
            Need::Sending => shipment.add(key, &outbox.writes[&key], snapshot)?,
            Need::SettingAside(reason) => {
                let warning =
                    Message::new("an unsent write has been set aside, so that later ones can go: ");
                handle.host().runtime.warn(&warning.then(&reason.words()));
            }
            Need::Patience(reason) if shipment.keys.is_empty() => return Err(reason),
            Need::Patience(_) => {}
        }
    }
    Ok(shipment)
}

/// The first writes that wait, up to one commit's worth, each with the reason why it does not fit.
fn try_out(
    outbox: &Outbox,
    handle: &WriteHandle,
    snapshot: &Snapshot,
    last: UnsentKey,
) -> Vec<(UnsentKey, Option<Error>)> {
    let mut catalog = snapshot.root.catalog.clone();
    let mut misfits = Vec::new();
    let mut bytes = 0;
    for (key, unsent) in outbox.waiting().take_while(|(key, _)| **key <= last) {
        if snapshot.root.history.receipts.holds(write_id(key)) {
            misfits.push((*key, None));
            continue;
        }
        if bytes > 0 && bytes + unsent.record.sealed.len() > COMMIT_BYTES {
            break;
        }
        bytes += unsent.record.sealed.len();
        let fit = unsent.write.clone().and_then(|write| {
            admit(
                &mut catalog,
                &mut Pending::default(),
                &write.changes,
                snapshot.format_version(),
                &handle.host().resources,
            )
        });
        misfits.push((*key, fit.err()));
    }
    misfits
}

fn need(
    snapshot: &Snapshot,
    key: &UnsentKey,
    record: &UnsentRecord,
    misfit: Option<Error>,
    is_newest: bool,
) -> Need {
    let obstacle =
        match snapshot.root.history.receipts.applied(write_id(key), record.maybe_sent_after()) {
            Ok(true) => return Need::Removal,
            Ok(false) => misfit,
            Err(doubt) => Some(doubt),
        };
    match obstacle {
        None => Need::Sending,
        // It may fit again, say after a backup is restored, and for now it holds nothing up.
        Some(reason) if is_newest && !reason.is_in_doubt() => Need::Patience(reason),
        Some(reason) => Need::SettingAside(reason),
    }
}

impl Shipment {
    fn add(&mut self, key: UnsentKey, unsent: &Unsent, snapshot: &Snapshot) -> Result<()> {
        let write = unsent.write.clone()?;
        // Any other handle may send it too, from now on.
        self.writes.push(AnyWrite { sent_at: Some(snapshot.commit()), ..AnyWrite::clone(&write) });
        self.keys.push(key);
        Ok(())
    }

    /// Notes what became of the commit.
    pub async fn settle(&self, outbox: &mut Outbox, outcome: &Result<()>) {
        match outcome {
            Ok(()) => outbox.remove_sent(&self.keys).await,
            Err(error) if self.is_noted && !error.is_in_doubt() => {
                let mut cancel = |_: &UnsentKey, record: &mut Option<UnsentRecord>| {
                    record.iter_mut().for_each(UnsentRecord::cancel_attempt);
                };
                // An attempt that stays noted only makes the write more cautious.
                outbox.update(&self.keys, &mut cancel).await.ok();
            }
            Err(_) => {}
        }
    }
}

/// Why a write cannot be sent, if that lies with the write itself.
pub(super) fn obstacle(unsent: &Unsent, key: &UnsentKey, handle: &WriteHandle) -> Option<Error> {
    let snapshot = handle.reading.snapshot();
    let receipts = &snapshot.root.history.receipts;
    let is_set_aside = unsent.record.is_set_aside();
    if !is_set_aside && receipts.holds(write_id(key)) {
        return None;
    }
    let fit = || {
        receipts.require_memory_of(unsent.record.maybe_sent_after())?;
        handle.check(&unsent.write.clone()?.changes)
    };
    let overtaken = || {
        Code::Conflict.error("this write did not fit the database when its turn came, and later ones have gone ahead")
    };
    fit().err().or_else(|| is_set_aside.then(overtaken))
}
