//! The core's store, runtime and device, over the one object that `js/bridge.ts` makes for a call.

use std::rc::Rc;

use async_trait::async_trait;
use js_sys::{Array, Promise, Uint8Array};
use veil_core::host::{
    Cells, Condition, Device, Host, Listed, Object, Read, Runtime, Stage, Store, Written,
};
use veil_core::{Code, Error, Result};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;

#[wasm_bindgen]
extern "C" {
    /// Byte slices are views of Wasm memory, which the JavaScript must be done with when it returns.
    pub type Bridge;
    #[wasm_bindgen(method)]
    fn get(
        this: &Bridge,
        name: &str,
        offset: f64,
        length: f64,
        max_bytes: f64,
        fresh: bool,
    ) -> Promise;
    #[wasm_bindgen(method)]
    fn together(this: &Bridge, promises: &Array) -> Promise;
    #[wasm_bindgen(method)]
    fn put(this: &Bridge, name: &str, bytes: &[u8], if_version: JsValue) -> Promise;
    #[wasm_bindgen(method)]
    fn list(this: &Bridge) -> Promise;
    #[wasm_bindgen(method)]
    fn delete(this: &Bridge, names: &str) -> Promise;
    #[wasm_bindgen(method, getter = skipProbe)]
    fn skips_probe(this: &Bridge) -> bool;
    #[wasm_bindgen(method, js_name = sleep)]
    fn wait(this: &Bridge, milliseconds: u32) -> Promise;
    #[wasm_bindgen(method, catch, js_name = progress)]
    fn report(
        this: &Bridge,
        stage: &str,
        done: f64,
        total: f64,
    ) -> std::result::Result<(), JsValue>;
    /// `undefined` where the platform's AES is missing, or slower for cells of this size.
    #[wasm_bindgen(method)]
    fn cipher(this: &Bridge, key: &[u8], size: usize) -> Option<JsCipher>;
    #[wasm_bindgen(method, getter)]
    fn device(this: &Bridge) -> Option<JsDevice>;

    type JsCipher;
    #[wasm_bindgen(method)]
    fn run(this: &JsCipher, sealing: bool, ids: &[u32], size: usize, cells: &mut [u8]) -> Promise;
    #[wasm_bindgen(method, js_name = copyBack)]
    fn copy_back(this: &JsCipher, results: &JsValue, size: usize, cells: &mut [u8]);

    type JsDevice;
    #[wasm_bindgen(method, js_name = seen)]
    fn read_seen(this: &JsDevice) -> Promise;
    #[wasm_bindgen(method, js_name = stash)]
    fn read_stash(this: &JsDevice) -> Promise;
    #[wasm_bindgen(method, js_name = keep)]
    fn write(
        this: &JsDevice,
        commit: f64,
        seen: &[u8],
        stash: Option<&[u8]>,
        replace: bool,
    ) -> Promise;

    /// Whatever a promise of the bridge settles with; each use reads only the fields it has.
    type Answer;
    #[wasm_bindgen(method, getter)]
    fn bytes(this: &Answer) -> Uint8Array;
    #[wasm_bindgen(method, getter)]
    fn version(this: &Answer) -> Option<String>;
    #[wasm_bindgen(method, getter)]
    fn written(this: &Answer) -> bool;
    #[wasm_bindgen(method, getter)]
    fn name(this: &Answer) -> String;
    #[wasm_bindgen(method, getter = bytes)]
    fn size(this: &Answer) -> f64;
    #[wasm_bindgen(method, getter)]
    fn modified(this: &Answer) -> f64;
    #[wasm_bindgen(method, getter)]
    fn code(this: &Answer) -> String;
    #[wasm_bindgen(method, getter)]
    fn message(this: &Answer) -> String;
}

pub fn host(bridge: Bridge) -> Host {
    let device = bridge.device().map(|device| Rc::new(device) as Rc<dyn Device>);
    let bridge = Rc::new(bridge);
    Host { store: bridge.clone(), runtime: bridge, device, resources: crate::platform::resources() }
}

/// The bridge throws only `VeilError`s.
fn caught(error: JsValue) -> Error {
    let error: Answer = error.unchecked_into();
    Code::from_name(&error.code()).unwrap_or(Code::Network).error(error.message())
}

async fn settled(promise: Promise) -> Result<Answer> {
    JsFuture::from(promise).await.map(JsCast::unchecked_into).map_err(caught)
}

