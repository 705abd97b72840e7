//! What a device stores. These traits only store: the core decides what, and when.

use std::any::Any;
use std::ops::Range;

use async_trait::async_trait;

use super::Listed;
use crate::Result;

/// What one device keeps of the database at one location: all sealed, and never the only copy.
/// A device that fails warns its user and acts as if empty.
#[async_trait(?Send)]
pub trait Device {
    /// The record of the newest root seen.
    async fn seen(&self) -> Option<Vec<u8>>;

    async fn stash(&self) -> Option<Vec<u8>>;

    /// Keeps `seen`, and `stash` if there is one, in one step. Does nothing if what it has is of a
    /// higher commit, unless told to `replace` it.
    async fn keep(&self, commit: u64, seen: &[u8], stash: Option<&[u8]>, replace: bool);

    /// Erases all that the device keeps for this location, its cache and copy included. Unsent
    /// writes stay, since they are nowhere else.
    async fn forget(&self) -> Result<()> {
        Ok(())
    }
}

/// Where an unsent write is filed. Writes are sent in the order of their keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UnsentKey {
    /// Milliseconds since 1970.
    pub time: u64,
    pub writer: [u8; 16],
    pub sequence: u64,
}

/// An unsent write, as a device stores it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnsentRecord {
    /// The id of the database that it is for.
    pub database: String,
    pub sealed: Vec<u8>,
    /// A commit that did not have the write, if it may have landed since; else 0.
    pub sent_at: u64,
    /// How many attempts to send it are under way, or ended without a clear answer.
    pub attempts: u32,
}

/// Changes one record in place. `None` is a record that does not exist.
pub type UnsentEdit<'a> = &'a mut dyn FnMut(&UnsentKey, &mut Option<UnsentRecord>);

/// The unsent writes for one location, which all handles on the device share.
#[async_trait(?Send)]
pub trait OutboxStorage {
    async fn keys(&self) -> Result<Vec<UnsentKey>>;

    /// Calls `edit` for each of `keys` in turn, and stores what it changed: all of that or none, and
    /// on disk before this returns. No other handle's update comes in between.
    async fn update(&self, keys: &[UnsentKey], edit: UnsentEdit<'_>) -> Result<()>;
}

/// The device's copy of the objects of cells at one location, under their names on the host.
#[async_trait(?Send)]
pub trait CopyStorage {
    async fn names(&self) -> Result<Vec<String>>;

    /// The object or a range of it; `None` if there is no such object.
    async fn get(&self, name: &str, range: Option<Range<u64>>) -> Result<Option<Vec<u8>>>;

    async fn put(&self, name: &str, bytes: Vec<u8>) -> Result<()>;

    async fn delete(&self, names: &[String]) -> Result<()>;
}

/// Is given an object, if there is one, and returns what is to replace it, if anything.
pub type CacheEdit<'a> = &'a mut dyn FnMut(Option<Vec<u8>>) -> Option<Vec<u8>>;

/// The kept answers for one location, which all handles on the device share. They are sealed, and
/// any may be lost or damaged. Names are made of letters, digits and `-`.
#[async_trait(?Send)]
pub trait CacheStorage: CopyStorage {
    /// `modified` is when an object was last put or touched.
    async fn list(&self) -> Result<Vec<Listed>>;

    /// Notes that an object has been used. It need not wait for that, nor succeed.
    fn touch(&self, name: &str);

    /// No other handle's update comes in between.
    async fn update(&self, name: &str, edit: CacheEdit<'_>) -> Result<()>;

    /// Waits until no other tab or process holds `name`, and holds it until the result is dropped.
    /// It gives up after [`CACHE_LOCK_PATIENCE_MS`], which at worst costs a fetch.
    async fn lock(&self, _name: &str) -> Option<Box<dyn Any>> {
        None
    }
}

pub const CACHE_LOCK_PATIENCE_MS: u32 = 10_000;
