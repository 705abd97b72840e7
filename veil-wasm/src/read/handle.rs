//! An open database. Each call works on its own clone, so calls may overlap and outlive `free`.

use std::rc::Rc;

use js_sys::{Promise, Uint8Array};
use veil_core::host::{Device, Host};
use veil_core::{Database, Datum, OpenOptions};
use wasm_bindgen::prelude::*;

use super::entries::{Export, Scan, encode_values};
use super::search::{GivenQuery, encode_page, query_from};
use super::secret::{GivenSecret, OpeningSecret};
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

/// The host of a later call, which has its own bridge and shares the device.
pub fn host_of_call(first: &Host, bridge: Bridge) -> Host {
    let bridge = Rc::new(bridge);
    Host { store: bridge.clone(), runtime: bridge, ..first.clone() }
}

impl Handle {
    pub(crate) fn through(&self, bridge: Bridge) -> Database {
        self.database.through(host_of_call(&self.host, bridge))
    }
}

#[wasm_bindgen]
impl Handle {
    #[wasm_bindgen(unchecked_return_type = "Promise<Handle>")]
    pub fn open(
        bridge: Bridge,
        secret: GivenSecret,
        accept_rollback: bool,
        offline: bool,
    ) -> Promise {
        let options = OpenOptions { accept_rollback, offline };
        promise(async move {
            let host = host(bridge);
            let secret = OpeningSecret::from(secret)?;
            let database = Database::open_by(host.clone(), secret.opener(), options).await?;
            Ok(Self { database, host })
        })
    }

    #[wasm_bindgen(js_name = rememberedSecret)]
    pub fn remembered_secret(&self) -> Throws<Uint8Array> {
        Ok(Uint8Array::from(&self.database.remembered_secret()?.to_bytes()[..]))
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

    #[wasm_bindgen(js_name = getRow, unchecked_return_type = "Promise<Uint8Array>")]
    pub fn get_row(&self, bridge: Bridge, id: String) -> Promise {
        let database = self.through(bridge);
        promise(async move { database.get_row(&id).await?.to_bytes() })
    }

    #[wasm_bindgen(unchecked_return_type = "Promise<Uint8Array>")]
    pub fn search(&self, bridge: Bridge, query: &GivenQuery) -> Promise {
        let database = self.through(bridge);
        let query = query_from(query);
        promise(async move { encode_page(&database.search(&query).await?) })
    }

    #[wasm_bindgen(js_name = bucketsForKey)]
    pub fn buckets_for_key(&self, key: &[u8]) -> Throws<Vec<u32>> {
        Ok(self.database.buckets_for_key(Datum::decode(key)?)?)
    }

    #[wasm_bindgen(js_name = bucketsForSearch)]
    pub fn buckets_for_search(&self, column: &str, query: &str) -> Throws<Vec<u32>> {
        Ok(self.database.buckets_for_search(column, query)?)
    }

    #[wasm_bindgen(unchecked_return_type = "Promise<Export>")]
    pub fn export(&self, bridge: Bridge) -> Promise {
        let database = self.through(bridge);
        promise(async move { Ok(Export::new(database.export().await?)) })
    }

    pub fn scan(&self, bridge: Bridge) -> Throws<Scan> {
        Ok(Scan::new(self.through(bridge).scan()?))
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
