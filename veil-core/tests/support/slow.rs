//! A host whose requests and replies are each under way for one poll, so that a test can act between.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use async_trait::async_trait;
use veil_core::Result;
use veil_core::host::{Condition, Host, Object, Read, Store, Written};

use super::{MemoryStore, World};

pub struct SlowStore {
    store: Rc<MemoryStore>,
    /// Requests that have left the client.
    pub sent: Cell<usize>,
    /// The body of every PUT, refused ones too.
    pub uploads: RefCell<Vec<Vec<u8>>>,
}

impl World {
    pub fn slow_host(&self) -> (Host, Rc<SlowStore>) {
        let slow = SlowStore { store: self.store.clone(), sent: 0.into(), uploads: vec![].into() };
        let slow = Rc::new(slow);
        (Host { store: slow.clone(), ..self.host() }, slow)
    }
}

/// Lets a call take one step, after which it must still be waiting.
pub fn step(call: Pin<&mut impl Future>) {
    assert!(call.poll(&mut Context::from_waker(Waker::noop())).is_pending());
}

async fn travel() {
    let mut has_waited = false;
    poll_fn(|context| {
        context.waker().wake_by_ref();
        if std::mem::replace(&mut has_waited, true) { Poll::Ready(()) } else { Poll::Pending }
    })
    .await
}

impl SlowStore {
    async fn exchange<T>(&self, request: impl Future<Output = T>) -> T {
        self.sent.set(self.sent.get() + 1);
        travel().await;
        let reply = request.await;
        travel().await;
        reply
    }
}

#[async_trait(?Send)]
impl Store for SlowStore {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        self.exchange(self.store.get(name, read)).await
    }

    async fn put(&self, name: &str, bytes: Vec<u8>, condition: Condition) -> Result<Written> {
        self.uploads.borrow_mut().push(bytes.clone());
        self.exchange(self.store.put(name, bytes, condition)).await
    }

    fn skip_probe(&self) -> bool {
        true
    }
}
