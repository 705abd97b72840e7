//! The outbox, the copy and the cache file everything under keys of the form `[location, ...]`.

use std::ops::Range;

use js_sys::{Array, Uint8Array};
use veil_core::{Code, Result};
use wasm_bindgen::prelude::*;
use web_sys::IdbKeyRange;

use super::connection::factory;
use super::transaction::{Access, answer, transact};
use crate::bridge::Bridge;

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

    pub(super) fn key_of(&self, name: &str) -> JsValue {
        Array::of2(&JsValue::from(&self.0), &name.into()).into()
    }

    /// This location's keys in an object store, in order. One of another form is not Veil's.
    #[cfg(feature = "write")]
    pub(super) async fn keys<Key: serde::de::DeserializeOwned>(
        &self,
        object_store: &str,
    ) -> Result<Vec<Key>> {
        let keys = self.stored_keys(object_store).await?;
        Ok(keys.iter().filter_map(|key| crate::platform::from_js(key).ok()).collect())
    }

    /// Of the keys that [`Location::key_of`] made.
    pub(super) async fn names(&self, object_store: &str) -> Result<Vec<String>> {
        let keys = self.stored_keys(object_store).await?;
        Ok(keys.iter().filter_map(|key| key.unchecked_into::<Array>().get(1).as_string()).collect())
    }

    async fn stored_keys(&self, object_store: &str) -> Result<Array> {
        let keys = transact(&[object_store], Access::Read, async |transaction| {
            let object_store = transaction.object_store(object_store)?;
            answer(object_store.get_all_keys_with_key(&self.range()?)?).await
        })
        .await?;
        Ok(keys.unchecked_into())
    }

    pub(super) async fn get(
        &self,
        object_store: &str,
        name: &str,
        range: Option<Range<u64>>,
    ) -> Result<Option<Vec<u8>>> {
        let stored = transact(&[object_store], Access::Read, async |transaction| {
            answer(transaction.object_store(object_store)?.get(&self.key_of(name))?).await
        })
        .await?;
        Ok(stored.dyn_ref::<Uint8Array>().map(|object| match range {
            Some(range) => part_of(object, range).to_vec(),
            None => object.to_vec(),
        }))
    }

    /// IndexedDB sorts an array after every number and string.
    pub(super) fn range(&self) -> std::result::Result<JsValue, JsValue> {
        let location = JsValue::from(&self.0);
        IdbKeyRange::bound(&Array::of1(&location), &Array::of2(&location, &Array::new()))
            .map(Into::into)
    }
}

/// As many of these bytes as the object has.
fn part_of(object: &Uint8Array, range: Range<u64>) -> Uint8Array {
    let within = |offset: u64| offset.min(object.length().into()) as u32;
    object.subarray(within(range.start), within(range.end))
}

/// Deletes keys, or ranges of them, from each of some object stores.
pub(super) async fn delete(object_stores: &[&str], keys: &[JsValue]) -> Result<()> {
    transact(object_stores, Access::Write, async |transaction| {
        for name in object_stores {
            let object_store = transaction.object_store(name)?;
            for key in keys {
                object_store.delete(key)?;
            }
        }
        Ok(())
    })
    .await
}
