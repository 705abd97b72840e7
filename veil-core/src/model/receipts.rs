//! The root's record of who wrote last, by which a write whose reply was lost applies exactly once.

use crate::{Code, Result};

const REMEMBERED_WRITERS: usize = 256;

/// A writer sends its writes in the order of their sequence numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WriteId {
    pub writer: [u8; 16],
    pub sequence: u64,
}

/// A writer's last write. It vouches for all of that writer's earlier ones too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Receipt {
    pub write: WriteId,
    pub commit: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Receipts {
    /// One for each recent writer, oldest first.
    pub latest: Vec<Receipt>,
    /// Receipts of commits up to this one may have been dropped.
    pub forgotten: u64,
}

impl Receipts {
    pub fn newest(&self) -> Option<WriteId> {
        self.latest.last().map(|receipt| receipt.write)
    }

    fn of_writer(&self, write: WriteId) -> impl Iterator<Item = &Receipt> {
        self.latest.iter().filter(move |receipt| receipt.write.writer == write.writer)
    }

    pub fn holds(&self, write: WriteId) -> bool {
        self.of_writer(write).any(|receipt| receipt.write.sequence >= write.sequence)
    }

    /// Whether this history has the write in that very commit, as far as receipts can tell. The same
    /// write in another commit is an attempt that the host refused, yet kept.
    pub fn passes_through(&self, write: WriteId, commit: u64) -> bool {
        let follows = |receipt: &Receipt| {
            let is_later = receipt.write.sequence > write.sequence && receipt.commit > commit;
            is_later || *receipt == Receipt { write, commit }
        };
        self.forgotten >= commit || self.of_writer(write).any(follows)
    }

    /// Whether a write has been applied. `sent_at` is the commit it was first sent on top of, if
    /// it was ever sent without a clear answer.
    pub fn applied(&self, write: WriteId, sent_at: Option<u64>) -> Result<bool> {
        if self.holds(write) {
            return Ok(true);
        }
        self.require_memory_of(sent_at)?;
        Ok(false)
    }

    /// Fails if the receipt of a write that was sent on top of that commit may have been dropped.
    pub fn require_memory_of(&self, sent_at: Option<u64>) -> Result<()> {
        if sent_at.is_some_and(|commit| commit < self.forgotten) {
            let cause = "the reply to a write was lost, and so many others have written since \
                         that it is unknown whether it landed";
            return Err(Code::Conflict.error(cause).in_doubt());
        }
        Ok(())
    }

    pub fn record(&mut self, write: WriteId, commit: u64) {
        self.latest.retain(|receipt| receipt.write.writer != write.writer);
        self.latest.push(Receipt { write, commit });
        if self.latest.len() > REMEMBERED_WRITERS {
            let dropped = self.latest.remove(0);
            self.forgotten = dropped.commit;
        }
    }
}
