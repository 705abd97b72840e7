//! The device's copy of all cells, for offline mode and for `download`. All objects are fetched, so
//! the host learns nothing from it.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use foldhash::HashSet;
use futures_util::lock::Mutex;

use super::ReadHandle;
use super::cache::Arrival;
use super::fetch::fetch_exactly;
use super::snapshot::Snapshot;
use crate::Result;
use crate::base::parallel::in_parallel;
use crate::error::Message;
use crate::host::{CopyStorage, Host, Stage};
use crate::model::root::LayerId;

const DOWNLOADS_AT_ONCE: usize = 6;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum CopyKind {
    /// It is made whole after every change of the layers.
    Offline,
    /// It follows flushes, and ends at a rebuild.
    Download,
    /// A download that lasts as long as the handle.
    Memory,
}

pub(crate) struct DeviceCopy {
    pub storage: Rc<dyn CopyStorage>,
    pub kind: CopyKind,
    /// The layers that it was last found to hold whole.
    whole_layers: RefCell<Vec<LayerId>>,
    is_damaged: Cell<bool>,
    copying: Mutex<()>,
}

/// How the copy differs from what a snapshot needs.
struct Difference {
    /// Names and sizes.
    missing: Vec<(String, u64)>,
    unused: Vec<String>,
}

/// Is told how many bytes are still to come.
type Report<'a> = &'a dyn Fn(u64) -> Result<()>;

impl DeviceCopy {
    pub fn new(storage: Rc<dyn CopyStorage>, kind: CopyKind) -> Self {
        Self {
            storage,
            kind,
            whole_layers: RefCell::default(),
            is_damaged: Cell::new(false),
            copying: Mutex::new(()),
        }
    }

    /// Only a whole copy is used first, so that a lookup sends all its requests or none.
    pub fn holds(&self, snapshot: &Snapshot) -> bool {
        self.whole_layers.borrow().starts_with(&snapshot.root.contents.layers)
    }

    pub fn has_been_whole(&self) -> bool {
        !self.whole_layers.borrow().is_empty()
    }

    fn note_whole(&self, snapshot: &Snapshot) {
        self.whole_layers.replace(snapshot.root.contents.layers.clone());
        self.is_damaged.set(false);
    }

    pub fn note_damage(&self) {
        self.whole_layers.take();
        self.is_damaged.set(true);
    }

    pub async fn erase(&self) -> Result<()> {
        self.whole_layers.take();
        self.storage.delete(&self.storage.names().await?).await?;
        self.is_damaged.set(false);
        Ok(())
    }

    /// Notes whether the copy is whole, without asking the host.
    pub async fn inspect(&self, snapshot: &Snapshot) -> Result<()> {
        if compare(self.storage.names().await?, snapshot).missing.is_empty() {
            self.note_whole(snapshot);
        }
        Ok(())
    }

    /// Makes the copy whole, unless it is known to be.
    pub async fn update(&self, handle: &ReadHandle) -> Result<()> {
        let _copying = self.copying.lock().await;
        let snapshot = handle.snapshot();
        if self.holds(&snapshot) {
            return Ok(());
        }
        let unused = self.complete(&handle.host, &snapshot, &|_| Ok(())).await?;
        self.storage.delete(&unused).await
    }

    /// Makes the copy whole, and tells of its progress. What an earlier attempt fetched counts as done.
    pub async fn download(&self, host: &Host, snapshot: &Snapshot, is_newest: bool) -> Result<()> {
        let _copying = self.copying.lock().await;
        let total = snapshot.download_bytes();
        let report = |left: u64| host.runtime.progress(Stage::Download, total - left, total);
        let unused = self.complete(host, snapshot, &report).await?;
        if is_newest { self.storage.delete(&unused).await } else { Ok(()) }
    }

    /// Drops what a rebuild has outdated. A download that `is_wanted` also gets the layers of later
    /// flushes, which are small; a new first layer is left for the user to ask for.
    pub(super) async fn follow(
        &self,
        host: &Host,
        arrival: Arrival<'_>,
        is_wanted: bool,
    ) -> Result<()> {
        let Arrival { snapshot, is_newest, may_ask_host, .. } = arrival;
        // A download under way goes on to the newest layers by itself.
        let Some(_copying) = self.copying.try_lock() else { return Ok(()) };
        if self.holds(snapshot) || self.is_damaged.get() {
            return Ok(());
        }
        let names = self.storage.names().await?;
        if names.is_empty() {
            self.whole_layers.take();
            return Ok(());
        }
        let Difference { missing, unused } = compare(names, snapshot);
        let of_first_layer = |name: &str| LayerId::of_object(name) == Some(snapshot.first_layer());
        let has_first_layer = !missing.iter().any(|(name, _)| of_first_layer(name));
        if has_first_layer && is_wanted && (may_ask_host || missing.is_empty()) {
            self.fetch(host, &missing, &|_| Ok(())).await?;
            self.note_whole(snapshot);
        }
        if !is_newest || unused.is_empty() {
            return Ok(());
        }
        if !has_first_layer && is_wanted {
            self.whole_layers.take();
            host.runtime.warn(&Message::new(
                "the database has been rebuilt, so lookups go to the host until it is downloaded again",
            ));
        }
        self.storage.delete(&unused).await
    }

    /// Fetches the objects that are missing, and returns the names of those that are not in use.
    async fn complete(
        &self,
        host: &Host,
        snapshot: &Snapshot,
        report: Report<'_>,
    ) -> Result<Vec<String>> {
        let Difference { mut missing, unused } = compare(self.storage.names().await?, snapshot);
        // Fetching just the damaged object would show the host what was looked up.
        if self.is_damaged.get() {
            missing = snapshot.cell_objects();
        }
        self.fetch(host, &missing, report).await?;
        self.note_whole(snapshot);
        Ok(unused)
    }

    async fn fetch(
        &self,
        host: &Host,
        objects: &[(String, u64)],
        report: Report<'_>,
    ) -> Result<()> {
        let bytes_left = Cell::new(objects.iter().map(|(_, bytes)| bytes).sum());
        report(bytes_left.get())?;
        let fetch_one = async |position: usize| {
            let (name, bytes) = &objects[position];
            let object = fetch_exactly(host, name, *bytes).await?;
            self.storage.put(name, object).await?;
            bytes_left.set(bytes_left.get() - bytes);
            report(bytes_left.get())
        };
        in_parallel(objects.len(), DOWNLOADS_AT_ONCE, &|position| Box::pin(fetch_one(position)))
            .await
    }
}

fn compare(names: Vec<String>, snapshot: &Snapshot) -> Difference {
    let mut kept: HashSet<String> = names.into_iter().collect();
    let mut missing = snapshot.cell_objects();
    missing.retain(|(name, _)| !kept.remove(name));
    Difference { missing, unused: kept.into_iter().collect() }
}
