//! `veil-convert` for JavaScript. An instance of this module converts one file.
#![cfg(target_arch = "wasm32")]

use veil_convert::{Fault, Kind, Options};
use wasm_bindgen::prelude::*;

#[wasm_bindgen(getter_with_clone)]
pub struct Failure {
    pub message: String,
    pub option: Option<String>,
    #[wasm_bindgen(js_name = isTooLarge)]
    pub is_too_large: bool,
    /// The fault lies where the text so far ends.
    #[wasm_bindgen(js_name = isAtEnd)]
    pub is_at_end: bool,
}

impl From<veil_convert::Error> for Failure {
    fn from(error: veil_convert::Error) -> Self {
        Self {
            message: error.words.to_string(),
            option: error.words.setting.map(|setting| setting.name().to_owned()),
            is_too_large: error.fault == Fault::TooLarge,
            is_at_end: error.fault == Fault::AtEnd,
        }
    }
}

#[wasm_bindgen]
pub struct Converter(veil_convert::Converter);

#[wasm_bindgen]
impl Converter {
    #[wasm_bindgen(constructor)]
    pub fn new(
        kind: usize,
        encoding: Option<String>,
        sheet: Option<String>,
        expected_columns: Vec<String>,
    ) -> Result<Converter, Failure> {
        let options = Options { encoding, sheet, expected_columns };
        Ok(Self(veil_convert::Converter::new(Kind::ALL[kind], options)?))
    }

    pub fn push(&mut self, chunk: &[u8], is_last: bool) {
        self.0.push(chunk, is_last);
    }

    #[wasm_bindgen(js_name = nextText)]
    pub fn next_text(&mut self) -> Result<Option<Vec<u8>>, Failure> {
        Ok(self.0.next_text()?)
    }

    #[wasm_bindgen(js_name = isSheet)]
    pub fn is_sheet(&self) -> bool {
        self.0.is_sheet()
    }

    #[wasm_bindgen(js_name = takeNotes)]
    pub fn take_notes(&mut self) -> Vec<String> {
        self.0.take_notes().iter().map(ToString::to_string).collect()
    }
}
