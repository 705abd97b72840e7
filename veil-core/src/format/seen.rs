//! A device's record of the newest root it has seen, and the test that a root follows from it.

use super::Kind;
use crate::error::{Message, OptionName};
use crate::model::keys::MasterKey;
use crate::model::receipts::WriteId;
use crate::model::root::History;
use crate::wire::{Cursor, Put, malformed};
use crate::{Code, Error, Result};

/// Enough of a root to recognise its successors. It holds nothing secret, so it can be checked
/// whichever secret opens the database next.
#[derive(Clone, Copy)]
pub struct SeenRoot {
    database_id: [u8; 16],
    commit: u64,
    last_write: WriteId,
    master_fingerprint: [u8; 16],
}

impl SeenRoot {
    pub fn of(history: &History, master: &MasterKey) -> Result<Self> {
        Ok(Self {
            database_id: history.database_id,
            commit: history.commit,
            last_write: history.receipts.newest().ok_or_else(malformed)?,
            master_fingerprint: master.device_key().fingerprint(),
        })
    }

    pub fn check_successor(&self, history: &History, master: &MasterKey) -> Result<()> {
        if history.database_id != self.database_id {
            return Err(replaced());
        }
        if history.commit < self.commit {
            return Err(rollback(&format!(
                "the host has commit {}, but this device has seen commit {}: a cache is stale, or \
                 a backup was restored",
                history.commit, self.commit
            )));
        }
        if !history.receipts.passes_through(self.last_write, self.commit) {
            return Err(forked());
        }
        // Whoever lost access in a rekey can forge counters under the old master key, but not this.
        let present_key = master.device_key();
        let mut device_keys = std::iter::once(&present_key).chain(&history.former_device_keys);
        if !device_keys.any(|key| key.fingerprint() == self.master_fingerprint) {
            return Err(forked());
        }
        Ok(())
    }

    /// The record that a device keeps: this, then the root as the host had it.
    pub fn record(&self, sealed_root: &[u8]) -> Vec<u8> {
        let mut out = Kind::Seen.magic().to_vec();
        out.extend_from_slice(&self.database_id);
        out.put_varint(self.commit);
        self.last_write.encode(&mut out);
        out.extend_from_slice(&self.master_fingerprint);
        out.extend_from_slice(sealed_root);
        out
    }

    pub fn from_record(record: &[u8]) -> Result<(Self, &[u8])> {
        Kind::Seen.refuse_newer(record)?;
        Self::decode(record).map_err(|_| {
            rollback(
                "this device's record of the database is damaged, so an older one would go unnoticed",
            )
        })
    }

    fn decode(record: &[u8]) -> Result<(Self, &[u8])> {
        let mut cursor = Cursor(record.strip_prefix(&Kind::Seen.magic()).ok_or_else(malformed)?);
        let seen = Self {
            database_id: cursor.array()?,
            commit: cursor.varint()?,
            last_write: WriteId::decode(&mut cursor)?,
            master_fingerprint: cursor.array()?,
        };
        Ok((seen, cursor.0))
    }
}

pub fn replaced() -> Error {
    rollback("the host has another database here than the one this device has seen")
}

fn forked() -> Error {
    rollback(
        "the host lacks changes that this device has seen: a backup was restored and written to",
    )
}

fn rollback(cause: &str) -> Error {
    let advice = ". If that is intended, open it with ";
    Code::Rollback.error_saying(Message::new(cause).text(advice).option(OptionName::AcceptRollback))
}
