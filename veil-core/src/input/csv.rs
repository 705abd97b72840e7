//! From CSV records to rows.

use super::columns::{self, Columns};
use super::record::{Record, is_blank};
use super::{Output, Text, bad_line, on_line, row_too_large};
use crate::table::Field;
use crate::{Error, Result, limits};

/// What [`Field::encode`] writes for empty text. Each byte of text adds one.
const EMPTY_TEXT_TAG: usize = 3;

/// What the start of a file says about its records.
#[derive(Clone, Copy, Default)]
pub struct Layout {
    /// The header's line, or without one the first row's.
    pub first_line: u64,
    pub has_header: bool,
    pub ragged: bool,
    /// Fields at the end of the first record that have no name, and no value in the sample.
    pub unused_fields: usize,
    /// Delimiters that end every row of the sample but not the header.
    pub extra_delimiters: usize,
}

pub struct Parser {
    record: Record,
    layout: Layout,
    /// Fields in the first record; 0 until it is read.
    width: usize,
    /// Fields that every row has.
    columns: usize,
}

impl Parser {
    pub fn new(record: Record, layout: Layout) -> Self {
        Self { record, layout, width: 0, columns: 0 }
    }

    pub fn parse(&mut self, text: &mut Text, output: &mut Output) -> Result<()> {
        while text.line < self.layout.first_line && text.skip_line() {}
        while !text.bytes.is_empty() {
            let window = text.first(limits::RECORD_BYTES);
            if let Some(length) = self.copy_plain_line(window, &mut output.rows.bytes) {
                text.bytes = &text.bytes[length..];
                text.line += 1;
            } else if let Some(length) = self.record.read(window)? {
                let is_quoted_empty_row = self.width == 1 && text.bytes[0] == b'"';
                if self.record.filled_width() > 0 || is_quoted_empty_row {
                    self.take_record(text.line, output)?;
                }
                text.skip(length);
            } else if window.bytes.len() < text.bytes.len() {
                return Err(row_too_large(text.line));
            } else {
                break;
            }
        }
        Ok(())
    }

    /// The fast path, for a line of short fields without quotes. Such a row is stored as the line
    /// itself, with each delimiter replaced by the next field's length.
    #[inline]
    fn copy_plain_line(&self, text: Text, out: &mut Vec<u8>) -> Option<usize> {
        let end = memchr::memchr3(b'\n', b'\r', b'"', text.bytes)
            .filter(|&end| text.bytes[end] != b'"')?;
        let next = text.after_break(end)?;
        let delimiter = self.record.delimiter;
        let mut line = &text.bytes[..end];
        if self.columns < self.width + self.layout.extra_delimiters {
            line = line.strip_suffix(&[delimiter])?;
        }
        if self.record.spaced || line.iter().all(|&byte| byte == delimiter || is_blank(&[byte])) {
            return None;
        }
        let start = out.len();
        out.extend_from_slice(&(line.len() as u32 + 1).to_le_bytes());
        out.push(0);
        out.extend_from_slice(line);
        if write_lengths(line, delimiter, &mut out[start + 4..]) == Some(self.columns) {
            return Some(next);
        }
        out.truncate(start);
        None
    }

    fn take_record(&mut self, line: u64, output: &mut Output) -> Result<()> {
        if self.width == 0 {
            self.name_columns(output).map_err(|error| on_line(line, error))?;
            if self.layout.has_header {
                return Ok(());
            }
        }
        let (width, filled) = (self.record.width(), self.record.filled_width());
        let fits = (self.columns..=self.width + self.layout.extra_delimiters).contains(&width)
            && filled <= self.width;
        if !fits && !self.layout.ragged {
            return Err(self.wrong_width(line));
        }
        while output.columns.names().len() < filled {
            output.columns.add_unnamed().map_err(|error| on_line(line, error))?;
        }
        let fields =
            self.record.fields().chain(std::iter::repeat(&[][..])).take(filled.max(self.columns));
        output.rows.push(fields.map(Field::Text)).map_err(|error| on_line(line, error))
    }

    fn name_columns(&mut self, output: &mut Output) -> Result<()> {
        self.width = self.record.width();
        self.columns = self.width.saturating_sub(self.layout.unused_fields).max(1);
        let mut names = vec![""; self.columns];
        if self.layout.has_header {
            for (name, field) in names.iter_mut().zip(self.record.fields()) {
                *name = columns::trim(crate::wire::utf8(field)?);
            }
        }
        output.columns = Columns::from_header(&names, &mut output.notes)?;
        output.rows.columns_final = !self.layout.ragged && self.columns == self.width;
        Ok(())
    }

    fn wrong_width(&self, line: u64) -> Error {
        let (found, first) = (self.record.width(), self.layout.first_line);
        let plural = if found == 1 { "" } else { "s" };
        let (expected, advice) = if found < self.columns {
            (self.columns, "to leave the missing ones empty")
        } else {
            (self.width, "to keep the extra ones, or quote fields that hold the delimiter")
        };
        let cause = format!(
            "the row has {found} field{plural} but line {first} has {expected}; set ragged (--ragged) {advice}; \
            if line {first} is misread, set skipLines (--skip-lines) or delimiter (--delimiter)"
        );
        bad_line(line, &cause)
    }
}

/// `row` is a spare byte and then `line`. Writes each field's tag on the byte before the field and
/// returns the number of fields, or `None` if a tag needs more than a byte.
#[inline]
fn write_lengths(line: &[u8], delimiter: u8, row: &mut [u8]) -> Option<usize> {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7f; 8]);
    let (mut fields, mut start, mut all_tags) = (0, 0, 0);
    let mut end_field = |end: usize| {
        let tag = EMPTY_TEXT_TAG + end - start;
        row[start] = tag as u8;
        all_tags |= tag;
        start = end + 1;
        fields += 1;
    };
    // Fields are too short for `memchr` to pay, so eight bytes are compared at a time in one word.
    let (words, rest) = line.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let difference = u64::from_le_bytes(*word) ^ u64::from_le_bytes([delimiter; 8]);
        let mut matches = !(((difference & LOW_BITS) + LOW_BITS) | difference | LOW_BITS);
        while matches != 0 {
            end_field(8 * index + matches.trailing_zeros() as usize / 8);
            matches &= matches - 1;
        }
    }
    for (index, _) in rest.iter().enumerate().filter(|(_, byte)| **byte == delimiter) {
        end_field(8 * words.len() + index);
    }
    end_field(line.len());
    (all_tags < 0x80).then_some(fields)
}
