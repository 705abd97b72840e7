//! The offline copy: the host's objects of cells, as they are.

use std::ops::Range;

use async_trait::async_trait;
use js_sys::{Array, Uint8Array};
use veil_core::Result;
use veil_core::host::CopyStorage;
use wasm_bindgen::prelude::*;

use super::connection::COPIES;
use super::location::Location;
use super::transaction::{Access, answer, transact};

pub struct BrowserCopy(pub Location);

impl BrowserCopy {
    fn key_of(&self, name: &str) -> JsValue {
        let Location(location) = &self.0;
        Array::of2(&location.into(), &name.into()).into()
    }
}

/// As many of these bytes as the object has.
fn part_of(object: &Uint8Array, range: Range<u64>) -> Uint8Array {
    let within = |offset: u64| offset.min(object.length().into()) as u32;
    object.subarray(within(range.start), within(range.end))
}

#[async_trait(?Send)]
impl CopyStorage for BrowserCopy {
    async fn names(&self) -> Result<Vec<String>> {
        let keys: Vec<(String, String)> = self.0.keys(COPIES).await?;
        Ok(keys.into_iter().map(|(_location, name)| name).collect())
    }

    async fn get(&self, name: &str, range: Option<Range<u64>>) -> Result<Option<Vec<u8>>> {
        let stored = transact(&[COPIES], Access::Read, async |transaction| {
            answer(transaction.object_store(COPIES)?.get(&self.key_of(name))?).await
        })
        .await?;
        Ok(stored.dyn_ref::<Uint8Array>().map(|object| match range {
            Some(range) => part_of(object, range).to_vec(),
            None => object.to_vec(),
        }))
    }

    async fn put(&self, name: &str, bytes: Vec<u8>) -> Result<()> {
        let object = JsValue::from(bytes);
        transact(&[COPIES], Access::Write, async |transaction| {
            transaction.object_store(COPIES)?.put_with_key(&object, &self.key_of(name))?;
            Ok(())
        })
        .await
    }

    async fn delete(&self, names: &[String]) -> Result<()> {
        transact(&[COPIES], Access::Write, async |transaction| {
            let copies = transaction.object_store(COPIES)?;
            for name in names {
                copies.delete(&self.key_of(name))?;
            }
            Ok(())
        })
        .await
    }
}
