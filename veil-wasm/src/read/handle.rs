//! An open database. Each call works on its own clone, so calls may overlap and outlive `free`.

use std::rc::Rc;

use js_sys::Promise;
use veil_core::host::{Device, Host};
use veil_core::{Database, Datum};
use wasm_bindgen::prelude::*;

use super::entries::{Entries, encode_values};
use super::options::{open_options_from, secret_from};
use crate::bridge::Bridge;
use crate::indexed_db::BrowserDevice;
use crate::platform::{Throws, promise, resources, to_js};

#[wasm_bindgen]
pub struct Handle {
    pub(crate) database: Database,
    /// That of the call that opened the database.
    pub(crate) host: Host,
}

/// The host of a call that opens or creates a database.
pub fn host(bridge: Bridge) -> Host {
    let device = BrowserDevice::new(&bridge).map(|device| Rc::new(device) as Rc<dyn Device>);
    let bridge = Rc::new(bridge);
    Host { store: bridge.clone(), runtime: bridge, device, resources: resources() }
}

impl Handle {
    /// The database, calling out through one call's own bridge.
    pub(crate) fn through(&self, bridge: Bridge) -> Database {
        let bridge = Rc::new(bridge);
        self.database.through(Host { store: bridge.clone(), runtime: bridge, ..self.host.clone() })
    }
}

#[wasm_bindgen]
impl Handle {
    #[wasm_bindgen(unchecked_return_type = "Promise<Handle>")]
    pub fn open(bridge: Bridge, secret: JsValue, options: JsValue) -> Promise {
        promise(async move {
            let host = host(bridge);
            let secret = secret_from(secret)?;
            let database =
                Database::open(host.clone(), &secret, open_options_from(options)?).await?;
            Ok(Self { database, host })
        })
    }

    pub fn stats(&self) -> Throws<JsValue> {
        Ok(to_js(&self.database.stats())?)
    }

    /// Resolves to the values, each a length and an encoded datum.
    #[wasm_bindgen(unchecked_return_type = "Promise<Uint8Array>")]
    pub fn get(&self, bridge: Bridge, key: Vec<u8>) -> Promise {
        let database = self.through(bridge);
        promise(async move { encode_values(&database.get(Datum::decode(&key)?).await?) })
    }

    #[wasm_bindgen(unchecked_return_type = "Promise<Uint8Array>")]
    pub fn find(&self, bridge: Bridge, column: String, query: String) -> Promise {
        let database = self.through(bridge);
        promise(async move { database.find_rows(&column, &query).await?.to_bytes() })
    }

    #[wasm_bindgen(js_name = bucketsForKey)]
    pub fn buckets_for_key(&self, key: &[u8]) -> Throws<Vec<u32>> {
        Ok(self.database.buckets_for_key(Datum::decode(key)?)?)
    }

    #[wasm_bindgen(js_name = bucketsForSearch)]
    pub fn buckets_for_search(&self, column: &str, query: &str) -> Throws<Vec<u32>> {
        Ok(self.database.buckets_for_search(column, query)?)
    }

    #[wasm_bindgen(unchecked_return_type = "Promise<Entries>")]
    pub fn entries(&self, bridge: Bridge) -> Promise {
        let database = self.through(bridge);
        promise(async move { Ok(Entries::new(database.export().await?)) })
    }

    pub fn refresh(&self, bridge: Bridge) -> Promise {
        let database = self.through(bridge);
        promise(async move { to_js(&database.refresh().await?) })
    }

    pub fn verify(&self, bridge: Bridge) -> Promise {
        let database = self.through(bridge);
        promise(async move { to_js(&database.verify().await?) })
    }
}
