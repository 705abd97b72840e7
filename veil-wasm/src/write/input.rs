//! Files to rows.

use veil_core::error::Message;
use veil_core::input;
use veil_core::table::Rows;
use veil_triage::Triage;
use wasm_bindgen::prelude::*;

use super::options::reader_from;
use crate::platform::{Throws, to_js};

/// Parses a file. After each `push` and after `finish` it holds a batch of rows.
#[wasm_bindgen]
pub struct FileParser {
    /// `None` once finished.
    reader: Option<input::Reader>,
    triage: Triage,
    pub(super) batch: Rows,
}

impl FileParser {
    fn unfinished(&mut self) -> &mut input::Reader {
        self.reader.as_mut().unwrap_throw()
    }
}

#[wasm_bindgen]
impl FileParser {
    #[wasm_bindgen(constructor)]
    pub fn new(
        options: JsValue,
        expected_columns: Vec<String>,
        id: Option<String>,
    ) -> Throws<FileParser> {
        let (mut reader, triage) = reader_from(options, expected_columns)?;
        if let Some(id) = id {
            reader = reader.with_id(&id);
        }
        Ok(Self { reader: Some(reader), triage, batch: Rows::default() })
    }

    /// Takes a chunk of the file. If the rest needs the converter, returns the number of its kind.
    pub fn push(&mut self, chunk: &[u8], is_last: bool) -> Throws<Option<u8>> {
        let plain = self.triage.push(chunk, is_last);
        self.batch = self.reader.as_mut().unwrap_throw().push(plain)?;
        Ok(self.triage.foreign().map(|(kind, _)| kind as u8))
    }

    /// The bytes to start the converter on. Any later chunk goes to the reader as it is.
    #[wasm_bindgen(js_name = foreignBytes)]
    pub fn foreign_bytes(&mut self) -> Vec<u8> {
        let triage = std::mem::replace(&mut self.triage, Triage::passing());
        triage.foreign().unwrap_throw().1.to_vec()
    }

    /// Takes the converter's text.
    #[wasm_bindgen(js_name = pushText)]
    pub fn push_text(&mut self, text: &[u8]) -> Throws<()> {
        self.batch = self.unfinished().push(text)?;
        Ok(())
    }

    #[wasm_bindgen(js_name = expectSheet)]
    pub fn expect_sheet(&mut self) {
        self.unfinished().expect_sheet();
    }

    pub fn line(&mut self) -> f64 {
        self.unfinished().line() as f64
    }

    /// What the user should know of the guesses so far.
    #[wasm_bindgen(unchecked_return_type = "string[]")]
    pub fn notes(&mut self) -> Throws<JsValue> {
        let notes: Vec<String> = self.unfinished().notes().iter().map(Message::to_string).collect();
        Ok(to_js(&notes)?)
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
