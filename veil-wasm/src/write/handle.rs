//! The calls that change an open database.

use js_sys::Promise;
use veil_core::{AnyChange, Database, FormatOptions};
use wasm_bindgen::prelude::*;

use super::options::settings_from;
use crate::bridge::Bridge;
use crate::platform::{Throws, promise, to_js};
use crate::read::Handle;

pub(super) fn encode_changes(changes: &[AnyChange]) -> Vec<u8> {
    let mut encoded = Vec::new();
    for change in changes {
        change.encode(&mut encoded);
    }
    encoded
}

#[wasm_bindgen]
impl Handle {
    /// The changes with their meaning fixed. Throws what `write` would, without the host.
    pub fn prepare(&self, changes: &[u8]) -> Throws<Vec<u8>> {
        Ok(encode_changes(&self.database.prepare(AnyChange::decode_all(changes)?)?))
    }

    pub fn write(&self, bridge: Bridge, changes: Vec<u8>) -> Promise {
        let database = self.through(bridge);
        promise(async move { to_js(&database.apply(AnyChange::decode_all(&changes)?).await?) })
    }

    #[wasm_bindgen(js_name = isMaintenanceDue)]
    pub fn is_maintenance_due(&self, mode: &str) -> Throws<bool> {
        Ok(self.database.is_maintenance_due(mode.parse()?))
    }

    pub fn maintain(&self, bridge: Bridge, mode: String) -> Promise {
        let database = self.through(bridge);
        promise(async move { to_js(&database.maintain(mode.parse()?).await?) })
    }

    pub fn flush(&self, bridge: Bridge) -> Promise {
        let database = self.through(bridge);
        promise(async move { to_js(&database.flush().await?) })
    }

    pub fn rebuild(&self, bridge: Bridge, shape: JsValue, compress: Option<bool>) -> Promise {
        let database = self.through(bridge);
        let format = FormatOptions::new(None, compress);
        promise(async move { to_js(&database.rebuild_as(settings_from(shape)?, format).await?) })
    }

    pub fn upgrade(&self, bridge: Bridge, compress: Option<bool>) -> Promise {
        let database = self.through(bridge);
        promise(async move { to_js(&database.upgrade(compress).await?) })
    }

    pub fn gc(&self, bridge: Bridge, grace_seconds: Option<f64>) -> Promise {
        let database = self.through(bridge);
        let grace = grace_seconds.map_or(Database::DEFAULT_GRACE_SECONDS, |seconds| seconds as u64);
        promise(async move { to_js(&database.gc(grace).await?) })
    }

    pub fn destroy(&self, bridge: Bridge) -> Promise {
        let database = self.through(bridge);
        promise(async move { to_js(&database.destroy().await.map(drop)?) })
    }
}
