//! The app's store, as the core sees it.

use async_trait::async_trait;
use js_sys::{Array, Promise, Uint8Array};
use veil_core::Result;
#[cfg(feature = "write")]
use veil_core::host::{Condition, Listed, Written};
use veil_core::host::{Object, Read, Store};
use wasm_bindgen::prelude::*;

use super::{Bridge, settled};

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(method, js_name = get)]
    fn get_object(
        this: &Bridge,
        name: &str,
        offset: f64,
        length: f64,
        max_bytes: f64,
        fresh: bool,
    ) -> Promise;
    #[wasm_bindgen(method)]
    fn together(this: &Bridge, promises: &Array) -> Promise;

    type StoredObject;
    #[wasm_bindgen(method, getter)]
    fn bytes(this: &StoredObject) -> Uint8Array;
    #[wasm_bindgen(method, getter)]
    fn version(this: &StoredObject) -> Option<String>;
}

#[cfg(feature = "write")]
#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(method, js_name = put)]
    fn put_object(this: &Bridge, name: &str, bytes: &[u8], if_version: JsValue) -> Promise;
    #[wasm_bindgen(method, js_name = list)]
    fn list_objects(this: &Bridge) -> Promise;
    #[wasm_bindgen(method, js_name = delete)]
    fn delete_objects(this: &Bridge, names: Vec<String>) -> Promise;
    #[wasm_bindgen(method, getter = skipProbe)]
    fn skips_probe(this: &Bridge) -> bool;

    type PutResult;
    #[wasm_bindgen(method, getter)]
    fn written(this: &PutResult) -> bool;
    #[wasm_bindgen(method, getter)]
    fn version(this: &PutResult) -> Option<String>;

    type ListedObject;
    #[wasm_bindgen(method, getter)]
    fn name(this: &ListedObject) -> String;
    #[wasm_bindgen(method, getter)]
    fn bytes(this: &ListedObject) -> f64;
    #[wasm_bindgen(method, getter)]
    fn modified(this: &ListedObject) -> f64;
}

impl Bridge {
    fn start_get(&self, name: &str, read: &Read) -> Promise {
        let range = read.range.clone().unwrap_or_default();
        let length = range.end - range.start;
        self.get_object(name, range.start as f64, length as f64, read.max_bytes as f64, read.fresh)
    }
}

fn if_present(answer: JsValue) -> Option<StoredObject> {
    (!answer.is_undefined()).then(|| answer.unchecked_into())
}

#[async_trait(?Send)]
impl Store for Bridge {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        let object = if_present(settled(self.start_get(name, &read)).await?);
        Ok(object
            .map(|object| Object { bytes: object.bytes().to_vec(), version: object.version() }))
    }

    /// Waits in JavaScript, so that a lookup comes back into the Wasm once and not for each answer.
    async fn get_together(&self, reads: &[(String, Read)]) -> Result<Vec<Option<Vec<u8>>>> {
        let gets = reads.iter().map(|(name, read)| self.start_get(name, read)).collect();
        let answers: Array = settled(self.together(&gets)).await?;
        let objects = answers.iter().map(if_present);
        Ok(objects.map(|object| object.map(|object| object.bytes().to_vec())).collect())
    }

    #[cfg(feature = "write")]
    async fn put(&self, name: &str, bytes: Vec<u8>, condition: Condition) -> Result<Written> {
        let if_version = match condition {
            Condition::Always => JsValue::UNDEFINED,
            Condition::Absent => JsValue::NULL,
            Condition::Version(version) => version.into(),
        };
        let putting = self.put_object(name, &bytes, if_version);
        drop(bytes);
        let result: PutResult = settled(putting).await?;
        Ok(if result.written() { Written::Yes { version: result.version() } } else { Written::No })
    }

    #[cfg(feature = "write")]
    async fn list(&self) -> Result<Vec<Listed>> {
        let objects: Array = settled(self.list_objects()).await?;
        let listed = |object: ListedObject| Listed {
            name: object.name(),
            bytes: object.bytes() as u64,
            modified: object.modified() as u64,
        };
        Ok(objects.iter().map(JsCast::unchecked_into).map(listed).collect())
    }

    #[cfg(feature = "write")]
    async fn delete(&self, names: &[String]) -> Result<()> {
        settled::<JsValue>(self.delete_objects(names.to_vec())).await?;
        Ok(())
    }

    #[cfg(feature = "write")]
    fn skip_probe(&self) -> bool {
        self.skips_probe()
    }
}
