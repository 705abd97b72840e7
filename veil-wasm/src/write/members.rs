//! The calls that give and take away access.

use js_sys::Promise;
use veil_core::{Consent, Result};
use wasm_bindgen::prelude::*;

use crate::bridge::Bridge;
use crate::platform::{Throws, promise, to_js};
use crate::read::{GivenSecret, Handle, secret_from};

#[wasm_bindgen]
impl Handle {
    pub fn members(&self) -> Throws<JsValue> {
        Ok(to_js(&self.database.members())?)
    }

    #[wasm_bindgen(js_name = ownName)]
    pub fn own_name(&self) -> Option<String> {
        self.database.own_name()
    }

    #[wasm_bindgen(js_name = isWeak)]
    pub fn is_weak(given: GivenSecret) -> Throws<bool> {
        Ok(secret_from(given)?.weakness().is_some())
    }

    #[wasm_bindgen(js_name = addSecret)]
    pub fn add_secret(&self, bridge: Bridge, name: Option<String>, given: GivenSecret) -> Promise {
        let database = self.through(bridge);
        let is_passkey = given.is_passkey();
        promise(async move {
            let secret = secret_from(given)?;
            match name.as_deref() {
                name if is_passkey => database.add_passkey(name, &secret).await?,
                Some(name) => database.add_member(name, &secret).await?,
                None => database.add_secret(&secret).await?,
            }
            to_js(&())
        })
    }

    #[wasm_bindgen(js_name = removeMember)]
    pub fn remove_member(
        &self,
        bridge: Bridge,
        name: String,
        drop_others: bool,
        passkey_only: bool,
    ) -> Promise {
        let database = self.through(bridge);
        let consent = Consent { drop_others, passkey_only };
        promise(async move { to_js(&database.remove_member(&name, consent).await?) })
    }

    #[wasm_bindgen(js_name = removeSecret)]
    pub fn remove_secret(
        &self,
        bridge: Bridge,
        secret: GivenSecret,
        passkey_only: bool,
    ) -> Promise {
        let database = self.through(bridge);
        let consent = Consent { drop_others: false, passkey_only };
        promise(async move {
            to_js(&database.remove_secret_with(&secret_from(secret)?, consent).await?)
        })
    }

    pub fn rekey(
        &self,
        bridge: Bridge,
        secrets: Vec<GivenSecret>,
        drop_others: bool,
        passkey_only: bool,
    ) -> Promise {
        let database = self.through(bridge);
        let consent = Consent { drop_others, passkey_only };
        promise(async move {
            let secrets = secrets.into_iter().map(secret_from).collect::<Result<Vec<_>>>()?;
            to_js(&database.rekey_with(&secrets, consent).await?)
        })
    }
}
