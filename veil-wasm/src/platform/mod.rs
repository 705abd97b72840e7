//! What the whole module needs from JavaScript, whatever the call: errors, Unicode and memory.

mod errors;
mod memory;
mod values;

use std::cell::OnceCell;

pub use errors::{Throws, caught};
pub use values::{promise, to_js};
use veil_core::host::{Resources, Unicode, use_platform_nfkd};
use wasm_bindgen::prelude::*;
#[cfg(feature = "write")]
pub use {errors::Thrown, values::from_js};

#[wasm_bindgen]
extern "C" {
    /// `js/wasm/instance.ts` is the other side.
    pub type Platform;
    #[wasm_bindgen(method)]
    fn error(
        this: &Platform,
        code: &str,
        message: &str,
        in_doubt: bool,
        option: Option<&str>,
    ) -> JsValue;
    #[wasm_bindgen(method)]
    fn nfc(this: &Platform, text: &str) -> String;
    #[wasm_bindgen(method)]
    fn nfkd(this: &Platform, text: &str) -> String;
    #[wasm_bindgen(method, js_name = foldCase)]
    fn fold_case(this: &Platform, text: &str) -> String;
    #[wasm_bindgen(method, js_name = outOfMemory)]
    fn out_of_memory(this: &Platform);
}

thread_local! {
    static PLATFORM: OnceCell<Platform> = const { OnceCell::new() };
}

#[wasm_bindgen]
pub fn start(platform: Platform) {
    PLATFORM.with(|cell| cell.set(platform).ok());
    use_platform_nfkd(|text| with_platform(|platform| platform.nfkd(text)));
}

fn with_platform<T>(call: impl FnOnce(&Platform) -> T) -> T {
    PLATFORM.with(|platform| call(platform.get().expect_throw("start has not been called")))
}

fn report_out_of_memory() {
    with_platform(Platform::out_of_memory);
}

pub const UNICODE: Unicode = Unicode {
    nfc: |text| with_platform(|platform| platform.nfc(text)),
    fold_case: |text| with_platform(|platform| platform.fold_case(text)),
};

pub fn resources() -> Resources {
    Resources { unicode: UNICODE, memory: Some(memory::MEMORY_BYTES), spill: None }
}
