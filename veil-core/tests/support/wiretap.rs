//! A host that keeps whatever it is sent, also what it refuses.

use std::cell::RefCell;
use std::rc::Rc;

use async_trait::async_trait;
use veil_core::Result;
use veil_core::format::lock::SealedRoot;
use veil_core::format::{MAGIC_BYTES, ROOT_NAME};
use veil_core::host::{Condition, Host, Listed, Object, Read, Store, Written};
use veil_core::model::keys::MasterKey;
use veil_core::model::root::LayerId;

pub struct Wiretap {
    store: Rc<dyn Store>,
    sent: RefCell<Vec<(String, Vec<u8>)>>,
}

impl Wiretap {
    pub fn on(host: &Host) -> (Host, Rc<Self>) {
        let wiretap = Rc::new(Self { store: host.store.clone(), sent: RefCell::default() });
        (Host { store: wiretap.clone(), ..host.clone() }, wiretap)
    }

    /// The names of the roots, segments and stashes that `master` opens.
    pub fn sent_under(&self, master: &MasterKey) -> Vec<String> {
        let opens = |(name, bytes): &&(String, Vec<u8>)| {
            if name == ROOT_NAME {
                return SealedRoot::parse(bytes).unwrap().open(master).is_ok();
            }
            let id = LayerId::of_object(name).unwrap().0;
            let ways = [(master.segment_key(&id), 0), (master.layer_key(&id), u64::MAX)];
            ways.iter().any(|(key, nonce)| {
                key.cipher().open(*nonce, &[], &mut bytes[MAGIC_BYTES..].to_vec()).is_some()
            })
        };
        self.sent.borrow().iter().filter(opens).map(|(name, _)| name.clone()).collect()
    }
}

#[async_trait(?Send)]
impl Store for Wiretap {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        self.store.get(name, read).await
    }

    async fn put(&self, name: &str, bytes: Vec<u8>, condition: Condition) -> Result<Written> {
        self.sent.borrow_mut().push((name.to_owned(), bytes.clone()));
        self.store.put(name, bytes, condition).await
    }

    async fn list(&self) -> Result<Vec<Listed>> {
        self.store.list().await
    }

    async fn delete(&self, names: &[String]) -> Result<()> {
        self.store.delete(names).await
    }

    fn skip_probe(&self) -> bool {
        self.store.skip_probe()
    }
}
