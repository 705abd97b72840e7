//! Splits one row of CSV into fields. `csv-core` reads quoted fields;
//! since it accepts anything, its reading is checked.

use csv_core::ReadFieldResult;

use crate::error::{Message, OptionName};
use crate::input::errors::{bad_line, on_line};
use crate::input::text::Text;
use crate::{Result, limits};

pub fn can_delimit(delimiter: char) -> bool {
    delimiter.is_ascii() && !matches!(delimiter, '"' | '\r' | '\n' | '\0')
}

/// Spaces, or the end-of-file mark of DOS.
pub fn is_blank(field: &[u8]) -> bool {
    field.iter().all(|byte| matches!(byte, b' ' | b'\t' | 0x1a))
}

/// Holds the row last read, in buffers that the next one reuses.
pub struct Splitter {
    pub delimiter: u8,
    /// Spaces after a delimiter belong to it.
    pub spaced: bool,
    quoted: csv_core::Reader,
    /// The fields, one after another.
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Splitter {
    pub fn new(delimiter: u8) -> Self {
        let quoted = csv_core::ReaderBuilder::new().delimiter(delimiter).build();
        Self { delimiter, spaced: false, quoted, bytes: Vec::new(), ends: Vec::new() }
    }

    pub fn width(&self) -> usize {
        self.ends.len()
    }

    pub fn fields(&self) -> impl Iterator<Item = &[u8]> {
        let mut start = 0;
        self.ends.iter().map(move |&end| {
            let field = &self.bytes[start..end];
            start = end;
            field
        })
    }

    /// The number of fields up to the last that holds something.
    pub fn filled_width(&self) -> usize {
        let last = self.bytes.iter().rposition(|byte| !is_blank(&[*byte]));
        last.map_or(0, |last| 1 + self.ends.partition_point(|&end| end <= last))
    }

    /// Reads the row at the front of `text` and returns its length, or `None` if it is unfinished.
    pub fn read(&mut self, text: Text) -> Result<Option<usize>> {
        self.bytes.clear();
        self.ends.clear();
        let mut at = 0;
        loop {
            if self.spaced {
                at += text.bytes[at..].iter().take_while(|&&byte| byte == b' ').count();
            }
            let rest = &text.bytes[at..];
            if rest.first() == Some(&b'"') {
                let Some(length) = self.read_quoted(Text { bytes: rest, ..text })? else {
                    return Ok(None);
                };
                at += length;
            } else {
                let length =
                    memchr::memchr3(self.delimiter, b'\n', b'\r', rest).unwrap_or(rest.len());
                self.bytes.extend_from_slice(&rest[..length]);
                at += length;
            }
            self.ends.push(self.bytes.len());
            if text.bytes.get(at) != Some(&self.delimiter) {
                return Ok(text.after_break(at));
            }
            limits::check("columns", self.ends.len() as u64, limits::COLUMNS)
                .map_err(|error| on_line(text.line, error))?;
            at += 1;
        }
    }

    /// Returns the field's length in the file, without the delimiter or line break after it.
    fn read_quoted(&mut self, text: Text) -> Result<Option<usize>> {
        let start = self.bytes.len();
        let mut buffer = [0; 128];
        let mut length = 0;
        self.quoted.reset();
        while length < text.bytes.len() {
            let (result, read, written) =
                self.quoted.read_field(&text.bytes[length..], &mut buffer);
            self.bytes.extend_from_slice(&buffer[..written]);
            length += read;
            if matches!(result, ReadFieldResult::Field { .. }) {
                length -= 1;
                break;
            }
        }
        if length == text.bytes.len() && !text.is_last {
            return Ok(None);
        }
        let raw = &text.bytes[..length];
        let Some(closing) = closing_quote(raw) else {
            let cause = "a quote is never closed; close it, or quote the field and double it";
            return Err(bad_line(text.line, Message::new(cause)));
        };
        let after = &raw[closing + 1..];
        if is_blank(after) {
            self.bytes.truncate(self.bytes.len() - after.len());
            return Ok(Some(length));
        }
        let needs_quotes = memchr::memchr3(self.delimiter, b'\n', b'\r', raw).is_some();
        let is_escaped = raw[closing - 1] == b'\\';
        if needs_quotes || is_escaped {
            let cause = Message::new("text follows the quote that closes a field; ")
                .text("write a quote inside quotes as \"\", or set ")
                .option(OptionName::Delimiter);
            return Err(bad_line(text.line, cause));
        }
        // Text that merely starts with a quotation, as in: "Big" Joe
        self.bytes.truncate(start);
        self.bytes.extend_from_slice(raw);
        Ok(Some(length))
    }
}

/// The first quote after the opening one that is not doubled.
fn closing_quote(field: &[u8]) -> Option<usize> {
    let mut from = 1;
    loop {
        let at = from + memchr::memchr(b'"', field.get(from..)?)?;
        if field.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        from = at + 2;
    }
}
