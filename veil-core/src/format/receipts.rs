//! The root's record of who wrote last, by which a write whose reply was lost applies exactly once.

use crate::wire::{Cursor, Put};
use crate::{Code, Result};

const REMEMBERED_WRITERS: usize = 256;

/// A writer sends its writes in the order of their sequence numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WriteId {
    pub writer: [u8; 16],
    pub sequence: u64,
}

impl WriteId {
    pub fn encode(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.writer);
        out.put_varint(self.sequence);
    }

    pub fn decode(cursor: &mut Cursor) -> Result<Self> {
        Ok(Self { writer: cursor.array()?, sequence: cursor.varint()? })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Receipts {
    /// Each writer's last write and the commit that held it, oldest first.
    latest: Vec<(WriteId, u64)>,
    /// Receipts of commits up to this one may have been dropped.
    pub forgotten: u64,
}

impl Receipts {
    pub fn newest(&self) -> Option<WriteId> {
        self.latest.last().map(|(id, _)| *id)
    }

    pub fn holds(&self, id: WriteId) -> bool {
        self.latest
            .iter()
            .any(|(known, _)| known.writer == id.writer && known.sequence >= id.sequence)
    }

    /// Whether this history has the write in that very commit, as far as receipts can tell. The same
    /// write in another commit is an attempt that the host refused, yet kept.
    pub fn passes_through(&self, id: WriteId, commit: u64) -> bool {
        let follows = |&(known, at): &(WriteId, u64)| {
            (known, at) == (id, commit)
                || (known.writer == id.writer && known.sequence > id.sequence && at > commit)
        };
        self.forgotten >= commit || self.latest.iter().any(follows)
    }

    /// Whether a write has been applied. `sent_at` is the commit it was first sent on top of, if
    /// it was ever sent without a clear answer.
    pub fn applied(&self, id: WriteId, sent_at: Option<u64>) -> Result<bool> {
        if self.holds(id) {
            Ok(true)
        } else if sent_at.is_some_and(|commit| commit < self.forgotten) {
            Err(Code::Conflict.error(
                "the reply to a write was lost, and so many others have written since that it is \
                 unknown whether it landed; look, and write it again if it did not",
            ))
        } else {
            Ok(false)
        }
    }

    pub fn record(&mut self, id: WriteId, commit: u64) {
        self.latest.retain(|(known, _)| known.writer != id.writer);
        self.latest.push((id, commit));
        if self.latest.len() > REMEMBERED_WRITERS {
            self.forgotten = self.latest.remove(0).1;
        }
    }

    pub fn encode(&self, out: &mut Vec<u8>) {
        out.put_varint(self.forgotten);
        out.put_list(&self.latest, |out, (id, commit)| {
            id.encode(out);
            out.put_varint(*commit);
        });
    }

    pub fn decode(cursor: &mut Cursor) -> Result<Self> {
        let forgotten = cursor.varint()?;
        let latest = cursor.list(|cursor| Ok((WriteId::decode(cursor)?, cursor.varint()?)))?;
        Ok(Self { latest, forgotten })
    }
}
