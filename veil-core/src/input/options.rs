//! What a user can say about a file.

use std::str::FromStr;

use crate::base::unicode::Unicode;
use crate::error::{Message, OptionName};
use crate::{Code, Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// With any delimiter.
    Csv,
    Json,
    JsonLines,
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "csv" => Ok(Self::Csv),
            "json" => Ok(Self::Json),
            "jsonl" => Ok(Self::JsonLines),
            _ => Err(must_be(OptionName::Format, "csv, json or jsonl")),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    Utf16Le,
    Utf16Be,
    Windows1252,
}

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().as_str() {
            "utf-8" => Ok(Self::Utf8),
            "utf-16le" => Ok(Self::Utf16Le),
            "utf-16be" => Ok(Self::Utf16Be),
            "windows-1252" => Ok(Self::Windows1252),
            _ => Err(must_be(OptionName::Encoding, "utf-8, utf-16le, utf-16be or windows-1252")),
        }
    }
}

/// How to read a file. What is left out is detected.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub format: Option<Format>,
    pub delimiter: Option<char>,
    /// A byte-order mark overrules this.
    pub encoding: Option<Encoding>,
    pub no_header: bool,
    pub skip_lines: Option<u64>,
    pub ragged: bool,
    /// The indexed columns: a hint for finding the header under a title.
    pub expected_columns: Vec<String>,
    pub unicode: Unicode,
}

/// How a CSV file writes a quote inside a quoted field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quote {
    /// As `""`.
    Double,
    /// As `\"`.
    Backslash,
    /// No field is quoted, and every quote is text.
    None,
}

impl FromStr for Quote {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "double" => Ok(Self::Double),
            "backslash" => Ok(Self::Backslash),
            "none" => Ok(Self::None),
            _ => Err(must_be(OptionName::Quote, "double, backslash or none")),
        }
    }
}

/// More of how to read a file, for [`super::Reader::with_layout`]. What is left out is detected.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Layout {
    /// The first line names the columns, however much it looks like a row.
    pub has_header: bool,
    pub quote: Option<Quote>,
    /// The members that lead to the rows of a JSON file, with dots between them.
    pub path: Option<String>,
    pub(super) is_sheet: bool,
}

pub(super) fn must_be(option: OptionName, allowed: &str) -> Error {
    Code::BadInput
        .error_saying(Message::default().option(option).text(format!(" must be {allowed}")))
}
