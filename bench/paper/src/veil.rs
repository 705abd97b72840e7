//! The product's own `Database`, on a recording store.

use std::rc::Rc;

use futures_executor::block_on;
use veil_core::host::Resources;
use veil_core::scheme::Settings;
use veil_core::{
    Builder, Database, Datum, Destination, FormatOptions, FormatVersion, OpenOptions, Result,
    Secret,
};

use crate::multimap::{Costs, Data, EncryptedMultimap, Lookup};
use crate::store::RecordingStore;

pub struct Veil {
    pub database: Database,
    pub store: Rc<RecordingStore>,
    value_bytes: u64,
}

fn secret() -> Secret {
    Secret::key([0; 32])
}

pub fn create(builder: Builder, seed: u64) -> Result<(Database, Rc<RecordingStore>)> {
    let store = Rc::new(RecordingStore::default());
    let destination = block_on(Destination::claim(store.host(seed), &secret(), false))?;
    let database = block_on(destination.create(builder))?;
    store.take_requests();
    Ok((database, store))
}

impl Veil {
    pub fn new(data: &Data, settings: Settings, seed: u64) -> Result<Self> {
        // The paper counts records of one size, in buckets of exactly the size that QA gives.
        let format = FormatOptions::new(Some(FormatVersion::V1), None);
        let mut builder = Builder::new(&[], settings, Resources::default())?.with_format(format)?;
        let mut value = vec![0; data.value_bytes];
        for (key, index) in data.labels() {
            Data::write_value(key, index, &mut value);
            builder.add(Datum::Bytes(&key.to_be_bytes()), Datum::Bytes(&value))?;
        }
        let (database, store) = create(builder, seed)?;
        Ok(Self { database, store, value_bytes: (data.records() * data.value_bytes) as u64 })
    }

    /// Another device's handle.
    pub fn open_anew(&self, seed: u64) -> Database {
        let opened =
            block_on(Database::open(self.store.host(seed), &secret(), OpenOptions::default()));
        self.store.take_requests();
        opened.expect("the store is honest")
    }
}

impl EncryptedMultimap for Veil {
    fn look_up(&self, key: u32) -> Lookup {
        let records = block_on(self.database.get(Datum::Bytes(&key.to_be_bytes())));
        let value = |value| match value {
            Ok(Datum::Bytes(bytes)) => bytes.to_vec(),
            other => panic!("bytes went in, and {other:?} came out"),
        };
        let values = records.expect("the store is honest").values().map(value).collect();
        Lookup { values, requests: self.store.take_requests() }
    }

    fn costs(&self) -> Costs {
        let figures = self.database.stats().figures;
        let master_key_and_shape = 32 + size_of::<veil_core::scheme::Shape>() as u64;
        Costs {
            qa: figures.qa,
            sa: figures.sa,
            sr: figures.stash_bytes as f64 / self.value_bytes as f64,
            client_bytes: figures.stash_bytes + master_key_and_shape,
            host_bytes: self.store.bytes(),
        }
    }
}
