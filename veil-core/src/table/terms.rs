//! What a cell's text is filed under, for each kind of index.

use std::borrow::Cow;
use std::str::FromStr;

use serde::Serialize;

use crate::base::unicode::Unicode;
use crate::{Code, Error, Result};

pub(super) const PREFIX_CHARACTERS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum IndexKind {
    Exact,
    Text,
    Words,
    Prefix,
}

impl IndexKind {
    /// The form in which cells and queries are compared.
    pub(super) fn normalize(self, text: &str, unicode: Unicode) -> Cow<'_, str> {
        match (self, text.is_ascii()) {
            (Self::Exact, true) => Cow::Borrowed(text),
            (Self::Exact, false) => Cow::Owned((unicode.nfc)(text)),
            (_, true) if !text.bytes().any(|byte| byte.is_ascii_uppercase()) => {
                Cow::Borrowed(text.trim())
            }
            _ => Cow::Owned(unicode.fold(text.trim())),
        }
    }

    /// The terms of normalized text, in order. A word that is repeated comes again.
    pub(super) fn terms(self, text: &str) -> impl Iterator<Item = &str> {
        let whole = match self {
            Self::Exact | Self::Text => Some(text),
            Self::Prefix => prefix(text),
            Self::Words => None,
        };
        let words = (self == Self::Words).then(|| text.split(separates_words));
        whole.into_iter().chain(words.into_iter().flatten()).filter(|term| !term.is_empty())
    }
}

/// `None` if the text is too short to have one.
fn prefix(text: &str) -> Option<&str> {
    let (at, last) = text.char_indices().nth(PREFIX_CHARACTERS - 1)?;
    Some(&text[..at + last.len_utf8()])
}

/// A fixed list, not a Unicode property: those grow with each release, which would move rows.
pub(crate) fn separates_words(character: char) -> bool {
    match character {
        '\0'..='\x7f' => !character.is_ascii_alphanumeric(),
        '\u{aa}' | '\u{b5}' | '\u{ba}' | '\u{200c}' | '\u{200d}' => false,
        '\u{80}'..='\u{bf}' | '\u{d7}' | '\u{f7}' => true,
        '\u{5be}' | '\u{60c}' | '\u{61b}' | '\u{61f}' | '\u{6d4}' | '\u{964}' | '\u{965}'
        | '\u{1680}' => true,
        '\u{2000}'..='\u{206f}'
        | '\u{20a0}'..='\u{20cf}'
        | '\u{2122}'
        | '\u{2190}'..='\u{2bff}' => true,
        '\u{2e00}'..='\u{2e7f}'
        | '\u{3000}'..='\u{3004}'
        | '\u{3008}'..='\u{3020}'
        | '\u{30fb}' => true,
        '\u{fe0f}'
        | '\u{feff}'..='\u{ff0f}'
        | '\u{ff1a}'..='\u{ff20}'
        | '\u{ff3b}'..='\u{ff40}' => true,
        '\u{ff5b}'..='\u{ff65}' | '\u{1f000}'..='\u{1faff}' => true,
        _ => false,
    }
}

impl FromStr for IndexKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "exact" => Ok(Self::Exact),
            "text" => Ok(Self::Text),
            "words" => Ok(Self::Words),
            "prefix" => Ok(Self::Prefix),
            _ => Err(Code::BadInput.error(format!(
                "\"{name}\" is no kind of index; the kinds are exact, text, words and prefix"
            ))),
        }
    }
}
