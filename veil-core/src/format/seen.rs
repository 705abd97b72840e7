//! A device's record of the newest root it has seen, and the test that a root follows from it.

use super::Kind;
use super::keys::MasterKey;
use super::receipts::WriteId;
use super::root::History;
use crate::wire::{Cursor, Put, malformed};
use crate::{Code, Result};

/// Enough of a root to recognise its successors. It holds nothing secret, so it can be checked
/// whichever secret opens the database next.
#[derive(Clone, Copy)]
pub struct Mark {
    pub database_id: [u8; 16],
    commit: u64,
    last_write: WriteId,
    master_fingerprint: [u8; 16],
}

impl Mark {
    pub fn of(history: &History, master: &MasterKey) -> Result<Self> {
        Ok(Self {
            database_id: history.database_id,
            commit: history.commit,
            last_write: history.receipts.newest().ok_or_else(malformed)?,
            master_fingerprint: master.device_key().fingerprint(),
        })
    }

    pub fn check_successor(&self, history: &History, master: &MasterKey) -> Result<()> {
        // Whoever lost access in a rekey can forge counters under the old master key, but not this.
        let knows_master = || {
            let current = master.device_key();
            let mut keys = std::iter::once(&current).chain(&history.former_device_keys);
            keys.any(|key| key.fingerprint() == self.master_fingerprint)
        };
        let has_last_write = history.receipts.passes_through(self.last_write, self.commit);
        if history.database_id != self.database_id {
            Err(replaced())
        } else if history.commit < self.commit {
            Err(rollback(&format!(
                "the host has commit {}, but this device has seen commit {}: a cache is stale, or a backup was restored",
                history.commit, self.commit
            )))
        } else if !has_last_write || !knows_master() {
            Err(rollback(
                "the host lacks changes that this device has seen: a backup was restored and written to",
            ))
        } else {
            Ok(())
        }
    }

    /// The record that a device keeps: this mark, then the root as the host had it.
    pub fn record(&self, sealed_root: &[u8]) -> Vec<u8> {
        let mut out = [&Kind::Seen.magic()[..], &self.database_id].concat();
        out.put_varint(self.commit);
        self.last_write.encode(&mut out);
        out.extend_from_slice(&self.master_fingerprint);
        out.extend_from_slice(sealed_root);
        out
    }

    pub fn from_record(record: &[u8]) -> Result<(Self, &[u8])> {
        Kind::Seen.refuse_newer(record)?;
        let read = || {
            let mut cursor =
                Cursor(record.strip_prefix(&Kind::Seen.magic()).ok_or_else(malformed)?);
            let mark = Self {
                database_id: cursor.array()?,
                commit: cursor.varint()?,
                last_write: WriteId::decode(&mut cursor)?,
                master_fingerprint: cursor.array()?,
            };
            Result::Ok((mark, cursor.0))
        };
        read().map_err(|_| rollback("this device's record of the database is damaged, so an older one would go unnoticed"))
    }
}

pub fn replaced() -> crate::Error {
    rollback("the host has another database here than the one this device has seen")
}

fn rollback(cause: &str) -> crate::Error {
    Code::Rollback.error(format!(
        "{cause}. If that is intended, open it with acceptRollback (--accept-rollback)"
    ))
}
