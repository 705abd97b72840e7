//! A device's outbox, copy and spill file, in memory.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::Range;

use async_trait::async_trait;
use veil_core::host::{
    CopyStorage, OutboxStorage, SPILL_CHUNK_BYTES, Spill, UnsentEdit, UnsentKey, UnsentRecord,
};
use veil_core::{Code, Result};

#[derive(Default)]
pub struct MemoryOutbox {
    pub records: RefCell<BTreeMap<UnsentKey, UnsentRecord>>,
    pub is_full: Cell<bool>,
}

#[async_trait(?Send)]
impl OutboxStorage for MemoryOutbox {
    async fn keys(&self) -> Result<Vec<UnsentKey>> {
        Ok(self.records.borrow().keys().copied().collect())
    }

    async fn update(&self, keys: &[UnsentKey], edit: UnsentEdit<'_>) -> Result<()> {
        let mut records = self.records.borrow().clone();
        for key in keys {
            let mut record = records.remove(key);
            edit(key, &mut record);
            records.extend(record.map(|record| (*key, record)));
        }
        if self.is_full.get() && records != *self.records.borrow() {
            return Err(Code::TooLarge.error("this device's storage is full"));
        }
        self.records.replace(records);
        Ok(())
    }
}

#[derive(Default)]
pub struct MemoryCopy {
    pub objects: RefCell<BTreeMap<String, Vec<u8>>>,
}

#[async_trait(?Send)]
impl CopyStorage for MemoryCopy {
    async fn names(&self) -> Result<Vec<String>> {
        Ok(self.objects.borrow().keys().cloned().collect())
    }

    async fn get(&self, name: &str, range: Option<Range<u64>>) -> Result<Option<Vec<u8>>> {
        Ok(self.objects.borrow().get(name).map(|bytes| match &range {
            Some(range) => bytes[range.start as usize..range.end as usize].to_vec(),
            None => bytes.clone(),
        }))
    }

    async fn put(&self, name: &str, bytes: Vec<u8>) -> Result<()> {
        self.objects.borrow_mut().insert(name.to_owned(), bytes);
        Ok(())
    }

    async fn delete(&self, names: &[String]) -> Result<()> {
        self.objects.borrow_mut().retain(|name, _| !names.contains(name));
        Ok(())
    }
}

#[derive(Default)]
pub struct SpillFile(RefCell<Vec<Option<Vec<u8>>>>);

impl SpillFile {
    pub fn chunks(&self) -> usize {
        self.0.borrow().len()
    }
}

impl Spill for SpillFile {
    fn put(&self, chunk: Vec<u8>) -> Result<usize> {
        assert!(chunk.len() <= SPILL_CHUNK_BYTES);
        self.0.borrow_mut().push(Some(chunk));
        Ok(self.0.borrow().len() - 1)
    }

    fn take(&self, ticket: usize) -> Result<Vec<u8>> {
        Ok(self.0.borrow_mut()[ticket].take().expect("a ticket is used once"))
    }
}
