//! Writes that the host does not have yet, sealed. All tabs share them.

use async_trait::async_trait;
use js_sys::Uint8Array;
use serde::{Deserialize, Serialize};
use serde_wasm_bindgen::to_value;
use veil_core::host::{OutboxStorage, UnsentEdit, UnsentKey, UnsentRecord};
use veil_core::{Result, wire};
use wasm_bindgen::prelude::*;
use web_sys::IdbObjectStore;

use super::connection::UNSENT;
use super::location::Location;
use super::transaction::{Access, answer, transact};
use crate::platform::from_js;

/// A key of the object store `unsent`: the location, the time, the writer in hex, the sequence.
type StoredKey = (String, u64, String, u64);

/// A value of the object store `unsent`.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct StoredRecord {
    key: StoredKey,
    database: String,
    #[serde(with = "serde_wasm_bindgen::preserve")]
    sealed: Uint8Array,
    sent_at: u64,
    /// Release 1.0.0 has none.
    #[serde(default)]
    attempts: u32,
}

pub struct BrowserOutbox(pub Location);

impl BrowserOutbox {
    fn stored_key(&self, key: &UnsentKey) -> StoredKey {
        let Location(location) = &self.0;
        (location.clone(), key.time, wire::to_hex(&key.writer), key.sequence)
    }

    async fn read(
        &self,
        unsent: &IdbObjectStore,
        keys: &[UnsentKey],
    ) -> std::result::Result<Vec<Option<UnsentRecord>>, JsValue> {
        let mut requests = Vec::new();
        for key in keys {
            requests.push(unsent.get(&to_value(&self.stored_key(key))?)?);
        }
        // Requests are answered in order.
        if let Some(last) = requests.last() {
            answer(last.clone()).await?;
        }
        requests.iter().map(|request| request.result().map(record_from)).collect()
    }

    fn store(
        &self,
        unsent: &IdbObjectStore,
        key: &UnsentKey,
        record: Option<UnsentRecord>,
    ) -> std::result::Result<(), JsValue> {
        let key = self.stored_key(key);
        let js_key = to_value(&key)?;
        match record {
            None => unsent.delete(&js_key)?,
            Some(UnsentRecord { database, sealed, sent_at, attempts }) => {
                let sealed = sealed.as_slice().into();
                let stored = StoredRecord { key, database, sealed, sent_at, attempts };
                unsent.put_with_key(&to_value(&stored)?, &js_key)?
            }
        };
        Ok(())
    }
}

/// A value of another form becomes a write for no database, which can then be discarded.
fn record_from(value: JsValue) -> Option<UnsentRecord> {
    if value.is_undefined() {
        return None;
    }
    Some(match from_js(value) {
        Ok(StoredRecord { database, sealed, sent_at, attempts, .. }) => {
            UnsentRecord { database, sealed: sealed.to_vec(), sent_at, attempts }
        }
        Err(_) => {
            UnsentRecord { database: String::new(), sealed: Vec::new(), sent_at: 0, attempts: 0 }
        }
    })
}

#[async_trait(?Send)]
impl OutboxStorage for BrowserOutbox {
    async fn keys(&self) -> Result<Vec<UnsentKey>> {
        let key_from = |(_location, time, writer, sequence): StoredKey| {
            Some(UnsentKey { time, writer: wire::from_hex(&writer)?, sequence })
        };
        Ok(self.0.keys(UNSENT).await?.into_iter().filter_map(key_from).collect())
    }

    async fn update(&self, keys: &[UnsentKey], edit: UnsentEdit<'_>) -> Result<()> {
        transact(&[UNSENT], Access::DurableWrite, async |transaction| {
            let unsent = transaction.object_store(UNSENT)?;
            for (key, stored) in keys.iter().zip(self.read(&unsent, keys).await?) {
                let mut edited = stored.clone();
                edit(key, &mut edited);
                if edited != stored {
                    self.store(&unsent, key, edited)?;
                }
            }
            Ok(())
        })
        .await
    }
}
