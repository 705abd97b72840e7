//! Files to rows.

use veil_core::input;
use veil_core::table::Rows;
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
    pub fn new(
        options: JsValue,
        expected_columns: Vec<String>,
        id: Option<String>,
    ) -> Throws<FileParser> {
        let mut reader = input::Reader::new(input_options_from(options, expected_columns)?)?;
        if let Some(id) = id {
            reader = reader.with_id(&id);
        }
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

    pub fn columns(&self) -> Vec<String> {
        self.batch.columns.clone()
    }

    /// The batch's rows, each after its length.
    #[wasm_bindgen(js_name = takeFields)]
    pub fn take_fields(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.batch.bytes)
    }
}
