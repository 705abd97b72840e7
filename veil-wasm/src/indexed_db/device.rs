//! The stash and the newest root seen. The host has both, so a failure here fails no call.

use std::cell::Cell;

use async_trait::async_trait;
use js_sys::{Reflect, Uint8Array};
use serde::Serialize;
use veil_core::Result;
use veil_core::host::{Device, Runtime};
use wasm_bindgen::prelude::*;

use super::connection::{COPIES, KEPT, SEEN, STASHES, USES, factory};
use super::location::{Location, delete};
use super::transaction::{Access, answer, storage_error, transact};
use crate::bridge::Bridge;

/// A value of the object store `seen`.
#[derive(Serialize)]
struct Seen {
    commit: f64,
    #[serde(with = "serde_wasm_bindgen::preserve")]
    record: Uint8Array,
}

impl Seen {
    /// `None` if there is no value, or one of another form.
    fn from_stored(value: &JsValue) -> Option<Self> {
        let field = |name: &str| Reflect::get(value, &name.into()).ok();
        Some(Self { commit: field("commit")?.as_f64()?, record: field("record")?.dyn_into().ok()? })
    }
}

pub struct BrowserDevice {
    location: JsValue,
    /// Taken by the first failure, since one warning is enough.
    to_warn: Cell<Option<Bridge>>,
}

impl BrowserDevice {
    /// `None` without IndexedDB, or for a store that has no id.
    pub fn new(bridge: &Bridge) -> Option<Self> {
        let location = bridge.location()?.into();
        factory()?;
        Some(Self { location, to_warn: Cell::new(Some(bridge.clone())) })
    }

    async fn read(&self, object_store: &str) -> Option<JsValue> {
        let outcome = transact(&[object_store], Access::Read, async |transaction| {
            answer(transaction.object_store(object_store)?.get(&self.location)?).await
        })
        .await;
        self.or_warn(outcome)
    }

    async fn write(&self, seen: &Seen, stash: Option<&[u8]>, replace: bool) -> Result<()> {
        transact(&[SEEN, STASHES], Access::Write, async |transaction| {
            let seen_store = transaction.object_store(SEEN)?;
            let known = answer(seen_store.get(&self.location)?).await?;
            let known_commit = Seen::from_stored(&known).map(|known| known.commit);
            if !replace && known_commit > Some(seen.commit) {
                return Ok(());
            }
            if replace || known_commit != Some(seen.commit) {
                seen_store.put_with_key(&serde_wasm_bindgen::to_value(seen)?, &self.location)?;
            }
            if let Some(stash) = stash {
                let stashes = transaction.object_store(STASHES)?;
                stashes.put_with_key(&Uint8Array::from(stash), &self.location)?;
            }
            Ok(())
        })
        .await
    }

    fn or_warn<T>(&self, outcome: Result<T>) -> Option<T> {
        let warn = |error: veil_core::Error| {
            let consequence = "; the stash is fetched at each visit, and a rollback between \
                               visits goes unnoticed";
            if let Some(bridge) = self.to_warn.take() {
                bridge.warn(&error.words().text(consequence));
            }
        };
        outcome.map_err(warn).ok()
    }
}

#[async_trait(?Send)]
impl Device for BrowserDevice {
    async fn seen(&self) -> Option<Vec<u8>> {
        let seen = Seen::from_stored(&self.read(SEEN).await?)?;
        Some(seen.record.to_vec())
    }

    async fn stash(&self) -> Option<Vec<u8>> {
        self.read(STASHES).await?.dyn_ref().map(Uint8Array::to_vec)
    }

    async fn keep(&self, commit: u64, seen: &[u8], stash: Option<&[u8]>, replace: bool) {
        let seen = Seen { commit: commit as f64, record: seen.into() };
        let mut outcome = self.write(&seen, stash, replace).await;
        // A stash too large to keep must not cost the protection against rollback.
        if outcome.is_err() && stash.is_some() {
            outcome = self.write(&seen, None, replace).await;
        }
        self.or_warn(outcome);
    }

    async fn forget(&self) -> Result<()> {
        let location = Location(self.location.as_string().unwrap_or_default());
        let keys = [location.range().map_err(storage_error)?, self.location.clone()];
        delete(&[KEPT, USES], &keys).await?;
        delete(&[COPIES, STASHES, SEEN], &keys).await
    }
}
