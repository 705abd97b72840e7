//! What opens a database, from objects whose types `js/arguments` has checked.

use serde::Deserialize;
use veil_core::{OpenOptions, Result, Secret};
use wasm_bindgen::prelude::*;
use zeroize::Zeroizing;

use crate::platform::from_js;

#[derive(Deserialize)]
struct GivenSecret {
    passphrase: Option<String>,
    key: Option<String>,
}

pub fn secret_from(secret: JsValue) -> Result<Secret> {
    let given: GivenSecret = from_js(secret)?;
    match given.passphrase {
        Some(passphrase) => Secret::passphrase(&Zeroizing::new(passphrase)),
        None => Secret::key_from_text(&Zeroizing::new(given.key.unwrap_or_default())),
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct GivenOpenOptions {
    accept_rollback: bool,
    offline: bool,
}

pub fn open_options_from(options: JsValue) -> Result<OpenOptions> {
    let GivenOpenOptions { accept_rollback, offline } = from_js(options)?;
    Ok(OpenOptions { accept_rollback, offline })
}
