//! Unicode normalisation and case, from tables or from the platform.

use std::sync::OnceLock;

use unicode_normalization::UnicodeNormalization;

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
        let composed = (self.nfc)(text);
        let mut folded = String::new();
        // Of the stretch of cased characters that has yet to be folded.
        let mut start = 0;
        for (at, character) in composed.char_indices().filter(|&(_, each)| !is_cased(each)) {
            if start < at {
                folded += &(self.fold_case)(&composed[start..at]);
            }
            folded.push(character);
            start = at + character.len_utf8();
        }
        if start < composed.len() {
            folded += &(self.fold_case)(&composed[start..]);
        }
        (self.nfc)(&folded)
    }
}

/// Ranges that hold every letter with a case in Unicode 13. A capital that only some devices know
/// would have them file one row under different keys.
fn is_cased(character: char) -> bool {
    const RANGES: [(u32, u32); 18] = [
        (0, 0x587),
        (0x10a0, 0x13fd),
        (0x1c80, 0x1c88),
        (0x1c90, 0x2c2e),
        (0x2c30, 0x2c5e),
        (0x2c60, 0x2d2d),
        (0xa640, 0xa7bf),
        (0xa7c2, 0xa7ca),
        (0xa7f5, 0xa7f6),
        (0xab53, 0xab53),
        (0xab70, 0xabbf),
        (0xfb00, 0xfb17),
        (0xff21, 0xff5a),
        (0x10400, 0x104fb),
        (0x10c80, 0x10cf2),
        (0x118a0, 0x118df),
        (0x16e40, 0x16e7f),
        (0x1e900, 0x1e943),
    ];
    RANGES.iter().any(|&(first, last)| (first..=last).contains(&character.into()))
}

static PLATFORM_NFKD: OnceLock<fn(&str) -> String> = OnceLock::new();

/// Has searches use the platform's NFKD. With the feature `platform-nfkd`, call it before any search
/// or build.
pub fn use_platform_nfkd(nfkd: fn(&str) -> String) {
    PLATFORM_NFKD.get_or_init(|| nfkd);
}

/// Unicode's NFKD.
pub(crate) fn decompose(text: &str) -> String {
    match PLATFORM_NFKD.get() {
        _ if text.is_ascii() => text.to_owned(),
        Some(nfkd) => nfkd(text),
        None if cfg!(feature = "platform-nfkd") => panic!("use_platform_nfkd has not been called"),
        None => text.nfkd().collect(),
    }
}
