//! Kept answers. Sizes and times lie apart from the objects, so that listing reads no object.

use std::any::Any;
use std::ops::Range;

use async_trait::async_trait;
use js_sys::{Array, Date, Uint8Array};
use veil_core::Result;
use veil_core::host::{CacheEdit, CacheStorage, CopyStorage, Listed};
use wasm_bindgen::prelude::*;

use super::connection::{KEPT, USES};
use super::location::Location;
use super::transaction::{Access, answer, transact};
use crate::bridge::Bridge;

pub struct BrowserCache {
    pub location: Location,
    pub bridge: Bridge,
}

/// A value of the object store `uses`.
fn use_now(name: &JsValue, bytes: &JsValue) -> Array {
    Array::of3(name, bytes, &Date::now().into())
}

/// `None` for a value of another form.
fn listed_from(value: JsValue) -> Option<Listed> {
    let value: Array = value.dyn_into().ok()?;
    Some(Listed {
        name: value.get(0).as_string()?,
        bytes: value.get(1).as_f64()? as u64,
        modified: value.get(2).as_f64()? as u64,
    })
}

#[async_trait(?Send)]
impl CopyStorage for BrowserCache {
    async fn names(&self) -> Result<Vec<String>> {
        self.location.names(KEPT).await
    }

    async fn get(&self, name: &str, range: Option<Range<u64>>) -> Result<Option<Vec<u8>>> {
        self.location.get(KEPT, name, range).await
    }

    async fn put(&self, name: &str, bytes: Vec<u8>) -> Result<()> {
        let key = self.location.key_of(name);
        let first_use = use_now(&name.into(), &bytes.len().into());
        let object = JsValue::from(bytes);
        transact(&[KEPT, USES], Access::Write, async |transaction| {
            transaction.object_store(KEPT)?.put_with_key(&object, &key)?;
            transaction.object_store(USES)?.put_with_key(&first_use, &key)?;
            Ok(())
        })
        .await
    }

    async fn delete(&self, names: &[String]) -> Result<()> {
        let keys: Vec<JsValue> = names.iter().map(|name| self.location.key_of(name)).collect();
        super::location::delete(&[KEPT, USES], &keys).await
    }
}

#[async_trait(?Send)]
impl CacheStorage for BrowserCache {
    async fn list(&self) -> Result<Vec<Listed>> {
        let uses = transact(&[USES], Access::Read, async |transaction| {
            answer(transaction.object_store(USES)?.get_all_with_key(&self.location.range()?)?).await
        })
        .await?;
        Ok(uses.unchecked_into::<Array>().iter().filter_map(listed_from).collect())
    }

    fn touch(&self, name: &str) {
        let key = self.location.key_of(name);
        wasm_bindgen_futures::spawn_local(async move {
            let touching = transact(&[USES], Access::Write, async |transaction| {
                let uses = transaction.object_store(USES)?;
                if let Some(last) = answer(uses.get(&key)?).await?.dyn_ref::<Array>() {
                    uses.put_with_key(&use_now(&last.get(0), &last.get(1)), &key)?;
                }
                Ok(())
            });
            touching.await.ok();
        });
    }

    async fn update(&self, name: &str, edit: CacheEdit<'_>) -> Result<()> {
        let key = self.location.key_of(name);
        transact(&[KEPT], Access::Write, async |transaction| {
            let kept = transaction.object_store(KEPT)?;
            let stored = answer(kept.get(&key)?).await?;
            if let Some(edited) = edit(stored.dyn_ref().map(Uint8Array::to_vec)) {
                kept.put_with_key(&edited.into(), &key)?;
            }
            Ok(())
        })
        .await
    }

    async fn lock(&self, name: &str) -> Option<Box<dyn Any>> {
        Some(Box::new(self.bridge.lock(name).await?))
    }
}
