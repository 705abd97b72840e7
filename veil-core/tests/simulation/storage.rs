//! A device's outbox and cache, at which a client can crash, be overtaken, or find no room.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;

use async_trait::async_trait;
use veil_core::host::{
    CacheEdit, CacheStorage, CopyStorage, Host, Listed, MemoryStorage, OutboxStorage, UnsentEdit,
    UnsentKey,
};
use veil_core::{CacheOptions, Code, Database, OpenOptions, Result, Secret};

use crate::network::give_way;
use crate::support::storage::MemoryOutbox;

pub struct ShakyOutbox {
    pub stored: MemoryOutbox,
    pub random: RefCell<fastrand::Rng>,
}

impl ShakyOutbox {
    async fn begin(&self) -> Result<()> {
        give_way().await;
        let fails = self.random.borrow_mut().u32(..25) == 0;
        if fails { Err(Code::TooLarge.error("injected")) } else { Ok(()) }
    }
}

#[async_trait(?Send)]
impl OutboxStorage for ShakyOutbox {
    async fn keys(&self) -> Result<Vec<UnsentKey>> {
        self.begin().await?;
        let keys = self.stored.keys().await;
        give_way().await;
        keys
    }

    async fn update(&self, keys: &[UnsentKey], edit: UnsentEdit<'_>) -> Result<()> {
        self.begin().await?;
        self.stored.update(keys, edit).await?;
        give_way().await;
        Ok(())
    }
}

/// A cache or a download that fails now and then, and loses or garbles what it was given.
pub struct ShakyCache {
    stored: MemoryStorage,
    random: RefCell<fastrand::Rng>,
    /// Answers that were used in place of a lookup.
    pub hits: Cell<usize>,
}

impl ShakyCache {
    pub fn new(random: fastrand::Rng) -> Self {
        Self { stored: MemoryStorage::default(), random: random.into(), hits: Cell::new(0) }
    }

    async fn begin(&self) -> Result<&MemoryStorage> {
        give_way().await;
        let fails = self.random.borrow_mut().u32(..60) == 0;
        if fails { Err(Code::TooLarge.error("injected")) } else { Ok(&self.stored) }
    }

    fn maybe_garbled(&self, mut bytes: Vec<u8>) -> Vec<u8> {
        let mut random = self.random.borrow_mut();
        let position = random.usize(..bytes.len());
        match random.u32(..80) {
            0 => bytes.truncate(position),
            1 => bytes[position] ^= 1 << random.u32(..8),
            _ => {}
        }
        bytes
    }
}

#[async_trait(?Send)]
impl CopyStorage for ShakyCache {
    async fn names(&self) -> Result<Vec<String>> {
        self.begin().await?.names().await
    }

    async fn get(&self, name: &str, range: Option<Range<u64>>) -> Result<Option<Vec<u8>>> {
        let object = self.begin().await?.get(name, range).await;
        give_way().await;
        object
    }

    async fn put(&self, name: &str, bytes: Vec<u8>) -> Result<()> {
        self.begin().await?.put(name, self.maybe_garbled(bytes)).await
    }

    async fn delete(&self, names: &[String]) -> Result<()> {
        self.begin().await?.delete(names).await
    }
}

#[async_trait(?Send)]
impl CacheStorage for ShakyCache {
    async fn list(&self) -> Result<Vec<Listed>> {
        let mut objects = self.begin().await?.list().await?;
        // The order of a hash map would differ from run to run.
        objects.sort_by_key(|object| object.modified);
        give_way().await;
        Ok(objects)
    }

    fn touch(&self, name: &str) {
        self.hits.set(self.hits.get() + 1);
        self.stored.touch(name);
    }

    async fn update(&self, name: &str, edit: CacheEdit<'_>) -> Result<()> {
        let mut edit = |stored| edit(stored).map(|edited| self.maybe_garbled(edited));
        self.begin().await?.update(name, &mut edit).await
    }
}

/// What a device keeps through its crashes, if it has a cache.
pub struct Keeping {
    pub answers: Rc<ShakyCache>,
    download: Rc<ShakyCache>,
    max_bytes: Option<u64>,
}

impl Keeping {
    /// By the seed: no cache, one that must evict, or one that need not.
    pub fn new(seed: u64, random: &mut fastrand::Rng) -> Self {
        Self {
            answers: Rc::new(ShakyCache::new(random.fork())),
            download: Rc::new(ShakyCache::new(random.fork())),
            max_bytes: [None, Some(40 << 10), Some(64 << 20)][seed as usize % 3],
        }
    }

    pub fn is_on(&self) -> bool {
        self.max_bytes.is_some()
    }

    pub async fn open(
        &self,
        host: &Host,
        secret: &Secret,
        options: OpenOptions,
    ) -> Result<Database> {
        let database = Database::open(host.clone(), secret, options).await?;
        if let Some(max_bytes) = self.max_bytes {
            let mut cache = CacheOptions::default();
            cache.max_bytes = max_bytes;
            cache.answers = Some(self.answers.clone());
            cache.copy = Some(self.download.clone());
            database.use_cache(cache).await?;
        }
        Ok(database)
    }
}
