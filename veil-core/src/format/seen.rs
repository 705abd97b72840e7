//! A device's record of the newest root it has seen, and the test that a root follows from it.

use super::Kind;
use crate::error::{Message, OptionName};
use crate::model::format::FormatVersion;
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
        self.check_commits(history)?;
        // Whoever lost access in a rekey can forge counters under the old master key, but not this.
        let present_key = master.device_key();
        let mut device_keys = std::iter::once(&present_key).chain(&history.former_device_keys);
        if !device_keys.any(|key| key.fingerprint() == self.master_fingerprint) {
            return Err(forked());
        }
        Ok(())
    }

    /// The part of the test that needs nothing but the root's own body.
    pub fn check_commits(&self, history: &History) -> Result<()> {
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
        Ok(())
    }
}

/// What a device keeps of the newest root: enough to check the next one, and to open offline.
pub struct DeviceRecord<'a> {
    pub seen: SeenRoot,
    /// Of the root.
    pub version: FormatVersion,
    /// These are as the host had them.
    pub sealed_root: &'a [u8],
    pub sealed_segments: Vec<&'a [u8]>,
}

impl<'a> DeviceRecord<'a> {
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Kind::Seen.magic_of(self.version).to_vec();
        out.extend_from_slice(&self.seen.database_id);
        out.put_varint(self.seen.commit);
        self.seen.last_write.encode(&mut out);
        out.extend_from_slice(&self.seen.master_fingerprint);
        if self.version != FormatVersion::V1 {
            out.put_list(&self.sealed_segments, |out, sealed| out.put_bytes(sealed));
        }
        out.extend_from_slice(self.sealed_root);
        out
    }

    pub fn decode(record: &'a [u8]) -> Result<Self> {
        Kind::Seen.refuse_newer(record)?;
        Self::split(record).map_err(|_| {
            rollback(
                "this device's record of the database is damaged, so an older one would go unnoticed",
            )
        })
    }

    fn split(record: &'a [u8]) -> Result<Self> {
        let mut cursor = Cursor(record);
        let version = Kind::Seen.decode_version(&mut cursor)?;
        let seen = SeenRoot {
            database_id: cursor.array()?,
            commit: cursor.varint()?,
            last_write: WriteId::decode(&mut cursor)?,
            master_fingerprint: cursor.array()?,
        };
        let sealed_segments = match version {
            FormatVersion::V1 => Vec::new(),
            FormatVersion::V2 => cursor.list(Cursor::bytes)?,
        };
        Ok(Self { seen, version, sealed_root: cursor.0, sealed_segments })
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
