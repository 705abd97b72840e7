//! Splits one row of CSV into fields. `csv-core` reads quoted fields;
//! since it accepts anything, its reading is checked.

use csv_core::ReadFieldResult;

use crate::error::{Message, OptionName};
use crate::input::errors::{bad_line, on_line};
use crate::input::text::Text;
use crate::{Error, Result, limits};

pub fn can_delimit(delimiter: char) -> bool {
    delimiter.is_ascii() && !matches!(delimiter, '"' | '\r' | '\n' | '\0')
}

/// Spaces, or the end-of-file mark of DOS.
pub fn is_blank(field: &[u8]) -> bool {
    field.iter().all(|byte| matches!(byte, b' ' | b'\t' | 0x1a))
}

/// A way to read a field that starts with a quote.
#[derive(Clone, Copy, PartialEq)]
pub enum Quoting {
    /// A quote inside it is written twice.
    Double,
    /// A quote inside it has a backslash before it.
    Backslash,
    /// It ends at the first quote before a delimiter, on the same line.
    Undoubled,
    /// Like `Undoubled`, but the quotes inside it come in pairs.
    Paired,
    /// The quote is text.
    None,
}

/// What a row's quotes were like.
#[derive(Clone, Copy, Default)]
pub struct Quotes {
    pub were_read: bool,
    /// They hold a delimiter, a line break or a doubled quote.
    pub were_needed: bool,
    pub span_lines: bool,
    /// One that seemed to close a field has a backslash before it.
    pub end_in_escape: bool,
    pub were_undoubled: bool,
    /// One field looks like several of another delimiter, as `"a";"b"` does.
    pub hold_other_fields: bool,
}

