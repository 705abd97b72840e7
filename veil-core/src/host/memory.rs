//! A cache or a copy that lasts as long as its handle.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use async_trait::async_trait;
use foldhash::HashMap;

use super::{CacheEdit, CacheStorage, CopyStorage, Listed};
use crate::Result;

#[derive(Default)]
pub struct MemoryStorage {
    objects: RefCell<HashMap<String, HeldObject>>,
    /// Counts uses, in place of a clock.
    uses: Cell<u64>,
}

struct HeldObject {
    bytes: Vec<u8>,
    last_use: u64,
}

impl MemoryStorage {
    fn next_use(&self) -> u64 {
        self.uses.set(self.uses.get() + 1);
        self.uses.get()
    }

    fn insert(&self, name: &str, bytes: Vec<u8>) {
        let object = HeldObject { bytes, last_use: self.next_use() };
        self.objects.borrow_mut().insert(name.to_owned(), object);
    }

    fn read(&self, name: &str, range: Option<Range<u64>>) -> Option<Vec<u8>> {
        let objects = self.objects.borrow();
        let bytes = &objects.get(name)?.bytes;
        let within = |offset: u64| offset.min(bytes.len() as u64) as usize;
        let range = range.unwrap_or(0..u64::MAX);
        Some(bytes[within(range.start)..within(range.end)].to_vec())
    }
}

#[async_trait(?Send)]
impl CopyStorage for MemoryStorage {
    async fn names(&self) -> Result<Vec<String>> {
        Ok(self.objects.borrow().keys().cloned().collect())
    }

    async fn get(&self, name: &str, range: Option<Range<u64>>) -> Result<Option<Vec<u8>>> {
        Ok(self.read(name, range))
    }

    async fn put(&self, name: &str, bytes: Vec<u8>) -> Result<()> {
        self.insert(name, bytes);
        Ok(())
    }

    async fn delete(&self, names: &[String]) -> Result<()> {
        for name in names {
            self.objects.borrow_mut().remove(name);
        }
        Ok(())
    }
}

#[async_trait(?Send)]
impl CacheStorage for MemoryStorage {
    async fn list(&self) -> Result<Vec<Listed>> {
        let describe = |(name, object): (&String, &HeldObject)| Listed {
            name: name.clone(),
            bytes: object.bytes.len() as u64,
            modified: object.last_use,
        };
        Ok(self.objects.borrow().iter().map(describe).collect())
    }

    fn touch(&self, name: &str) {
        if let Some(object) = self.objects.borrow_mut().get_mut(name) {
            object.last_use = self.next_use();
        }
    }

    async fn update(&self, name: &str, edit: CacheEdit<'_>) -> Result<()> {
        if let Some(bytes) = edit(self.read(name, None)) {
            self.insert(name, bytes);
        }
        Ok(())
    }
}
