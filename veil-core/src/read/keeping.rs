//! How a handle keeps its cache and its copy in step with the roots that it sees.

use std::rc::Rc;

use super::ReadHandle;
use super::cache::{Arrival, Cache};
use super::device_copy::{CopyKind, DeviceCopy};
use super::load::RESTARTS;
use super::snapshot::Snapshot;
use crate::error::Message;
use crate::host::{CacheStorage, CopyStorage, MemoryStorage};
use crate::report::DeviceFigures;
use crate::{Code, Result};

/// Where a device keeps what it has fetched. What has no storage stays in the handle's memory.
#[derive(Clone)]
#[non_exhaustive]
pub struct CacheOptions {
    /// For answers. With 0 none is kept, and every lookup reaches the host.
    pub max_bytes: u64,
    pub answers: Option<Rc<dyn CacheStorage>>,
    /// For [`Database::download`](crate::Database::download).
    pub copy: Option<Rc<dyn CopyStorage>>,
}

impl Default for CacheOptions {
    fn default() -> Self {
        Self { max_bytes: 64 << 20, answers: None, copy: None }
    }
}

impl ReadHandle {
    pub async fn use_cache(&self, options: CacheOptions) -> Result<()> {
        self.set_cache(Cache::new(options.answers, options.max_bytes, &self.host));
        if let Some(storage) = options.copy.filter(|_| self.copy().is_none()) {
            self.use_copy(DeviceCopy::new(storage, CopyKind::Download));
        }
        self.catch_up(&self.snapshot(), !self.was_opened_offline()).await
    }

    /// Call it before moving on to `snapshot`, so that no lookup finds its kept answer behind.
    pub async fn prepare_for(&self, snapshot: &Snapshot) -> Result<()> {
        if snapshot.has_layers_of(&self.snapshot()) {
            return Ok(());
        }
        // Boxed, or every commit's future would carry a copy of this rare path.
        Box::pin(self.catch_up(snapshot, true)).await
    }

    pub(super) async fn catch_up(&self, snapshot: &Snapshot, may_ask_host: bool) -> Result<()> {
        let Some(cache) = self.cache() else { return Ok(()) };
        let is_newest = self.is_newest_on_device(snapshot).await;
        let arrival = Arrival { snapshot, previous: &self.snapshot(), is_newest, may_ask_host };
        cache.catch_up(&self.host, arrival).await?;

        // Offline mode looks after its own copy.
        let Some(copy) = self.copy().filter(|copy| copy.kind != CopyKind::Offline) else {
            return Ok(());
        };
        let is_wanted = cache.is_on || copy.has_been_whole();
        if let Err(error) = copy.follow(&self.host, arrival, is_wanted).await
            && error.code != Code::Aborted
            && copy.has_been_whole()
        {
            let warning = Message::new("the download is incomplete, so lookups go to the host: ");
            self.host.runtime.warn(&warning.then(&error.words()));
        }
        Ok(())
    }

    /// Fetches every object of cells that the device lacks. The host learns nothing of any key.
    pub async fn download(&self) -> Result<()> {
        let copy = self.copy().unwrap_or_else(|| {
            self.use_copy(DeviceCopy::new(Rc::<MemoryStorage>::default(), CopyKind::Memory))
        });
        for _ in 0..=RESTARTS {
            let snapshot = self.snapshot();
            if copy.kind == CopyKind::Memory {
                self.host.resources.require_memory(2 * snapshot.download_bytes())?;
            }
            let is_newest = self.is_newest_on_device(&snapshot).await;
            match copy.download(&self.host, &snapshot, is_newest).await {
                Ok(()) if copy.holds(&self.snapshot()) => return Ok(()),
                Ok(()) => {}
                Err(error) => self.require_newer_layers(&snapshot, error).await?,
            }
        }
        Err(Code::Conflict.error("the database kept being rebuilt during this download"))
    }

    /// Has lookups go to the host. A download is also deleted, so that the next one mends it.
    pub(super) async fn give_up_copy(&self, copy: &DeviceCopy, snapshot: &Snapshot) {
        copy.note_damage();
        if copy.kind != CopyKind::Offline && self.is_newest_on_device(snapshot).await {
            copy.erase().await.ok();
            let warning = "this device's download is damaged or gone, so lookups go to the host";
            self.host.runtime.warn(&Message::new(warning));
        }
    }

    /// Erases all that the device and this handle keep of the database, but for unsent writes.
    pub async fn forget(&self) -> Result<()> {
        if let Some(cache) = self.cache() {
            cache.erase().await?;
        }
        if let Some(copy) = self.copy() {
            copy.erase().await?;
        }
        match &self.host.device {
            Some(device) => device.forget().await,
            None => Ok(()),
        }
    }

    pub fn device_figures(&self) -> DeviceFigures {
        let snapshot = self.snapshot();
        DeviceFigures {
            fetched_bytes: self.cache().map_or(0, Cache::fetched_bytes),
            kept_bytes: self.cache().map_or(0, Cache::kept_bytes),
            download_bytes: snapshot.download_bytes(),
            downloaded: self.copy().is_some_and(|copy| copy.holds(&snapshot)),
        }
    }
}
