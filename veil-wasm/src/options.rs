//! Options and secrets, from objects whose types `js/options.ts` has checked.

use veil_core::scheme::{Overlap, Ratio, Settings};
use veil_core::{Result, Secret, input};
use wasm_bindgen::prelude::*;
use zeroize::Zeroizing;

use crate::platform::UNICODE;

#[wasm_bindgen]
extern "C" {
    pub type Options;
    #[wasm_bindgen(method, structural, indexing_getter)]
    fn get(this: &Options, name: &str) -> JsValue;
}

impl Options {
    fn number(&self, name: &str) -> Option<f64> {
        self.get(name).as_f64()
    }

    /// Numbers out of range saturate, and so stay out of range.
    fn count(&self, name: &str) -> Option<u32> {
        self.number(name).map(|number| number as u32)
    }

    fn parsed<T: std::str::FromStr<Err = veil_core::Error>>(
        &self,
        name: &str,
    ) -> Result<Option<T>> {
        self.get(name).as_string().map(|text| text.parse()).transpose()
    }

    pub fn settings(&self) -> Result<Settings> {
        let ratio = |name| self.number(name).map(|value| Ratio::new(name, value)).transpose();
        Ok(Settings {
            qa: ratio("qa")?,
            sa: ratio("sa")?,
            fanout: self.count("fanout"),
            placement: self.parsed("placement")?,
            overlap: self
                .count("overlapDegree")
                .map(|degree| Overlap { degree, bytes: self.count("overlapBytes") }),
            layout: self.parsed("layout")?,
            max_lookup_bytes: self.number("maxLookupBytes").map(|bytes| bytes as u64),
        })
    }

    pub fn input(&self, expected_columns: Vec<String>) -> Result<input::Options> {
        Ok(input::Options {
            format: self.parsed("format")?,
            delimiter: self.get("delimiter").as_string().and_then(|text| text.chars().next()),
            encoding: self.parsed("encoding")?,
            no_header: self.get("header").as_bool() == Some(false),
            skip_lines: self.count("skipLines").map(u64::from),
            ragged: self.get("ragged").as_bool() == Some(true),
            expected_columns,
            unicode: UNICODE,
        })
    }

    pub fn secret(&self) -> Result<Secret> {
        let text = |name| self.get(name).as_string().map(Zeroizing::new);
        match text("passphrase") {
            Some(passphrase) => Secret::passphrase(&passphrase),
            None => Secret::key_from_text(&text("key").unwrap_or_default()),
        }
    }
}
