//! A host that a test can break, one request at a time.

use std::cell::RefCell;
use std::rc::Rc;

use async_trait::async_trait;
use veil_core::host::{Condition, Host, Listed, Object, Read, Store, Written};
use veil_core::{Code, Result};

use super::{MemoryStore, World};

/// What becomes of a request.
#[derive(Clone, Copy)]
pub enum Fate {
    Served,
    Refused(Code),
    /// It takes effect, and then the client gets this error.
    ReplyLost(Code),
    /// It reaches the host twice, and the client gets the second answer.
    Repeated,
}

/// Takes whether the request is a PUT, and the object's name.
type Rule = Box<dyn FnMut(bool, &str) -> Fate>;

pub struct FaultyStore {
    store: Rc<MemoryStore>,
    rule: RefCell<Rule>,
}

impl World {
    pub fn faulty_host(&self) -> (Host, Rc<FaultyStore>) {
        let rule: Rule = Box::new(|_, _| Fate::Served);
        let faulty = Rc::new(FaultyStore { store: self.store.clone(), rule: rule.into() });
        (Host { store: faulty.clone(), ..self.host() }, faulty)
    }
}

impl FaultyStore {
    pub fn set(&self, rule: impl FnMut(bool, &str) -> Fate + 'static) {
        *self.rule.borrow_mut() = Box::new(rule);
    }

    pub fn set_all(&self, fate: Fate) {
        self.set(move |_, _| fate);
    }

    pub fn set_puts(&self, fate: Fate) {
        self.set(move |is_put, _| if is_put { fate } else { Fate::Served });
    }

    async fn meet<T>(
        &self,
        is_put: bool,
        name: &str,
        serve: impl AsyncFn() -> Result<T>,
    ) -> Result<T> {
        let fate = self.rule.borrow_mut()(is_put, name);
        match fate {
            Fate::Served => serve().await,
            Fate::Refused(code) => Err(code.error("injected")),
            Fate::ReplyLost(code) => serve().await.and(Err(code.error("injected"))),
            Fate::Repeated => serve().await.and(serve().await),
        }
    }
}

#[async_trait(?Send)]
impl Store for FaultyStore {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        self.meet(false, name, async || self.store.get(name, read.clone()).await).await
    }

    async fn put(&self, name: &str, bytes: Vec<u8>, condition: Condition) -> Result<Written> {
        self.meet(true, name, async || self.store.put(name, bytes.clone(), condition.clone()).await)
            .await
    }

    async fn list(&self) -> Result<Vec<Listed>> {
        self.meet(false, "", async || self.store.list().await).await
    }

    async fn delete(&self, names: &[String]) -> Result<()> {
        self.meet(true, "", async || self.store.delete(names).await).await
    }

    fn skip_probe(&self) -> bool {
        true
    }
}
