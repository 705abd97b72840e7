//! A device whose storage a test can read and break, and a database for it to look at.

use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;

use async_trait::async_trait;
use veil_core::host::{CacheEdit, CacheStorage, CopyStorage, Host, Listed, MemoryStorage};
use veil_core::scheme::Settings;
use veil_core::{CacheOptions, Code, Database, OpenOptions, Result};

use crate::support::*;

pub const KEYS: usize = 300;

#[derive(Default)]
pub struct Disk {
    stored: MemoryStorage,
    pub is_full: Cell<bool>,
    pub is_gone: Cell<bool>,
}

impl Disk {
    /// Names and contents, in order.
    pub fn objects(&self, kind: &str) -> Vec<(String, Vec<u8>)> {
        let mut names = block_on(self.stored.names()).unwrap();
        names.retain(|name| name.contains(kind));
        names.sort();
        let read = |name: &str| block_on(self.stored.get(name, None)).unwrap().unwrap();
        names.into_iter().map(|name| (name.clone(), read(&name))).collect()
    }

    pub fn replace(&self, name: &str, bytes: Vec<u8>) {
        block_on(self.stored.put(name, bytes)).unwrap();
    }

    fn readable(&self) -> Result<&MemoryStorage> {
        if self.is_gone.get() { Err(Code::Unsupported.error("no disk")) } else { Ok(&self.stored) }
    }
}

#[async_trait(?Send)]
impl CopyStorage for Disk {
    async fn names(&self) -> Result<Vec<String>> {
        self.readable()?.names().await
    }

    async fn get(&self, name: &str, range: Option<Range<u64>>) -> Result<Option<Vec<u8>>> {
        self.readable()?.get(name, range).await
    }

    async fn put(&self, name: &str, bytes: Vec<u8>) -> Result<()> {
        if self.is_full.get() {
            return Err(Code::TooLarge.error("the disk is full"));
        }
        self.readable()?.put(name, bytes).await
    }

    async fn delete(&self, names: &[String]) -> Result<()> {
        self.readable()?.delete(names).await
    }
}

#[async_trait(?Send)]
impl CacheStorage for Disk {
    async fn list(&self) -> Result<Vec<Listed>> {
        self.readable()?.list().await
    }

    fn touch(&self, name: &str) {
        self.stored.touch(name);
    }

    async fn update(&self, name: &str, edit: CacheEdit<'_>) -> Result<()> {
        self.readable()?.update(name, edit).await
    }
}

pub struct TestDevice {
    pub host: Host,
    pub cache: Rc<Disk>,
    pub copy: Rc<Disk>,
    pub max_bytes: u64,
}

impl TestDevice {
    pub fn new(host: Host) -> Self {
        Self {
            host: Host { device: Some(Rc::new(MemoryDevice::default())), ..host },
            cache: Rc::default(),
            copy: Rc::default(),
            max_bytes: CacheOptions::default().max_bytes,
        }
    }

    /// A new tab, or a reload.
    pub fn open(&self) -> Database {
        self.try_open(OpenOptions::default()).unwrap()
    }

    pub fn try_open(&self, opening: OpenOptions) -> Result<Database> {
        let database = block_on(Database::open(self.host.clone(), &secret(), opening))?;
        let mut options = CacheOptions::default();
        options.max_bytes = self.max_bytes;
        options.answers = Some(self.cache.clone());
        options.copy = Some(self.copy.clone());
        block_on(database.use_cache(options))?;
        Ok(database)
    }
}

pub fn key(number: usize) -> String {
    format!("key{number}")
}

/// Keys have from 1 to 20 records.
pub fn entries() -> Entries {
    let mut random = fastrand::Rng::with_seed(1);
    let numbers = (0..KEYS).flat_map(|number| std::iter::repeat_n(number, 1 + number % 20));
    numbers.map(|number| (key(number), (0..40).map(|_| random.u8(..)).collect())).collect()
}

/// A writer with no cache, and another device.
pub fn set_up(settings: Settings) -> (World, Database, TestDevice) {
    let world = World::new(1);
    let writer = world.create(&entries(), settings);
    let device = TestDevice::new(world.host());
    (world, writer, device)
}

/// The outcome of `work`, and the requests that it made.
pub fn watch<T>(world: &World, work: impl FnOnce() -> T) -> (T, Vec<Request>) {
    world.store.log.take();
    (work(), world.store.log.take())
}

/// Looks a key up, compares the answer with `writer`'s, and returns how many requests it took.
#[track_caller]
pub fn requests_for(world: &World, reader: &Database, writer: &Database, key: &str) -> usize {
    let (answer, requests) = watch(world, || get(reader, key).unwrap());
    assert_eq!(answer, get(writer, key).unwrap(), "{key}");
    requests.len()
}

pub fn add_and_flush(writer: &Database, key: &str, value: &[u8]) {
    block_on(writer.write(&[add(key, value)])).unwrap();
    block_on(writer.flush()).unwrap();
}
