//! Files to rows.

use veil_core::table::Rows;
use veil_core::{Change, input};
use wasm_bindgen::prelude::*;

use super::options::input_options_from;
use crate::platform::{Throws, to_js};

/// Parses a file. After each `push` and after `finish` it holds a batch of rows.
#[wasm_bindgen]
pub struct FileParser {
    /// `None` once finished.
    reader: Option<input::Reader>,
    pub(super) batch: Rows,
}

#[wasm_bindgen]
impl FileParser {
    #[wasm_bindgen(constructor)]
    pub fn new(options: JsValue, expected_columns: Vec<String>) -> Throws<FileParser> {
        let reader = input::Reader::new(input_options_from(options, expected_columns)?)?;
        Ok(Self { reader: Some(reader), batch: Rows::default() })
    }

    pub fn push(&mut self, chunk: &[u8]) -> Throws<()> {
        self.batch = self.reader.as_mut().unwrap_throw().push(chunk)?;
        Ok(())
    }

    /// Returns what the user should know of the guesses made.
    #[wasm_bindgen(unchecked_return_type = "string[]")]
    pub fn finish(&mut self) -> Throws<JsValue> {
        let (batch, notes) = self.reader.take().unwrap_throw().finish_with_notes()?;
        self.batch = batch;
        Ok(to_js(&notes)?)
    }

    pub fn rows(&self) -> Throws<Vec<u8>> {
        Ok(self.batch.to_bytes()?)
    }

    /// The encoded change that inserts the batch; empty if it has no rows.
    pub fn insertion(&mut self) -> Vec<u8> {
        let mut change = Vec::new();
        if !self.batch.bytes.is_empty() {
            Change::InsertRows(std::mem::take(&mut self.batch)).encode(&mut change);
        }
        change
    }
}
