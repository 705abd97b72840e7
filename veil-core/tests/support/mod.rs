//! An in-memory host for the database tests.
#![allow(dead_code, reason = "each test file uses its own part")]

pub mod faulty;
mod formats;
pub mod plain;
pub mod samples;
pub mod slow;
pub mod storage;
pub mod wiretap;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use async_trait::async_trait;
#[allow(unused_imports, reason = "each test file uses its own part")]
pub use formats::{end_of_first_slot, in_format, new_builder, turn_compression_off, version};
pub use futures_executor::block_on;
use veil_core::error::Message;
use veil_core::host::{
    Condition, Device, Host, Listed, Object, Read, Resources, Runtime, Store, Written,
};
use veil_core::scheme::{Layout, Overlap, Ratio, Settings, Strategy};
use veil_core::table::{Field, Rows};
use veil_core::{Builder, Change, Code, Database, Datum, Destination, OpenOptions, Result, Secret};

pub type Entries = Vec<(String, Vec<u8>)>;

/// One request, as the host sees it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Request {
    pub is_put: bool,
    pub name: String,
    pub range: Option<Range<u64>>,
    /// Sent or received.
    pub bytes: usize,
}

#[derive(Default)]
pub struct MemoryStore {
    /// Each object's bytes, and the write that made it, which serves as its version.
    pub objects: RefCell<BTreeMap<String, (Vec<u8>, u64)>>,
    pub log: RefCell<Vec<Request>>,
    /// When every object counts as written.
    pub modified: Cell<u64>,
    writes: Cell<u64>,
}

impl MemoryStore {
    pub fn names(&self) -> Vec<String> {
        self.objects.borrow().keys().cloned().collect()
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        self.objects.borrow()[name].0.clone()
    }

    pub fn write(&self, name: &str, bytes: Vec<u8>) -> u64 {
        self.writes.set(self.writes.get() + 1);
        self.objects.borrow_mut().insert(name.to_owned(), (bytes, self.writes.get()));
        self.writes.get()
    }
}

#[async_trait(?Send)]
impl Store for MemoryStore {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        let objects = self.objects.borrow();
        let object = objects.get(name).map(|(bytes, version)| {
            let clamp = |offset: u64| bytes.len().min(offset as usize);
            let range = read
                .range
                .as_ref()
                .map_or(0..bytes.len(), |range| clamp(range.start)..clamp(range.end));
            Object { bytes: bytes[range].to_vec(), version: Some(version.to_string()) }
        });
        let bytes = object.as_ref().map_or(0, |object| object.bytes.len());
        self.log.borrow_mut().push(Request {
            is_put: false,
            name: name.to_owned(),
            range: read.range,
            bytes,
        });
        if bytes as u64 > read.max_bytes {
            Err(Code::Corrupt.error("too long"))
        } else {
            Ok(object)
        }
    }

    async fn put(&self, name: &str, bytes: Vec<u8>, condition: Condition) -> Result<Written> {
        self.log.borrow_mut().push(Request {
            is_put: true,
            name: name.to_owned(),
            range: None,
            bytes: bytes.len(),
        });
        let current = self.objects.borrow().get(name).map(|(_, version)| version.to_string());
        let holds = match condition {
            Condition::Always => true,
            Condition::Absent => current.is_none(),
            Condition::Version(version) => current == Some(version),
        };
        Ok(if holds {
            Written::Yes { version: Some(self.write(name, bytes).to_string()) }
        } else {
            Written::No
        })
    }

    async fn list(&self) -> Result<Vec<Listed>> {
        let listed = |(name, (bytes, _)): (&String, &(Vec<u8>, u64))| Listed {
            name: name.clone(),
            bytes: bytes.len() as u64,
            modified: self.modified.get(),
        };
        Ok(self.objects.borrow().iter().map(listed).collect())
    }

    async fn delete(&self, names: &[String]) -> Result<()> {
        for name in names {
            self.objects.borrow_mut().remove(name);
        }
        Ok(())
    }

    fn skip_probe(&self) -> bool {
        true
    }
}

/// Seeded randomness, a clock that the test sets, and no waiting.
pub struct TestRuntime {
    pub random: RefCell<fastrand::Rng>,
    pub now: Cell<u64>,
    pub warnings: RefCell<Vec<String>>,
}

#[async_trait(?Send)]
impl Runtime for TestRuntime {
    fn now(&self) -> u64 {
        self.now.get()
    }

    async fn sleep(&self, _: u32) -> Result<()> {
        Ok(())
    }

    fn warn(&self, message: &Message) {
        self.warnings.borrow_mut().push(message.to_string());
    }

    fn fill_random(&self, bytes: &mut [u8]) -> Result<()> {
        self.random.borrow_mut().fill(bytes);
        Ok(())
    }
}

