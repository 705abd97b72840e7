//! The offline copy, or a download: the host's objects of cells, as they are.

use std::ops::Range;

use async_trait::async_trait;
use veil_core::Result;
use veil_core::host::CopyStorage;
use wasm_bindgen::prelude::*;

use super::connection::COPIES;
use super::location::{Location, delete};
use super::transaction::{Access, transact};

pub struct BrowserCopy(pub Location);

#[async_trait(?Send)]
impl CopyStorage for BrowserCopy {
    async fn names(&self) -> Result<Vec<String>> {
        self.0.names(COPIES).await
    }

    async fn get(&self, name: &str, range: Option<Range<u64>>) -> Result<Option<Vec<u8>>> {
        self.0.get(COPIES, name, range).await
    }

    async fn put(&self, name: &str, bytes: Vec<u8>) -> Result<()> {
        let object = JsValue::from(bytes);
        transact(&[COPIES], Access::Write, async |transaction| {
            transaction.object_store(COPIES)?.put_with_key(&object, &self.0.key_of(name))?;
            Ok(())
        })
        .await
    }

    async fn delete(&self, names: &[String]) -> Result<()> {
        let keys: Vec<JsValue> = names.iter().map(|name| self.0.key_of(name)).collect();
        delete(&[COPIES], &keys).await
    }
}
