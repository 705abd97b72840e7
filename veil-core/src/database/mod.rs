//! The public face of a database. Each call is carried out in `read`, `write` or `offline`.

mod destination;
mod members;
mod rows;

use std::rc::Rc;

pub use destination::Destination;
pub use members::Member;

use crate::host::{CopyStorage, Host, OutboxStorage};
use crate::model::any_change::{AnyChange, AnyWrite};
use crate::model::change::{Change, Write};
use crate::model::datum::Datum;
use crate::model::format::FormatOptions;
use crate::model::keys::{Opener, Secret};
use crate::offline::Offline;
use crate::read::export::Export;
use crate::read::scan::Scan;
use crate::read::search::SearchPage;
use crate::read::{CacheOptions, OpenOptions, ReadHandle, Records};
use crate::report::{Collected, Figures, Stats, Verified};
use crate::scheme::Settings;
use crate::search::Query;
use crate::table::{IndexKind, Rows, Schema};
use crate::write::{self, Freshness, Maintenance, WriteHandle};
use crate::{Result, wire};

/// A handle on a database. Calls may overlap, and clones share one state.
#[derive(Clone)]
pub struct Database {
    writing: WriteHandle,
}

/// Opening and reading.
impl Database {
    /// Two round trips: the root, then the stash and any segments. One if the device has those.
    pub async fn open(host: Host, secret: &Secret, options: OpenOptions) -> Result<Self> {
        Self::open_by(host, Opener::Secret(secret), options).await
    }

    /// The same handle, calling out through `host`: one call's own progress and cancellation.
    pub fn through(&self, host: Host) -> Self {
        Self { writing: self.writing.through(host) }
    }

    fn reading(&self) -> &ReadHandle {
        &self.writing.reading
    }

    /// Catches up with the host. On `ROLLBACK` the handle keeps the newer root that it had.
    pub async fn refresh(&self) -> Result<()> {
        self.reading().refresh().await
    }

    /// Random, and the same for all of the database's life.
    pub fn id(&self) -> String {
        wire::to_hex(&self.reading().snapshot().root.history.database_id)
    }

    /// Whether the host was out of reach, so that the root came from the device.
    pub fn was_opened_offline(&self) -> bool {
        self.reading().was_opened_offline()
    }

    pub fn schema(&self) -> Schema {
        Schema::of(&self.reading().snapshot().root.catalog)
    }

    pub fn stats(&self) -> Stats {
        let snapshot = self.reading().snapshot();
        let root = &snapshot.root;
        Stats {
            figures: Figures::new(
                &root.contents,
                &root.catalog,
                &snapshot.layers(),
                snapshot.stash.bytes(),
                &snapshot.stash.extras,
                snapshot.root_bytes,
                &root.pending.segments,
            ),
            commit: root.history.commit,
            layers: root.contents.layers.len(),
            pending_changes: root.pending.count,
            pending_bytes: root.pending.bytes.len(),
            secrets: snapshot.lock.slots.len(),
            device: self.reading().device_figures(),
        }
    }

    /// The name and size of every object that holds cells in use.
    pub fn cell_objects(&self) -> Vec<(String, u64)> {
        self.reading().snapshot().cell_objects()
    }

    /// A multimap's records for a key. One lookup.
    pub async fn get(&self, key: Datum<'_>) -> Result<Records> {
        self.reading().get(key).await
    }

    /// [`Database::find_rows`] as JSON Lines.
    pub async fn find(&self, column: &str, query: &str) -> Result<Vec<u8>> {
        self.find_rows(column, query).await?.to_json_lines()
    }

    /// The rows that match, in the order they were added. One lookup.
    pub async fn find_rows(&self, column: &str, query: &str) -> Result<Rows> {
        self.reading().find(column, query).await
    }

    /// One page of a table's rows, by words, conditions and order. One lookup, or as many as
    /// `query.pages` says; none if the rows are local.
    pub async fn search(&self, query: &Query) -> Result<SearchPage> {
        self.reading().search_pages(query).await
    }

    /// How [`Database::find`] matches in this column.
    pub fn index_kind(&self, column: &str) -> Result<IndexKind> {
        let unicode = self.reading().host.resources.unicode;
        Ok(self.reading().snapshot().root.catalog.index_on(column, unicode)?.rule.kind)
    }

    /// The buckets that [`Database::get`] reads.
    pub fn buckets_for_key(&self, key: Datum) -> Result<Vec<u32>> {
        let key = self.reading().stored_key(key)?;
        Ok(self.reading().snapshot().buckets_of(&key))
    }

    /// The buckets that [`Database::find`] reads.
    pub fn buckets_for_search(&self, column: &str, query: &str) -> Result<Vec<u32>> {
        let search = self.reading().search(column, query)?;
        Ok(self.reading().snapshot().buckets_of(&search.key))
    }

    /// Downloads everything. The host sees that, and nothing of any key.
    pub async fn export(&self) -> Result<Export> {
        Export::of(self.reading()).await
    }

    /// Like [`Database::export`], but gives keys or rows as they arrive, in no set order.
    pub fn scan(&self) -> Result<Scan> {
        Scan::start(self.reading())
    }

    /// Fetches and checks every object that the newest root names, decodes every record, and
    /// compares the copies of each row.
    pub async fn verify(&self) -> Result<Verified> {
        self.reading().verify().await
    }
}

