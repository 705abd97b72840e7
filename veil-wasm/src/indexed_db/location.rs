//! Offline mode files everything under keys of the form `[location, ...]`.

use js_sys::Array;
use serde::de::DeserializeOwned;
use veil_core::{Code, Result};
use wasm_bindgen::prelude::*;
use web_sys::IdbKeyRange;

use super::connection::factory;
use super::transaction::{Access, answer, transact};
use crate::bridge::Bridge;
use crate::platform::from_js;

/// The `id` of a store.
#[derive(Clone)]
pub struct Location(pub(super) String);

impl Location {
    pub fn of(bridge: &Bridge) -> Result<Self> {
        match (bridge.location(), factory()) {
            (Some(location), Some(_)) => Ok(Self(location)),
            _ => {
                Err(Code::Unsupported.error("offline mode needs IndexedDB, and a store with an id"))
            }
        }
    }

    /// This location's keys in an object store, in order. One of another form is not Veil's.
    pub(super) async fn keys<Key: DeserializeOwned>(&self, object_store: &str) -> Result<Vec<Key>> {
        let keys = transact(&[object_store], Access::Read, async |transaction| {
            let object_store = transaction.object_store(object_store)?;
            answer(object_store.get_all_keys_with_key(self.range()?.as_ref())?).await
        })
        .await?;
        Ok(keys.unchecked_into::<Array>().iter().filter_map(|key| from_js(key).ok()).collect())
    }

    /// IndexedDB sorts an array after every number and string.
    fn range(&self) -> std::result::Result<IdbKeyRange, JsValue> {
        let location = JsValue::from(&self.0);
        IdbKeyRange::bound(&Array::of1(&location), &Array::of2(&location, &Array::new()))
    }
}
