//! The two things that even the lowest modules need from the platform.

use unicode_normalization::UnicodeNormalization;

use crate::{Code, Result};

/// What takes Unicode's tables. A browser has both built in, which keeps the tables out of the Wasm.
#[derive(Clone, Copy, Debug)]
pub struct Unicode {
    pub nfc: fn(&str) -> String,
    /// Maps each character to lower case, upper case and lower case again, which makes "ß" equal
    /// "ss" and "ς" equal "σ".
    pub fold_case: fn(&str) -> String,
}

impl Default for Unicode {
    fn default() -> Self {
        let fold_case = |text: &str| {
            let upper = text.chars().flat_map(char::to_lowercase).flat_map(char::to_uppercase);
            upper.flat_map(char::to_lowercase).collect()
        };
        Self { nfc: |text| text.nfc().collect(), fold_case }
    }
}

impl Unicode {
    /// The form in which texts that differ only in case or composition are equal.
    pub fn fold(self, text: &str) -> String {
        if text.is_ascii() {
            return text.to_ascii_lowercase();
        }
        (self.nfc)(&(self.fold_case)(&(self.nfc)(text)))
    }
}

pub(crate) fn system_random(bytes: &mut [u8]) -> Result<()> {
    getrandom::fill(bytes)
        .map_err(|_| Code::Unsupported.error("there is no secure source of randomness here"))
}
