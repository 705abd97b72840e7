//! The keys and values of a multimap.

use std::borrow::Cow;

use crate::base::unicode::Unicode;
use crate::wire::{malformed, utf8};
use crate::{Code, Result, json, limits};

const BYTES: u8 = 0;
const TEXT: u8 = 1;
const JSON: u8 = 2;

/// Stored as one byte for the type, then the bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Datum<'a> {
    Bytes(&'a [u8]),
    Text(&'a str),
    /// JSON text on one line. It cannot be a key.
    Json(&'a str),
}

impl<'a> Datum<'a> {
    fn parts(self) -> (u8, &'a [u8]) {
        match self {
            Self::Bytes(bytes) => (BYTES, bytes),
            Self::Text(text) => (TEXT, text.as_bytes()),
            Self::Json(json) => (JSON, json.as_bytes()),
        }
    }

    pub fn encode(self, out: &mut Vec<u8>) {
        let (tag, bytes) = self.parts();
        out.push(tag);
        out.extend_from_slice(bytes);
    }

    pub fn to_vec(self) -> Vec<u8> {
        let (tag, bytes) = self.parts();
        [&[tag], bytes].concat()
    }

    pub fn decode(encoded: &'a [u8]) -> Result<Self> {
        match encoded {
            [BYTES, bytes @ ..] => Ok(Self::Bytes(bytes)),
            [TEXT, text @ ..] => utf8(text).map(Self::Text),
            [JSON, text @ ..] => json::checked(text).map(Self::Json),
            _ => Err(malformed()),
        }
    }

    /// Appends the key as it is stored and mapped.
    pub(crate) fn encode_key(self, unicode: Unicode, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        match self {
            Self::Json(_) => return Err(Code::BadInput.error("a key is a string or bytes")),
            Self::Text(text) if !text.is_ascii() => Datum::Text(&(unicode.nfc)(text)).encode(out),
            _ => self.encode(out),
        }
        limits::check("bytes in a key", (out.len() - start - 1) as u64, limits::KEY_BYTES)
    }

    pub(crate) fn check_value(self) -> Result<()> {
        limits::check("bytes in a value", self.parts().1.len() as u64, limits::RECORD_BYTES)?;
        if let Self::Json(text) = self {
            json::checked(text.as_bytes())
                .map_err(|_| Code::BadInput.error("a value is not JSON on one line"))?;
        }
        Ok(())
    }
}

/// Bytes that two encoded values share exactly if they are equal as their user sees them.
pub(crate) fn comparable_value(encoded: &[u8]) -> Cow<'_, [u8]> {
    /// No datum has this type.
    const CANONICAL_JSON: u8 = 0xff;
    let canonical = match encoded {
        [JSON, text @ ..] => json::canonical_form(text),
        _ => None,
    };
    match canonical {
        Some(canonical) => [&[CANONICAL_JSON], &canonical[..]].concat().into(),
        None => encoded.into(),
    }
}
