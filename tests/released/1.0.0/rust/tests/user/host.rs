//! A host of the user's own, in memory.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use async_trait::async_trait;
use futures_executor::block_on;
use veil_core::host::{
    Cells, Condition, Device, Host, Listed, Object, Read, Resources, Runtime, SPILL_CHUNK_BYTES,
    Spill, Stage, Store, Unicode, Written,
};
use veil_core::{Code, Result};

const NOW: u64 = 1_800_000_000_000;

#[derive(Default)]
pub struct MapStore {
    pub objects: RefCell<BTreeMap<String, (Vec<u8>, String)>>,
    pub is_down: Cell<bool>,
    puts: Cell<u64>,
}

#[async_trait(?Send)]
impl Store for MapStore {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        if self.is_down.get() {
            return Err(Code::Network.error("the store is down"));
        }
        let Read { range, max_bytes, fresh } = read;
        let Some((bytes, version)) = self.objects.borrow().get(name).cloned() else {
            return Ok(None);
        };
        let length = bytes.len() as u64;
        if length > max_bytes {
            return Err(Code::Corrupt.error("the object is too long"));
        }
        let Range { start, end } = range.unwrap_or(0..length);
        let bytes = bytes[start.min(length) as usize..end.min(length) as usize].to_vec();
        Ok(Some(Object { bytes, version: fresh.then_some(version) }))
    }

    async fn get_together(&self, reads: &[(String, Read)]) -> Result<Vec<Option<Vec<u8>>>> {
        let mut answers = Vec::new();
        for (name, read) in reads {
            answers.push(self.get(name, read.clone()).await?.map(|object| object.bytes));
        }
        Ok(answers)
    }

    async fn put(&self, name: &str, bytes: Vec<u8>, condition: Condition) -> Result<Written> {
        let mut objects = self.objects.borrow_mut();
        let current = objects.get(name).map(|(_, version)| version);
        let holds = match condition {
            Condition::Always => true,
            Condition::Absent => current.is_none(),
            Condition::Version(version) => current == Some(&version),
        };
        if !holds {
            return Ok(Written::No);
        }
        self.puts.set(self.puts.get() + 1);
        let version = self.puts.get().to_string();
        objects.insert(name.to_owned(), (bytes, version.clone()));
        Ok(Written::Yes { version: Some(version) })
    }

    async fn list(&self) -> Result<Vec<Listed>> {
        let mut listing = Vec::new();
        for (name, (bytes, _)) in self.objects.borrow().iter() {
            listing.push(Listed { name: name.clone(), bytes: bytes.len() as u64, modified: NOW });
        }
        Ok(listing)
    }

    async fn delete(&self, names: &[String]) -> Result<()> {
        self.objects.borrow_mut().retain(|name, _| !names.contains(name));
        Ok(())
    }

    fn skip_probe(&self) -> bool {
        false
    }
}

/// Has only the required method.
pub struct ReadOnlyStore(pub Rc<MapStore>);

#[async_trait(?Send)]
impl Store for ReadOnlyStore {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        self.0.get(name, read).await
    }
}

/// Has only the required methods.
pub struct PlainRuntime;

#[async_trait(?Send)]
impl Runtime for PlainRuntime {
    fn now(&self) -> u64 {
        NOW + 60_000
    }

    async fn sleep(&self, _milliseconds: u32) -> Result<()> {
        Ok(())
    }
}

/// Has every method.
#[derive(Default)]
pub struct WatchingRuntime {
    pub stages: RefCell<Vec<&'static str>>,
    pub sealed_cells: Cell<usize>,
    pub aborts: Cell<bool>,
}

#[async_trait(?Send)]
impl Runtime for WatchingRuntime {
    fn now(&self) -> u64 {
        PlainRuntime.now()
    }

    async fn sleep(&self, milliseconds: u32) -> Result<()> {
        PlainRuntime.sleep(milliseconds).await
    }

    fn progress(&self, stage: Stage, _done: u64, _total: u64) -> Result<()> {
        self.stages.borrow_mut().push(match stage {
            Stage::Plan => "plan",
            Stage::Download => "download",
            Stage::Upload => "upload",
        });
        if self.aborts.get() { Err(Code::Aborted.error("stopped")) } else { Ok(()) }
    }

