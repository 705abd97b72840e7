//! The core's store and runtime, over the one object that `js/wasm/bridge.ts` makes for a call.

mod lock;
mod runtime;
mod store;

use js_sys::Promise;
use veil_core::Result;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;

use crate::platform::caught;

#[wasm_bindgen]
extern "C" {
    /// Byte slices are views of Wasm memory, which the JavaScript must be done with when it returns.
    #[derive(Clone)]
    pub type Bridge;
    /// The store's `id`, under which the device files what it keeps.
    #[wasm_bindgen(method, getter)]
    pub fn location(this: &Bridge) -> Option<String>;
}

/// Awaits a promise of the bridge, which has checked that its answer is a `T`.
async fn settled<T: JsCast>(promise: Promise) -> Result<T> {
    JsFuture::from(promise).await.map(JsCast::unchecked_into).map_err(caught)
}
