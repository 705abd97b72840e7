//! Options in; figures, bytes and promises out.

use std::pin::Pin;

use js_sys::Promise;
use serde::Serialize;
use serde_wasm_bindgen::Serializer;
use veil_core::{Code, Result};
use wasm_bindgen::prelude::*;

use super::errors::Thrown;

/// serde's own message is left out, because it quotes the value. The reader does without this,
/// which would cost it 10 kB.
#[cfg(feature = "write")]
pub fn from_js<T: serde::de::DeserializeOwned>(value: JsValue) -> Result<T> {
    serde_wasm_bindgen::from_value(value)
        .map_err(|_| Code::BadInput.error("an option has the wrong type"))
}

pub fn to_js(value: &impl Serialize) -> Result<JsValue> {
    // serde writes a struct with a flattened field as a map.
    let serializer = Serializer::new().serialize_maps_as_objects(true);
    value
        .serialize(&serializer)
        .map_err(|_| Code::TooLarge.error("a figure is too large for a JavaScript number"))
}

/// Starts `work`. The promise rejects with a `VeilError`.
pub fn promise<T: Into<JsValue>>(work: impl Future<Output = Result<T>> + 'static) -> Promise {
    spawn(Box::pin(async { work.await.map(Into::into) }))
}

/// Not generic, so that there is one copy of the executor's glue and not one for each call.
fn spawn(work: Pin<Box<dyn Future<Output = Result<JsValue>>>>) -> Promise {
    wasm_bindgen_futures::future_to_promise(async {
        work.await.map_err(|error| Thrown::from(error).into())
    })
}