#[async_trait(?Send)]
impl Store for Bridge {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        let answer = settled(self.start_get(name, &read)).await?;
        Ok((!answer.is_undefined())
            .then(|| Object { bytes: answer.bytes().to_vec(), version: answer.version() }))
    }

    /// Waits in JavaScript, so that a lookup comes back into the Wasm once and not for each answer.
    async fn get_together(&self, reads: &[(String, Read)]) -> Result<Vec<Option<Vec<u8>>>> {
        let gets = reads.iter().map(|(name, read)| self.start_get(name, read)).collect();
        let answers: Array = settled(self.together(&gets)).await?.unchecked_into();
        let bytes = |answer: Answer| (!answer.is_undefined()).then(|| answer.bytes().to_vec());
        Ok(answers.iter().map(JsCast::unchecked_into).map(bytes).collect())
    }

    async fn put(&self, name: &str, bytes: Vec<u8>, condition: Condition) -> Result<Written> {
        let if_version = match condition {
            Condition::Always => JsValue::UNDEFINED,
            Condition::Absent => JsValue::NULL,
            Condition::Version(version) => version.into(),
        };
        let putting = Bridge::put(self, name, &bytes, if_version);
        drop(bytes);
        let answer = settled(putting).await?;
        Ok(if answer.written() { Written::Yes { version: answer.version() } } else { Written::No })
    }

    async fn list(&self) -> Result<Vec<Listed>> {
        let objects: Array = settled(Bridge::list(self)).await?.unchecked_into();
        let listed = |object: Answer| Listed {
            name: object.name(),
            bytes: object.size() as u64,
            modified: object.modified() as u64,
        };
        Ok(objects.iter().map(JsCast::unchecked_into).map(listed).collect())
    }

    async fn delete(&self, names: &[String]) -> Result<()> {
        settled(Bridge::delete(self, &names.join("\n"))).await.map(drop)
    }

    fn skip_probe(&self) -> bool {
        self.skips_probe()
    }
}

impl Bridge {
    fn start_get(&self, name: &str, read: &Read) -> Promise {
        let range = read.range.clone().unwrap_or_default();
        let (offset, length) = (range.start as f64, (range.end - range.start) as f64);
        Bridge::get(self, name, offset, length, read.max_bytes as f64, read.fresh)
    }

    async fn seal_or_open(&self, sealing: bool, mut cells: Cells) -> Result<Cells> {
        let Some(cipher) = self.cipher(cells.key.expose(), cells.size) else {
            if sealing {
                cells.seal()
            } else {
                cells.open()?
            }
            return Ok(cells);
        };
        let first = Cells::offset(0, cells.size);
        let results =
            settled(cipher.run(sealing, &cells.ids, cells.size, &mut cells.buffer[first..]))
                .await?;
        if results.is_undefined() {
            return Err(Cells::forged());
        }
        cipher.copy_back(&results, cells.size, &mut cells.buffer[first..]);
        Ok(cells)
    }
}

#[async_trait(?Send)]
impl Runtime for Bridge {
    fn now(&self) -> u64 {
        js_sys::Date::now() as u64
    }

    async fn sleep(&self, milliseconds: u32) -> Result<()> {
        settled(self.wait(milliseconds)).await.map(drop)
    }

    fn progress(&self, stage: Stage, done: u64, total: u64) -> Result<()> {
        let stage = match stage {
            Stage::Plan => "plan",
            Stage::Download => "download",
            Stage::Upload => "upload",
        };
        self.report(stage, done as f64, total as f64).map_err(caught)
    }

    async fn seal(&self, cells: Cells) -> Result<Cells> {
        self.seal_or_open(true, cells).await
    }

    async fn open(&self, cells: Cells) -> Result<Cells> {
        self.seal_or_open(false, cells).await
    }
}

async fn kept(promise: Promise) -> Option<Vec<u8>> {
    settled(promise).await.ok()?.dyn_into::<Uint8Array>().ok().map(|bytes| bytes.to_vec())
}

#[async_trait(?Send)]
impl Device for JsDevice {
    async fn seen(&self) -> Option<Vec<u8>> {
        kept(self.read_seen()).await
    }

    async fn stash(&self) -> Option<Vec<u8>> {
        kept(self.read_stash()).await
    }

    async fn keep(&self, commit: u64, seen: &[u8], stash: Option<&[u8]>, replace: bool) {
        kept(self.write(commit as f64, seen, stash, replace)).await;
    }
}
