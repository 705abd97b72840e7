//! What opens a database.

use veil_core::model::keys::Opener;
use veil_core::{RememberedSecret, Result, Secret};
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
    #[wasm_bindgen(method, getter, js_name = passkey)]
    pub fn is_passkey(this: &GivenSecret) -> bool;
    #[wasm_bindgen(method, getter)]
    fn remembered(this: &GivenSecret) -> Option<Vec<u8>>;
}

/// What `open` may be given.
pub enum OpeningSecret {
    Secret(Secret),
    Remembered(RememberedSecret),
}

impl OpeningSecret {
    pub fn from(given: GivenSecret) -> Result<Self> {
        match given.remembered().map(Zeroizing::new) {
            Some(bytes) => RememberedSecret::from_bytes(&bytes).map(Self::Remembered),
            None => secret_from(given).map(Self::Secret),
        }
    }

    pub fn opener(&self) -> Opener<'_> {
        match self {
            Self::Secret(secret) => Opener::Secret(secret),
            Self::Remembered(remembered) => Opener::Remembered(remembered),
        }
    }
}

pub fn secret_from(given: GivenSecret) -> Result<Secret> {
    match given.passphrase() {
        Some(passphrase) => Secret::passphrase(&Zeroizing::new(passphrase)),
        None => Secret::key_from_text(&Zeroizing::new(given.key().unwrap_or_default())),
    }
}
