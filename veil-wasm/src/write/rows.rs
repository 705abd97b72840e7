//! Updates, and the calls that change a table as a whole.

use js_sys::{Function, Promise, Uint8Array};
use veil_core::table::Rows;
use veil_core::wire::Cursor;
use veil_core::{Code, Datum, Records, Result};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;

use super::input::FileParser;
use super::options::{GivenReindexing, reindexing_from};
use crate::bridge::Bridge;
use crate::platform::{Throws, promise, to_js};
use crate::read::{Handle, encode_values};

/// `js/write/updates.ts` is the other side. Its functions never throw.
async fn call_edit(edit: &Function, current: &[u8]) -> Result<Option<Vec<u8>>> {
    let failed = |_| Code::BadInput.error("the edit failed");
    let started = edit.call1(&JsValue::UNDEFINED, &Uint8Array::from(current)).map_err(failed)?;
    let edited = JsFuture::from(started.unchecked_into::<Promise>()).await.map_err(failed)?;
    Ok((!edited.is_undefined()).then(|| edited.unchecked_into::<Uint8Array>().to_vec()))
}

fn decode_values(encoded: Vec<u8>) -> Result<Vec<Vec<u8>>> {
    let mut cursor = Cursor(&encoded);
    let mut values = Vec::new();
    while !cursor.is_empty() {
        values.push(cursor.bytes()?.to_vec());
    }
    Ok(values)
}

/// Empty once it has been committed.
#[wasm_bindgen]
pub struct Replacement(Option<veil_core::Replacement>);

#[wasm_bindgen]
impl Replacement {
    #[wasm_bindgen(js_name = addRows)]
    pub fn add_rows(&mut self, columns: Vec<String>, bytes: Vec<u8>) -> Throws<()> {
        let rows = Rows { columns, columns_final: false, bytes };
        Ok(self.0.as_mut().unwrap_throw().add_rows(&rows)?)
    }

    #[wasm_bindgen(js_name = addBatchOf)]
    pub fn add_batch_of(&mut self, parser: &FileParser) -> Throws<()> {
        Ok(self.0.as_mut().unwrap_throw().add_rows(&parser.batch)?)
    }
}

#[wasm_bindgen]
impl Handle {
    #[wasm_bindgen(js_name = updateRow, unchecked_return_type = "Promise<Uint8Array>")]
    pub fn update_row(
        &self,
        bridge: Bridge,
        id_column: Option<String>,
        id: String,
        edit: Function,
    ) -> Promise {
        let database = self.through(bridge);
        promise(async move {
            let edit_row = async |row: &Rows| {
                let fields = call_edit(&edit, &row.to_bytes()?).await?;
                fields.as_deref().map(Rows::from_bytes).transpose()
            };
            database.update_row_by(id_column.as_deref(), &id, edit_row).await?.to_bytes()
        })
    }

    #[wasm_bindgen(unchecked_return_type = "Promise<Uint8Array>")]
    pub fn update(&self, bridge: Bridge, key: Vec<u8>, edit: Function) -> Promise {
        let database = self.through(bridge);
        promise(async move {
            let edit_values = async |records: &Records| {
                call_edit(&edit, &encode_values(records)?).await?.map(decode_values).transpose()
            };
            encode_values(&database.update(Datum::decode(&key)?, edit_values).await?)
        })
    }

    #[wasm_bindgen(unchecked_return_type = "Promise<Replacement>")]
    pub fn replacement(&self, bridge: Bridge) -> Promise {
        let database = self.through(bridge);
        promise(async move { Ok(Replacement(Some(database.replacement().await?))) })
    }

    #[wasm_bindgen(js_name = replaceRows)]
    pub fn replace_rows(&self, bridge: Bridge, replacement: &mut Replacement) -> Promise {
        let database = self.through(bridge);
        let replacement = replacement.0.take().unwrap_throw();
        promise(async move { to_js(&database.replace_rows(replacement).await?) })
    }

    pub fn reindex(&self, bridge: Bridge, given: GivenReindexing) -> Promise {
        let database = self.through(bridge);
        promise(async move { to_js(&database.reindex(&reindexing_from(&given)?).await?) })
    }
}
