//! Locks that all tabs and workers of an origin share.

use js_sys::{Function, Promise};
use veil_core::host::CACHE_LOCK_PATIENCE_MS;
use wasm_bindgen::prelude::*;

use super::{Bridge, settled};

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(method, js_name = lock)]
    fn request_lock(this: &Bridge, name: &str, patience_ms: u32) -> Promise;
}

/// Held until it is dropped.
pub struct WebLock {
    release: Function,
}

impl Drop for WebLock {
    fn drop(&mut self) {
        self.release.call0(&JsValue::UNDEFINED).ok();
    }
}

impl Bridge {
    /// `None` where there are no Web Locks, or if another holder keeps it too long.
    pub async fn lock(&self, name: &str) -> Option<WebLock> {
        let granted: JsValue =
            settled(self.request_lock(name, CACHE_LOCK_PATIENCE_MS)).await.ok()?;
        Some(WebLock { release: granted.dyn_into().ok()? })
    }
}
