//! The writes that the host does not have yet. All handles on a device share them, and any may send them.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::base::sort::sort;
use crate::host::{OutboxStorage, UnsentEdit, UnsentKey, UnsentRecord};
use crate::model::any_change::{AnyChange, AnyWrite};
use crate::model::receipts::WriteId;
use crate::write::WriteHandle;
use crate::{Result, wire};

/// One unsent write, as this handle last saw it.
pub(super) struct Unsent {
    pub record: UnsentRecord,
    pub write: Result<Rc<AnyWrite>>,
    /// If this handle made it, the commit that it then was at.
    made_at: Option<u64>,
}

/// One handle's view of the storage. It holds the handle's own writes a second time, should the
/// storage be cleared.
pub(super) struct Outbox {
    storage: Rc<dyn OutboxStorage>,
    database: String,
    writer: [u8; 16],
    last_sequence: u64,
    last_time: u64,
    pub writes: BTreeMap<UnsentKey, Unsent>,
    /// The writes for a database that was here before, and has been replaced by another.
    pub stranded: Vec<UnsentKey>,
}

impl Outbox {
    pub fn new(storage: Rc<dyn OutboxStorage>, handle: &WriteHandle) -> Result<Self> {
        Ok(Self {
            storage,
            database: wire::to_hex(&handle.reading.snapshot().root.history.database_id),
            writer: handle.host().random()?,
            last_sequence: 0,
            last_time: 0,
            writes: BTreeMap::new(),
            stranded: Vec::new(),
        })
    }

    /// Finds what other handles have added or removed, and puts back own writes that are gone.
    pub async fn reread(&mut self, handle: &WriteHandle) -> Result<()> {
        let mut stored_keys = self.storage.keys().await?;
        sort(&mut stored_keys);
        let newest_time = stored_keys.last().map_or(0, |key| key.time);
        self.last_time = self.last_time.max(newest_time);

        let is_stored = |key: &UnsentKey| stored_keys.binary_search(key).is_ok();
        self.stranded.retain(is_stored);
        let snapshot = handle.reading.snapshot();
        self.writes.retain(|key, unsent| {
            let is_on_host = snapshot.root.history.receipts.holds(write_id(key));
            is_stored(key) || (unsent.made_at.is_some() && !is_on_host)
        });
        if !self.writes.keys().all(is_stored) {
            self.restore_own_and_add(None).await?;
        }
        stored_keys.retain(|key| !self.writes.contains_key(key) && !self.stranded.contains(key));
        self.read_new(&stored_keys, handle).await
    }

    async fn read_new(&mut self, keys: &[UnsentKey], handle: &WriteHandle) -> Result<()> {
        if keys.is_empty() {
            return Ok(());
        }
        let mut found = Vec::new();
        let mut read = |key: &UnsentKey, record: &mut Option<UnsentRecord>| {
            found.extend(record.clone().map(|record| (*key, record)));
        };
        self.storage.update(keys, &mut read).await?;
        for (key, record) in found {
            if record.is_for(&self.database) {
                let write = handle.open_unsent(&record.sealed).map(Rc::new);
                self.writes.insert(key, Unsent { record, write, made_at: None });
            } else {
                self.stranded.push(key);
            }
        }
        Ok(())
    }

    /// A write from a handle that had seen a rekey opens once this one has seen it too.
    pub fn open_again(&mut self, handle: &WriteHandle) {
        for unsent in self.writes.values_mut().filter(|unsent| unsent.write.is_err()) {
            unsent.write = handle.open_unsent(&unsent.record.sealed).map(Rc::new);
        }
    }

    /// Returns once the write is on disk. If it fails, the write is not in the outbox.
    pub async fn add(
        &mut self,
        changes: Vec<AnyChange>,
        handle: &WriteHandle,
    ) -> Result<UnsentKey> {
        self.reread(handle).await?;
        self.last_sequence += 1;
        // After all that wait, even if the clock has been set back since they were made.
        self.last_time = handle.host().runtime.now().max(self.last_time + 1);
        let key =
            UnsentKey { time: self.last_time, writer: self.writer, sequence: self.last_sequence };
        let write = AnyWrite { id: write_id(&key), changes, sent_at: None };
        let record = UnsentRecord {
            database: self.database.clone(),
            sealed: handle.seal_unsent(&write)?,
            sent_at: 0,
            attempts: 0,
        };
        if !self.add_if_nothing_is_lost(key, &record).await? {
            self.restore_own_and_add(Some((key, &record))).await?;
        }
        let made_at = Some(handle.reading.snapshot().commit());
        self.writes.insert(key, Unsent { record, write: Ok(Rc::new(write)), made_at });
        Ok(key)
    }

