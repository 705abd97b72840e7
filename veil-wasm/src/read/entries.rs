//! The whole database, a batch at a time. A batch holds a table's next rows, or a multimap's next
//! keys, each followed by its values as one byte string. An empty batch is the end.

use veil_core::wire::Put;
use veil_core::{Records, Result, ScanBatch};
use wasm_bindgen::prelude::*;

use crate::platform::Throws;

const BATCH_BYTES: usize = 256 << 10;

/// In order, from a database that has been downloaded whole.
#[wasm_bindgen]
pub struct Export(veil_core::Export);

impl Export {
    pub fn new(export: veil_core::Export) -> Self {
        Self(export)
    }
}

#[wasm_bindgen]
impl Export {
    #[wasm_bindgen(js_name = isTable)]
    pub fn is_table(&self) -> bool {
        self.0.is_table()
    }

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
            put_key(&mut batch, records)?;
        }
        Ok(batch)
    }
}

/// In no set order, as the database arrives.
#[wasm_bindgen]
pub struct Scan {
    scan: veil_core::Scan,
    is_table: bool,
}

impl Scan {
    pub fn new(scan: veil_core::Scan) -> Self {
        Self { scan, is_table: false }
    }
}

#[wasm_bindgen]
impl Scan {
    /// As of the last batch.
    #[wasm_bindgen(js_name = isTable)]
    pub fn is_table(&self) -> bool {
        self.is_table
    }

    #[wasm_bindgen(js_name = nextBatch)]
    pub async fn next_batch(&mut self) -> Throws<Vec<u8>> {
        let mut batch = Vec::new();
        match self.scan.next_batch().await? {
            Some(ScanBatch::Rows(rows)) => {
                self.is_table = true;
                batch = rows.to_bytes()?;
            }
            Some(ScanBatch::Keys(keys)) => {
                for records in &keys {
                    put_key(&mut batch, records)?;
                }
            }
            None => {}
        }
        Ok(batch)
    }
}

fn put_key(batch: &mut Vec<u8>, records: &Records) -> Result<()> {
    batch.put_bytes(&records.key()?.to_vec());
    batch.put_bytes(&encode_values(records)?);
    Ok(())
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
