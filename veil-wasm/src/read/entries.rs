//! The whole database, a batch at a time.

use veil_core::wire::Put;
use veil_core::{Export, Records, Result};
use wasm_bindgen::prelude::*;

use crate::platform::Throws;

const BATCH_BYTES: usize = 256 << 10;

#[wasm_bindgen]
pub struct Entries(Export);

impl Entries {
    pub fn new(export: Export) -> Self {
        Self(export)
    }
}

#[wasm_bindgen]
impl Entries {
    #[wasm_bindgen(js_name = isTable)]
    pub fn is_table(&self) -> bool {
        self.0.is_table()
    }

    /// A table's next rows, or a multimap's next keys, each followed by its values as
    /// one string. Empty at the end.
    #[wasm_bindgen(js_name = nextBatch)]
    pub fn next_batch(&mut self) -> Throws<Vec<u8>> {
        if self.0.is_table() {
            let rows = self.0.next_batch()?;
            return Ok(if rows.bytes.is_empty() { Vec::new() } else { rows.to_bytes()? });
        }
        let mut batch = Vec::new();
        while batch.len() < BATCH_BYTES
            && let Some(records) = self.0.next_key()
        {
            batch.put_bytes(&records.key()?.to_vec());
            batch.put_bytes(&encode_values(records)?);
        }
        Ok(batch)
    }
}

/// Each value as a length and an encoded datum.
pub fn encode_values(records: &Records) -> Result<Vec<u8>> {
    let mut values = Vec::new();
    let mut datum = Vec::new();
    for value in records.values() {
        datum.clear();
        value?.encode(&mut datum);
        values.put_bytes(&datum);
    }
    Ok(values)
}
