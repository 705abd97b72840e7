//! An encrypted multimap as one would first write it: an object for each key, named by a PRF.

use veil_core::format::TAG_BYTES;

use super::keys::Keys;
use crate::multimap::{Costs, Data, EncryptedMultimap, Lookup};
use crate::store::RecordingStore;

pub struct Unpadded {
    keys: Keys,
    store: RecordingStore,
    value_bytes: usize,
}

impl Unpadded {
    pub fn new(data: &Data, seed: u64) -> Self {
        let keys = Keys::new(&mut fastrand::Rng::with_seed(seed));
        let this = Self { keys, store: RecordingStore::default(), value_bytes: data.value_bytes };
        for key in data.keys() {
            let mut sealed = data.values(key).concat();
            sealed.extend([0; TAG_BYTES]);
            this.keys.cipher.seal(key.into(), &[], &mut sealed);
            this.store.insert(&this.name(key), sealed);
        }
        this
    }

    fn name(&self, key: u32) -> String {
        format!("{:032x}", self.keys.token(key))
    }
}

impl EncryptedMultimap for Unpadded {
    fn look_up(&self, key: u32) -> Lookup {
        let values = self.store.read(&self.name(key), None).map(|mut sealed| {
            let plain = self.keys.cipher.open(key.into(), &[], &mut sealed);
            plain.expect("the host is honest").chunks(self.value_bytes).map(Vec::from).collect()
        });
        Lookup { values: values.unwrap_or_default(), requests: self.store.take_requests() }
    }

    fn costs(&self) -> Costs {
        let (client_bytes, host_bytes) = (Keys::CLIENT_BYTES, self.store.bytes());
        Costs { qa: 1.0, sa: 1.0, sr: 0.0, client_bytes, host_bytes }
    }
}
