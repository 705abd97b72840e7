//! Offline mode.

use js_sys::Promise;
use veil_core::wire::Cursor;
use veil_core::{Change, Database, Result, Write, WriteId};
use wasm_bindgen::prelude::*;

use crate::bridge::Bridge;
use crate::platform::{Throws, promise, to_js};
use crate::read::Handle;

#[wasm_bindgen]
impl Handle {
    pub fn id(&self) -> String {
        self.database.id()
    }

    #[wasm_bindgen(js_name = wasOpenedOffline)]
    pub fn was_opened_offline(&self) -> bool {
        self.database.was_opened_offline()
    }

    #[wasm_bindgen(js_name = cellObjects)]
    pub fn cell_objects(&self) -> Throws<JsValue> {
        Ok(to_js(&self.database.cell_objects())?)
    }

    #[wasm_bindgen(js_name = sealUnsent)]
    pub fn seal_unsent(&self, writer: &[u8], sequence: u32, changes: &[u8]) -> Throws<Vec<u8>> {
        let id = WriteId { writer: Cursor(writer).array()?, sequence: sequence.into() };
        Ok(self.database.seal_unsent(&Write {
            id,
            changes: Change::decode_all(changes)?,
            sent_at: None,
        })?)
    }

    #[wasm_bindgen(js_name = showUnsent)]
    pub fn show_unsent(&self, unsent: &[u8]) -> Throws<()> {
        self.database.show_unsent(open_unsent(&self.database, unsent)?);
        Ok(())
    }

    pub fn send(&self, bridge: Bridge, unsent: Vec<u8>) -> Promise {
        let database = self.through(bridge);
        promise(async move { to_js(&database.send(&open_unsent(&database, &unsent)?).await?) })
    }
}

/// For each write: the commit it was first sent on top of, or 0, then its sealed bytes.
fn open_unsent(database: &Database, unsent: &[u8]) -> Result<Vec<Write>> {
    let (mut cursor, mut writes) = (Cursor(unsent), Vec::new());
    while !cursor.is_empty() {
        let sent_at = Some(cursor.varint()?).filter(|&commit| commit > 0);
        writes.push(Write { sent_at, ..database.open_unsent(cursor.bytes()?)? });
    }
    Ok(writes)
}