#[derive(Default)]
pub struct MemoryDevice {
    pub seen: RefCell<Option<(u64, Vec<u8>)>>,
    pub stash: RefCell<Option<Vec<u8>>>,
}

#[async_trait(?Send)]
impl Device for MemoryDevice {
    async fn seen(&self) -> Option<Vec<u8>> {
        self.seen.borrow().clone().map(|(_, record)| record)
    }

    async fn stash(&self) -> Option<Vec<u8>> {
        self.stash.borrow().clone()
    }

    async fn keep(&self, commit: u64, seen: &[u8], stash: Option<&[u8]>, replace: bool) {
        if replace || self.seen.borrow().as_ref().is_none_or(|(known, _)| *known <= commit) {
            self.seen.replace(Some((commit, seen.to_vec())));
            if let Some(stash) = stash {
                self.stash.replace(Some(stash.to_vec()));
            }
        }
    }
}

/// One location, and the clients' shared clock and randomness.
#[derive(Clone)]
pub struct World {
    pub store: Rc<MemoryStore>,
    pub runtime: Rc<TestRuntime>,
}

pub fn secret() -> Secret {
    Secret::key([7; 32])
}

impl World {
    pub fn new(seed: u64) -> Self {
        let runtime = TestRuntime {
            random: fastrand::Rng::with_seed(seed).into(),
            now: Cell::new(0),
            warnings: RefCell::default(),
        };
        Self { store: Rc::default(), runtime: Rc::new(runtime) }
    }

    /// With no device.
    pub fn host(&self) -> Host {
        Host {
            store: self.store.clone(),
            runtime: self.runtime.clone(),
            device: None,
            resources: Resources::default(),
        }
    }

    pub fn try_create_from(&self, builder: Builder) -> Result<Database> {
        block_on(async {
            Destination::claim(self.host(), &secret(), false).await?.create(builder).await
        })
    }

    pub fn create_from(&self, builder: Builder) -> Database {
        self.try_create_from(builder).unwrap()
    }

    pub fn create(&self, entries: &Entries, settings: Settings) -> Database {
        self.create_from(builder(entries, settings))
    }

    pub fn open(&self) -> Result<Database> {
        block_on(Database::open(self.host(), &secret(), OpenOptions::default()))
    }
}

pub fn builder(entries: &Entries, settings: Settings) -> Builder {
    let mut builder = new_builder(&[], settings, Resources::default()).unwrap();
    entries
        .iter()
        .for_each(|(key, value)| builder.add(Datum::Text(key), Datum::Bytes(value)).unwrap());
    builder
}

pub fn add(key: &str, value: &[u8]) -> Change {
    Change::add(Datum::Text(key), Datum::Bytes(value))
}

pub fn values(records: &veil_core::Records) -> Result<Vec<Vec<u8>>> {
    records.values().map(|value| Ok(value?.to_vec().split_off(1))).collect()
}

pub fn get(database: &Database, key: &str) -> Result<Vec<Vec<u8>>> {
    values(&block_on(database.get(Datum::Text(key)))?)
}

/// The plain multimap that a database must agree with.
pub fn model(entries: &Entries) -> BTreeMap<String, Vec<Vec<u8>>> {
    let mut model = BTreeMap::<_, Vec<_>>::new();
    entries
        .iter()
        .for_each(|(key, value)| model.entry(key.clone()).or_default().push(value.clone()));
    model
}

pub fn text_rows<Text: AsRef<str>>(columns: &[&str], rows: &[Vec<Text>]) -> Rows {
    let mut encoded =
        Rows { columns: columns.iter().map(|&name| name.to_owned()).collect(), ..Rows::default() };
    for row in rows {
        encoded.push(row.iter().map(|text| Field::Text(text.as_ref().as_bytes()))).unwrap();
    }
    encoded
}

pub fn explicit(qa: f64, sa: f64, fanout: u32) -> Settings {
    Settings {
        qa: Ratio::new("qa", qa).ok(),
        sa: Ratio::new("sa", sa).ok(),
        fanout: Some(fanout),
        ..Settings::NONE
    }
}

/// `base` in every placement, layout and kind of overlap: none, Veil-O, and Veil-O′ of an odd degree.
pub fn every_mode(base: Settings) -> Vec<Settings> {
    let overlaps = [
        None,
        Some(Overlap { degree: 2, bytes: None }),
        Some(Overlap { degree: 3, bytes: Some(24) }),
    ];
    let mut modes = Vec::new();
    for placement in [Strategy::Balanced, Strategy::Greedy].map(Some) {
        for layout in [Layout::Files, Layout::Packed].map(Some) {
            modes.extend(overlaps.map(|overlap| Settings { placement, layout, overlap, ..base }));
        }
    }
    modes
}