/// Holds the row last read, in buffers that the next one reuses.
pub struct Splitter {
    pub delimiter: u8,
    /// Spaces after a delimiter belong to it.
    pub spaced: bool,
    pub quoting: Quoting,
    /// Quoted fields have their line breaks escaped: see [`crate::input::Reader::expect_sheet`].
    pub is_sheet: bool,
    pub quotes: Quotes,
    quoted: csv_core::Reader,
    /// The fields, one after another.
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Splitter {
    pub fn new(delimiter: u8, quoting: Quoting, is_sheet: bool) -> Self {
        Self {
            delimiter,
            spaced: false,
            quoting,
            is_sheet,
            quotes: Quotes::default(),
            quoted: csv_core::ReaderBuilder::new().delimiter(delimiter).build(),
            bytes: Vec::new(),
            ends: Vec::new(),
        }
    }

    /// One that reads alike, and holds no row.
    pub fn fresh(&self) -> Self {
        Self { spaced: self.spaced, ..Self::new(self.delimiter, self.quoting, self.is_sheet) }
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
        self.read_as(self.quoting, text)
    }

    pub fn read_as(&mut self, quoting: Quoting, text: Text) -> Result<Option<usize>> {
        self.bytes.clear();
        self.ends.clear();
        self.quotes = Quotes::default();
        let mut at = 0;
        loop {
            if self.spaced {
                at += text.bytes[at..].iter().take_while(|&&byte| byte == b' ').count();
            }
            let rest = &text.bytes[at..];
            if rest.first() == Some(&b'"') && quoting != Quoting::None {
                self.quotes.were_read = true;
                let field = Text { bytes: rest, ..text };
                let length = match quoting {
                    Quoting::Backslash => self.read_escaped(field)?,
                    Quoting::Undoubled => self.read_undoubled(field, false)?,
                    Quoting::Paired => self.read_undoubled(field, true)?,
                    _ => self.read_quoted(field)?,
                };
                let Some(length) = length else { return Ok(None) };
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
        let closing = closing_quote(raw).ok_or_else(|| never_closed(text.line))?;
        let is_escaped = raw[closing - 1] == b'\\';
        self.quotes.end_in_escape |= is_escaped;
        let after = &raw[closing + 1..];
        if is_blank(after) {
            self.bytes.truncate(self.bytes.len() - after.len());
            self.note_contents(start);
            if self.is_sheet {
                self.restore_line_breaks(start);
            }
            return Ok(Some(length));
        }
        let needs_quotes = memchr::memchr3(self.delimiter, b'\n', b'\r', raw).is_some();
        if needs_quotes || is_escaped {
            return Err(text_after_quote(text.line));
        }
        let parts_fields = |bytes: &[u8]| matches!(bytes, [b'"', b',' | b';' | b'\t' | b'|', b'"']);
        self.quotes.hold_other_fields |= raw.windows(3).any(parts_fields);
        self.bytes.truncate(start);
        match inside_undoubled(raw) {
            Some(inside) => {
                self.quotes.were_undoubled = true;
                self.bytes.extend_from_slice(inside);
            }
            // Text that merely starts with a quotation, as in: "Big" Joe
            None => self.bytes.extend_from_slice(raw),
        }
        Ok(Some(length))
    }

    /// Any backslash that escapes neither a quote nor a backslash is text, as in `C:\Users`.
    fn read_escaped(&mut self, text: Text) -> Result<Option<usize>> {
        let start = self.bytes.len();
        let mut at = 1;
        loop {
            let rest = &text.bytes[at..];
            let plain = memchr::memchr2(b'"', b'\\', rest).unwrap_or(rest.len());
            self.bytes.extend_from_slice(&rest[..plain]);
            at += plain;
            let (byte, length) = match rest[plain..] {
                [] | [_] if !text.is_last => return Ok(None),
                [] => return Err(never_closed(text.line)),
                [b'\\', escaped @ (b'"' | b'\\'), ..] | [b'"', escaped @ b'"', ..] => (escaped, 2),
                [b'\\', ..] => (b'\\', 1),
                _ => break,
            };
            self.bytes.push(byte);
            at += length;
        }
        self.note_contents(start);
        let end =
            self.end_of_field(text.bytes, at + 1).ok_or_else(|| text_after_quote(text.line))?;
        Ok((end < text.bytes.len() || text.is_last).then_some(end))
    }

    fn read_undoubled(&mut self, text: Text, in_pairs: bool) -> Result<Option<usize>> {
        let marks = memchr::memchr3_iter(b'"', b'\n', b'\r', text.bytes);
        for (inner_quotes, at) in marks.skip(1).enumerate() {
            if text.bytes[at] != b'"' {
                return Err(never_closed(text.line));
            }
            if let Some(end) = self.end_of_field(text.bytes, at + 1)
                && !(in_pairs && inner_quotes % 2 == 1)
            {
                self.bytes.extend_from_slice(&text.bytes[1..at]);
                return Ok((end < text.bytes.len() || text.is_last).then_some(end));
            }
        }
        if text.is_last { Err(never_closed(text.line)) } else { Ok(None) }
    }

    /// Where the field ends, if only spaces are left of it at `from`.
    fn end_of_field(&self, text: &[u8], from: usize) -> Option<usize> {
        let is_padding = |byte: &&u8| **byte == b' ' && self.delimiter != b' ';
        let end = from + text[from..].iter().take_while(is_padding).count();
        let ends = |&byte: &u8| byte == self.delimiter || byte == b'\n' || byte == b'\r';
        text.get(end).is_none_or(ends).then_some(end)
    }

    /// Of the quoted field that starts at `start`.
    fn note_contents(&mut self, start: usize) {
        let field = &self.bytes[start..];
        let spans_lines = memchr::memchr2(b'\n', b'\r', field).is_some();
        self.quotes.span_lines |= spans_lines;
        self.quotes.were_needed = self.quotes.were_needed
            || spans_lines
            || memchr::memchr2(self.delimiter, b'"', field).is_some();
    }

    fn restore_line_breaks(&mut self, start: usize) {
        let mut escaped = self.bytes.split_off(start).into_iter();
        while let Some(byte) = escaped.next() {
            self.bytes.push(match byte {
                0 => match escaped.next() {
                    Some(b'n') => b'\n',
                    Some(b'r') => b'\r',
                    _ => 0,
                },
                _ => byte,
            });
        }
    }
}

fn never_closed(line: u64) -> Error {
    let cause = Message::new("a quote is never closed; close it, or if quotes are just text, set ");
    bad_line(line, cause.option(OptionName::Quote).text(" to none"))
}

pub fn text_after_quote(line: u64) -> Error {
    let cause = Message::new("text follows the quote that closes a field; ")
        .text("write a quote inside quotes as \"\", or set ")
        .option(OptionName::Delimiter)
        .text(" or ")
        .option(OptionName::Quote);
    bad_line(line, cause)
}

/// The text of a field such as `"The "Old" Mill"`, but not of `"Emma" and "Persuasion"`.
fn inside_undoubled(field: &[u8]) -> Option<&[u8]> {
    let inside = field.strip_prefix(b"\"")?.strip_suffix(b"\"")?;
    let quotes: Vec<usize> = memchr::memchr_iter(b'"', inside).collect();
    let is_gap = |at: Option<usize>| {
        let byte = at.and_then(|at| inside.get(at));
        byte.is_some_and(|byte| byte.is_ascii() && !byte.is_ascii_alphanumeric())
    };
    let are_apart = |&[closing, opening]: &[usize; 2]| {
        closing > 0
            && inside[closing - 1] != b' '
            && is_gap(Some(closing + 1))
            && is_gap(opening.checked_sub(1))
    };
    let (pairs, odd_one) = quotes.as_chunks();
    let are_quotations = odd_one.is_empty() && pairs.iter().all(are_apart);
    (!are_quotations).then_some(inside)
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