    fn fill_random(&self, bytes: &mut [u8]) -> Result<()> {
        PlainRuntime.fill_random(bytes)
    }

    /// Seals a copy, and checks the layout that a runtime with an AES of its own relies on.
    async fn seal(&self, cells: Cells) -> Result<Cells> {
        let Cells { key, ids, size, buffer } = cells;
        let _: &[u8; 32] = key.expose();
        assert_eq!(buffer.len(), 8 + ids.len() * (size + 16));
        assert_eq!(buffer.len(), Cells::offset(ids.len(), size));
        assert_eq!(buffer.len(), Cells::blank(key.clone(), ids.clone(), size).buffer.len());
        self.sealed_cells.set(self.sealed_cells.get() + ids.len());

        let mut copy = Cells { key, ids, size, buffer };
        copy.seal();
        assert_eq!(&copy.with_tag(0)[..size], copy.contents(0));
        Ok(copy)
    }

    async fn open(&self, mut cells: Cells) -> Result<Cells> {
        cells.open().map_err(|_| Cells::forged())?;
        Ok(cells)
    }
}

#[derive(Default)]
pub struct MemoryDevice {
    commit: Cell<u64>,
    seen: RefCell<Option<Vec<u8>>>,
    stash: RefCell<Option<Vec<u8>>>,
}

#[async_trait(?Send)]
impl Device for MemoryDevice {
    async fn seen(&self) -> Option<Vec<u8>> {
        self.seen.borrow().clone()
    }

    async fn stash(&self) -> Option<Vec<u8>> {
        self.stash.borrow().clone()
    }

    async fn keep(&self, commit: u64, seen: &[u8], stash: Option<&[u8]>, replace: bool) {
        if commit < self.commit.get() && !replace {
            return;
        }
        self.commit.set(commit);
        self.seen.replace(Some(seen.to_vec()));
        if let Some(stash) = stash {
            self.stash.replace(Some(stash.to_vec()));
        }
    }
}

#[derive(Default)]
pub struct MemorySpill(RefCell<Vec<Option<Vec<u8>>>>);

impl Spill for MemorySpill {
    fn put(&self, chunk: Vec<u8>) -> Result<usize> {
        assert!(chunk.len() <= SPILL_CHUNK_BYTES);
        let mut chunks = self.0.borrow_mut();
        chunks.push(Some(chunk));
        Ok(chunks.len() - 1)
    }

    fn take(&self, ticket: usize) -> Result<Vec<u8>> {
        Ok(self.0.borrow_mut()[ticket].take().expect("a ticket is used once"))
    }
}

pub fn host(store: &Rc<MapStore>) -> Host {
    let resources = Resources { unicode: Unicode::default(), memory: None, spill: None };
    Host { store: store.clone(), runtime: Rc::new(PlainRuntime), device: None, resources }
}

#[test]
fn a_store_with_get_alone_is_read_only() {
    let inner = Rc::new(MapStore::default());
    match block_on(inner.put("a", vec![1, 2, 3], Condition::Absent)).unwrap() {
        Written::Yes { version } => assert!(version.is_some()),
        Written::No => panic!("the object was absent"),
    }
    let store = ReadOnlyStore(inner);
    let read = Read { range: Some(1..3), max_bytes: 3, fresh: false };
    let answers = block_on(store.get_together(&[("a".into(), read.clone()), ("b".into(), read)]));
    assert_eq!(answers.unwrap(), [Some(vec![2, 3]), None]);

    let put = block_on(store.put("a", Vec::new(), Condition::Always));
    assert_eq!(put.err().unwrap().code, Code::ReadOnly);
    assert_eq!(block_on(store.list()).err().unwrap().code, Code::ReadOnly);
    assert_eq!(block_on(store.delete(&[])).unwrap_err().code, Code::ReadOnly);
    assert!(!store.skip_probe());
}

#[test]
fn unicode_can_be_the_users_own() {
    let Unicode { nfc, fold_case } = Unicode::default();
    assert_eq!(nfc("e\u{301}"), "\u{e9}");
    assert_eq!(fold_case("A"), fold_case("a"));
    let ascii = Unicode { nfc: str::to_owned, fold_case: str::to_ascii_lowercase };
    assert_eq!(ascii.fold("AbC"), "abc");
}
