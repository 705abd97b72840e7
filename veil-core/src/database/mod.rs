//! A database on a store: opening, lookups, writes and upkeep.

mod commit;
mod create;
mod flush;
mod gc;
mod load;
mod lookup;
mod maintain;
mod overlay;
mod scan;
mod secrets;
mod snapshot;
mod transfer;
mod write;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

pub use create::Destination;
pub use load::OpenOptions;
pub use lookup::Records;
pub use maintain::Maintenance;
pub use scan::Export;

use crate::format::change::Write;
use crate::format::keys::SlotKey;
use crate::host::Host;
use crate::report::{Figures, Stats};
use crate::table::Schema;
use crate::{Result, wire};
use overlay::Overlay;
use snapshot::Snapshot;

/// A handle on a database. Calls may overlap, and clones share one state.
#[derive(Clone)]
pub struct Database {
    host: Host,
    state: Rc<State>,
}

struct State {
    /// The newest root seen. A call works on the snapshot it started with.
    snapshot: RefCell<Rc<Snapshot>>,
    /// From every secret that this handle has been given: any may be the one that opens the next root.
    slot_keys: RefCell<Vec<SlotKey>>,
    /// What a rekey keeps unasked: the secret that opened this handle and those it has added, less those it has removed.
    own_keys: RefCell<Vec<SlotKey>>,
    opened_offline: Cell<bool>,
    writer: [u8; 16],
    sequence: Cell<u64>,
    /// Held during a commit. Says whether the store's preconditions have been probed.
    probed: futures_util::lock::Mutex<bool>,
    /// Writes that wait on this device, which lookups show too.
    unsent: RefCell<Vec<Write>>,
    with_unsent: RefCell<Option<(Rc<Snapshot>, Rc<Overlay>)>>,
}

impl Database {
    fn new(host: Host, snapshot: Rc<Snapshot>, slot_key: SlotKey, probed: bool) -> Result<Self> {
        let state = State {
            snapshot: RefCell::new(snapshot),
            slot_keys: RefCell::new(vec![slot_key.clone()]),
            own_keys: RefCell::new(vec![slot_key]),
            opened_offline: Cell::new(false),
            writer: host.random()?,
            sequence: Cell::new(0),
            probed: probed.into(),
            unsent: RefCell::default(),
            with_unsent: RefCell::default(),
        };
        Ok(Self { host, state: Rc::new(state) })
    }

    /// The same handle, calling out through `host`: one call's own progress and cancellation.
    pub fn through(&self, host: Host) -> Self {
        Self { host, state: self.state.clone() }
    }

    fn snapshot(&self) -> Rc<Snapshot> {
        self.state.snapshot.borrow().clone()
    }

    /// Keeps the newer root. Calls that overlap each check theirs only against what came before them.
    fn install(&self, mut newer: Rc<Snapshot>) -> Result<()> {
        let mut older = self.snapshot();
        if newer.root.history.commit < older.root.history.commit {
            std::mem::swap(&mut newer, &mut older);
        }
        older.mark.check_successor(&newer.root.history, &newer.master)?;
        self.state.snapshot.replace(newer);
        Ok(())
    }

    /// Random, and the same for all of the database's life.
    pub fn id(&self) -> String {
        wire::to_hex(&self.snapshot().root.history.database_id)
    }

    /// Whether the host was out of reach, so that the root came from the device.
    pub fn was_opened_offline(&self) -> bool {
        self.state.opened_offline.get()
    }

    pub fn schema(&self) -> Schema {
        self.snapshot().root.schema.clone()
    }

    pub fn stats(&self) -> Stats {
        let snapshot = self.snapshot();
        let root = &snapshot.root;
        Stats {
            figures: Figures::new(
                &root.contents,
                &root.schema,
                &snapshot.layers(),
                snapshot.stash.bytes(),
                snapshot.root_bytes,
            ),
            commit: root.history.commit,
            layers: root.contents.layers.len(),
            pending_changes: root.pending.count,
            pending_bytes: root.pending.bytes.len(),
            secrets: snapshot.lock.slots.len(),
        }
    }

    /// The name and size of every object that holds cells in use.
    pub fn cell_objects(&self) -> Vec<(String, u64)> {
        let mut objects = Vec::new();
        for layer in self.snapshot().layers() {
            for group in 0..layer.groups() {
                objects.extend(
                    layer.names_in(group).into_iter().map(|name| (name, layer.objects_in(group).1)),
                );
            }
        }
        objects
    }
}
