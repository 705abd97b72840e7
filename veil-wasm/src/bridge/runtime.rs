//! The clock, the call's listeners, and the platform's AES.

use async_trait::async_trait;
use js_sys::Promise;
use veil_core::error::Message;
use veil_core::host::{Cells, Runtime, Stage};
use veil_core::{Error, Result};
use wasm_bindgen::prelude::*;

use super::{Bridge, settled};
use crate::platform::caught;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(method, js_name = sleep)]
    fn start_sleep(this: &Bridge, milliseconds: u32) -> Promise;
    #[wasm_bindgen(method, js_name = cancellation)]
    fn start_awaiting_cancellation(this: &Bridge) -> Promise;
    #[wasm_bindgen(method, catch, js_name = progress)]
    fn report_progress(
        this: &Bridge,
        stage: &str,
        done: f64,
        total: f64,
    ) -> std::result::Result<(), JsValue>;
    #[wasm_bindgen(method, js_name = warn)]
    fn report_warning(this: &Bridge, message: &str);
    /// `undefined` where the platform's AES is missing, or slower for cells of this size.
    #[wasm_bindgen(method)]
    fn cipher(this: &Bridge, key: &[u8], size: usize) -> Option<Cipher>;

    /// `js/wasm/cipher.ts` is the other side.
    type Cipher;
    #[wasm_bindgen(method)]
    fn run(this: &Cipher, sealing: bool, ids: &[u32], size: usize, cells: &mut [u8]) -> Promise;
    #[wasm_bindgen(method, js_name = copyBack)]
    fn copy_back(this: &Cipher, results: &JsValue, size: usize, cells: &mut [u8]);
}

impl Cipher {
    async fn seal_or_open(&self, sealing: bool, cells: &mut Cells) -> Result<()> {
        let bytes = &mut cells.buffer[Cells::offset(0, cells.size)..];
        let results: JsValue = settled(self.run(sealing, &cells.ids, cells.size, bytes)).await?;
        if results.is_undefined() {
            return Err(Cells::forged());
        }
        self.copy_back(&results, cells.size, bytes);
        Ok(())
    }
}

#[async_trait(?Send)]
impl Runtime for Bridge {
    fn now(&self) -> u64 {
        js_sys::Date::now() as u64
    }

    async fn sleep(&self, milliseconds: u32) -> Result<()> {
        settled::<JsValue>(self.start_sleep(milliseconds)).await?;
        Ok(())
    }

    async fn cancellation(&self) -> Error {
        match settled::<JsValue>(self.start_awaiting_cancellation()).await {
            Ok(_) => std::future::pending().await,
            Err(error) => error,
        }
    }

    fn progress(&self, stage: Stage, done: u64, total: u64) -> Result<()> {
        let stage = match stage {
            Stage::Plan => "plan",
            Stage::Download => "download",
            Stage::Upload => "upload",
        };
        self.report_progress(stage, done as f64, total as f64).map_err(caught)
    }

    fn warn(&self, message: &Message) {
        self.report_warning(&message.to_string());
    }

    async fn seal(&self, mut cells: Cells) -> Result<Cells> {
        match self.cipher(cells.key.expose(), cells.size) {
            Some(cipher) => cipher.seal_or_open(true, &mut cells).await?,
            None => cells.seal(),
        }
        Ok(cells)
    }

    async fn open(&self, mut cells: Cells) -> Result<Cells> {
        match self.cipher(cells.key.expose(), cells.size) {
            Some(cipher) => cipher.seal_or_open(false, &mut cells).await?,
            None => cells.open()?,
        }
        Ok(cells)
    }
}
