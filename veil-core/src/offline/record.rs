//! What an unsent write's record says of its sending. Every handle on the device reads and changes
//! these records, so each change here is made inside one update of the storage.

use crate::host::UnsentRecord;

/// Goes before the database's id. Release 1.0.0 then takes the write for another database's, and
/// leaves it alone.
const SET_ASIDE: &str = "aside ";

impl UnsentRecord {
    pub(super) fn is_for(&self, database: &str) -> bool {
        self.database.strip_prefix(SET_ASIDE).unwrap_or(&self.database) == database
    }

    /// A write that is set aside is never sent, and receipts say nothing of it: they vouch for the
    /// later writes of its writer, which have gone ahead.
    pub(super) fn is_set_aside(&self) -> bool {
        self.database.starts_with(SET_ASIDE)
    }

    pub(super) fn set_aside(&mut self) {
        self.database.insert_str(0, SET_ASIDE);
    }

    /// A commit that did not have the write, if it may have landed since.
    pub(super) fn maybe_sent_after(&self) -> Option<u64> {
        Some(self.sent_at).filter(|&commit| commit > 0)
    }

    /// Notes, before it is sent, that the write may land without an answer. The root of `commit`
    /// must be known not to have it.
    pub(super) fn begin_attempt(&mut self, commit: u64) {
        // Release 1.0.0 counts no attempts.
        let earlier_attempts = if self.sent_at > 0 { self.attempts.max(1) } else { 0 };
        self.attempts = earlier_attempts.saturating_add(1);
        self.sent_at = self.sent_at.max(commit);
    }

    /// Takes back one attempt, which the host has plainly refused.
    pub(super) fn cancel_attempt(&mut self) {
        match self.attempts {
            0 => {}
            1 => self.note_unsent(),
            _ => self.attempts -= 1,
        }
    }

    pub(super) fn note_unsent(&mut self) {
        self.attempts = 0;
        self.sent_at = 0;
    }
}
