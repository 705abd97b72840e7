//! The core's offline mode, on IndexedDB. `js/write/offline.ts` adds the timer.

use std::rc::Rc;

use js_sys::{Promise, Uint8Array};
use serde::Serialize;
use veil_core::AnyChange;
use veil_core::host::{CopyStorage, Host, OutboxStorage};
use wasm_bindgen::prelude::*;

use super::handle::encode_changes;
use crate::bridge::Bridge;
use crate::indexed_db::{BrowserCopy, BrowserOutbox, Location};
use crate::platform::{Thrown, Throws, promise, to_js};
use crate::read::{Handle, host_of_call};

#[wasm_bindgen]
pub struct Offline {
    offline: veil_core::Offline,
    host: Host,
}

impl Offline {
    fn through(&self, bridge: Bridge) -> veil_core::Offline {
        self.offline.through(host_of_call(&self.host, bridge))
    }
}

#[wasm_bindgen]
impl Offline {
    /// Rejects unless offline mode can work here.
    #[wasm_bindgen(js_name = requireStorage)]
    pub fn require_storage(bridge: Bridge) -> Promise {
        promise(async move {
            BrowserOutbox(Location::of(&bridge)?).keys().await?;
            Ok(JsValue::UNDEFINED)
        })
    }

    #[wasm_bindgen(constructor)]
    pub fn new(
        handle: &Handle,
        bridge: Bridge,
        keeps_copy: bool,
        maintenance: &str,
    ) -> Throws<Offline> {
        let location = Location::of(&bridge)?;
        let outbox = Rc::new(BrowserOutbox(location.clone()));
        let copy = keeps_copy.then(|| Rc::new(BrowserCopy(location)) as Rc<dyn CopyStorage>);
        let offline = handle.through(bridge).offline(outbox, copy, maintenance.parse()?)?;
        Ok(Self { offline, host: handle.host.clone() })
    }

    pub fn start(&self, bridge: Bridge) -> Promise {
        let offline = self.through(bridge);
        promise(async move {
            offline.start().await;
            Ok(JsValue::UNDEFINED)
        })
    }

    /// Resolves to whether the host has the write.
    #[wasm_bindgen(unchecked_return_type = "Promise<boolean>")]
    pub fn write(&self, bridge: Bridge, changes: Vec<u8>) -> Promise {
        let offline = self.through(bridge);
        promise(async move { offline.apply(AnyChange::decode_all(&changes)?).await })
    }

    pub fn sync(&self, bridge: Bridge) -> Promise {
        let offline = self.through(bridge);
        promise(async move { to_js(&offline.sync().await?) })
    }

    #[wasm_bindgen(js_name = catchUp)]
    pub fn catch_up(&self, bridge: Bridge) -> Promise {
        let offline = self.through(bridge);
        promise(async move { to_js(&offline.catch_up().await?) })
    }

    pub fn refresh(&self, bridge: Bridge) -> Promise {
        let offline = self.through(bridge);
        promise(async move { to_js(&offline.refresh().await?) })
    }

    #[wasm_bindgen(js_name = updateCopy)]
    pub fn update_copy(&self, bridge: Bridge) -> Promise {
        let offline = self.through(bridge);
        promise(async move {
            offline.update_copy().await;
            Ok(JsValue::UNDEFINED)
        })
    }

    #[wasm_bindgen(js_name = retryAfter)]
    pub fn retry_after(&self) -> Option<u32> {
        self.offline.retry_after()
    }

    #[wasm_bindgen(js_name = unsentCount)]
    pub fn unsent_count(&self) -> usize {
        self.offline.unsent_count()
    }

    #[wasm_bindgen(js_name = unsentWrites)]
    pub fn unsent_writes(&self, bridge: Bridge) -> Promise {
        let offline = self.through(bridge);
        promise(async move {
            let writes = offline.unsent_writes().await;
            to_js(&writes.into_iter().map(UnsentWrite::from).collect::<Vec<_>>())
        })
    }

    pub fn discard(&self, bridge: Bridge, id: Option<String>) -> Promise {
        let offline = self.through(bridge);
        promise(async move { to_js(&offline.discard(id.as_deref()).await?) })
    }
}

/// The package's `UnsentWrite`, with its changes still encoded.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct UnsentWrite {
    id: String,
    time: u64,
    #[serde(with = "serde_wasm_bindgen::preserve")]
    changes: Uint8Array,
    #[serde(with = "serde_wasm_bindgen::preserve")]
    error: JsValue,
    set_aside: bool,
}

impl From<veil_core::UnsentWrite> for UnsentWrite {
    fn from(write: veil_core::UnsentWrite) -> Self {
        let changes = encode_changes(&write.changes);
        Self {
            id: write.id,
            time: write.time,
            changes: changes.as_slice().into(),
            error: write.error.map(Thrown::from).into(),
            set_aside: write.is_set_aside,
        }
    }
}