    /// A write must never be stored without this handle's earlier ones, since its receipt would
    /// pass for theirs. Storage is cleared whole, so the last of them stands for all.
    async fn add_if_nothing_is_lost(&self, new_key: UnsentKey, new: &UnsentRecord) -> Result<bool> {
        let mut keys: Vec<UnsentKey> = self.own_keys().next_back().into_iter().collect();
        keys.push(new_key);
        let mut is_intact = true;
        let mut add = |key: &UnsentKey, record: &mut Option<UnsentRecord>| {
            if *key != new_key {
                is_intact = record.is_some();
            } else if is_intact {
                *record = Some(new.clone());
            }
        };
        self.storage.update(&keys, &mut add).await?;
        Ok(is_intact)
    }

    async fn restore_own_and_add(&self, new: Option<(UnsentKey, &UnsentRecord)>) -> Result<()> {
        let mut keys: Vec<UnsentKey> = self.own_keys().collect();
        keys.extend(new.map(|(key, _)| key));
        let mut restore = |key: &UnsentKey, record: &mut Option<UnsentRecord>| {
            if record.is_none() {
                *record = match self.writes.get(key) {
                    Some(own) => Some(own.restored()),
                    None => new.map(|(_, record)| record.clone()),
                };
            }
        };
        self.storage.update(&keys, &mut restore).await
    }

    fn own_keys(&self) -> impl DoubleEndedIterator<Item = UnsentKey> {
        self.writes.iter().filter(|(_, unsent)| unsent.made_at.is_some()).map(|(key, _)| *key)
    }

    /// Changes records in the storage, and then in this view. One that is gone from the storage is
    /// left for [`Outbox::reread`] to judge.
    pub async fn update(&mut self, keys: &[UnsentKey], edit: UnsentEdit<'_>) -> Result<()> {
        let mut results = Vec::new();
        let mut edit_and_note = |key: &UnsentKey, record: &mut Option<UnsentRecord>| {
            if record.is_some() {
                edit(key, record);
                results.push((*key, record.clone()));
            }
        };
        self.storage.update(keys, &mut edit_and_note).await?;
        for (key, record) in results {
            match (record, self.writes.get_mut(&key)) {
                (Some(record), Some(unsent)) => unsent.record = record,
                _ => drop(self.writes.remove(&key)),
            }
        }
        Ok(())
    }

    /// Forgets writes that the host has. One that stays in the storage is recognised by its receipt.
    pub async fn remove_sent(&mut self, keys: &[UnsentKey]) {
        self.storage.update(keys, &mut |_, record| *record = None).await.ok();
        for key in keys {
            self.writes.remove(key);
        }
    }

    /// Deletes one write, or with `None` all at this location.
    pub async fn discard(&mut self, only: Option<UnsentKey>) -> Result<()> {
        let keys = match only {
            Some(key) => vec![key],
            None => self.storage.keys().await?,
        };
        self.storage.update(&keys, &mut |_, record| *record = None).await?;
        let stays = |key: &UnsentKey| only.is_some_and(|only| only != *key);
        self.writes.retain(|key, _| stays(key));
        self.stranded.retain(stays);
        Ok(())
    }

    /// The writes that are to be sent, in order.
    pub fn waiting(&self) -> impl DoubleEndedIterator<Item = (&UnsentKey, &Unsent)> {
        self.writes.iter().filter(|(_, unsent)| !unsent.record.is_set_aside())
    }
}

impl Unsent {
    /// The record of an own write that is gone from the storage. Another handle may have sent it,
    /// at any commit since it was made.
    fn restored(&self) -> UnsentRecord {
        let mut record = self.record.clone();
        if !record.is_set_aside() {
            record.begin_attempt(self.made_at.unwrap_or_default());
        }
        record
    }
}

pub(super) fn write_id(key: &UnsentKey) -> WriteId {
    WriteId { writer: key.writer, sequence: key.sequence }
}
