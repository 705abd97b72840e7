//! A host in memory that records what it is asked for.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use async_trait::async_trait;
use veil_core::Result;
use veil_core::host::{Condition, Host, Object, Read, Resources, Runtime, Store, Written};

use crate::multimap::Request;

/// Every object has it, since a write is refused without one.
const VERSION: &str = "1";

/// For one writer, so it ignores preconditions.
#[derive(Default)]
pub struct RecordingStore {
    objects: RefCell<HashMap<String, Vec<u8>>>,
    requests: RefCell<Vec<Request>>,
    uploads: RefCell<Vec<Request>>,
}

impl RecordingStore {
    /// A host on this store, whose every random choice follows from `seed`.
    pub fn host(self: &Rc<Self>, seed: u64) -> Host {
        let runtime = Rc::new(Seeded(fastrand::Rng::with_seed(seed).into()));
        Host { store: self.clone(), runtime, device: None, resources: Resources::default() }
    }

    pub fn insert(&self, name: &str, bytes: Vec<u8>) {
        self.objects.borrow_mut().insert(name.into(), bytes);
    }

    pub fn read(&self, name: &str, range: Option<std::ops::Range<u64>>) -> Option<Vec<u8>> {
        let range = range.unwrap_or(0..u64::MAX);
        let bytes = self.objects.borrow().get(name).map(|object| {
            let within = |offset: u64| offset.min(object.len() as u64) as usize;
            object[within(range.start)..within(range.end)].to_vec()
        });
        self.requests.borrow_mut().push(Request {
            object: name.into(),
            offset: range.start,
            bytes: bytes.as_ref().map_or(0, |bytes| bytes.len() as u64),
        });
        bytes
    }

    /// The reads since the last call.
    pub fn take_requests(&self) -> Vec<Request> {
        self.requests.take()
    }

    /// The writes since the last call.
    pub fn take_uploads(&self) -> Vec<Request> {
        self.uploads.take()
    }

    pub fn bytes(&self) -> u64 {
        self.objects.borrow().values().map(|object| object.len() as u64).sum()
    }
}

#[async_trait(?Send)]
impl Store for RecordingStore {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        Ok(self.read(name, read.range).map(|bytes| Object { bytes, version: Some(VERSION.into()) }))
    }

    async fn put(&self, name: &str, bytes: Vec<u8>, _: Condition) -> Result<Written> {
        let upload = Request { object: name.into(), offset: 0, bytes: bytes.len() as u64 };
        self.uploads.borrow_mut().push(upload);
        self.insert(name, bytes);
        Ok(Written::Yes { version: Some(VERSION.into()) })
    }

    fn skip_probe(&self) -> bool {
        true
    }
}

struct Seeded(RefCell<fastrand::Rng>);

#[async_trait(?Send)]
impl Runtime for Seeded {
    fn now(&self) -> u64 {
        0
    }

    async fn sleep(&self, _milliseconds: u32) -> Result<()> {
        Ok(())
    }

    fn fill_random(&self, bytes: &mut [u8]) -> Result<()> {
        self.0.borrow_mut().fill(bytes);
        Ok(())
    }
}
