//! What opens a database.

use veil_core::{Result, Secret};
use wasm_bindgen::prelude::*;
use zeroize::Zeroizing;

#[wasm_bindgen]
extern "C" {
    /// As `js/arguments/secrets.ts` has checked it. It does not go through serde, whose errors
    /// quote what they were given.
    pub type GivenSecret;
    #[wasm_bindgen(method, getter)]
    fn passphrase(this: &GivenSecret) -> Option<String>;
    #[wasm_bindgen(method, getter)]
    fn key(this: &GivenSecret) -> Option<String>;
}

pub fn secret_from(given: GivenSecret) -> Result<Secret> {
    match given.passphrase() {
        Some(passphrase) => Secret::passphrase(&Zeroizing::new(passphrase)),
        None => Secret::key_from_text(&Zeroizing::new(given.key().unwrap_or_default())),
    }
}
