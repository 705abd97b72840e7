//! The keys and values of a multimap.

use crate::base::unicode::Unicode;
use crate::wire::{malformed, utf8};
use crate::{Code, Result, json, limits};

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
            Self::Bytes(bytes) => (0, bytes),
            Self::Text(text) => (1, text.as_bytes()),
            Self::Json(json) => (2, json.as_bytes()),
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
            [0, bytes @ ..] => Ok(Self::Bytes(bytes)),
            [1, text @ ..] => utf8(text).map(Self::Text),
            [2, text @ ..] => json::checked(text).map(Self::Json),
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

/// Whether two encoded values are equal as their user sees them.
pub(crate) fn same_value(one: &[u8], other: &[u8]) -> bool {
    match (one, other) {
        ([2, one @ ..], [2, other @ ..]) => json::same(one, other),
        _ => one == other,
    }
}
