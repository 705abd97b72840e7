//! What the device keeps: its cache, a download, and forgetting both.

use std::rc::Rc;

use js_sys::Promise;
use veil_core::CacheOptions;
use veil_core::host::Device;
use wasm_bindgen::prelude::*;

use super::handle::Handle;
use crate::bridge::Bridge;
use crate::indexed_db::{BrowserCache, BrowserCopy, BrowserDevice, Location};
use crate::platform::{promise, to_js};

#[wasm_bindgen]
impl Handle {
    /// With `has_offline_copy`, offline mode brings the copy that a download would use.
    #[wasm_bindgen(js_name = useCache)]
    pub fn use_cache(
        &self,
        bridge: Bridge,
        max_bytes: Option<f64>,
        has_offline_copy: bool,
    ) -> Promise {
        let mut options = CacheOptions::default();
        options.max_bytes = max_bytes.map_or(options.max_bytes, |bytes| bytes as u64);
        if let Ok(location) = Location::of(&bridge) {
            if !has_offline_copy {
                options.copy = Some(Rc::new(BrowserCopy(location.clone())));
            }
            options.answers = Some(Rc::new(BrowserCache { location, bridge: bridge.clone() }));
        }
        let database = self.through(bridge);
        promise(async move { to_js(&database.use_cache(options).await?) })
    }

    pub fn download(&self, bridge: Bridge) -> Promise {
        let database = self.through(bridge);
        promise(async move { to_js(&database.download().await?) })
    }

    pub fn forget(bridge: Bridge) -> Promise {
        promise(async move {
            if let Some(device) = BrowserDevice::new(&bridge) {
                device.forget().await?;
            }
            Ok(JsValue::UNDEFINED)
        })
    }
}
