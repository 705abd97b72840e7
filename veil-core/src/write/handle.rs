//! The writing half of a handle.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use futures_util::lock::Mutex;

use super::probe::VersionSpelling;
use super::turns::Turns;
use crate::Result;
use crate::host::Host;
use crate::model::keys::SlotKey;
use crate::read::ReadHandle;

/// Clones share one state.
#[derive(Clone)]
pub(crate) struct WriteHandle {
    pub reading: ReadHandle,
    pub(super) state: Rc<WriteState>,
}

pub(super) struct WriteState {
    /// Held during a commit.
    pub committer: Mutex<Committer>,
    /// What a rekey keeps unasked: the secret that opened this handle and those it has added, less
    /// those it has removed.
    pub own_keys: RefCell<Vec<SlotKey>>,
    /// A rebuild has failed for lack of memory, so automatic maintenance only flushes.
    pub is_too_large_to_rebuild: Cell<bool>,
    /// When automatic maintenance last tried to collect garbage.
    pub collected_at: Cell<Option<u64>>,
}

/// What one commit of a handle leaves for the next.
pub(super) struct Committer {
    pub writer: [u8; 16],
    pub last_sequence: u64,
    /// `None` until the store has been probed.
    pub spelling: Option<VersionSpelling>,
    pub turns: Turns,
}

impl WriteHandle {
    pub fn new(reading: ReadHandle) -> Result<Self> {
        Self::with_spelling(reading, None)
    }

    pub(super) fn with_spelling(
        reading: ReadHandle,
        spelling: Option<VersionSpelling>,
    ) -> Result<Self> {
        let writer = reading.host.random()?;
        let committer = Committer { writer, last_sequence: 0, spelling, turns: Turns::default() };
        let state = WriteState {
            committer: Mutex::new(committer),
            own_keys: RefCell::new(reading.slot_keys()),
            is_too_large_to_rebuild: Cell::new(false),
            collected_at: Cell::new(None),
        };
        Ok(Self { reading, state: Rc::new(state) })
    }

    pub fn through(&self, host: Host) -> Self {
        Self { reading: self.reading.through(host), state: self.state.clone() }
    }

    pub fn host(&self) -> &Host {
        &self.reading.host
    }
}