/// What the device keeps.
impl Database {
    /// Keeps answers from now on, so that the host sees no key's buckets read twice between
    /// rebuilds. Call it once, right after opening: it reads the logs of flushes that the device missed.
    pub async fn use_cache(&self, options: CacheOptions) -> Result<()> {
        self.reading().use_cache(options).await
    }

    /// Fetches every cell that the device lacks. Lookups then send nothing until the next rebuild;
    /// with [`Database::use_cache`], the layers of later flushes are fetched as they appear.
    pub async fn download(&self) -> Result<()> {
        self.reading().download().await
    }

    /// Erases what the device keeps of this database, the newest root seen included. Unsent writes stay.
    pub async fn forget(&self) -> Result<()> {
        self.reading().forget().await
    }
}

/// Writing. A call that fails has written nothing, unless its error [is in doubt](crate::Error::is_in_doubt).
impl Database {
    /// Applies all of `changes` or none, in a GET and a PUT when no other writer is in the way. It does
    /// no maintenance: call [`Database::maintain`] afterwards.
    pub async fn write(&self, changes: &[Change]) -> Result<()> {
        self.apply(AnyChange::all_of(changes)).await
    }

    /// Fails if `changes` could not be written. Returns the bytes they would add to the root.
    pub fn check(&self, changes: &[Change]) -> Result<usize> {
        self.writing.check(&self.writing.fix_meaning(AnyChange::all_of(changes))?)
    }

    /// Offline mode for this handle: writes wait in `outbox`, and lookups use `copy`, if there is
    /// one. Call [`Offline::start`] next.
    pub fn offline(
        &self,
        outbox: Rc<dyn OutboxStorage>,
        copy: Option<Rc<dyn CopyStorage>>,
        maintenance: Maintenance,
    ) -> Result<Offline> {
        Offline::new(self.writing.clone(), outbox, copy, maintenance)
    }

    /// Commits, in order and in one root, those of `writes` that the host does not have. Any number
    /// of handles may send the same writes.
    pub async fn send(&self, writes: &[Write]) -> Result<()> {
        let writes: Vec<_> = writes.iter().map(|write| self.as_meant_now(write)).collect();
        self.writing.send(&writes, Freshness::Unknown).await
    }

    /// Seals a write for keeping on a device.
    pub fn seal_unsent(&self, write: &Write) -> Result<Vec<u8>> {
        let changes = self.prepare(AnyChange::all_of(&write.changes))?;
        self.writing.seal_unsent(&AnyWrite { id: write.id, changes, sent_at: None })
    }

    /// Fails with `CONFLICT` if the write would mean something else now, after a reindex.
    pub fn open_unsent(&self, sealed: &[u8]) -> Result<Write> {
        let mut write = self.writing.open_unsent(sealed)?;
        write.changes = self.writing.drop_meaning(write.changes)?;
        write.try_into()
    }

    /// Makes lookups show `writes` on top of what the host has.
    pub fn show_unsent(&self, writes: Vec<Write>) {
        self.reading()
            .show_unsent(writes.iter().map(|write| Rc::new(self.as_meant_now(write))).collect());
    }

    /// A [`Write`] has no place for a meaning. What does not fit the table is left for its commit to refuse.
    fn as_meant_now(&self, write: &Write) -> AnyWrite {
        let write = AnyWrite::from(write);
        let changes = self.writing.fix_meaning(write.changes.clone()).unwrap_or(write.changes);
        AnyWrite { changes, ..write }
    }
}

/// Upkeep.
impl Database {
    pub const DEFAULT_GRACE_SECONDS: u64 = write::DEFAULT_GRACE_SECONDS;

    /// Whether [`Database::maintain`] has anything to do, as of the last root seen.
    pub fn is_maintenance_due(&self, mode: Maintenance) -> bool {
        self.writing.is_maintenance_due(mode)
    }

    /// Flushes or rebuilds if the pending changes have grown large. Gives way to any other writer
    /// who does the same first.
    pub async fn maintain(&self, mode: Maintenance) -> Result<()> {
        self.writing.maintain(mode).await
    }

    /// Moves the pending changes into their buckets. The host sees which buckets those are. A
    /// searchable table is rebuilt instead, once 1 MiB of changes are in none of its pages.
    pub async fn flush(&self) -> Result<()> {
        self.writing.flush().await
    }

    /// Plans and places everything afresh under a new map key. What `settings` leaves out stays as it was.
    pub async fn rebuild(&self, settings: Settings) -> Result<()> {
        self.rebuild_as(settings, FormatOptions::default()).await
    }

    /// A rebuild that may also turn compression on or off.
    pub async fn rebuild_as(&self, settings: Settings, format: FormatOptions) -> Result<()> {
        self.writing.rebuild(settings, format).await
    }

    /// Moves the database to the latest format in one rebuild, with every secret and any write made
    /// meanwhile. Release 1.0.0 can then no longer read it. Compression is on unless `compress`
    /// says otherwise. A database that is already as asked stays as it is.
    pub async fn upgrade(&self, compress: Option<bool>) -> Result<()> {
        self.writing.upgrade(compress).await
    }

    /// Deletes objects unused for `grace_seconds`, and never anything that Veil did not name.
    /// A short grace or a wrong clock can make others start a read or a rebuild over, but loses nothing.
    pub async fn gc(&self, grace_seconds: u64) -> Result<Collected> {
        self.writing.gc(grace_seconds).await
    }

    /// Deletes every object of this database from the host, and nothing else. If it fails part of
    /// the way, the database still opens, so that it can be destroyed again.
    pub async fn destroy(&self) -> Result<Collected> {
        self.writing.destroy().await
    }
}
